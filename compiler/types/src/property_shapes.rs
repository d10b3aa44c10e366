//! The property shapes that speak of a path, for pointing at them.

use lsh_reason::Survey;
use lsh_shacl::{Formula, PathId, ResultKind, Shape, Shapes};

/// How many shapes with the property are tried against the node.
const MAX_CANDIDATES: usize = 40;

/// The property shapes for one path, sorted by whether they apply to a node.
#[derive(Default)]
pub(crate) struct PropertyShapes {
    pub applying: Vec<Shape>,
    pub others: Vec<HeldProperty>,
}

/// A property shape, and the shape whose `sh:property` it is. One with targets of its own is its own holder.
pub(crate) struct HeldProperty {
    pub holder: Shape,
    pub property: Shape,
}

impl PropertyShapes {
    /// The property shapes for `path`, sorted by whether they apply to every node of `shape`.
    pub fn of(shapes: &Shapes, survey: &mut Survey<'_>, shape: Formula, path: PathId) -> Self {
        let mut candidates = Vec::new();
        for (_, property) in shapes.iter() {
            if property.path == Some(path) && !property.targets.is_empty() {
                candidates.push((property, property));
            }
        }
        for (_, holder) in shapes.iter() {
            for constraint in &holder.constraints {
                if let ResultKind::Property(id) = constraint.result_kind
                    && shapes[id].path == Some(path)
                {
                    candidates.push((holder, &shapes[id]));
                }
            }
        }

        let mut sorted = Self::default();
        for (holder, property) in candidates.into_iter().take(MAX_CANDIDATES) {
            if applies_to(holder, shape, survey) {
                sorted.applying.push(property.clone());
            } else {
                sorted.others.push(HeldProperty { holder: holder.clone(), property: property.clone() });
            }
        }
        sorted
    }
}

/// Whether `holder` targets every node of `shape`. A holder without targets applies to the nodes that meet it.
fn applies_to(holder: &Shape, shape: Formula, survey: &mut Survey<'_>) -> bool {
    if holder.targets.is_empty() {
        return holder.no_violation != Formula::TRUE && survey.implies(shape, holder.no_violation);
    }
    holder.targets.iter().any(|target| {
        let targeted = target.formula(survey.logic());
        survey.implies(shape, targeted)
    })
}
