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
use crate::schema::{Argument, Atom, Existential, Origin, Pattern, Place, Schema, meet};
use crate::to_shacl::subject_shape;

/// Every pair of a constraint's constants is tried as a triple.
const MAX_PAIRS: usize = 250_000;

const FOCUS: Argument = Argument::Variable(0);
const OTHER: Argument = Argument::Variable(1);
const DEMANDED: Argument = Argument::Variable(2);

/// Which predicates the data may have, beyond those that the shapes mention.
#[derive(Clone, Copy)]
pub enum World<'a> {
    Closed,
    /// Any predicate, except `rdfs:subClassOf` unless one of these rules mentions it.
    Open(&'a [Rule]),
}

pub struct Translation {
    pub schema: Schema,
    pub(crate) others: Vec<OtherConstraint>,
}

/// A constraint that did not become an existential one.
pub(crate) struct OtherConstraint {
    pub axiom: AxiomId,
    /// A predicate and patterns, if the constraint holds whenever the triples of the one match the others.
    pub exact_patterns: Option<(Const, Vec<Pattern>)>,
}

/// What a constraint allows of the triples of one predicate.
struct Restriction {
    predicate: Const,
    patterns: Vec<Pattern>,
    /// False if the patterns also admit blank nodes that the constraint does not.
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
    let mut allowed: IndexMap<Const, Vec<Pattern>> =
        mentioned.into_iter().map(|it| (it, vec![[Place::Iri, Place::Term(it), Place::Any]])).collect();
    let [rdf_type, subclass_of] = [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|it| logic.constant(it));
    let rdf_type = Some(rdf_type).filter(|_| !allowed.contains_key(&subclass_of));
    let (mut translator, mut schema) = (Translator { logic, rdf_type }, Schema::default());
    let mut others = Vec::new();
    for (id, axiom) in shapes.theory.axioms() {
        if let Some((body, head)) = translator.existential(axiom).filter(|_| axiom.is_dependable) {
            let body_class = translator.body_class(axiom, body);
            let origin = Some(Origin { target: axiom.target, formula: axiom.formula, body_class });
            let is_known = schema.existentials.iter().any(|it| {
                (it.body, it.head) == (body, head)
                    && it.origin.and_then(|origin| origin.body_class) == body_class
            });
            if !is_known {
                schema.existentials.push(Existential { body, head, span: axiom.span, origin });
            }
            // A subject is no literal, so neither is a term that must be one.
            if let ([Argument::Variable(_), Argument::Term(predicate), FOCUS], FOCUS) = (body, head[0]) {
                restrict(
                    &mut allowed,
                    predicate,
                    &[[Place::Iri, Place::Term(predicate), Place::Iri]],
                    translator.logic,
                );
            }
        } else if let Some(Restriction { predicate, patterns, is_exact }) =
            translator.restriction(axiom).filter(|_| axiom.is_dependable)
        {
            restrict(&mut allowed, predicate, &patterns, translator.logic);
            others.push(OtherConstraint {
                axiom: id,
                exact_patterns: is_exact.then_some((predicate, patterns)),
            });
        } else {
            others.push(OtherConstraint { axiom: id, exact_patterns: None });
            let message = format!(
                "left out of the schema: {}",
                axiom.describe(shapes, translator.logic, &shapes.prefixes)
            );
            warnings.push(
                Diagnostic::new(Code::Untranslated, message)
                    .at(axiom.span, "a triplestore schema cannot state this"),
            );
        }
    }
    allowed.values().flatten().for_each(|&pattern| _ = schema.allow(pattern, logic));
    if let World::Open(_) = world {
        schema.limited_predicates = Some(allowed.into_keys().chain([subclass_of]).collect());
    }
    Translation { schema, others }
}

fn restrict(
    allowed: &mut IndexMap<Const, Vec<Pattern>>,
    predicate: Const,
    patterns: &[Pattern],
    logic: &Logic,
) {
    let known = allowed.entry(predicate).or_default();
    *known = known.iter().flat_map(|&a| patterns.iter().filter_map(move |&b| meet(a, b, logic))).collect();
}

/// The predicates that the shapes speak of, whether or not they demand anything of them.
fn mentioned(shapes: &Shapes, logic: &mut Logic) -> IndexSet<Const> {
    let mut roots = Vec::new();
    for (_, shape) in shapes.iter() {
        roots.extend(shape.targets.iter().map(|it| it.formula(logic)).chain([shape.conforms]));
        roots.extend(shape.path.map(|path| logic.some(path, Formula::TRUE)));
    }
    let rdf_type = logic.constant(rdf::TYPE);
    let predicates = |part| match logic.form(part) {
        Form::Class(_) => vec![rdf_type],
        Form::AtLeast(_, path, _) | Form::UniqueLang(path) => logic.path(*path).predicates(),
        Form::Pair(_, path, other) => [logic.path(*path).predicates(), vec![*other]].concat(),
        Form::Closed(allowed) => allowed.to_vec(),
        _ => vec![],
    };
    logic.subformulas(roots).into_iter().flat_map(predicates).collect()
}

struct Translator<'a> {
    logic: &'a mut Logic,
    /// `None` if graphs may have subclasses, so that a class is more than one triple.
    rdf_type: Option<Const>,
}

impl Translator<'_> {
    fn atom(&self, from: Argument, path: PathId, to: Argument) -> Option<Atom> {
        match *self.logic.path(path) {
            Path::Forward(predicate) => Some([from, Argument::Term(predicate), to]),
            Path::Backward(predicate) => Some([to, Argument::Term(predicate), from]),
            _ => None,
        }
    }

    /// The triple whose being there is what `shape` says of `node`. Its open end is `unknown`.
    fn triple(&self, node: Argument, shape: Formula, unknown: Argument) -> Option<Atom> {
        match (self.logic.form(shape), shape.is_negated()) {
            (Form::And(parts), false) if parts.len() == 1 => self.triple(node, parts[0], unknown),
            (&Form::Class(class), false) => {
                Some([node, Argument::Term(self.rdf_type?), Argument::Term(class)])
            }
            (&Form::AtLeast(1, path, Formula::TRUE), false) => self.atom(node, path, unknown),
            (&Form::AtLeast(1, path, value), false) => {
                self.atom(node, path, Argument::Term(self.logic.single(value)?))
            }
            _ => None,
        }
    }

    fn existential(&mut self, &Axiom { target, formula, .. }: &Axiom) -> Option<(Atom, Atom)> {
        let Target::Node(node) = target else {
            let targeted = target.formula(self.logic);
            return Some((self.triple(FOCUS, targeted, OTHER)?, self.triple(FOCUS, formula, DEMANDED)?));
        };
        let node = Argument::Term(node);
        match (self.logic.form(formula), formula.is_negated()) {
            (&Form::AtLeast(1, path, unwanted), true) => {
                Some((self.atom(node, path, FOCUS)?, self.triple(FOCUS, !unwanted, DEMANDED)?))
            }
            (Form::And(parts), true) if let [a, b] = parts[..] => {
                [(a, b), (b, a)].into_iter().find_map(|(body, head)| {
                    Some((self.triple(node, body, OTHER)?, self.triple(node, !head, DEMANDED)?))
                })
            }
            _ => None,
        }
    }

    /// The class whose instances `body` stands for, if it comes from a target or from `sh:class`.
    fn body_class(&self, axiom: &Axiom, body: Atom) -> Option<Const> {
        let [_, Argument::Term(predicate), Argument::Term(class)] = body else { return None };
        let is_class = match axiom.target {
            Target::Class(_) => true,
            Target::Node(_) => {
                let parts = self.logic.subformulas([axiom.formula]);
                parts.into_iter().any(|part| matches!(*self.logic.form(part), Form::Class(it) if it == class))
            }
            Target::SubjectsOf(_) | Target::ObjectsOf(_) => false,
        };
        (is_class && Some(predicate) == self.rdf_type).then_some(class)
    }

    /// The patterns that the triples of a predicate match just when `axiom` holds, blank nodes aside.
    fn restriction(&mut self, &Axiom { target, formula, .. }: &Axiom) -> Option<Restriction> {
        let (predicate, shape) = match target {
            Target::SubjectsOf(predicate) => (predicate, formula),
            Target::ObjectsOf(predicate) => {
                let path = self.logic.step(predicate);
                (predicate, self.logic.every(path, formula))
            }
            _ => return None,
        };
        let patterns = self.admitted(predicate, shape)?;
        let (exact, path) = (subject_shape(&patterns, predicate, self.logic), self.logic.step(predicate));
        let named = !self.logic.base(Base::Blank);
        let [is_subject, values_named] =
            [self.logic.some(path, Formula::TRUE), self.logic.every(path, named)];
        let (given, matching) =
            (self.logic.and([is_subject, shape]), self.logic.and([is_subject, exact, named, values_named]));
        let admitted = self.logic.and([is_subject, exact]);
        let theory = Theory::default();
        let mut reasoner = Reasoner::new(self.logic, &theory);
        reasoner.prove(given, exact)?;
        let is_exact = reasoner.prove(admitted, shape).is_some();
        if !is_exact {
            reasoner.prove(matching, shape)?;
        }
        Some(Restriction { predicate, patterns, is_exact })
    }

    /// A guess at the patterns: the triples that pass `shape` when each is the whole graph.
    fn admitted(&mut self, predicate: Const, shape: Formula) -> Option<Vec<Pattern>> {
        let logic = &*self.logic;
        let listed = logic
            .subformulas([shape])
            .into_iter()
            .flat_map(|it| if let Form::OneOf(all) = logic.form(it) { all.to_vec() } else { vec![] });
        let mut places = vec![Place::Iri, Place::Any];
        places.extend(listed.collect::<IndexSet<_>>().into_iter().map(Place::Term));
        (places.len().pow(2) <= MAX_PAIRS).then_some(())?;
        let example = |place, name: &str| match place {
            Place::Term(term) => logic.term(term).into_owned(),
            Place::Iri => NamedNode::new_unchecked(format!("x-lsh-rules:{name}")).into(),
            Place::Any => Term::from(Literal::from(format!("x-lsh-rules:{name}"))),
        };
        let mut found = Schema::default();
        for (&subject, &object) in
            places.iter().flat_map(|subject| places.iter().map(move |object| (subject, object)))
        {
            let Ok(node) = NamedOrBlankNode::try_from(example(subject, "subject")) else { continue };
            let graph = Index::from_triples([&Triple::new(
                node.clone(),
                NamedNode::new_unchecked(logic.iri(predicate)),
                example(object, "object"),
            )]);
            if Evaluator::new(logic, &graph).holds(shape, graph.id(node.as_ref().into())).ok()? {
                found.allow([subject, Place::Term(predicate), object], logic);
            }
        }
        Some(found.patterns)
    }
}
