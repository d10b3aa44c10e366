//! Shapes as a schema.
//!
//! A constraint is translated if it is an existential one, or if it only limits the single triples of one
//! predicate. The paper's Table 2 is a list of such cases; here they are recognised by their meaning.

use indexmap::{IndexMap, IndexSet};
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, Index, Path};
use lsh_reason::Reasoner;
use lsh_shacl::logic::Base;
use lsh_shacl::validate::Evaluator;
use lsh_shacl::{Axiom, AxiomId, Const, Form, Formula, Logic, PathId, Shapes, Target, Theory};
use oxrdf::{Literal, NamedNode, NamedOrBlankNode, Term, Triple};

use crate::Rule;
use crate::schema::{AllowedTerms, Atom, AtomTerm, Existential, Origin, SchemaPattern, TriplestoreSchema};
use crate::to_shacl::subject_shape;

/// Every pair of a constraint's constants is tried as a triple.
const MAX_PAIRS: usize = 250_000;

const FOCUS: AtomTerm = AtomTerm::Variable(0);
const OTHER: AtomTerm = AtomTerm::Variable(1);
const DEMANDED: AtomTerm = AtomTerm::Variable(2);

/// Which predicates the data may have, beyond those that the shapes mention.
#[derive(Clone, Copy)]
pub enum World<'a> {
    Closed,
    /// Any predicate, except `rdfs:subClassOf` unless one of these rules mentions it.
    Open(&'a [Rule]),
}

pub struct Translation {
    pub schema: TriplestoreSchema,
    pub(crate) others: Vec<OtherConstraint>,
}

/// A constraint that did not become an existential one.
pub(crate) struct OtherConstraint {
    pub axiom: AxiomId,
    /// The triples to which the constraint limits a predicate, if that is exactly what it says.
    pub equivalent: Option<AllowedTriples>,
}

/// What a constraint allows of the triples of one predicate.
pub(crate) struct AllowedTriples {
    pub predicate: Const,
    pub patterns: Vec<SchemaPattern>,
    /// This is false if the patterns also admit blank nodes that the constraint does not.
    is_exact: bool,
}

/// Each constraint that the schema cannot state gets a warning.
pub fn from_shacl(
    shapes: &Shapes,
    world: World<'_>,
    logic: &mut Logic,
    warnings: &mut Vec<Diagnostic>,
) -> Translation {
    let mut mentioned = mentioned(shapes, logic);
    if let World::Open(rules) = world {
        mentioned.extend(rules.iter().flat_map(|rule| &rule.predicates));
    }
    let mut allowed = IndexMap::new();
    for predicate in mentioned {
        allowed.insert(predicate, vec![SchemaPattern::with_predicate(predicate, AllowedTerms::Any)]);
    }
    let rdf_type = logic.constant(rdf::TYPE);
    let subclass_of = logic.constant(rdfs::SUB_CLASS_OF);
    let rdf_type = if allowed.contains_key(&subclass_of) { None } else { Some(rdf_type) };
    let mut translator = Translator { logic, rdf_type, allowed, existentials: Vec::new() };
    let mut others = Vec::new();
    for (id, axiom) in shapes.theory.axioms() {
        if let Some((body, head)) = translator.existential(axiom)
            && axiom.is_dependable
        {
            translator.add_existential(axiom, body, head);
        } else if let Some(triples) = translator.allowed_triples(axiom)
            && axiom.is_dependable
        {
            translator.restrict(triples.predicate, &triples.patterns);
            let equivalent = if triples.is_exact { Some(triples) } else { None };
            others.push(OtherConstraint { axiom: id, equivalent });
        } else {
            others.push(OtherConstraint { axiom: id, equivalent: None });
            let constraint = axiom.describe(shapes, translator.logic, &shapes.prefixes);
            let warning =
                Diagnostic::new(Code::Untranslated, format!("left out of the schema: {constraint}"));
            warnings.push(warning.at(axiom.span, "a triplestore schema cannot state this"));
        }
    }

    let Translator { allowed, existentials, .. } = translator;
    let mut schema = TriplestoreSchema { existentials, ..TriplestoreSchema::default() };
    for &pattern in allowed.values().flatten() {
        schema.allow(pattern, logic);
    }
    if let World::Open(_) = world {
        schema.restricted_predicates = Some(allowed.into_keys().chain([subclass_of]).collect());
    }
    Translation { schema, others }
}

/// The predicates that the shapes speak of, whether or not they demand anything of them.
fn mentioned(shapes: &Shapes, logic: &mut Logic) -> IndexSet<Const> {
    let mut roots = Vec::new();
    for (_, shape) in shapes.iter() {
        roots.extend(shape.targets.iter().map(|target| target.formula(logic)).chain([shape.conforms]));
        roots.extend(shape.path.map(|path| logic.some(path, Formula::TRUE)));
    }
    let rdf_type = logic.constant(rdf::TYPE);
    let mut predicates = IndexSet::new();
    for part in logic.subformulas(roots) {
        match logic.form(part) {
            Form::Class(_) => {
                predicates.insert(rdf_type);
            }
            Form::AtLeast(_, path, _) | Form::UniqueLang(path) => {
                predicates.extend(logic.path(*path).predicates())
            }
            Form::Pair(_, path, other) => {
                predicates.extend(logic.path(*path).predicates());
                predicates.extend(logic.path(*other).predicates());
            }
            Form::Related(relation, _) => predicates.extend(logic.predicates_of(relation)),
            Form::Closed(allowed) => predicates.extend(allowed.iter().copied()),
            _ => {}
        }
    }
    predicates
}

struct Translator<'a> {
    logic: &'a mut Logic,
    /// This is `None` if graphs may have subclasses, so that a class is more than one triple.
    rdf_type: Option<Const>,
    /// For each predicate, the patterns that the constraints so far allow.
    allowed: IndexMap<Const, Vec<SchemaPattern>>,
    existentials: Vec<Existential>,
}

impl Translator<'_> {
    fn add_existential(&mut self, axiom: &Axiom, body: Atom, head: Atom) {
        let body_class = self.body_class(axiom, body);
        let is_known = self.existentials.iter().any(|known| {
            known.body == body
                && known.head == head
                && known.origin.and_then(|origin| origin.body_class) == body_class
        });
        if !is_known {
            let origin = Origin { target: axiom.target, formula: axiom.formula, body_class };
            self.existentials.push(Existential { body, head, span: axiom.span, origin: Some(origin) });
        }
        // If every object of a predicate must be a subject too, none of them is a literal.
        if let Some(predicate) = body.predicate.constant()
            && body.subject.is_variable()
            && body.object == FOCUS
            && head.subject == FOCUS
        {
            self.restrict(predicate, &[SchemaPattern::with_predicate(predicate, AllowedTerms::NonLiteral)]);
        }
    }

    /// Allows only those triples of `predicate` that also match one of `patterns`.
    fn restrict(&mut self, predicate: Const, patterns: &[SchemaPattern]) {
        let allowed = self.allowed.entry(predicate).or_default();
        for known in std::mem::take(allowed) {
            allowed.extend(patterns.iter().filter_map(|&pattern| known.meet(pattern, self.logic)));
        }
    }

    fn atom(&self, from: AtomTerm, path: PathId, to: AtomTerm) -> Option<Atom> {
        match *self.logic.path(path) {
            Path::Forward(predicate) => Some(Atom::new(from, AtomTerm::Constant(predicate), to)),
            Path::Backward(predicate) => Some(Atom::new(to, AtomTerm::Constant(predicate), from)),
            _ => None,
        }
    }

    /// The atom that matches exactly if `node` meets `shape`. An end that `shape` leaves open is `unknown`.
    fn triple(&self, node: AtomTerm, shape: Formula, unknown: AtomTerm) -> Option<Atom> {
        if shape.is_negated() {
            return None;
        }
        match self.logic.form(shape) {
            Form::And(parts) if parts.len() == 1 => self.triple(node, parts[0], unknown),
            &Form::Class(class) => {
                Some(Atom::new(node, AtomTerm::Constant(self.rdf_type?), AtomTerm::Constant(class)))
            }
            &Form::AtLeast(1, path, Formula::TRUE) => self.atom(node, path, unknown),
            &Form::AtLeast(1, path, value) => {
                self.atom(node, path, AtomTerm::Constant(self.logic.single(value)?))
            }
            _ => None,
        }
    }

    /// The body and the head of the existential constraint that says what the axiom does.
    fn existential(&mut self, &Axiom { target, formula, .. }: &Axiom) -> Option<(Atom, Atom)> {
        let Target::Node(node) = target else {
            let targeted = target.formula(self.logic);
            return Some((self.triple(FOCUS, targeted, OTHER)?, self.triple(FOCUS, formula, DEMANDED)?));
        };
        let node = AtomTerm::Constant(node);
        if !formula.is_negated() {
            return None;
        }
        match self.logic.form(formula) {
            &Form::AtLeast(1, path, unwanted) => {
                Some((self.atom(node, path, FOCUS)?, self.triple(FOCUS, !unwanted, DEMANDED)?))
            }
            Form::And(parts) if let [a, b] = parts[..] => {
                self.implication(node, a, !b).or_else(|| self.implication(node, b, !a))
            }
            _ => None,
        }
    }

    /// The body and the head of the constraint that `node` meets `conclusion` if it meets `premise`.
    fn implication(&self, node: AtomTerm, premise: Formula, conclusion: Formula) -> Option<(Atom, Atom)> {
        Some((self.triple(node, premise, OTHER)?, self.triple(node, conclusion, DEMANDED)?))
    }

    /// The class whose instances `body` stands for, if it comes from a target or from `sh:class`.
    fn body_class(&self, axiom: &Axiom, body: Atom) -> Option<Const> {
        let predicate = body.predicate.constant()?;
        let class = body.object.constant()?;
        let is_class = match axiom.target {
            Target::Class(_) => true,
            Target::Node(_) | Target::Where(_) | Target::Selected(_) => {
                let parts = self.logic.subformulas([axiom.target.condition().unwrap_or(axiom.formula)]);
                parts.into_iter().any(|part| *self.logic.form(part) == Form::Class(class))
            }
            Target::SubjectsOf(_) | Target::ObjectsOf(_) => false,
        };
        if is_class && Some(predicate) == self.rdf_type { Some(class) } else { None }
    }

    /// The patterns that the triples of a predicate match just when `axiom` holds, blank nodes aside.
    fn allowed_triples(&mut self, &Axiom { target, formula, .. }: &Axiom) -> Option<AllowedTriples> {
        let (predicate, shape) = match target {
            Target::SubjectsOf(predicate) => (predicate, formula),
            Target::ObjectsOf(predicate) => {
                let path = self.logic.step(predicate);
                (predicate, self.logic.every(path, formula))
            }
            _ => return None,
        };
        let patterns = self.guess_patterns(predicate, shape)?;
        let matches_patterns = subject_shape(&patterns, predicate, self.logic);
        let path = self.logic.step(predicate);
        let not_blank = !self.logic.base(Base::Blank);
        let is_subject = self.logic.some(path, Formula::TRUE);
        let no_blank_values = self.logic.every(path, not_blank);
        let conforming = self.logic.and([is_subject, shape]);
        let matching_without_blanks =
            self.logic.and([is_subject, matches_patterns, not_blank, no_blank_values]);
        let matching = self.logic.and([is_subject, matches_patterns]);

        // The guess counts only if it is proved in both directions.
        let theory = Theory::default();
        let mut reasoner = Reasoner::new(self.logic, &theory);
        reasoner.prove(conforming, matches_patterns)?;
        let is_exact = reasoner.prove(matching, shape).is_some();
        if !is_exact {
            reasoner.prove(matching_without_blanks, shape)?;
        }
        Some(AllowedTriples { predicate, patterns, is_exact })
    }

    /// A guess at the patterns: the triples that pass `shape` when each is the whole graph.
    fn guess_patterns(&self, predicate: Const, shape: Formula) -> Option<Vec<SchemaPattern>> {
        let logic = &*self.logic;
        let mut sets = IndexSet::from([AllowedTerms::NonLiteral, AllowedTerms::Any]);
        for part in logic.subformulas([shape]) {
            if let Form::OneOf(members) = logic.form(part) {
                sets.extend(members.iter().map(|&member| AllowedTerms::Only(member)));
            }
        }
        if sets.len().pow(2) > MAX_PAIRS {
            return None;
        }
        let mut found = TriplestoreSchema::default();
        for &subjects in &sets {
            let Ok(subject) = NamedOrBlankNode::try_from(representative(subjects, "subject", logic)) else {
                continue;
            };
            for &objects in &sets {
                let object = representative(objects, "object", logic);
                let triple =
                    Triple::new(subject.clone(), NamedNode::new_unchecked(logic.iri(predicate)), object);
                let graph = Index::from_triples([&triple]);
                if Evaluator::new(logic, &graph).holds(shape, graph.id(subject.as_ref().into())).ok()? {
                    found.allow(SchemaPattern::new(subjects, AllowedTerms::Only(predicate), objects), logic);
                }
            }
        }
        Some(found.patterns)
    }
}

/// A term of `set` that is in no narrower set.
fn representative(set: AllowedTerms, name: &str, logic: &Logic) -> Term {
    match set {
        AllowedTerms::Only(term) => logic.term(term).into_owned(),
        AllowedTerms::NonLiteral => NamedNode::new_unchecked(format!("x-lsh-rules:{name}")).into(),
        AllowedTerms::Any => Literal::from(format!("x-lsh-rules:{name}")).into(),
    }
}
