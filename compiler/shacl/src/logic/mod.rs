//! The shape logic: SCL's one-variable formulas, hash-consed.
//!
//! Negation is a bit of the handle, so `!formula` is free and disjunction, `∀` and `≤` need no forms of
//! their own. Equal formulas are equal handles, also across shapes files read into one [`Logic`].

mod build;
mod rdf12;
mod recursion;
mod relation;
mod show;
mod test;
mod types;
mod volatile;

use std::sync::Arc;

use indexmap::IndexSet;
use lsh_rdf::{Path, xsd};
use oxrdf::{Term, TermRef};
pub use rdf12::{Rdf12Terms, Rdf12Use};
pub use recursion::{Definition, DefinitionId};
pub use relation::Relation;
use rustc_hash::{FxBuildHasher, FxHashMap};
pub use test::{Comparison, NodeKind, Test, language_matches};
pub use types::Base;

use crate::AxiomId;
use crate::sparql::SparqlConstraint;

/// A condition on one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Formula(u32);

impl Formula {
    pub const TRUE: Formula = Formula(0);
    pub const FALSE: Formula = Formula(1);

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn positive(self) -> Formula {
        Formula(self.0 & !1)
    }

    /// This formula if `holds`, otherwise its negation.
    pub fn signed(self, holds: bool) -> Formula {
        if holds { self } else { !self }
    }

    fn index(self) -> usize {
        (self.0 >> 1) as usize
    }
}

impl std::ops::Not for Formula {
    type Output = Formula;

    fn not(self) -> Formula {
        Formula(self.0 ^ 1)
    }
}

/// An RDF term that a formula mentions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Const(u32);

impl Const {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PathId(u32);

impl PathId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// How the values of a path relate to those of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pair {
    Equals,
    Disjoint,
    SubsetOf,
    LessThan,
    LessThanOrEquals,
}

/// What a formula says, apart from its sign.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    True,
    And(Arc<[Formula]>),
    /// The node is one of these terms.
    OneOf(Arc<[Const]>),
    Test(Test),
    /// `rdf:type/rdfs:subClassOf*` leads to the class.
    Class(Const),
    /// At least this many values of the path, and at least one, meet the formula.
    AtLeast(u64, PathId, Formula),
    /// Some node to which the relation leads meets the formula.
    Related(Relation, Formula),
    Pair(Pair, PathId, PathId),
    UniqueLang(PathId),
    /// The node is the subject of no predicate but these.
    Closed(Arc<[Const]>),
    /// The node is the subject or the object of some triple.
    InGraph,
    /// A shape on a cycle of shapes.
    Recursive(DefinitionId),
    /// A SPARQL-based constraint has no results.
    Sparql(Arc<SparqlConstraint>),
    /// The formula, on graphs where these axioms hold. A proof that uses it relies on them.
    Given(Arc<[AxiomId]>, Formula),
}

/// What is known of a formula without walking it.
#[derive(Clone, Copy, Debug)]
struct Summary {
    /// The formula's size as a tree, with a step in the graph counting more.
    cost: u32,
    height: u32,
    mentions_recursion: bool,
    mentions_given: bool,
    /// Whether the formula depends on any triple.
    reads_graph: bool,
    /// For "some value of a compound path", the same said of the path's parts.
    expansion: Option<Formula>,
}

/// How the graphs in question hold their literals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Literals {
    /// Literals are kept as written.
    #[default]
    Exact,
    /// Literals are rewritten as in Oxigraph's store. Constants and datatype tests are rewritten to match.
    Normalized,
}

#[derive(Clone, Debug)]
pub struct Logic {
    literals: Literals,
    pub rdf_12: Rdf12Use,
    forms: IndexSet<Form, FxBuildHasher>,
    summaries: Vec<Summary>,
    constants: IndexSet<Term, FxBuildHasher>,
    paths: IndexSet<Path<Const>, FxBuildHasher>,
    definitions: Vec<Definition>,
    names: FxHashMap<Formula, show::Name>,
    bases: Vec<Formula>,
    has_volatile_constraints: bool,
}

impl Default for Logic {
    fn default() -> Self {
        Self::new(Literals::Exact)
    }
}

impl Logic {
    pub fn new(literals: Literals) -> Self {
        let mut logic = Self {
            literals,
            rdf_12: Rdf12Use::default(),
            forms: IndexSet::default(),
            summaries: Vec::new(),
            constants: IndexSet::default(),
            paths: IndexSet::default(),
            definitions: Vec::new(),
            names: FxHashMap::default(),
            bases: Vec::new(),
            has_volatile_constraints: false,
        };
        logic.intern(Form::True);
        logic.define_bases();
        logic
    }

    pub fn literals(&self) -> Literals {
        self.literals
    }

    pub fn form(&self, formula: Formula) -> &Form {
        &self.forms[formula.index()]
    }

    pub fn constant<'a>(&mut self, term: impl Into<TermRef<'a>>) -> Const {
        let term = match self.literals {
            Literals::Exact => term.into().into_owned(),
            Literals::Normalized => xsd::normalize(term.into()),
        };
        self.name_rdf_12_terms(Rdf12Terms::of(term.as_ref()));
        Const(self.constants.insert_full(term).0 as u32)
    }

    pub fn term(&self, constant: Const) -> TermRef<'_> {
        self.constants[constant.index()].as_ref()
    }

    /// The IRI that `constant` is, or the empty string if it is no IRI.
    pub fn iri(&self, constant: Const) -> &str {
        if let TermRef::NamedNode(iri) = self.term(constant) { iri.as_str() } else { "" }
    }

    pub fn find_constant(&self, term: TermRef<'_>) -> Option<Const> {
        self.constants.get_index_of(&term.into_owned()).map(|index| Const(index as u32))
    }

    pub fn intern_path(&mut self, path: Path<Const>) -> PathId {
        PathId(self.paths.insert_full(path).0 as u32)
    }

    /// The path of one edge labelled `predicate`.
    pub fn step(&mut self, predicate: Const) -> PathId {
        self.intern_path(Path::Forward(predicate))
    }

    pub fn inverse(&mut self, path: PathId) -> PathId {
        self.intern_path(self.path(path).inverse())
    }

    pub fn path(&self, path: PathId) -> &Path<Const> {
        &self.paths[path.index()]
    }

    /// Every predicate along which some formula may lead from one node to another.
    pub fn followed_predicates(&self) -> Vec<Const> {
        let mut predicates: Vec<Const> = self.paths.iter().flat_map(Path::predicates).collect();
        predicates.sort_unstable();
        predicates.dedup();
        predicates
    }

    /// The formulas directly within `formula`, with the signs they have in its positive form.
    pub fn parts(&self, formula: Formula) -> &[Formula] {
        match self.form(formula) {
            Form::And(parts) => parts,
            Form::AtLeast(_, _, part) | Form::Related(_, part) | Form::Given(_, part) => {
                std::slice::from_ref(part)
            }
            _ => &[],
        }
    }

    /// Every formula within `roots`, once and without sign, looking through recursive definitions.
    pub fn subformulas(&self, roots: impl IntoIterator<Item = Formula>) -> Vec<Formula> {
        let mut found: IndexSet<Formula, FxBuildHasher> = roots.into_iter().map(Formula::positive).collect();
        let mut next = 0;
        while let Some(&formula) = found.get_index(next) {
            found.extend(self.parts(formula).iter().map(|part| part.positive()));
            if let Form::Recursive(definition) = self.form(formula) {
                found.insert(self.definition(*definition).body.positive());
            }
            next += 1;
        }
        found.into_iter().collect()
    }

    /// For "some value of a sequence, an alternative, `?` or `+`", an equivalent about simpler paths.
    pub fn expansion(&self, formula: Formula) -> Option<Formula> {
        Some(self.summaries[formula.index()].expansion?.signed(!formula.is_negated()))
    }

    pub fn mentions_recursion(&self, formula: Formula) -> bool {
        self.summaries[formula.index()].mentions_recursion
    }

    /// Whether the term alone decides `formula`, so that it means the same in every graph.
    pub fn is_about_term(&self, formula: Formula) -> bool {
        !self.summaries[formula.index()].reads_graph
    }

    pub fn mentions_given(&self, formula: Formula) -> bool {
        self.summaries[formula.index()].mentions_given
    }

    /// The one term that meets `formula`, if it says so outright.
    pub fn single(&self, formula: Formula) -> Option<Const> {
        match self.form(formula) {
            Form::OneOf(members) if members.len() == 1 && !formula.is_negated() => Some(members[0]),
            _ => None,
        }
    }

    pub fn height(&self, formula: Formula) -> usize {
        self.summaries[formula.index()].height as usize
    }

    pub fn cost(&self, formula: Formula) -> u32 {
        self.summaries[formula.index()].cost
    }

    fn intern(&mut self, form: Form) -> Formula {
        let (index, is_new) = self.forms.insert_full(form);
        let formula = Formula((index as u32) << 1);
        if is_new {
            self.summaries.push(self.summarize(formula));
        }
        formula
    }

    fn summarize(&self, formula: Formula) -> Summary {
        let form = self.form(formula);
        let is_about_term = matches!(form, Form::True | Form::And(_) | Form::OneOf(_) | Form::Test(_));
        let is_cheap = is_about_term || matches!(form, Form::Class(_));
        let is_given = matches!(form, Form::Given(..));
        let mut summary = Summary {
            cost: if is_cheap { 1 } else { 8 },
            height: 0,
            mentions_recursion: matches!(form, Form::Recursive(_)),
            mentions_given: is_given,
            reads_graph: !is_about_term && !is_given,
            expansion: None,
        };
        for part in self.parts(formula) {
            let part = self.summaries[part.index()];
            summary.cost = summary.cost.saturating_add(part.cost);
            summary.height = summary.height.max(part.height + 1);
            summary.mentions_recursion |= part.mentions_recursion;
            summary.mentions_given |= part.mentions_given;
            summary.reads_graph |= part.reads_graph;
        }
        summary
    }
}
