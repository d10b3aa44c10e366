//! The shapes of the files that a written shape names. A constraint that lsh skips in one of them
//! weakens any claim about the written shape.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_shacl::skipped::Severities;
use lsh_shacl::{Formula, ShapeId, Shapes};
use lsh_syntax::ast::{self, Iri, TypeKind};

use super::Checker;

/// A shape as it was written, outside any program.
pub struct WrittenFormula {
    pub formula: Formula,
    pub named: Vec<NamedShape>,
}

/// A shape of the shapes files, as a written shape uses it.
#[derive(Clone, Copy)]
pub struct NamedShape {
    pub shape: ShapeId,
    /// Whether a node must conform to the shape. Under a negation it must fail it instead.
    pub conforms: bool,
}

impl Checker<'_> {
    /// Checks a shape that stands outside any program. It gives `None` after reporting an error.
    pub fn standalone_shape(&mut self, shape: &ast::Type) -> Option<WrittenFormula> {
        let formula = self.shape(shape)?;
        let mut named = Vec::new();
        self.collect_named(shape, true, &mut named);
        Some(WrittenFormula { formula, named })
    }

    fn collect_named(&mut self, shape: &ast::Type, conforms: bool, named: &mut Vec<NamedShape>) {
        match &shape.kind {
            TypeKind::Named(Iri::Bare(_)) => {}
            TypeKind::Named(name) => {
                if let Some(iri) = self.iri(name)
                    && let Some(id) = self.shapes.id_of(&iri.into())
                {
                    named.push(NamedShape { shape: id, conforms });
                }
            }
            TypeKind::Not(inner) => self.collect_named(inner, !conforms, named),
            TypeKind::And(parts) | TypeKind::Or(parts) => {
                for part in parts.iter() {
                    self.collect_named(part, conforms, named);
                }
            }
            TypeKind::Values(values) => {
                let Some(inner) = &values.shape else {
                    return;
                };
                self.collect_named(inner, conforms, named);
                // An upper bound on a count is met by failing the shape.
                if values.is_count && values.max.is_some() {
                    self.collect_named(inner, !conforms, named);
                }
            }
            _ => {}
        }
    }
}

/// The warning that a program means less than it says by `shape`, which it names at `span`.
pub(super) fn partly_checked(shapes: &Shapes, shape: ShapeId, span: Span) -> Option<Diagnostic> {
    let skipped = shapes.skipped_within(vec![shape], Severities::OnlyViolations);
    let first = skipped.first()?;
    let name = shapes.prefixes.show(&shapes[shape].node);
    let warning =
        Diagnostic::new(Code::PartlyChecked, format!("{name} has a constraint that lsh does not check"));
    Some(warning.at(span, "this stands for its other constraints alone").at(first.span, &first.description))
}
