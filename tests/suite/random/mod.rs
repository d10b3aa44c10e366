//! Seeded generators, and the oracles that judge what lsh makes of them.

pub mod advanced;
pub mod algebra;
pub mod critical;
pub mod graphs;
pub mod programs;
pub mod queries;
pub mod shapes;

use fastrand::Rng;

pub fn pick<T: Clone>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())].clone()
}
