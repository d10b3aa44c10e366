//! SHACL property paths.

use lsh_rdf::vocab::rdf;
use lsh_rdf::{Graph, Path, TermId};
use oxrdf::TermRef;

use super::{IllFormed, Reader, ill_formed};
use crate::logic::{Const, PathId};

/// Bounds a path that shares its parts, and stops one that contains itself.
const MAX_PATH_PARTS: usize = 200;
const OPERATORS: [&str; 5] =
    ["inversePath", "alternativePath", "zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath"];

/// The shape's path is ill-formed, and a warning has said so.
pub(super) struct Ignored;

impl Reader<'_> {
    pub(super) fn shape_path(&mut self, shape: TermId) -> Result<Option<PathId>, Ignored> {
        let values = self.graph.values(shape, "path");
        let read = match *values {
            [] => return Ok(None),
            [only] => self.path(only, &mut { MAX_PATH_PARTS }),
            _ => Err(ill_formed("the shape has several paths", "write one property shape for each path")),
        };
        read.map(|path| Some(self.logic.intern_path(path))).map_err(|fault| {
            self.ignore("this property shape", self.graph.span(shape, "path", values[0]), fault);
            Ignored
        })
    }

    fn path(&mut self, node: TermId, budget: &mut usize) -> Result<Path<Const>, IllFormed> {
        let graph = self.graph;
        let too_large = || {
            ill_formed(
                format!("the path contains itself, or has more than {MAX_PATH_PARTS} parts"),
                "use sh:zeroOrMorePath to repeat a step",
            )
        };
        *budget = budget.checked_sub(1).ok_or_else(too_large)?;
        match graph.index.term(node) {
            TermRef::NamedNode(iri) if iri != rdf::NIL => return Ok(Path::Forward(self.logic.constant(iri))),
            TermRef::BlankNode(_) => {}
            _ => return Err(ill_formed("this is not a path", "give the property's IRI, without quotes")),
        }
        if !graph.index.values(node, graph.index.id(rdf::FIRST.into())).is_empty() {
            return self.paths(node, budget).map(Path::sequence);
        }
        let operators: Vec<_> = OPERATORS
            .into_iter()
            .flat_map(|name| graph.values(node, name).iter().map(move |&it| (name, it)))
            .collect();
        Ok(match operators[..] {
            [("alternativePath", list)] => Path::alternative(self.paths(list, budget)?),
            [("inversePath", inner)] => self.path(inner, budget)?.inverse(),
            [("zeroOrMorePath", inner)] => Path::ZeroOrMore(self.path(inner, budget)?.into()),
            [("oneOrMorePath", inner)] => Path::OneOrMore(self.path(inner, budget)?.into()),
            [(_, inner)] => Path::ZeroOrOne(self.path(inner, budget)?.into()),
            _ => {
                return Err(ill_formed(
                    "this is not a path",
                    format!("give it exactly one of sh:{}", OPERATORS.join(", sh:")),
                ));
            }
        })
    }

    fn paths(&mut self, list: TermId, budget: &mut usize) -> Result<Vec<Path<Const>>, IllFormed> {
        match self.graph.list(list)? {
            members if members.len() < 2 => Err(ill_formed(
                "a list of paths needs at least two members",
                "write the one path without the list around it",
            )),
            members => members.into_iter().map(|member| self.path(member, budget)).collect(),
        }
    }
}
