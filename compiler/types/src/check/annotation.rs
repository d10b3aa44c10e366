//! Types and shapes as programs write them.

use lsh_diagnostic::{Code, Diagnostic, Span, closest};
use lsh_rdf::local_name;
use lsh_shacl::logic::{Base, Rdf12Terms};
use lsh_shacl::{Form, Formula, TermKind};
use lsh_syntax::ast::{self, Iri, Name, TypeKind, Values};
use oxrdf::NamedNode;
use rustc_hash::FxHashSet;

use super::Checker;
use super::named::partly_checked;
use crate::ty::TypeVariable;
use crate::{GraphId, Size, Type};

impl Checker<'_> {
    pub(super) fn annotation(&mut self, annotation: &ast::Type) -> Type {
        match &annotation.kind {
            TypeKind::Variable(name) => Type::Variable(self.type_variable(name)),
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
            TypeKind::Member(shape, graph) => self.member_type(shape, graph),
            _ => self.shape_as_type(annotation).map_or(Type::Error, Type::Node),
        }
    }

    /// The type variable of this name. Its first mention brings it into scope.
    fn type_variable(&mut self, name: &str) -> TypeVariable {
        if let Some(known) = self.type_variables.iter().rfind(|variable| *variable.name == *name) {
            return known.clone();
        }
        let variable = self.fresh_variable(name.into());
        self.type_variables.push(variable.clone());
        variable
    }

    /// The type `shape in name`.
    fn member_type(&mut self, shape: &ast::Type, name: &Name) -> Type {
        let Some(graph) = self.graph_type(&name.text) else {
            let error = Diagnostic::new(Code::UnknownType, format!("there is no graph type `{}`", name.text))
                .at(name.span, "neither `graph` nor declared with `graph Name = shapes \"FILE\";`")
                .did_you_mean(name.span, closest(&name.text, self.module.graphs.keys()));
            self.report(error);
            return Type::Error;
        };
        match self.within(Some(graph), |checker| checker.shape_as_type(shape)) {
            Some(formula) => Type::Member(graph, formula),
            None => Type::Error,
        }
    }

    fn graph_type(&self, name: &str) -> Option<GraphId> {
        if let Some(&declared) = self.module.graphs.get(name) {
            return Some(declared);
        }
        if name == "graph" && !self.module.shapes.contains_key(name) { Some(GraphId::ANY) } else { None }
    }

    /// A type claims only what stays true of a node, which a volatile constraint may not.
    fn shape_as_type(&mut self, shape: &ast::Type) -> Option<Formula> {
        let formula = self.shape(shape)?;
        Some(self.logic.lasting_part(formula))
    }

    /// The formula of a written shape, or `None` after an error has been reported.
    pub(super) fn shape(&mut self, shape: &ast::Type) -> Option<Formula> {
        Some(match &shape.kind {
            TypeKind::Error => return None,
            TypeKind::Named(name) if !matches!(name, Iri::Bare(bare) if self.graph_type(&bare.text).is_some()) => {
                self.named_shape(name)?
            }
            TypeKind::Class(class) => {
                self.resolve_iri(class, TermKind::Class).map(|class| self.logic.class(class))?
            }
            TypeKind::Datatype(datatype) => {
                self.iri(datatype).map(|datatype| self.logic.datatype(datatype.as_ref()))?
            }
            TypeKind::Value(constant) => {
                self.constant(constant, shape.span).map(|term| self.logic.is(&term))?
            }
            TypeKind::Values(values) => self.values(values)?,
            TypeKind::Not(inner) => !self.shape(inner)?,
            TypeKind::And(parts) | TypeKind::Or(parts) => {
                // Both sides are checked before either error ends the work.
                let left = self.shape(&parts[0]);
                let right = self.shape(&parts[1]);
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
        let span = path.span;
        let path = self.path(path);
        let shape = match shape {
            Some(shape) => self.shape(shape)?,
            None => Formula::TRUE,
        };
        let path = path?;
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
        if let Iri::Bare(name) = written {
            return self.program_shape(name);
        }
        let iri = self.iri(written)?;
        let Some((formula, warning)) = self.shape_in_files(&iri, written.span()) else {
            self.report(self.unknown_shape(&iri, written.span()));
            return None;
        };
        if let Some(warning) = warning {
            self.report(warning);
        }
        Some(formula)
    }

    /// The shape that a bare name stands for: one that the program declares, or else a built-in one.
    fn program_shape(&mut self, Name { text, span }: &Name) -> Option<Formula> {
        if let Some(declared) = self.module.shapes.get(text) {
            return *declared;
        }
        if let Some(base) = Base::ALL.into_iter().find(|base| base.name() == text) {
            if base == Base::Triple {
                self.logic.name_rdf_12_terms(Rdf12Terms::TRIPLE_TERMS);
            }
            return Some(self.logic.base(base));
        }
        let mut error = Diagnostic::new(Code::UnknownType, format!("there is no type `{text}`"))
            .at(*span, "neither built in nor declared with `shape`")
            .did_you_mean(*span, self.intended_type(text));
        if matches!(text.as_str(), "None" | "none" | "null") {
            error = error.help("to test an option, write `x == none` or `is_some x`");
        }
        self.report(error);
        None
    }

    /// The type that the unknown `name` most likely means.
    fn intended_type(&self, name: &str) -> Option<String> {
        if let Some(shape) = self.shape_with_local_name(name) {
            return Some(shape);
        }
        match name {
            "integer" => Some("int".into()),
            "boolean" => Some("bool".into()),
            "float" => Some("double".into()),
            "str" => Some("string".into()),
            _ => closest(
                name,
                self.module.shapes.keys().cloned().chain(Base::ALL.map(|base| base.name().into())),
            ),
        }
    }

    fn shape_with_local_name(&self, name: &str) -> Option<String> {
        let iri = self.shapes.names().find(|iri| local_name(iri.as_str()) == name)?;
        Some(self.prefixes().show(iri))
    }

    /// Finds the shape `iri` in any of the program's shapes files. It comes with a warning if lsh skips part
    /// of it.
    fn shape_in_files(&self, iri: &NamedNode, span: Span) -> Option<(Formula, Option<Diagnostic>)> {
        for shapes in [&*self.shapes, &**self.data].into_iter().chain(self.graphs.declared_shapes()) {
            if let Some(id) = shapes.id_of(&iri.clone().into()) {
                return Some((shapes[id].no_violation, partly_checked(shapes, id, span)));
            }
        }
        None
    }

    fn unknown_shape(&self, iri: &NamedNode, span: Span) -> Diagnostic {
        let shown = self.prefixes().show(iri);
        let error = Diagnostic::new(Code::UnknownType, format!("there is no shape {shown}"))
            .at(span, "not in the shapes files");
        if iri.as_str().starts_with(lsh_rdf::vocab::XSD) {
            return error.did_you_mean(span, Some(format!("datatype {shown}")));
        }
        let local_names = self.shapes.names().map(|name| local_name(name.as_str()));
        match closest(local_name(iri.as_str()), local_names) {
            Some(meant) => error.did_you_mean(span, self.shape_with_local_name(meant)),
            None => error.fix(
                format!("for the instances of a class, write `class {shown}`"),
                span,
                format!("class {shown}"),
            ),
        }
    }

    /// Declares shapes that stand together, and so may refer to themselves and to one another.
    pub(super) fn declare_shapes(&mut self, declarations: &[(&Name, &ast::Type)]) {
        self.check_distinct("shape", declarations.iter().map(|(name, _)| *name));
        // A shape that is mentioned before its declaration ends needs a recursive name to stand for it.
        let mut recursive = Vec::new();
        for (index, (name, _)) in declarations.iter().enumerate() {
            if declarations[..=index].iter().any(|(_, body)| mentions(body, &name.text)) {
                recursive.push(index);
            }
        }
        let recursive_names = self.logic.declare_group(recursive.len(), true);
        for (&index, &formula) in recursive.iter().zip(&recursive_names) {
            let (name, _) = declarations[index];
            self.module.shapes.insert(name.text.clone(), Some(formula));
        }

        for (index, (name, body)) in declarations.iter().enumerate() {
            let mut shape = self.shape_body(name, body, &recursive_names);
            if let Some(body) = shape
                && let Ok(position) = recursive.binary_search(&index)
            {
                self.logic.define(recursive_names[position], body);
                shape = Some(recursive_names[position]);
            }
            if let Some(shape) = shape {
                self.logic.name(shape, &name.text);
            }
            self.module.graphs.remove(&name.text);
            self.module.shapes.insert(name.text.clone(), shape);
        }
    }

    /// Checks the body of the shape `name`, which must not negate any of `recursive_names`.
    fn shape_body(&mut self, name: &Name, body: &ast::Type, recursive_names: &[Formula]) -> Option<Formula> {
        let shape = self.shape(body)?;
        let shape = self.logic.enclosed(shape);
        if self.negates(shape, recursive_names) {
            let message = format!("`{}` negates a shape that is still being defined", name.text);
            let help = "a recursive shape cannot depend on its own negation; if there is no cycle, declare the other shape first";
            let error = Diagnostic::new(Code::Mismatch, message)
                .at(body.span, "`!` and the upper bound of `count` negate");
            self.report(error.help(help));
            return None;
        }
        Some(shape)
    }

    fn negates(&self, shape: Formula, names: &[Formula]) -> bool {
        let mut pending = vec![shape];
        let mut seen = FxHashSet::default();
        while let Some(formula) = pending.pop() {
            if matches!(self.logic.form(formula), Form::Recursive(_)) && names.contains(&!formula) {
                return true;
            }
            for part in self.logic.parts(formula).iter() {
                let part = part.signed(!formula.is_negated());
                if self.logic.mentions_recursion(part) && seen.insert(part) {
                    pending.push(part);
                }
            }
        }
        false
    }
}

fn mentions(shape: &ast::Type, name: &str) -> bool {
    match &shape.kind {
        TypeKind::Named(Iri::Bare(bare)) => bare.text == name,
        TypeKind::Values(values) => values.shape.as_ref().is_some_and(|inner| mentions(inner, name)),
        TypeKind::And(parts) | TypeKind::Or(parts) => parts.iter().any(|part| mentions(part, name)),
        TypeKind::Not(inner) => mentions(inner, name),
        _ => false,
    }
}
