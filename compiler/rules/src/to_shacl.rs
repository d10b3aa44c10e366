//! A schema as shapes. They say all that it does, except about the predicates that it does not name.

use indexmap::IndexSet;
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::vocab::rdf;
use lsh_shacl::logic::Base;
use lsh_shacl::{Const, Formula, Logic, PathId, Target};

use crate::schema::{Argument, Atom, Existential, Pattern, Place, Schema};

/// What each target must meet. A constraint that SHACL Core cannot state gets a warning.
pub fn to_shacl(
    schema: &Schema,
    logic: &mut Logic,
    warnings: &mut Vec<Diagnostic>,
) -> Vec<(Target, Formula)> {
    let predicates =
        schema.patterns.iter().filter_map(|it| if let Place::Term(it) = it[1] { Some(it) } else { None });
    let mut demands = Vec::new();
    let atoms = schema.existentials.iter().flat_map(|it| [it.body[1], it.head[1]]);
    let predicates =
        predicates.chain(atoms.filter_map(|it| if let Argument::Term(it) = it { Some(it) } else { None }));
    for predicate in predicates.collect::<IndexSet<_>>() {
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

fn union(places: impl Iterator<Item = Place>, logic: &mut Logic) -> Formula {
    let mut places: Vec<Place> = places.collect();
    if places.contains(&Place::Iri) {
        places.retain(|&it| it == Place::Iri || it.meet(Place::Iri, logic) != Some(it));
    }
    let shape = |place| match place {
        Place::Term(term) => logic.one_of([term]),
        Place::Iri => !logic.base(Base::Literal),
        Place::Any => Formula::TRUE,
    };
    let shapes: Vec<Formula> = places.into_iter().map(shape).collect();
    logic.union(&shapes)
}

/// What a subject of `predicate` meets just when all its triples of that predicate match `patterns`.
pub(crate) fn subject_shape(patterns: &[Pattern], predicate: Const, logic: &mut Logic) -> Formula {
    let own = || patterns.iter().filter(|it| it[1] == Place::Term(predicate) || it[1] == Place::Iri);
    let subjects: IndexSet<Place> = own().map(|it| it[0]).collect();
    let path = logic.step(predicate);
    let case = |&subject: &Place| {
        let objects =
            union(own().filter(|it| it[0] == subject || it[0] == Place::Iri).map(|it| it[2]), logic);
        let named = if let Place::Term(it) = subject { logic.one_of([it]) } else { Formula::TRUE };
        let each = logic.every(path, objects);
        logic.and([named, each])
    };
    let cases: Vec<Formula> = subjects.iter().map(case).collect();
    match logic.union(&cases) {
        Formula::TRUE => !logic.base(Base::Literal),
        shape => shape,
    }
}

/// `atom` as seen from its end at `position`: the path, and the other end.
fn seen_from(atom: &Atom, position: usize, logic: &mut Logic) -> Option<(Const, PathId, Argument)> {
    let Argument::Term(predicate) = atom[1] else { return None };
    let (path, other) = (logic.step(predicate), atom[2 - position]);
    let is_loop = other == atom[position] && matches!(other, Argument::Variable(_));
    (!is_loop).then(|| (predicate, if position == 0 { path } else { logic.inverse(path) }, other))
}

fn existential(Existential { body, head, .. }: &Existential, logic: &mut Logic) -> Option<(Target, Formula)> {
    let mut shared: Vec<(usize, usize)> =
        [(0, 0), (0, 2), (2, 0), (2, 2)].into_iter().filter(|&(a, b)| body[a] == head[b]).collect();
    shared.sort_by_key(|&(at, _)| matches!(body[at], Argument::Term(_)));
    let &(from, to) = shared.first()?;
    let is_type =
        |predicate, position, logic: &Logic| position == 0 && logic.term(predicate) == rdf::TYPE.into();
    let has = |path, end, logic: &mut Logic| {
        let value = if let Argument::Term(it) = end { logic.one_of([it]) } else { Formula::TRUE };
        logic.some(path, value)
    };
    let demanded = match seen_from(head, to, logic)? {
        (.., end @ Argument::Variable(_)) if body.contains(&end) => return None,
        (predicate, _, Argument::Term(class))
            if is_type(predicate, to, logic) && logic.term(class).is_named_node() =>
        {
            logic.class(class)
        }
        (_, path, end) => has(path, end, logic),
    };
    let (predicate, path, other) = seen_from(body, from, logic)?;
    Some(match (body[from], other) {
        (Argument::Term(node), _) => {
            let absent = !has(path, other, logic);
            (Target::Node(node), logic.or([absent, demanded]))
        }
        (_, Argument::Term(class))
            if is_type(predicate, from, logic) && logic.term(class).is_named_node() =>
        {
            (Target::Class(class), demanded)
        }
        (_, Argument::Term(node)) => {
            let back = logic.inverse(path);
            (Target::Node(node), logic.every(back, demanded))
        }
        _ if from == 0 => (Target::SubjectsOf(predicate), demanded),
        _ => (Target::ObjectsOf(predicate), demanded),
    })
}
