//! What editors and the REPL ask: what a piece of a program is, and what a node has.

use lsh_diagnostic::Span;
use lsh_rdf::Path;
use lsh_reason::Reasoner;
use lsh_shacl::{AxiomId, Form, Formula, PathId};

use crate::{Checker, Type};

/// A piece of the program's text, with the type that the checker found for it.
#[derive(Clone, Debug)]
pub struct Mention {
    pub span: Span,
    pub ty: Type,
    pub meaning: Meaning,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Value,
    /// A use of the variable that is defined at this span.
    Variable(Span),
    /// A dot. The type is that of what it reads from.
    Owner,
    /// A label, with the shape of its owner. The type is that of one value.
    Property(Formula, PathId),
}

/// What the shapes say of a path at some nodes.
#[derive(Clone, Debug)]
pub struct Property {
    /// The path as it is written after a dot.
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
        let value = Type::node(self.graph_scope, self.logic.value_of(owner, path));
        Property { value: self.printer().found(&value), ..self.untyped_property(owner, path) }
    }

    fn untyped_property(&mut self, owner: Formula, path: PathId) -> Property {
        let at_least_one = self.logic.some(path, Formula::TRUE);
        let at_most_one = self.logic.at_most(1, path, Formula::TRUE);
        let is_required = self.prove(owner, at_least_one).is_some();
        let is_single = self.prove(owner, at_most_one).is_some();
        let constraints = self.property_shapes(owner, path).applying.iter().map(|shape| shape.span).collect();
        Property { label: self.label_of(path), is_required, is_single, value: String::new(), constraints }
    }

    /// The shortest way to write `path` after a dot.
    fn label_of(&self, path: PathId) -> String {
        let shown = self.logic.show_path(path, self.prefixes());
        if !matches!(self.logic.path(path), Path::Forward(_)) {
            return format!("({shown})");
        }
        if let Some(name) = shown.strip_prefix(':')
            && name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_')
            && name != "a"
        {
            return name.into();
        }
        shown
    }

    /// The properties that the shapes, or `owner` itself, say something of.
    pub fn properties(&mut self, owner: Formula) -> Vec<Property> {
        let mut formulas = Vec::new();
        // Inferred shapes have no property shapes, so their paths are found in the axioms.
        if self.graph_scope.is_some() {
            formulas.extend(self.shapes.theory.axioms().map(|(_, axiom)| axiom.formula));
        }
        formulas.push(owner);
        let mut paths: Vec<PathId> = self.shapes.iter().filter_map(|(_, shape)| shape.path).collect();
        for part in self.logic.subformulas(formulas) {
            if let Form::AtLeast(_, path, _) = *self.logic.form(part)
                && matches!(self.logic.path(path), Path::Forward(_))
            {
                paths.push(path);
            }
        }
        paths.sort_unstable();
        paths.dedup();
        paths.retain(|&path| {
            let property = self.untyped_property(owner, path);
            property.is_required || property.is_single || !property.constraints.is_empty()
        });
        let mut properties: Vec<Property> =
            paths.into_iter().map(|path| self.property(owner, path)).collect();
        properties.sort_by(|a, b| a.label.cmp(&b.label));
        properties
    }

    /// The axioms that make the shapes in `ty` what they are shown as.
    pub fn grounds(&mut self, ty: &Type) -> Vec<AxiomId> {
        let mut axioms = Vec::new();
        ty.visit(&mut |part| {
            let Some((scope, shape)) = part.as_node() else { return };
            let proof = self.within(scope, |checker| {
                let summary = Reasoner::for_programs(checker.logic, &checker.shapes.theory).summarize(shape);
                checker.prove(shape, summary)
            });
            if let Some(premises) = proof {
                axioms.extend_from_slice(&premises);
            }
        });
        axioms
    }
}
