//! Projection: a field of a record, or the values of a path at a node.

use lsh_diagnostic::{Code, Diagnostic, Span, closest};
use lsh_shacl::{Formula, PathId, TermKind};
use lsh_syntax::ast::{Dot, Iri, Label, Projection};
use lsh_syntax::field_name;

use super::condition::{AccessPath, in_own_graph};
use super::{Checker, Typed};
use crate::core::{Core, Read};
use crate::explain::Unproved;
use crate::{Meaning, Size, Type};

impl Checker<'_> {
    pub(super) fn projection(&mut self, projection: &Projection, hint: Option<&Type>, span: Span) -> Typed {
        let owner = self.expr(&projection.owner, None);
        let owner_type = owner.ty.clone();
        let checkpoint = self.checkpoint();
        let value = self.read_from(owner, projection, hint, span);
        let has_failed = self.has_failed_since(checkpoint);
        if let Some(error) = self.misread_label(projection, &owner_type, &value.ty, has_failed) {
            self.roll_back(checkpoint);
            return self.fail(error, span);
        }
        value
    }

    fn read_from(&mut self, owner: Typed, projection: &Projection, hint: Option<&Type>, span: Span) -> Typed {
        let ty = if projection.dot == Dot::Plain { self.unwrap_assured(&owner) } else { owner.ty.clone() };
        // `?.` reads through an option, and `*.` through a list as well.
        let inner = match (&ty, projection.dot) {
            (Type::Option(item, _), Dot::Optional | Dot::All) | (Type::List(item, _), Dot::All) => item,
            _ => &ty,
        };
        self.mention(projection.dot_span, inner, Meaning::Owner);
        let (scope, shape) = match (inner, &projection.label) {
            (Type::Error, _) => return Typed::error(span),
            (Type::Never, Label::Name(_) | Label::Column(_)) => {
                let (core, ty) = project_from_never(projection.dot);
                return Typed { core: Core::Let(self.fresh_local(), [owner.core, core].into()), ty, span };
            }
            (Type::Never, _) => (None, Formula::FALSE),
            (_, Label::Name(_) | Label::Path(_)) if let Some(node) = inner.as_node() => node,
            (Type::Record(_), _) if projection.dot == Dot::Plain => {
                return self.field(owner, &projection.label, span);
            }
            _ => {
                self.report_bad_owner(&owner, projection);
                return Typed::error(span);
            }
        };
        self.within(scope, |checker| checker.values_at(owner, shape, projection, hint, span))
    }

    /// Checks the projection of a property from `owner`, whose nodes have `shape`.
    fn values_at(
        &mut self,
        owner: Typed,
        shape: Formula,
        projection: &Projection,
        hint: Option<&Type>,
        span: Span,
    ) -> Typed {
        let checkpoint = self.checkpoint();
        let path = match &projection.label {
            Label::Path(path) => self.path(path),
            Label::Name(name) | Label::Column(name) => self
                .resolve_iri(&Iri::Bare(name.clone()), TermKind::Property)
                .map(|predicate| self.logic.step(predicate)),
        };
        let Some(path) = path else { return Typed::error(span) };
        let value = Type::node(self.graph_scope, self.logic.value_of(shape, path));
        self.mention(projection.label.span(), &value, Meaning::Property(shape, path));
        let label_span = projection.label.span();
        let Some(read) = self.cardinality(shape, path, projection.dot, &owner, hint, label_span) else {
            let misspellings = self.output.diagnostics.split_off(checkpoint.diagnostics);
            let can_narrow = AccessPath::of(&owner.core).is_some();
            self.report_unproved(&Unproved { projection, shape, path, misspellings, can_narrow });
            return Typed::error(span);
        };
        let ty = match read {
            Read::One => value,
            Read::AtLeastOne => Type::list(value, Size::Projected),
            Read::AtMostOne => Type::option(value),
            Read::All => Type::list(value, Size::Any),
        };
        let core = in_own_graph(Core::Read(owner.core.into(), path, read, label_span), self.graph_scope);
        Typed { core, ty, span }
    }

    /// Proves how many values `path` has at the nodes of `shape`. It gives `None` if `dot` needs more than
    /// follows.
    fn cardinality(
        &mut self,
        shape: Formula,
        path: PathId,
        dot: Dot,
        owner: &Typed,
        hint: Option<&Type>,
        span: Span,
    ) -> Option<Read> {
        let at_least_one = self.logic.some(path, Formula::TRUE);
        let at_most_one = self.logic.at_most(1, path, Formula::TRUE);
        match dot {
            Dot::All => Some(Read::All),
            Dot::Optional if self.entails(shape, at_most_one, span) => Some(Read::AtMostOne),
            Dot::Optional => None,
            Dot::Plain if !self.entails(shape, at_least_one, span) => None,
            Dot::Plain => {
                // Where a list is wanted anyway, the program need not rely on there being at most one value.
                let is_narrowed = AccessPath::of(&owner.core).is_some_and(|owner| {
                    self.is_narrowed(
                        &AccessPath::Value(owner.seen_in(self.graph_scope).into(), path)
                            .seen_in(self.graph_scope),
                    )
                });
                let is_wanted_as_list = matches!(hint, Some(Type::List(..))) && !is_narrowed;
                Some(if !is_wanted_as_list && self.entails(shape, at_most_one, span) {
                    Read::One
                } else {
                    Read::AtLeastOne
                })
            }
        }
    }

    fn field(&mut self, record: Typed, label: &Label, span: Span) -> Typed {
        let name = match label {
            Label::Name(name) | Label::Column(name) => name.text.as_str(),
            Label::Path(path) => self.sources.snippet(path.span),
        };
        if let (Some(ty), Label::Name(_) | Label::Column(_)) = (record.ty.field(name), label) {
            return Typed {
                ty: ty.clone(),
                core: Core::Field(record.core.into(), name.into(), label.span()),
                span,
            };
        }
        let Type::Record(fields) = &record.ty else { unreachable!("fields are read only from records") };
        let names: Vec<_> = fields.iter().map(|(name, _)| field_name(name)).collect();
        let listed = if names.is_empty() {
            "this has no fields".into()
        } else {
            format!("the fields are `{}`", names.join("`, `"))
        };
        let error = Diagnostic::new(Code::NoSuchField, format!("this record has no field `{name}`"))
            .at(label.span(), listed);
        // A field such as "access-url" needs its quotes, or else it reads as a subtraction.
        let rest = &self.sources.text(span.file)[label.span().start..];
        if let Some((meant, _)) =
            fields.iter().find(|(field, _)| field.contains('-') && rest.starts_with(&**field))
        {
            let written = Span { end: label.span().start + meant.len(), ..label.span() };
            return self.fail(error.did_you_mean(written, Some(field_name(meant))), span);
        }
        let meant = closest(name, fields.iter().map(|(name, _)| &**name)).map(field_name);
        let error = match (meant, fields.iter().find(|(_, ty)| ty.as_node().is_some())) {
            (None, Some((node, _))) => error.help(format!(
                "a record is not a node; to read a property, go through a field: `{}.{}.{name}`",
                self.sources.snippet(record.span),
                field_name(node)
            )),
            (meant, _) => error.did_you_mean(label.span(), meant),
        };
        self.fail(error, span)
    }
}

/// What projecting gives when there can be no owner. After a plain dot it is never reached.
fn project_from_never(dot: Dot) -> (Core, Type) {
    match dot {
        Dot::Plain => (Core::List(vec![]), Type::Never),
        Dot::Optional => (Core::Native("none".into()), Type::option(Type::Never)),
        Dot::All => (Core::List(vec![]), Type::list(Type::Never, Size::Any)),
    }
}
