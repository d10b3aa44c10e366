//! How many neighbours of each kind meet all the bounds: a small integer programme, solved exactly.
//!
//! A proof rests on "there is no solution", so the floating-point solvers on offer will not do.

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::sat::{OutOfSteps, Solver};

/// The set of rows that a neighbour is useful to, as bits.
pub(super) type Kind = u128;

/// At least `bound` neighbours are useful to the row, or at most `bound` are not.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub is_at_least: bool,
    pub bound: u64,
}

/// The sum of the marked unknowns, against a bound.
#[derive(Clone)]
struct Inequality {
    unknowns: Vec<bool>,
    row: Row,
}

pub(super) fn solve(
    rows: &[Row],
    kinds: &[Kind],
    budget: &mut Solver,
) -> Result<Option<Vec<u64>>, OutOfSteps> {
    let inequality = |(at, &row): (usize, &Row)| Inequality {
        unknowns: kinds.iter().map(|kind| (kind >> at & 1 == 1) == row.is_at_least).collect(),
        row,
    };
    let system: Vec<Inequality> = rows.iter().enumerate().map(inequality).collect();
    if kinds.len() <= 1 {
        let needed = rows.iter().filter(|row| row.is_at_least).map(|row| row.bound).max().unwrap_or(0);
        let fits = |it: &Inequality| {
            if it.unknowns.contains(&true) {
                it.row.is_at_least || needed <= it.row.bound
            } else {
                !it.row.is_at_least
            }
        };
        return Ok(system.iter().all(fits).then(|| vec![needed; kinds.len()]));
    }
    // Branch and bound over the rational relaxation.
    let mut pending = vec![system];
    while let Some(system) = pending.pop() {
        let Some(values) = relaxation(&system, kinds.len(), budget)? else { continue };
        let whole = |value: &BigRational| value.floor().to_integer().to_u64().unwrap_or(u64::MAX);
        let Some(fractional) = values.iter().position(|value| !value.is_integer()) else {
            return Ok(Some(values.iter().map(whole).collect()));
        };
        for is_at_least in [false, true] {
            let row =
                Row { is_at_least, bound: whole(&values[fractional]).saturating_add(is_at_least.into()) };
            pending.push(
                [
                    system.clone(),
                    vec![Inequality { unknowns: (0..kinds.len()).map(|at| at == fractional).collect(), row }],
                ]
                .concat(),
            );
        }
    }
    Ok(None)
}

/// The rational solution with the least sum, by the dual simplex method with Bland's rule.
fn relaxation(
    system: &[Inequality],
    unknowns: usize,
    budget: &mut Solver,
) -> Result<Option<Vec<BigRational>>, OutOfSteps> {
    let width = unknowns + system.len();
    let number = |value: i128| BigRational::from_integer(value.into());
    let equation = |(at, it): (usize, &Inequality)| {
        let sign = if it.row.is_at_least { -1 } else { 1 };
        let slacks = (0..system.len()).map(|slack| number((slack == at).into()));
        it.unknowns
            .iter()
            .map(|&used| number(sign * i128::from(used)))
            .chain(slacks)
            .chain([number(sign * i128::from(it.row.bound))])
            .collect()
    };
    let mut tableau: Vec<Vec<BigRational>> = system.iter().enumerate().map(equation).collect();
    let mut costs: Vec<BigRational> = (0..=width).map(|at| number((at < unknowns).into())).collect();
    let mut basis: Vec<usize> = (unknowns..width).collect();
    while let Some(leaving) =
        (0..basis.len()).filter(|&row| tableau[row][width].is_negative()).min_by_key(|&row| basis[row])
    {
        budget.spend(1 + (tableau.len() * width / 256) as u64)?;
        let candidates = (0..width).filter(|&column| tableau[leaving][column].is_negative());
        let Some(entering) = candidates.min_by_key(|&column| &costs[column] / -&tableau[leaving][column])
        else {
            return Ok(None);
        };
        let scale = BigRational::one() / &tableau[leaving][entering];
        let pivot: Vec<BigRational> = tableau[leaving].iter().map(|cell| cell * &scale).collect();
        for row in tableau.iter_mut().chain([&mut costs]).filter(|row| !row[entering].is_zero()) {
            let factor = row[entering].clone();
            row.iter_mut()
                .zip(&pivot)
                .filter(|(_, step)| !step.is_zero())
                .for_each(|(cell, step)| *cell -= step * &factor);
        }
        (tableau[leaving], basis[leaving]) = (pivot, entering);
    }
    let value = |unknown| {
        basis
            .iter()
            .position(|&it| it == unknown)
            .map_or_else(BigRational::zero, |row| tableau[row][width].clone())
    };
    Ok(Some((0..unknowns).map(value).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counts(rows: &[(bool, u64)], kinds: &[Kind]) -> Option<Vec<u64>> {
        let rows: Vec<Row> = rows.iter().map(|&(is_at_least, bound)| Row { is_at_least, bound }).collect();
        solve(&rows, kinds, &mut Solver::new(1000)).expect("the budget suffices")
    }

    #[test]
    fn disjoint_demands_add_up() {
        assert_eq!(counts(&[(true, 600), (true, 400), (false, 1000)], &[0b001, 0b010]), Some(vec![600, 400]));
        assert_eq!(counts(&[(true, 600), (true, 401), (false, 1000)], &[0b001, 0b010]), None);
    }

    #[test]
    fn halves_are_no_solution() {
        // Each kind serves two of three demands and uses up two of three allowances of one.
        let rows = [(true, 1), (true, 1), (true, 1), (false, 1), (false, 1), (false, 1)];
        assert_eq!(counts(&rows, &[0b100_011, 0b010_101, 0b001_110]), None);
    }
}
