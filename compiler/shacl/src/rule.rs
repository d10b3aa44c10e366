//! The rules of SHACL's advanced features. Validation does not run them, so they are parsed only on request.

use lsh_diagnostic::Span;
use lsh_rdf::Prefixes;
use lsh_rdf::sparql::{Template, parameter_iri, parse_query, variables_of};
use oxrdf::Term;
use spargebra::Query;
use spargebra::term::{NamedNodePattern, TermPattern};

use crate::ShapeId;
use crate::sparql::pre_bind;

/// A value of `sh:rule`.
#[derive(Clone, Debug)]
pub struct ShapeRule {
    pub shape: ShapeId,
    pub span: Span,
    pub conditions: Vec<Term>,
    /// The text of its `sh:construct`, if it has one.
    pub(crate) text: Option<String>,
    pub(crate) prefixes: Prefixes,
    pub(crate) base: Option<String>,
}

impl ShapeRule {
    /// The query as written, and with `$this` as its parameter.
    pub fn parse(&self) -> Result<(Query, Template), String> {
        let text = self.text.as_ref().ok_or("only an sh:SPARQLRule, with one sh:construct, is read")?;
        let query = parse_query(text, &self.prefixes, self.base.as_deref()).map_err(|error| {
            format!("in line {} of its query: {error}", text[..error.range.start].matches('\n').count() + 1)
        })?;
        let mut bound =
            pre_bind(query.clone(), &[]).map_err(|cause| format!("SHACL does not allow it: {cause}"))?;
        let Query::Construct { template, .. } = &mut bound.query else {
            return Err("its query is no CONSTRUCT".into());
        };
        for triple in template.iter_mut() {
            for term in [&mut triple.subject, &mut triple.object] {
                if matches!(term, TermPattern::Variable(variable) if variable.as_str() == "this") {
                    *term = parameter_iri(0).into();
                }
            }
            if matches!(&triple.predicate, NamedNodePattern::Variable(variable) if variable.as_str() == "this")
            {
                triple.predicate = parameter_iri(0).into();
            }
        }
        bound.columns = variables_of(template);
        Ok((query, bound))
    }
}
