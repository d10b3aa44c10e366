//! Reading `sh:rule`. This comes after all the shapes, which conditions and expressions refer to.

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_rdf::TermId;

use super::expression::ExpressionReader;
use super::query::{QueryForm, WrittenQuery};
use super::{IllFormed, Reader, ShapesGraph, ill_formed};
use crate::prebind::Given;
use crate::{ConstructRule, NodeExpression, RuleBody, ShapeId, ShapeRule, TripleRule};

struct OrderedRule {
    shape_order: f64,
    own_order: f64,
    rule: ShapeRule,
}

impl Reader<'_> {
    /// The active rules, by the `sh:order` of their shapes, then by their own, and then as they are written.
    pub(super) fn rules(&mut self) -> Vec<ShapeRule> {
        let graph = self.graph;
        let mut rules = Vec::new();
        for triple @ [holder, _, node] in graph.triples_with("rule") {
            let shape = self.order.id(holder).expect("whatever has a rule is a shape");
            if self.shapes[shape.0].is_deactivated || self.flag(node, "deactivated") {
                continue;
            }
            let span = graph.span_of_triple(triple);
            let mut body = self.rule_body(holder, node, span).map_err(|error| error.cause);
            let conditions = self.conditions(node).unwrap_or_else(|| {
                body = Err("its sh:condition is no shape".into());
                Vec::new()
            });
            rules.push(OrderedRule {
                shape_order: order_of(graph, holder),
                own_order: order_of(graph, node),
                rule: ShapeRule { shape, span, conditions, body, triple },
            });
        }
        rules.sort_by(|a, b| {
            a.shape_order
                .total_cmp(&b.shape_order)
                .then(a.own_order.total_cmp(&b.own_order))
                .then(a.rule.span.cmp(&b.rule.span))
        });
        rules.into_iter().map(|ordered| ordered.rule).collect()
    }

    /// The shapes of `sh:condition`, which some authors put in a list. `None` if one of them is no shape.
    fn conditions(&self, rule: TermId) -> Option<Vec<ShapeId>> {
        let mut conditions = Vec::new();
        for &value in self.graph.values(rule, "condition") {
            for member in self.graph.list(value).unwrap_or_else(|_| vec![value]) {
                conditions.push(self.order.id(member)?);
            }
        }
        Some(conditions)
    }

    fn rule_body(&mut self, shape: TermId, rule: TermId, span: Span) -> Result<RuleBody, IllFormed> {
        let graph = self.graph;
        let has_query = !graph.values(rule, "construct").is_empty();
        let has_triple =
            ["subject", "predicate", "object"].iter().any(|name| !graph.values(rule, name).is_empty());
        if has_query == has_triple {
            return Err(ill_formed(
                "a rule has either sh:construct, or sh:subject, sh:predicate and sh:object",
                "write an sh:SPARQLRule or an sh:TripleRule",
            ));
        }
        if has_triple {
            return Ok(RuleBody::Triple(Arc::new(self.triple_rule(shape, rule, span)?)));
        }
        let written = WrittenQuery::of(rule, QueryForm::Construct, graph, &self.declarations.prefixes)?;
        let query = self.free_query(&written, shape, span, Given::This, Vec::new())?;
        let reads_shapes = written.mentions("shapesGraph") || written.mentions("currentShape");
        Ok(RuleBody::Construct(Arc::new(ConstructRule { written: written.query, query, reads_shapes })))
    }

    fn triple_rule(&mut self, shape: TermId, rule: TermId, span: Span) -> Result<TripleRule, IllFormed> {
        let mut expressions = ExpressionReader::new(self, shape, span);
        let subject = expressions.required(rule, "subject")?;
        let predicate = expressions.required(rule, "predicate")?;
        let object = expressions.required(rule, "object")?;
        if matches!(subject, NodeExpression::Constant(term) if !self.logic.term(term).is_named_node()) {
            return Err(ill_formed("its sh:subject is no IRI", "write the IRI without quotes"));
        }
        if matches!(predicate, NodeExpression::Constant(term) if !self.logic.term(term).is_named_node()) {
            return Err(ill_formed("its sh:predicate is no IRI", "write the IRI without quotes"));
        }
        Ok(TripleRule { subject, predicate, object })
    }
}

/// The `sh:order` of `node`, which is 0 unless it is given as a number.
pub(super) fn order_of(graph: &ShapesGraph, node: TermId) -> f64 {
    let text = graph.values(node, "order").first().and_then(|&order| graph.text(order));
    text.and_then(|text| text.parse().ok()).unwrap_or(0.0)
}
