//! A logical table as a conjunctive query: a join of base tables on equal columns.

use sqlparser::ast::{
    BinaryOperator, Distinct, Expr, GroupByExpr, Ident, JoinConstraint, JoinOperator, ObjectName, Query,
    SelectItem, SelectItemQualifiedWildcardKind, SetExpr, Statement, TableFactor, TableWithJoins, Value,
};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;

use super::instance::{Instance, Var};
use crate::database::{Attribute, Database, Identifier, Natural, Table};
use crate::mapping::Source;

/// What takes a query beyond joins.
type Beyond = String;

/// The tables met so far.
pub struct Catalogue<'a> {
    pub database: &'a mut dyn Database,
    pub tables: Vec<Table>,
}

impl Catalogue<'_> {
    pub fn find(&mut self, name: &[Identifier]) -> Result<usize, Beyond> {
        let table = self
            .database
            .table(name)?
            .ok_or_else(|| format!("{} is not a base table", Identifier::join(name)))?;
        Ok(self.tables.iter().position(|it| it.name == table.name).unwrap_or_else(|| {
            self.tables.push(table);
            self.tables.len() - 1
        }))
    }
}

#[derive(Clone)]
pub struct Column {
    pub var: Var,
    pub attribute: Attribute,
}

/// The columns in scope.
#[derive(Default)]
struct Scope {
    /// As `*` gives them.
    columns: Vec<Column>,
    by_table: Vec<(String, Vec<Column>)>,
}

pub struct Translator<'a, 'd> {
    pub catalogue: &'a mut Catalogue<'d>,
    pub body: Instance,
    /// False once two different constants have been equated.
    pub is_possible: bool,
}

fn identifier(name: &Ident) -> Identifier {
    Identifier { name: name.value.clone(), is_delimited: name.quote_style.is_some() }
}

fn identifiers(name: &ObjectName) -> Vec<Identifier> {
    name.0.iter().filter_map(|it| it.as_ident()).map(identifier).collect()
}

impl Translator<'_, '_> {
    /// Adds the rows of `source` to the body, and gives its columns.
    pub fn source(&mut self, source: &Source) -> Result<Vec<Column>, Beyond> {
        let text = match source {
            Source::Table(name) => return self.table(name),
            Source::Query(text) => text,
        };
        match &Parser::parse_sql(&PostgreSqlDialect {}, text).map_err(|_| "lsh cannot parse this SQL")?[..] {
            [Statement::Query(query)] => self.query(query),
            _ => Err("this is not a SELECT".into()),
        }
    }

    fn table(&mut self, name: &[Identifier]) -> Result<Vec<Column>, Beyond> {
        let table = self.catalogue.find(name)?;
        let values = self.body.add_row(table, &self.catalogue.tables);
        Ok(values
            .into_iter()
            .zip(self.catalogue.tables[table].attributes.clone())
            .map(|(var, attribute)| Column { var, attribute })
            .collect())
    }

    fn query(&mut self, query: &Query) -> Result<Vec<Column>, Beyond> {
        let SetExpr::Select(select) = &*query.body else { return Err("it is not a single SELECT".into()) };
        let is_grouped = !matches!(&select.group_by, GroupByExpr::Expressions(keys, _) if keys.is_empty())
            || select.having.is_some();
        let features = [
            (query.with.is_some(), "WITH"),
            (query.limit_clause.is_some() || query.fetch.is_some(), "a limit"),
            (is_grouped, "grouping"),
            (matches!(select.distinct, Some(Distinct::On(_))), "DISTINCT ON"),
        ];
        if let Some((_, feature)) = features.iter().find(|(is_used, _)| *is_used) {
            return Err(format!("it uses {feature}"));
        }
        let mut scope = Scope::default();
        select.from.iter().try_for_each(|from| self.joins(from, &mut scope))?;
        select.selection.iter().try_for_each(|condition| self.condition(condition, &scope))?;
        let mut columns = Vec::new();
        for item in &select.projection {
            match item {
                SelectItem::Wildcard(_) => columns.extend_from_slice(&scope.columns),
                SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), _) => {
                    columns.extend_from_slice(self.of_table(&identifiers(name), &scope)?)
                }
                SelectItem::UnnamedExpr(expr) => columns.push(self.column(expr, &scope)?),
                SelectItem::ExprWithAlias { expr, alias } => {
                    columns.push(self.column(expr, &scope)?);
                    columns.last_mut().into_iter().for_each(|it| it.attribute.name = alias.value.clone());
                }
                other => return Err(format!("it selects `{other}`")),
            }
        }
        Ok(columns)
    }

    fn factor(&mut self, factor: &TableFactor) -> Result<(String, Vec<Column>), Beyond> {
        let (name, alias, columns) = match factor {
            TableFactor::Table { name, alias, args: None, sample: None, .. } => {
                (identifiers(name).pop(), alias, self.table(&identifiers(name))?)
            }
            TableFactor::Derived { lateral: false, subquery, alias, .. } => {
                (None, alias, self.query(subquery)?)
            }
            other => return Err(format!("it reads `{other}`")),
        };
        if alias.as_ref().is_some_and(|it| !it.columns.is_empty()) {
            return Err("it renames columns in FROM".into());
        }
        Ok((
            alias.as_ref().map(|it| it.name.value.clone()).or(name.map(|it| it.name)).unwrap_or_default(),
            columns,
        ))
    }

    fn joins(&mut self, from: &TableWithJoins, scope: &mut Scope) -> Result<(), Beyond> {
        let (name, mut left) = self.factor(&from.relation)?;
        scope.by_table.push((name, left.clone()));
        for join in &from.joins {
            let (JoinOperator::Join(how) | JoinOperator::Inner(how) | JoinOperator::CrossJoin(how)) =
                &join.join_operator
            else {
                return Err("it uses an outer join".into());
            };
            let (name, mut right) = self.factor(&join.relation)?;
            scope.by_table.push((name, right.clone()));
            let shared: Vec<Identifier> = match how {
                JoinConstraint::Using(names) | JoinConstraint::UsingAlias(names, _) => {
                    names.iter().flat_map(identifiers).collect()
                }
                JoinConstraint::Natural => {
                    let names = left
                        .iter()
                        .map(|it| Identifier { name: it.attribute.name.clone(), is_delimited: true });
                    names.filter(|it| self.position(it, &right).is_ok()).collect()
                }
                _ => vec![],
            };
            for name in &shared {
                let other = right.remove(self.position(name, &right)?);
                self.equate(&left[self.position(name, &left)?], &other)?;
            }
            left.extend(right);
            if let JoinConstraint::On(condition) = how {
                self.condition(
                    condition,
                    &Scope {
                        columns: [&scope.columns[..], &left].concat(),
                        by_table: scope.by_table.clone(),
                    },
                )?;
            }
        }
        scope.columns.extend(left);
        Ok(())
    }

    /// A renamed column is known as it is spelt.
    pub fn position(&self, name: &Identifier, columns: &[Column]) -> Result<usize, Beyond> {
        let names: Vec<&str> = columns.iter().map(|it| &*it.attribute.name).collect();
        let mut alike = (0..names.len()).filter(|&at| names[at].eq_ignore_ascii_case(&name.name));
        let found = self
            .catalogue
            .database
            .find(name, &names)
            .or_else(|| alike.next().filter(|_| !name.is_delimited && alike.next().is_none()));
        found.ok_or_else(|| format!("`{}` is not a column of a table", name.name))
    }

    fn of_table<'s>(&self, name: &[Identifier], scope: &'s Scope) -> Result<&'s [Column], Beyond> {
        let name = name.last().map_or("", |it| &it.name);
        let mut alike = scope.by_table.iter().filter(|(it, _)| it.eq_ignore_ascii_case(name));
        alike
            .next()
            .filter(|_| alike.next().is_none())
            .map(|(_, columns)| &columns[..])
            .ok_or_else(|| format!("it is unclear which table `{name}` is"))
    }

    fn column(&self, expr: &Expr, scope: &Scope) -> Result<Column, Beyond> {
        let (name, columns) = match expr {
            Expr::Nested(inner) => return self.column(inner, scope),
            Expr::Identifier(name) => (name, &scope.columns[..]),
            Expr::CompoundIdentifier(parts) if let [.., table, name] = &parts[..] => {
                (name, self.of_table(&[identifier(table)], scope)?)
            }
            other => return Err(format!("it computes `{other}`")),
        };
        Ok(columns[self.position(&identifier(name), columns)?].clone())
    }

    fn condition(&mut self, condition: &Expr, scope: &Scope) -> Result<(), Beyond> {
        match condition {
            Expr::Nested(inner) => self.condition(inner, scope),
            Expr::BinaryOp { left, op: BinaryOperator::And, right } => {
                [left, right].into_iter().try_for_each(|it| self.condition(it, scope))
            }
            Expr::IsNotNull(inner) => {
                self.column(inner, scope).map(|it| self.body.about_mut(it.var).is_needed = true)
            }
            Expr::BinaryOp { left, op: BinaryOperator::Eq, right } => match (&**left, &**right) {
                (Expr::Value(value), other) | (other, Expr::Value(value)) => {
                    let Column { var, attribute } = self.column(other, scope)?;
                    let constant = match (&value.value, attribute.natural.filter(|_| attribute.is_exact)) {
                        (Value::SingleQuotedString(text), Some(Natural::String)) => text.clone(),
                        (Value::Number(digits, _), Some(Natural::Integer))
                            if let Ok(number) = digits.parse::<i64>() =>
                        {
                            number.to_string()
                        }
                        (Value::Boolean(value), Some(Natural::Boolean)) => value.to_string(),
                        _ => {
                            return Err(format!(
                                "`{condition}` can hold of values that are written differently"
                            ));
                        }
                    };
                    self.is_possible &= self.body.fix(var, constant).is_some();
                    Ok(())
                }
                _ => self.equate(&self.column(left, scope)?, &self.column(right, scope)?),
            },
            _ => Err(format!("it tests `{condition}`")),
        }
    }

    pub fn equate(&mut self, a: &Column, b: &Column) -> Result<(), Beyond> {
        if !(a.attribute.is_exact && b.attribute.is_exact && a.attribute.natural == b.attribute.natural) {
            return Err(format!(
                "the join of {} and {} can match values that are written differently",
                a.attribute.name, b.attribute.name
            ));
        }
        self.is_possible &= self.body.equate(a.var, b.var).is_some();
        Ok(())
    }
}
