//! The schema consequence, by the paper's `score`.
//!
//! The paper evaluates a rewritten body on a sandbox graph and filters the answers. That comes to matching
//! each atom with each pattern and taking meets, which is done here directly.

use indexmap::IndexSet;
use lsh_shacl::Logic;

use crate::schema::{ANY_TRIPLE, Argument, Atom, Pattern, Place, Schema};
use crate::{Clause, Rule};

pub struct Consequence {
    /// It admits every graph that the rules make of an instance. It has no existential constraints.
    pub schema: Schema,
    /// It admits every triple that the rules derive.
    pub(crate) derived: Schema,
    /// For each rule, false if it can never derive a triple.
    pub may_fire: Vec<bool>,
}

pub fn consequence(schema: &Schema, rules: &[Rule], logic: &Logic) -> Consequence {
    let limited_predicates = schema.limited_predicates.clone();
    let mut found = Consequence {
        schema: Schema { limited_predicates, ..Schema::default() },
        derived: Schema::default(),
        may_fire: vec![false; rules.len()],
    };
    schema.patterns.iter().for_each(|&pattern| _ = found.schema.allow(pattern, logic));
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (rule, may_fire) in rules.iter().zip(&mut found.may_fire) {
            for pattern in
                rule.clauses.iter().flat_map(|it| derived(it, &found.schema, logic)).collect::<Vec<_>>()
            {
                *may_fire = true;
                found.derived.allow(pattern, logic);
                has_grown |= found.schema.allow(pattern, logic);
            }
        }
    }
    found
}

/// Narrows the variables of `atom` to what `pattern` admits.
fn narrow(variables: &mut [Place], atom: &Atom, pattern: &Pattern, logic: &Logic) -> Option<()> {
    for (argument, &place) in atom.iter().zip(pattern) {
        match *argument {
            Argument::Term(term) => _ = Place::Term(term).meet(place, logic)?,
            Argument::Variable(at) => variables[at] = variables[at].meet(place, logic)?,
        }
    }
    Some(())
}

/// The patterns of the triples that one application of `clause` derives.
fn derived(clause: &Clause, schema: &Schema, logic: &Logic) -> Vec<Pattern> {
    let mut matches = IndexSet::from([vec![Place::Any; clause.variables]]);
    for (at, atom) in clause.body.iter().enumerate() {
        // Forgetting the variables that are done with keeps a long body from multiplying its matches.
        let later = || clause.body[at + 1..].iter().chain(&clause.head).flatten();
        let done: Vec<usize> =
            (0..clause.variables).filter(|&it| !later().any(|&own| own == Argument::Variable(it))).collect();
        let fits = |pattern: &&Pattern| {
            narrow(&mut vec![Place::Any; clause.variables], atom, pattern, logic).is_some()
        };
        let unlimited = schema.may_be_unlimited(atom[1]).then_some(&ANY_TRIPLE);
        let patterns: Vec<&Pattern> = schema.patterns.iter().chain(unlimited).filter(fits).collect();
        let extend = |(variables, pattern): (&Vec<Place>, &&Pattern)| {
            let mut variables = variables.clone();
            narrow(&mut variables, atom, pattern, logic)?;
            done.iter().for_each(|&it| variables[it] = Place::Any);
            Some(variables)
        };
        matches = matches
            .iter()
            .flat_map(|it| patterns.iter().map(move |pattern| (it, pattern)))
            .filter_map(extend)
            .collect();
    }
    let instantiate = |variables: &Vec<Place>, atom: &Atom| {
        let mut variables = variables.clone();
        narrow(&mut variables, atom, &ANY_TRIPLE, logic)?;
        Some(atom.map(|argument| match argument {
            Argument::Term(term) => Place::Term(term),
            Argument::Variable(at) => variables[at],
        }))
    };
    matches.iter().flat_map(|it| clause.head.iter().filter_map(|atom| instantiate(it, atom))).collect()
}
