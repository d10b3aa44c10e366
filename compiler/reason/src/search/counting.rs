//! How many neighbours of each kind meet all the bounds: a small integer programme, solved exactly.
//!
//! A proof rests on "there is no solution", so the floating-point solvers on offer will not do.

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::OutOfSteps;
use crate::sat::Solver;

/// A pivot costs a further step for this many cells of the tableau.
const CELLS_PER_STEP: usize = 256;

/// The set of bounds that a neighbour is useful to, as bits.
pub(super) type Kind = u128;

pub(super) fn is_useful_to(kind: Kind, bound: usize) -> bool {
    (kind >> bound) & 1 == 1
}

/// At least `count` neighbours are useful to the bound, or at most `count` are not.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bound {
    pub is_at_least: bool,
    pub count: u64,
}

/// A bound on the sum of some of the unknowns. There is one unknown for each kind.
#[derive(Clone)]
struct Inequality {
    is_summed: Vec<bool>,
    bound: Bound,
}

/// How many neighbours of each of `kinds` meet `bounds`, if any numbers do. The steps are charged to `solver`.
pub(super) fn solve(
    bounds: &[Bound],
    kinds: &[Kind],
    solver: &mut Solver,
) -> Result<Option<Vec<u64>>, OutOfSteps> {
    let mut system = Vec::new();
    for (index, &bound) in bounds.iter().enumerate() {
        let is_summed = kinds.iter().map(|&kind| is_useful_to(kind, index) == bound.is_at_least).collect();
        system.push(Inequality { is_summed, bound });
    }
    if kinds.len() <= 1 {
        return Ok(solve_directly(&system, kinds.len()));
    }
    branch_and_bound(system, kinds.len(), solver)
}

/// Solves a system with at most one unknown, which takes the value of the greatest lower bound.
fn solve_directly(system: &[Inequality], unknowns: usize) -> Option<Vec<u64>> {
    let lower_bounds = system.iter().filter(|inequality| inequality.bound.is_at_least);
    let needed = lower_bounds.map(|inequality| inequality.bound.count).max().unwrap_or(0);
    for Inequality { is_summed, bound } in system {
        let has_unknown = is_summed.contains(&true);
        let is_met = if bound.is_at_least { has_unknown } else { !has_unknown || needed <= bound.count };
        if !is_met {
            return None;
        }
    }
    Some(vec![needed; unknowns])
}

fn branch_and_bound(
    system: Vec<Inequality>,
    unknowns: usize,
    solver: &mut Solver,
) -> Result<Option<Vec<u64>>, OutOfSteps> {
    let mut pending = vec![system];
    while let Some(system) = pending.pop() {
        let Some(values) = relaxation(&system, unknowns, solver)? else { continue };
        let Some(fractional) = values.iter().position(|value| !value.is_integer()) else {
            return Ok(Some(values.iter().map(floor).collect()));
        };
        let below = floor(&values[fractional]);
        let round_down = Bound { is_at_least: false, count: below };
        let round_up = Bound { is_at_least: true, count: below.saturating_add(1) };
        for bound in [round_down, round_up] {
            let is_summed = (0..unknowns).map(|unknown| unknown == fractional).collect();
            let mut branch = system.clone();
            branch.push(Inequality { is_summed, bound });
            pending.push(branch);
        }
    }
    Ok(None)
}

fn floor(value: &BigRational) -> u64 {
    value.floor().to_integer().to_u64().unwrap_or(u64::MAX)
}

fn rational(value: i128) -> BigRational {
    BigRational::from_integer(value.into())
}

/// The rational solution with the least sum, by the dual simplex method with Bland's rule.
///
/// A row of the tableau has a column for each unknown, one for each slack variable, and the constant.
fn relaxation(
    system: &[Inequality],
    unknowns: usize,
    solver: &mut Solver,
) -> Result<Option<Vec<BigRational>>, OutOfSteps> {
    let width = unknowns + system.len();
    let mut tableau: Vec<Vec<BigRational>> = Vec::new();
    for (index, Inequality { is_summed, bound }) in system.iter().enumerate() {
        let sign = if bound.is_at_least { -1 } else { 1 };
        let mut row = Vec::with_capacity(width + 1);
        row.extend(is_summed.iter().map(|&is_summed| rational(sign * i128::from(is_summed))));
        row.extend((0..system.len()).map(|slack| rational((slack == index).into())));
        row.push(rational(sign * i128::from(bound.count)));
        tableau.push(row);
    }
    let mut costs: Vec<BigRational> =
        (0..=width).map(|column| rational((column < unknowns).into())).collect();
    let mut basis: Vec<usize> = (unknowns..width).collect();
    loop {
        let infeasible = (0..basis.len()).filter(|&row| tableau[row][width].is_negative());
        let Some(leaving) = infeasible.min_by_key(|&row| basis[row]) else { break };
        solver.spend(1 + (tableau.len() * width / CELLS_PER_STEP) as u64)?;
        let candidates = (0..width).filter(|&column| tableau[leaving][column].is_negative());
        let entering = candidates.min_by_key(|&column| &costs[column] / -&tableau[leaving][column]);
        let Some(entering) = entering else { return Ok(None) };
        let scale = BigRational::one() / &tableau[leaving][entering];
        let pivot: Vec<BigRational> = tableau[leaving].iter().map(|cell| cell * &scale).collect();
        for row in &mut tableau {
            eliminate(row, &pivot, entering);
        }
        eliminate(&mut costs, &pivot, entering);
        tableau[leaving] = pivot;
        basis[leaving] = entering;
    }
    let mut values = vec![BigRational::zero(); unknowns];
    for (row, &variable) in tableau.iter().zip(&basis) {
        if variable < unknowns {
            values[variable] = row[width].clone();
        }
    }
    Ok(Some(values))
}

/// Subtracts the multiple of `pivot` that makes `row` zero in `column`.
fn eliminate(row: &mut [BigRational], pivot: &[BigRational], column: usize) {
    if row[column].is_zero() {
        return;
    }
    let factor = row[column].clone();
    for (cell, pivot_cell) in row.iter_mut().zip(pivot) {
        if !pivot_cell.is_zero() {
            *cell -= pivot_cell * &factor;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counts(rows: &[(bool, u64)], kinds: &[Kind]) -> Option<Vec<u64>> {
        let bounds: Vec<Bound> =
            rows.iter().map(|&(is_at_least, count)| Bound { is_at_least, count }).collect();
        solve(&bounds, kinds, &mut Solver::new(1000)).expect("the budget suffices")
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
