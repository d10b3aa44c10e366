//! Group graph patterns, and their translation to the algebra.

use oxrdf::Variable;
use rustc_hash::FxHashSet;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::GroundTerm;

use super::parser::Parser;
use super::triples::{Context, TripleOrPath, Triples};
use super::{QuerySyntaxError, Result};

const ELEMENT_KEYWORDS: [&str; 8] =
    ["OPTIONAL", "MINUS", "LATERAL", "GRAPH", "SERVICE", "FILTER", "BIND", "VALUES"];

/// A group, with its filters kept apart. They apply to the whole of it, and in an OPTIONAL to the join.
#[derive(Default)]
struct Group {
    pattern: GraphPattern,
    filter: Option<Expression>,
}

/// The join of two patterns. An empty pattern is left out, and two basic graph patterns become one.
pub fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    match (left, right) {
        (GraphPattern::Bgp { mut patterns }, GraphPattern::Bgp { patterns: more }) => {
            patterns.extend(more);
            GraphPattern::Bgp { patterns }
        }
        (GraphPattern::Bgp { patterns }, other) | (other, GraphPattern::Bgp { patterns })
            if patterns.is_empty() =>
        {
            other
        }
        (left, right) => GraphPattern::Join { left: left.into(), right: right.into() },
    }
}

/// `condition`, after the `earlier` conditions if there are any.
pub fn conjoin(earlier: Option<Expression>, condition: Expression) -> Expression {
    match earlier {
        Some(earlier) => Expression::And(earlier.into(), condition.into()),
        None => condition,
    }
}

pub fn variables_in_scope(pattern: &GraphPattern) -> FxHashSet<Variable> {
    let mut variables = FxHashSet::default();
    pattern.on_in_scope_variable(|variable| {
        variables.insert(variable.clone());
    });
    variables
}

pub fn is_in_scope(wanted: &Variable, pattern: &GraphPattern) -> bool {
    let mut found = false;
    pattern.on_in_scope_variable(|variable| found |= variable == wanted);
    found
}

/// Whether `pattern` gives `wanted` a value by BIND, VALUES or an aggregate, and lets that value out.
fn assigns(pattern: &GraphPattern, wanted: &Variable) -> bool {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } => false,
        Values { variables, .. } => variables.contains(wanted),
        Extend { inner, variable, .. } => variable == wanted || assigns(inner, wanted),
        Project { inner, variables } | Group { inner, variables, .. } => {
            variables.contains(wanted) && assigns(inner, wanted)
        }
        Join { left, right }
        | LeftJoin { left, right, .. }
        | Lateral { left, right }
        | Union { left, right }
        | Minus { left, right } => assigns(left, wanted) || assigns(right, wanted),
        Filter { inner, .. }
        | Graph { inner, .. }
        | Service { inner, .. }
        | OrderBy { inner, .. }
        | Distinct { inner }
        | Reduced { inner }
        | Slice { inner, .. } => assigns(inner, wanted),
    }
}

impl Parser<'_> {
    /// Reads a pattern in braces.
    pub fn group_pattern(&mut self) -> Result<GraphPattern> {
        let Group { pattern, filter } = self.group()?;
        Ok(match filter {
            Some(expr) => GraphPattern::Filter { expr, inner: pattern.into() },
            None => pattern,
        })
    }

    fn group(&mut self) -> Result<Group> {
        self.expect("{")?;
        self.blank_labels.start_block();
        let group = if self.at_keyword("SELECT") {
            Group { pattern: self.subquery()?, filter: None }
        } else {
            self.group_elements()?
        };
        self.expect("}")?;
        self.blank_labels.start_block();
        Ok(group)
    }

    fn group_elements(&mut self) -> Result<Group> {
        let mut group = Group::default();
        while !self.at("}") {
            if self.at_pattern_triples() {
                group.pattern = join(group.pattern, self.triples_block()?);
                continue;
            }
            if self.eat_keyword("FILTER")? {
                group.filter = Some(conjoin(group.filter, self.constraint()?));
            } else {
                group.pattern = self.apply_element(group.pattern)?;
            }
            self.eat(".")?;
        }
        Ok(group)
    }

    fn at_pattern_triples(&self) -> bool {
        self.at_triples() && !self.at_any_keyword(&ELEMENT_KEYWORDS)
    }

    fn triples_block(&mut self) -> Result<GraphPattern> {
        let mut triples = Triples::new(Context::Pattern);
        while self.at_pattern_triples() {
            self.triples_of_one_subject(&mut triples)?;
            if !self.eat(".")? && self.at_pattern_triples() {
                return Err(self.missing_separator());
            }
        }
        let mut block = GraphPattern::default();
        let mut patterns = Vec::new();
        for item in triples.items {
            match item {
                TripleOrPath::Triple(triple) => patterns.push(triple),
                TripleOrPath::Path { subject, path, object } => {
                    block = join(block, GraphPattern::Bgp { patterns: std::mem::take(&mut patterns) });
                    block = join(block, GraphPattern::Path { subject, path, object });
                }
            }
        }
        Ok(join(block, GraphPattern::Bgp { patterns }))
    }

    /// Reads an element of a group that is neither triples nor a filter, and applies it to what came `before`.
    fn apply_element(&mut self, before: GraphPattern) -> Result<GraphPattern> {
        if self.at("{") {
            let mut union = self.group_pattern()?;
            while self.eat_keyword("UNION")? {
                union = GraphPattern::Union { left: union.into(), right: self.group_pattern()?.into() };
            }
            return Ok(join(before, union));
        }
        if self.eat_keyword("OPTIONAL")? {
            let Group { pattern, filter } = self.group()?;
            return Ok(GraphPattern::LeftJoin {
                left: before.into(),
                right: pattern.into(),
                expression: filter,
            });
        }
        if self.eat_keyword("MINUS")? {
            return Ok(GraphPattern::Minus { left: before.into(), right: self.group_pattern()?.into() });
        }
        if self.eat_keyword("LATERAL")? {
            return self.lateral(before);
        }
        if self.eat_keyword("GRAPH")? {
            let name = self.variable_or_iri()?;
            return Ok(join(before, GraphPattern::Graph { name, inner: self.group_pattern()?.into() }));
        }
        if self.eat_keyword("SERVICE")? {
            let silent = self.eat_keyword("SILENT")?;
            let name = self.variable_or_iri()?;
            return Ok(join(
                before,
                GraphPattern::Service { name, inner: self.group_pattern()?.into(), silent },
            ));
        }
        if self.eat_keyword("BIND")? {
            return self.bind(before);
        }
        if self.eat_keyword("VALUES")? {
            return Ok(join(before, self.values()?));
        }
        Err(self.expected("a pattern or `}`"))
    }

    fn lateral(&mut self, left: GraphPattern) -> Result<GraphPattern> {
        let keyword = self.previous.range();
        let right = self.group_pattern()?;
        let visible = variables_in_scope(&left);
        if let Some(variable) = visible.iter().filter(|variable| assigns(&right, variable)).min() {
            let message = format!("this LATERAL assigns to {variable}, which is already in use before it");
            return Err(QuerySyntaxError::new(message, keyword));
        }
        Ok(GraphPattern::Lateral { left: left.into(), right: right.into() })
    }

    fn bind(&mut self, inner: GraphPattern) -> Result<GraphPattern> {
        let (expression, name) = self.named_expression()?;
        if is_in_scope(&name.variable, &inner) {
            let message =
                format!("{} is already in use in this group, so BIND cannot assign to it", name.variable);
            let error = QuerySyntaxError::new(message, name.range);
            return Err(error.with_help("choose a new name, or compare the two values in a FILTER"));
        }
        Ok(GraphPattern::Extend { inner: inner.into(), variable: name.variable, expression })
    }

    /// Reads what follows the keyword VALUES.
    pub fn values(&mut self) -> Result<GraphPattern> {
        self.uncounted(|parser| {
            let has_brackets = !parser.at_variable();
            let variables = if has_brackets { parser.values_header()? } else { vec![parser.variable()?] };
            if !parser.eat("{")? {
                return Err(parser.expected_with_help(
                    "`{`",
                    "several variables need brackets: `VALUES (?x ?y) { (1 2) }`",
                ));
            }
            let mut bindings = Vec::new();
            while !parser.eat("}")? {
                bindings.push(if has_brackets {
                    parser.values_row(variables.len())?
                } else {
                    vec![parser.values_cell()?]
                });
            }
            Ok(GraphPattern::Values { variables, bindings })
        })
    }

    fn values_header(&mut self) -> Result<Vec<Variable>> {
        if !self.eat("(")? {
            return Err(self.expected("a variable or `(`"));
        }
        let mut variables = Vec::new();
        let mut seen = FxHashSet::default();
        while !self.eat(")")? {
            if !seen.insert(self.token.text.trim_start_matches(['?', '$'])) {
                return Err(self.error("VALUES names this variable twice"));
            }
            variables.push(self.variable()?);
        }
        Ok(variables)
    }

    fn values_row(&mut self, width: usize) -> Result<Vec<Option<GroundTerm>>> {
        let start = self.token.start;
        if !self.eat("(")? {
            return Err(self.expected_with_help(
                "`(` or `}`",
                "where the variables have brackets, each row has them too",
            ));
        }
        let mut row = Vec::with_capacity(width);
        while !self.eat(")")? {
            row.push(self.values_cell()?);
        }
        if row.len() != width {
            let message =
                format!("each row needs as many values as there are variables: {width}, not {}", row.len());
            let error = QuerySyntaxError::new(message, self.range_from(start));
            return Err(error.with_help("write UNDEF for a value that is missing"));
        }
        Ok(row)
    }

    fn values_cell(&mut self) -> Result<Option<GroundTerm>> {
        if self.eat_keyword("UNDEF")? {
            return Ok(None);
        }
        if self.at_literal() {
            return Ok(Some(self.literal()?.into()));
        }
        if self.at_iri() {
            return Ok(Some(self.iri()?.into()));
        }
        if self.at("<<(") {
            return Ok(Some(self.constant_triple_term()?));
        }
        if self.at(",") {
            return Err(self.error("the values of VALUES are separated by spaces, not by commas"));
        }
        Err(self.expected("an IRI, a literal or UNDEF"))
    }
}
