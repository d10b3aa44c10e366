//! The arguments of a query: what stands in each `${…}`, and what the query may assume of it.

use lsh_diagnostic::{Code, Diagnostic};
use lsh_query::{Parameter, Place};
use lsh_shacl::Formula;
use lsh_syntax::ast::{Expr, ExprKind, Item};

use super::{Checker, Typed};
use crate::core::Core;
use crate::{GraphScope, Size, Type};

pub(super) struct QueryArgument {
    pub core: Core,
    /// What holds, in the graph that is queried, of each term that the argument gives.
    pub shape: Formula,
    /// Whether a row of VALUES may get no term from it.
    pub may_be_undefined: bool,
}

impl Checker<'_> {
    /// Checks the argument for `parameter` of a query on `scope`. It gives `None` after an error.
    pub(super) fn query_argument(
        &mut self,
        parameter: &Parameter,
        scope: GraphScope,
    ) -> Option<QueryArgument> {
        let any_nodes = Type::list(Type::Node(Formula::TRUE), Size::Any);
        let hint = if parameter.place == Place::Items { Some(&any_nodes) } else { None };
        let value = self.interpolated(parameter, hint);
        let mut may_be_undefined = false;
        let term = match (&parameter.place, &value.ty) {
            (Place::Term, Type::List(_, Size::NonEmpty | Size::Any)) => {
                self.report(misplaced_list(parameter));
                return None;
            }
            (Place::Items, Type::List(item, _)) if matches!(**item, Type::Record(_)) => {
                self.report(misplaced_list(parameter));
                return None;
            }
            (Place::Column(_), Type::List(item, _)) if item.as_node().is_some() => {
                self.report(misplaced_list(parameter));
                return None;
            }
            (Place::Items, Type::List(item, _)) => Type::clone(item),
            (Place::Items, Type::Option(_, None)) => {
                self.require(&value, &any_nodes);
                return None;
            }
            (Place::Term, Type::Option(content, None)) if content.as_node().is_some() => {
                self.node(&value);
                let error = self.output.diagnostics.last_mut().expect("an option is no node");
                error.helps.push(
                    "or pass a list of records, in which `none` leaves a variable unbound: `VALUES (?a ?b) { ${rows} }`".into(),
                );
                return None;
            }
            (Place::Term | Place::Items, _) => value.ty.clone(),
            (Place::Column(name), _) => match self.column(&value, name)? {
                Type::Option(content, _) => {
                    may_be_undefined = true;
                    Type::clone(&content)
                }
                field => field,
            },
        };
        let shape = self.shape_in_query(&Typed::placeholder(term, value.span), scope)?;
        Some(QueryArgument { core: value.core, shape, may_be_undefined })
    }

    /// Checks the expression between the braces of `parameter`.
    pub(super) fn interpolated(&mut self, parameter: &Parameter, hint: Option<&Type>) -> Typed {
        let Parameter { name, span, .. } = parameter;
        if !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_') {
            return self.expr(&Expr::leaf(ExprKind::Variable(name.clone()), *span), hint);
        }
        // The padding makes the parser give each part its place in the file.
        let text = " ".repeat(span.start + "${".len()) + name;
        let mut errors = Vec::new();
        let module = lsh_syntax::parse(span.file, &text, &mut errors);
        if let [Item::Expr(chain)] = &module.items[..]
            && errors.is_empty()
            && is_chain(chain)
        {
            return self.expr(chain, hint);
        }
        let error = Diagnostic::new(Code::QuerySyntax, "a parameter is a name or a chain of fields")
            .at(*span, "this is neither")
            .help(
                "give the value a name before the query, as in `let next = n + 1 in query { … ${next} … }`",
            );
        self.fail(error, *span)
    }

    /// The type of the field `name` of the records in `rows`.
    fn column(&mut self, rows: &Typed, name: &str) -> Option<Type> {
        let cell = Type::option(Type::Node(Formula::TRUE));
        if !self.require(rows, &Type::list(Type::Record([(name.into(), cell)].into()), Size::Any)) {
            return None;
        }
        let row = if let Type::List(row, _) = &rows.ty { row } else { &rows.ty };
        // A row without the field is of a vacuous type, and so is its cell.
        Some(row.field(name).unwrap_or(row).clone())
    }

    /// What a query on `scope` may assume of `term`. Two graphs of one type are still two graphs.
    fn shape_in_query(&mut self, term: &Typed, scope: GraphScope) -> Option<Formula> {
        let (own, shape) = self.node(term)?;
        if own.is_none() && scope.is_none() {
            return Some(shape);
        }
        let independent = self.graph_independent_shape(own, shape);
        self.within(own, |checker| checker.entails(shape, independent, term.span));
        Some(independent)
    }
}

fn is_chain(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Variable(_) => true,
        ExprKind::Project(projection) => is_chain(&projection.owner),
        _ => false,
    }
}

fn misplaced_list(Parameter { name, span, .. }: &Parameter) -> Diagnostic {
    let name = name.trim();
    Diagnostic::new(Code::Mismatch, "this list cannot stand here")
        .at(*span, "this place takes no such list")
        .help(format!("a list of nodes gives the values of one variable: `VALUES ?x {{ ${{{name}}} }}`"))
        .help(format!(
            "a list of records gives the variables that are named as its fields: `VALUES (?a ?b) {{ ${{{name}}} }}`"
        ))
}
