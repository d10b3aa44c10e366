//! The guarantees that survive when graphs are merged.
//!
//! A node is targeted in the union only if it is targeted in one of the graphs. So for each piece we work out a
//! *local condition*: a formula such that a node which meets it in a graph of that piece meets the wanted shape in
//! the union. The piece's own prover is then asked for that condition.
//!
//! What more triples cannot spoil, such as a minimum count or a class, is its own condition. Every other formula
//! limits the values of some property, and has a condition only if each other graph either gives the node no such
//! value, or gives only values that the limit ignores. The other graphs are those of the other pieces, and those of
//! the same piece if it may repeat. Where nothing can be shown, the condition is `FALSE`.
//!
//! Graphs that share a term share the node, blank or not. But a blank node that a template creates is new, and can
//! get into a second graph only through an argument or an input. A union is *sealed* if no piece allows that.

use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, Index, Path};
use lsh_shacl::logic::Base;
use lsh_shacl::validate::Evaluator;
use lsh_shacl::{AxiomId, Const, Form, Formula, PathId, Shapes, Target};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use crate::graph::{GraphId, Origin, Piece};

impl Checker<'_> {
    /// The type of the union of the graphs that `pieces` describe.
    pub(super) fn union_graph(&mut self, pieces: Vec<Piece>) -> GraphId {
        let mut flat: Vec<Piece> = Vec::new();
        let mut pending = pieces;
        while let Some(piece) = pending.pop() {
            match &self.graphs[piece.graph].origin {
                Origin::Either(sides) => {
                    pending.extend(sides.map(|graph| Piece { graph, is_certain: false, ..piece }))
                }
                Origin::Union(inner) => pending.extend(inner.iter().map(|inner| Piece {
                    graph: inner.graph,
                    is_certain: inner.is_certain && piece.is_certain,
                    may_repeat: inner.may_repeat || piece.may_repeat,
                })),
                Origin::Declared(_) | Origin::Constructed(_) => {
                    match flat.iter_mut().find(|known| known.graph == piece.graph) {
                        Some(known) => {
                            known.is_certain |= piece.is_certain;
                            known.may_repeat = true;
                        }
                        None => flat.push(piece),
                    }
                }
            }
        }
        flat.reverse();
        // Inference may check the call again, and must then find the same type.
        let known = self.graphs.find(|origin| matches!(origin, Origin::Union(known) if **known == *flat));
        known.unwrap_or_else(|| self.graphs.add(Origin::Union(flat.into()), None))
    }

    /// The guarantees of the pieces, and weaker forms of those, that hold of their union.
    pub(super) fn surviving_shapes(&mut self, pieces: &[Piece]) -> Shapes {
        let mut surviving = Shapes::default();
        let mut tried = FxHashSet::default();
        for piece in pieces {
            for (_, axiom) in self.shapes_of(Some(piece.graph)).theory.axioms() {
                if !axiom.is_dependable {
                    continue;
                }
                for (target, shape) in self.candidates(axiom.target, axiom.formula) {
                    if tried.insert((target, shape)) && self.survives(pieces, target, shape).is_some() {
                        surviving.state(target, shape, axiom.span);
                    }
                }
            }
        }
        surviving
    }

    /// A guarantee and its variants. Inferred shapes leave out what follows from others, and those may not survive.
    fn candidates(&mut self, target: Target, shape: Formula) -> Vec<(Target, Formula)> {
        let mut candidates = vec![(target, shape)];
        if let Form::AtLeast(count, path, unwanted) = *self.logic.form(shape)
            && shape.is_negated()
            && let Path::Forward(predicate) = *self.logic.path(path)
        {
            let subjects = Target::SubjectsOf(predicate);
            candidates.push((subjects, shape));
            if count == 1 && self.logic.is_about_term(unwanted) {
                for base in Base::ALL.map(|base| self.logic.base(base)) {
                    if base != Formula::TRUE
                        && self.prove(!unwanted, base).is_some_and(|used| used.is_empty())
                    {
                        let wider = self.logic.every(path, base);
                        candidates.extend([(target, wider), (subjects, wider)]);
                    }
                }
            }
        }
        candidates
    }

    /// Proves that every node of `target` meets `shape` in the union of `pieces`, and gives the constraints of the
    /// data that the proof uses.
    pub(super) fn survives(
        &mut self,
        pieces: &[Piece],
        target: Target,
        shape: Formula,
    ) -> Option<Vec<AxiomId>> {
        let mut proof = Survival {
            checker: self,
            pieces,
            premises: Vec::new(),
            conditions: FxHashMap::default(),
            hypotheses: Vec::new(),
            has_false_hypothesis: false,
        };
        if proof.holds(target, shape) && !proof.has_false_hypothesis { Some(proof.premises) } else { None }
    }

    /// Proves that a graph of this type has no blank node that another evaluation of a template has created.
    fn is_sealed(&mut self, graph: GraphId) -> Option<Vec<AxiomId>> {
        let Origin::Constructed(construction) = self.graphs[graph].origin.clone() else { return None };
        if construction.input.is_some() {
            return None;
        }
        let without_blank = self.logic.or([Base::Iri, Base::Literal].map(|base| self.logic.base(base)));
        let mut premises = Vec::new();
        for &argument in &construction.arguments {
            if !self.occurs_in_a_triple(argument) {
                premises.extend(self.within(None, |checker| checker.prove(argument, without_blank))?.iter());
            }
        }
        Some(premises)
    }

    /// Whether `shape` says outright that its nodes stand in the graph. A created node never does in the data.
    fn occurs_in_a_triple(&self, shape: Formula) -> bool {
        self.logic.conjuncts(shape).into_iter().any(|part| match *self.logic.form(part) {
            Form::Class(_) => !part.is_negated(),
            Form::AtLeast(_, path, _) => !part.is_negated() && self.logic.path(path).is_step(),
            _ => false,
        })
    }
}

/// A node that a graph of `piece` has, or a constant.
#[derive(Clone, Copy)]
struct Focus {
    piece: Piece,
    /// Whether that graph has created the node, and no other graph has it.
    is_private: bool,
}

/// The proof of one claim about a union.
struct Survival<'c, 'a> {
    checker: &'c mut Checker<'a>,
    pieces: &'c [Piece],
    premises: Vec<AxiomId>,
    /// The local condition of each shape, by the piece's type and by whether the node is private.
    conditions: FxHashMap<(Formula, GraphId, bool), Formula>,
    /// The recursive shapes that are taken to be their own conditions.
    hypotheses: Vec<Formula>,
    has_false_hypothesis: bool,
}

impl Survival<'_, '_> {
    fn holds(&mut self, target: Target, shape: Formula) -> bool {
        let pieces = self.pieces;
        match target {
            Target::Node(node) => {
                pieces.iter().any(|&piece| piece.is_certain && self.holds_in(piece, target, shape))
                    || (self.holds_in_empty_graph(node, shape)
                        && pieces.iter().all(|&piece| self.holds_in(piece, target, shape)))
            }
            Target::Class(_) => pieces.iter().all(|&piece| {
                // Another graph's subclass triples can make any typed node of this one an instance.
                let subclass_of = self.checker.logic.constant(rdfs::SUB_CLASS_OF);
                let typed = Target::SubjectsOf(self.checker.logic.constant(rdf::TYPE));
                let has_own_hierarchy = self.others(piece).all(|other| self.lacks(other, subclass_of));
                self.holds_in(piece, if has_own_hierarchy { target } else { typed }, shape)
            }),
            Target::Where(selected) => pieces.iter().all(|&piece| {
                let surely_not_selected = self.condition(!selected, Focus { piece, is_private: false });
                self.holds_in(piece, Target::Where(!surely_not_selected), shape)
            }),
            // A query may select in the union what it selects in none of the pieces.
            Target::Selected(_) => false,
            Target::SubjectsOf(_) | Target::ObjectsOf(_) => {
                pieces.iter().all(|&piece| self.holds_in(piece, target, shape))
            }
        }
    }

    fn holds_in_empty_graph(&self, node: Const, shape: Formula) -> bool {
        let logic = &*self.checker.logic;
        let empty = Index::default();
        matches!(Evaluator::new(logic, &empty).holds(shape, empty.id(logic.term(node))), Ok(true))
    }

    /// Whether the nodes that a graph of `piece` puts in `target` meet `shape` in the union.
    fn holds_in(&mut self, piece: Piece, target: Target, shape: Formula) -> bool {
        if self.is_guaranteed(piece, target, Formula::FALSE) {
            return true;
        }
        let is_private = self.creates(piece, target);
        let condition = self.condition(shape, Focus { piece, is_private });
        self.is_guaranteed(piece, target, condition)
    }

    fn is_guaranteed(&mut self, piece: Piece, target: Target, shape: Formula) -> bool {
        if shape == Formula::TRUE {
            return true;
        }
        let Some(used) = self.checker.guarantees(piece.graph, target, shape) else { return false };
        self.premises.extend(used);
        true
    }

    /// The pieces of the graphs that can stand beside a graph of `piece`.
    fn others(&self, piece: Piece) -> impl Iterator<Item = Piece> + use<> {
        let mut others = self.pieces.to_vec();
        others.retain(|&other| other != piece || piece.may_repeat);
        others.into_iter()
    }

    /// Whether no graph of `piece` has a triple of `predicate`.
    fn lacks(&mut self, piece: Piece, predicate: Const) -> bool {
        self.is_guaranteed(piece, Target::SubjectsOf(predicate), Formula::FALSE)
    }

    /// Whether all the nodes that a graph of `piece` puts in `target` are private to it.
    fn creates(&mut self, piece: Piece, target: Target) -> bool {
        let Origin::Constructed(construction) = &self.checker.graphs[piece.graph].origin else {
            return false;
        };
        if !construction.query.creates_all(target, self.checker.logic) {
            return false;
        }
        let sealed: Option<Vec<_>> =
            self.pieces.iter().map(|piece| self.checker.is_sealed(piece.graph)).collect();
        let Some(used) = sealed else { return false };
        self.premises.extend(used.concat());
        true
    }

    /// A formula that `focus` need only meet in its own graph to meet `shape` in the union.
    fn condition(&mut self, shape: Formula, focus: Focus) -> Formula {
        if self.checker.logic.is_about_term(shape) {
            return shape;
        }
        let key = (shape, focus.piece.graph, focus.is_private);
        if let Some(&known) = self.conditions.get(&key) {
            return known;
        }
        let condition = self.condition_by_form(shape, focus).unwrap_or(Formula::FALSE);
        self.conditions.insert(key, condition);
        condition
    }

    fn condition_by_form(&mut self, shape: Formula, focus: Focus) -> Option<Formula> {
        let is_positive = !shape.is_negated();
        let is_unchanged = match self.checker.logic.form(shape).clone() {
            Form::And(parts) => {
                let mut conditions = Vec::new();
                for &part in parts.iter() {
                    conditions.push(self.condition(part.signed(is_positive), focus).signed(is_positive));
                }
                if *conditions != *parts {
                    return Some(self.checker.logic.and(conditions).signed(is_positive));
                }
                true
            }
            Form::AtLeast(count, path, value) if is_positive => {
                let value_focus = self.value_focus(focus, path);
                let condition = self.condition(value, value_focus);
                return Some(self.checker.logic.at_least(count, path, condition));
            }
            Form::AtLeast(count, path, value) => return self.upper_bound(count, path, value, focus),
            Form::Class(_) | Form::InGraph if is_positive => true,
            Form::Class(class) => {
                let subclass_of = self.checker.logic.constant(rdfs::SUB_CLASS_OF);
                if !self.pieces.iter().all(|&piece| self.lacks(piece, subclass_of)) {
                    return None;
                }
                let rdf_type = self.checker.logic.constant(rdf::TYPE);
                let types = self.checker.logic.step(rdf_type);
                let itself = self.checker.logic.one_of([class]);
                self.upper_bound(1, types, itself, focus).is_some()
            }
            Form::UniqueLang(path) => self.has_own_values(focus, path),
            Form::Pair(_, left, right) => {
                self.has_own_values(focus, left) && self.has_own_values(focus, right)
            }
            Form::Closed(allowed) => !is_positive || self.stays_closed(focus, &allowed),
            Form::Recursive(_) => is_positive && self.assume(shape),
            _ => false,
        };
        if is_unchanged { Some(shape) } else { None }
    }

    /// The condition for "fewer than `count` values of `path` meet `counted`".
    fn upper_bound(&mut self, count: u64, path: PathId, counted: Formula, focus: Focus) -> Option<Formula> {
        let bound = !self.checker.logic.at_least(count, path, counted);
        if let Some(by_steps) = self.checker.logic.expansion(bound) {
            let condition = self.condition(by_steps, focus);
            return Some(if condition == by_steps { bound } else { condition });
        }
        for other in self.others(focus.piece) {
            if !self.adds_no_values(other, focus, path) {
                let values = self.ends(path)?.values;
                if !self.holds_in(other, values, !counted) {
                    return None;
                }
            }
        }
        let value_focus = self.value_focus(focus, path);
        let surely_not_counted = self.condition(!counted, value_focus);
        Some(!self.checker.logic.at_least(count, path, !surely_not_counted))
    }

    /// A value of `path` at `focus`, in the graph of `focus`.
    fn value_focus(&mut self, focus: Focus, path: PathId) -> Focus {
        let is_private = self.ends(path).is_some_and(|ends| self.creates(focus.piece, ends.values));
        Focus { is_private, ..focus }
    }

    /// Whether `path` has the same values at `focus` in the union as in its own graph.
    fn has_own_values(&mut self, focus: Focus, path: PathId) -> bool {
        self.others(focus.piece).all(|other| self.adds_no_values(other, focus, path))
    }

    /// Whether no further graph of the piece `other` gives `focus` a value of `path`.
    fn adds_no_values(&mut self, other: Piece, focus: Focus, path: PathId) -> bool {
        if let Some(ends) = self.ends(path)
            && (focus.is_private || self.creates(other, ends.owners))
        {
            return true;
        }
        self.checker.logic.path(path).predicates().into_iter().all(|predicate| self.lacks(other, predicate))
    }

    /// Whether the other graphs give `focus` no predicates but the `allowed` ones.
    fn stays_closed(&mut self, focus: Focus, allowed: &[Const]) -> bool {
        if focus.is_private {
            return true;
        }
        for other in self.others(focus.piece) {
            let Origin::Constructed(construction) = &self.checker.graphs[other.graph].origin else {
                return false;
            };
            let Some(predicates) = construction.query.predicates() else { return false };
            for predicate in predicates.into_iter().filter(|predicate| !allowed.contains(predicate)) {
                let path = self.checker.logic.step(predicate);
                if !self.adds_no_values(other, focus, path) {
                    return false;
                }
            }
        }
        true
    }

    /// Takes the recursive shape to be its own condition, and checks that its body then is too, in every piece. The
    /// nodes that meet the shape in some graph then meet its body in the union, so the greatest fixpoint has them.
    fn assume(&mut self, shape: Formula) -> bool {
        if self.hypotheses.contains(&shape) {
            return true;
        }
        let Some(definition) = self.checker.logic.definition_of(shape) else { return false };
        if !definition.is_stratified {
            return false;
        }
        let body = definition.body;
        self.hypotheses.push(shape);
        for &piece in self.pieces {
            if self.condition(body, Focus { piece, is_private: false }) != body {
                self.has_false_hypothesis = true;
            }
        }
        true
    }

    /// The two ends of `path`, unless it is compound.
    fn ends(&self, path: PathId) -> Option<Ends> {
        match *self.checker.logic.path(path) {
            Path::Forward(predicate) => {
                Some(Ends { owners: Target::SubjectsOf(predicate), values: Target::ObjectsOf(predicate) })
            }
            Path::Backward(predicate) => {
                Some(Ends { owners: Target::ObjectsOf(predicate), values: Target::SubjectsOf(predicate) })
            }
            _ => None,
        }
    }
}

/// The nodes that have a value of a step, and the nodes that are one.
struct Ends {
    owners: Target,
    values: Target,
}
