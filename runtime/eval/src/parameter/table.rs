//! A list of records from CSV, as spreadsheets save it.

use std::borrow::Cow;

use lsh_diagnostic::count;
use lsh_types::Type;

use super::csv::{Cell, Row};
use super::header::{Field, Header};
use super::misfit::{Misfit, Problem, quoted};
use super::reader::Reader;
use crate::code::Symbol;
use crate::fault::Fault;
use crate::value::Value;

/// A field of the records, and where its cells are.
struct Column<'t> {
    symbol: Symbol,
    name: &'t str,
    ty: &'t Type,
    /// `None` if the table lacks the column.
    position: Option<usize>,
    is_text: bool,
    is_number: bool,
}

/// How a table writes its cells.
struct Dialect {
    is_padded: bool,
    /// Spreadsheets separate cells by semicolons where the comma is the decimal mark.
    allows_decimal_comma: bool,
    /// The mark of the first number that has one.
    decimal_mark: Option<char>,
}

impl Dialect {
    /// `number` with a point as its decimal mark. A table with both marks uses one of them for thousands.
    fn with_point<'n>(&mut self, number: &'n str) -> Result<Cow<'n, str>, Problem> {
        if !self.allows_decimal_comma {
            return Ok(number.into());
        }
        for mark in number.chars().filter(|&c| c == ',' || c == '.') {
            if *self.decimal_mark.get_or_insert(mark) != mark {
                let cause = format!(
                    "{} is ambiguous, since the table's numbers have both `,` and `.`",
                    quoted(number)
                );
                return Err(Misfit::new(cause)
                    .help("use one decimal mark, and no separator for thousands")
                    .into());
            }
        }
        Ok(number.replace(',', ".").into())
    }
}

impl Reader<'_> {
    pub fn table(&mut self, text: &str, fields: &[Field]) -> Result<Vec<Value>, Problem> {
        let header = Header::find(text, fields)?;
        let columns = self.columns(&header, fields)?;
        if header.skipped_rows > 0 {
            let rows = count(header.skipped_rows, "row");
            self.remarks.push(format!(
                "has its header in row {}, so lsh skips {rows} of text above it",
                header.row.number
            ));
        }
        let mut dialect = Dialect {
            is_padded: header.is_padded(),
            allows_decimal_comma: header.delimiter == b';',
            decimal_mark: None,
        };
        // Spreadsheets save the rows that have only been formatted, too.
        let skips_empty_rows = columns.iter().any(|column| !matches!(column.ty, Type::Option(..)));
        let mut records = Vec::new();
        for row in header.body {
            let row = row?;
            if row.is_blank_line() || (skips_empty_rows && row.cells.iter().all(Cell::is_blank)) {
                continue;
            }
            self.graph.check_cancelled().map_err(Fault::from)?;
            let record = check_width(&row, header.row.cells.len())
                .and_then(|()| self.record(&row, &columns, &mut dialect))
                .map_err(|problem| problem.within(format!("row {}", row.number)))?;
            lsh_memory::reserve(&mut records, 1)?;
            records.push(record);
        }
        Ok(records)
    }

    fn columns<'t>(&mut self, header: &Header<'_>, fields: &'t [Field]) -> Result<Vec<Column<'t>>, Problem> {
        let mut columns = Vec::new();
        for ((name, ty), position) in fields.iter().zip(header.columns(fields)?) {
            if position.is_none() {
                self.remarks.push(format!("has no column `{name}`, so that field is always `none`"));
            }
            let symbol = self.module.symbol(name);
            columns.push(Column {
                symbol,
                name,
                ty,
                position,
                is_text: self.is_text(ty),
                is_number: self.is_number(ty),
            });
        }
        Ok(columns)
    }

    fn record(
        &mut self,
        row: &Row<'_>,
        columns: &[Column<'_>],
        dialect: &mut Dialect,
    ) -> Result<Value, Problem> {
        let mut values = Vec::new();
        for column in columns {
            let Some(position) = column.position else {
                values.push((column.symbol, Value::NONE));
                continue;
            };
            // A row may leave out the empty cells at its end.
            let cell = row.cells.get(position);
            let value = self.field(cell, column, dialect).map_err(|problem| {
                let range = cell.map_or(row.range(), |cell| cell.range.clone());
                problem.at(range).within(format!("column {} (`{}`)", position + 1, column.name))
            })?;
            values.push((column.symbol, value));
        }
        Ok(Value::record(values.into_iter())?)
    }

    fn field(
        &mut self,
        cell: Option<&Cell<'_>>,
        column: &Column<'_>,
        dialect: &mut Dialect,
    ) -> Result<Value, Problem> {
        let text = match cell {
            None => "",
            Some(cell) if !column.is_text => cell.text.trim(),
            Some(cell) if dialect.is_padded => cell.trimmed(),
            Some(cell) => &cell.text,
        };
        match column.ty {
            Type::Option(..) if text.is_empty() => Ok(Value::NONE),
            Type::Node(_) | Type::Record(_) if text.is_empty() => {
                let expected = self.program.show_expected(column.ty);
                let help = format!("fill it in, or declare the field as `{expected} option`");
                Err(Misfit::new(format!("the cell is empty, and must be `{expected}`")).help(help).into())
            }
            _ if column.is_number => self.cell(&dialect.with_point(text)?, column.ty.without_option()),
            _ => self.cell(text, column.ty.without_option()),
        }
    }
}

/// A cell beyond the header means that the cells before it may be in the wrong columns.
fn check_width(row: &Row<'_>, width: usize) -> Result<(), Problem> {
    let Some(extra) = (width..row.cells.len()).find(|&position| !row.cells[position].is_blank()) else {
        return Ok(());
    };
    let cause = format!("the row has {}, and the header has {width}", count(row.cells.len(), "cell"));
    let misfit = Misfit::malformed(cause)
        .at(row.cells[extra].range.clone())
        .help("a cell that contains the delimiter must be in double quotes");
    Err(Problem::from(misfit).within(format!("column {}", extra + 1)))
}
