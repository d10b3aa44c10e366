//! A mapping fitted to its database: the queries to run, and what to make of each column.

use lsh_diagnostic::{Code, Diagnostic, Span, closest};

use crate::database::{Database, Identifier, Row, quoted};
use crate::mapping::{LogicalTable, Object, Source, TermMap, TriplesMap, Value};
use crate::{Mapping, Result};

/// A longer value is cut short in a message.
const SHOWN_CHARACTERS: usize = 60;

pub struct Plan {
    pub(crate) scans: Vec<Scan>,
    pub(crate) base: Option<String>,
}

/// A term map whose columns are positions in the rows of a scan.
pub type Maker = TermMap<usize>;

/// One query: a logical table, or its join with a parent's.
pub struct Scan {
    pub sides: Vec<Side>,
    /// Pairs of a child's and a parent's column that are equal.
    pub joins: Vec<[usize; 2]>,
    /// Each selected column: its side, and its position there.
    pub columns: Vec<(usize, usize)>,
    pub subject: Maker,
    pub outputs: Vec<Output>,
}

#[derive(Clone)]
pub struct Side {
    pub table: LogicalTable,
    pub columns: Vec<String>,
}

pub struct Output {
    pub predicate: Maker,
    pub object: Maker,
    pub graphs: Vec<Maker>,
}

pub fn misfit(span: Span, cause: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::InvalidMapping, "this mapping does not fit the database").at(span, cause)
}

impl Plan {
    /// `base` is for the IRIs that come out relative.
    pub fn new(mapping: &Mapping, base: Option<String>, database: &mut dyn Database) -> Result<Self> {
        let sides =
            mapping.maps.iter().map(|map| Side::new(&map.table, database)).collect::<Result<Vec<_>>>()?;
        let mut scans = Vec::new();
        for (map, side) in mapping.maps.iter().zip(&sides) {
            let mut own = Scan::new(map, vec![side.clone()], database)?;
            for (property, object) in
                map.properties.iter().flat_map(|it| it.objects.iter().map(move |object| (it, object)))
            {
                let mut joined = None;
                let (scan, object, from) = match object {
                    Object::Term(object) => (&mut own, object, 0),
                    Object::Reference { parent, conditions, span } if conditions.is_empty() => {
                        if sides[*parent].table.source != side.table.source {
                            return Err(misfit(
                                *span,
                                "this has another logical table, and so needs an rr:joinCondition",
                            )
                            .into());
                        }
                        (&mut own, &mapping.maps[*parent].subject, 0)
                    }
                    Object::Reference { parent, conditions, span } => {
                        let scan = joined.insert(Scan::new(
                            map,
                            vec![side.clone(), sides[*parent].clone()],
                            database,
                        )?);
                        for [child, other] in conditions {
                            scan.joins.push([
                                side.find(child, *span, database)?,
                                sides[*parent].find(other, *span, database)?,
                            ]);
                        }
                        (scan, &mapping.maps[*parent].subject, 1)
                    }
                };
                let object = scan.maker(object, from, database)?;
                let graphs = map
                    .graphs
                    .iter()
                    .chain(&property.graphs)
                    .map(|it| scan.maker(it, 0, database))
                    .collect::<Result<Vec<_>>>()?;
                for predicate in &property.predicates {
                    let predicate = scan.maker(predicate, 0, database)?;
                    scan.outputs.push(Output { predicate, object: object.clone(), graphs: graphs.clone() });
                }
                scans.extend(joined);
            }
            scans.extend((!own.outputs.is_empty()).then_some(own));
        }
        for scan in &scans {
            database.columns(&scan.sql()).map_err(|cause| misfit(scan.sides[0].table.span, cause))?;
        }
        Ok(Self { scans, base })
    }
}

impl Side {
    fn new(table: &LogicalTable, database: &mut dyn Database) -> Result<Self> {
        // A query is prepared as it stands first, so that it cannot reach out of the brackets put around it.
        let query = if let Source::Query(query) = &table.source {
            query.clone()
        } else {
            format!("SELECT * FROM {}", table.sql())
        };
        let columns = database.columns(&query).map_err(|cause| misfit(table.span, cause))?;
        match (1..columns.len()).find(|&at| columns[..at].contains(&columns[at])) {
            Some(at) => {
                Err(misfit(table.span, format!("this gives two columns named {}", quoted(&columns[at])))
                    .into())
            }
            None => Ok(Self { table: table.clone(), columns }),
        }
    }

    fn find(&self, name: &Identifier, span: Span, database: &dyn Database) -> Result<usize> {
        let columns: Vec<&str> = self.columns.iter().map(String::as_str).collect();
        // Mappings commonly name a query's column as it is spelt, without the quotes.
        let as_spelt = columns
            .iter()
            .position(|it| *it == name.name)
            .filter(|_| matches!(self.table.source, Source::Query(_)));
        database.find(name, &columns).or(as_spelt).ok_or_else(|| {
            let error =
                misfit(span, format!("there is no column {}", Identifier::join(std::slice::from_ref(name))));
            let meant = columns
                .iter()
                .find(|it| it.eq_ignore_ascii_case(&name.name))
                .or_else(|| closest(&name.name, &columns));
            let listed = || {
                format!(
                    "the columns are {}",
                    columns.iter().map(|it| quoted(it)).collect::<Vec<_>>().join(", ")
                )
            };
            error
                .at(self.table.span, "in this logical table")
                .help(meant.map_or_else(listed, |it| format!("did you mean \\\"{it}\\\"?")))
                .into()
        })
    }
}

impl Scan {
    fn new(map: &TriplesMap, sides: Vec<Side>, database: &dyn Database) -> Result<Self> {
        let mut columns = Vec::new();
        let subject = resolve(&map.subject, (0, &sides[0]), &mut columns, database)?;
        Ok(Self { sides, joins: vec![], columns, subject, outputs: vec![] })
    }

    fn maker(&mut self, map: &TermMap, side: usize, database: &dyn Database) -> Result<Maker> {
        resolve(map, (side, &self.sides[side]), &mut self.columns, database)
    }

    pub fn sql(&self) -> String {
        const ALIASES: [&str; 2] = ["child", "parent"];
        let column =
            |side: usize, at: usize| format!("{}.{}", ALIASES[side], quoted(&self.sides[side].columns[at]));
        let selected: Vec<String> = self.columns.iter().map(|&(side, at)| column(side, at)).collect();
        let from: Vec<String> = self
            .sides
            .iter()
            .zip(ALIASES)
            .map(|(side, alias)| format!("{} AS {alias}", side.table.sql()))
            .collect();
        let conditions: Vec<String> = self
            .joins
            .iter()
            .map(|&[child, parent]| format!("{} = {}", column(0, child), column(1, parent)))
            .collect();
        let selected = if selected.is_empty() { "1".into() } else { selected.join(", ") };
        format!(
            "SELECT {selected} FROM {}{}{}",
            from.join(", "),
            if conditions.is_empty() { "" } else { " WHERE " },
            conditions.join(" AND ")
        )
    }

    /// `row` for a message, with the table that it is from.
    pub fn describe(&self, row: &Row) -> String {
        let side = |(number, side): (usize, &Side)| {
            let own = self.columns.iter().enumerate().filter(|(_, (it, _))| *it == number);
            let value = |at| {
                row.get(at).map_or("NULL".into(), |(text, natural)| {
                    match text.char_indices().nth(SHOWN_CHARACTERS) {
                        Some((end, _)) => natural.literal(&format!("{}…", &text[..end])),
                        None => natural.literal(text),
                    }
                })
            };
            let cells: Vec<String> =
                own.map(|(at, &(_, column))| format!("{} = {}", side.columns[column], value(at))).collect();
            let name =
                if let Source::Table(_) = side.table.source { side.table.sql() } else { "the query".into() };
            format!("the row ({}) of {name}", cells.join(", "))
        };
        self.sides.iter().enumerate().map(side).collect::<Vec<_>>().join(" with ")
    }
}

/// `map` on the `selected` columns, to which its own are added.
fn resolve(
    map: &TermMap,
    (number, side): (usize, &Side),
    selected: &mut Vec<(usize, usize)>,
    database: &dyn Database,
) -> Result<Maker> {
    let mut position = |name: &Identifier| {
        let column = (number, side.find(name, map.span, database)?);
        selected.extend((!selected.contains(&column)).then_some(column));
        Ok(selected.iter().take_while(|it| **it != column).count())
    };
    let value = match &map.value {
        Value::Constant(term) => Value::Constant(term.clone()),
        Value::Column(name) => Value::Column(position(name)?),
        Value::Template(texts, names) => {
            Value::Template(texts.clone(), names.iter().map(position).collect::<Result<_>>()?)
        }
    };
    Ok(TermMap { value, kind: map.kind.clone(), span: map.span })
}
