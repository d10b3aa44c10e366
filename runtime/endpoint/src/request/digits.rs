//! The exact values of doubles and floats, from a server that rounds them in its replies.
//!
//! Virtuoso writes six digits. `STR` gives sixteen, and a double can need seventeen, so the server is also asked for
//! what remains when those sixteen are subtracted.

use lsh_rdf::GraphError;
use lsh_rdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef, TermRef};
use spargebra::algebra::{Expression, Function};

use super::select::Select;
use super::table::Table;

/// The datatype of `term`, if it is a double or a float other than NaN and the infinities.
fn finite_floating_type(term: Option<TermRef<'_>>) -> Option<NamedNodeRef<'static>> {
    let Some(TermRef::Literal(literal)) = term else { return None };
    let datatype = [xsd::DOUBLE, xsd::FLOAT].into_iter().find(|&datatype| datatype == literal.datatype())?;
    if literal.value().parse().is_ok_and(f64::is_finite) { Some(datatype) } else { None }
}

/// The first `width` columns of `table` that have a number which may be rounded.
pub fn rounded_columns(table: &Table, width: usize) -> Vec<usize> {
    let is_rounded =
        |&column: &usize| (0..table.rows).any(|row| finite_floating_type(table.get(row, column)).is_some());
    (0..width).filter(is_rounded).collect()
}

/// `query` with a further column for each of `columns`, which has the digits and the remainder of a number.
pub fn with_digits(query: &Select, columns: &[usize]) -> Select {
    let mut extended = query.clone();
    for &column in columns {
        let value = Expression::from(query.columns[column].clone());
        let call = Expression::FunctionCall;
        let has_type = |datatype: NamedNodeRef<'_>| {
            let own = call(Function::Datatype, vec![value.clone()]);
            Box::new(Expression::Equal(own.into(), Expression::from(datatype.into_owned()).into()))
        };
        let is_floating = Expression::And(
            call(Function::IsNumeric, vec![value.clone()]).into(),
            Expression::Or(has_type(xsd::DOUBLE), has_type(xsd::FLOAT)).into(),
        );
        let digits = call(Function::Str, vec![value.clone()]);
        let nearly = call(Function::Custom(xsd::DOUBLE.into()), vec![digits.clone()]);
        let remainder = call(Function::Str, vec![Expression::Subtract(value.clone().into(), nearly.into())]);
        let both = call(Function::Concat, vec![digits, Literal::from(" ").into(), remainder]);
        let expression = Expression::If(is_floating.into(), both.into(), Box::new(Literal::from("").into()));
        let variable = extended.fresh_variable(&format!("digits{column}"));
        extended = extended.with_column(variable, expression);
    }
    extended
}

/// Gives the numbers in `columns` their exact values, and removes the columns that [`with_digits`] added.
pub fn restore(table: &mut Table, columns: &[usize]) -> Result<(), GraphError> {
    let width = table.width - columns.len();
    for (position, &column) in columns.iter().enumerate() {
        for row in 0..table.rows {
            let Some(datatype) = finite_floating_type(table.get(row, column)) else { continue };
            let Some(value) = table.text(row, width + position).and_then(exact_value) else {
                return Err(GraphError::new(
                    "the endpoint rounds doubles, and does not give all their digits",
                ));
            };
            let exact =
                if datatype == xsd::FLOAT { Literal::from(value as f32) } else { Literal::from(value) };
            table.set(row, column, exact.as_ref().into());
        }
    }
    table.retain(width, |_| true);
    Ok(())
}

fn exact_value(text: &str) -> Option<f64> {
    let (digits, remainder) = text.split_once(' ')?;
    let nearly: f64 = digits.parse().ok()?;
    let remainder: f64 = remainder.parse().ok()?;
    // Adding zero would lose the sign of a negative zero.
    let value = if remainder == 0.0 { nearly } else { nearly + remainder };
    if value.is_finite() { Some(value) } else { None }
}
