//! A projection that the shapes do not justify.

use lsh_diagnostic::{Code, Diagnostic, Remedy, Span};
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Path, local_name};
use lsh_reason::{Example, Reasoner};
use lsh_shacl::{Component, Formula, PathId, Shape, Target};
use lsh_syntax::ast::{Dot, Label, Projection};

use super::{MAX_QUOTED_BYTES, with_article};
use crate::check::Typed;
use crate::property_shapes::{HeldProperty, PropertyShapes};
use crate::{Checker, GraphId, Type};

const MAX_LABELS: usize = 3;

pub(crate) struct Unproved<'a> {
    pub projection: &'a Projection,
    /// The shape of the node that is read from.
    pub shape: Formula,
    pub path: PathId,
    /// The warnings about the path's spelling, which become part of the error.
    pub misspellings: Vec<Diagnostic>,
    /// Whether `is` would narrow the owner as it is written.
    pub can_narrow: bool,
}

impl Checker<'_> {
    pub(crate) fn report_unproved(&mut self, unproved: &Unproved<'_>) {
        let &Unproved { projection, shape, path, .. } = unproved;
        let noun = self.noun(shape);
        let property = self.logic.show_path(path, self.prefixes());
        let at_least_one = self.logic.some(path, Formula::TRUE);
        let at_most_one = self.logic.at_most(1, path, Formula::TRUE);
        let is_missing = projection.dot == Dot::Plain;
        let mut error = if is_missing {
            Diagnostic::new(
                Code::MaybeMissing,
                format!("{noun} is not guaranteed {}", with_article(&property)),
            )
            .at(projection.label.span(), "there may be no value")
        } else {
            Diagnostic::new(Code::MaybeRepeated, format!("{noun} may have more than one {property}"))
                .at(projection.label.span(), "`?.` needs at most one value")
        };
        if !unproved.misspellings.is_empty() {
            for warning in &unproved.misspellings {
                error.notes.push(warning.message.clone());
                error.helps.extend_from_slice(&warning.helps);
                error.fixes.extend_from_slice(&warning.fixes);
            }
            return self.report(error);
        }

        let (mut error, example) = if is_missing {
            self.with_example(error, shape, at_least_one, "has none")
        } else {
            self.with_example(error, shape, at_most_one, "has several")
        };
        let component = if is_missing { Component::MinCount } else { Component::MaxCount };
        let parameter = format!("sh:{} 1", component.parameter());
        let PropertyShapes { applying, others } = self.property_shapes(shape, path);
        for property_shape in applying.iter().take(MAX_LABELS) {
            error = error.at(property_shape.span, why_not(property_shape, &component, &parameter));
        }
        let mut shape_to_edit = applying.first().map(|shape| shape.span);
        if applying.is_empty()
            && let Some(example) = &example
            && let Some(targeting) = self.shape_of_example(example)
        {
            error = error.at(targeting.span, format!("this shape applies, and says nothing of {property}"));
            shape_to_edit = Some(targeting.span);
        }

        let is_single = is_missing && self.prove(shape, at_most_one).is_some();
        error = self.with_other_dots(error, projection, is_single);
        if let Some(requiring) = self.requiring_shape(&others, &component) {
            let owner = self.owner_text(projection);
            let test = if unproved.can_narrow {
                format!("if {owner}")
            } else {
                format!("let it = {owner} in if it")
            };
            error = error.help(format!(
                "{requiring} has that guarantee, but this node is not known to be one; \
                 test it with `{test} is {requiring} then …`"
            ));
        }
        let addition = if applying.is_empty() && matches!(self.logic.path(path), Path::Forward(_)) {
            format!("`sh:property [ sh:path {property} ; {parameter} ]`")
        } else {
            format!("`{parameter}`")
        };
        self.report(self.with_how_to_guarantee(error, &addition, shape_to_edit));
    }

    /// The owner as a suggested repair quotes it.
    fn owner_text(&self, projection: &Projection) -> &str {
        let owner = self.sources.snippet(projection.owner.span);
        if owner.len() > MAX_QUOTED_BYTES || owner.contains('\n') { "x" } else { owner }
    }

    /// Suggests the dots that need less. `is_single` says that a plain dot failed where `?.` would not.
    fn with_other_dots(&self, mut error: Diagnostic, projection: &Projection, is_single: bool) -> Diagnostic {
        let owner = self.owner_text(projection);
        let dot = projection.dot_span;
        let label_span = projection.label.span();
        // The span of a path leaves out its parentheses.
        let after_dot = self.sources.snippet(Span { start: dot.end, ..dot.to(label_span) }).trim();
        let label = if after_dot.starts_with('(') {
            format!("({})", self.sources.snippet(label_span))
        } else {
            after_dot.to_owned()
        };
        if is_single {
            error = error.fix(format!("write `{owner}?.{label}` to get an option"), dot, "?.");
        }
        error = error.fix(format!("write `{owner}*.{label}` to get a list of all its values"), dot, "*.");
        if projection.dot == Dot::Plain && !is_single {
            error = error.help(format!(
                "`{owner}?.{label}` would give an option, if the shapes had `sh:maxCount 1` for it"
            ));
        }
        error
    }

    /// Says where the missing guarantee could come from. `addition` is the Turtle that would state it.
    fn with_how_to_guarantee(
        &self,
        error: Diagnostic,
        addition: &str,
        shape_to_edit: Option<Span>,
    ) -> Diagnostic {
        if let Some(graph) = self.graph_scope
            && !self.graphs.has_own_name(graph)
        {
            let error = error
                .note("this node came from a graph value, where the shapes of the data guarantee nothing");
            if graph == GraphId::ANY {
                return error.help("give the graph a declared type, or test the node with `is`");
            }
            return error.remedy(Remedy::GuaranteeInConstruct, "or guarantee it in the CONSTRUCT");
        }
        let place = match shape_to_edit {
            Some(span) => format!("at {}", self.sources.locate(span)),
            None => "to a shape that targets the node".into(),
        };
        error.help(format!("or guarantee it in the shapes: add {addition} {place}"))
    }

    /// The property shapes for `path`, sorted by whether they apply to every node of `shape`.
    pub(crate) fn property_shapes(&mut self, shape: Formula, path: PathId) -> PropertyShapes {
        let mut reasoner = Reasoner::for_programs(self.logic, &self.shapes.theory);
        PropertyShapes::of(&self.shapes, &mut reasoner.survey(), shape, path)
    }

    /// A shape that targets a class which the example's node had to be given.
    fn shape_of_example(&self, example: &Example) -> Option<&Shape> {
        // The class that the program named comes last among the example's triples.
        for triple in example.triples.iter().rev() {
            if triple.predicate == rdf::TYPE
                && example.focus.as_ref() == triple.subject.as_ref().into()
                && let Some(class) = self.logic.find_constant(triple.object.as_ref())
                && let Some((_, shape)) =
                    self.shapes.iter().find(|(_, shape)| shape.targets.contains(&Target::Class(class)))
            {
                return Some(shape);
            }
        }
        None
    }

    /// The first of `candidates` whose property shape has a `component` constraint, written as a type.
    fn requiring_shape(&self, candidates: &[HeldProperty], component: &Component) -> Option<String> {
        let HeldProperty { holder, .. } = candidates.iter().find(|HeldProperty { property, .. }| {
            property
                .constraints
                .iter()
                .any(|constraint| constraint.component == *component && constraint.is_violation())
        })?;
        match holder.targets.first() {
            Some(Target::Class(class)) => {
                Some(format!("class {}", self.prefixes().show(self.logic.term(*class))))
            }
            _ if holder.node.is_named_node() => Some(self.prefixes().show(&holder.node)),
            _ => None,
        }
    }

    /// Reports that the owner is not something that this kind of dot can read from.
    pub(crate) fn report_bad_owner(
        &mut self,
        owner: &Typed,
        Projection { dot, dot_span, label, .. }: &Projection,
    ) {
        let shown = self.printer().found(&owner.ty);
        let name = self.sources.snippet(label.span());
        let error = Diagnostic::new(Code::Mismatch, format!("cannot read `{name}` from `{shown}`"));
        let holds_nodes = owner.ty.parts().first().is_some_and(|item| item.as_node().is_some());
        let error = match (&owner.ty, label) {
            (Type::Node(_) | Type::Member(..), Label::Column(_)) => {
                error.at(label.span(), "a node has properties, not query variables")
            }
            (Type::Option(..), _) if holds_nodes => error.at(owner.span, "this may be `none`").fix(
                "read through the option with `?.`, or take it apart with `match`",
                *dot_span,
                "?.",
            ),
            (Type::List(..), _) if holds_nodes => error.at(owner.span, "this may be several nodes").fix(
                "gather the values of them all with `*.`, or use `map` or `first`",
                *dot_span,
                "*.",
            ),
            (Type::Option(..), _) => {
                error.at(owner.span, "this may be `none`").help("take it apart with `match`")
            }
            (Type::List(..), _) => error
                .at(owner.span, "this is a list")
                .help(format!("read from each item: `map (fun x -> x.{name})`")),
            (Type::Record(_), _) if *dot != Dot::Plain => error.at(owner.span, "this is a record").fix(
                "a field is always there, so a plain dot reads it",
                *dot_span,
                ".",
            ),
            _ => error.at(owner.span, "only nodes and records have parts"),
        };
        self.report(error);
    }
}

/// Why a property shape that applies to the node does not give the guarantee.
pub(super) fn why_not(property: &Shape, component: &Component, parameter: &str) -> String {
    if property.is_deactivated {
        return "this property shape is deactivated".into();
    }
    let Some(constraint) = property.constraints.iter().find(|constraint| constraint.component == *component)
    else {
        return format!("this property shape has no `{parameter}`");
    };
    if !constraint.is_violation() {
        return format!(
            "this has the severity {}, which guarantees nothing",
            local_name(constraint.severity.as_str())
        );
    }
    format!("this property shape has a different sh:{}", component.parameter())
}
