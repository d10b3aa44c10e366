//! `sh:closed`: the predicates that a shape allows, by its own property shapes or by the types of a node.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::IndexSet;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, TermId};
use rustc_hash::FxHashMap;

use super::{IllFormed, Reader, ShapesGraph, ill_formed};
use crate::logic::{Const, Formula};
use crate::shape::PredicatesByType;
use crate::{AllowedPredicates, Constraint, ResultKind};

/// What all the shapes with `sh:closed sh:ByTypes` have in common.
pub(super) struct ByTypes {
    predicates: Arc<PredicatesByType>,
    /// Each predicate, with the types that allow it.
    types: BTreeMap<Const, Vec<Const>>,
    /// The formula for each list of predicates that are always allowed.
    formulas: FxHashMap<Vec<Const>, Formula>,
}

impl Reader<'_> {
    /// What `shape sh:closed value` demands of a value node. The result is `None` if the value is `false`.
    pub(super) fn closed(
        &mut self,
        shape: TermId,
        value: TermId,
        constraint: &mut Constraint,
    ) -> Result<Option<Formula>, IllFormed> {
        let graph = self.graph;
        if value == graph.shacl("ByTypes") {
            let mut always = self.ignored_properties(shape)?;
            always.push(self.logic.constant(rdf::TYPE));
            let mut by_types = self.by_types.take().unwrap_or_else(|| self.read_by_types());
            let formula = self.closed_by_types(&always, &mut by_types);
            let by_type = Some(Arc::clone(&by_types.predicates));
            self.by_types = Some(by_types);
            constraint.result_kind = ResultKind::Closed(AllowedPredicates { always, by_type });
            return Ok(Some(formula));
        }
        let is_closed = graph
            .boolean(value)
            .map_err(|error| ill_formed(error.cause, "write true, false or sh:ByTypes, without quotes"))?;
        if !is_closed {
            return Ok(None);
        }
        let mut always = self.iris_among(declared_properties(graph, shape));
        always.extend(self.ignored_properties(shape)?);
        let formula = self.logic.closed(always.iter().copied());
        constraint.result_kind = ResultKind::Closed(AllowedPredicates { always, by_type: None });
        Ok(Some(formula))
    }

    fn ignored_properties(&mut self, shape: TermId) -> Result<Vec<Const>, IllFormed> {
        let mut ignored = Vec::new();
        for &list in self.graph.values(shape, "ignoredProperties") {
            ignored.extend(self.graph.list(list).map_err(|error| {
                ill_formed("its sh:ignoredProperties is not a well-formed list", error.help)
            })?);
        }
        Ok(self.iris_among(ignored))
    }

    fn iris_among(&mut self, nodes: impl IntoIterator<Item = TermId>) -> Vec<Const> {
        let graph = self.graph;
        nodes.into_iter().filter_map(|node| graph.iri(node)).map(|iri| self.logic.constant(iri)).collect()
    }

    /// The node has no predicate that no type allows, and for each other predicate a type that allows it.
    fn closed_by_types(&mut self, always: &[Const], by_types: &mut ByTypes) -> Formula {
        if let Some(&known) = by_types.formulas.get(always) {
            return known;
        }
        let mut absences: BTreeMap<&[Const], Vec<Formula>> = BTreeMap::new();
        for (predicate, types) in &by_types.types {
            if !always.contains(predicate) {
                let step = self.logic.step(*predicate);
                absences.entry(types).or_default().push(!self.logic.some(step, Formula::TRUE));
            }
        }
        let rdf_type = self.logic.constant(rdf::TYPE);
        let rdf_type = self.logic.step(rdf_type);
        let mut parts = vec![self.logic.closed(always.iter().chain(by_types.types.keys()).copied())];
        for (types, absent) in absences {
            let allowing = self.logic.one_of(types.iter().copied());
            let options = [self.logic.some(rdf_type, allowing), self.logic.and(absent)];
            parts.push(self.logic.or(options));
        }
        let formula = self.logic.and(parts);
        self.logic.name_built_in(formula, "[sh:closed sh:ByTypes]");
        by_types.formulas.insert(always.to_vec(), formula);
        formula
    }

    fn read_by_types(&mut self) -> ByTypes {
        let graph = self.graph;
        let subclass_of = graph.index.id(rdfs::SUB_CLASS_OF.into());
        let mut candidates = BTreeSet::new();
        for predicate in [graph.shacl("property"), graph.shacl("node"), subclass_of] {
            candidates
                .extend(graph.index.matching([None, Some(predicate), None]).map(|[subject, ..]| subject));
        }
        candidates.extend(graph.triples_with("targetClass").map(|[.., class]| class));
        let sources: FxHashMap<TermId, Vec<TermId>> =
            candidates.iter().map(|&node| (node, inherits_from(graph, node, subclass_of))).collect();

        let mut predicates = PredicatesByType::default();
        let mut types: BTreeMap<Const, Vec<Const>> = BTreeMap::new();
        for class in candidates {
            let Some(iri) = graph.iri(class) else { continue };
            let mut reached = IndexSet::from([class]);
            let mut next = 0;
            while let Some(node) = reached.get_index(next) {
                reached.extend(sources.get(node).into_iter().flatten());
                next += 1;
            }
            let mut allowed =
                self.iris_among(reached.into_iter().flat_map(|node| declared_properties(graph, node)));
            allowed.sort_unstable();
            allowed.dedup();
            let class = self.logic.constant(iri);
            for &predicate in &allowed {
                types.entry(predicate).or_default().push(class);
            }
            predicates.insert(class, allowed);
        }
        ByTypes { predicates: Arc::new(predicates), types, formulas: FxHashMap::default() }
    }
}

/// The values of `sh:property/sh:path`.
fn declared_properties(graph: &ShapesGraph, shape: TermId) -> impl Iterator<Item = TermId> {
    graph.values(shape, "property").iter().flat_map(|&property| graph.values(property, "path")).copied()
}

/// The classes and shapes whose properties `node` allows too.
fn inherits_from(graph: &ShapesGraph, node: TermId, subclass_of: TermId) -> Vec<TermId> {
    let mut sources = Vec::new();
    if graph.is_class(node) {
        sources.extend(graph.index.values(node, subclass_of));
        let targeting = graph.index.matching([None, Some(graph.shacl("targetClass")), Some(node)]);
        sources.extend(targeting.map(|[shape, ..]| shape));
    }
    if ["NodeShape", "ShapeClass"].into_iter().any(|class| graph.is_instance(node, graph.shacl(class))) {
        sources.extend(graph.values(node, "node"));
    }
    sources
}
