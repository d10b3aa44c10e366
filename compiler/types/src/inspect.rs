//! What editors and the REPL ask: what a piece of a program is, and what a node has.

use lsh_diagnostic::Span;
use lsh_rdf::Path;
use lsh_reason::{Reasoner, Survey};
use lsh_shacl::{AxiomId, Form, Formula, PathId, Shapes};

use crate::property_shapes::PropertyShapes;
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
        let mut reasoner = Reasoner::for_programs(self.logic, &self.shapes.theory);
        let mut survey = reasoner.survey();
        let property = untyped_property(&self.shapes, &mut survey, owner, path);
        let value = value_summary(&mut survey, owner, path);
        self.with_texts(property, path, value)
    }

    /// Gives `property` its label, and the type of its values, whose shape has been summarised as `value`.
    fn with_texts(&mut self, property: Property, path: PathId, value: Formula) -> Property {
        let value = match self.graph_scope {
            Some(graph) => self.printer().found(&Type::Member(graph, value)),
            None => self.logic.show(value, self.prefixes()),
        };
        Property { label: self.label_of(path), value, ..property }
    }

    /// The shortest way to write `path` after a dot.
    fn label_of(&self, path: PathId) -> String {
        let shown = self.logic.show_path(path, self.prefixes());
        let &Path::Forward(predicate) = self.logic.path(path) else { return format!("({shown})") };
        let with_dots = self.prefixes().show_dotted_iri(self.logic.iri(predicate));
        if with_dots != shown {
            return format!("({with_dots})");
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

        let mut reasoner = Reasoner::for_programs(self.logic, &self.shapes.theory);
        let mut survey = reasoner.survey();
        let mut found = Vec::new();
        for path in paths {
            let property = untyped_property(&self.shapes, &mut survey, owner, path);
            if property.is_required || property.is_single || !property.constraints.is_empty() {
                found.push((property, path, value_summary(&mut survey, owner, path)));
            }
        }
        let mut properties: Vec<Property> =
            found.into_iter().map(|(property, path, value)| self.with_texts(property, path, value)).collect();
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

/// What `shapes` say of `path` at the nodes of `owner`, without the label and the type of the values.
fn untyped_property(shapes: &Shapes, survey: &mut Survey<'_>, owner: Formula, path: PathId) -> Property {
    let at_least_one = survey.logic().some(path, Formula::TRUE);
    let at_most_one = survey.logic().at_most(1, path, Formula::TRUE);
    let applying = PropertyShapes::of(shapes, survey, owner, path).applying;
    Property {
        label: String::new(),
        is_required: survey.implies(owner, at_least_one),
        is_single: survey.implies(owner, at_most_one),
        value: String::new(),
        constraints: applying.iter().map(|shape| shape.span).collect(),
    }
}

fn value_summary(survey: &mut Survey<'_>, owner: Formula, path: PathId) -> Formula {
    let value = survey.logic().value_of(owner, path);
    survey.summarize(value)
}
