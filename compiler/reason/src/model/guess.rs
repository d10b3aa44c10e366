//! A shape that a simple SPARQL constraint probably means.
//!
//! No proof ever sees it. It only steers the search for an example towards graphs that the real query
//! will let through.

use lsh_rdf::Path;
use lsh_rdf::sparql::parameter_iri;
use lsh_shacl::{Const, Form, Formula, Logic};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};

/// For a tree of triple patterns around `$this`, with any EXISTS and NOT EXISTS.
pub(super) fn guess(logic: &mut Logic, formula: Formula) -> Option<Formula> {
    let Form::Sparql(constraint) = logic.form(formula).clone() else { return None };
    Some(!matches_at(logic, constraint.pattern()?, &parameter_iri(0).into())?)
}

#[derive(Default)]
struct Tree<'a> {
    edges: Vec<(&'a TermPattern, Path<Const>, &'a TermPattern)>,
    /// Each with whether it must match.
    filters: Vec<(&'a GraphPattern, bool)>,
}

/// The shape of the nodes that `root` can be in a solution of `pattern`.
fn matches_at(logic: &mut Logic, pattern: &GraphPattern, root: &TermPattern) -> Option<Formula> {
    let mut tree = Tree::default();
    tree.gather(logic, pattern)?;
    let shape = tree.take(logic, root, &mut Vec::new())?;
    (tree.edges.is_empty() && tree.filters.is_empty()).then_some(shape)
}

impl<'a> Tree<'a> {
    fn gather(&mut self, logic: &mut Logic, pattern: &'a GraphPattern) -> Option<()> {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                for triple in patterns {
                    let NamedNodePattern::NamedNode(predicate) = &triple.predicate else { return None };
                    self.edges.push((
                        &triple.subject,
                        Path::Forward(logic.constant(predicate)),
                        &triple.object,
                    ));
                }
            }
            GraphPattern::Path { subject, path, object } => self.edges.push((
                subject,
                Path::from_sparql(path, &mut |it| Some(logic.constant(it)))?,
                object,
            )),
            GraphPattern::Join { left, right } => {
                [left, right].into_iter().try_for_each(|side| self.gather(logic, side))?
            }
            GraphPattern::Project { inner, .. } | GraphPattern::Distinct { inner } => {
                self.gather(logic, inner)?
            }
            GraphPattern::Filter { expr, inner } => {
                self.filter(expr, true).and_then(|()| self.gather(logic, inner))?
            }
            _ => return None,
        }
        Some(())
    }

    fn filter(&mut self, condition: &'a Expression, holds: bool) -> Option<()> {
        match condition {
            Expression::Not(inner) => self.filter(inner, !holds)?,
            Expression::And(a, b) if holds => [a, b].into_iter().try_for_each(|it| self.filter(it, true))?,
            Expression::Exists(pattern) => self.filters.push((pattern, holds)),
            _ => return None,
        }
        Some(())
    }

    /// Removes what hangs from `node`, and returns it as a shape. `None` on a cycle.
    fn take(
        &mut self,
        logic: &mut Logic,
        node: &'a TermPattern,
        seen: &mut Vec<&'a TermPattern>,
    ) -> Option<Formula> {
        match node {
            _ if seen.contains(&node) => return None,
            TermPattern::NamedNode(iri) if !seen.is_empty() => return Some(logic.is(iri)),
            TermPattern::Literal(literal) => return Some(logic.is(literal)),
            _ => seen.push(node),
        }
        let mut parts = Vec::new();
        self.filters.retain(|&(pattern, holds)| {
            matches_at(logic, pattern, node).map(|shape| parts.push(shape.signed(holds))).is_none()
        });
        while let Some(at) = self.edges.iter().position(|(from, _, to)| *from == node || *to == node) {
            let (from, path, to) = self.edges.remove(at);
            let (path, other) = if from == node { (path, to) } else { (path.inverse(), from) };
            let (path, rest) = (logic.intern_path(path), self.take(logic, other, seen)?);
            parts.push(logic.some(path, rest));
        }
        Some(logic.and(parts))
    }
}
