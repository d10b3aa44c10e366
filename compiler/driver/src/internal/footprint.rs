//! What a program reads of its data.

use lsh_rdf::sparql::walk::{pattern_of, predicates_of};
use lsh_rdf::vocab::rdf;
use lsh_shacl::footprint::{Footprint, Spelling, is_basic};
use lsh_types::core::Core;
use rustc_hash::FxHashSet;
use spargebra::Query;

use super::{CheckedProgram, subexpressions};
use crate::rdf11::predicates_read;

/// An expression that the program may evaluate.
struct Reached<'a> {
    expression: &'a Core,
    /// Whether it stands in a function, and so may be evaluated any number of times.
    may_repeat: bool,
}

fn reads_list(native: &str) -> bool {
    matches!(native, "rdf_list" | "rdf_list_in_data")
}

impl CheckedProgram {
    /// What the program reads, together with its gate.
    pub fn footprint(&self) -> Footprint {
        let logic = &self.logic;
        let mut footprint = Footprint::default();
        let mut formulas = Vec::new();
        for reliance in &self.reliances {
            let axiom = &self.shapes.theory[reliance.axiom];
            footprint.add_target(logic, axiom.target, axiom.formula);
            formulas.push(axiom.formula);
        }
        for Reached { expression, .. } in self.reached_expressions() {
            match expression {
                Core::Read(_, path, ..) => footprint.add_path(logic, *path, Spelling::Matters),
                Core::Is(_, shape, _) => formulas.push(*shape),
                Core::Query { template, from: None, .. } => {
                    // A closure between two variables names its predicates, though it also matches every node.
                    let mut predicates = predicates_read(&template.query);
                    if predicates.is_none() && !matches!(template.query, Query::Describe { .. }) {
                        predicates = predicates_of(pattern_of(&template.query));
                        footprint.read = None;
                    }
                    footprint.add_query(predicates.as_deref());
                    footprint.has_intricate_queries |= !is_basic(pattern_of(&template.query));
                }
                Core::Native(name) if reads_list(name) => {
                    footprint.add_predicate(rdf::FIRST, Spelling::Matters);
                    footprint.add_predicate(rdf::REST, Spelling::DoesNotMatter);
                }
                _ => {}
            }
        }
        footprint.add_formulas(logic, formulas);
        footprint
    }

    /// Whether one SELECT or CONSTRUCT, evaluated once, is all that the program and its gate ask of the data.
    pub fn is_one_query(&self) -> bool {
        let mut queries = 0;
        for Reached { expression, may_repeat } in self.reached_expressions() {
            match expression {
                Core::Read(..) | Core::Is(..) => return false,
                Core::Native(name) if reads_list(name) => return false,
                Core::Query { template, from: None, .. } => {
                    if may_repeat || matches!(template.query, Query::Describe { .. }) {
                        return false;
                    }
                    queries += 1;
                }
                _ => {}
            }
        }
        queries == 1 && self.reliances.is_empty()
    }

    /// The expressions of the program's own definitions, and of those in the standard library that they use.
    fn reached_expressions(&self) -> Vec<Reached<'_>> {
        let mut globals: FxHashSet<usize> = FxHashSet::default();
        let mut reached = Vec::new();
        for (index, global) in self.globals.iter().enumerate() {
            if !global.is_library {
                globals.insert(index);
                reached.push(Reached { expression: &global.value, may_repeat: false });
            }
        }
        let mut next = 0;
        while let Some(&Reached { expression, may_repeat }) = reached.get(next) {
            next += 1;
            if let Core::Global(index) = *expression
                && globals.insert(index)
            {
                reached.push(Reached { expression: &self.globals[index].value, may_repeat: false });
            }
            let may_repeat = may_repeat || matches!(expression, Core::Function(..));
            reached.extend(
                subexpressions(expression).into_iter().map(|expression| Reached { expression, may_repeat }),
            );
        }
        reached
    }
}
