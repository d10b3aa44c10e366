//! Whether a formula holds of a node.

use std::hash::Hash;
use std::rc::Rc;
use std::sync::Arc;

use lsh_memory::OutOfMemory;
use lsh_rdf::sparql::{Batches, ExtraGraph};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, Nodes, Path, Position, TermId};
use oxrdf::TermRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::closure::MAX_SHARED_COUNT;
use super::expression::ExpressionState;
use super::hubs::{HubSelections, Selection};
use super::rdf12::Reifiers;
use super::relations::KeyGroups;
use super::sparql::PreparedQuery;
use super::{Failure, InternedResult};
use crate::logic::{Const, DefinitionId, Form, Formula, Logic, PathId};
use crate::{AllowedPredicates, ConstraintId, Target};

/// A formula on the values of a path is remembered from this cost up, since many nodes can share a value.
pub(super) const REMEMBERED_VALUE_COST: u32 = 8;
/// Any formula is remembered from this cost up, since shared sub-shapes could otherwise cost exponentially.
pub(super) const REMEMBERED_COST: u32 = 512;
/// Testing this much text takes about as long as following one edge.
const BYTES_PER_EDGE: usize = 16;

type Memo = FxHashMap<(Formula, TermId), bool>;

/// Makes room in `map` for `additional` more entries, if memory has it.
pub(super) fn make_room<K: Eq + Hash, V>(
    map: &mut FxHashMap<K, V>,
    additional: usize,
) -> Result<(), OutOfMemory> {
    if map.capacity() - map.len() < additional {
        // A table has up to 16 slots for each 7 entries that it was asked to hold.
        lsh_memory::charge((map.len() + additional) * (size_of::<(K, V)>() + 1) * 16 / 7)?;
        map.reserve(additional);
    }
    Ok(())
}

/// Evaluates the formulas of one logic on one graph, remembering what is costly.
pub struct Evaluator<'a> {
    pub(super) logic: &'a Logic,
    pub(super) graph: &'a dyn Graph,
    rdf_type: TermId,
    // These are maps, so that an evaluator that meets a few formulas of a large logic is cheap.
    constants: FxHashMap<Const, TermId>,
    paths: FxHashMap<PathId, Rc<Path<TermId>>>,
    /// For a class its subclasses, and for a list its members.
    sets: FxHashMap<Formula, FxHashSet<TermId>>,
    memo: Memo,
    /// The nodes that have turned out to be costly to look at.
    pub(super) hubs: FxHashSet<TermId>,
    pub(super) hub_selections: HubSelections,
    /// Why a value fails the shapes nested in a constraint, at each depth of explanation.
    pub(super) causes: FxHashMap<(ConstraintId, TermId, usize), Vec<InternedResult>>,
    /// The predicates of a value that a constraint `sh:closed` forbids.
    pub(super) forbidden: FxHashMap<(ConstraintId, TermId), Vec<TermId>>,
    /// For each key of `sh:uniqueValuesFor`, the nodes that have the same values of it.
    pub(super) key_groups: FxHashMap<Arc<[Const]>, KeyGroups>,
    pub(super) reifiers: Option<Reifiers>,
    /// For a count over a closure, some of the values that lie beyond each position.
    pub(super) witnesses: FxHashMap<(Formula, Position), Box<[TermId]>>,
    pub(super) definitions: FxHashMap<(DefinitionId, TermId), bool>,
    /// While a fixpoint is sought, what is found of formulas that mention it lasts for one step.
    pub(super) provisional: Option<Memo>,
    /// The queries that have been planned, by their addresses.
    pub(super) queries: FxHashMap<usize, PreparedQuery<'a>>,
    /// The calls of those queries, if a server answers them.
    pub(super) batches: Option<Batches>,
    /// The shapes graphs in the ids of the data, by the address of their index.
    pub(super) shapes_graphs: FxHashMap<usize, Rc<ExtraGraph>>,
    pub(super) expressions: ExpressionState<'a>,
}

impl<'a> Evaluator<'a> {
    pub fn new(logic: &'a Logic, graph: &'a dyn Graph) -> Self {
        Self {
            logic,
            graph,
            rdf_type: graph.id(rdf::TYPE.into()),
            constants: FxHashMap::default(),
            paths: FxHashMap::default(),
            hubs: FxHashSet::default(),
            hub_selections: HubSelections::default(),
            causes: FxHashMap::default(),
            forbidden: FxHashMap::default(),
            key_groups: FxHashMap::default(),
            reifiers: None,
            sets: FxHashMap::default(),
            memo: Memo::default(),
            witnesses: FxHashMap::default(),
            definitions: FxHashMap::default(),
            provisional: None,
            queries: FxHashMap::default(),
            batches: graph.server().map(|_| Batches::default()),
            shapes_graphs: FxHashMap::default(),
            expressions: ExpressionState::default(),
        }
    }

    pub fn id(&mut self, constant: Const) -> TermId {
        *self.constants.entry(constant).or_insert_with(|| self.graph.id(self.logic.term(constant)))
    }

    pub(super) fn path(&mut self, path: PathId) -> Rc<Path<TermId>> {
        if let Some(known) = self.paths.get(&path) {
            return Rc::clone(known);
        }
        let resolved = Rc::new(self.logic.path(path).map(&mut |&predicate| self.id(predicate)));
        self.paths.insert(path, Rc::clone(&resolved));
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
                Target::Where(shape) => nodes.extend(self.nodes_meeting(shape)?),
                Target::Selected(selected) => nodes.extend(&*self.nodes_of_custom_target(selected)?),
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
        Ok(match target {
            Target::Node(constant) => self.id(constant) == node,
            Target::SubjectsOf(predicate) => graph.has_match([Some(node), Some(self.id(predicate)), None])?,
            Target::ObjectsOf(predicate) => graph.has_match([None, Some(self.id(predicate)), Some(node)])?,
            Target::Where(shape) => self.is_node_meeting(shape, node)?,
            Target::Selected(selected) => self.holds(selected, node)?,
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

    pub(super) fn holds_remembering(
        &mut self,
        signed: Formula,
        node: TermId,
        from_cost: u32,
    ) -> Result<bool, Failure> {
        let formula = signed.positive();
        let is_cheap = self.logic.cost(formula) < from_cost && !self.hubs.contains(&node);
        let holds = if is_cheap || matches!(self.logic.form(formula), Form::Recursive(_)) {
            self.compute(formula, node)?
        } else if let Some(&known) = self.memo(formula).get(&(formula, node)) {
            known
        } else {
            let holds = self.compute(formula, node)?;
            make_room(self.memo(formula), 1)?;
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
                self.note_size(node, types.len());
                let subclasses = self.set(formula)?;
                types.iter().any(|class| subclasses.contains(class))
            }
            Form::Test(test) => {
                let term = self.graph.term(node);
                if let TermRef::Literal(literal) = term {
                    self.note_size(node, literal.value().len() / BYTES_PER_EDGE);
                }
                let passes = self.logic.passes(test, term);
                passes.ok_or_else(|| {
                    Failure::limit("matching this pattern takes too many steps on some value")
                })?
            }
            &Form::AtLeast(count, path, shape) => self.at_least(formula, count, path, shape, node)?,
            Form::Related(relation, shape) => self.find_related(relation, *shape, node)?.is_some(),
            &Form::Pair(relation, path, other) => self.pair_holds(relation, path, other, node)?,
            Form::InGraph => self.is_in_graph(node)?,
            &Form::UniqueLang(path) => self.repeated_languages(path, node)? == 0,
            Form::Closed(allowed) => self.predicates_outside(allowed, node)?.is_empty(),
            &Form::Recursive(definition) => self.recursive(definition, node)?,
            Form::Sparql(constraint) => self.meets(constraint, node)?,
            &Form::Given(_, inner) => self.holds(inner, node)?,
        })
    }

    fn set(&mut self, formula: Formula) -> Result<&FxHashSet<TermId>, Failure> {
        if !self.sets.contains_key(&formula) {
            let members: Vec<TermId> = match self.logic.form(formula) {
                Form::Class(class) => self.subclasses(*class)?,
                Form::OneOf(members) => members.iter().map(|&member| self.id(member)).collect(),
                _ => unreachable!("only classes and lists have sets"),
            };
            lsh_memory::charge(3 * size_of_val(&*members))?;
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
        let resolved = self.path(path);
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        match &*resolved {
            Path::ZeroOrMore(step) if count == 1 => self.reaches(formula, step, shape, node),
            _ if count <= MAX_SHARED_COUNT
                && resolved.has_closure()
                && !self.logic.mentions_recursion(shape) =>
            {
                self.reaches_several(formula, count, &resolved, shape, node)
            }
            step if step.is_step() => {
                let values = step.values(self.graph, node)?;
                self.note_size(node, values.len());
                if shape == Formula::TRUE || values.len() < count {
                    return Ok(values.len() >= count);
                }
                let mut missing = count;
                for &value in values.iter() {
                    missing -= usize::from(self.holds_remembering(shape, value, REMEMBERED_VALUE_COST)?);
                    if missing == 0 {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            _ => Ok(self.select(path, node, Selection::Meeting { shape, limit: count })?.has_at_least(count)),
        }
    }

    /// The predicates of `node` that a closed shape does not allow.
    pub(super) fn forbidden_predicates(
        &mut self,
        allowed: &AllowedPredicates,
        node: TermId,
    ) -> Result<Vec<TermId>, Failure> {
        let mut forbidden = self.predicates_outside(&allowed.always, node)?;
        let Some(by_type) = &allowed.by_type else { return Ok(forbidden) };
        let constant = |id: TermId| self.logic.find_constant(self.graph.term(id));
        for &class in self.graph.objects(node, self.rdf_type)?.iter() {
            if let Some(predicates) = constant(class).and_then(|class| by_type.get(&class)) {
                forbidden.retain(|&used| {
                    constant(used).is_none_or(|used| predicates.binary_search(&used).is_err())
                });
            }
        }
        Ok(forbidden)
    }

    fn predicates_outside(&mut self, allowed: &[Const], node: TermId) -> Result<Vec<TermId>, Failure> {
        let mut used = self.graph.distinct([Some(node), None, None], 1)?.into_owned();
        used.retain(|&predicate| !allowed.iter().any(|&constant| self.id(constant) == predicate));
        Ok(used)
    }
}
