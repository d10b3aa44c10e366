//! Finds the header of a table, and the column of each field.

use std::ops::Range;
use std::sync::Arc;

use lsh_diagnostic::closest;
use lsh_types::Type;

use super::csv::{Cell, Row, Rows};
use super::misfit::{Misfit, Problem, quoted};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down the header may be, under a title and the like.
const MAX_HEADER_ROW: usize = 20;
const SHOWN_COLUMNS: usize = 20;

pub type Field = (Arc<str>, Type);

pub struct Header<'a> {
    pub row: Row<'a>,
    pub delimiter: u8,
    /// The rows after the header.
    pub body: Rows<'a>,
    /// How many rows above the header have any text.
    pub skipped_rows: usize,
}

/// Whether a name stands for a field, from the closest likeness to the loosest.
const LIKENESSES: [fn(&str, &str) -> bool; 3] = [
    |name, field| name == field,
    |name, field| name.to_lowercase() == field.to_lowercase(),
    |name, field| letters(name) == letters(field),
];

/// `name` in lower case, without what people put between its words, and without the `'` that keeps a spreadsheet from
/// taking it for a formula.
fn letters(name: &str) -> String {
    name.trim_start_matches('\'')
        .to_lowercase()
        .replace(|c: char| c.is_whitespace() || c == '_' || c == '-', "")
}

/// The positions of those of `names` that are most like `field`. More than one leave it open which is meant.
pub fn positions_of(field: &str, names: &[&str]) -> Vec<usize> {
    for is_like in LIKENESSES {
        let found: Vec<usize> =
            (0..names.len()).filter(|&position| is_like(names[position], field)).collect();
        if !found.is_empty() {
            return found;
        }
    }
    Vec::new()
}

/// The delimiter that a first line such as `sep=;` declares, and the offset of the next line.
fn declared_delimiter(text: &str) -> Option<(u8, usize)> {
    let line = text.split_inclusive('\n').next()?;
    let declaration = line.trim_end_matches(['\r', '\n']).trim_matches('"');
    match declaration.as_bytes().split_at_checked("sep=".len())? {
        (keyword, &[delimiter]) if keyword.eq_ignore_ascii_case(b"sep=") => Some((delimiter, line.len())),
        _ => None,
    }
}

fn names_of<'r>(row: &'r Row<'_>) -> Vec<&'r str> {
    row.cells.iter().map(|cell| cell.text.trim()).collect()
}

/// A row that may be the header.
struct Candidate {
    delimiter: u8,
    number: usize,
    matched_fields: usize,
    width: usize,
}

impl Candidate {
    fn is_better_than(&self, other: &Candidate) -> bool {
        if self.matched_fields != other.matched_fields {
            return self.matched_fields > other.matched_fields;
        }
        self.number < other.number || (self.number == other.number && self.width > other.width)
    }
}

impl<'a> Header<'a> {
    /// The header is the first of the rows that name the most fields, under any delimiter.
    pub fn find(text: &'a str, fields: &[Field]) -> Result<Self, Problem> {
        let (delimiters, start) = match declared_delimiter(text) {
            Some((delimiter, next_line)) => (vec![delimiter], next_line),
            None => (DELIMITERS.to_vec(), 0),
        };
        let mut best =
            Candidate { delimiter: delimiters[0], number: usize::MAX, matched_fields: 0, width: 0 };
        for delimiter in delimiters {
            for row in Rows::new(text, start, delimiter).take(MAX_HEADER_ROW).flatten() {
                let names = names_of(&row);
                if names.iter().all(|name| name.is_empty()) {
                    continue;
                }
                let matched_fields =
                    fields.iter().filter(|(field, _)| !positions_of(field, &names).is_empty()).count();
                let candidate =
                    Candidate { delimiter, number: row.number, matched_fields, width: names.len() };
                if candidate.is_better_than(&best) {
                    best = candidate;
                }
            }
        }

        let mut body = Rows::new(text, start, best.delimiter);
        let mut skipped_rows = 0;
        while let Some(row) = body.next().transpose()? {
            if row.number == best.number {
                return Ok(Self { row, delimiter: best.delimiter, body, skipped_rows });
            }
            if !row.cells.iter().all(|cell| cell.is_blank()) {
                skipped_rows += 1;
            }
        }
        Err(Misfit::malformed("there is no header").help("the first row must name the columns").into())
    }

    /// The column of each field. An option may have none, as long as some field has one.
    pub fn columns(&self, fields: &[Field]) -> Result<Vec<Option<usize>>, Problem> {
        let names = names_of(&self.row);
        let mut columns = Vec::new();
        for (field, ty) in fields {
            match positions_of(field, &names)[..] {
                [column] => columns.push(Some(column)),
                [] if matches!(ty, Type::Option(..)) => columns.push(None),
                [] => return Err(missing_column(field, &names, self.row.range()).into()),
                [first, second, ..] => {
                    let cause = format!("columns {} and {} are both called `{field}`", first + 1, second + 1);
                    return Err(Misfit::new(cause).at(self.row.cells[second].range.clone()).into());
                }
            }
        }
        if let Some((field, _)) = fields.first()
            && columns.iter().all(Option::is_none)
        {
            return Err(missing_column(field, &names, self.row.range()).into());
        }
        Ok(columns)
    }

    /// Whether the file is written with a space after each delimiter, which is then no part of a cell.
    pub fn is_padded(&self) -> bool {
        let later_cells = &self.row.cells[1..];
        let follows_space = |cell: &Cell<'_>| !cell.is_quoted && cell.text.starts_with(' ');
        !later_cells.is_empty() && later_cells.iter().all(follows_space)
    }
}

fn missing_column(field: &str, names: &[&str], header: Range<usize>) -> Misfit {
    let shown: Vec<String> = names.iter().take(SHOWN_COLUMNS).map(|name| quoted(name)).collect();
    let misfit = Misfit::new(format!("there is no column `{field}`"))
        .at(header)
        .note(format!("the header has {}", shown.join(", ")));
    match closest(field, names) {
        Some(near) => misfit.help(format!("if {} is meant, rename that column or the field", quoted(near))),
        None => misfit,
    }
}
