//! What one side of an equality passes on to the other. Only the very same term shares a whole type: `1 = 1.0`, and
//! the two have different datatypes.

use lsh_shacl::Formula;
use spargebra::algebra::Expression;

use crate::analysis::Analysis;
use crate::facts::Facts;

/// What a comparison has found of its two sides.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    SameTerm,
    EqualValue,
}

impl Analysis<'_> {
    /// The facts that `subject` takes from `other`, in a solution of `context` in which the two are alike.
    pub fn passed_on(
        &mut self,
        subject: &Expression,
        other: &Expression,
        likeness: Likeness,
        context: &Facts,
    ) -> Facts {
        let has_type_to_pass = match other {
            Expression::Variable(_) => true,
            Expression::NamedNode(iri) => self.is_parameter(iri),
            Expression::Literal(_) => likeness == Likeness::SameTerm,
            _ => false,
        };
        if !has_type_to_pass || !matches!(subject, Expression::Variable(_)) {
            return Facts::default();
        }
        let shape = self.expression(other, context).shape;
        let passed = match likeness {
            Likeness::SameTerm => shape,
            Likeness::EqualValue => self.equal_to(shape),
        };
        self.meets(subject, passed, context)
    }

    /// The shape of a term that is `=` to a node of `shape`. An IRI or a blank node is equal only to itself.
    fn equal_to(&mut self, shape: Formula) -> Formula {
        let resource = self.logic.resource();
        let if_itself_resource = self.logic.or([!resource, shape]);
        let Some(axioms) = self.prove(shape, resource) else { return if_itself_resource };
        if axioms.is_empty() {
            return shape;
        }
        let if_other_is_resource = self.logic.given(&axioms, shape);
        self.logic.and([if_itself_resource, if_other_is_resource])
    }
}
