//! Graph patterns and paths as text.
//!
//! Each element of a group applies to all that precedes it, so the left operand of an operator is printed
//! without braces. The exception is a filter, which would apply to what follows it too.

use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression as Path};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern};

use super::Printer;

/// The operators of paths, from the one that binds least tightly.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum PathPrecedence {
    Alternative,
    Sequence,
    Inverse,
    Repetition,
    Primary,
}

fn is_subquery(pattern: &GraphPattern) -> bool {
    use GraphPattern::*;
    matches!(
        pattern,
        Slice { .. } | Distinct { .. } | Reduced { .. } | Project { .. } | OrderBy { .. } | Group { .. }
    )
}

/// Whether `pattern` has only triples and paths. Braces around those would cut off their blank nodes.
fn is_triples_block(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Bgp { .. } | GraphPattern::Path { .. } => true,
        GraphPattern::Join { left, right } => is_triples_block(right) && is_triples_block(left),
        _ => false,
    }
}

impl<'a> Printer<'a> {
    /// Prints `pattern` in braces.
    pub(super) fn group(&mut self, pattern: &'a GraphPattern) {
        self.write("{");
        match pattern {
            GraphPattern::Filter { expr, inner } => {
                self.elements(inner);
                self.filter(expr);
            }
            GraphPattern::Group { inner, variables, aggregates } => {
                self.write(" ");
                self.select_groups(inner, variables, aggregates);
            }
            _ if is_subquery(pattern) => {
                self.write(" ");
                self.select(pattern, None);
            }
            _ => self.elements(pattern),
        }
        self.write(" }");
    }

    /// Prints `keyword`, and then `pattern` in braces.
    fn keyword_and_group(&mut self, keyword: impl std::fmt::Display, pattern: &'a GraphPattern) {
        self.write(format_args!(" {keyword} "));
        self.group(pattern);
    }

    fn nested_group(&mut self, pattern: &'a GraphPattern) {
        self.write(" ");
        self.group(pattern);
    }

    /// Prints one FILTER for each conjunct of `condition`.
    fn filter(&mut self, condition: &'a Expression) {
        let mut last = condition;
        if let Expression::And(earlier, conjunct) = condition {
            self.filter(earlier);
            last = conjunct;
        }
        self.write(" FILTER ");
        self.bracketed(last);
    }

    /// Prints `pattern` as the first elements of a group, each after a space.
    pub(super) fn elements(&mut self, pattern: &'a GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => self.triples(patterns),
            GraphPattern::Path { subject, path, object } => {
                self.write(" ");
                self.term(subject);
                self.write(" ");
                self.path(path, PathPrecedence::Alternative);
                self.write(" ");
                self.term(object);
                self.write(" .");
            }
            GraphPattern::Join { left, right } => {
                self.elements(left);
                self.joined(right);
            }
            GraphPattern::LeftJoin { left, right, expression } => {
                self.elements(left);
                self.write(" OPTIONAL {");
                self.elements(right);
                if let Some(condition) = expression {
                    self.filter(condition);
                }
                self.write(" }");
            }
            GraphPattern::Minus { left, right } => {
                self.elements(left);
                self.keyword_and_group("MINUS", right);
            }
            GraphPattern::Lateral { left, right } => {
                self.elements(left);
                self.keyword_and_group("LATERAL", right);
            }
            GraphPattern::Extend { inner, variable, expression } => {
                self.elements(inner);
                self.write(" BIND (");
                self.expression(expression);
                self.write(format_args!(" AS {variable})"));
            }
            GraphPattern::Union { left, right } => {
                if matches!(**left, GraphPattern::Union { .. }) {
                    self.elements(left);
                } else {
                    self.nested_group(left);
                }
                self.keyword_and_group("UNION", right);
            }
            GraphPattern::Graph { name, inner } => {
                self.keyword_and_group(format_args!("GRAPH {name}"), inner)
            }
            GraphPattern::Service { name, inner, silent } => {
                let keyword = if *silent { "SERVICE SILENT" } else { "SERVICE" };
                self.keyword_and_group(format_args!("{keyword} {name}"), inner);
            }
            GraphPattern::Values { variables, bindings } => self.values(variables, bindings),
            GraphPattern::Filter { .. }
            | GraphPattern::Slice { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Project { .. }
            | GraphPattern::OrderBy { .. }
            | GraphPattern::Group { .. } => self.nested_group(pattern),
        }
    }

    /// Prints `pattern` so that it is joined with the elements before it.
    fn joined(&mut self, pattern: &'a GraphPattern) {
        use GraphPattern::{Graph, Service, Union, Values};
        let is_one_element = matches!(pattern, Union { .. } | Graph { .. } | Service { .. } | Values { .. });
        if is_one_element || is_triples_block(pattern) {
            self.elements(pattern);
        } else {
            self.nested_group(pattern);
        }
    }

    pub(super) fn triples(&mut self, triples: &[TriplePattern]) {
        for TriplePattern { subject, predicate, object } in triples {
            self.write(format_args!(" {subject} {predicate} "));
            self.term(object);
            self.write(" .");
        }
    }

    fn term(&mut self, term: &TermPattern) {
        match term {
            TermPattern::Literal(literal) => self.literal(literal),
            _ => self.write(term),
        }
    }

    fn values(&mut self, variables: &'a [Variable], rows: &'a [Vec<Option<GroundTerm>>]) {
        self.write(" VALUES (");
        self.separated(variables, " ", |printer, variable| printer.write(variable));
        self.write(") {");
        for row in rows {
            self.write(" (");
            self.separated(row, " ", |printer, cell| match cell {
                Some(GroundTerm::Literal(literal)) => printer.literal(literal),
                Some(term) => printer.write(term),
                None => printer.write("UNDEF"),
            });
            self.write(")");
        }
        self.write(" }");
    }

    /// Prints `path`, in brackets if its operator binds less tightly than `required`.
    fn path(&mut self, path: &'a Path, required: PathPrecedence) {
        use PathPrecedence::*;
        let own = match path {
            Path::Alternative(..) => Alternative,
            Path::Sequence(..) => Sequence,
            Path::Reverse(_) => Inverse,
            Path::ZeroOrMore(_) | Path::OneOrMore(_) | Path::ZeroOrOne(_) => Repetition,
            Path::NamedNode(_) | Path::NegatedPropertySet(_) => Primary,
        };
        if own < required {
            self.write("(");
        }
        match path {
            Path::NamedNode(predicate) => self.write(predicate),
            Path::NegatedPropertySet(excluded) => {
                self.write("!(");
                self.separated(excluded, "|", |printer, predicate| printer.write(predicate));
                self.write(")");
            }
            Path::Alternative(first, second) => {
                self.path(first, Alternative);
                self.write("|");
                self.path(second, Sequence);
            }
            Path::Sequence(first, second) => {
                self.path(first, Sequence);
                self.write("/");
                self.path(second, Inverse);
            }
            Path::Reverse(inner) => {
                self.write("^");
                self.path(inner, Repetition);
            }
            Path::ZeroOrMore(inner) => self.repetition(inner, "*"),
            Path::OneOrMore(inner) => self.repetition(inner, "+"),
            Path::ZeroOrOne(inner) => self.repetition(inner, "?"),
        }
        if own < required {
            self.write(")");
        }
    }

    fn repetition(&mut self, repeated: &'a Path, operator: &str) {
        self.path(repeated, PathPrecedence::Primary);
        self.write(operator);
    }
}
