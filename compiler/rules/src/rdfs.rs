//! The inferences of RDFS that data is validated with: subclasses, subproperties, domains and ranges.
//!
//! These are the patterns rdfs2, 3, 5, 7, 9 and 11 of RDF Semantics. The others only say that things are resources,
//! classes or properties, and their own subclasses and subproperties, which would break every closed shape.

use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{ActiveGraph, Graph, GraphError, Path, TermId, is_resource};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::apply::MAX_DERIVED_TRIPLES;

/// What one step of RDFS gives on `graph`, whether new or not. If `graph` has had such a step before, `delta` is
/// what it has gained since.
pub fn step(graph: &dyn Graph, delta: Option<&[[TermId; 3]]>) -> Result<Vec<[TermId; 3]>, GraphError> {
    let mut step = Step::new(graph)?;
    let schema = [step.subclass_of, step.subproperty_of, step.domain, step.range];
    match delta {
        Some(delta) if !delta.iter().any(|[_, predicate, _]| schema.contains(predicate)) => {
            for &triple in delta {
                step.infer_from(triple)?;
            }
        }
        _ => {
            let mut predicates = vec![step.rdf_type, step.subclass_of, step.subproperty_of];
            predicates.extend(step.properties.keys());
            predicates.sort_unstable();
            predicates.dedup();
            for predicate in predicates {
                for quad in graph.quads([None, Some(predicate), None], ActiveGraph::Union) {
                    step.infer_from(quad?.0)?;
                }
            }
        }
    }
    Ok(step.found.triples.into_iter().collect())
}

/// What follows from a triple with some predicate.
#[derive(Default)]
struct Property {
    superproperties: Vec<TermId>,
    /// The domains of the property and of those above it.
    domains: Vec<TermId>,
    ranges: Vec<TermId>,
}

struct Step<'a> {
    graph: &'a dyn Graph,
    rdf_type: TermId,
    subclass_of: TermId,
    subproperty_of: TermId,
    domain: TermId,
    range: TermId,
    properties: FxHashMap<TermId, Property>,
    /// For a transitive predicate and a node, all that lies above the node.
    above: FxHashMap<(TermId, TermId), Vec<TermId>>,
    found: Found,
}

#[derive(Default)]
struct Found {
    triples: FxHashSet<[TermId; 3]>,
}

impl Found {
    fn add(&mut self, triple: [TermId; 3]) -> Result<(), GraphError> {
        if self.triples.len() == self.triples.capacity() {
            lsh_memory::charge(4 * self.triples.len() * size_of_val(&triple))?;
        }
        if self.triples.insert(triple) && self.triples.len() > MAX_DERIVED_TRIPLES {
            return Err(GraphError::limit(format!(
                "RDFS inference gives more than {MAX_DERIVED_TRIPLES} triples"
            )));
        }
        Ok(())
    }
}

impl<'a> Step<'a> {
    fn new(graph: &'a dyn Graph) -> Result<Self, GraphError> {
        let mut step = Self {
            graph,
            rdf_type: graph.id(rdf::TYPE.into()),
            subclass_of: graph.id(rdfs::SUB_CLASS_OF.into()),
            subproperty_of: graph.id(rdfs::SUB_PROPERTY_OF.into()),
            domain: graph.id(rdfs::DOMAIN.into()),
            range: graph.id(rdfs::RANGE.into()),
            properties: FxHashMap::default(),
            above: FxHashMap::default(),
            found: Found::default(),
        };
        for predicate in [step.subproperty_of, step.domain, step.range] {
            for &property in graph.distinct([None, Some(predicate), None], 0)?.iter() {
                // Large vocabularies describe many properties that the data does not use.
                if !step.properties.contains_key(&property)
                    && graph.has_match([None, Some(property), None])?
                {
                    let described = step.describe(property)?;
                    step.properties.insert(property, described);
                }
            }
        }
        Ok(step)
    }

    fn describe(&self, property: TermId) -> Result<Property, GraphError> {
        let mut described = Property::default();
        let upwards = Path::ZeroOrMore(Path::Forward(self.subproperty_of).into());
        for &other in upwards.values(self.graph, property)?.iter() {
            if other != property && self.graph.term(other).is_named_node() {
                described.superproperties.push(other);
            }
            described.domains.extend(&*self.graph.objects(other, self.domain)?);
            described.ranges.extend(&*self.graph.objects(other, self.range)?);
        }
        Ok(described)
    }

    fn infer_from(&mut self, [subject, predicate, object]: [TermId; 3]) -> Result<(), GraphError> {
        if let Some(property) = self.properties.get(&predicate) {
            for &superproperty in &property.superproperties {
                self.found.add([subject, superproperty, object])?;
            }
            for &class in &property.domains {
                self.found.add([subject, self.rdf_type, class])?;
            }
            // A literal is the subject of no triple, so it gets no type.
            if is_resource(self.graph.term(object)) {
                for &class in &property.ranges {
                    self.found.add([object, self.rdf_type, class])?;
                }
            }
        }
        let transitive = if predicate == self.rdf_type { self.subclass_of } else { predicate };
        if transitive != self.subclass_of && transitive != self.subproperty_of {
            return Ok(());
        }
        if !self.above.contains_key(&(transitive, object)) {
            let above = Path::OneOrMore(Path::Forward(transitive).into()).values(self.graph, object)?;
            lsh_memory::charge(size_of_val(&*above))?;
            self.above.insert((transitive, object), above.into_owned());
        }
        for &higher in &self.above[&(transitive, object)] {
            self.found.add([subject, predicate, higher])?;
        }
        Ok(())
    }
}
