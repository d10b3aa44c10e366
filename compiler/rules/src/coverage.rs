//! The constraints about which the analysis gives no verdict, and whether the rules could break them.
//!
//! The search only decides existential constraints. Any other is still kept if the rules derive no triple that
//! could count against it. Otherwise it is reported as unchecked, so that a yes is never taken to cover it.

use lsh_diagnostic::Span;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_shacl::{Const, Form, Formula, Logic, PathId, Shapes};
use rustc_hash::FxHashSet;

use crate::Consequence;
use crate::from_shacl::Translation;
use crate::schema::{AllowedTerms, SchemaPattern, TriplestoreSchema};

/// A rule that is not run, or a constraint that the rules may break unnoticed.
#[derive(Clone, Debug)]
pub struct LeftOut {
    pub span: Span,
    pub description: String,
}

/// The constraints of `shapes` that are neither existential nor plainly kept.
pub fn unchecked_constraints(
    shapes: &Shapes,
    translation: &Translation,
    consequence: &Consequence,
    logic: &mut Logic,
) -> Vec<LeftOut> {
    let rdf_type = logic.constant(rdf::TYPE);
    let subclass_of = logic.constant(rdfs::SUB_CLASS_OF);
    let has_subclasses = consequence.schema.admits_predicate(subclass_of, logic);
    let mut unchecked = Vec::new();
    for other in &translation.others {
        let axiom = &shapes.theory[other.axiom];
        let untargeted = !axiom.target.formula(logic);
        let additions =
            Additions { derived: &consequence.derived, logic, rdf_type, subclass_of, has_subclasses };
        let is_kept = match &other.equivalent {
            Some(allowed) => additions.stay_within(allowed.predicate, &allowed.patterns),
            None => !additions.may_falsify(vec![untargeted, axiom.formula]),
        };
        if !is_kept {
            let constraint = axiom.describe(shapes, logic, &shapes.prefixes);
            let description =
                format!("the rules may break a constraint that is not existential: {constraint}");
            unchecked.push(LeftOut { span: axiom.span, description });
        }
    }
    unchecked
}

/// The triples that the rules can add.
struct Additions<'a> {
    derived: &'a TriplestoreSchema,
    logic: &'a Logic,
    rdf_type: Const,
    subclass_of: Const,
    /// Whether the data can have `rdfs:subClassOf` triples once the rules have run.
    has_subclasses: bool,
}

impl Additions<'_> {
    fn include(&self, predicate: Const, object: AllowedTerms) -> bool {
        self.derived.admits_some(SchemaPattern::with_predicate(predicate, object), self.logic)
    }

    fn extend_path(&self, path: PathId) -> bool {
        self.logic
            .path(path)
            .predicates()
            .into_iter()
            .any(|predicate| self.include(predicate, AllowedTerms::Any))
    }

    fn extend_class(&self, class: Const) -> bool {
        if self.has_subclasses {
            return self.include(self.rdf_type, AllowedTerms::Any)
                || self.include(self.subclass_of, AllowedTerms::Any);
        }
        self.include(self.rdf_type, AllowedTerms::Only(class))
    }

    /// Whether each added triple with `predicate` matches one of `allowed`.
    fn stay_within(&self, predicate: Const, allowed: &[SchemaPattern]) -> bool {
        for &pattern in &self.derived.patterns {
            let Some(predicate) = pattern.predicate.meet(AllowedTerms::Only(predicate), self.logic) else {
                continue;
            };
            let added = SchemaPattern { predicate, ..pattern };
            if !allowed.iter().any(|&outer| added.is_within(outer, self.logic)) {
                return false;
            }
        }
        true
    }

    /// Whether some of `pending` may hold of a node before the triples are added, and not afterwards.
    fn may_falsify(&self, mut pending: Vec<Formula>) -> bool {
        let mut seen = FxHashSet::default();
        while let Some(formula) = pending.pop() {
            if !seen.insert(formula) {
                continue;
            }
            let is_positive = !formula.is_negated();
            pending.extend(self.logic.parts(formula).iter().map(|part| part.signed(is_positive)));
            let is_threatened = match self.logic.form(formula) {
                Form::True | Form::And(_) | Form::OneOf(_) | Form::Test(_) | Form::Given(..) => false,
                &Form::Recursive(definition) => {
                    pending.push(self.logic.definition(definition).body.signed(is_positive));
                    false
                }
                &Form::Class(class) => !is_positive && self.extend_class(class),
                &Form::AtLeast(_, path, _) => !is_positive && self.extend_path(path),
                &Form::UniqueLang(path) => is_positive && self.extend_path(path),
                &Form::Pair(_, path, other) => self.extend_path(path) || self.extend_path(other),
                Form::Closed(allowed) => {
                    let is_allowed = |pattern: &SchemaPattern| {
                        pattern.predicate.constant().is_some_and(|predicate| allowed.contains(&predicate))
                    };
                    is_positive && !self.derived.patterns.iter().all(is_allowed)
                }
                Form::Related(relation, _) => {
                    let predicates = self.logic.predicates_of(relation);
                    predicates.into_iter().any(|predicate| self.include(predicate, AllowedTerms::Any))
                }
                Form::InGraph => !is_positive && !self.derived.patterns.is_empty(),
                Form::Sparql(_) => !self.derived.patterns.is_empty(),
            };
            if is_threatened {
                return true;
            }
        }
        false
    }
}
