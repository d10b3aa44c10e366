//! Fits a mapping to its database, which gives the queries to run and the terms to make of their columns.
//!
//! A triples map becomes one scan of its logical table. Each reference with a join condition adds a scan of the
//! join of that table, the child, with the parent's.

use lsh_diagnostic::{Code, Diagnostic, Span, closest};

use crate::database::{Database, Identifier, Row, quoted};
use crate::mapping::{
    JoinCondition, LogicalTable, ObjectMap, PredicateObjectMap, TableSource, TermMap, TermSource, TriplesMap,
};
use crate::{Mapping, Result};

/// A longer value is cut short in a message.
const SHOWN_CHARACTERS: usize = 60;

pub struct Plan {
    pub(crate) scans: Vec<Scan>,
    pub(crate) base: Option<String>,
}

/// A term map whose columns are positions in the rows of a scan.
pub type ResolvedTermMap = TermMap<usize>;

/// One query: a logical table, or its join with a parent's.
pub struct Scan {
    child: ScannedTable,
    parent: Option<ScannedTable>,
    /// The columns to join on, by their positions in the two tables.
    pub joins: Vec<JoinCondition<usize>>,
    pub selected: Vec<SelectedColumn>,
    pub subject: ResolvedTermMap,
    pub outputs: Vec<Output>,
}

/// Which of the two tables of a scan is meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Child,
    Parent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SelectedColumn {
    pub side: Side,
    /// The column's position in the table on that side.
    pub position: usize,
}

/// A logical table, with the names that the database gives to its columns.
#[derive(Clone)]
pub struct ScannedTable {
    pub logical: LogicalTable,
    pub columns: Vec<String>,
}

/// The quads that each row of a scan gives for one predicate map and one object map.
pub struct Output {
    pub predicate: ResolvedTermMap,
    pub object: ResolvedTermMap,
    pub graphs: Vec<ResolvedTermMap>,
}

fn does_not_fit(span: Span, cause: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::InvalidMapping, "this mapping does not fit the database").at(span, cause)
}

impl Plan {
    /// `base` is put before the IRIs that come out relative.
    pub fn new(mapping: &Mapping, base: Option<String>, database: &mut dyn Database) -> Result<Self> {
        let mut tables = Vec::new();
        for map in &mapping.maps {
            tables.push(ScannedTable::new(&map.table, database)?);
        }
        let mut scans = Vec::new();
        for (map, table) in mapping.maps.iter().zip(&tables) {
            scans.extend(scans_of(map, table, mapping, &tables, database)?);
        }
        // Preparing the queries finds the database's objections before anything is exported.
        for scan in &scans {
            database.columns(&scan.sql()).map_err(|cause| does_not_fit(scan.span(), cause))?;
        }
        Ok(Self { scans, base })
    }
}

/// The scans of `map`, whose table is `table`. `tables` has the table of each triples map of `mapping`.
fn scans_of(
    map: &TriplesMap,
    table: &ScannedTable,
    mapping: &Mapping,
    tables: &[ScannedTable],
    database: &dyn Database,
) -> Result<Vec<Scan>> {
    let mut scans = Vec::new();
    let mut plain = Scan::new(map, table, database)?;
    for property in &map.properties {
        for object in &property.objects {
            let object = match object {
                ObjectMap::Term(object) => object,
                ObjectMap::Reference { parent, conditions, span } if conditions.is_empty() => {
                    if tables[*parent].logical.source != table.logical.source {
                        let cause = "this has another logical table, and so needs an rr:joinCondition";
                        return Err(does_not_fit(*span, cause).into());
                    }
                    &mapping.maps[*parent].subject
                }
                ObjectMap::Reference { parent, conditions, span } => {
                    let mut joined = Scan::new(map, table, database)?;
                    joined.join(&tables[*parent], conditions, *span, database)?;
                    let object = joined.select(&mapping.maps[*parent].subject, Side::Parent, database)?;
                    joined.add_outputs(map, property, object, database)?;
                    scans.push(joined);
                    continue;
                }
            };
            let object = plain.select(object, Side::Child, database)?;
            plain.add_outputs(map, property, object, database)?;
        }
    }
    if !plain.outputs.is_empty() {
        scans.push(plain);
    }
    Ok(scans)
}

impl ScannedTable {
    fn new(table: &LogicalTable, database: &mut dyn Database) -> Result<Self> {
        // A query is prepared as it stands first, so that it cannot reach out of the brackets put around it.
        let query = match &table.source {
            TableSource::Query(query) => query.clone(),
            TableSource::Table(_) => format!("SELECT * FROM {}", table.sql()),
        };
        let columns = database.columns(&query).map_err(|cause| does_not_fit(table.span, cause))?;
        for (position, name) in columns.iter().enumerate() {
            if columns[..position].contains(name) {
                let cause = format!("this gives two columns named {}", quoted(name));
                return Err(does_not_fit(table.span, cause).into());
            }
        }
        Ok(Self { logical: table.clone(), columns })
    }

    /// The position of the column `name`, which the mapping mentions at `span`.
    fn find_column(&self, name: &Identifier, span: Span, database: &dyn Database) -> Result<usize> {
        let columns: Vec<&str> = self.columns.iter().map(String::as_str).collect();
        if let Some(position) = database.find_column(name, &columns) {
            return Ok(position);
        }
        // Mappings commonly name a query's column as it is spelt, without the quotes.
        if let TableSource::Query(_) = self.logical.source
            && let Some(position) = columns.iter().position(|column| *column == name.name)
        {
            return Ok(position);
        }
        let in_other_case = columns.iter().find(|column| column.eq_ignore_ascii_case(&name.name));
        let help = match in_other_case.or_else(|| closest(&name.name, &columns)) {
            Some(meant) => format!("did you mean \\\"{meant}\\\"?"),
            None => {
                let names: Vec<String> = columns.iter().map(|column| quoted(column)).collect();
                format!("the columns are {}", names.join(", "))
            }
        };
        let error = does_not_fit(span, format!("there is no column {}", name.sql()));
        Err(error.at(self.logical.span, "in this logical table").help(help).into())
    }

    /// Resolves the columns of `map` in this table, which is on `side`. Adds to `selected` those that it lacks.
    fn resolve(
        &self,
        map: &TermMap,
        side: Side,
        selected: &mut Vec<SelectedColumn>,
        database: &dyn Database,
    ) -> Result<ResolvedTermMap> {
        let mut positions = Vec::new();
        for name in map.columns() {
            let column = SelectedColumn { side, position: self.find_column(name, map.span, database)? };
            match selected.iter().position(|other| *other == column) {
                Some(known) => positions.push(known),
                None => {
                    positions.push(selected.len());
                    selected.push(column);
                }
            }
        }
        let source = match &map.source {
            TermSource::Constant(term) => TermSource::Constant(term.clone()),
            TermSource::Column(_) => TermSource::Column(positions[0]),
            TermSource::Template { texts, .. } => {
                TermSource::Template { texts: texts.clone(), columns: positions }
            }
        };
        Ok(TermMap { source, term_type: map.term_type.clone(), span: map.span })
    }
}

impl Side {
    fn alias(self) -> &'static str {
        match self {
            Side::Child => "child",
            Side::Parent => "parent",
        }
    }
}

impl Scan {
    fn new(map: &TriplesMap, table: &ScannedTable, database: &dyn Database) -> Result<Self> {
        let mut selected = Vec::new();
        let subject = table.resolve(&map.subject, Side::Child, &mut selected, database)?;
        Ok(Self {
            child: table.clone(),
            parent: None,
            joins: Vec::new(),
            selected,
            subject,
            outputs: Vec::new(),
        })
    }

    fn join(
        &mut self,
        parent: &ScannedTable,
        conditions: &[JoinCondition],
        span: Span,
        database: &dyn Database,
    ) -> Result<()> {
        for condition in conditions {
            self.joins.push(JoinCondition {
                child: self.child.find_column(&condition.child, span, database)?,
                parent: parent.find_column(&condition.parent, span, database)?,
            });
        }
        self.parent = Some(parent.clone());
        Ok(())
    }

    /// Selects the columns of `map` from the table on `side`.
    fn select(&mut self, map: &TermMap, side: Side, database: &dyn Database) -> Result<ResolvedTermMap> {
        let mut selected = std::mem::take(&mut self.selected);
        let resolved = self.table(side).resolve(map, side, &mut selected, database);
        self.selected = selected;
        resolved
    }

    /// Adds an output with `object` for each predicate of `property`.
    fn add_outputs(
        &mut self,
        map: &TriplesMap,
        property: &PredicateObjectMap,
        object: ResolvedTermMap,
        database: &dyn Database,
    ) -> Result<()> {
        let mut graphs = Vec::new();
        for graph in map.graphs.iter().chain(&property.graphs) {
            graphs.push(self.select(graph, Side::Child, database)?);
        }
        for predicate in &property.predicates {
            let predicate = self.select(predicate, Side::Child, database)?;
            self.outputs.push(Output { predicate, object: object.clone(), graphs: graphs.clone() });
        }
        Ok(())
    }

    pub fn sides(&self) -> &'static [Side] {
        if self.parent.is_some() { &[Side::Child, Side::Parent] } else { &[Side::Child] }
    }

    pub fn table(&self, side: Side) -> &ScannedTable {
        match side {
            Side::Child => &self.child,
            Side::Parent => self.parent.as_ref().expect("only a scan with a join refers to a parent"),
        }
    }

    /// The place of the child's logical table in the mapping.
    pub fn span(&self) -> Span {
        self.child.logical.span
    }

    pub fn sql(&self) -> String {
        let mut columns: Vec<String> =
            self.selected.iter().map(|column| self.column_sql(column.side, column.position)).collect();
        if columns.is_empty() {
            columns.push("1".into());
        }
        let mut tables = Vec::new();
        for &side in self.sides() {
            tables.push(format!("{} AS {}", self.table(side).logical.sql(), side.alias()));
        }
        let mut conditions = Vec::new();
        for join in &self.joins {
            let child = self.column_sql(Side::Child, join.child);
            let parent = self.column_sql(Side::Parent, join.parent);
            conditions.push(format!("{child} = {parent}"));
        }
        let query = format!("SELECT {} FROM {}", columns.join(", "), tables.join(", "));
        if conditions.is_empty() { query } else { format!("{query} WHERE {}", conditions.join(" AND ")) }
    }

    fn column_sql(&self, side: Side, position: usize) -> String {
        format!("{}.{}", side.alias(), quoted(&self.table(side).columns[position]))
    }

    /// Describes `row` for a message, with the tables that it is from.
    pub fn describe(&self, row: &Row) -> String {
        let mut descriptions = Vec::new();
        for &side in self.sides() {
            let table = self.table(side);
            let mut cells = Vec::new();
            for (index, column) in self.selected.iter().enumerate() {
                if column.side == side {
                    cells.push(format!(
                        "{} = {}",
                        table.columns[column.position],
                        describe_value(row, index)
                    ));
                }
            }
            let name = match table.logical.source {
                TableSource::Table(_) => table.logical.sql(),
                TableSource::Query(_) => "the query".into(),
            };
            descriptions.push(format!("the row ({}) of {name}", cells.join(", ")));
        }
        descriptions.join(" with ")
    }
}

fn describe_value(row: &Row, column: usize) -> String {
    let Some((text, natural_type)) = row.get(column) else { return "NULL".into() };
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => natural_type.sql_literal(&format!("{}…", &text[..end])),
        None => natural_type.sql_literal(text),
    }
}
