//! Translates a logical table into a conjunctive query, which is a join of base tables on equal columns.
//!
//! Each table in a `FROM` adds a row of variables to the query's body, and each equality merges two variables or
//! gives one a constant. Any other SQL is unsupported.

use sqlparser::ast::{
    BinaryOperator, Distinct, Expr, GroupByExpr, Ident, JoinConstraint, JoinOperator, ObjectName, Query,
    Select, SelectItem, SelectItemQualifiedWildcardKind, SetExpr, Statement, TableFactor, TableWithJoins,
    Value,
};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;

use super::instance::{Instance, Variable};
use crate::database::{Attribute, Database, Identifier, NaturalType, Table};
use crate::mapping::TableSource;
use crate::plan::ScannedTable;

/// A description of what keeps a query from being conjunctive.
pub type UnsupportedSql = String;

type Result<T> = std::result::Result<T, UnsupportedSql>;

/// The base tables that have been looked up so far.
pub struct Catalogue<'a> {
    pub database: &'a mut dyn Database,
    pub tables: Vec<Table>,
}

impl Catalogue<'_> {
    /// The position of the table `name`, which is added if it is new.
    pub fn look_up(&mut self, name: &[Identifier]) -> Result<usize> {
        let Some(table) = self.database.table(name)? else {
            return Err(format!("{} is not a base table", Identifier::qualified_sql(name)));
        };
        if let Some(position) = self.tables.iter().position(|known| known.name == table.name) {
            return Ok(position);
        }
        self.tables.push(table);
        Ok(self.tables.len() - 1)
    }
}

/// A column of a query.
#[derive(Clone)]
pub struct Column {
    pub variable: Variable,
    /// The column of the base table that it comes from, under the name that the query gives it.
    pub attribute: Attribute,
}

/// A table or a subquery in a `FROM`.
#[derive(Clone)]
struct Relation {
    /// The name is empty for a subquery without an alias.
    name: String,
    columns: Vec<Column>,
}

/// The names that an expression can refer to.
#[derive(Clone, Default)]
struct Scope {
    /// The columns that `*` selects.
    columns: Vec<Column>,
    relations: Vec<Relation>,
}

impl Scope {
    fn columns_of(&self, relation: &str) -> Result<&[Column]> {
        let mut matching = self.relations.iter().filter(|known| known.name.eq_ignore_ascii_case(relation));
        match (matching.next(), matching.next()) {
            (Some(only), None) => Ok(&only.columns),
            _ => Err(format!("it is unclear which table `{relation}` is")),
        }
    }
}

pub struct Translator<'a, 'd> {
    catalogue: &'a mut Catalogue<'d>,
    body: Instance,
    /// Whether two different constants have been equated.
    is_contradictory: bool,
}

fn identifier(name: &Ident) -> Identifier {
    Identifier { name: name.value.clone(), is_delimited: name.quote_style.is_some() }
}

fn identifiers(name: &ObjectName) -> Vec<Identifier> {
    name.0.iter().filter_map(|part| part.as_ident()).map(identifier).collect()
}

/// The last part of `name`, as in `table` for `schema.table`.
fn unqualified(name: &ObjectName) -> String {
    identifiers(name).pop().map(|last| last.name).unwrap_or_default()
}

/// The first clause of a query that a conjunctive query cannot have.
fn unsupported_clause(query: &Query, select: &Select) -> Option<&'static str> {
    let has_no_group_by = matches!(&select.group_by, GroupByExpr::Expressions(keys, _) if keys.is_empty());
    if query.with.is_some() {
        Some("WITH")
    } else if query.limit_clause.is_some() || query.fetch.is_some() {
        Some("a limit")
    } else if !has_no_group_by || select.having.is_some() {
        Some("grouping")
    } else if let Some(Distinct::On(_)) = select.distinct {
        Some("DISTINCT ON")
    } else {
        None
    }
}

/// The one lexical form that a value of `attribute` has if it equals `value`.
fn lexical_form(value: &Value, attribute: &Attribute) -> Option<String> {
    if !attribute.is_exact {
        return None;
    }
    match (value, attribute.natural_type?) {
        (Value::SingleQuotedString(text), NaturalType::String) => Some(text.clone()),
        (Value::Number(digits, _), NaturalType::Integer) => Some(digits.parse::<i64>().ok()?.to_string()),
        (Value::Boolean(value), NaturalType::Boolean) => Some(value.to_string()),
        _ => None,
    }
}

impl<'a, 'd> Translator<'a, 'd> {
    pub fn new(catalogue: &'a mut Catalogue<'d>) -> Self {
        Self { catalogue, body: Instance::default(), is_contradictory: false }
    }

    /// Gives `None` if the conditions contradict each other.
    pub fn into_body(self) -> Option<Instance> {
        if self.is_contradictory { None } else { Some(self.body) }
    }

    /// Adds the rows of `table` to the body. Returns its columns, in the order in which the database gives them.
    pub fn scanned_table(&mut self, table: &ScannedTable) -> Result<Vec<Column>> {
        let translated = match &table.logical.source {
            TableSource::Table(name) => self.base_table(name)?,
            TableSource::Query(text) => self.query_text(text)?,
        };
        let mut columns = Vec::new();
        for name in &table.columns {
            let exact = self.position(&Identifier::delimited(name), &translated);
            let position = exact.or_else(|_| self.position(&Identifier::regular(name), &translated))?;
            columns.push(translated[position].clone());
        }
        Ok(columns)
    }

    fn base_table(&mut self, name: &[Identifier]) -> Result<Vec<Column>> {
        let table = self.catalogue.look_up(name)?;
        let variables = self.body.add_atom(table, &self.catalogue.tables);
        let attributes = self.catalogue.tables[table].attributes.iter().cloned();
        Ok(variables
            .into_iter()
            .zip(attributes)
            .map(|(variable, attribute)| Column { variable, attribute })
            .collect())
    }

    fn query_text(&mut self, text: &str) -> Result<Vec<Column>> {
        let statements =
            Parser::parse_sql(&PostgreSqlDialect {}, text).map_err(|_| "lsh cannot parse this SQL")?;
        match &statements[..] {
            [Statement::Query(query)] => self.query(query),
            _ => Err("this is not a SELECT".into()),
        }
    }

    fn query(&mut self, query: &Query) -> Result<Vec<Column>> {
        let SetExpr::Select(select) = &*query.body else { return Err("it is not a single SELECT".into()) };
        if let Some(clause) = unsupported_clause(query, select) {
            return Err(format!("it uses {clause}"));
        }
        let mut scope = Scope::default();
        for from in &select.from {
            self.joins(from, &mut scope)?;
        }
        if let Some(condition) = &select.selection {
            self.condition(condition, &scope)?;
        }
        let mut columns = Vec::new();
        for item in &select.projection {
            match item {
                SelectItem::Wildcard(_) => columns.extend_from_slice(&scope.columns),
                SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), _) => {
                    columns.extend_from_slice(scope.columns_of(&unqualified(name))?);
                }
                SelectItem::UnnamedExpr(expr) => columns.push(self.column(expr, &scope)?),
                SelectItem::ExprWithAlias { expr, alias } => {
                    let mut column = self.column(expr, &scope)?;
                    column.attribute.name = alias.value.clone();
                    columns.push(column);
                }
                other => return Err(format!("it selects `{other}`")),
            }
        }
        Ok(columns)
    }

    /// Adds the relation `factor` to the body and to the relations in scope, and returns its columns.
    fn relation(&mut self, factor: &TableFactor, scope: &mut Scope) -> Result<Vec<Column>> {
        let (mut relation, alias) = match factor {
            TableFactor::Table { name, alias, args: None, sample: None, .. } => {
                (Relation { name: unqualified(name), columns: self.base_table(&identifiers(name))? }, alias)
            }
            TableFactor::Derived { lateral: false, subquery, alias, .. } => {
                (Relation { name: String::new(), columns: self.query(subquery)? }, alias)
            }
            other => return Err(format!("it reads `{other}`")),
        };
        if let Some(alias) = alias {
            if !alias.columns.is_empty() {
                return Err("it renames columns in FROM".into());
            }
            relation.name = alias.name.value.clone();
        }
        scope.relations.push(relation.clone());
        Ok(relation.columns)
    }

    fn joins(&mut self, from: &TableWithJoins, scope: &mut Scope) -> Result<()> {
        let mut left = self.relation(&from.relation, scope)?;
        for join in &from.joins {
            let (JoinOperator::Join(constraint)
            | JoinOperator::Inner(constraint)
            | JoinOperator::CrossJoin(constraint)) = &join.join_operator
            else {
                return Err("it uses an outer join".into());
            };
            let mut right = self.relation(&join.relation, scope)?;
            for name in self.shared_columns(constraint, &left, &right) {
                let from_right = right.remove(self.position(&name, &right)?);
                self.equate(&left[self.position(&name, &left)?], &from_right)?;
            }
            left.extend(right);
            if let JoinConstraint::On(condition) = constraint {
                let mut join_scope = scope.clone();
                join_scope.columns.extend_from_slice(&left);
                self.condition(condition, &join_scope)?;
            }
        }
        scope.columns.extend(left);
        Ok(())
    }

    /// The columns that a join with `USING` or `NATURAL` equates, and then gives only once.
    fn shared_columns(
        &self,
        constraint: &JoinConstraint,
        left: &[Column],
        right: &[Column],
    ) -> Vec<Identifier> {
        match constraint {
            JoinConstraint::Using(names) | JoinConstraint::UsingAlias(names, _) => {
                names.iter().flat_map(identifiers).collect()
            }
            JoinConstraint::Natural => {
                let names = left.iter().map(|column| Identifier::delimited(&column.attribute.name));
                names.filter(|name| self.position(name, right).is_ok()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The position of the column `name` among `columns`.
    fn position(&self, name: &Identifier, columns: &[Column]) -> Result<usize> {
        let names: Vec<&str> = columns.iter().map(|column| &*column.attribute.name).collect();
        if let Some(position) = self.catalogue.database.find_column(name, &names) {
            return Ok(position);
        }
        // An alias is recorded as it is spelt, while the database folds its case.
        let mut in_other_case =
            (0..names.len()).filter(|&position| names[position].eq_ignore_ascii_case(&name.name));
        match (in_other_case.next(), in_other_case.next()) {
            (Some(only), None) if !name.is_delimited => Ok(only),
            _ => Err(format!("`{}` is not a column of a table", name.name)),
        }
    }

    fn column(&self, expr: &Expr, scope: &Scope) -> Result<Column> {
        let (name, columns) = match expr {
            Expr::Nested(inner) => return self.column(inner, scope),
            Expr::Identifier(name) => (name, &scope.columns[..]),
            Expr::CompoundIdentifier(parts) if let [.., table, name] = &parts[..] => {
                (name, scope.columns_of(&table.value)?)
            }
            other => return Err(format!("it computes `{other}`")),
        };
        Ok(columns[self.position(&identifier(name), columns)?].clone())
    }

    fn condition(&mut self, condition: &Expr, scope: &Scope) -> Result<()> {
        match condition {
            Expr::Nested(inner) => self.condition(inner, scope)?,
            Expr::BinaryOp { left, op: BinaryOperator::And, right } => {
                self.condition(left, scope)?;
                self.condition(right, scope)?;
            }
            Expr::IsNotNull(inner) => {
                let column = self.column(inner, scope)?;
                self.body.facts_mut(column.variable).is_not_null = true;
            }
            Expr::BinaryOp { left, op: BinaryOperator::Eq, right } => match (&**left, &**right) {
                (Expr::Value(value), other) | (other, Expr::Value(value)) => {
                    let column = self.column(other, scope)?;
                    let Some(constant) = lexical_form(&value.value, &column.attribute) else {
                        return Err(format!("`{condition}` can hold of values that are written differently"));
                    };
                    self.is_contradictory |= self.body.assign(column.variable, constant).is_err();
                }
                _ => self.equate(&self.column(left, scope)?, &self.column(right, scope)?)?,
            },
            _ => return Err(format!("it tests `{condition}`")),
        }
        Ok(())
    }

    pub fn equate(&mut self, left: &Column, right: &Column) -> Result<()> {
        let are_exact = left.attribute.is_exact && right.attribute.is_exact;
        if !are_exact || left.attribute.natural_type != right.attribute.natural_type {
            return Err(format!(
                "the join of {} and {} can match values that are written differently",
                left.attribute.name, right.attribute.name
            ));
        }
        self.is_contradictory |= self.body.equate(left.variable, right.variable).is_err();
        Ok(())
    }
}
