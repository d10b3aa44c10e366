//! What the literals of a label imply beyond Boolean structure. Each lemma holds of every node.

use lsh_rdf::Path;
use lsh_rdf::vocab::{rdf, xsd};
use lsh_shacl::logic::{Comparison, NodeKind, Pair, Test};
use lsh_shacl::{AxiomId, Const, Form, Formula, PathId, Target};
use oxrdf::Literal;

use super::{Core, Label, Search};
use crate::values;

const MAX_CARRIED_HEIGHT: usize = 3;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Lemma {
    premises: Vec<Formula>,
    pub conclusion: Formula,
}

fn lemma(premises: impl IntoIterator<Item = Formula>, conclusion: Formula) -> Lemma {
    Lemma { premises: premises.into_iter().collect(), conclusion }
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

    /// It says that no value meets `shape`.
    pub fn is_universal(&self) -> bool {
        self.literal.is_negated() && self.count == 1
    }
}

impl Search<'_> {
    pub(super) fn learn(&mut self, lemma: Lemma) {
        if self.learnt.insert(lemma.clone()) {
            self.rule_out(Core {
                formulas: [lemma.premises, vec![!lemma.conclusion]].concat(),
                axioms: vec![],
            });
        }
    }

    pub(super) fn restrictions(&self, label: &Label) -> Vec<Restriction> {
        let restriction = |&literal: &Formula| match *self.logic.form(literal) {
            Form::AtLeast(count, path, shape) => Some(Restriction { literal, count, path, shape }),
            _ => None,
        };
        label.iter().filter_map(restriction).collect()
    }

    /// What follows from `literal` alone. The solver is told the first time.
    pub(super) fn consequences(&mut self, literal: Formula) -> Vec<Formula> {
        if let Some(known) = self.consequences.get(&literal) {
            return known.clone();
        }
        let mut found: Vec<(Formula, Vec<AxiomId>)> =
            self.entailed(literal).into_iter().map(|formula| (formula, vec![])).collect();
        let theory = self.assumptions.theory;
        let target = match *self.logic.form(literal) {
            _ if literal.is_negated() => None,
            Form::Class(class) => Some(Target::Class(class)),
            Form::OneOf(ref members) if members.len() == 1 => Some(Target::Node(members[0])),
            Form::AtLeast(1, path, Formula::TRUE) => match *self.logic.path(path) {
                Path::Forward(predicate) => Some(Target::SubjectsOf(predicate)),
                Path::Backward(predicate) => Some(Target::ObjectsOf(predicate)),
                _ => None,
            },
            Form::Given(ref axioms, inner) => {
                found.push((inner, axioms.to_vec()));
                None
            }
            _ => None,
        };
        found.extend(
            target
                .into_iter()
                .flat_map(|target| theory.about(target))
                .map(|&axiom| (theory[axiom].formula, vec![axiom])),
        );
        found.retain(|(_, axioms)| axioms.iter().all(|&axiom| self.assumptions.allow(axiom)));
        let formulas: Vec<Formula> = found.iter().map(|(formula, _)| *formula).collect();
        for (formula, axioms) in found {
            self.rule_out(Core { formulas: vec![literal, !formula], axioms });
        }
        self.consequences.insert(literal, formulas.clone());
        formulas
    }

    fn entailed(&mut self, literal: Formula) -> Vec<Formula> {
        let holds = !literal.is_negated();
        let not_literal = !self.logic.kind(NodeKind::Literal);
        match self.logic.form(literal).clone() {
            Form::AtLeast(count, path, shape) => {
                self.path_consequences(Restriction { literal, count, path, shape })
            }
            Form::Class(class) if holds => {
                let superclasses =
                    self.assumptions.theory.direct_superclasses(class).iter().map(|&it| self.logic.class(it));
                superclasses.chain([not_literal]).collect()
            }
            Form::OneOf(members) if holds && members.len() == 1 => {
                self.supposed.iter().filter(|(node, _)| *node == members[0]).map(|(_, fact)| *fact).collect()
            }
            Form::Test(Test::Datatype(datatype))
                if holds && self.logic.iri(datatype) == xsd::BOOLEAN.as_str() =>
            {
                let terms = ["true", "false", "1", "0"]
                    .map(|text| self.logic.constant(&Literal::new_typed_literal(text, xsd::BOOLEAN)));
                vec![self.logic.one_of(terms)]
            }
            Form::Recursive(definition) => Some(self.logic.definition(definition))
                .filter(|it| it.is_stratified)
                .map(|it| it.body.signed(holds))
                .into_iter()
                .collect(),
            Form::Given(_, inner) if !holds => vec![!inner],
            Form::Closed(_) if !holds => vec![not_literal],
            Form::UniqueLang(path) if !holds => {
                let tagged = self.logic.exact_datatype(rdf::LANG_STRING);
                vec![self.logic.at_least(2, path, tagged)]
            }
            Form::Pair(relation, path, predicate) => {
                let other = self.logic.step(predicate);
                let sides = [path, other].map(|side| self.logic.some(side, Formula::TRUE));
                let disjoint = self.logic.pair(Pair::Disjoint, path, predicate);
                match (relation, holds) {
                    (Pair::Equals, true) => {
                        vec![self.logic.or([!sides[0], !disjoint]), self.logic.or([sides[0], !sides[1]])]
                    }
                    (Pair::Equals, false) => vec![self.logic.or(sides)],
                    (Pair::LessThan, true) => {
                        vec![disjoint, self.logic.pair(Pair::LessThanOrEquals, path, predicate)]
                    }
                    (_, false) => sides.into(),
                    (_, true) => vec![],
                }
            }
            _ => vec![],
        }
    }

    /// What follows from several literals of `label` together.
    pub(super) fn interactions(&mut self, label: &Label, link: Option<Formula>) -> Vec<Lemma> {
        let restrictions = self.restrictions(label);
        let mut lemmas = self.class_lemmas(label, &restrictions);
        lemmas.extend(self.value_lemmas(label, &restrictions));
        // The link's shape is made up by the search, and building on it would never end.
        let stated: Vec<Restriction> =
            restrictions.iter().copied().filter(|it| Some(it.literal) != link).collect();
        for &literal in label {
            match self.logic.form(literal).clone() {
                Form::Closed(allowed) if !literal.is_negated() => {
                    lemmas.extend(self.closed_lemmas(literal, &allowed, label, &restrictions))
                }
                Form::Pair(relation, path, predicate) => {
                    let other = self.logic.step(predicate);
                    for (own, opposite, is_left) in [(path, other, true), (other, path, false)] {
                        lemmas.extend(self.pair_lemmas(
                            literal,
                            relation,
                            (own, opposite, is_left),
                            label,
                            &stated,
                        ));
                    }
                }
                _ => {}
            }
        }
        lemmas
    }

    /// A class is an atom, unless the label says enough about `rdf:type` for its definition to matter.
    fn class_lemmas(&mut self, label: &Label, restrictions: &[Restriction]) -> Vec<Lemma> {
        let (rdf_type, subclass_of, theory) = (self.rdf_type, self.subclass_of, self.assumptions.theory);
        let is_targeted = |predicate| {
            [Target::SubjectsOf(predicate), Target::ObjectsOf(predicate)]
                .iter()
                .any(|&it| !theory.about(it).is_empty())
        };
        let is_telling = |it: &Restriction| {
            *self.logic.path(it.path) == Path::Forward(rdf_type)
                && !(it.is_at_least() && (it.shape == Formula::TRUE || self.logic.single(it.shape).is_some()))
        };
        let forbids_types = |&it: &Formula| {
            !it.is_negated()
                && matches!(self.logic.form(it), Form::Closed(allowed) if !allowed.contains(&rdf_type))
        };
        if !(restrictions.iter().any(is_telling)
            || label.iter().any(forbids_types)
            || is_targeted(rdf_type)
            || is_targeted(subclass_of))
        {
            return vec![];
        }
        let (step, up) = (
            self.logic.step(rdf_type),
            self.logic.intern_path(Path::ZeroOrMore(Path::Forward(subclass_of).into())),
        );
        let edge = self.logic.step(subclass_of);
        let bans = [Formula::FALSE, self.logic.every(edge, Formula::FALSE)];
        let is_ban = |it: &&AxiomId| bans.contains(&theory[**it].formula) && self.assumptions.allow(**it);
        let ban = theory
            .about(Target::SubjectsOf(subclass_of))
            .iter()
            .find(is_ban)
            .filter(|_| theory.hierarchy().is_empty());
        let define = |&literal: &Formula| {
            let Form::Class(class) = *self.logic.form(literal) else { return None };
            let itself = self.logic.one_of([class]);
            // Where the shapes ban subclasses, a class is one triple, which is far cheaper than a closure.
            if let Some(&ban) = ban {
                let typed = self.logic.some(step, itself);
                return Some(lemma(
                    [literal],
                    if literal.is_negated() { !typed } else { self.logic.given(&[ban], typed) },
                ));
            }
            let subclass = self.logic.some(up, itself);
            Some(lemma([literal], self.logic.some(step, subclass).signed(!literal.is_negated())))
        };
        label.iter().filter_map(define).collect()
    }

    /// Lemmas about a node that is, or must be one of, some particular terms.
    fn value_lemmas(&mut self, label: &Label, restrictions: &[Restriction]) -> Vec<Lemma> {
        let theory = self.assumptions.theory;
        let restricts = |path: Path<Const>, at_least: bool| {
            restrictions.iter().any(|it| it.is_at_least() == at_least && *self.logic.path(it.path) == path)
        };
        let (has_instances, limits_superclasses) = (
            restricts(Path::Backward(self.rdf_type), true),
            restricts(Path::Forward(self.subclass_of), false),
        );
        let is_known_class = |term: Const| {
            !theory.about(Target::Class(term)).is_empty() || !theory.direct_superclasses(term).is_empty()
        };
        let mut lemmas = Vec::new();
        if let Some((literal, term)) = label.iter().find_map(|&it| Some((it, self.logic.single(it)?))) {
            if has_instances && is_known_class(term) {
                let (instances, class) =
                    (self.logic.intern_path(Path::Backward(self.rdf_type)), self.logic.class(term));
                lemmas.push(lemma([literal], self.logic.every(instances, class)));
            }
            for &superclass in theory.direct_superclasses(term).iter().filter(|_| limits_superclasses) {
                let (up, superclass) = (self.logic.step(self.subclass_of), self.logic.one_of([superclass]));
                lemmas.push(lemma([literal], self.logic.some(up, superclass)));
            }
            return lemmas;
        }
        let tests: Vec<Formula> =
            label.iter().copied().filter(|&it| values::is_about_value(self.logic, it)).collect();
        let matters = |&term: &Const| {
            !theory.about(Target::Node(term)).is_empty()
                || has_instances && is_known_class(term)
                || self.supposed.iter().any(|(it, _)| *it == term)
        };
        match values::domain(self.logic, &tests) {
            Some(domain) if !domain.is_empty() && (domain.len() == 1 || domain.iter().all(matters)) => {
                let options: Vec<Formula> =
                    domain.into_iter().map(|term| self.logic.one_of([term])).collect();
                lemmas.push(lemma(tests, self.logic.or(options)));
            }
            None if tests.len() > 1 => {
                let empty_string =
                    [self.logic.exact_datatype(xsd::STRING), !self.logic.test(Test::MinLength(1))];
                if empty_string.iter().all(|it| label.contains(it)) {
                    lemmas.push(lemma(empty_string, self.logic.is(&Literal::from(""))));
                }
            }
            _ => {}
        }
        lemmas
    }

    fn closed_lemmas(
        &mut self,
        closed: Formula,
        allowed: &[Const],
        label: &Label,
        restrictions: &[Restriction],
    ) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for restriction in restrictions.iter().filter(|it| it.is_at_least()) {
            if matches!(self.logic.path(restriction.path), Path::Forward(predicate) if !allowed.contains(predicate))
            {
                lemmas.push(lemma([closed], !restriction.literal));
            }
        }
        for &open in label.iter().filter(|it| it.is_negated()) {
            if let Form::Closed(others) = self.logic.form(open).clone() {
                let used = allowed
                    .iter()
                    .filter(|it| !others.contains(it))
                    .map(|&it| Target::SubjectsOf(it).formula(self.logic))
                    .collect::<Vec<_>>();
                lemmas.push(lemma([closed, open], self.logic.or(used)));
            }
        }
        lemmas
    }

    /// What the restrictions on one side of a property pair say about the opposite side.
    fn pair_lemmas(
        &mut self,
        pair: Formula,
        relation: Pair,
        (own, opposite, is_left): (PathId, PathId, bool),
        label: &Label,
        restrictions: &[Restriction],
    ) -> Vec<Lemma> {
        let holds = !pair.is_negated();
        let mut sides: Vec<Restriction> = restrictions.iter().copied().filter(|it| it.path == own).collect();
        // Between a path and one of its own steps, each lemma would give rise to a deeper one.
        if !self.logic.path(own).is_step() || !self.logic.path(opposite).is_step() {
            sides.retain(|it| {
                self.logic.height(it.shape) <= MAX_CARRIED_HEIGHT
                    && !matches!(self.logic.form(it.shape), Form::AtLeast(..))
            });
        }
        if self.logic.path(own).is_identity() {
            // The node is the path's one value, so what the label says of it is both a "some" and an "every".
            let facts = label.iter().copied().filter(|&it| {
                values::is_about_value(self.logic, it) || matches!(self.logic.form(it), Form::Class(_))
            });
            let both = |fact: Formula| {
                [(Formula::TRUE, 1, fact), (Formula::FALSE, 1, !fact)].map(|(sign, count, shape)| {
                    (Restriction { literal: sign, count, path: own, shape }, fact)
                })
            };
            let implied = facts.flat_map(both).chain([(
                Restriction { literal: Formula::FALSE, count: 2, path: own, shape: Formula::TRUE },
                Formula::TRUE,
            )]);
            return implied
                .collect::<Vec<_>>()
                .into_iter()
                .filter_map(|(it, fact)| {
                    Some(lemma([pair, fact], self.across(relation, holds, it, opposite, is_left)?))
                })
                .collect();
        }
        let mut lemmas = Vec::new();
        let universals: Vec<Restriction> = sides.iter().copied().filter(Restriction::is_universal).collect();
        if universals.len() > 1 && (relation, holds) == (Pair::Disjoint, false) {
            sides.clear();
            let common = self.logic.and(universals.iter().map(|it| !it.shape));
            lemmas.push(lemma(
                universals.iter().map(|it| it.literal).chain([pair]),
                self.logic.some(opposite, common),
            ));
        }
        lemmas.extend(sides.into_iter().filter_map(|it| {
            Some(lemma([pair, it.literal], self.across(relation, holds, it, opposite, is_left)?))
        }));
        lemmas
    }

    fn across(
        &mut self,
        relation: Pair,
        holds: bool,
        known: Restriction,
        opposite: PathId,
        is_left: bool,
    ) -> Option<Formula> {
        match (relation, holds) {
            (Pair::Equals, true) => {
                Some(self.logic.at_least(known.count, opposite, known.shape).signed(known.is_at_least()))
            }
            (Pair::Disjoint, true) if known.is_at_least() => {
                self.logic.single(known.shape).map(|_| !self.logic.some(opposite, known.shape))
            }
            (Pair::Disjoint, false) if known.is_universal() => Some(self.logic.some(opposite, !known.shape)),
            (Pair::LessThan | Pair::LessThanOrEquals, true) if known.is_at_least() => {
                let comparison = match (relation, is_left) {
                    (Pair::LessThan, true) => Comparison::Above,
                    (Pair::LessThan, false) => Comparison::Below,
                    (_, true) => Comparison::AtLeast,
                    (_, false) => Comparison::AtMost,
                };
                let each = match self.logic.single(known.shape) {
                    Some(bound) => self.logic.test(Test::Range(comparison, bound)),
                    None => self.logic.kind(NodeKind::Literal),
                };
                Some(self.logic.every(opposite, each))
            }
            _ => None,
        }
    }
}
