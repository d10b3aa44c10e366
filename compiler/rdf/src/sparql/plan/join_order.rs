//! Orders the operands of a join.
//!
//! The next operand is always the one that multiplies the rows least. Since the first choice matters most, a small
//! join is tried from each of its operands, and the order with the fewest rows in all is kept.

use super::cost::{CANDIDATES, FILTER_SELECTIVITY};
use super::link::Link;
use super::node::{Node, NodeKind};
use super::planner::{Builder, PendingFilter, Planner};
use super::slot_set::SlotSet;
use super::{Equality, JoinKind};

/// A join with more operands than this is ordered in one attempt.
const MAX_OPERANDS_TRIED_FIRST: usize = 12;

/// A way to join with one operand.
#[derive(Clone, Copy)]
struct Choice {
    operand: usize,
    fanout: f64,
    /// Whether nothing ties it to the rows so far, so that the join is a product.
    is_product: bool,
    /// The equality by which its solutions are looked up, as an index among the [`Link`]s.
    link: Option<usize>,
}

impl Choice {
    fn is_better_than(&self, other: &Choice) -> bool {
        let multiplies = |choice: &Choice| choice.is_product && choice.fanout > 1.0;
        (multiplies(self), self.fanout) < (multiplies(other), other.fanout)
    }
}

/// What is bound after some of the operands.
#[derive(Clone)]
struct Bindings {
    certain: SlotSet,
    possible: SlotSet,
}

impl Bindings {
    fn add(&mut self, operand: &Node) {
        self.certain.insert_all(&operand.certain);
        self.possible.insert_all(&operand.visible);
    }
}

impl Planner {
    pub fn add_operands(&mut self, operands: Vec<Node>, builder: &mut Builder) {
        let links: Vec<Link> =
            builder.filters.iter().flat_map(|filter| &filter.links).take(CANDIDATES).cloned().collect();
        let order = self.best_order(&operands, &links, builder);
        let mut waiting: Vec<Option<Node>> = operands.into_iter().map(Some).collect();
        for choice in order {
            // It may have been joined already, as a part of a product's factor.
            let Some(operand) = waiting[choice.operand].take() else { continue };
            if let Some(link) = choice.link.map(|index| &links[index])
                && link.applies(&operand, &builder.scope.certain, &builder.scope.bound())
            {
                builder.bind_graph(builder.scope.graph);
                let effect = self.effect(&operand, &builder.scope, choice.fanout);
                let equality = Equality { left: link.left.clone(), right: link.right.clone() };
                self.add_hash_join(operand, JoinKind::ByValue(equality), &SlotSet::default(), builder);
                self.record(effect, builder);
            } else if choice.is_product && !builder.scope.is_start {
                self.add_factor(operand, &mut waiting, &links, builder);
            } else {
                self.add_operand(operand, builder);
            }
        }
    }

    /// Evaluates `first` once and not for each row, together with the operands and filters that only concern it.
    fn add_factor(
        &mut self,
        first: Node,
        waiting: &mut [Option<Node>],
        links: &[Link],
        builder: &mut Builder,
    ) {
        let bound = builder.scope.bound();
        // An equality inside may tie it to the rows, and the operand will find that out for itself.
        let may_be_linked = links.iter().any(|link| link.right_variables.intersects(&first.visible));
        if may_be_linked && !matches!(first.kind, NodeKind::Triple { .. }) {
            return self.add_operand(first, builder);
        }
        let mut variables = first.visible.clone();
        let mut operands = vec![first];
        for slot in waiting {
            let belongs = |operand: &mut Node| {
                operand.visible.intersects(&variables) && !operand.reads.variables.intersects(&bound)
            };
            if let Some(operand) = slot.take_if(belongs) {
                variables.insert_all(&operand.visible);
                operands.push(operand);
            }
        }
        let mut factor = Node::join(operands);
        let is_own = |filter: &mut PendingFilter| {
            let condition = &filter.condition;
            !condition.is_volatile
                && !condition.reads.has_parameters
                && filter.graph == builder.scope.graph
                && condition.reads.variables.is_subset(&factor.certain)
        };
        let conditions: Vec<_> =
            builder.filters.extract_if(.., is_own).map(|filter| filter.condition).collect();
        if !conditions.is_empty() {
            factor = factor.filtered(conditions);
        }
        match factor.kind {
            NodeKind::Triple { .. } | NodeKind::Values(_) => self.add_operand(factor, builder),
            _ => self.add_subquery(factor, builder),
        }
    }

    fn best_order(&self, operands: &[Node], links: &[Link], builder: &Builder) -> Vec<Choice> {
        if operands.len() == 1 || operands.len() > MAX_OPERANDS_TRIED_FIRST {
            return self.greedy_order(operands, None, links, builder);
        }
        let mut best = self.greedy_order(operands, None, links, builder);
        for first in 0..operands.len() {
            let order = self.greedy_order(operands, Some(first), links, builder);
            if total_rows(&order) < total_rows(&best) {
                best = order;
            }
        }
        best
    }

    fn greedy_order(
        &self,
        operands: &[Node],
        first: Option<usize>,
        links: &[Link],
        builder: &Builder,
    ) -> Vec<Choice> {
        let mut bindings =
            Bindings { certain: builder.scope.certain.clone(), possible: builder.scope.bound() };
        let mut remaining: Vec<usize> = (0..operands.len()).collect();
        let mut order: Vec<Choice> = Vec::new();
        while !remaining.is_empty() {
            let mut best: Option<Choice> = None;
            for &operand in remaining.iter().take(CANDIDATES) {
                if order.is_empty() && first.is_some_and(|first| first != operand) {
                    continue;
                }
                let choice = self.choice(operand, &operands[operand], &bindings, links, &builder.filters);
                if best.is_none_or(|best| choice.is_better_than(&best)) {
                    best = Some(choice);
                }
            }
            let best = best.expect("an operand remains");
            remaining.retain(|&operand| operand != best.operand);
            bindings.add(&operands[best.operand]);
            order.push(best);
        }
        order
    }

    fn choice(
        &self,
        operand: usize,
        node: &Node,
        bindings: &Bindings,
        links: &[Link],
        filters: &[PendingFilter],
    ) -> Choice {
        let mut choice = Choice {
            operand,
            fanout: self.estimator.fanout(node, &bindings.possible),
            is_product: !node.reads.has_parameters && !node.reads.variables.intersects(&bindings.possible),
            link: None,
        };
        for (index, link) in links.iter().enumerate() {
            if !link.applies(node, &bindings.certain, &bindings.possible) {
                continue;
            }
            let fanout = self.estimator.fanout(node, &link.right_variables);
            // Even a small product is looked up, in case the estimate is wrong.
            if choice.is_product || fanout < choice.fanout * FILTER_SELECTIVITY {
                choice = Choice { operand, fanout, is_product: false, link: Some(index) };
            }
        }
        let is_filtered = |filter: &PendingFilter| {
            filter.awaited.is_subset(&node.certain) && !filter.awaited.is_subset(&bindings.certain)
        };
        if choice.link.is_none() && filters.iter().take(CANDIDATES).any(is_filtered) {
            choice.fanout *= FILTER_SELECTIVITY;
        }
        choice
    }
}

fn total_rows(order: &[Choice]) -> f64 {
    let mut rows = 1.0;
    let mut total = 0.0;
    for choice in order {
        rows *= choice.fanout;
        total += rows;
    }
    total
}
