//! Joins that are written as filters, such as `FILTER (?code = LCASE(?name))`.

use spargebra::algebra::Function;

use super::SlotKind;
use super::node::{AnalysedExpr, Node, NodeKind};
use super::planner::{Planner, Scope};
use super::slot_set::SlotSet;
use crate::sparql::expression::{Expr, Operand};

/// A filter `left = right`, by which an operand that binds the variables of `right` can be looked up.
#[derive(Clone)]
pub(super) struct Link {
    pub left: Expr,
    pub right: Expr,
    pub right_variables: SlotSet,
    /// The variables that must be bound before `left` has its final value.
    awaited: SlotSet,
}

impl Link {
    /// Whether `operand` can be looked up from rows that are `certain` to bind some slots, and `possible` others.
    ///
    /// A plain variable may be unbound in some rows, which the join then pairs with everything.
    pub fn applies(&self, operand: &Node, certain: &SlotSet, possible: &SlotSet) -> bool {
        let left_is_known = match self.left {
            Expr::Slot(_) => self.awaited.is_subset(possible),
            _ => self.awaited.is_subset(certain),
        };
        let right_is_bound = match self.right {
            Expr::Slot(_) => self.right_variables.is_subset(&operand.visible),
            _ => self.right_variables.is_subset(&operand.certain),
        };
        left_is_known
            && right_is_bound
            && !self.right_variables.intersects(possible)
            && !self.applies_within(operand)
    }

    /// Whether the first part of `operand` binds the variables. It is then better to look up only that part.
    fn applies_within(&self, operand: &Node) -> bool {
        match &operand.kind {
            NodeKind::LeftJoin { left: first, .. }
            | NodeKind::Minus { left: first, .. }
            | NodeKind::Filter { inner: first, .. }
            | NodeKind::Extend { inner: first, .. }
            | NodeKind::Graph { inner: first, .. } => self.right_variables.is_subset(&first.certain),
            _ => false,
        }
    }
}

impl Planner {
    /// The links that `condition` gives as a filter on `pattern`: none, or one for each direction.
    pub fn links(&self, condition: &AnalysedExpr, pattern: &Node, scope: &Scope) -> Vec<Link> {
        let mut links = Vec::new();
        let (Expr::Equal(pair) | Expr::SameTerm(pair)) = &condition.expr else { return links };
        if condition.is_volatile || condition.has_exists {
            return links;
        }
        let [first, second] = pair
            .each_ref()
            .map(|side| self.lowering.analyse(definition(side, pattern, scope).unwrap_or(side).clone()));
        for (left, right) in [(&first, &second), (&second, &first)] {
            if right.reads.variables.is_empty() || right.reads.has_parameters {
                continue;
            }
            // A table does not pay for one constant, but the index can look up an IRI or a string.
            let is_constant = left.reads.variables.is_empty() && !left.reads.has_parameters;
            if is_constant && !(self.equals_only_itself(&left.expr) && matches!(right.expr, Expr::Slot(_))) {
                continue;
            }
            links.push(Link {
                left: left.expr.clone(),
                right: right.expr.clone(),
                right_variables: right.reads.variables.clone(),
                awaited: left.reads.variables.intersection(&pattern.visible),
            });
        }
        links
    }

    fn equals_only_itself(&self, expr: &Expr) -> bool {
        let Expr::Slot(slot) = expr else { return false };
        match &self.lowering.slots[*slot] {
            SlotKind::Constant(term) => Operand::Borrowed(term.as_ref()).equals_only_itself(),
            _ => false,
        }
    }
}

/// If `side` is a variable that a `BIND` at the end of `pattern` gives its value, the expression of that `BIND`.
fn definition<'a>(side: &Expr, mut pattern: &'a Node, scope: &Scope) -> Option<&'a Expr> {
    let Expr::Slot(slot) = *side else { return None };
    if scope.bound().contains(slot) {
        return None;
    }
    while let NodeKind::Extend { inner, variable, value } = &pattern.kind {
        if *variable != slot {
            pattern = inner;
            continue;
        }
        let mut is_usable =
            !value.is_volatile && !value.has_exists && value.reads.variables.is_subset(&inner.certain);
        // When a store binds an ill-formed literal, it may rewrite it into one that has a value.
        value
            .expr
            .walk(&mut |part| is_usable &= !matches!(part, Expr::Call { function: Function::StrDt, .. }));
        return if is_usable { Some(&value.expr) } else { None };
    }
    None
}
