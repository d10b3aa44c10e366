//! A schema as shapes. They say all that it does, except about the predicates that it does not name.

use indexmap::IndexSet;
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::vocab::rdf;
use lsh_shacl::{Const, Formula, Logic, PathId, Target};

use crate::schema::{AllowedTerms, Atom, AtomTerm, Existential, SchemaPattern, TriplestoreSchema};

/// What each target must meet. A constraint that SHACL Core cannot state gets a warning.
pub fn to_shacl(
    schema: &TriplestoreSchema,
    logic: &mut Logic,
    warnings: &mut Vec<Diagnostic>,
) -> Vec<(Target, Formula)> {
    let mut predicates = IndexSet::new();
    for pattern in &schema.patterns {
        predicates.extend(pattern.predicate.constant());
    }
    for constraint in &schema.existentials {
        predicates.extend(constraint.body.predicate.constant());
        predicates.extend(constraint.head.predicate.constant());
    }
    let mut demands = Vec::new();
    for predicate in predicates {
        // Even where anything goes, the shape is what says that the predicate may be used.
        demands.push((Target::SubjectsOf(predicate), subject_shape(&schema.patterns, predicate, logic)));
    }
    for constraint in &schema.existentials {
        match existential(constraint, logic) {
            Some(demand) => demands.push(demand),
            None => warnings.push(
                Diagnostic::new(Code::Untranslated, "this constraint is left out of the shapes")
                    .at(constraint.span, "SHACL Core cannot state it")
                    .note("the two sides must share one subject or object, and no other variable"),
            ),
        }
    }
    demands
}

/// The shape of the terms that are in one of `sets`.
fn union(mut sets: Vec<AllowedTerms>, logic: &mut Logic) -> Formula {
    if sets.contains(&AllowedTerms::NonLiteral) {
        sets.retain(|&set| {
            set == AllowedTerms::NonLiteral || set.meet(AllowedTerms::NonLiteral, logic) != Some(set)
        });
    }
    let mut shapes = Vec::new();
    for set in sets {
        shapes.push(match set {
            AllowedTerms::Only(term) => logic.one_of([term]),
            AllowedTerms::NonLiteral => logic.resource(),
            AllowedTerms::Any => Formula::TRUE,
        });
    }
    logic.union(&shapes)
}

/// What a subject of `predicate` meets just when all its triples of that predicate match `patterns`.
pub(crate) fn subject_shape(patterns: &[SchemaPattern], predicate: Const, logic: &mut Logic) -> Formula {
    let relevant: Vec<&SchemaPattern> = patterns
        .iter()
        .filter(|pattern| {
            pattern.predicate == AllowedTerms::Only(predicate)
                || pattern.predicate == AllowedTerms::NonLiteral
        })
        .collect();
    let subjects: IndexSet<AllowedTerms> = relevant.iter().map(|pattern| pattern.subject).collect();
    let path = logic.step(predicate);
    let mut cases = Vec::new();
    for subject in subjects {
        let applying = relevant
            .iter()
            .filter(|pattern| pattern.subject == subject || pattern.subject == AllowedTerms::NonLiteral);
        let objects = union(applying.map(|pattern| pattern.object).collect(), logic);
        let is_subject = only(subject.constant(), logic);
        let has_only_those_objects = logic.every(path, objects);
        cases.push(logic.and([is_subject, has_only_those_objects]));
    }
    match logic.union(&cases) {
        Formula::TRUE => logic.resource(),
        shape => shape,
    }
}

/// The shape of `constant` alone, or of every node if there is none.
fn only(constant: Option<Const>, logic: &mut Logic) -> Formula {
    match constant {
        Some(constant) => logic.one_of([constant]),
        None => Formula::TRUE,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Subject,
    Object,
}

impl End {
    fn of(self, atom: Atom) -> AtomTerm {
        match self {
            End::Subject => atom.subject,
            End::Object => atom.object,
        }
    }
}

/// An atom, seen from one of its ends as a step to the other.
struct Step {
    from: End,
    predicate: Const,
    path: PathId,
    destination: AtomTerm,
}

impl Step {
    /// The result is `None` if the predicate is a variable, or if both ends are one variable.
    fn new(atom: Atom, from: End, logic: &mut Logic) -> Option<Self> {
        let predicate = atom.predicate.constant()?;
        let forward = logic.step(predicate);
        if atom.subject == atom.object && atom.subject.is_variable() {
            return None;
        }
        Some(match from {
            End::Subject => Self { from, predicate, path: forward, destination: atom.object },
            End::Object => Self { from, predicate, path: logic.inverse(forward), destination: atom.subject },
        })
    }

    /// The class of which the step says that its start is an instance.
    fn class(&self, logic: &Logic) -> Option<Const> {
        if self.from != End::Subject || logic.term(self.predicate) != rdf::TYPE.into() {
            return None;
        }
        self.destination.constant().filter(|&class| logic.term(class).is_named_node())
    }

    /// The shape of the nodes from which the step can be taken.
    fn exists(&self, logic: &mut Logic) -> Formula {
        let destination = only(self.destination.constant(), logic);
        logic.some(self.path, destination)
    }
}

/// An end of `body` and an end of `head` that have the same term. A shared variable is preferred to a constant.
fn shared_ends(body: Atom, head: Atom) -> Option<(End, End)> {
    let mut shared = Vec::new();
    for body_end in [End::Subject, End::Object] {
        for head_end in [End::Subject, End::Object] {
            if body_end.of(body) == head_end.of(head) {
                shared.push((body_end, head_end));
            }
        }
    }
    shared.into_iter().min_by_key(|(body_end, _)| !body_end.of(body).is_variable())
}

/// A target and a shape that say what `constraint` does, if SHACL Core can.
fn existential(constraint: &Existential, logic: &mut Logic) -> Option<(Target, Formula)> {
    let (body_end, head_end) = shared_ends(constraint.body, constraint.head)?;
    let head = Step::new(constraint.head, head_end, logic)?;
    if head.destination.is_variable() && constraint.body.mentions(head.destination) {
        return None;
    }
    let demanded = match head.class(logic) {
        Some(class) => logic.class(class),
        None => head.exists(logic),
    };
    let body = Step::new(constraint.body, body_end, logic)?;
    if let Some(node) = body_end.of(constraint.body).constant() {
        let absent = !body.exists(logic);
        return Some((Target::Node(node), logic.or([absent, demanded])));
    }
    if let Some(class) = body.class(logic) {
        return Some((Target::Class(class), demanded));
    }
    if let Some(node) = body.destination.constant() {
        let back = logic.inverse(body.path);
        return Some((Target::Node(node), logic.every(back, demanded)));
    }
    match body_end {
        End::Subject => Some((Target::SubjectsOf(body.predicate), demanded)),
        End::Object => Some((Target::ObjectsOf(body.predicate), demanded)),
    }
}
