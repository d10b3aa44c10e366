//! Types and shapes as programs write them.

use lsh_diagnostic::{Code, Diagnostic, closest};
use lsh_rdf::local_name;
use lsh_shacl::logic::Base;
use lsh_shacl::{Form, Formula};
use lsh_syntax::ast::{self, Iri, Name, TypeKind, Values};
use rustc_hash::FxHashSet;

use super::Checker;
use super::named::partly_checked;
use crate::{GraphId, Size, Type};

impl Checker<'_> {
    pub(super) fn annotation(&mut self, annotation: &ast::Type) -> Type {
        match &annotation.kind {
            TypeKind::Variable(name) => {
                let known = self.type_variables.iter().rfind(|it| *it.name == **name).cloned();
                Type::Variable(known.unwrap_or_else(|| {
                    let variable = self.fresh_variable(name.as_str().into());
                    self.type_variables.push(variable.clone());
                    variable
                }))
            }
            TypeKind::Function(parts) => {
                Type::Function(self.annotation(&parts[0]).into(), self.annotation(&parts[1]).into())
            }
            TypeKind::Record(fields) => {
                self.check_distinct("field", fields.iter().map(|(name, _)| name));
                Type::Record(
                    fields
                        .iter()
                        .map(|(name, ty)| (name.text.as_str().into(), self.annotation(ty)))
                        .collect(),
                )
            }
            TypeKind::List(item) => Type::list(self.annotation(item), Size::Any),
            TypeKind::NonEmpty(item) => Type::list(self.annotation(item), Size::NonEmpty),
            TypeKind::Option(item) => Type::option(self.annotation(item)),
            TypeKind::Named(Iri::Bare(name))
                if name.text == "never" && !self.module.shapes.contains_key("never") =>
            {
                Type::Never
            }
            TypeKind::Named(Iri::Bare(name)) if let Some(graph) = self.graph_type(&name.text) => {
                Type::Graph(graph)
            }
            TypeKind::Member(shape, name) => match self.graph_type(&name.text) {
                Some(graph) => self
                    .within(Some(graph), |it| it.shape_as_type(shape))
                    .map_or(Type::Error, |it| Type::Member(graph, it)),
                None => {
                    let error =
                        Diagnostic::new(Code::UnknownType, format!("there is no graph type `{}`", name.text))
                            .at(
                                name.span,
                                "neither `graph` nor declared with `graph Name = shapes \"FILE\";`",
                            );
                    self.report(
                        error.did_you_mean(name.span, closest(&name.text, self.module.graphs.keys())),
                    );
                    Type::Error
                }
            },
            _ => self.shape_as_type(annotation).map_or(Type::Error, Type::Node),
        }
    }

    fn graph_type(&self, name: &str) -> Option<GraphId> {
        let built_in = (name == "graph" && !self.module.shapes.contains_key(name)).then_some(GraphId::ANY);
        self.module.graphs.get(name).copied().or(built_in)
    }

    /// A type claims only what stays true of a node, which a volatile constraint may not.
    fn shape_as_type(&mut self, shape: &ast::Type) -> Option<Formula> {
        let formula = self.shape(shape)?;
        Some(self.logic.lasting_part(formula))
    }

    /// `None` after an error.
    pub(super) fn shape(&mut self, shape: &ast::Type) -> Option<Formula> {
        Some(match &shape.kind {
            TypeKind::Error => return None,
            TypeKind::Named(name) if !matches!(name, Iri::Bare(it) if self.graph_type(&it.text).is_some()) => {
                self.named_shape(name)?
            }
            TypeKind::Class(class) => self.word(class).map(|class| self.logic.class(class))?,
            TypeKind::Datatype(datatype) => {
                self.iri(datatype).map(|datatype| self.logic.datatype(datatype.as_ref()))?
            }
            TypeKind::Value(constant) => {
                self.constant(constant, shape.span).map(|term| self.logic.is(&term))?
            }
            TypeKind::Values(values) => self.values(values)?,
            TypeKind::Not(inner) => !self.shape(inner)?,
            TypeKind::And(parts) | TypeKind::Or(parts) => {
                let [left, right] = [self.shape(&parts[0]), self.shape(&parts[1])];
                if matches!(shape.kind, TypeKind::And(_)) {
                    self.logic.and([left?, right?])
                } else {
                    self.logic.or([left?, right?])
                }
            }
            TypeKind::Named(_)
            | TypeKind::Member(..)
            | TypeKind::Variable(_)
            | TypeKind::Function(_)
            | TypeKind::Record(_)
            | TypeKind::List(_)
            | TypeKind::NonEmpty(_)
            | TypeKind::Option(_) => {
                let error = Diagnostic::new(Code::Mismatch, "a shape is needed here")
                    .at(shape.span, "this type describes no RDF node");
                self.report(error.note("`shape`, `is`, `has`, `count`, `&`, `|` and `!` take shapes; lists, options, records, functions and graphs are not shapes"));
                return None;
            }
        })
    }

    fn values(&mut self, Values { is_count, path, min, max, shape }: &Values) -> Option<Formula> {
        let (span, path, shape) = (
            path.span,
            self.path(path),
            shape.as_ref().map_or(Some(Formula::TRUE), |shape| self.shape(shape)),
        );
        let (path, shape) = (path?, shape?);
        if max.is_some_and(|max| max < *min) {
            self.report(
                Diagnostic::new(Code::BadLiteral, "the lower bound is above the upper one")
                    .at(span, "no node has such a number of these"),
            );
            return None;
        }
        let (counted, each) = if *is_count { (shape, Formula::TRUE) } else { (Formula::TRUE, shape) };
        let parts = [
            self.logic.at_least(*min, path, counted),
            max.map_or(Formula::TRUE, |max| self.logic.at_most(max, path, counted)),
            self.logic.every(path, each),
        ];
        Some(self.logic.and(parts))
    }

    fn named_shape(&mut self, written: &Iri) -> Option<Formula> {
        if let Iri::Bare(Name { text, span }) = written {
            if let Some(declared) = self.module.shapes.get(text) {
                return *declared;
            }
            if let Some(base) = Base::ALL.into_iter().find(|base| base.name() == text) {
                return Some(self.logic.base(base));
            }
            let of_files = self
                .shapes
                .names()
                .find(|iri| local_name(iri.as_str()) == text)
                .map(|iri| self.prefixes().show(iri));
            let synonym = [("integer", "int"), ("boolean", "bool"), ("float", "double"), ("str", "string")]
                .into_iter()
                .find(|it| it.0 == text)
                .map(|it| it.1.into());
            let known = self.module.shapes.keys().cloned().chain(Base::ALL.map(|base| base.name().into()));
            let error = Diagnostic::new(Code::UnknownType, format!("there is no type `{text}`"))
                .at(*span, "neither built in nor declared with `shape`");
            self.report(error.did_you_mean(*span, of_files.or(synonym).or_else(|| closest(text, known))));
            return None;
        }
        let (iri, span) = (self.iri(written)?, written.span());
        let mut files = [&*self.shapes, &**self.data].into_iter().chain(self.graphs.declared_shapes());
        let found = files.find_map(|shapes| {
            let id = shapes.id_of(&iri.clone().into())?;
            Some((shapes[id].no_violation, partly_checked(shapes, id, span)))
        });
        drop(files);
        if let Some((formula, warning)) = found {
            if let Some(warning) = warning {
                self.report(warning);
            }
            return Some(formula);
        }
        let shown = self.prefixes().show(&iri);
        let error = Diagnostic::new(Code::UnknownType, format!("there is no shape {shown}"))
            .at(span, "not in the shapes files");
        let error =
            match closest(local_name(iri.as_str()), self.shapes.names().map(|it| local_name(it.as_str()))) {
                _ if iri.as_str().starts_with(lsh_rdf::vocab::XSD) => {
                    error.did_you_mean(span, Some(format!("datatype {shown}")))
                }
                Some(meant) => error.did_you_mean(
                    span,
                    self.shapes
                        .names()
                        .find(|it| local_name(it.as_str()) == meant)
                        .map(|it| self.prefixes().show(it)),
                ),
                None => error.fix(
                    format!("for the instances of a class, write `class {shown}`"),
                    span,
                    format!("class {shown}"),
                ),
            };
        self.report(error);
        None
    }

    /// Declares shapes that stand together, and so may refer to themselves and to one another.
    pub(super) fn declare_shapes(&mut self, declarations: &[(&Name, &ast::Type)]) {
        self.check_distinct("shape", declarations.iter().map(|(name, _)| *name));
        let is_used_early = |&at: &usize| {
            declarations[..=at].iter().any(|(_, body)| mentions(body, &declarations[at].0.text))
        };
        let early: Vec<usize> = (0..declarations.len()).filter(is_used_early).collect();
        let names = self.logic.declare_group(early.len(), true);
        self.module.shapes.extend(
            early.iter().zip(&names).map(|(&at, &name)| (declarations[at].0.text.clone(), Some(name))),
        );
        for (at, (name, body)) in declarations.iter().enumerate() {
            let mut shape = self.shape(body).map(|shape| self.logic.enclosed(shape));
            if shape.is_some_and(|shape| self.negates(shape, &names)) {
                let error = Diagnostic::new(
                    Code::Mismatch,
                    format!("`{}` negates a shape that is still being defined", name.text),
                )
                .at(body.span, "`!` and the upper bound of `count` negate");
                self.report(error.help("a recursive shape cannot depend on its own negation; if there is no cycle, declare the other shape first"));
                shape = None;
            }
            if let (Some(position), Some(body)) = (early.iter().position(|&it| it == at), shape) {
                self.logic.define(names[position], body);
                shape = Some(names[position]);
            }
            shape.iter().for_each(|&shape| self.logic.name(shape, &name.text));
            self.module.graphs.remove(&name.text);
            self.module.shapes.insert(name.text.clone(), shape);
        }
    }

    fn negates(&self, shape: Formula, names: &[Formula]) -> bool {
        let (mut pending, mut seen) = (vec![shape], FxHashSet::default());
        while let Some(formula) = pending.pop() {
            if matches!(self.logic.form(formula), Form::Recursive(_)) && names.contains(&!formula) {
                return true;
            }
            let parts = self.logic.parts(formula).iter().map(|part| part.signed(!formula.is_negated()));
            pending.extend(parts.filter(|&part| self.logic.mentions_recursion(part) && seen.insert(part)));
        }
        false
    }
}

fn mentions(shape: &ast::Type, name: &str) -> bool {
    match &shape.kind {
        TypeKind::Named(Iri::Bare(it)) => it.text == name,
        TypeKind::Values(values) => values.shape.as_ref().is_some_and(|inner| mentions(inner, name)),
        TypeKind::And(parts) | TypeKind::Or(parts) => parts.iter().any(|part| mentions(part, name)),
        TypeKind::Not(inner) => mentions(inner, name),
        _ => false,
    }
}
