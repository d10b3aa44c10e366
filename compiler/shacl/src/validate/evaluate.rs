//! Whether a formula holds of a node.

use std::rc::Rc;

use lsh_rdf::sparql::ExtraGraph;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::xsd::Value;
use lsh_rdf::{Graph, Nodes, Path, Position, TermId};
use oxrdf::TermRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Failure;
use super::closure::MAX_SHARED_COUNT;
use crate::Target;
use crate::logic::{Comparison, Const, DefinitionId, Form, Formula, Logic, Pair, PathId};

/// A formula on the values of a path is remembered from this cost up, since many nodes can share a value.
const REMEMBERED_VALUE_COST: u32 = 8;
/// Any formula is remembered from this cost up, since shared sub-shapes could otherwise cost exponentially.
const REMEMBERED_COST: u32 = 512;

type Memo = FxHashMap<(Formula, TermId), bool>;

/// Evaluates the formulas of one logic on one graph, remembering what is costly.
pub struct Evaluator<'a> {
    pub(super) logic: &'a Logic,
    pub(super) graph: &'a dyn Graph,
    rdf_type: TermId,
    constants: Vec<Option<TermId>>,
    paths: Vec<Option<Rc<Path<TermId>>>>,
    /// For a class its subclasses, and for a list its members.
    sets: FxHashMap<Formula, FxHashSet<TermId>>,
    memo: Memo,
    /// For a count over a closure, some of the values that lie beyond each position.
    pub(super) witnesses: FxHashMap<(Formula, Position), Box<[TermId]>>,
    pub(super) definitions: FxHashMap<(DefinitionId, TermId), bool>,
    /// While a fixpoint is sought, what is found of formulas that mention it lasts for one step.
    pub(super) provisional: Option<Memo>,
    pub(super) shapes_graph: Option<(usize, ExtraGraph)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(logic: &'a Logic, graph: &'a dyn Graph) -> Self {
        Self {
            logic,
            graph,
            rdf_type: graph.id(rdf::TYPE.into()),
            constants: Vec::new(),
            paths: Vec::new(),
            sets: FxHashMap::default(),
            memo: Memo::default(),
            witnesses: FxHashMap::default(),
            definitions: FxHashMap::default(),
            provisional: None,
            shapes_graph: None,
        }
    }

    pub fn id(&mut self, constant: Const) -> TermId {
        if self.constants.len() <= constant.index() {
            self.constants.resize(constant.index() + 1, None);
        }
        *self.constants[constant.index()].get_or_insert_with(|| self.graph.id(self.logic.term(constant)))
    }

    fn path(&mut self, path: PathId) -> Rc<Path<TermId>> {
        if let Some(Some(known)) = self.paths.get(path.index()) {
            return Rc::clone(known);
        }
        let resolved = Rc::new(self.logic.path(path).map(&mut |&predicate| self.id(predicate)));
        self.paths.resize(self.paths.len().max(path.index() + 1), None);
        self.paths[path.index()] = Some(Rc::clone(&resolved));
        resolved
    }

    /// The distinct values of `path` at `node`.
    pub fn values(&mut self, path: PathId, node: TermId) -> Result<Nodes<'a>, Failure> {
        Ok(self.path(path).values(self.graph, node)?)
    }

    /// The focus nodes of `targets`, in the order of the data.
    pub fn targeted(&mut self, targets: &[Target]) -> Result<Vec<TermId>, Failure> {
        let mut nodes = Vec::new();
        for &target in targets {
            match target {
                Target::Node(node) => nodes.push(self.id(node)),
                Target::SubjectsOf(predicate) => {
                    nodes.extend(&*self.graph.distinct([None, Some(self.id(predicate)), None], 0)?)
                }
                Target::ObjectsOf(predicate) => {
                    nodes.extend(&*self.graph.distinct([None, Some(self.id(predicate)), None], 2)?)
                }
                Target::Class(class) => {
                    for subclass in self.subclasses(class)? {
                        nodes.extend(&*self.graph.subjects(self.rdf_type, subclass)?);
                    }
                }
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }

    pub(super) fn is_targeted(&mut self, target: Target, node: TermId) -> Result<bool, Failure> {
        let graph = self.graph;
        let has = |pattern| {
            graph.quads(pattern, lsh_rdf::GraphScope::Union).next().transpose().map(|it| it.is_some())
        };
        Ok(match target {
            Target::Node(it) => self.id(it) == node,
            Target::SubjectsOf(predicate) => has([Some(node), Some(self.id(predicate)), None])?,
            Target::ObjectsOf(predicate) => has([None, Some(self.id(predicate)), Some(node)])?,
            Target::Class(class) => {
                let up = Path::ZeroOrMore(Path::Forward(graph.id(rdfs::SUB_CLASS_OF.into())).into());
                Path::Sequence(vec![Path::Forward(self.rdf_type), up])
                    .values(graph, node)?
                    .contains(&self.id(class))
            }
        })
    }

    pub(super) fn subclasses(&mut self, class: Const) -> Result<Vec<TermId>, Failure> {
        let down = Path::ZeroOrMore(Path::Backward(self.graph.id(rdfs::SUB_CLASS_OF.into())).into());
        Ok(down.values(self.graph, self.id(class))?.into_owned())
    }

    pub fn holds(&mut self, formula: Formula, node: TermId) -> Result<bool, Failure> {
        self.holds_remembering(formula, node, REMEMBERED_COST)
    }

    pub(super) fn memo(&mut self, formula: Formula) -> &mut Memo {
        match &mut self.provisional {
            Some(provisional) if self.logic.mentions_recursion(formula) => provisional,
            _ => &mut self.memo,
        }
    }

    fn holds_remembering(&mut self, signed: Formula, node: TermId, from_cost: u32) -> Result<bool, Failure> {
        let formula = signed.positive();
        let holds = if self.logic.cost(formula) < from_cost
            || matches!(self.logic.form(formula), Form::Recursive(_))
        {
            self.compute(formula, node)?
        } else if let Some(&known) = self.memo(formula).get(&(formula, node)) {
            known
        } else {
            let holds = self.compute(formula, node)?;
            self.memo(formula).insert((formula, node), holds);
            holds
        };
        Ok(holds != signed.is_negated())
    }

    fn compute(&mut self, formula: Formula, node: TermId) -> Result<bool, Failure> {
        Ok(match self.logic.form(formula) {
            Form::True => true,
            Form::And(parts) => {
                for &part in parts.iter() {
                    if !self.holds(part, node)? {
                        return Ok(false);
                    }
                }
                true
            }
            Form::OneOf(members) if members.len() <= 8 => {
                members.iter().any(|&member| self.id(member) == node)
            }
            Form::OneOf(_) => self.set(formula)?.contains(&node),
            Form::Class(_) => {
                let types = self.graph.objects(node, self.rdf_type)?;
                let subclasses = self.set(formula)?;
                types.iter().any(|class| subclasses.contains(class))
            }
            Form::Test(test) => {
                self.logic.passes(test, self.graph.term(node)).ok_or_else(|| Failure::Constraint {
                    cause: "a pattern with back-references or look-around needs too many steps on a value"
                        .into(),
                    span: None,
                })?
            }
            &Form::AtLeast(count, path, shape) => self.at_least(formula, count, path, shape, node)?,
            &Form::Pair(relation, path, predicate) => {
                self.pair_faults(relation, path, predicate, node, 1)?.is_empty()
            }
            &Form::UniqueLang(path) => self.repeated_languages(path, node)? == 0,
            Form::Closed(allowed) => self.forbidden_predicates(allowed, node)?.is_empty(),
            &Form::Recursive(definition) => self.recursive(definition, node)?,
            Form::Sparql(constraint) => self.solutions(constraint, node)?.is_empty(),
            &Form::Given(_, inner) => self.holds(inner, node)?,
        })
    }

    fn set(&mut self, formula: Formula) -> Result<&FxHashSet<TermId>, Failure> {
        if !self.sets.contains_key(&formula) {
            let members = match self.logic.form(formula) {
                Form::Class(class) => self.subclasses(*class)?,
                Form::OneOf(members) => members.iter().map(|&member| self.id(member)).collect(),
                _ => vec![],
            };
            self.sets.insert(formula, members.into_iter().collect());
        }
        Ok(&self.sets[&formula])
    }

    fn at_least(
        &mut self,
        formula: Formula,
        count: u64,
        path: PathId,
        shape: Formula,
        node: TermId,
    ) -> Result<bool, Failure> {
        if let Some(expansion) = self.logic.expansion(formula) {
            return self.holds(expansion, node);
        }
        let (graph, path) = (self.graph, self.path(path));
        let mut missing = count;
        let mut count_down = |evaluator: &mut Self, value: TermId| {
            missing -= u64::from(evaluator.holds_remembering(shape, value, REMEMBERED_VALUE_COST)?);
            Ok(missing == 0)
        };
        match &*path {
            Path::ZeroOrMore(step) if count == 1 => self.reaches(formula, step, shape, node),
            _ if count <= MAX_SHARED_COUNT && path.has_closure() && !self.logic.mentions_recursion(shape) => {
                self.reaches_several(formula, count as usize, &path, shape, node)
            }
            step if step.is_step() => {
                let values = step.values(graph, node)?;
                if shape == Formula::TRUE || (values.len() as u64) < count {
                    return Ok(values.len() as u64 >= count);
                }
                for &value in values.iter() {
                    if count_down(self, value)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            _ => path.find(graph, node, &mut |value| count_down(self, value)),
        }
    }

    /// The values to report for a property pair, one for each result, stopping at `limit`.
    pub(super) fn pair_faults(
        &mut self,
        relation: Pair,
        path: PathId,
        predicate: Const,
        node: TermId,
        limit: usize,
    ) -> Result<Vec<TermId>, Failure> {
        let graph = self.graph;
        let (own, others) = (self.values(path, node)?, graph.objects(node, self.id(predicate))?);
        let select = |from: &[TermId], among: &[TermId], present: bool| {
            let among: FxHashSet<TermId> = among.iter().copied().collect();
            from.iter().copied().filter(|it| among.contains(it) == present).collect::<Vec<_>>()
        };
        let comparison = match relation {
            Pair::Equals => return Ok([select(&own, &others, false), select(&others, &own, false)].concat()),
            Pair::Disjoint => return Ok(select(&own, &others, true)),
            Pair::LessThan => Comparison::Below,
            Pair::LessThanOrEquals => Comparison::AtMost,
        };
        let bounds: Vec<Value<'_>> = others.iter().map(|&other| Value::of_term(graph.term(other))).collect();
        let faults = own.iter().flat_map(|&id| {
            let value = Value::of_term(graph.term(id));
            bounds.iter().filter(move |bound| !comparison.accepts(value.compare(bound))).map(move |_| id)
        });
        Ok(faults.take(limit).collect())
    }

    /// How many language tags occur on more than one value.
    pub(super) fn repeated_languages(&mut self, path: PathId, node: TermId) -> Result<usize, Failure> {
        let graph = self.graph;
        let language = |&value: &TermId| {
            if let TermRef::Literal(literal) = graph.term(value) { literal.language() } else { None }
        };
        let mut tags: Vec<&str> = self.values(path, node)?.iter().filter_map(language).collect();
        tags.sort_unstable();
        Ok(tags.chunk_by(|a, b| a == b).filter(|run| run.len() > 1).count())
    }

    pub(super) fn forbidden_predicates(
        &mut self,
        allowed: &[Const],
        node: TermId,
    ) -> Result<Vec<TermId>, Failure> {
        let mut used = self.graph.distinct([Some(node), None, None], 1)?.into_owned();
        used.retain(|&predicate| !allowed.iter().any(|&it| self.id(it) == predicate));
        Ok(used)
    }
}
