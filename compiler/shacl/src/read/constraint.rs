//! The constraints of SHACL Core, each into a formula.

use lsh_diagnostic::{Code, Diagnostic, closest};
use lsh_rdf::vocab::{SH, rdfs, xsd};
use lsh_rdf::xsd::{Number, Value};
use lsh_rdf::{Graph, Path, TermId, local_name};
use oxrdf::{NamedNodeRef, TermRef};

use super::order::siblings;
use super::unsupported::unsupported_value;
use super::{IllFormed, Reader, ill_formed, past_limit};
use crate::logic::{Const, Formula, NodeKind, PathId, Rdf12Terms, Relation, Test};
use crate::pattern::PatternError;
use crate::{Component, Constraint, Pattern, ResultKind, ShapeId};

/// The characters that `sh:singleLine` forbids: line feed, vertical tab, form feed and carriage return.
const LINE_BREAK: &str = r"[\n-\r]";

/// The shape that a constraint belongs to. A node shape's path is the identity.
#[derive(Clone, Copy)]
struct Owner {
    node: TermId,
    path: PathId,
    is_property_shape: bool,
}

impl Reader<'_> {
    pub(super) fn constraints(&mut self, shape: ShapeId) -> Vec<Constraint> {
        let graph = self.graph;
        let node = self.order.nodes[shape.0];
        let path = self.shapes[shape.0].path;
        let owner = Owner {
            node,
            path: path.unwrap_or_else(|| self.logic.intern_path(Path::IDENTITY)),
            is_property_shape: path.is_some(),
        };
        let mut constraints = Vec::new();
        for component in Component::BUILT_IN {
            if self.is_redefined(&component) {
                continue;
            }
            for &value in graph.values(node, component.parameter()) {
                constraints.extend(self.built_in_constraint(owner, &component, value));
            }
        }
        constraints.extend(self.custom_constraints(node, path));
        constraints
    }

    /// Whether the shapes graph gives the parameter a meaning of its own, which SHACL 1.0 allows it to.
    fn is_redefined(&self, component: &Component) -> bool {
        component.is_new_in_1_2()
            && self
                .components
                .iter()
                .any(|custom| custom.has_parameter(self.graph.shacl(component.parameter())))
    }

    /// The constraint that one value of a parameter declares. If it cannot be read, it gets a warning.
    fn built_in_constraint(
        &mut self,
        owner: Owner,
        component: &Component,
        value: TermId,
    ) -> Option<Constraint> {
        let graph = self.graph;
        let name = component.parameter();
        let span = graph.span(owner.node, name, value);
        let triple = [owner.node, graph.shacl(name), value];
        let triples = graph.constraint_triples(triple, component);
        if self.is_switched_off(&triples) {
            return None;
        }
        if let Some(reason) = unsupported_value(graph, component, value) {
            let description = format!("this sh:{name} is not evaluated: {reason}");
            self.warnings.push(Diagnostic::new(Code::NotEvaluated, &description).at(span, "used here"));
            self.record_skipped_constraint(triple, description);
            return None;
        }
        let blank = Constraint::blank(component.clone(), span, graph.index.term(value).into_owned());
        match self.constraint(owner, value, blank) {
            Ok(None) => {}
            Ok(Some(mut constraint)) => {
                self.annotate(&triples, &mut constraint);
                return Some(constraint);
            }
            Err(error)
                if error.is_past_limit || matches!(component, Component::Sparql | Component::Expression) =>
            {
                self.skip(&format!("this sh:{name}"), triple, error);
            }
            Err(error) => self.ignore(&format!("this sh:{name}"), span, error),
        }
        None
    }

    /// Fills in `constraint`. The result is `None` if the value declares no constraint, as with `sh:closed false`.
    fn constraint(
        &mut self,
        owner: Owner,
        value: TermId,
        mut constraint: Constraint,
    ) -> Result<Option<Constraint>, IllFormed> {
        let Owner { node, path, is_property_shape } = owner;
        let name = constraint.component.parameter();
        if self.graph.values(node, name).len() > 1 && !constraint.component.is_repeatable() {
            let cause = format!("a shape has at most one sh:{name}");
            return Err(ill_formed(cause, "use sh:or for a choice, or sh:and for all of them"));
        }
        if !is_property_shape && constraint.component.needs_path() {
            return Err(ill_formed("only a property shape can have this", "give the shape an sh:path"));
        }
        // A blank constraint has one result, for the focus node, unless an arm says otherwise.
        constraint.formula = match constraint.component {
            Component::MinCount => self.logic.at_least(self.count(value)?, path, Formula::TRUE),
            Component::MaxCount => self.logic.at_most(self.count(value)?, path, Formula::TRUE),
            Component::HasValue => {
                let wanted = self.logic.is(self.graph.index.term(value));
                self.logic.some(path, wanted)
            }
            Component::QualifiedMinCount => {
                let qualifier = self.qualifier(node, &mut constraint)?;
                self.logic.at_least(self.count(value)?, path, qualifier)
            }
            Component::QualifiedMaxCount => {
                let qualifier = self.qualifier(node, &mut constraint)?;
                self.logic.at_most(self.count(value)?, path, qualifier)
            }
            Component::SomeValue => {
                let wanted = self.nested(value, &mut constraint)?;
                self.logic.some(path, wanted)
            }
            Component::UniqueValuesFor => {
                let shares_key = self.shares_key(node, value, &mut constraint)?;
                constraint.result_kind = ResultKind::SharedKey(shares_key);
                self.logic.every(path, !shares_key)
            }
            Component::UniqueLang | Component::SingleLine | Component::ReificationRequired
                if !self.graph.boolean(value)? =>
            {
                return Ok(None);
            }
            Component::UniqueLang => {
                constraint.result_kind = ResultKind::UniqueLang(path);
                self.logic.unique_lang(path)
            }
            Component::ReifierShape => {
                let predicate = self.reified_predicate(path)?;
                let each = self.nested(value, &mut constraint)?;
                constraint.result_kind = ResultKind::EachReifier(predicate, each);
                !self.logic.related(Relation::Reifier(predicate), !each)
            }
            Component::ReificationRequired => {
                let predicate = self.reified_predicate(path)?;
                constraint.result_kind = ResultKind::Unreified(predicate);
                !self.logic.related(Relation::UnreifiedValue(predicate), Formula::TRUE)
            }
            Component::Pair(relation) => {
                let other = self.other_path(value)?;
                constraint.result_kind = ResultKind::Pair(relation, path, other);
                self.logic.pair(relation, path, other)
            }
            Component::Closed => {
                let Some(closed) = self.closed(node, value, &mut constraint)? else { return Ok(None) };
                self.logic.every(path, closed)
            }
            Component::Property => {
                if self.graph.values(value, "path").is_empty() {
                    return Err(ill_formed(
                        "this shape has no sh:path",
                        "give it a path, or refer to it with sh:node",
                    ));
                }
                let conforms = self.nested(value, &mut constraint)?;
                constraint.result_kind = ResultKind::Property(constraint.nested[0]);
                self.logic.every(path, conforms)
            }
            Component::Sparql => return self.sparql_constraint(node, value, constraint),
            Component::Expression => return self.expression_constraint(node, path, value, constraint),
            _ => {
                let each = self.value_formula(node, value, &mut constraint)?;
                constraint.result_kind = ResultKind::EachValue(each);
                self.logic.every(path, each)
            }
        };
        Ok(Some(constraint))
    }

    /// What a constraint on each value node demands of one.
    fn value_formula(
        &mut self,
        shape: TermId,
        value: TermId,
        constraint: &mut Constraint,
    ) -> Result<Formula, IllFormed> {
        let graph = self.graph;
        let members = match constraint.component {
            Component::In | Component::LanguageIn | Component::And | Component::Or | Component::Xone => {
                graph.list(value)?
            }
            _ => vec![value],
        };
        constraint.arguments = members.iter().map(|&member| graph.index.term(member).into_owned()).collect();
        Ok(match constraint.component {
            Component::Class => {
                let classes = self.iri_constants(value, constraint)?;
                let options: Vec<Formula> =
                    classes.into_iter().map(|class| self.logic.class(class)).collect();
                self.logic.or(options)
            }
            Component::Datatype => {
                let mut options = Vec::new();
                for datatype in self.one_or_list(value, constraint)? {
                    options.push(self.logic.datatype(require_iri(graph.index.term(datatype))?));
                }
                self.logic.or(options)
            }
            Component::NodeKind => {
                let mut options = Vec::new();
                for kind in self.one_or_list(value, constraint)? {
                    options.push(self.node_kind(kind)?);
                }
                self.logic.or(options)
            }
            Component::RootClass => self.root_class(value, constraint)?,
            Component::SingleLine => {
                let line_break = Pattern::parse(LINE_BREAK, "").expect("the pattern is valid");
                let parts =
                    [self.logic.kind(NodeKind::Literal), self.logic.test(Test::Pattern(line_break.into()))];
                !self.logic.and(parts)
            }
            ref component if component.is_about_list() => {
                let condition = self.list_condition(value, constraint)?;
                self.logic.list_with(condition)
            }
            Component::Range(comparison) => match graph.index.term(value) {
                TermRef::Literal(bound) => {
                    let bound = self.logic.constant(bound);
                    self.logic.test(Test::Range(comparison, bound))
                }
                _ => {
                    return Err(ill_formed(
                        "a bound is a literal",
                        "write a number, or a date such as \"2024-01-31\"^^xsd:date",
                    ));
                }
            },
            Component::MinLength => self.logic.test(Test::MinLength(self.count(value)?)),
            Component::MaxLength => self.logic.max_length(self.count(value)?),
            Component::Pattern => self.logic.test(Test::Pattern(self.pattern(shape, value)?.into())),
            Component::LanguageIn => {
                let ranges: Vec<&str> =
                    members.iter().map(|&member| self.string(member)).collect::<Result<_, _>>()?;
                let tests: Vec<Formula> = ranges
                    .iter()
                    .map(|range| self.logic.test(Test::Language(range.to_lowercase().into())))
                    .collect();
                self.logic.or(tests)
            }
            Component::In => {
                let members: Vec<Const> =
                    constraint.arguments.iter().map(|member| self.logic.constant(member)).collect();
                self.logic.one_of(members)
            }
            _ => {
                let parts = members
                    .iter()
                    .map(|&member| self.nested(member, constraint))
                    .collect::<Result<Vec<_>, _>>()?;
                match constraint.component {
                    Component::Not => !parts[0],
                    Component::Or => self.logic.or(parts),
                    Component::Xone => self.logic.exactly_one(&parts),
                    _ => self.logic.and(parts),
                }
            }
        })
    }

    /// What one of the constraints on lists demands of a node, given that it is a list.
    fn list_condition(&mut self, value: TermId, constraint: &mut Constraint) -> Result<Formula, IllFormed> {
        Ok(match constraint.component {
            Component::MemberShape => {
                let each = self.nested(value, constraint)?;
                let members = self.logic.list_members();
                self.logic.every(members, each)
            }
            Component::MinListLength => self.logic.min_list_length(self.count(value)?),
            Component::MaxListLength => !self.logic.min_list_length(self.count(value)? + 1),
            _ if self.graph.boolean(value)? => !self.logic.related(Relation::RepeatedMember, Formula::TRUE),
            _ => Formula::TRUE,
        })
    }

    fn reified_predicate(&self, path: PathId) -> Result<Const, IllFormed> {
        match *self.logic.path(path) {
            Path::Forward(predicate) => Ok(predicate),
            _ => Err(ill_formed(
                "only a triple has reifiers",
                "put this in a property shape whose path is one IRI",
            )),
        }
    }

    fn root_class(&mut self, value: TermId, constraint: &mut Constraint) -> Result<Formula, IllFormed> {
        let roots = self.iri_constants(value, constraint)?;
        let is_root = self.logic.one_of(roots);
        let subclass_of = self.logic.constant(rdfs::SUB_CLASS_OF);
        let superclasses = self.logic.intern_path(Path::ZeroOrMore(Path::Forward(subclass_of).into()));
        let parts = [self.logic.kind(NodeKind::Iri), self.logic.some(superclasses, is_root)];
        Ok(self.logic.and(parts))
    }

    /// The members of `value` if it is a blank node, and otherwise `value` alone. They become the arguments.
    fn one_or_list(&self, value: TermId, constraint: &mut Constraint) -> Result<Vec<TermId>, IllFormed> {
        let graph = self.graph;
        if !graph.index.term(value).is_blank_node() {
            return Ok(vec![value]);
        }
        let members = graph.list(value).map_err(|_| {
            ill_formed("this is neither an IRI nor a list", "give one IRI, or several in brackets: ( a b )")
        })?;
        constraint.arguments = members.iter().map(|&member| graph.index.term(member).into_owned()).collect();
        Ok(members)
    }

    pub(super) fn iri_constants(
        &mut self,
        value: TermId,
        constraint: &mut Constraint,
    ) -> Result<Vec<Const>, IllFormed> {
        self.one_or_list(value, constraint)?.into_iter().map(|member| self.iri_constant(member)).collect()
    }

    fn pattern(&self, shape: TermId, value: TermId) -> Result<Pattern, IllFormed> {
        let flags = match *self.graph.values(shape, "flags") {
            [] => "",
            [flags] => self.string(flags)?,
            _ => return Err(ill_formed("a shape has at most one sh:flags", "put the flags in one string")),
        };
        // A literal of any datatype is accepted here.
        let source = match self.graph.text(value) {
            Some(text) => text,
            None => self.string(value)?,
        };
        Pattern::parse(source, flags).map_err(|error| match error {
            PatternError::Invalid(cause) => ill_formed(cause, "patterns are XPath regular expressions"),
            PatternError::TooLarge(cause) => past_limit(cause, "split it into several patterns"),
        })
    }

    /// The formula of the shape `node`, which is recorded as nested in `constraint`.
    fn nested(&mut self, node: TermId, constraint: &mut Constraint) -> Result<Formula, IllFormed> {
        let id = self.order.id(node).ok_or_else(|| {
            ill_formed(
                "only an IRI or a blank node can be a shape",
                "name the shape without quotes, or write it in [ ]",
            )
        })?;
        constraint.nested.push(id);
        Ok(self.shapes[id.0].conforms)
    }

    fn qualifier(&mut self, shape: TermId, constraint: &mut Constraint) -> Result<Formula, IllFormed> {
        let own = match *self.graph.values(shape, "qualifiedValueShape") {
            [only] => self.nested(only, constraint)?,
            [] => {
                return Err(ill_formed(
                    "the shape has no sh:qualifiedValueShape",
                    "add one, or use sh:minCount and sh:maxCount",
                ));
            }
            _ => {
                return Err(ill_formed(
                    "a shape has at most one sh:qualifiedValueShape",
                    "write one property shape for each",
                ));
            }
        };
        constraint.disjoint_from =
            siblings(self.graph, shape).into_iter().filter_map(|sibling| self.order.id(sibling)).collect();
        let others = constraint.disjoint_from.iter().map(|sibling| !self.shapes[sibling.0].conforms);
        let parts: Vec<Formula> = others.chain([own]).collect();
        Ok(self.logic.and(parts))
    }

    fn node_kind(&mut self, value: TermId) -> Result<Formula, IllFormed> {
        let iri = self.graph.iri(value).map_or("", NamedNodeRef::as_str);
        let Some(&(_, kinds)) = NodeKind::NAMED.iter().find(|(name, ..)| iri.strip_prefix(SH) == Some(name))
        else {
            let names = NodeKind::NAMED.map(|(name, ..)| name);
            let help = match closest(local_name(iri), names) {
                Some(meant) => format!("did you mean `sh:{meant}`?"),
                None => format!("the kinds are sh:{}", names.join(", sh:")),
            };
            return Err(ill_formed("this is not a node kind", help));
        };
        if kinds.contains(&NodeKind::Triple) {
            self.logic.name_rdf_12_terms(Rdf12Terms::TRIPLE_TERMS);
        }
        Ok(self.logic.any_kind(kinds.iter().copied()))
    }

    fn iri_constant(&mut self, value: TermId) -> Result<Const, IllFormed> {
        Ok(self.logic.constant(require_iri(self.graph.index.term(value))?))
    }

    pub(super) fn count(&self, value: TermId) -> Result<u64, IllFormed> {
        match Value::of_term(self.graph.index.term(value)) {
            Value::Number(Number::Integer(count @ 0..)) => Ok(count as u64),
            Value::Number(Number::WideInteger(digits)) if !digits.starts_with('-') => Ok(i64::MAX as u64),
            _ => Err(ill_formed("this is not a whole number from 0 up", "write the number without quotes")),
        }
    }
}

impl<'a> Reader<'a> {
    pub(super) fn string(&self, value: TermId) -> Result<&'a str, IllFormed> {
        match self.graph.index.term(value) {
            TermRef::Literal(literal) if literal.datatype() == xsd::STRING => Ok(literal.value()),
            _ => Err(ill_formed(
                "a plain string is needed here",
                "write it in quotes, without a language or datatype",
            )),
        }
    }
}

fn require_iri(term: TermRef<'_>) -> Result<NamedNodeRef<'_>, IllFormed> {
    match term {
        TermRef::NamedNode(iri) => Ok(iri),
        TermRef::Literal(_) => Err(ill_formed("this is not an IRI", "write the IRI without quotes")),
        _ => Err(ill_formed("this is not an IRI", "give one IRI, or several in brackets: ( a b )")),
    }
}

impl Constraint {
    pub(crate) fn blank(component: Component, span: lsh_diagnostic::Span, argument: oxrdf::Term) -> Self {
        Self {
            component,
            arguments: vec![argument],
            span,
            formula: Formula::TRUE,
            result_kind: ResultKind::Focus,
            severity: crate::write::shacl("Violation"),
            nested: vec![],
            disjoint_from: vec![],
            messages: vec![],
        }
    }
}
