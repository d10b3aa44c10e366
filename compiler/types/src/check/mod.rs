//! The checker. It infers each expression's type from its parts, with the expected type only as a hint,
//! and builds the core term as it goes. `spec/typing.md` states the rules.

mod annotation;
mod apply;
mod argument;
mod condition;
mod coverage;
mod dependent;
mod expr;
mod graph;
mod instance;
mod item;
mod join;
mod layout;
mod library;
mod named;
mod names;
mod operator;
mod param;
mod pattern;
mod project;
mod query;
mod reachability;
mod reliance;
mod selection;
mod subtype;
mod union;

use std::rc::Rc;
use std::sync::Arc;

use condition::AccessPath;
use lsh_diagnostic::{Diagnostic, Sources, Span};
use lsh_rdf::Prefixes;
use lsh_reason::Reasoner;
use lsh_shacl::{AxiomId, Formula, Logic, Shapes, Target, Vocabulary};
pub use named::{NamedShape, WrittenFormula};
pub use query::row_type;
use rustc_hash::FxHashMap;
pub(crate) use subtype::Mismatch;

use crate::core::{Core, Global, Local, Reliance};
use crate::explain::SelectQuery;
use crate::graph::{GraphId, GraphScope, Graphs};
use crate::ty::{LayoutUse, TypeVariable};
use crate::{Mention, Scheme, Type, TypePrinter};

/// What a module is to the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Part of the standard library: every later module sees its names.
    Library,
    /// Its expressions are checked, and not evaluated.
    Imported,
    Main,
    /// A line of a REPL, which goes on in the scope of the one before.
    Input,
}

#[derive(Clone, Debug)]
struct Definition {
    value: Core,
    /// Only the standard library gives a name several schemes. The most general one comes last.
    schemes: Vec<Scheme>,
    span: Span,
}

impl Definition {
    /// A local variable with a single type.
    fn local(local: Local, ty: Type, span: Span) -> Self {
        Self { value: Core::Local(local), schemes: vec![ty.into()], span }
    }
}

/// The scheme that each of the others refines.
fn most_general(schemes: &[Scheme]) -> &Scheme {
    schemes.last().expect("a definition has at least one scheme")
}

/// The names that a module gives to those who import it.
#[derive(Clone, Debug, Default)]
pub struct Exports {
    values: FxHashMap<String, Definition>,
    /// A shape whose declaration has an error maps to `None`.
    shapes: FxHashMap<String, Option<Formula>>,
    graphs: FxHashMap<String, GraphId>,
    pub prefixes: Prefixes,
}

/// What later input needs of the modules checked so far.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    library: Exports,
    /// All that the last module could name.
    module: Exports,
    /// The last number that was given to a local or a type variable.
    fresh: u32,
    pub graphs: Graphs,
}

impl Scope {
    /// The position among the globals of the definition that `name` means.
    pub fn global(&self, name: &str) -> Option<usize> {
        if let Core::Global(index) = self.module.values.get(name)?.value { Some(index) } else { None }
    }

    pub fn prefixes(&self) -> &Prefixes {
        &self.module.prefixes
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.module.values.keys().map(String::as_str)
    }
}

/// The outcome of checking. Its core is meaningless if there are errors.
#[derive(Debug, Default)]
pub struct Checked {
    pub globals: Vec<Global>,
    pub reliances: Vec<Reliance>,
    pub diagnostics: Vec<Diagnostic>,
    pub has_queries: bool,
    /// Whether some query is `nonempty` because it aggregates.
    pub has_counted_rows: bool,
    pub scope: Scope,
    /// Mentions are kept only on request. If two have the same span, the later one is right.
    pub mentions: Vec<Mention>,
}

/// The constraints that a proof uses.
type Premises = Arc<[AxiomId]>;

/// Checks modules one after another, and gathers their core terms and diagnostics.
pub struct Checker<'a> {
    pub(crate) logic: &'a mut Logic,
    /// The shapes of the program's data.
    data: &'a Arc<Shapes>,
    /// The graph that shapes speak of at the moment, and its guarantees.
    pub(crate) graph_scope: GraphScope,
    pub(crate) shapes: Arc<Shapes>,
    pub(crate) graphs: Graphs,
    /// The shapes that each `graph` declaration names, by the place of the file's name.
    graph_shapes: &'a [(Span, Arc<Shapes>)],
    guarantees: FxHashMap<(GraphId, Target, Formula), Option<Vec<AxiomId>>>,
    pub(crate) sources: &'a Sources,
    pub(crate) output: Checked,
    vocabularies: FxHashMap<GraphScope, Rc<Vocabulary>>,
    proofs: FxHashMap<(GraphScope, Formula, Formula), Option<Premises>>,
    library: Exports,
    /// What the module being checked can name at its top level.
    pub(crate) module: Exports,
    /// What the latest input could name.
    input: Option<Exports>,
    locals: Vec<(String, Definition)>,
    type_variables: Vec<TypeVariable>,
    /// The type variables whose layouts some code needs.
    layout_uses: FxHashMap<Local, LayoutUse>,
    /// What the enclosing conditions say of the nodes that they test.
    narrowings: Vec<(AccessPath, Formula)>,
    /// For each shape that `filter` or `find` has narrowed, what it was before.
    unselected: FxHashMap<Formula, Formula>,
    pub(crate) select_queries: Vec<SelectQuery>,
    /// The last number that was given to a local or a type variable.
    fresh: u32,
    /// How often inference has gone back to check something again.
    retries: usize,
    pub(crate) keeps_mentions: bool,
    /// Whether a query that always has a row is `nonempty`.
    counts_rows: bool,
}

/// An elaborated expression.
#[derive(Clone)]
pub(crate) struct Typed {
    pub core: Core,
    pub ty: Type,
    pub span: Span,
}

impl Typed {
    /// A value that exists only to be checked, and whose core term is never used.
    fn placeholder(ty: Type, span: Span) -> Self {
        Self { ty, ..Self::error(span) }
    }
    fn error(span: Span) -> Self {
        Self { core: Core::List(vec![]), ty: Type::Error, span }
    }
}

/// A point to which a trial can be rolled back.
#[derive(Clone, Copy)]
struct Checkpoint {
    diagnostics: usize,
    reliances: usize,
}

impl<'a> Checker<'a> {
    pub fn new(logic: &'a mut Logic, data: &'a Arc<Shapes>, sources: &'a Sources) -> Self {
        Self {
            logic,
            data,
            graph_scope: None,
            shapes: Arc::clone(data),
            graphs: Graphs::default(),
            graph_shapes: &[],
            guarantees: FxHashMap::default(),
            sources,
            output: Checked::default(),
            vocabularies: FxHashMap::default(),
            proofs: FxHashMap::default(),
            library: Exports::default(),
            module: Exports::default(),
            input: None,
            locals: Vec::new(),
            type_variables: Vec::new(),
            layout_uses: FxHashMap::default(),
            narrowings: Vec::new(),
            unselected: FxHashMap::default(),
            select_queries: Vec::new(),
            fresh: 0,
            retries: 0,
            keeps_mentions: false,
            counts_rows: true,
        }
    }

    /// Continues after the modules that left `scope` and `globals`.
    pub fn resuming(self, scope: &Scope, globals: Vec<Global>) -> Self {
        let Scope { library, module, fresh, graphs } = scope.clone();
        let input = if module.values.is_empty() { None } else { Some(module.clone()) };
        Self { library, module, input, fresh, graphs, output: Checked { globals, ..self.output }, ..self }
    }

    pub fn with_graph_shapes(self, graph_shapes: &'a [(Span, Arc<Shapes>)]) -> Self {
        Self { graph_shapes, ..self }
    }

    pub fn keeping_mentions(self, keeps_mentions: bool) -> Self {
        Self { keeps_mentions, ..self }
    }

    pub fn counting_rows(self, counts_rows: bool) -> Self {
        Self { counts_rows, ..self }
    }

    pub fn finish(mut self) -> Checked {
        self.output.reliances.sort_unstable();
        self.output.reliances.dedup();
        self.output
            .diagnostics
            .sort_by_key(|diagnostic| diagnostic.span().map(|span| (span.file, span.start)));
        self.output.diagnostics.dedup();
        self.output.scope =
            Scope { library: self.library, module: self.module, fresh: self.fresh, graphs: self.graphs };
        self.output
    }

    pub(crate) fn report(&mut self, diagnostic: Diagnostic) {
        self.output.diagnostics.push(diagnostic);
    }

    fn fail(&mut self, diagnostic: Diagnostic, span: Span) -> Typed {
        self.report(diagnostic);
        Typed::error(span)
    }

    /// Proves that `sub` is contained in `sup`, and gives the constraints of the data that the proof uses.
    pub(crate) fn prove(&mut self, sub: Formula, sup: Formula) -> Option<Premises> {
        if let Some(known) = self.proofs.get(&(self.graph_scope, sub, sup)) {
            return known.clone();
        }
        let proof = Reasoner::for_programs(self.logic, &self.shapes.theory).prove(sub, sup);
        let axioms: Option<Premises> =
            proof.map(|proof| self.data_premises(self.graph_scope, &proof.axioms).into());
        self.proofs.insert((self.graph_scope, sub, sup), axioms.clone());
        axioms
    }

    fn rely(&mut self, axioms: &[AxiomId], span: Span) {
        self.output.reliances.extend(axioms.iter().map(|&axiom| Reliance { axiom, span }));
    }

    /// Whether `sub` is contained in `sup`. If so, the program relies on that at `span`.
    fn entails(&mut self, sub: Formula, sup: Formula, span: Span) -> bool {
        let Some(axioms) = self.prove(sub, sup) else { return false };
        self.rely(&axioms, span);
        true
    }

    fn checkpoint(&self) -> Checkpoint {
        Checkpoint { diagnostics: self.output.diagnostics.len(), reliances: self.output.reliances.len() }
    }

    fn has_failed_since(&self, checkpoint: Checkpoint) -> bool {
        self.output.diagnostics[checkpoint.diagnostics..].iter().any(Diagnostic::is_error)
    }

    fn roll_back(&mut self, checkpoint: Checkpoint) {
        self.output.diagnostics.truncate(checkpoint.diagnostics);
        self.output.reliances.truncate(checkpoint.reliances);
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

    pub(crate) fn vocabulary(&mut self) -> Rc<Vocabulary> {
        let entry = self.vocabularies.entry(self.graph_scope);
        Rc::clone(entry.or_insert_with(|| Vocabulary::new(&self.shapes, self.logic).into()))
    }

    pub fn printer(&mut self) -> TypePrinter<'_> {
        TypePrinter {
            logic: self.logic,
            theory: &self.data.theory,
            prefixes: &self.module.prefixes,
            graphs: &self.graphs,
        }
    }
}
