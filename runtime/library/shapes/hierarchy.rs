//! The classes that only a hierarchy brings into the data. It is given to be consulted, so a query that selects
//! classes, as some targets of Brick do, must not make it fail the validation.

use lsh_diagnostic::with_deep_stack;
use lsh_rdf::{Graph, TermId};
use lsh_shacl::Target;
use lsh_shacl::validate::{Evaluator, Failure};

use super::Shapes;
use crate::data::Purpose;
use crate::{Data, Result};

impl Shapes {
    /// The subclasses of the hierarchy that a custom target selects in `graph`, and that `data` itself says nothing
    /// about. `graph` is the data with the hierarchy.
    pub(crate) fn selected_from_hierarchy(&self, data: &Data, graph: &dyn Graph) -> Result<Vec<TermId>> {
        let checked = self.checked();
        let theory = &checked.shapes.theory;
        let mut targets = Vec::new();
        for (_, shape) in checked.shapes.iter().filter(|(_, shape)| !shape.constraints.is_empty()) {
            targets.extend(shape.targets.iter().filter(|target| matches!(target, Target::Selected(_))));
        }
        if targets.is_empty() || theory.hierarchy().is_empty() {
            return Ok(Vec::new());
        }
        let own = data.asserted()?.view_with(checked, Purpose::Validate, std::iter::empty())?.graph;
        let find = || {
            let mut classes = Vec::new();
            for node in Evaluator::new(&checked.logic, graph).targeted(&targets)? {
                let term = graph.term(node);
                let class = checked.logic.find_constant(term);
                if class.is_some_and(|class| !theory.direct_superclasses(class).is_empty())
                    && !own.has_match([Some(own.id(term)), None, None])?
                {
                    classes.push(node);
                }
            }
            Ok(classes)
        };
        with_deep_stack(find).map_err(|failure: Failure| self.error(failure.diagnostic()))
    }
}
