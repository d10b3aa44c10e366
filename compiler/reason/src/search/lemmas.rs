//! What the literals of a label imply beyond Boolean structure. Each lemma holds of every node.

use lsh_rdf::Path;
use lsh_rdf::vocab::xsd;
use lsh_shacl::logic::{NodeKind, Test};
use lsh_shacl::{AxiomId, Const, Form, Formula, PathId, Target};
use oxrdf::Literal;

use super::pairs::PairSide;
use super::{Core, Label, Search};
use crate::values;

/// Every node that meets the premises meets the conclusion.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Lemma {
    premises: Vec<Formula>,
    pub conclusion: Formula,
}

impl Lemma {
    pub fn new(premises: impl IntoIterator<Item = Formula>, conclusion: Formula) -> Self {
        Self { premises: premises.into_iter().collect(), conclusion }
    }
}

/// A literal of the form "at least `count` values of `path` meet `shape`", or its negation.
#[derive(Clone, Copy)]
pub(super) struct Restriction {
    pub literal: Formula,
    pub count: u64,
    pub path: PathId,
    pub shape: Formula,
}

impl Restriction {
    pub fn is_at_least(&self) -> bool {
        !self.literal.is_negated()
    }

    /// Whether the restriction says that no value meets `shape`.
    pub fn is_universal(&self) -> bool {
        self.literal.is_negated() && self.count == 1
    }
}

impl Search<'_> {
    pub(super) fn learn(&mut self, lemma: Lemma) {
        if self.learnt.insert(lemma.clone()) {
            let mut formulas = lemma.premises;
            formulas.push(!lemma.conclusion);
            self.rule_out(Core { formulas, axioms: vec![] });
        }
    }

    pub(super) fn restrictions(&self, label: &Label) -> Vec<Restriction> {
        let mut restrictions = Vec::new();
        for &literal in label {
            if let Form::AtLeast(count, path, shape) = *self.logic.form(literal) {
                restrictions.push(Restriction { literal, count, path, shape });
            }
        }
        restrictions
    }

    /// What follows from `literal` alone, given the axioms. The solver is told the first time.
    pub(super) fn consequences(&mut self, literal: Formula) -> Vec<Formula> {
        if let Some(known) = self.consequences.get(&literal) {
            return known.clone();
        }
        // Each consequence comes with the axioms that it depends on.
        let mut found: Vec<(Formula, Vec<AxiomId>)> =
            self.entailed(literal).into_iter().map(|formula| (formula, vec![])).collect();
        if let Form::Given(axioms, inner) = self.logic.form(literal)
            && !literal.is_negated()
        {
            found.push((*inner, axioms.to_vec()));
        }
        if let Some(target) = self.triggered_target(literal) {
            let theory = self.assumptions.theory;
            for &axiom in theory.about(target) {
                found.push((theory[axiom].formula, vec![axiom]));
            }
        }
        let mut formulas = Vec::new();
        for (formula, axioms) in found {
            if axioms.iter().all(|&axiom| self.assumptions.allow(axiom)) {
                formulas.push(formula);
                self.rule_out(Core { formulas: vec![literal, !formula], axioms });
            }
        }
        self.consequences.insert(literal, formulas.clone());
        formulas
    }

    /// The target that has exactly the nodes which meet `literal`.
    fn triggered_target(&self, literal: Formula) -> Option<Target> {
        if literal.is_negated() {
            return None;
        }
        match *self.logic.form(literal) {
            Form::Class(class) => Some(Target::Class(class)),
            Form::OneOf(ref members) if members.len() == 1 => Some(Target::Node(members[0])),
            Form::AtLeast(1, path, Formula::TRUE) => match *self.logic.path(path) {
                Path::Forward(predicate) => Some(Target::SubjectsOf(predicate)),
                Path::Backward(predicate) => Some(Target::ObjectsOf(predicate)),
                _ => None,
            },
            _ => None,
        }
    }

    /// What holds of the subject of any triple.
    pub(super) fn facts_of_subject(&mut self) -> [Formula; 2] {
        [NodeKind::Literal, NodeKind::Triple].map(|kind| !self.logic.kind(kind))
    }

    /// What follows from `literal` without any axiom.
    fn entailed(&mut self, literal: Formula) -> Vec<Formula> {
        let holds = !literal.is_negated();
        match self.logic.form(literal).clone() {
            Form::AtLeast(count, path, shape) => {
                self.path_consequences(Restriction { literal, count, path, shape })
            }
            Form::Class(class) if holds => {
                let superclasses = self.assumptions.theory.direct_superclasses(class);
                let of_subject = self.facts_of_subject();
                superclasses
                    .iter()
                    .map(|&superclass| self.logic.class(superclass))
                    .chain(of_subject)
                    .collect()
            }
            Form::OneOf(members) if holds && members.len() == 1 => {
                let about_term = self.hypotheses.iter().filter(|hypothesis| hypothesis.term == members[0]);
                about_term.map(|hypothesis| hypothesis.fact).collect()
            }
            Form::Test(Test::Datatype(datatype))
                if holds && self.logic.iri(datatype) == xsd::BOOLEAN.as_str() =>
            {
                let terms = ["true", "false", "1", "0"]
                    .map(|text| self.logic.constant(&Literal::new_typed_literal(text, xsd::BOOLEAN)));
                vec![self.logic.one_of(terms)]
            }
            Form::Recursive(id) if self.logic.definition(id).is_stratified => {
                vec![self.logic.definition(id).body.signed(holds)]
            }
            Form::Given(_, inner) if !holds => vec![!inner],
            Form::Closed(_) if !holds => self.facts_of_subject().into(),
            Form::UniqueLang(path) if !holds => {
                let tagged = self.logic.tagged();
                vec![self.logic.at_least(2, path, tagged)]
            }
            Form::Pair(relation, path, other) => self.pair_consequences(relation, path, other, holds),
            Form::Related(relation, _) if holds => self.relation_consequences(&relation),
            _ => vec![],
        }
    }

    /// What follows from several literals of `label` together.
    pub(super) fn interactions(&mut self, label: &Label, link: Option<Formula>) -> Vec<Lemma> {
        let restrictions = self.restrictions(label);
        let mut lemmas = self.class_lemmas(label, &restrictions);
        lemmas.extend(self.value_lemmas(label, &restrictions));
        lemmas.extend(self.disjointness_lemmas(label, &restrictions));
        // The link's shape is made up by the search, and building on it would never end.
        let mut stated = restrictions.clone();
        stated.retain(|restriction| Some(restriction.literal) != link);
        for &literal in label {
            match self.logic.form(literal).clone() {
                Form::Closed(allowed) if !literal.is_negated() => {
                    lemmas.extend(self.closed_lemmas(literal, &allowed, label, &restrictions));
                }
                Form::InGraph if literal.is_negated() => lemmas.extend(self.in_graph_lemmas(!literal, label)),
                Form::Pair(relation, path, other) => {
                    let left = PairSide { literal, relation, own: path, opposite: other, is_left: true };
                    let right = PairSide { literal, relation, own: other, opposite: path, is_left: false };
                    lemmas.extend(self.pair_lemmas(left, label, &stated));
                    lemmas.extend(self.pair_lemmas(right, label, &stated));
                }
                _ => {}
            }
        }
        lemmas
    }

    /// Lemmas that define each class of `label` by `rdf:type` and `rdfs:subClassOf`.
    fn class_lemmas(&mut self, label: &Label, restrictions: &[Restriction]) -> Vec<Lemma> {
        if !self.class_definitions_matter(label, restrictions) {
            return vec![];
        }
        let types = self.logic.step(self.rdf_type);
        let superclasses = self.logic.intern_path(Path::ZeroOrMore(Path::Forward(self.subclass_of).into()));
        let ban = self.ban_on_subclasses();
        let mut lemmas = Vec::new();
        for &literal in label {
            let Form::Class(class) = *self.logic.form(literal) else { continue };
            let itself = self.logic.one_of([class]);
            let definition = if let Some(ban) = ban {
                // Where the shapes ban subclasses, a class is one triple, which is far cheaper than a closure.
                let typed = self.logic.some(types, itself);
                if literal.is_negated() { !typed } else { self.logic.given(&[ban], typed) }
            } else {
                let subclass = self.logic.some(superclasses, itself);
                self.logic.some(types, subclass).signed(!literal.is_negated())
            };
            lemmas.push(Lemma::new([literal], definition));
        }
        lemmas
    }

    /// A class is treated as an atom, unless the label or the axioms say more about `rdf:type` or subclasses.
    fn class_definitions_matter(&self, label: &Label, restrictions: &[Restriction]) -> bool {
        for restriction in restrictions {
            let only_asks_for_a_type = restriction.is_at_least()
                && (restriction.shape == Formula::TRUE || self.logic.single(restriction.shape).is_some());
            if *self.logic.path(restriction.path) == Path::Forward(self.rdf_type) && !only_asks_for_a_type {
                return true;
            }
        }
        for &literal in label {
            if let Form::Closed(allowed) = self.logic.form(literal)
                && !literal.is_negated()
                && !allowed.contains(&self.rdf_type)
            {
                return true;
            }
        }
        let theory = self.assumptions.theory;
        theory.targets_predicate(self.rdf_type) || theory.targets_predicate(self.subclass_of)
    }

    /// An axiom by which no graph has an `rdfs:subClassOf` triple.
    fn ban_on_subclasses(&mut self) -> Option<AxiomId> {
        let theory = self.assumptions.theory;
        let superclass = self.logic.step(self.subclass_of);
        let bans = [Formula::FALSE, self.logic.every(superclass, Formula::FALSE)];
        if !theory.hierarchy().is_empty() {
            return None;
        }
        let mut axioms = theory.about(Target::SubjectsOf(self.subclass_of)).iter().copied();
        axioms.find(|&axiom| bans.contains(&theory[axiom].formula) && self.assumptions.allow(axiom))
    }

    /// Lemmas about a node that is, or must be one of, some particular terms.
    fn value_lemmas(&mut self, label: &Label, restrictions: &[Restriction]) -> Vec<Lemma> {
        let mut has_instances = false;
        let mut limits_superclasses = false;
        for restriction in restrictions {
            let path = self.logic.path(restriction.path);
            has_instances |= restriction.is_at_least() && *path == Path::Backward(self.rdf_type);
            limits_superclasses |= !restriction.is_at_least() && *path == Path::Forward(self.subclass_of);
        }
        for &literal in label {
            let Some(term) = self.logic.single(literal) else { continue };
            let mut lemmas = Vec::new();
            if has_instances && self.is_known_class(term) {
                let instances = self.logic.intern_path(Path::Backward(self.rdf_type));
                let class = self.logic.class(term);
                lemmas.push(Lemma::new([literal], self.logic.every(instances, class)));
            }
            if limits_superclasses {
                for &superclass in self.assumptions.theory.direct_superclasses(term) {
                    let path = self.logic.step(self.subclass_of);
                    let superclass = self.logic.one_of([superclass]);
                    lemmas.push(Lemma::new([literal], self.logic.some(path, superclass)));
                }
            }
            return lemmas;
        }
        self.enumeration_lemma(label, has_instances).into_iter().collect()
    }

    /// A lemma that lists the terms which pass the tests of `label`, if the search can make use of each.
    fn enumeration_lemma(&mut self, label: &Label, has_instances: bool) -> Option<Lemma> {
        let tests = values::tests_in(self.logic, label);
        let Some(domain) = values::domain(self.logic, &tests) else {
            return if tests.len() > 1 { self.empty_string_lemma(label) } else { None };
        };
        let matters = |&term: &Const| {
            !self.assumptions.theory.about(Target::Node(term)).is_empty()
                || (has_instances && self.is_known_class(term))
                || self.hypotheses.iter().any(|hypothesis| hypothesis.term == term)
        };
        if domain.is_empty() || (domain.len() > 1 && !domain.iter().all(matters)) {
            return None;
        }
        let options: Vec<Formula> = domain.into_iter().map(|term| self.logic.one_of([term])).collect();
        Some(Lemma::new(tests, self.logic.or(options)))
    }

    /// There is only one string without characters.
    fn empty_string_lemma(&mut self, label: &Label) -> Option<Lemma> {
        let premises = [self.logic.exact_datatype(xsd::STRING), !self.logic.test(Test::MinLength(1))];
        if !premises.iter().all(|premise| label.contains(premise)) {
            return None;
        }
        Some(Lemma::new(premises, self.logic.is(&Literal::from(""))))
    }

    fn is_known_class(&self, term: Const) -> bool {
        let theory = self.assumptions.theory;
        !theory.about(Target::Class(term)).is_empty() || !theory.direct_superclasses(term).is_empty()
    }

    fn closed_lemmas(
        &mut self,
        closed: Formula,
        allowed: &[Const],
        label: &Label,
        restrictions: &[Restriction],
    ) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for restriction in restrictions {
            if let Path::Forward(predicate) = self.logic.path(restriction.path)
                && restriction.is_at_least()
                && !allowed.contains(predicate)
            {
                lemmas.push(Lemma::new([closed], !restriction.literal));
            }
        }
        // A node that fails another closed shape has a predicate that only this one allows.
        for &open in label.iter().filter(|literal| literal.is_negated()) {
            let Form::Closed(also_allowed) = self.logic.form(open).clone() else { continue };
            let mut options = Vec::new();
            for &predicate in allowed {
                if !also_allowed.contains(&predicate) {
                    options.push(Target::SubjectsOf(predicate).formula(self.logic));
                }
            }
            lemmas.push(Lemma::new([closed, open], self.logic.or(options)));
        }
        lemmas
    }
}
