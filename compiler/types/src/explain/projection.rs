//! A projection that the shapes do not justify.

use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, Remedy};
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Path, local_name};
use lsh_reason::Example;
use lsh_shacl::{Component, Formula, PathId, ResultKind, Shape, Target};
use lsh_syntax::ast::{Dot, Label, Projection};

use super::with_article;
use crate::check::Typed;
use crate::{Checker, GraphId, Type};

/// How many shapes with the property are tried against the node.
const MAX_CANDIDATES: usize = 40;
const MAX_LABELS: usize = 3;

pub(crate) struct Unproved<'a> {
    pub projection: &'a Projection,
    /// The owner's.
    pub shape: Formula,
    pub path: PathId,
    /// The warnings about the path's spelling, which become part of the error.
    pub misspellings: Vec<Diagnostic>,
    /// Whether `is` would narrow the owner as it is written.
    pub can_narrow: bool,
}

impl Checker<'_> {
    pub(crate) fn report_unproved(
        &mut self,
        &Unproved { projection, shape, path, ref misspellings, can_narrow }: &Unproved<'_>,
    ) {
        let (noun, property, label) =
            (self.noun(shape), self.logic.show_path(path, self.prefixes()), projection.label.span());
        let (at_least_one, at_most_one) =
            (self.logic.some(path, Formula::TRUE), self.logic.at_most(1, path, Formula::TRUE));
        let is_missing = projection.dot == Dot::Plain;
        let (mut error, component, needed, failing) = match is_missing {
            true => (
                Diagnostic::new(
                    Code::MaybeMissing,
                    format!("{noun} is not guaranteed {}", with_article(&property)),
                )
                .at(label, "there may be no value"),
                Component::MinCount,
                at_least_one,
                "has none",
            ),
            false => (
                Diagnostic::new(Code::MaybeRepeated, format!("{noun} may have more than one {property}"))
                    .at(label, "`?.` needs at most one value"),
                Component::MaxCount,
                at_most_one,
                "has several",
            ),
        };
        if !misspellings.is_empty() {
            error.notes.extend(misspellings.iter().map(|it| it.message.clone()));
            error.helps.extend(misspellings.iter().flat_map(|it| it.helps.clone()));
            error.fixes.extend(misspellings.iter().flat_map(|it| it.fixes.clone()));
            return self.report(error);
        }
        let (mut error, example) = self.with_example(error, shape, needed, failing);
        let (applying, others) = self.property_shapes(shape, path);
        let parameter = format!("sh:{} 1", component.parameter());
        for property in applying.iter().take(MAX_LABELS) {
            error = error.at(property.span, why_not(property, &component, &parameter));
        }
        let home = applying.first().or_else(|| self.shape_of_example(example.as_ref()?)).cloned();
        if let (Some(home), true) = (&home, applying.is_empty()) {
            error = error.at(home.span, format!("this shape applies, and says nothing of {property}"));
        }
        let owner = self.sources.snippet(projection.owner.span);
        let owner = if owner.len() > 30 || owner.contains('\n') { "x" } else { owner };
        let written = self
            .sources
            .snippet(lsh_diagnostic::Span { start: projection.dot_span.end, ..projection.dot_span.to(label) })
            .trim();
        let written = if written.starts_with('(') {
            format!("({})", self.sources.snippet(label))
        } else {
            written.to_owned()
        };
        if is_missing && self.prove(shape, at_most_one).is_some() {
            error =
                error.fix(format!("write `{owner}?.{written}` to get an option"), projection.dot_span, "?.");
        }
        error = error.fix(
            format!("write `{owner}*.{written}` to get a list of all its values"),
            projection.dot_span,
            "*.",
        );
        if is_missing && !error.fixes.iter().any(|fix| fix.replacement == "?.") {
            error = error.help(format!(
                "`{owner}?.{written}` would give an option, if the shapes had `sh:maxCount 1` for it"
            ));
        }
        if let Some(requiring) = self.requiring_shape(&others, &component) {
            let test = if can_narrow { format!("if {owner}") } else { format!("let it = {owner} in if it") };
            error = error.help(format!(
                "{requiring} has that guarantee, but this node is not known to be one; \
                 test it with `{test} is {requiring} then …`"
            ));
        }
        let addition = match (applying.first(), self.logic.path(path)) {
            (None, Path::Forward(_)) => format!("`sh:property [ sh:path {property} ; {parameter} ]`"),
            _ => format!("`{parameter}`"),
        };
        if let Some(graph) = self.home.filter(|&it| self.graphs.name(it) == "graph") {
            let error = error
                .note("this node came from a graph value, where the shapes of the data guarantee nothing");
            return self.report(match graph {
                GraphId::ANY => error.help("give the graph a declared type, or test the node with `is`"),
                _ => error.remedy(Remedy::GuaranteeInConstruct, "or guarantee it in the CONSTRUCT"),
            });
        }
        let place = home
            .map(|home| format!(" at {}", self.sources.locate(home.span)))
            .unwrap_or_else(|| " to a shape that targets the node".into());
        self.report(error.help(format!("or guarantee it in the shapes: add {addition}{place}")));
    }

    /// The property shapes for `path` that apply to every node of `shape`, and the holders of the others.
    pub(crate) fn property_shapes(
        &mut self,
        shape: Formula,
        path: PathId,
    ) -> (Vec<Shape>, Vec<(Shape, Shape)>) {
        let shapes = &*Arc::clone(&self.shapes);
        let own = shapes
            .iter()
            .filter(|(_, it)| it.path == Some(path) && !it.targets.is_empty())
            .map(|(_, it)| (it, it));
        let nested = shapes.iter().flat_map(|(_, holder)| {
            holder.constraints.iter().filter_map(move |it| {
                if let ResultKind::Property(id) = it.result_kind { Some((holder, &shapes[id])) } else { None }
            })
        });
        let (mut applying, mut others) = (Vec::new(), Vec::new());
        for (holder, property) in
            own.chain(nested.filter(|(_, it)| it.path == Some(path))).take(MAX_CANDIDATES)
        {
            let mut conditions: Vec<Formula> =
                holder.targets.iter().map(|target| target.formula(self.logic)).collect();
            conditions.extend(
                Some(holder.no_violation).filter(|&it| it != Formula::TRUE && holder.targets.is_empty()),
            );
            match conditions.into_iter().any(|condition| self.prove(shape, condition).is_some()) {
                true => applying.push(property.clone()),
                false => others.push((holder.clone(), property.clone())),
            }
        }
        (applying, others)
    }

    /// A shape that targets a class which the example's node had to be given.
    fn shape_of_example(&self, example: &Example) -> Option<&Shape> {
        let types = example
            .triples
            .iter()
            .filter(|it| it.predicate == rdf::TYPE && example.focus.as_ref() == it.subject.as_ref().into());
        let mut targets: Vec<Target> =
            types.filter_map(|it| self.logic.find_constant(it.object.as_ref())).map(Target::Class).collect();
        // The class that the program named was made known first.
        targets.reverse();
        targets
            .iter()
            .find_map(|target| self.shapes.iter().find(|(_, shape)| shape.targets.contains(target)))
            .map(|(_, shape)| shape)
    }

    /// As a type, one of `candidates` whose property shape has a `component` constraint.
    fn requiring_shape(&self, candidates: &[(Shape, Shape)], component: &Component) -> Option<String> {
        let (holder, _) = candidates.iter().find(|(_, property)| {
            property.is_violation() && property.constraints.iter().any(|it| it.component == *component)
        })?;
        match holder.targets.first() {
            Some(Target::Class(class)) => {
                Some(format!("class {}", self.prefixes().show(self.logic.term(*class))))
            }
            _ => holder.node.is_named_node().then(|| self.prefixes().show(&holder.node)),
        }
    }

    /// The owner is not something that this kind of dot can read from.
    pub(crate) fn report_bad_owner(
        &mut self,
        owner: &Typed,
        Projection { dot, dot_span, label, .. }: &Projection,
    ) {
        let (shown, name) = (self.printer().found(&owner.ty), self.sources.snippet(label.span()));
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
    let has_it = property.constraints.iter().any(|it| it.component == *component);
    match () {
        () if property.is_deactivated => "this property shape is deactivated".into(),
        () if has_it && !property.is_violation() => format!(
            "this has the severity {}, which guarantees nothing",
            local_name(property.severity.as_str())
        ),
        () if has_it => format!("this property shape has a different sh:{}", component.parameter()),
        () => format!("this property shape has no `{parameter}`"),
    }
}
