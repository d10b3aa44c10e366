//! The functions that a shapes graph defines by `sh:SPARQLFunction`.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use lsh_rdf::sparql::walk::{Part, pattern_of, pattern_of_mut, walk};
use lsh_rdf::sparql::{Functions, Template, is_cast};
use oxrdf::NamedNode;
use spargebra::Query;
use spargebra::algebra::{self, Expression, GraphPattern};

use crate::prebind::bind_freely;
use crate::sparql::{is_volatile, predicates_in_data};

pub(crate) struct Function {
    /// Equal for functions that mean the same, if those that they call do.
    pub key: String,
    /// The parameters, in the order of the arguments.
    pub parameters: Vec<FunctionParameter>,
    /// An ASK, or a SELECT of one variable.
    pub query: Query,
}

#[derive(Debug)]
pub(crate) struct FunctionParameter {
    pub name: String,
    pub is_optional: bool,
}

/// One place at which a function is called.
pub(crate) struct Call {
    pub name: NamedNode,
    pub arguments: usize,
}

/// The calls of functions that SPARQL itself lacks.
pub(crate) fn calls_in(query: &Query) -> Vec<Call> {
    let mut calls = Vec::new();
    walk(&mut pattern_of(query).clone(), &mut |part| {
        if let Part::Expression(Expression::FunctionCall(algebra::Function::Custom(name), arguments)) = part
            && !is_cast(name.as_ref())
        {
            calls.push(Call { name: name.clone(), arguments: arguments.len() });
        }
    });
    calls
}

/// Some functions, together with all those that they call.
#[derive(Default)]
pub struct FunctionSet(pub(crate) BTreeMap<NamedNode, Arc<Function>>);

impl FunctionSet {
    pub(crate) fn is_volatile(&self) -> bool {
        self.0.values().any(|function| is_volatile(&function.query))
    }

    /// The only predicates whose triples can matter to the functions; `None` if any can.
    pub(crate) fn predicates(&self) -> Option<Vec<NamedNode>> {
        let mut predicates = Vec::new();
        for function in self.0.values() {
            predicates.extend(predicates_in_data(&function.query)?);
        }
        Some(predicates)
    }
}

/// This is part of the key of whatever calls the functions.
impl fmt::Debug for FunctionSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.0.iter().map(|(name, function)| (name, &function.key))).finish()
    }
}

impl Functions for FunctionSet {
    fn defines(&self, name: &NamedNode) -> bool {
        self.0.contains_key(name)
    }

    fn body(&self, name: &NamedNode, is_given: &[bool]) -> Option<Template> {
        let function = &self.0[name];
        let mut names = Vec::new();
        for (position, parameter) in function.parameters.iter().enumerate() {
            if is_given.get(position) == Some(&true) {
                names.push(Some(parameter.name.as_str()));
            } else if parameter.is_optional {
                names.push(None);
            } else {
                return None;
            }
        }
        let mut body = bind_freely(function.query.clone(), names)
            .expect("the reader has bound all the parameters, so fewer can be bound");
        if !body.is_ask() {
            let pattern = pattern_of_mut(&mut body.query);
            *pattern = GraphPattern::Slice { inner: pattern.clone().into(), start: 0, length: Some(1) };
        }
        Some(body)
    }
}
