//! What the search knows of the relations that are no paths, and of being in the graph.
//!
//! It does not look into such a relation. It knows only which triples one needs, and that a node to which the
//! relation leads meets everything that the label says of all such nodes.

use lsh_rdf::vocab::REIFIES;
use lsh_shacl::logic::Relation;
use lsh_shacl::{Form, Formula, Target};

use super::lemmas::Lemma;
use super::{Core, FrameId, Label, Satisfiability, Search};
use crate::OutOfSteps;

impl Search<'_> {
    /// What holds of a node from which `relation` leads somewhere.
    pub(super) fn relation_consequences(&mut self, relation: &Relation) -> Vec<Formula> {
        match relation {
            Relation::RepeatedMember => {
                let tails = self.logic.list_tails();
                vec![self.logic.list(), self.logic.at_least(3, tails, Formula::TRUE)]
            }
            Relation::SameValues(key) => {
                let options: Vec<Formula> =
                    key.iter().map(|&predicate| Target::SubjectsOf(predicate).formula(self.logic)).collect();
                vec![self.logic.or(options)]
            }
            &Relation::Reifier(predicate) | &Relation::UnreifiedValue(predicate) => {
                vec![Target::SubjectsOf(predicate).formula(self.logic)]
            }
        }
    }

    /// Whether each related node that the frame's label asks for is possible. If not, the solver has learnt why.
    pub(super) fn has_related_nodes(&mut self, id: FrameId) -> Result<bool, OutOfSteps> {
        let mut literals = Vec::new();
        for &literal in &self.frames[id].label {
            if let Form::Related(relation, shape) = self.logic.form(literal) {
                literals.push((literal, relation.clone(), *shape));
            }
        }
        for (wanted, relation, shape) in literals.iter().filter(|(literal, ..)| !literal.is_negated()) {
            let mut premises = vec![*wanted];
            let mut required = vec![*shape];
            if let Relation::Reifier(_) = relation {
                let reifies = self.logic.constant(REIFIES);
                required.push(Target::SubjectsOf(reifies).formula(self.logic));
            }
            for (literal, other_relation, unwanted) in &literals {
                if literal.is_negated() && other_relation == relation {
                    premises.push(*literal);
                    required.push(!*unwanted);
                }
            }
            if let Satisfiability::Refuted(core) = self.try_node(required, None)? {
                self.rule_out(Core { formulas: premises, axioms: core.axioms });
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The lemmas by which a node of `label` is `in_graph`, since it has a triple.
    pub(super) fn in_graph_lemmas(&self, in_graph: Formula, label: &Label) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for &literal in label {
            let has_triple = match *self.logic.form(literal) {
                Form::Class(_) => !literal.is_negated(),
                Form::AtLeast(_, path, _) => !literal.is_negated() && self.logic.path(path).is_step(),
                Form::Closed(_) => literal.is_negated(),
                _ => false,
            };
            if has_triple {
                lemmas.push(Lemma::new([literal], in_graph));
            }
        }
        lemmas
    }

    /// Tells the solver the axioms of `sh:targetWhere`. Nothing triggers them, so they are part of every label.
    pub(super) fn assume_conditional_axioms(&mut self) {
        let theory = self.assumptions.theory;
        for &id in theory.conditional() {
            if self.assumptions.allow(id) {
                let targeted = theory[id].target.formula(self.logic);
                let implication = self.logic.or([!targeted, theory[id].formula]);
                self.rule_out(Core { formulas: vec![!implication], axioms: vec![id] });
                self.everywhere.push(implication);
            }
        }
    }
}
