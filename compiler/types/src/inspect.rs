//! What editors and the REPL ask: what a piece of a program is, and what a node has.

use lsh_diagnostic::Span;
use lsh_rdf::Path;
use lsh_reason::Reasoner;
use lsh_shacl::{AxiomId, Form, Formula, PathId};

use crate::{Checker, Type};

#[derive(Clone, Debug)]
pub struct Mention {
    pub span: Span,
    pub ty: Type,
    pub meaning: Meaning,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Value,
    /// With the place of its definition.
    Variable(Span),
    /// A dot. The type is that of what it reads from.
    Owner,
    /// A label, with the shape of its owner. The type is that of one value.
    Property(Formula, PathId),
}

/// What the shapes say of a path at some nodes.
#[derive(Clone, Debug)]
pub struct Property {
    /// As it is written after a dot.
    pub label: String,
    pub is_required: bool,
    pub is_single: bool,
    /// The type of one value.
    pub value: String,
    /// The property shapes that apply.
    pub constraints: Vec<Span>,
}

impl Property {
    pub fn cardinality(&self) -> &'static str {
        match (self.is_required, self.is_single) {
            (true, true) => "exactly one",
            (true, false) => "at least one",
            (false, true) => "at most one",
            (false, false) => "any number",
        }
    }

    /// The dot that reads it with the most precise type.
    pub fn dot(&self) -> &'static str {
        match (self.is_required, self.is_single) {
            (true, _) => ".",
            (false, true) => "?.",
            (false, false) => "*.",
        }
    }
}

impl Checker<'_> {
    pub(crate) fn mention(&mut self, span: Span, ty: &Type, meaning: Meaning) {
        if self.keeps_mentions {
            self.output.mentions.push(Mention { span, ty: ty.clone(), meaning });
        }
    }

    pub fn property(&mut self, owner: Formula, path: PathId) -> Property {
        let value = Type::node(self.home, self.logic.value_of(owner, path));
        Property { value: self.printer().found(&value), ..self.untyped_property(owner, path) }
    }

    fn untyped_property(&mut self, owner: Formula, path: PathId) -> Property {
        let bounds = [self.logic.some(path, Formula::TRUE), self.logic.at_most(1, path, Formula::TRUE)];
        let [is_required, is_single] = bounds.map(|bound| self.prove(owner, bound).is_some());
        let shown = self.logic.show_path(path, self.prefixes());
        let is_word = |name: &&str| {
            name.starts_with(char::is_alphabetic)
                && name.chars().all(|c| c.is_alphanumeric() || c == '_')
                && *name != "a"
        };
        let label = match self.logic.path(path) {
            Path::Forward(_) => shown.strip_prefix(':').filter(is_word).unwrap_or(&shown).into(),
            _ => format!("({shown})"),
        };
        let constraints = self.property_shapes(owner, path).0.iter().map(|shape| shape.span).collect();
        Property { label, is_required, is_single, value: String::new(), constraints }
    }

    /// The properties that the shapes, or `owner` itself, say something of.
    pub fn properties(&mut self, owner: Formula) -> Vec<Property> {
        let is_forward = |path: &PathId| matches!(self.logic.path(*path), Path::Forward(_));
        let inferred = self.shapes.theory.axioms().filter(|_| self.home.is_some()).map(|(_, it)| it.formula);
        let stated =
            self.logic.subformulas(inferred.chain([owner])).into_iter().filter_map(|part| {
                match self.logic.form(part) {
                    Form::AtLeast(_, path, _) => Some(*path).filter(is_forward),
                    _ => None,
                }
            });
        let mut paths: Vec<PathId> = self.shapes.iter().filter_map(|(_, it)| it.path).chain(stated).collect();
        paths.sort_unstable();
        paths.dedup();
        paths.retain(|&path| {
            let it = self.untyped_property(owner, path);
            it.is_required || it.is_single || !it.constraints.is_empty()
        });
        let mut properties: Vec<Property> =
            paths.into_iter().map(|path| self.property(owner, path)).collect();
        properties.sort_by(|a, b| a.label.cmp(&b.label));
        properties
    }

    /// The axioms that make the shapes in `ty` what they are shown as.
    pub fn grounds(&mut self, ty: &Type) -> Vec<AxiomId> {
        let mut axioms = Vec::new();
        ty.any(&mut |part| {
            if let Some((home, shape)) = part.as_node() {
                let proof = self.within(home, |checker| {
                    let summary =
                        Reasoner::for_programs(checker.logic, &checker.shapes.theory).summarize(shape);
                    checker.prove(shape, summary)
                });
                axioms.extend(proof.iter().flat_map(|it| it.iter()));
            }
            false
        });
        axioms
    }
}
