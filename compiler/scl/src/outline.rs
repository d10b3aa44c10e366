//! Decides which formulas get a name and a defining sentence of their own.
//!
//! These are the shapes that have an IRI or a target, the recursive shapes, and large formulas that occur twice.

use indexmap::IndexMap;
use lsh_shacl::{Formula, Logic, Shapes, Target};
use oxrdf::{BlankNode, Term};
use rustc_hash::FxHashMap;

/// A formula this large that occurs twice is named, so that shared shapes are not written out each time.
const SHARED_COST: u32 = 32;

pub struct Outline {
    /// Each shape's name and meaning.
    pub definitions: IndexMap<Term, Formula>,
    /// Each target, with the name of its shape.
    pub targets: Vec<(Target, Term)>,
    /// The formulas that are referred to by name.
    names: FxHashMap<Formula, Term>,
}

/// A formula written as the name of a shape, or as the negation of that.
#[derive(PartialEq)]
pub struct ShapeReference<'a> {
    pub name: &'a Term,
    pub is_negated: bool,
}

/// The right-hand side of a shape's definition.
pub enum DefinitionBody {
    /// The formula is written like any other, by name if it has one.
    Ordinary(Formula),
    /// The formula's name is the one being defined, so its outermost operator must be written out.
    Expanded(Formula),
}

impl Outline {
    /// SCL has no severities: like `sh:conforms`, it counts every result.
    pub fn new(shapes: &Shapes, logic: &Logic) -> Self {
        let mut outline =
            Self { definitions: IndexMap::new(), targets: Vec::new(), names: FxHashMap::default() };
        for (_, shape) in shapes.iter() {
            if !shape.node.is_named_node() && shape.targets.is_empty() {
                continue;
            }
            outline.definitions.insert(shape.node.clone(), shape.conforms);
            outline.targets.extend(shape.targets.iter().map(|&target| (target, shape.node.clone())));
            if shape.node.is_named_node() && shape.conforms.positive() != Formula::TRUE {
                outline.names.entry(shape.conforms).or_insert_with(|| shape.node.clone());
            }
        }
        outline.name_shared_and_recursive_formulas(logic);
        outline
    }

    /// The formulas that the sentences are made of.
    pub fn roots(&self) -> impl Iterator<Item = Formula> {
        let conditions = self.targets.iter().filter_map(|(target, _)| target.condition());
        self.definitions.values().copied().chain(conditions)
    }

    fn name_shared_and_recursive_formulas(&mut self, logic: &Logic) {
        let formulas = logic.subformulas(self.roots());
        let mut uses: FxHashMap<Formula, usize> = FxHashMap::default();
        for &formula in &formulas {
            for part in logic.parts(formula) {
                *uses.entry(part.positive()).or_default() += 1;
            }
        }
        for formula in formulas {
            let is_shared =
                uses.get(&formula).is_some_and(|&count| count > 1) && logic.cost(formula) >= SHARED_COST;
            let is_recursive = logic.definition_of(formula).is_some();
            if (is_shared || is_recursive) && self.reference(formula).is_none() {
                let name = Term::from(BlankNode::new_unchecked(format!("shape{}", self.definitions.len())));
                self.definitions.insert(name.clone(), formula);
                self.names.insert(formula, name);
            }
        }
    }

    /// How to write `formula` by name, if it or its negation has one.
    pub fn reference(&self, formula: Formula) -> Option<ShapeReference<'_>> {
        if let Some(name) = self.names.get(&formula) {
            return Some(ShapeReference { name, is_negated: false });
        }
        self.names.get(&!formula).map(|name| ShapeReference { name, is_negated: true })
    }

    pub fn body(&self, name: &Term, logic: &Logic) -> DefinitionBody {
        let formula = self.definitions[name];
        if self.reference(formula) != Some(ShapeReference { name, is_negated: false }) {
            return DefinitionBody::Ordinary(formula);
        }
        match logic.definition_of(formula) {
            Some(definition) => DefinitionBody::Ordinary(definition.body.signed(!formula.is_negated())),
            None => DefinitionBody::Expanded(formula),
        }
    }
}
