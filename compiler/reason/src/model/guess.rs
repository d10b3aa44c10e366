//! A shape that a simple SPARQL constraint probably means.
//!
//! No proof ever sees it. It only steers the search for an example towards graphs that the real query
//! will let through.

use lsh_rdf::Path;
use lsh_rdf::sparql::parameter_iri;
use lsh_rdf::sparql::walk::pattern_of;
use lsh_shacl::{Const, Form, Formula, Logic};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};

/// The guess for `formula`, if its query is a tree of triple patterns around `$this`, with any EXISTS and NOT EXISTS.
pub(super) fn guess(logic: &mut Logic, formula: Formula) -> Option<Formula> {
    let Form::Sparql(constraint) = logic.form(formula).clone() else { return None };
    if let Some(target) = constraint.target_query() {
        return matches_at(logic, pattern_of(&target.query), &target.columns.first()?.clone().into());
    }
    Some(!matches_at(logic, constraint.pattern()?, &parameter_iri(0).into())?)
}

/// The parts of a graph pattern that have not yet been turned into a shape.
#[derive(Default)]
struct Tree<'a> {
    edges: Vec<Edge<'a>>,
    filters: Vec<Exists<'a>>,
}

struct Edge<'a> {
    from: &'a TermPattern,
    path: Path<Const>,
    to: &'a TermPattern,
}

/// An EXISTS, or if `must_match` is false a NOT EXISTS.
struct Exists<'a> {
    pattern: &'a GraphPattern,
    must_match: bool,
}

/// The shape of the nodes that `root` can be in a solution of `pattern`.
fn matches_at(logic: &mut Logic, pattern: &GraphPattern, root: &TermPattern) -> Option<Formula> {
    let mut tree = Tree::default();
    tree.gather(logic, pattern)?;
    let shape = tree.take(logic, root, &mut Vec::new())?;
    if !tree.edges.is_empty() || !tree.filters.is_empty() {
        return None;
    }
    Some(shape)
}

impl<'a> Tree<'a> {
    /// Adds the parts of `pattern`. Returns `None` if it has a part that no shape is guessed for.
    fn gather(&mut self, logic: &mut Logic, pattern: &'a GraphPattern) -> Option<()> {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                for triple in patterns {
                    let NamedNodePattern::NamedNode(predicate) = &triple.predicate else { return None };
                    let path = Path::Forward(logic.constant(predicate));
                    self.edges.push(Edge { from: &triple.subject, path, to: &triple.object });
                }
            }
            GraphPattern::Path { subject, path, object } => {
                let path = Path::from_sparql(path, &mut |predicate| Some(logic.constant(predicate)))?;
                self.edges.push(Edge { from: subject, path, to: object });
            }
            GraphPattern::Join { left, right } => {
                self.gather(logic, left)?;
                self.gather(logic, right)?;
            }
            GraphPattern::Project { inner, .. } | GraphPattern::Distinct { inner } => {
                self.gather(logic, inner)?
            }
            GraphPattern::Filter { expr, inner } => {
                self.filter(expr, true)?;
                self.gather(logic, inner)?;
            }
            _ => return None,
        }
        Some(())
    }

    fn filter(&mut self, condition: &'a Expression, holds: bool) -> Option<()> {
        match condition {
            Expression::Not(inner) => self.filter(inner, !holds)?,
            Expression::And(left, right) if holds => {
                self.filter(left, true)?;
                self.filter(right, true)?;
            }
            Expression::Exists(pattern) => self.filters.push(Exists { pattern, must_match: holds }),
            _ => return None,
        }
        Some(())
    }

    /// Removes what hangs from `node`, and returns it as a shape. The result is `None` if there is a cycle.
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
        for filter in std::mem::take(&mut self.filters) {
            match matches_at(logic, filter.pattern, node) {
                Some(shape) => parts.push(shape.signed(filter.must_match)),
                None => self.filters.push(filter),
            }
        }
        while let Some(index) = self.edges.iter().position(|edge| edge.from == node || edge.to == node) {
            let Edge { from, path, to } = self.edges.remove(index);
            let (path, other) = if from == node { (path, to) } else { (path.inverse(), from) };
            let path = logic.intern_path(path);
            let rest = self.take(logic, other, seen)?;
            parts.push(logic.some(path, rest));
        }
        Some(logic.and(parts))
    }
}
