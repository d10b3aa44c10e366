//! Chooses the steps for each pattern.
//!
//! [`Planner::add`] appends steps that join the rows so far with a pattern's solutions. It lets the pattern see those
//! rows only if that cannot change its meaning, and otherwise makes it a subquery.

use std::sync::Arc;

use oxiri::Iri;
use oxrdf::Variable;
use spargebra::Query;

use super::cost::{DataSource, Estimator, FILTER_SELECTIVITY};
use super::link::Link;
use super::lower::Lowering;
use super::modifiers::Demand;
use super::node::{AnalysedExpr, Node, NodeKind, reads_of};
use super::slot_set::SlotSet;
use super::{
    Dataset, ExistenceTest, HashJoin, Input, JoinKind, PathSearch, Pipeline, Plan, Predicates, Scan, Step,
    Subquery, TripleTerm, TripleTermSearch,
};
use crate::sparql::Functions;
use crate::sparql::expression::{Expr, Slot};
use crate::sparql::walk::pattern_of;
use crate::{GraphError, Path};

/// Starting a subquery costs about as much as going through this many rows.
const SUBQUERY_OVERHEAD: f64 = 10.0;

impl Plan {
    pub fn new(
        query: &Query,
        columns: &[Variable],
        data: Option<DataSource<'_>>,
        functions: Option<&Arc<dyn Functions>>,
    ) -> Result<Self, GraphError> {
        let mut lowering = Lowering::new(functions.cloned());
        let node = lowering.pattern(pattern_of(query))?;
        let mut columns = lowering.variables(columns);
        for column in &mut columns {
            // The pattern may have a variable of this name that it does not project.
            if !node.visible.contains(*column) {
                *column = lowering.hidden_slot();
            }
        }
        let mut dataset = Dataset::default();
        if let Some(given) = query.dataset() {
            dataset.default = Some(lowering.iris(&given.default));
            dataset.named = given.named.as_ref().map(|names| lowering.iris(names));
        }
        let is_for_index = match data {
            Some(data) => data.is_index()?,
            None => false,
        };
        // One pattern leaves little to choose, and a store's statistics cost a read.
        let measured = if is_for_index || lowering.patterns.len() > 1 { data } else { None };
        let estimator = Estimator::new(&lowering, measured)?;
        let tests = lowering.existence_patterns.iter().map(|_| ExistenceTest::default()).collect();
        let mut planner = Planner { lowering, estimator, tests, hash_joins: 0, path_searches: 0 };

        let is_ask = matches!(query, Query::Ask { .. });
        let mut scope = planner.empty_scope();
        scope.is_repeated = node.reads.has_parameters;
        let demand = Demand {
            columns: columns.iter().copied().collect(),
            may_stop_early: is_ask,
            ..Demand::default()
        };
        let root = planner.query(node, scope, demand);
        Ok(Plan {
            root,
            columns,
            slots: planner.lowering.slots,
            listed_terms: planner.lowering.listed_terms,
            tests: planner.tests,
            hash_joins: planner.hash_joins,
            path_searches: planner.path_searches,
            dataset,
            base: query.base_iri().map(|base| Arc::new(Iri::clone(base))),
            functions: functions.cloned(),
            is_ask,
            is_for_index,
        })
    }
}

pub(super) struct Planner {
    pub lowering: Lowering,
    pub estimator: Estimator,
    pub tests: Vec<ExistenceTest>,
    hash_joins: usize,
    path_searches: usize,
}

/// What is known of the rows at some point of a pipeline.
#[derive(Clone)]
pub(super) struct Scope {
    /// The slots that every row has bound.
    pub certain: SlotSet,
    /// The variables that the patterns so far may have bound.
    pub possible: SlotSet,
    /// The variables whose terms an enclosing `EXISTS` or `LATERAL` passes in. Every part of its pattern sees them.
    pub correlated: Vec<Correlated>,
    /// The slot with the name of the active graph.
    pub graph: Option<Slot>,
    /// An estimate of the number of rows.
    pub rows: f64,
    /// An estimate of how many rows all the steps so far have given.
    pub cost: f64,
    /// Whether no pattern comes before this point, so that there is just one row.
    pub is_start: bool,
    /// Whether the pipeline may be started many times.
    pub is_repeated: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Correlated {
    variable: Slot,
    /// Where the term from outside is. If that may be missing, the pattern may bind the variable for itself, and so
    /// this is a slot of its own.
    source: Slot,
}

impl Scope {
    /// The variables that a row may have bound, and that an operand of a join must not take for its own.
    fn foreign(&self) -> SlotSet {
        let mut foreign = self.possible.clone();
        for correlated in &self.correlated {
            if correlated.source == correlated.variable {
                foreign.remove(correlated.variable);
            }
        }
        foreign
    }

    /// Every slot that a row may have bound.
    pub fn bound(&self) -> SlotSet {
        let mut bound = self.certain.union(&self.possible);
        for correlated in &self.correlated {
            bound.insert(correlated.variable);
        }
        bound
    }
}

/// A condition that waits for its variables to be bound.
pub(super) struct PendingFilter {
    pub condition: AnalysedExpr,
    /// Its variables that the pattern being planned may still bind.
    pub awaited: SlotSet,
    /// If it is an equality, the ways in which it can tie an operand to the rows.
    pub links: Vec<Link>,
    /// The active graph where it was written.
    pub graph: Option<Slot>,
    /// How many filters enclose the one that it belongs to.
    depth: usize,
}

pub(super) struct Builder {
    pub steps: Pipeline,
    pub scope: Scope,
    pub filters: Vec<PendingFilter>,
    filter_depth: usize,
}

impl Builder {
    pub fn new(scope: Scope) -> Self {
        Self { steps: Vec::new(), scope, filters: Vec::new(), filter_depth: 0 }
    }

    /// Makes sure that the slot of a graph's name is bound. That is put off, since a scan can bind it for free.
    pub fn bind_graph(&mut self, graph: Option<Slot>) {
        if let Some(graph) = graph
            && !self.scope.certain.contains(graph)
        {
            self.steps.push(Step::EachGraph(graph));
            self.scope.certain.insert(graph);
            self.scope.is_start = false;
        }
    }
}

/// What joining with a pattern does to the rows.
pub(super) struct Effect {
    visible: SlotSet,
    certain: SlotSet,
    rows: f64,
}

impl Planner {
    fn empty_scope(&self) -> Scope {
        Scope {
            certain: self.estimator.given(),
            possible: SlotSet::default(),
            correlated: Vec::new(),
            graph: None,
            rows: 1.0,
            cost: 0.0,
            is_start: true,
            is_repeated: false,
        }
    }

    pub fn effect(&self, node: &Node, scope: &Scope, fanout: f64) -> Effect {
        Effect { visible: node.visible.clone(), certain: node.certain.clone(), rows: scope.rows * fanout }
    }

    pub fn record(&mut self, effect: Effect, builder: &mut Builder) {
        let scope = &mut builder.scope;
        scope.possible.insert_all(&effect.visible);
        scope.certain.insert_all(&effect.certain);
        scope.rows = effect.rows;
        scope.cost += effect.rows;
        scope.is_start = false;
        self.apply_ready_filters(builder);
    }

    /// Joins the rows with the solutions of `node`.
    pub fn add(&mut self, node: Node, builder: &mut Builder) {
        match node.kind {
            NodeKind::Join(operands) => self.add_operands(operands, builder),
            _ => self.add_operands(vec![node], builder),
        }
    }

    pub fn add_operand(&mut self, node: Node, builder: &mut Builder) {
        if needs_own_row(&node, &builder.scope) {
            return self.add_subquery(node, builder);
        }
        let fanout = self.estimator.fanout(&node, &builder.scope.bound());
        let effect = self.effect(&node, &builder.scope, fanout);
        match node.kind {
            NodeKind::Triple { triple, .. } => {
                let graph = builder.scope.graph;
                builder.steps.push(Step::Scan(Scan { triple, graph }));
                builder.scope.certain.insert_all(&graph.into_iter().collect());
            }
            NodeKind::Path { subject, object, path, .. } => {
                self.add_path([subject, object], path, node.reads.has_parameters, builder);
            }
            NodeKind::Unpack { inner, terms } => self.add_unpacked(*inner, terms, builder),
            NodeKind::Values(values) => builder.steps.push(Step::Values(values)),
            NodeKind::Join(operands) => self.add_operands(operands, builder),
            NodeKind::Union(branches) => self.add_union(branches, builder),
            NodeKind::Filter { inner, conditions } => self.add_filtered(*inner, conditions, builder),
            NodeKind::Extend { inner, variable, value } => {
                self.add(*inner, builder);
                self.plan_tests(&value.expr, builder.scope.graph, builder);
                builder.steps.push(Step::Bind(variable, value.expr));
            }
            NodeKind::LeftJoin { left, right, conditions } => {
                self.add(*left, builder);
                builder.bind_graph(builder.scope.graph);
                let mut branch = Builder::new(Scope { is_start: false, ..builder.scope.clone() });
                self.add_filtered(*right, conditions, &mut branch);
                builder.steps.push(Step::Optional(branch.steps));
            }
            NodeKind::Minus { left, right } => self.add_minus(*left, *right, builder),
            NodeKind::Lateral { left, right } => {
                self.add(*left, builder);
                builder.bind_graph(builder.scope.graph);
                let mut inner = self.correlate(&right, &builder.scope);
                self.add(*right, &mut inner);
                builder.steps.extend(inner.steps);
            }
            NodeKind::Graph { name, inner } => self.add_in_graph(name, *inner, builder),
            NodeKind::Project(_)
            | NodeKind::Distinct(_)
            | NodeKind::Slice { .. }
            | NodeKind::OrderBy { .. }
            | NodeKind::Group { .. } => unreachable!("a solution modifier has its own row"),
        }
        self.record(effect, builder);
    }

    fn add_path(
        &mut self,
        ends: [Slot; 2],
        path: Path<Predicates>,
        has_parameters: bool,
        builder: &mut Builder,
    ) {
        let [subject, object] = ends;
        let graph = builder.scope.graph;
        builder.bind_graph(graph);
        let given = self.estimator.given();
        let mut anchors: Vec<Slot> = ends.into_iter().filter(|&end| given.contains(end)).collect();
        for correlated in &builder.scope.correlated {
            if correlated.variable == subject || correlated.variable == object {
                anchors.push(correlated.source);
            }
        }
        let number = self.path_searches;
        self.path_searches += 1;
        let inverse = path.inverse();
        builder.steps.push(Step::Path(PathSearch {
            number,
            subject,
            object,
            graph,
            path,
            inverse,
            anchors,
            has_parameters,
        }));
    }

    fn add_unpacked(&mut self, inner: Node, terms: Vec<TripleTerm>, builder: &mut Builder) {
        if let NodeKind::Triple { triple: triple @ [_, _, object], .. } = inner.kind
            && let Some(&term) = terms.iter().find(|term| term.whole == object)
        {
            let scan = Scan { triple, graph: builder.scope.graph };
            builder.steps.push(Step::SearchTripleTerms(TripleTermSearch { term, scan }));
        }
        self.add_operand(inner, builder);
        builder.steps.extend(terms.into_iter().map(Step::Unpack));
    }

    fn add_union(&mut self, branches: Vec<Node>, builder: &mut Builder) {
        let mut pipelines = Vec::new();
        for node in branches {
            let mut branch = Builder::new(builder.scope.clone());
            self.add(node, &mut branch);
            pipelines.push(branch.steps);
        }
        builder.steps.push(Step::Union(pipelines));
    }

    /// The active graph has a slot of its own, because the pattern does not see the variable that names it.
    fn add_in_graph(&mut self, name: Slot, inner: Node, builder: &mut Builder) {
        let graph = self.lowering.hidden_slot();
        if builder.scope.bound().contains(name) {
            builder.steps.push(Step::Bind(graph, Expr::Slot(name)));
        }
        let outer = builder.scope.graph.replace(graph);
        self.add(inner, builder);
        builder.bind_graph(Some(graph));
        builder.scope.graph = outer;
        if !self.estimator.given().contains(name) {
            builder.steps.push(Step::Bind(name, Expr::Slot(graph)));
        }
    }

    fn add_minus(&mut self, left: Node, right: Node, builder: &mut Builder) {
        let shared = left.visible.intersection(&right.visible);
        let always_shares = left.certain.intersects(&right.certain);
        self.add(left, builder);
        if shared.is_empty() {
            return;
        }
        builder.bind_graph(builder.scope.graph);
        if always_shares {
            let inner = Builder::new(Scope { is_start: false, ..builder.scope.clone() });
            let test = self.existence_test(right, &builder.scope, inner);
            self.tests.push(test);
            builder.steps.push(Step::Filter(Expr::Not(Expr::Exists(self.tests.len() - 1).into())));
            return;
        }
        let mut positions = Vec::new();
        for (position, slot) in right.visible.iter().enumerate() {
            if shared.contains(slot) {
                positions.push(position);
            }
        }
        self.add_hash_join(right, JoinKind::Minus { shared: positions }, &SlotSet::default(), builder);
    }

    fn add_filtered(&mut self, inner: Node, conditions: Vec<AnalysedExpr>, builder: &mut Builder) {
        builder.filter_depth += 1;
        let depth = builder.filter_depth;
        for condition in conditions {
            let awaited = condition.reads.variables.intersection(&inner.visible);
            let links = self.links(&condition, &inner, &builder.scope);
            builder.filters.push(PendingFilter {
                condition,
                awaited,
                links,
                graph: builder.scope.graph,
                depth,
            });
        }
        self.apply_ready_filters(builder);
        self.add(inner, builder);
        self.apply_filters(builder, |filter, _| filter.depth == depth);
        builder.filter_depth -= 1;
    }

    /// A variable never changes once it is bound, so a filter need not wait for the rest of its group.
    fn apply_ready_filters(&mut self, builder: &mut Builder) {
        self.apply_filters(builder, |filter, scope| {
            !filter.condition.is_volatile && filter.awaited.is_subset(&scope.certain)
        });
    }

    fn apply_filters(&mut self, builder: &mut Builder, is_due: impl Fn(&PendingFilter, &Scope) -> bool) {
        let scope = &builder.scope;
        let mut due: Vec<PendingFilter> =
            builder.filters.extract_if(.., |filter| is_due(filter, scope)).collect();
        due.sort_by_key(|filter| filter.condition.has_exists);
        for filter in due {
            self.plan_tests(&filter.condition.expr, filter.graph, builder);
            builder.steps.push(Step::Filter(filter.condition.expr));
            builder.scope.rows *= FILTER_SELECTIVITY;
        }
    }

    /// Plans each `EXISTS` of an expression that will be evaluated at the end of the pipeline so far.
    pub fn plan_tests(&mut self, expr: &Expr, graph: Option<Slot>, builder: &mut Builder) {
        let mut numbers = Vec::new();
        expr.walk(&mut |part| {
            if let Expr::Exists(number) = part {
                numbers.push(*number);
            }
        });
        for number in numbers {
            builder.bind_graph(graph);
            let node =
                self.lowering.existence_patterns[number].take().expect("an expression is planned once");
            let scope = Scope { graph, ..builder.scope.clone() };
            let inner = self.correlate(&node, &scope);
            self.tests[number] = self.existence_test(node, &scope, inner);
        }
    }

    fn existence_test(&mut self, node: Node, outer: &Scope, mut builder: Builder) -> ExistenceTest {
        let mut inputs = node.reads.variables.intersection(&outer.bound());
        for correlated in &outer.correlated {
            if inputs.contains(correlated.variable) {
                inputs.insert(correlated.source);
            }
        }
        let uses_parameters = node.reads.has_parameters;
        self.add(node, &mut builder);
        ExistenceTest {
            pipeline: builder.steps,
            inputs: inputs.iter().chain(outer.graph).collect(),
            uses_parameters,
        }
    }

    /// Begins a pipeline for `node` in which every variable that the row has bound acts as a constant.
    fn correlate(&mut self, node: &Node, outer: &Scope) -> Builder {
        let mut builder = Builder::new(Scope {
            possible: SlotSet::default(),
            correlated: Vec::new(),
            is_start: true,
            is_repeated: true,
            ..outer.clone()
        });
        for variable in node.reads.variables.intersection(&outer.bound()).iter() {
            let mut source = variable;
            if !outer.certain.contains(variable) {
                source = self.lowering.hidden_slot();
                builder.steps.push(Step::Bind(source, Expr::Slot(variable)));
            }
            builder.scope.correlated.push(Correlated { variable, source });
        }
        builder
    }

    /// Joins with a pattern that is evaluated in a row of its own.
    pub fn add_subquery(&mut self, node: Node, builder: &mut Builder) {
        builder.bind_graph(builder.scope.graph);
        let scope = &builder.scope;
        let fanout = self.estimator.fanout(&node, &scope.bound());
        let effect = self.effect(&node, scope, fanout);
        let is_correlated = scope.correlated.iter().any(|correlated| depends_on(&node, correlated));
        let differs_each_time = node.reads.has_parameters || is_correlated;
        if scope.is_start && (differs_each_time || !scope.is_repeated) {
            let subquery = self.subquery(node, &SlotSet::default(), scope, true);
            builder.steps.push(Step::Subquery(subquery));
        } else {
            let passed = self.worth_passing(&node, scope);
            self.add_hash_join(node, JoinKind::Inner, &passed, builder);
        }
        self.record(effect, builder);
    }

    /// The variables by which a subquery can be narrowed down, if there are few enough rows for that to pay.
    fn worth_passing(&self, node: &Node, scope: &Scope) -> SlotSet {
        let nothing = SlotSet::default();
        if matches!(node.kind, NodeKind::Slice { .. } | NodeKind::Values(_)) || has_volatile_top(node) {
            return nothing;
        }
        let passed = node.certain.intersection(&scope.certain).intersection(&scope.foreign());
        let narrowed = scope.rows * (SUBQUERY_OVERHEAD + self.estimator.work(node, &passed));
        if narrowed < self.estimator.work(node, &nothing) { passed } else { nothing }
    }

    pub fn add_hash_join(&mut self, node: Node, kind: JoinKind, passed: &SlotSet, builder: &mut Builder) {
        let uses_parameters = node.reads.has_parameters;
        let right = self.subquery(node, passed, &builder.scope, false);
        let bound = builder.scope.bound();
        let keys =
            (0..right.outputs.len()).filter(|&position| bound.contains(right.outputs[position])).collect();
        let number = self.hash_joins;
        self.hash_joins += 1;
        builder.steps.push(Step::HashJoin(HashJoin { number, kind, right, keys, uses_parameters }.into()));
    }

    /// `passed` are variables that every row and every solution of `node` binds.
    fn subquery(&mut self, node: Node, passed: &SlotSet, outer: &Scope, may_stop_early: bool) -> Subquery {
        let mut scope = self.empty_scope();
        let mut inputs = Vec::new();
        for slot in passed.iter().chain(outer.graph) {
            inputs.push(Input { from: slot, to: slot });
            scope.certain.insert(slot);
        }
        for &correlated in &outer.correlated {
            let Correlated { variable, source } = correlated;
            if !depends_on(&node, &correlated) {
                continue;
            }
            inputs.push(Input { from: source, to: source });
            if source == variable {
                scope.certain.insert(variable);
            } else if !passed.contains(variable) {
                inputs.push(Input { from: source, to: variable });
            }
            scope.correlated.push(correlated);
        }
        scope.possible = passed.clone();
        scope.graph = outer.graph;
        scope.is_repeated = !inputs.is_empty() || node.reads.has_parameters;
        let outputs = node.visible.iter().collect();
        let demand = Demand { columns: node.visible.clone(), may_stop_early, ..Demand::default() };
        Subquery { inputs, pipeline: self.query(node, scope, demand), outputs }
    }
}

/// The rows of `VALUES` are the same whatever is passed in, and the join picks those that agree with it.
fn depends_on(node: &Node, correlated: &Correlated) -> bool {
    node.reads.variables.contains(correlated.variable) && !matches!(node.kind, NodeKind::Values(_))
}

/// Whether starting from the rows at hand could give other solutions than a join with them, or be much slower.
fn needs_own_row(node: &Node, scope: &Scope) -> bool {
    if has_volatile_top(node) && !scope.is_start {
        return true;
    }
    let foreign = scope.foreign();
    // The first operand gives these the terms that they have already, or has no solution.
    let would_leak = |read: &SlotSet, first: &Node| !read.intersection(&foreign).is_subset(&first.certain);
    match &node.kind {
        NodeKind::Triple { .. }
        | NodeKind::Path { .. }
        | NodeKind::Unpack { .. }
        | NodeKind::Join(_)
        | NodeKind::Union(_)
        | NodeKind::Graph { .. } => false,
        NodeKind::Values(values) => {
            let is_probed = !scope.is_start || scope.is_repeated && !scope.correlated.is_empty();
            is_probed && values.rows.len() > 1 && node.visible.intersects(&scope.bound())
        }
        NodeKind::Filter { inner, conditions } => would_leak(&reads_of(conditions).variables, inner),
        NodeKind::Extend { inner, variable, value } => {
            foreign.contains(*variable) || would_leak(&value.reads.variables, inner)
        }
        NodeKind::LeftJoin { left, right, conditions } => {
            would_leak(&right.reads.variables.union(&reads_of(conditions).variables), left)
        }
        NodeKind::Minus { left, right } | NodeKind::Lateral { left, right } => {
            would_leak(&right.reads.variables, left)
        }
        NodeKind::Project(_)
        | NodeKind::Distinct(_)
        | NodeKind::Slice { .. }
        | NodeKind::OrderBy { .. }
        | NodeKind::Group { .. } => true,
    }
}

/// Whether the pattern ends by calling a function like `RAND`, which must happen once for each of its solutions.
fn has_volatile_top(node: &Node) -> bool {
    match &node.kind {
        NodeKind::Filter { conditions, .. } => conditions.iter().any(|condition| condition.is_volatile),
        NodeKind::Extend { value, .. } => value.is_volatile,
        _ => false,
    }
}
