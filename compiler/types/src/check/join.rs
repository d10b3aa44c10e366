//! Least upper and greatest lower bounds. Both are built from the structure of the types alone. The code
//! that uses a bound must check subtyping against it, so that the program relies on what that takes.

use lsh_diagnostic::{Code, Diagnostic};
use lsh_shacl::Formula;

use super::{Checker, Typed};
use crate::graph::Origin;
use crate::{GraphId, Size, Type};

/// More values than this are split in halves before they are joined.
const MAX_JOINED_IN_TURN: usize = 32;

impl Checker<'_> {
    /// The least upper bound of two types, if they have one.
    pub(super) fn join(&mut self, left: &Type, right: &Type) -> Option<Type> {
        Some(match (left, right) {
            _ if left == right => left.clone(),
            (Type::Error, _) | (_, Type::Error) => Type::Error,
            (Type::Never, other) | (other, Type::Never) => other.clone(),
            (&Type::Node(a), &Type::Node(b)) => Type::Node(self.union(&[a, b])),
            _ if let (Some(a), Some(b)) = (left.as_node(), right.as_node()) => self.join_members([a, b]),
            (&Type::Graph(a), &Type::Graph(b)) => Type::Graph(self.either_graph([a, b])),
            (Type::List(a, a_size), Type::List(b, b_size)) => {
                Type::list(self.join(a, b)?, *a_size.max(b_size))
            }
            (Type::List(item, size), node @ (Type::Node(_) | Type::Member(..)))
            | (node @ (Type::Node(_) | Type::Member(..)), Type::List(item, size)) => {
                Type::list(self.join(item, node)?, *size)
            }
            (Type::Option(a, Some(a_axioms)), Type::Option(b, Some(b_axioms))) => {
                Type::Option(self.join(a, b)?.into(), Some([&**a_axioms, &**b_axioms].concat().into()))
            }
            (Type::Option(a, _), Type::Option(b, _)) => Type::option(self.join(a, b)?),
            (Type::Option(item, assured), node @ (Type::Node(_) | Type::Member(..)))
            | (node @ (Type::Node(_) | Type::Member(..)), Type::Option(item, assured)) => {
                Type::Option(self.join(item, node)?.into(), assured.clone())
            }
            (Type::Option(item, Some(_)), list @ Type::List(..))
            | (list @ Type::List(..), Type::Option(item, Some(_))) => self.join(item, list)?,
            (Type::Record(fields), Type::Record(_)) => {
                let mut common = Vec::new();
                for (name, ty) in fields.iter() {
                    if let Some(other) = right.field(name) {
                        common.push((name.clone(), self.join(ty, other)?));
                    }
                }
                Type::Record(common.into())
            }
            (Type::Function(a, a_result), Type::Function(b, b_result)) => {
                Type::Function(self.meet(a, b).into(), self.join(a_result, b_result)?.into())
            }
            _ => return None,
        })
    }

    /// The greatest lower bound of two types.
    pub(super) fn meet(&mut self, left: &Type, right: &Type) -> Type {
        match (left, right) {
            _ if left == right => left.clone(),
            (Type::Error, _) | (_, Type::Error) => Type::Error,
            (&Type::Node(a), &Type::Node(b)) => Type::Node(self.logic.and([a, b])),
            (&Type::Member(graph, a), &Type::Member(other, b)) if graph == other => {
                Type::Member(graph, self.logic.and([a, b]))
            }
            (&Type::Graph(graph), &Type::Graph(GraphId::ANY))
            | (&Type::Graph(GraphId::ANY), &Type::Graph(graph)) => Type::Graph(graph),
            (Type::List(a, a_size), Type::List(b, b_size)) => {
                Type::list(self.meet(a, b), *a_size.min(b_size))
            }
            (Type::Option(a, None), Type::Option(b, None)) => Type::option(self.meet(a, b)),
            (Type::List(item, _) | Type::Option(item, _), node @ (Type::Node(_) | Type::Member(..)))
            | (node @ (Type::Node(_) | Type::Member(..)), Type::List(item, _) | Type::Option(item, _)) => {
                self.meet(item, node)
            }
            (Type::Record(fields), Type::Record(others)) => {
                let mut all = Vec::new();
                for (name, ty) in fields.iter() {
                    match right.field(name) {
                        Some(other) => all.push((name.clone(), self.meet(ty, other))),
                        None => all.push((name.clone(), ty.clone())),
                    }
                }
                all.extend(others.iter().filter(|(name, _)| left.field(name).is_none()).cloned());
                Type::Record(all.into())
            }
            (Type::Function(a, a_result), Type::Function(b, b_result)) => match self.join(a, b) {
                Some(parameter) => Type::Function(parameter.into(), self.meet(a_result, b_result).into()),
                None => Type::Never,
            },
            _ => Type::Never,
        }
    }

    /// The union of `shapes`, with constants gathered and those within a built-in shape left out.
    pub(super) fn union(&mut self, shapes: &[Formula]) -> Formula {
        let mut bases: Vec<Formula> =
            shapes.iter().copied().filter(|&shape| self.logic.as_base(shape).is_some()).collect();
        bases.sort_unstable();
        bases.dedup();
        let mut kept = shapes.to_vec();
        kept.retain(|&shape| {
            !bases
                .iter()
                .any(|&base| base != shape && self.prove(shape, base).is_some_and(|axioms| axioms.is_empty()))
        });
        self.logic.union(&kept)
    }

    /// The least upper bound of branches or items. `what` names them in an error.
    pub(super) fn join_all(&mut self, values: &[&Typed], what: &str) -> Type {
        let shapes: Option<Vec<Formula>> = values
            .iter()
            .map(|value| if let Type::Node(shape) = value.ty { Some(shape) } else { None })
            .collect();
        if let Some(shapes) = shapes
            && !shapes.is_empty()
        {
            return Type::Node(self.union(&shapes));
        }
        let Some(joined) = self.join_by_halves(values).or_else(|| self.join_or_report(values, what)) else {
            return Type::Error;
        };
        let mixes_graphs =
            values.iter().any(|value| value.ty.any(&mut |part| matches!(part, Type::Member(..))));
        for value in values {
            self.rely_on_join(value, &joined, mixes_graphs);
        }
        joined
    }

    /// Joining a long table row by row would build a growing union of constants for each row.
    fn join_by_halves(&mut self, values: &[&Typed]) -> Option<Type> {
        if values.len() <= MAX_JOINED_IN_TURN {
            return values.iter().try_fold(Type::Never, |joined, value| self.join(&joined, &value.ty));
        }
        let (front, back) = values.split_at(values.len() / 2);
        let front = self.join_by_halves(front)?;
        let back = self.join_by_halves(back)?;
        self.join(&front, &back)
    }

    /// Joins the values in turn, and reports the first that does not fit those before it.
    fn join_or_report(&mut self, values: &[&Typed], what: &str) -> Option<Type> {
        let mut joined = Type::Never;
        for value in values {
            let Some(wider) = self.join(&joined, &value.ty) else {
                let [earlier, this] = [&joined, &value.ty].map(|ty| self.printer().found(ty));
                let error = Diagnostic::new(Code::Mismatch, format!("the {what} have no common type"));
                self.report(
                    error
                        .at(value.span, format!("this is `{this}`"))
                        .at(values[0].span, format!("this is `{earlier}`")),
                );
                return None;
            };
            joined = wider;
        }
        Some(joined)
    }

    /// Relies on what the join assumed. It may have taken an assured option as its content, or a node as a term
    /// of no particular graph.
    fn rely_on_join(&mut self, value: &Typed, joined: &Type, mixes_graphs: bool) {
        if mixes_graphs {
            self.require(value, joined);
        } else if value.ty.any(&mut |part| matches!(part, Type::Option(_, Some(_)))) {
            let _ = self.subtype(&value.ty, joined, value.span);
        }
    }

    /// Replaces each shape in `ty` by the least built-in one that contains it, so that inference ends.
    pub(super) fn widen(&mut self, ty: &Type) -> Type {
        ty.map(&mut |part| match part {
            &Type::Node(shape) => Some(Type::Node(self.least_base(shape))),
            &Type::Member(graph, shape) => {
                let independent = self.graph_independent_shape(Some(graph), shape);
                Some(self.node_or_literal(graph, independent))
            }
            &Type::Graph(graph) if !matches!(self.graphs[graph].origin, Origin::Declared(_)) => {
                Some(Type::Graph(GraphId::ANY))
            }
            Type::List(item, Size::Projected) => Some(Type::list(self.widen(item), Size::NonEmpty)),
            Type::Function(takes, gives) => Some(Type::Function(takes.clone(), self.widen(gives).into())),
            _ => None,
        })
    }
}
