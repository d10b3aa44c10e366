//! Random programs with one parameter.

use fastrand::Rng;

use super::{Programs, SHAPES};
use crate::random::pick;

/// A program whose parameter takes a node, perhaps as an option or a list.
pub fn parameter_program(rng: &mut Rng) -> String {
    let shape = pick(rng, &SHAPES);
    let body = Programs { rng, nodes: vec!["n".into()], fresh: 0 }.any(2);
    match rng.u8(..3) {
        0 => format!("param n : {shape};\n[{body}]"),
        1 => format!("param ns : ({shape}) list = [];\nmap (fun n -> {body}) ns"),
        _ => format!("param o : ({shape}) option;\nmap (fun n -> {body}) (option_list o)"),
    }
}

/// A program that reads only its parameter, which is a graph with the shapes of `shapes.ttl`.
pub fn graph_parameter_program(rng: &mut Rng) -> String {
    let class = pick(rng, &[":C", ":C", ":D"]);
    let body = Programs { rng, nodes: vec!["row.x".into()], fresh: 0 }.any(2);
    format!(
        "graph Given = shapes \"shapes.ttl\"; param g : Given;\n\
         query {{ SELECT ?x FROM ${{g}} WHERE {{ ?x a {class} }} }} |> map (fun row -> {body})"
    )
}
