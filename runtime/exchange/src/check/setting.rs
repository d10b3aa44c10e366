//! Translates a plan into the paper's source-to-target dependencies.
//!
//! The parts of the mapping that are no such dependencies are outside the setting. Each gets a warning, and with
//! any warning the check cannot say yes.

use indexmap::IndexSet;
use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_shacl::{Const, Logic};
use rustc_hash::FxHashSet;

use super::constructor::Constructor;
use super::instance::{Instance, Variable};
use super::sql::{Catalogue, Column, Translator, UnsupportedSql};
use crate::database::{NaturalType, Table};
use crate::mapping::{TermSource, TermType};
use crate::plan::{Output, ResolvedTermMap, Scan, Side};
use crate::schema::{NodeType, Requirement, TypeConstraint};
use crate::{Plan, Result, ShapeSchema};

/// A constructor applied to variables.
#[derive(Clone, Debug)]
pub struct SkolemTerm {
    /// The constructor's position in the setting.
    pub constructor: usize,
    pub arguments: Vec<Variable>,
}

impl SkolemTerm {
    /// The term with `offset` added to each of its variables.
    pub fn shifted(&self, offset: usize) -> SkolemTerm {
        let arguments = self.arguments.iter().map(|variable| variable + offset).collect();
        SkolemTerm { constructor: self.constructor, arguments }
    }
}

/// One of the two nodes of a triple.
#[derive(Clone, Copy)]
pub enum End {
    Subject,
    Object,
}

/// Wherever the database has the rows of `body`, the triple is exported.
pub struct Dependency {
    pub body: Instance,
    pub subject: SkolemTerm,
    pub predicate: Const,
    pub object: SkolemTerm,
    /// The object, if it is a constant and the predicate is `rdf:type`.
    class: Option<Const>,
}

impl Dependency {
    pub fn term(&self, end: End) -> &SkolemTerm {
        match end {
            End::Subject => &self.subject,
            End::Object => &self.object,
        }
    }

    /// The type that the triple alone gives to the node at `end`.
    pub fn type_of(&self, end: End) -> NodeType {
        match (end, self.class) {
            (End::Subject, Some(class)) => NodeType::Instance(class),
            (End::Subject, None) => NodeType::SubjectOf(self.predicate),
            (End::Object, _) => NodeType::ObjectOf(self.predicate),
        }
    }
}

/// A scan as a conjunctive query.
pub struct ConjunctiveQuery<'a> {
    pub scan: &'a Scan,
    pub body: Instance,
    pub selected: Vec<Column>,
}

pub struct Setting<'a> {
    pub dependencies: Vec<Dependency>,
    pub constructors: Vec<Constructor>,
    /// The scans that are joins of base tables.
    pub queries: Vec<ConjunctiveQuery<'a>>,
    pub base: Option<&'a str>,
    /// Each type that some term of a constructor may have if the keys are ignored, with that constructor.
    accessible: FxHashSet<(NodeType, usize)>,
    /// The warnings about what is outside the setting.
    pub warnings: Vec<Diagnostic>,
}

fn outside_setting(span: Span, what: &str, cause: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::OutsideSetting, format!("outside the setting: {what}")).at(span, cause)
}

impl<'a> ConjunctiveQuery<'a> {
    /// Gives `None` if the conditions of `scan` contradict each other, so that it never has a row.
    fn translate(scan: &'a Scan, catalogue: &mut Catalogue<'_>) -> Result<Option<Self>> {
        let unsupported = |side: Side, cause: UnsupportedSql| {
            outside_setting(scan.table(side).logical.span, "SQL beyond joins of tables", cause)
        };
        let mut translator = Translator::new(catalogue);
        let mut child = Vec::new();
        let mut parent = Vec::new();
        for &side in scan.sides() {
            let columns =
                translator.scanned_table(scan.table(side)).map_err(|cause| unsupported(side, cause))?;
            match side {
                Side::Child => child = columns,
                Side::Parent => parent = columns,
            }
        }
        for join in &scan.joins {
            let joined = translator.equate(&child[join.child], &parent[join.parent]);
            joined.map_err(|cause| unsupported(Side::Child, cause))?;
        }
        let mut selected = Vec::new();
        for column in &scan.selected {
            selected.push(match column.side {
                Side::Child => child[column.position].clone(),
                Side::Parent => parent[column.position].clone(),
            });
        }
        Ok(translator.into_body().map(|body| Self { scan, body, selected }))
    }

    /// A warning if the query uses a column without a type. Taking that column for text can still find a clash.
    fn untyped_column_warning(&self, tables: &[Table]) -> Option<Diagnostic> {
        for atom in &self.body.atoms {
            for (attribute, &variable) in tables[atom.table].attributes.iter().zip(&atom.variables) {
                let is_used = self.body.facts(variable).is_not_null
                    || self.selected.iter().any(|column| column.variable == variable);
                if is_used && attribute.natural_type.is_none() {
                    let name = &attribute.name;
                    let cause = format!(
                        "{name} can hold both 1 and '1', which a key tells apart and a template does not"
                    );
                    return Some(outside_setting(self.scan.span(), "a column without a type", cause));
                }
            }
        }
        None
    }
}

impl<'a> Setting<'a> {
    pub fn new(
        plan: &'a Plan,
        catalogue: &mut Catalogue<'_>,
        schema: &ShapeSchema<'_>,
        logic: &mut Logic,
    ) -> Self {
        let mut setting = Setting {
            dependencies: Vec::new(),
            constructors: Vec::new(),
            queries: Vec::new(),
            base: plan.base.as_deref(),
            accessible: FxHashSet::default(),
            warnings: Vec::new(),
        };
        for scan in &plan.scans {
            let query = match ConjunctiveQuery::translate(scan, catalogue) {
                Ok(Some(query)) => query,
                Ok(None) => continue,
                Err(warning) => {
                    setting.warnings.push(*warning);
                    continue;
                }
            };
            if let Some(warning) = query.untyped_column_warning(&catalogue.tables) {
                setting.warnings.push(warning);
            }
            for output in &scan.outputs {
                if let Err(warning) = setting.add_dependencies(&query, output, schema, logic) {
                    setting.warnings.push(*warning);
                }
            }
            setting.queries.push(query);
        }
        setting.find_accessible_types(schema);
        setting.check_constructors(schema);
        setting.warnings.dedup();
        setting
    }

    /// The term that `map` gives for the `selected` columns. Records in `body` what the term needs of its values.
    fn skolem_term(&mut self, map: &ResolvedTermMap, selected: &[Column], body: &mut Instance) -> SkolemTerm {
        require_term(map, selected, body);
        let mut arguments = Vec::new();
        let mut column_types: Vec<NaturalType> = Vec::new();
        for &position in map.columns() {
            let column = &selected[position];
            arguments.push(column.variable);
            column_types.push(column.attribute.type_or_string());
        }
        let constructor = self.intern(Constructor::new(map, &column_types, self.base));
        SkolemTerm { constructor, arguments }
    }

    fn intern(&mut self, constructor: Constructor) -> usize {
        if let Some(position) = self.constructors.iter().position(|known| known.is_same(&constructor)) {
            self.constructors[position].widen(&constructor);
            return position;
        }
        self.constructors.push(constructor);
        self.constructors.len() - 1
    }

    fn as_constant(&self, term: &SkolemTerm, logic: &mut Logic) -> Option<Const> {
        let constant = self.constructors[term.constructor].constant()?;
        Some(logic.constant(&constant))
    }

    /// Adds the dependencies for `output`. The error is a warning that says why there are none.
    fn add_dependencies(
        &mut self,
        query: &ConjunctiveQuery<'_>,
        output: &Output,
        schema: &ShapeSchema<'_>,
        logic: &mut Logic,
    ) -> Result<()> {
        let mut body = query.body.clone();
        let subject = self.skolem_term(&query.scan.subject, &query.selected, &mut body);
        let predicate = self.skolem_term(&output.predicate, &query.selected, &mut body);
        let object = self.skolem_term(&output.object, &query.selected, &mut body);

        let Some(predicate) = self.as_constant(&predicate, logic) else {
            let what = "a predicate that is not constant";
            return Err(outside_setting(output.predicate.span, what, "this comes from the data").into());
        };
        let constant_object = self.as_constant(&object, logic);
        let is_typing = predicate == schema.rdf_type;
        let class = if is_typing { constant_object } else { None };
        if predicate == schema.subclass_of
            || (is_typing && class.is_none() && self.may_be_targeted_class(&object, schema, logic))
        {
            let cause = "this can change which nodes are targeted";
            return Err(outside_setting(output.object.span, "classes that come from the data", cause).into());
        }
        if let Some(graph) = output.graphs.first()
            && (query.scan.subject.term_type == TermType::Blank || output.object.term_type == TermType::Blank)
        {
            let cause = "each graph has blank nodes of its own";
            return Err(outside_setting(graph.span, "blank nodes in named graphs", cause).into());
        }
        for body in bodies_with_graph(body, output, &query.selected) {
            let subject = subject.clone();
            let object = object.clone();
            self.dependencies.push(Dependency { body, subject, predicate, object, class });
        }
        Ok(())
    }

    fn may_be_targeted_class(&self, term: &SkolemTerm, schema: &ShapeSchema<'_>, logic: &Logic) -> bool {
        schema.types().any(|node_type| match node_type {
            NodeType::Instance(class) => self.constructors[term.constructor].may_give(logic.iri(class)),
            _ => false,
        })
    }

    /// The dependencies that export a value of `predicate` for a subject made by `constructor`.
    pub fn dependencies_from(
        &self,
        constructor: usize,
        predicate: Const,
    ) -> impl Iterator<Item = &Dependency> {
        self.dependencies.iter().filter(move |dependency| {
            dependency.subject.constructor == constructor && dependency.predicate == predicate
        })
    }

    /// Propagates types as the chase does, but among constructors in place of nodes.
    fn find_accessible_types(&mut self, schema: &ShapeSchema<'_>) {
        let mut pending = Vec::new();
        for dependency in &self.dependencies {
            for end in [End::Subject, End::Object] {
                if schema.has_type(dependency.type_of(end)) {
                    pending.push((dependency.type_of(end), dependency.term(end).constructor));
                }
            }
        }
        while let Some((node_type, constructor)) = pending.pop() {
            if !self.accessible.insert((node_type, constructor)) {
                continue;
            }
            for constraint in schema.constraints_of(node_type) {
                let Requirement::Every(predicate, shape) = constraint.requirement else { continue };
                for dependency in self.dependencies_from(constructor, predicate) {
                    pending.push((NodeType::Value(shape, constraint.axiom), dependency.object.constructor));
                }
            }
        }
    }

    /// The constraints that may apply to some term of `constructor`.
    pub fn possible_constraints(&self, constructor: usize, schema: &ShapeSchema<'_>) -> Vec<TypeConstraint> {
        let mut constraints: IndexSet<TypeConstraint> = IndexSet::new();
        for node_type in schema.types() {
            if self.accessible.contains(&(node_type, constructor)) {
                constraints.extend(schema.constraints_of(node_type));
            }
        }
        constraints.into_iter().collect()
    }

    /// Whether it matters which terms of `constructor` are equal. It does for nodes that have edges or classes, or
    /// constraints about them.
    fn identity_matters(&self, constructor: usize, schema: &ShapeSchema<'_>) -> bool {
        if self.constructors[constructor].is_literal() {
            return false;
        }
        let constraints = self.possible_constraints(constructor, schema);
        constraints.iter().any(|constraint| !matches!(constraint.requirement, Requirement::Test(_)))
            || self.dependencies.iter().any(|dependency| dependency.subject.constructor == constructor)
    }

    /// Warns about the constructors that are not one-to-one, or not disjoint from each other.
    fn check_constructors(&mut self, schema: &ShapeSchema<'_>) {
        let mut checked: Vec<&Constructor> = Vec::new();
        for (position, constructor) in self.constructors.iter().enumerate() {
            if !self.identity_matters(position, schema) {
                continue;
            }
            if !constructor.is_injective() {
                let cause = "different values can give one node here";
                self.warnings.push(outside_setting(
                    constructor.span,
                    "a term map that is not one-to-one",
                    cause,
                ));
            }
            for earlier in &checked {
                if earlier.overlaps(constructor) {
                    let warning =
                        outside_setting(constructor.span, "overlapping templates", "this can give a node");
                    self.warnings.push(warning.at(earlier.span, "that this gives too"));
                }
            }
            checked.push(constructor);
        }
    }
}

/// Records in `body` what `map` needs of the `selected` columns in order to give a term.
fn require_term(map: &ResolvedTermMap, selected: &[Column], body: &mut Instance) {
    let is_whole_iri = map.term_type == TermType::Iri && matches!(map.source, TermSource::Column(_));
    for &position in map.columns() {
        let facts = body.facts_mut(selected[position].variable);
        facts.is_not_null = true;
        facts.is_iri |= is_whole_iri;
    }
}

/// The cases of `body` in which the triple of `output` is in some graph. One graph map that gives a term is enough.
fn bodies_with_graph(body: Instance, output: &Output, selected: &[Column]) -> Vec<Instance> {
    let always_has_graph =
        output.graphs.is_empty() || output.graphs.iter().any(|graph| graph.columns().is_empty());
    if always_has_graph {
        return vec![body];
    }
    let mut bodies = Vec::new();
    for graph in &output.graphs {
        let mut case = body.clone();
        require_term(graph, selected, &mut case);
        bodies.push(case);
    }
    bodies
}
