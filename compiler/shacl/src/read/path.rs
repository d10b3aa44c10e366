//! SHACL property paths.

use lsh_rdf::vocab::rdf;
use lsh_rdf::{Graph, Path, TermId};
use oxrdf::TermRef;

use super::{IllFormed, Reader, ill_formed, past_limit};
use crate::logic::{Const, PathId};

/// Bounds a path that shares its parts.
const MAX_PATH_PARTS: usize = 200;
const OPERATORS: [&str; 5] =
    ["inversePath", "alternativePath", "zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath"];

/// Why a shape's path was not read. A warning has said so.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum UnreadPath {
    IllFormed,
    TooLarge,
}

/// How far the reading of one path has come.
#[derive(Default)]
struct PathWalk {
    parts: usize,
    /// The nodes of the paths that enclose the current one.
    enclosing: Vec<TermId>,
}

impl Reader<'_> {
    pub(super) fn shape_path(
        &mut self,
        shape: TermId,
        is_deactivated: bool,
    ) -> Result<Option<PathId>, UnreadPath> {
        let values = self.graph.values(shape, "path");
        let read = match *values {
            [] => return Ok(None),
            [only] => self.path(only, &mut PathWalk::default()),
            _ => Err(ill_formed("the shape has several paths", "write one property shape for each path")),
        };
        match read {
            Ok(path) => Ok(Some(self.logic.intern_path(path))),
            Err(error) if error.is_past_limit => {
                if !is_deactivated {
                    self.skip("this property shape", [shape, self.graph.shacl("path"), values[0]], error);
                }
                Err(UnreadPath::TooLarge)
            }
            Err(error) => {
                self.ignore("this property shape", self.graph.span(shape, "path", values[0]), error);
                Err(UnreadPath::IllFormed)
            }
        }
    }

    /// A path that is not that of a shape: the other path of a property pair, or the path of an expression.
    pub(super) fn other_path(&mut self, value: TermId) -> Result<PathId, IllFormed> {
        let path = match self.graph.iri(value) {
            Some(iri) => Path::Forward(self.logic.constant(iri)),
            None => self.path(value, &mut PathWalk::default())?,
        };
        Ok(self.logic.intern_path(path))
    }

    fn path(&mut self, node: TermId, walk: &mut PathWalk) -> Result<Path<Const>, IllFormed> {
        if walk.enclosing.contains(&node) {
            return Err(ill_formed("the path contains itself", "use sh:zeroOrMorePath to repeat a step"));
        }
        walk.parts += 1;
        if walk.parts > MAX_PATH_PARTS {
            let cause = format!("the path has more than {MAX_PATH_PARTS} parts");
            return Err(past_limit(cause, "split the property shape into several"));
        }
        walk.enclosing.push(node);
        let path = self.path_parts(node, walk);
        walk.enclosing.pop();
        path
    }

    fn path_parts(&mut self, node: TermId, walk: &mut PathWalk) -> Result<Path<Const>, IllFormed> {
        let graph = self.graph;
        match graph.index.term(node) {
            TermRef::NamedNode(iri) if iri != rdf::NIL => return Ok(Path::Forward(self.logic.constant(iri))),
            TermRef::BlankNode(_) => {}
            _ => return Err(ill_formed("this is not a path", "give the property's IRI, without quotes")),
        }
        if !graph.index.values(node, graph.index.id(rdf::FIRST.into())).is_empty() {
            return self.paths(node, walk).map(Path::sequence);
        }
        let operators: Vec<_> = OPERATORS
            .into_iter()
            .flat_map(|name| graph.values(node, name).iter().map(move |&operand| (name, operand)))
            .collect();
        Ok(match operators[..] {
            [("alternativePath", list)] => Path::alternative(self.paths(list, walk)?),
            [("inversePath", inner)] => self.path(inner, walk)?.inverse(),
            [("zeroOrMorePath", inner)] => Path::ZeroOrMore(self.path(inner, walk)?.into()),
            [("oneOrMorePath", inner)] => Path::OneOrMore(self.path(inner, walk)?.into()),
            [(_, inner)] => Path::ZeroOrOne(self.path(inner, walk)?.into()),
            _ => {
                return Err(ill_formed(
                    "this is not a path",
                    format!("give it exactly one of sh:{}", OPERATORS.join(", sh:")),
                ));
            }
        })
    }

    fn paths(&mut self, list: TermId, walk: &mut PathWalk) -> Result<Vec<Path<Const>>, IllFormed> {
        match self.graph.list(list)? {
            members if members.len() < 2 => Err(ill_formed(
                "a list of paths needs at least two members",
                "write the one path without the list around it",
            )),
            members => members.into_iter().map(|member| self.path(member, walk)).collect(),
        }
    }
}
