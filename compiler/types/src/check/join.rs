//! Least upper and greatest lower bounds. They are structural; whoever uses one relies on its being a bound.

use lsh_diagnostic::{Code, Diagnostic};
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;

use super::{Checker, Typed};
use crate::graph::Origin;
use crate::{GraphId, Size, Type};

const MAX_JOINED_IN_TURN: usize = 32;

impl Checker<'_> {
    pub(super) fn join(&mut self, left: &Type, right: &Type) -> Option<Type> {
        Some(match (left, right) {
            _ if left == right => left.clone(),
            (Type::Error, _) | (_, Type::Error) => Type::Error,
            (Type::Never, other) | (other, Type::Never) => other.clone(),
            (&Type::Node(a), &Type::Node(b)) => Type::Node(self.union(&[a, b])),
            _ if let (Some(a), Some(b)) = (left.as_node(), right.as_node()) => self.join_members([a, b]),
            (&Type::Graph(a), &Type::Graph(b)) => Type::Graph(self.either_graph([a, b])),
            (Type::List(a, m), Type::List(b, n)) => Type::list(self.join(a, b)?, *m.max(n)),
            (Type::List(item, size), node @ (Type::Node(_) | Type::Member(..)))
            | (node @ (Type::Node(_) | Type::Member(..)), Type::List(item, size)) => {
                Type::list(self.join(item, node)?, *size)
            }
            (Type::Option(a, m), Type::Option(b, n)) => Type::Option(
                self.join(a, b)?.into(),
                m.as_ref().zip(n.as_ref()).map(|(m, n)| m.iter().chain(&**n).copied().collect()),
            ),
            (Type::Option(item, assured), node @ (Type::Node(_) | Type::Member(..)))
            | (node @ (Type::Node(_) | Type::Member(..)), Type::Option(item, assured)) => {
                Type::Option(self.join(item, node)?.into(), assured.clone())
            }
            (Type::Option(item, Some(_)), list @ Type::List(..))
            | (list @ Type::List(..), Type::Option(item, Some(_))) => self.join(item, list)?,
            (Type::Record(fields), Type::Record(_)) => {
                let common = fields.iter().filter_map(|(name, ty)| Some((name, ty, right.field(name)?)));
                Type::Record(
                    common
                        .map(|(name, a, b)| Some((name.clone(), self.join(a, b)?)))
                        .collect::<Option<_>>()?,
                )
            }
            (Type::Function(a, m), Type::Function(b, n)) => {
                Type::Function(self.meet(a, b).into(), self.join(m, n)?.into())
            }
            _ => return None,
        })
    }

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
            (Type::List(a, m), Type::List(b, n)) => Type::list(self.meet(a, b), *m.min(n)),
            (Type::Option(a, None), Type::Option(b, None)) => Type::option(self.meet(a, b)),
            (Type::List(item, _) | Type::Option(item, _), node @ (Type::Node(_) | Type::Member(..)))
            | (node @ (Type::Node(_) | Type::Member(..)), Type::List(item, _) | Type::Option(item, _)) => {
                self.meet(item, node)
            }
            (Type::Record(fields), Type::Record(others)) => {
                let own = fields.iter().map(|(name, ty)| {
                    (name.clone(), right.field(name).map_or_else(|| ty.clone(), |other| self.meet(ty, other)))
                });
                Type::Record(
                    own.chain(others.iter().filter(|(name, _)| left.field(name).is_none()).cloned())
                        .collect(),
                )
            }
            (Type::Function(a, m), Type::Function(b, n)) => self
                .join(a, b)
                .map_or(Type::Never, |either| Type::Function(either.into(), self.meet(m, n).into())),
            _ => Type::Never,
        }
    }

    /// The union of `shapes`, with constants gathered and those within a built-in shape left out.
    pub(super) fn union(&mut self, shapes: &[Formula]) -> Formula {
        let mut bases: Vec<Formula> =
            shapes.iter().copied().filter(|&it| self.logic.as_base(it).is_some()).collect();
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
        if let Some(shapes) = shapes.filter(|shapes| !shapes.is_empty()) {
            return Type::Node(self.union(&shapes));
        }
        let Some(joined) = self.join_by_halves(values).or_else(|| self.join_or_report(values, what)) else {
            return Type::Error;
        };
        let mixes_graphs =
            values.iter().any(|value| value.ty.any(&mut |part| matches!(part, Type::Member(..))));
        values.iter().for_each(|value| self.rely_on_join(value, &joined, mixes_graphs));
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

    /// A sure option may have been taken as its content, and a node as a term of no particular graph.
    fn rely_on_join(&mut self, value: &Typed, joined: &Type, mixes_graphs: bool) {
        if mixes_graphs {
            self.demand(value, joined);
        } else if value.ty.any(&mut |part| matches!(part, Type::Option(_, Some(_)))) {
            let _ = self.subtype(&value.ty, joined, value.span);
        }
    }

    /// `ty` with each shape replaced by the least built-in one that contains it, so that inference ends.
    pub(super) fn widen(&mut self, ty: &Type) -> Type {
        ty.map(&mut |part| match part {
            &Type::Node(shape) => {
                let base =
                    Base::ALL.into_iter().find(|&base| self.prove(shape, self.logic.base(base)).is_some());
                Some(Type::Node(self.logic.base(base.unwrap_or(Base::Node))))
            }
            &Type::Member(graph, shape) => {
                let portable = self.portable(Some(graph), shape);
                Some(self.homeless(graph, portable))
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
