//! The schema consequence, by the paper's `score`.
//!
//! The paper evaluates a rewritten body on a sandbox graph and filters the answers. That comes to matching
//! each atom with each pattern and taking meets, which is done here directly.

use indexmap::IndexSet;
use lsh_shacl::Logic;

use crate::schema::{ANY_TRIPLE, AllowedTerms, Atom, AtomTerm, SchemaPattern, TriplestoreSchema};
use crate::{Clause, Rule};

pub struct Consequence {
    /// This schema admits every graph that the rules make of an instance. It has no existential constraints.
    pub schema: TriplestoreSchema,
    /// This schema admits every triple that the rules derive.
    pub(crate) derived: TriplestoreSchema,
    /// For each rule, false if it can never derive a triple.
    pub may_fire: Vec<bool>,
}

pub fn consequence(schema: &TriplestoreSchema, rules: &[Rule], logic: &Logic) -> Consequence {
    let restricted_predicates = schema.restricted_predicates.clone();
    let mut found = Consequence {
        schema: TriplestoreSchema { restricted_predicates, ..TriplestoreSchema::default() },
        derived: TriplestoreSchema::default(),
        may_fire: vec![false; rules.len()],
    };
    for &pattern in &schema.patterns {
        found.schema.allow(pattern, logic);
    }
    loop {
        let mut has_grown = false;
        for (rule, may_fire) in rules.iter().zip(&mut found.may_fire) {
            let patterns: Vec<SchemaPattern> =
                rule.clauses.iter().flat_map(|clause| derived(clause, &found.schema, logic)).collect();
            for pattern in patterns {
                *may_fire = true;
                found.derived.allow(pattern, logic);
                has_grown |= found.schema.allow(pattern, logic);
            }
        }
        if !has_grown {
            return found;
        }
    }
}

/// For each variable of a clause, the terms that it can stand for.
type Ranges = Vec<AllowedTerms>;

/// `ranges` narrowed to the terms with which `atom` matches `pattern`, or `None` if it cannot match.
fn narrow(ranges: &Ranges, atom: Atom, pattern: SchemaPattern, logic: &Logic) -> Option<Ranges> {
    let mut ranges = ranges.clone();
    for (term, admitted) in atom.zip(pattern) {
        match term {
            AtomTerm::Constant(constant) => {
                AllowedTerms::Only(constant).meet(admitted, logic)?;
            }
            AtomTerm::Variable(variable) => ranges[variable] = ranges[variable].meet(admitted, logic)?,
        }
    }
    Some(ranges)
}

/// The patterns of the triples that one application of `clause` derives.
fn derived(clause: &Clause, schema: &TriplestoreSchema, logic: &Logic) -> Vec<SchemaPattern> {
    let mut patterns = Vec::new();
    for ranges in body_matches(clause, schema, logic) {
        for &atom in &clause.head {
            let Some(ranges) = narrow(&ranges, atom, ANY_TRIPLE, logic) else { continue };
            patterns.push(atom.map(|term| match term {
                AtomTerm::Constant(constant) => AllowedTerms::Only(constant),
                AtomTerm::Variable(variable) => ranges[variable],
            }));
        }
    }
    patterns
}

/// The ways in which the body of `clause` can match an instance of `schema`.
fn body_matches(clause: &Clause, schema: &TriplestoreSchema, logic: &Logic) -> IndexSet<Ranges> {
    let anything = vec![AllowedTerms::Any; clause.variables];
    let mut matches = IndexSet::from([anything.clone()]);
    for (index, &atom) in clause.body.iter().enumerate() {
        // Forgetting the variables that no later atom has keeps a long body from multiplying its matches.
        let later = clause.body[index + 1..].iter().chain(&clause.head);
        let dead: Vec<usize> = (0..clause.variables)
            .filter(|&variable| !later.clone().any(|atom| atom.mentions(AtomTerm::Variable(variable))))
            .collect();
        let mut patterns = schema.patterns.clone();
        if schema.may_be_unrestricted(atom.predicate) {
            patterns.push(ANY_TRIPLE);
        }
        patterns.retain(|&pattern| narrow(&anything, atom, pattern, logic).is_some());
        let mut extended = IndexSet::new();
        for ranges in &matches {
            for &pattern in &patterns {
                let Some(mut ranges) = narrow(ranges, atom, pattern, logic) else { continue };
                for &variable in &dead {
                    ranges[variable] = AllowedTerms::Any;
                }
                extended.insert(ranges);
            }
        }
        matches = extended;
    }
    matches
}
