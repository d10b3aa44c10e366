//! The skipped parts in which two versions of some shapes differ.
//!
//! Each skipped part gets a signature for every way in which it applies: the target, the paths that lead to its
//! shape, and the triples that declare it. Equal signatures demand the same of every graph, whatever that is.

use std::collections::BTreeMap;

use lsh_rdf::{Graph, TermId};
use rustc_hash::FxHashSet;

use super::applicable::leading_to_skipped;
use super::{Effect, Severities, Skipped};
use crate::digest::{Digest, digest_of_declaration};
use crate::{Component, Constraint, Formula, PathId, ShapeId, Shapes, Target};

/// Below this many nested shapes, the declaration of the whole shape stands for all that it leads to.
const MAX_OPENED_DEPTH: usize = 16;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Signature {
    Entailment(Digest),
    /// A skipped target, with the checked constraints that it would apply.
    Target(Digest, Formula),
    Constraint(Focus, Demand),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Focus {
    Known(Target),
    Skipped(Digest),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Demand {
    /// The paths that lead from a focus node to the shape.
    route: Vec<PathId>,
    declaration: Digest,
}

/// The skipped parts that bear on Violations, and that one version has and the other lacks.
/// Both versions must have been read into one logic.
pub fn differences<'a>(old: &'a Shapes, new: &'a Shapes) -> Vec<&'a Skipped> {
    let old = signatures(old);
    let new = signatures(new);
    let mut found = Vec::new();
    for (own, other) in [(&old, &new), (&new, &old)] {
        for (signature, skipped) in own {
            if !other.contains_key(signature) {
                found.extend(skipped);
            }
        }
    }
    found
}

fn signatures(shapes: &Shapes) -> BTreeMap<Signature, Vec<&Skipped>> {
    let mut signatures: BTreeMap<Signature, Vec<&Skipped>> = BTreeMap::new();
    let mut roots: Vec<(ShapeId, Focus)> = Vec::new();
    for skipped in &shapes.skipped {
        let digest = || digest_of_declaration(&shapes.graph, [skipped.triple]);
        match skipped.effect {
            Effect::Entails => signatures.entry(Signature::Entailment(digest())).or_default().push(skipped),
            Effect::Targets(shape) if shapes.demands_something(shape, Severities::OnlyViolations) => {
                let digest = digest();
                let signature = Signature::Target(digest, shapes[shape].no_violation);
                signatures.entry(signature).or_default().push(skipped);
                roots.push((shape, Focus::Skipped(digest)));
            }
            _ => {}
        }
    }
    for (id, shape) in shapes.iter() {
        roots.extend(shape.targets.iter().map(|&target| (id, Focus::Known(target))));
    }

    let leading_to_skipped = leading_to_skipped(shapes);
    for (root, focus) in roots {
        let mut walk = Walk {
            shapes,
            leading_to_skipped: &leading_to_skipped,
            opened: FxHashSet::default(),
            found: Vec::new(),
        };
        walk.shape(root, Severities::OnlyViolations, &[], 0);
        for (demand, skipped) in walk.found {
            signatures.entry(Signature::Constraint(focus, demand)).or_default().push(skipped);
        }
    }
    signatures
}

/// A descent from one targeted shape, through the constraints that are conjunctions.
struct Walk<'a, 'b> {
    shapes: &'a Shapes,
    leading_to_skipped: &'b FxHashSet<ShapeId>,
    opened: FxHashSet<ShapeId>,
    found: Vec<(Demand, &'a Skipped)>,
}

impl<'a> Walk<'a, '_> {
    fn shape(&mut self, id: ShapeId, severities: Severities, route: &[PathId], depth: usize) {
        if !self.leading_to_skipped.contains(&id) {
            return;
        }
        let shapes = self.shapes;
        let shape = &shapes[id];
        let is_first_visit = self.opened.insert(id);
        if !is_first_visit || depth > MAX_OPENED_DEPTH {
            self.whole_shape(id, route, shapes.skipped_within(vec![id], severities));
            return;
        }
        for skipped in &shapes.skipped {
            if skipped.owner() == Some(id) && severities.include(shape) {
                self.own_constraint(id, route, skipped);
            }
        }
        let inner_route = [route, shape.path.as_slice()].concat();
        for constraint in &shape.constraints {
            let Some(severities) = severities.within(constraint) else {
                continue;
            };
            if is_conjunction(constraint) {
                for &nested in &constraint.nested {
                    self.shape(nested, severities, &inner_route, depth + 1);
                }
            } else if !constraint.nested.is_empty() {
                self.combination(id, constraint, route);
            }
        }
    }

    /// A skipped constraint may read any parameter of its shape but those of the constraints that lsh checks.
    fn own_constraint(&mut self, id: ShapeId, route: &[PathId], skipped: &'a Skipped) {
        if matches!(skipped.effect, Effect::ChangesValues(_)) {
            self.whole_shape(id, route, vec![skipped]);
            return;
        }
        let graph = &self.shapes.graph;
        let parameters = self.triples_of(id).filter(|triple| {
            *triple == skipped.triple || crate::digest::may_be_parameter(graph.term(triple[1]))
        });
        let declaration = digest_of_declaration(graph, parameters);
        self.found.push((Demand { route: route.to_vec(), declaration }, skipped));
    }

    /// `sh:or`, `sh:not` and the like mean the same only if all of their shapes do.
    fn combination(&mut self, id: ShapeId, constraint: &Constraint, route: &[PathId]) {
        let skipped = self.shapes.skipped_within(constraint.referred_shapes().collect(), Severities::All);
        if skipped.is_empty() {
            return;
        }
        self.whole_shape(id, route, skipped);
        for &sibling in &constraint.disjoint_from {
            let skipped = self.shapes.skipped_within(vec![sibling], Severities::All);
            self.whole_shape(sibling, route, skipped);
        }
    }

    fn whole_shape(&mut self, id: ShapeId, route: &[PathId], skipped: Vec<&'a Skipped>) {
        let declaration = digest_of_declaration(&self.shapes.graph, self.triples_of(id));
        for skipped in skipped {
            self.found.push((Demand { route: route.to_vec(), declaration }, skipped));
        }
    }

    fn triples_of(&self, id: ShapeId) -> impl Iterator<Item = [TermId; 3]> + use<'a> {
        let graph = &self.shapes.graph;
        graph.matching([Some(graph.id(self.shapes[id].node.as_ref())), None, None])
    }
}

fn is_conjunction(constraint: &Constraint) -> bool {
    matches!(constraint.component, Component::Property | Component::Node | Component::And)
}
