//! Which formulas get a sentence of their own.

use indexmap::IndexMap;
use lsh_shacl::{Formula, Logic, Shapes, Target};
use oxrdf::{BlankNode, Term};
use rustc_hash::FxHashMap;

/// A formula this large that occurs twice is named, so that shared shapes are not written out each time.
const SHARED_COST: u32 = 32;

pub struct Outline {
    /// Each shape's name and meaning.
    pub definitions: IndexMap<Term, Formula>,
    pub targets: Vec<(Target, Term)>,
    /// The formulas that are referred to by name.
    names: FxHashMap<Formula, Term>,
}

impl Outline {
    /// SCL has no severities: like `sh:conforms`, it counts every result.
    pub fn new(shapes: &Shapes, logic: &Logic) -> Self {
        let mut outline =
            Self { definitions: IndexMap::new(), targets: Vec::new(), names: FxHashMap::default() };
        for (_, shape) in shapes.iter().filter(|(_, it)| it.node.is_named_node() || !it.targets.is_empty()) {
            outline.definitions.insert(shape.node.clone(), shape.conforms);
            outline.targets.extend(shape.targets.iter().map(|&target| (target, shape.node.clone())));
            if shape.node.is_named_node() && shape.conforms.positive() != Formula::TRUE {
                outline.names.entry(shape.conforms).or_insert_with(|| shape.node.clone());
            }
        }
        let all = logic.subformulas(outline.definitions.values().copied());
        let mut uses: FxHashMap<Formula, usize> = FxHashMap::default();
        all.iter()
            .flat_map(|&it| logic.parts(it))
            .for_each(|part| *uses.entry(part.positive()).or_default() += 1);
        for formula in all {
            let is_shared =
                uses.get(&formula).is_some_and(|&count| count > 1) && logic.cost(formula) >= SHARED_COST;
            if (is_shared || logic.definition_of(formula).is_some()) && outline.name(formula).is_none() {
                let name =
                    Term::from(BlankNode::new_unchecked(format!("shape{}", outline.definitions.len())));
                outline.definitions.insert(name.clone(), formula);
                outline.names.insert(formula, name);
            }
        }
        outline
    }

    /// The shape that means `formula` (true) or its negation (false).
    pub fn name(&self, formula: Formula) -> Option<(&Term, bool)> {
        [true, false].into_iter().find_map(|holds| Some((self.names.get(&formula.signed(holds))?, holds)))
    }

    /// What the definition of `name` spells out, and whether its outermost form must not be abbreviated.
    pub fn body(&self, name: &Term, logic: &Logic) -> (Formula, bool) {
        let formula = self.definitions[name];
        match (self.name(formula) == Some((name, true)), logic.definition_of(formula)) {
            (true, Some(definition)) => (definition.body.signed(!formula.is_negated()), false),
            (is_own, _) => (formula, is_own),
        }
    }
}
