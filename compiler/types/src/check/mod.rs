//! The checker. It infers each expression's type from its parts, with the expected type only as a hint,
//! and builds the core term as it goes. `spec/rules.md` states the rules.

mod annotation;
mod apply;
mod condition;
mod coverage;
mod expr;
mod item;
mod join;
mod names;
mod operator;
mod pattern;
mod project;
mod query;
mod subtype;

use std::cell::OnceCell;
use std::sync::Arc;

use condition::Place;
use lsh_diagnostic::{Diagnostic, Sources, Span};
use lsh_rdf::Prefixes;
use lsh_reason::Reasoner;
use lsh_shacl::{AxiomId, Formula, Logic, Shapes, Vocabulary};
use rustc_hash::FxHashMap;
pub(crate) use subtype::Mismatch;

use crate::core::{Core, Global, Local, Reliance};
use crate::ty::TypeVariable;
use crate::{Scheme, Type, TypePrinter};

/// What a module is to the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Part of the standard library: every later module sees its names.
    Library,
    /// Its expressions are checked, and not evaluated.
    Imported,
    Main,
}

#[derive(Clone, Debug)]
struct Definition {
    value: Core,
    /// Several only in the standard library, with the most general last.
    schemes: Vec<Scheme>,
}

/// The names that a module gives to those who import it.
#[derive(Clone, Debug, Default)]
pub struct Exports {
    values: FxHashMap<String, Definition>,
    /// `None` for a shape whose declaration has an error.
    shapes: FxHashMap<String, Option<Formula>>,
    pub prefixes: Prefixes,
}

/// The outcome of checking. Its core is meaningless if there are errors.
#[derive(Debug, Default)]
pub struct Checked {
    pub globals: Vec<Global>,
    pub reliances: Vec<Reliance>,
    pub diagnostics: Vec<Diagnostic>,
    pub has_queries: bool,
}

pub struct Checker<'a> {
    pub(crate) logic: &'a mut Logic,
    pub(crate) shapes: &'a Shapes,
    pub(crate) sources: &'a Sources,
    pub(crate) output: Checked,
    vocabulary: OnceCell<Vocabulary<'a>>,
    proofs: FxHashMap<(Formula, Formula), Option<Arc<[AxiomId]>>>,
    library: Exports,
    /// What the module being checked can name at its top level.
    pub(crate) module: Exports,
    locals: Vec<(String, Definition)>,
    type_variables: Vec<TypeVariable>,
    narrowings: Vec<(Place, Formula)>,
    fresh: u32,
    /// How often inference has gone back to check something again.
    retries: usize,
}

/// An elaborated expression.
#[derive(Clone)]
pub(crate) struct Typed {
    pub core: Core,
    pub ty: Type,
    pub span: Span,
}

impl Typed {
    fn error(span: Span) -> Self {
        Self { core: Core::List(vec![]), ty: Type::Error, span }
    }
}

/// A point to which a trial can be rolled back.
#[derive(Clone, Copy)]
struct Mark {
    diagnostics: usize,
    reliances: usize,
}

impl<'a> Checker<'a> {
    pub fn new(logic: &'a mut Logic, shapes: &'a Shapes, sources: &'a Sources) -> Self {
        Self {
            logic,
            shapes,
            sources,
            output: Checked::default(),
            vocabulary: OnceCell::new(),
            proofs: FxHashMap::default(),
            library: Exports::default(),
            module: Exports::default(),
            locals: Vec::new(),
            type_variables: Vec::new(),
            narrowings: Vec::new(),
            fresh: 0,
            retries: 0,
        }
    }

    pub fn finish(mut self) -> Checked {
        self.output.reliances.sort_unstable();
        self.output.reliances.dedup();
        self.output
            .diagnostics
            .sort_by_key(|diagnostic| diagnostic.span().map(|span| (span.file, span.start)));
        self.output.diagnostics.dedup();
        self.output
    }

    pub(crate) fn report(&mut self, diagnostic: Diagnostic) {
        self.output.diagnostics.push(diagnostic);
    }

    fn fail(&mut self, diagnostic: Diagnostic, span: Span) -> Typed {
        self.report(diagnostic);
        Typed::error(span)
    }

    pub(crate) fn prove(&mut self, sub: Formula, sup: Formula) -> Option<Arc<[AxiomId]>> {
        let prove =
            || Some(Reasoner::for_programs(self.logic, &self.shapes.theory).prove(sub, sup)?.axioms.into());
        self.proofs.entry((sub, sup)).or_insert_with(prove).clone()
    }

    fn rely(&mut self, axioms: &[AxiomId], span: Span) {
        self.output.reliances.extend(axioms.iter().map(|&axiom| Reliance { axiom, span }));
    }

    /// Whether `sub` is contained in `sup`. If so, the program relies on that at `span`.
    fn entails(&mut self, sub: Formula, sup: Formula, span: Span) -> bool {
        self.prove(sub, sup).map(|axioms| self.rely(&axioms, span)).is_some()
    }

    fn mark(&self) -> Mark {
        Mark { diagnostics: self.output.diagnostics.len(), reliances: self.output.reliances.len() }
    }

    fn has_failed_since(&self, mark: Mark) -> bool {
        self.output.diagnostics[mark.diagnostics..].iter().any(Diagnostic::is_error)
    }

    fn roll_back(&mut self, mark: Mark) {
        self.output.diagnostics.truncate(mark.diagnostics);
        self.output.reliances.truncate(mark.reliances);
    }

    fn fresh_local(&mut self) -> Local {
        self.fresh += 1;
        Local(self.fresh)
    }

    fn fresh_variable(&mut self, name: Arc<str>) -> TypeVariable {
        self.fresh += 1;
        TypeVariable { id: self.fresh, name }
    }

    pub(crate) fn prefixes(&self) -> &Prefixes {
        &self.module.prefixes
    }

    pub(crate) fn vocabulary(&self) -> &Vocabulary<'a> {
        self.vocabulary.get_or_init(|| Vocabulary::new(self.shapes, self.logic))
    }

    pub(crate) fn printer(&mut self) -> TypePrinter<'_> {
        TypePrinter { logic: self.logic, theory: &self.shapes.theory, prefixes: &self.module.prefixes }
    }
}
