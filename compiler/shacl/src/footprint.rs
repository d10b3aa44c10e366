//! Which predicates some work reads, and at which of those the spelling of a literal can change its outcome.

mod basic;

use std::collections::BTreeSet;

pub use basic::is_basic;
use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::xsd::is_stored_by_value;
use oxrdf::{NamedNode, NamedNodeRef, TermRef};
use rustc_hash::FxHashSet;

use crate::logic::{Pair, Test};
use crate::{Const, Form, Formula, Logic, PathId, Shapes, Target};

/// A set of predicates is `None` if it has every predicate.
#[derive(Clone, Debug)]
pub struct Footprint {
    pub read: Option<BTreeSet<NamedNode>>,
    /// The predicates at whose values `01` and `1` can give different outcomes.
    pub sensitive: Option<BTreeSet<NamedNode>>,
    pub has_queries: bool,
    /// Whether some query may go beyond the [basic forms](is_basic).
    pub has_intricate_queries: bool,
}

impl Default for Footprint {
    fn default() -> Self {
        Self {
            read: Some(BTreeSet::new()),
            sensitive: Some(BTreeSet::new()),
            has_queries: false,
            has_intricate_queries: false,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Matters,
    DoesNotMatter,
}

impl Spelling {
    fn matters_if(condition: bool) -> Self {
        if condition { Spelling::Matters } else { Spelling::DoesNotMatter }
    }
}

impl Footprint {
    /// The footprint of work that is not known yet.
    pub fn unknown() -> Self {
        Self { read: None, sensitive: None, has_queries: true, has_intricate_queries: true }
    }

    pub fn add_predicate(&mut self, predicate: NamedNodeRef<'_>, spelling: Spelling) {
        if let Some(read) = &mut self.read {
            read.insert(predicate.into());
        }
        if spelling == Spelling::Matters
            && let Some(sensitive) = &mut self.sensitive
        {
            sensitive.insert(predicate.into());
        }
    }

    fn add_constants(&mut self, logic: &Logic, predicates: &[Const], spelling: Spelling) {
        for &predicate in predicates {
            self.add_predicate(NamedNodeRef::new_unchecked(logic.iri(predicate)), spelling);
        }
    }

    pub fn add_path(&mut self, logic: &Logic, path: PathId, spelling: Spelling) {
        let path = logic.path(path);
        let predicates = path.predicates();
        // A step backwards can start at a literal, and then it finds those that are spelt the same.
        let goes_back = predicates.iter().any(|predicate| path.follows_backwards(predicate));
        self.add_constants(logic, &predicates, if goes_back { Spelling::Matters } else { spelling });
    }

    /// Adds a query that reads `predicates`, or any predicate if that is `None`.
    pub fn add_query(&mut self, predicates: Option<&[NamedNode]>) {
        self.has_queries = true;
        let Some(predicates) = predicates else {
            self.read = None;
            self.sensitive = None;
            return;
        };
        for predicate in predicates {
            self.add_predicate(predicate.as_ref(), Spelling::Matters);
        }
    }

    fn add_classes(&mut self) {
        self.add_predicate(rdf::TYPE, Spelling::DoesNotMatter);
        self.add_predicate(rdfs::SUB_CLASS_OF, Spelling::DoesNotMatter);
    }

    pub fn add_formulas(&mut self, logic: &Logic, formulas: impl IntoIterator<Item = Formula>) {
        for formula in logic.subformulas(formulas) {
            match logic.form(formula) {
                Form::True
                | Form::And(_)
                | Form::OneOf(_)
                | Form::Test(_)
                | Form::Recursive(_)
                | Form::Given(..) => {}
                Form::Class(_) => self.add_classes(),
                &Form::AtLeast(count, path, shape) => {
                    self.add_path(
                        logic,
                        path,
                        Spelling::matters_if(count > 1 || tests_spelling(logic, shape)),
                    );
                }
                Form::Related(relation, _) => {
                    self.add_constants(logic, &logic.predicates_of(relation), Spelling::Matters);
                }
                &Form::Pair(pair, left, right) => {
                    let spelling =
                        Spelling::matters_if(!matches!(pair, Pair::LessThan | Pair::LessThanOrEquals));
                    self.add_path(logic, left, spelling);
                    self.add_path(logic, right, spelling);
                }
                &Form::UniqueLang(path) => self.add_path(logic, path, Spelling::DoesNotMatter),
                Form::Closed(_) | Form::InGraph => self.read = None,
                Form::Sparql(constraint) => {
                    self.add_query(constraint.predicates());
                    let target = constraint.target_query().map(|template| pattern_of(&template.query));
                    self.has_intricate_queries |= !constraint.pattern().or(target).is_some_and(is_basic);
                }
            }
        }
    }

    /// Adds finding the nodes of `target`, which are to meet `formula`. The formula itself is not added.
    pub fn add_target(&mut self, logic: &Logic, target: Target, formula: Formula) {
        match target {
            Target::Node(node) => {
                if is_rewritable(logic, node) && tests_spelling(logic, formula) {
                    self.sensitive = None;
                }
            }
            Target::Class(_) => self.add_classes(),
            Target::SubjectsOf(predicate) => self.add_constants(logic, &[predicate], Spelling::DoesNotMatter),
            Target::ObjectsOf(predicate) => {
                self.add_constants(logic, &[predicate], Spelling::matters_if(tests_spelling(logic, formula)));
            }
            Target::Where(condition) | Target::Selected(condition) => self.add_formulas(logic, [condition]),
        }
    }

    /// Adds a validation against all of `shapes`.
    pub fn add_shapes(&mut self, logic: &Logic, shapes: &Shapes) {
        let mut formulas = Vec::new();
        for (_, shape) in shapes.iter() {
            for &target in &shape.targets {
                self.add_target(logic, target, shape.conforms);
            }
            formulas.extend(shape.constraints.iter().map(|constraint| constraint.formula));
        }
        self.add_formulas(logic, formulas);
    }
}

fn is_rewritable(logic: &Logic, constant: Const) -> bool {
    matches!(logic.term(constant), TermRef::Literal(literal) if is_stored_by_value(literal.datatype()))
}

/// Whether `formula` can tell two spellings of a value apart at the node itself.
fn tests_spelling(logic: &Logic, formula: Formula) -> bool {
    let mut seen = FxHashSet::default();
    let mut pending = vec![formula];
    while let Some(formula) = pending.pop() {
        if !seen.insert(formula.positive()) {
            continue;
        }
        match logic.form(formula) {
            Form::And(_) | Form::Given(..) => pending.extend(logic.parts(formula)),
            Form::Recursive(definition) => pending.push(logic.definition(*definition).body),
            &Form::AtLeast(_, path, shape) if logic.path(path).can_be_empty() => pending.push(shape),
            Form::OneOf(members) if members.iter().any(|&member| is_rewritable(logic, member)) => {
                return true;
            }
            &Form::Test(Test::Datatype(datatype))
                if is_stored_by_value(NamedNodeRef::new_unchecked(logic.iri(datatype))) =>
            {
                return true;
            }
            Form::Test(Test::MinLength(_) | Test::Pattern(_)) | Form::Pair(..) | Form::Sparql(_) => {
                return true;
            }
            _ => {}
        }
    }
    false
}
