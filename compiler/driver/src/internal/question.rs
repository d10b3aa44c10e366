//! Shapes as users write them in a question, and the skipped constraints that put the answer in doubt.

use lsh_diagnostic::{Code, Diagnostic, Verdict, closest};
use lsh_rdf::{Index, local_name};
use lsh_reason::ContainmentVerdict;
use lsh_shacl::skipped::{self, Severities, Skipped};
use lsh_shacl::{Formula, Logic, ShapeId, Shapes};
use lsh_types::{NamedShape, WrittenFormula};
use oxrdf::NamedNode;

use super::CheckedProgram;
use crate::{Diagnostics, Schema};

/// A copy of a schema, into which the shapes of one question are read.
pub struct Question {
    program: CheckedProgram,
}

/// A shape that a question is about.
pub struct WrittenShape {
    pub formula: Formula,
    /// The shape as a message shows it.
    pub name: String,
    /// The shapes of the shapes files that it names.
    named: Vec<NamedShape>,
}

impl WrittenShape {
    /// The shape that every node has.
    pub fn any() -> Self {
        Self { formula: Formula::TRUE, name: "node".into(), named: Vec::new() }
    }

    pub fn of(id: ShapeId, shapes: &Shapes) -> Self {
        let shape = &shapes[id];
        Self {
            formula: shape.no_violation,
            name: shapes.prefixes.show(&shape.node),
            named: vec![NamedShape { shape: id, conforms: true }],
        }
    }
}

impl Question {
    pub fn new(schema: &Schema) -> Self {
        Self { program: CheckedProgram { warnings: Vec::new(), ..schema.checked().clone() } }
    }

    pub fn logic(&mut self) -> &mut Logic {
        &mut self.program.logic
    }

    /// Reads `text` as the name of a shape, or else as a type. `source` stands for the text in diagnostics.
    pub fn shape(&mut self, source: &str, text: &str) -> Result<WrittenShape, Diagnostics> {
        let is_one_word = !text.trim().contains(|c: char| c.is_whitespace() || "!&|([".contains(c));
        let error_as_name = match named_shape(&self.program.shapes, text) {
            Ok(id) => return Ok(WrittenShape::of(id, &self.program.shapes)),
            Err(message) => message,
        };
        let as_type = self.shape_as_type(source, text);
        // A single word was most likely meant as a name, so that is the error to show.
        if as_type.is_err() && is_one_word {
            let error = Diagnostic::new(Code::UnknownType, error_as_name);
            return Err(Diagnostics::new(vec![error], self.program.sources.clone()));
        }
        as_type
    }

    /// Reads `text` as a shape in the syntax of types.
    pub fn shape_as_type(&mut self, source: &str, text: &str) -> Result<WrittenShape, Diagnostics> {
        let WrittenFormula { formula, named } = self.program.check_shape(source, text)?;
        Ok(WrittenShape { formula, name: format!("`{}`", text.trim()), named })
    }
}

/// The shape that `name` stands for: an IRI with or without brackets, a prefixed name, or a unique local
/// name. The error is a message.
pub fn named_shape(shapes: &Shapes, name: &str) -> Result<ShapeId, String> {
    let bare = name.trim_start_matches('<').trim_end_matches('>');
    let expanded = name
        .split_once(':')
        .and_then(|(prefix, local)| Some(format!("{}{local}", shapes.prefixes.namespace(prefix)?)));
    let is_meant = |iri: &&NamedNode| {
        iri.as_str() == bare || Some(iri.as_str()) == expanded.as_deref() || local_name(iri.as_str()) == name
    };
    let meant: Vec<&NamedNode> = shapes.names().filter(is_meant).collect();
    if let [only] = meant[..] {
        return Ok(shapes.id_of(&only.clone().into()).expect("each name is that of a shape"));
    }

    let number = if meant.is_empty() { "no" } else { "more than one" };
    let mut message = format!("`{name}` names {number} shape of the shapes files");
    let local_names = shapes.names().map(|iri| local_name(iri.as_str()));
    let near = closest(local_name(bare), local_names).unwrap_or(local_name(bare));
    let options: Vec<String> = shapes
        .names()
        .filter(|iri| local_name(iri.as_str()) == near)
        .map(|iri| format!("`{}`", shapes.prefixes.show(iri)))
        .collect();
    if !options.is_empty() {
        message += &format!("; did you mean {}?", options.join(" or "));
    }
    Err(message)
}

/// The skipped constraints that bear on an answer of the reasoner.
#[derive(Default)]
pub struct RelevantSkips<'a> {
    /// The constraints that could overturn the proof, or what the example shows of its focus node.
    pub decisive: Vec<&'a Skipped>,
    /// The constraints that the example's graph has not been checked against.
    pub about_example: Vec<&'a Skipped>,
}

impl<'a> RelevantSkips<'a> {
    /// Finds the constraints that bear on `answer`, which says whether `sub` is within `sup`.
    pub fn about_containment(
        answer: &ContainmentVerdict,
        sub: &WrittenShape,
        sup: &WrittenShape,
        shapes: &'a Shapes,
        logic: &Logic,
    ) -> Self {
        // A shape is within itself, whatever it means.
        if sub.name == sup.name {
            return Self::default();
        }
        let failed = sup.named.iter().map(|named| NamedShape { conforms: !named.conforms, ..*named });
        let goal: Vec<NamedShape> = sub.named.iter().copied().chain(failed).collect();
        Self::about_goal(answer, &goal, shapes, logic)
    }

    /// Finds the constraints that bear on `answer`, which says whether no node has `shape`.
    pub fn about_emptiness(
        answer: &ContainmentVerdict,
        shape: &WrittenShape,
        shapes: &'a Shapes,
        logic: &Logic,
    ) -> Self {
        Self::about_goal(answer, &shape.named, shapes, logic)
    }

    /// A yes proves that no node meets the goal, and a no shows one that does.
    fn about_goal(
        answer: &ContainmentVerdict,
        goal: &[NamedShape],
        shapes: &'a Shapes,
        logic: &Logic,
    ) -> Self {
        let mut skips = Self::default();
        if shapes.skipped.is_empty() {
            return skips;
        }
        match answer {
            Verdict::Yes(proof) => {
                skips.decisive = shapes.skipped_against_axioms(&proof.axioms);
                for &NamedShape { shape, conforms } in goal {
                    skips.decisive.extend(shapes.skipped_against(shape, !conforms));
                }
            }
            Verdict::No(example) => {
                for &NamedShape { shape, conforms } in goal {
                    skips.decisive.extend(shapes.skipped_against(shape, conforms));
                }
                let graph = Index::from_triples(&example.triples);
                skips.about_example = skipped::applicable(shapes, logic, &graph, Severities::OnlyViolations)
                    .unwrap_or_else(|_| shapes.skipped_in_force(Severities::OnlyViolations));
            }
            Verdict::Unknown(_) => {}
        }
        skips
    }

    pub fn merge(&mut self, other: Self) {
        self.decisive.extend(other.decisive);
        self.about_example.extend(other.about_example);
    }
}
