//! The errors for valid SPARQL that lsh does not run.

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::sparql::is_cast;
use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use oxrdf::NamedNode;
use spargebra::algebra::{Expression, Function, GraphPattern};

use crate::{Query, QueryForm};

impl Query {
    /// The error for a DESCRIBE.
    pub fn describe_refusal(&self) -> Option<Diagnostic> {
        if self.form() != QueryForm::Describe {
            return None;
        }
        let error = Diagnostic::new(Code::UnsupportedQuery, "DESCRIBE is not supported")
            .at(self.keyword(&["DESCRIBE"]), "the standard does not say what it gives, so it has no type")
            .help("say which triples are wanted: `CONSTRUCT { ?x ?p ?o } WHERE { … ?x ?p ?o }`");
        Some(error)
    }

    /// The errors for the parts that have a type but that lsh will not run.
    pub fn refusals(&self) -> Vec<Diagnostic> {
        let mut has_service = false;
        let mut has_lateral = false;
        let mut unknown_functions: Vec<NamedNode> = Vec::new();
        walk(pattern_of_mut(&mut self.template.query.clone()), &mut |part| match part {
            Part::Pattern(GraphPattern::Service { .. }) => has_service = true,
            Part::Pattern(GraphPattern::Lateral { .. }) => has_lateral = true,
            Part::Expression(Expression::FunctionCall(Function::Custom(name), arguments))
                if !is_cast(name.as_ref()) || arguments.len() != 1 =>
            {
                unknown_functions.push(name.clone())
            }
            _ => {}
        });
        unknown_functions.dedup();
        let mut errors = Vec::new();
        if has_service {
            let reason = "the shapes guarantee nothing about another server, and lsh does not call one";
            errors.push(self.unsupported_keyword("SERVICE", reason));
        }
        if has_lateral {
            let reason = "it is not SPARQL 1.1; call a query with a `${parameter}` inside `map` instead";
            errors.push(self.unsupported_keyword("LATERAL", reason));
        }
        errors.extend(unknown_functions.iter().map(|name| self.unsupported_function(name)));
        errors
    }

    fn unsupported_keyword(&self, keyword: &str, reason: &str) -> Diagnostic {
        Diagnostic::new(Code::UnsupportedQuery, format!("{keyword} is not supported"))
            .at(self.keyword(&[keyword]), reason)
    }

    fn unsupported_function(&self, name: &NamedNode) -> Diagnostic {
        let span = self.iris().find(|(iri, _)| iri == name.as_str()).map_or(self.span, |(_, span)| span);
        let message = format!("the function {} is not supported", self.prefixes.show(name));
        Diagnostic::new(Code::UnsupportedQuery, message)
            .at(span, "only SPARQL's own functions, and casts of one argument to XSD types, can be run")
    }
}
