//! Making a host's types true.
//!
//! The gate validates only what a program's own proofs used. A host relies on more: that a column is always bound,
//! that a node is of its kind, and that it is among the listed values. Here each such fact is proved, and the program
//! is made to rely on the axioms of the proof.

use lsh_compiler::internal::CheckedProgram;
use lsh_diagnostic::with_deep_stack;
use lsh_reason::Reasoner;
use lsh_shacl::{AxiomId, Formula, Logic, Theory};
use lsh_types::Type;
use lsh_types::core::Reliance;

use crate::types::narrowest_kind;

/// The program with a gate that guarantees the types of its result and of its definitions.
pub fn for_host(program: &CheckedProgram) -> CheckedProgram {
    let mut hosted = program.clone();
    let mut prover = Prover { program, logic: program.logic.clone(), premises: Vec::new() };
    let result = program.result().map(|_| program.globals.len() - 1);
    for (index, global) in hosted.globals.iter_mut().enumerate() {
        if !is_callable(program, index) && result != Some(index) {
            continue;
        }
        global.scheme.ty = with_deep_stack(|| prover.guarantee(&global.scheme.ty));
        let span = global.span;
        hosted.reliances.extend(prover.premises.drain(..).map(|axiom| Reliance { axiom, span }));
    }
    hosted.reliances.sort_unstable();
    hosted.reliances.dedup();
    hosted
}

/// Whether the global at `index` is a definition that a host can name.
pub(crate) fn is_callable(program: &CheckedProgram, index: usize) -> bool {
    let global = &program.globals[index];
    let is_in_scope = global.name.as_ref().is_some_and(|name| program.scope.global(name) == Some(index));
    is_in_scope && !global.is_library && !program.parameters().any(|parameter| parameter.index == index)
}

struct Prover<'a> {
    program: &'a CheckedProgram,
    logic: Logic,
    /// The constraints of the data that the proofs so far have used.
    premises: Vec<AxiomId>,
}

impl Prover<'_> {
    /// `ty` with each assured option as its content.
    fn guarantee(&mut self, ty: &Type) -> Type {
        let program = self.program;
        match ty {
            Type::Option(content, Some(axioms)) => {
                self.premises.extend(axioms.iter());
                self.guarantee(content)
            }
            Type::Option(content, None) => Type::Option(self.guarantee(content).into(), None),
            Type::List(item, size) => Type::List(self.guarantee(item).into(), *size),
            Type::Record(fields) => Type::Record(
                fields.iter().map(|(name, field)| (name.clone(), self.guarantee(field))).collect(),
            ),
            // What a host passes in is validated by itself.
            Type::Function(parameter, result) => {
                Type::Function(parameter.clone(), self.guarantee(result).into())
            }
            &Type::Node(shape) => {
                let axioms = self.axioms_behind(shape, &program.shapes.theory);
                self.premises.extend(axioms);
                ty.clone()
            }
            &Type::Member(graph, shape) => {
                let shapes = program.scope.graphs.known_shapes(graph).cloned().unwrap_or_default();
                let axioms = self.axioms_behind(shape, &shapes.theory);
                if !axioms.is_empty() {
                    self.premises
                        .extend(program.inspect(|checker| checker.data_premises(Some(graph), &axioms)));
                }
                ty.clone()
            }
            Type::Graph(_) | Type::Variable(_) | Type::Never | Type::Error => ty.clone(),
        }
    }

    /// The axioms from which the kind and the possible values of a node of `shape` follow.
    fn axioms_behind(&mut self, shape: Formula, theory: &Theory) -> Vec<AxiomId> {
        let (_, mut axioms) = narrowest_kind(shape, &mut self.logic, theory);
        if let Some(members) = Reasoner::for_programs(&mut self.logic, theory).enumerate(shape) {
            let listed = self.logic.one_of(members);
            match Reasoner::for_programs(&mut self.logic, theory).prove(shape, listed) {
                Some(proof) => axioms.extend(proof.axioms),
                // This was proved once from the theory, so relying on all of that is safe.
                None => axioms.extend(theory.axioms().map(|(id, _)| id)),
            }
        }
        axioms
    }
}
