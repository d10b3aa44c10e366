//! Writing SHACL: paths, and formulas as shapes that mean the same.

use indexmap::IndexMap;
use lsh_rdf::vocab::{SH, rdf};
use lsh_rdf::{Path, Prefixes, write_turtle};
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use rustc_hash::FxHashMap;

use crate::Target;
use crate::logic::{Const, Form, Formula, Logic, NodeKind, PathId, Test};

pub fn shacl(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{SH}{name}"))
}

/// A formula that SHACL Core cannot state.
#[derive(Debug, thiserror::Error)]
#[error("a SPARQL-based constraint cannot be written as SHACL Core")]
pub struct NotCore;

/// The local name of a SHACL property, and its value.
type Parameter = (&'static str, Term);

pub struct Writer<'a> {
    logic: &'a Logic,
    pub triples: Vec<Triple>,
    blank_nodes: usize,
    /// The shapes that are referred to rather than written out again.
    shared: FxHashMap<Formula, NamedOrBlankNode>,
}

/// A formula this large is written once, however often it occurs.
const SHARED_COST: u32 = 64;

impl<'a> Writer<'a> {
    pub fn new(logic: &'a Logic) -> Self {
        Self { logic, triples: Vec::new(), blank_nodes: 0, shared: FxHashMap::default() }
    }

    /// A blank node that Turtle may write in place.
    pub fn fresh(&mut self) -> NamedOrBlankNode {
        self.blank_nodes += 1;
        BlankNode::new_unchecked(format!("_{}", self.blank_nodes)).into()
    }

    /// Adds `subject sh:name object`.
    pub fn add(&mut self, subject: &NamedOrBlankNode, name: &str, object: impl Into<Term>) {
        self.triples.push(Triple::new(subject.clone(), shacl(name), object));
    }

    pub fn add_type(&mut self, subject: &NamedOrBlankNode, class: &str) {
        self.triples.push(Triple::new(subject.clone(), rdf::TYPE, shacl(class)));
    }

    pub fn target(&mut self, shape: &NamedOrBlankNode, target: Target) {
        let (name, term) = match target {
            Target::Node(it) => ("targetNode", it),
            Target::Class(it) => ("targetClass", it),
            Target::SubjectsOf(it) => ("targetSubjectsOf", it),
            Target::ObjectsOf(it) => ("targetObjectsOf", it),
        };
        self.add(shape, name, self.term(term));
    }

    /// One node shape for each target of `demands`, with all that is demanded of it.
    fn targeted_shapes(&mut self, demands: &[(Target, Vec<Formula>)]) -> Result<(), NotCore> {
        for (target, formulas) in demands {
            let shape = self.fresh();
            self.add_type(&shape, "NodeShape");
            self.target(&shape, *target);
            self.constrain_by(&shape, formulas, None)?;
        }
        Ok(())
    }

    fn list(&mut self, members: Vec<Term>) -> Term {
        members.into_iter().rev().fold(rdf::NIL.into(), |rest, member| {
            let cell = self.fresh();
            self.triples.extend([
                Triple::new(cell.clone(), rdf::FIRST, member),
                Triple::new(cell.clone(), rdf::REST, rest),
            ]);
            cell.into()
        })
    }

    fn term(&self, constant: Const) -> Term {
        self.logic.term(constant).into_owned()
    }

    pub fn path(&mut self, path: &Path<Const>) -> Term {
        let mut list = |parts: &[Path<Const>]| {
            let members = parts.iter().map(|part| self.path(part)).collect();
            self.list(members)
        };
        let (operator, operand) = match path {
            Path::Forward(predicate) => return self.term(*predicate),
            Path::Sequence(steps) => return list(steps),
            Path::Alternative(options) => ("alternativePath", list(options)),
            Path::Backward(predicate) => ("inversePath", self.term(*predicate)),
            Path::ZeroOrOne(inner) => ("zeroOrOnePath", self.path(inner)),
            Path::ZeroOrMore(inner) => ("zeroOrMorePath", self.path(inner)),
            Path::OneOrMore(inner) => ("oneOrMorePath", self.path(inner)),
        };
        let node = self.fresh();
        self.add(&node, operator, operand);
        node.into()
    }

    /// Has `formula` written as a reference to `shape`, which the caller defines.
    pub fn name(&mut self, formula: Formula, shape: NamedOrBlankNode) {
        self.shared.insert(formula, shape);
    }

    /// A node shape that means `formula`.
    pub fn shape(&mut self, formula: Formula) -> Result<Term, NotCore> {
        if let Some(shape) = self.shared.get(&formula) {
            return Ok(shape.clone().into());
        }
        let shape = self.fresh();
        let body = self
            .logic
            .definition_of(formula)
            .filter(|_| !formula.is_negated())
            .map(|definition| definition.body);
        if body.is_some() || self.logic.cost(formula) >= SHARED_COST {
            self.name(formula, shape.clone());
        }
        self.constrain(&shape, body.unwrap_or(formula))?;
        Ok(shape.into())
    }

    /// Adds to the node shape `shape` the constraints that mean `formula`.
    pub fn constrain(&mut self, shape: &NamedOrBlankNode, formula: Formula) -> Result<(), NotCore> {
        self.constrain_by(shape, &self.logic.conjuncts(formula), Some(formula))
    }

    /// `whole` is the formula that `shape` stands for, if it is one.
    fn constrain_by(
        &mut self,
        shape: &NamedOrBlankNode,
        parts: &[Formula],
        whole: Option<Formula>,
    ) -> Result<(), NotCore> {
        let mut properties: Vec<(PathId, NamedOrBlankNode, Vec<&str>)> = Vec::new();
        let mut used = Vec::new();
        for &part in parts {
            let is_named = self.shared.get(&part).is_some_and(|it| Some(part) != whole || it != shape);
            let (path, constraints) =
                if is_named { (None, vec![("node", self.shape(part)?)]) } else { self.constraints(part)? };
            let names = constraints
                .iter()
                .map(|(name, _)| *name)
                .filter(|name| !["class", "node", "not", "or", "hasValue"].contains(name));
            // `sh:closed` looks at its shape's other property shapes, so it stands alone.
            let clashes =
                |taken: &[&str]| names.clone().any(|name| name == "closed" || taken.contains(&name));
            let holder = match path {
                None if !clashes(&used) => {
                    used.extend(names);
                    shape.clone()
                }
                None => self.child(shape, "node"),
                Some(path) => {
                    let at = properties
                        .iter()
                        .position(|(other, _, taken)| *other == path && !clashes(taken))
                        .unwrap_or_else(|| {
                            let (property, written) =
                                (self.child(shape, "property"), self.path(self.logic.path(path)));
                            self.add(&property, "path", written);
                            properties.push((path, property, vec![]));
                            properties.len() - 1
                        });
                    properties[at].2.extend(names);
                    properties[at].1.clone()
                }
            };
            constraints.into_iter().for_each(|(name, value)| self.add(&holder, name, value));
        }
        Ok(())
    }

    fn child(&mut self, parent: &NamedOrBlankNode, name: &str) -> NamedOrBlankNode {
        let child = self.fresh();
        self.add(parent, name, child.clone());
        child
    }

    /// The parameters that state `formula`, on a property shape if a path is given.
    fn constraints(&mut self, formula: Formula) -> Result<(Option<PathId>, Vec<Parameter>), NotCore> {
        let number = |count: u64| Term::from(Literal::from(count));
        let yes = || Term::from(Literal::from(true));
        let holds = !formula.is_negated();
        let on_node = |name, value| Ok((None, vec![(name, value)]));
        match self.logic.form(formula) {
            Form::True if holds => Ok((None, vec![])),
            Form::True => on_node("in", rdf::NIL.into()),
            Form::And(parts) if !holds => {
                let options = parts.iter().map(|&part| self.shape(!part)).collect::<Result<_, _>>()?;
                on_node("or", self.list(options))
            }
            &Form::AtLeast(count, path, shape) => {
                let constraints = match (holds, count, self.logic.form(shape)) {
                    (true, _, Form::True) => vec![("minCount", number(count))],
                    (false, _, Form::True) => vec![("maxCount", number(count - 1))],
                    (true, 1, Form::OneOf(only)) if only.len() == 1 && !shape.is_negated() => {
                        vec![("hasValue", self.term(only[0]))]
                    }
                    (false, 1, Form::Class(_) | Form::Test(_) | Form::OneOf(_)) => {
                        self.constraints(!shape)?.1
                    }
                    (false, 1, _) => vec![("node", self.shape(!shape)?)],
                    (true, ..) => vec![
                        ("qualifiedValueShape", self.shape(shape)?),
                        ("qualifiedMinCount", number(count)),
                    ],
                    (false, ..) => vec![
                        ("qualifiedValueShape", self.shape(shape)?),
                        ("qualifiedMaxCount", number(count - 1)),
                    ],
                };
                Ok((Some(path), constraints))
            }
            Form::Test(Test::Kind(kind)) => {
                let (name, complement) = match kind {
                    NodeKind::Iri => ("IRI", "BlankNodeOrLiteral"),
                    NodeKind::Blank => ("BlankNode", "IRIOrLiteral"),
                    NodeKind::Literal => ("Literal", "BlankNodeOrIRI"),
                };
                on_node("nodeKind", shacl(if holds { name } else { complement }).into())
            }
            _ if !holds => on_node("not", self.shape(!formula)?),
            Form::And(_) | Form::Recursive(_) => on_node("node", self.shape(formula)?),
            &Form::Given(_, inner) => on_node("node", self.shape(inner)?),
            Form::OneOf(members) => {
                on_node("in", self.list(members.iter().map(|&it| self.term(it)).collect()))
            }
            &Form::Class(class) => on_node("class", self.term(class)),
            &Form::Test(Test::Datatype(datatype)) => on_node("datatype", self.term(datatype)),
            &Form::Test(Test::Range(comparison, bound)) => on_node(comparison.parameter(), self.term(bound)),
            &Form::Test(Test::MinLength(length)) => on_node("minLength", number(length)),
            Form::Test(Test::Language(range)) => {
                on_node("languageIn", self.list(vec![Literal::from(&**range).into()]))
            }
            Form::Test(Test::Pattern(pattern)) => {
                let flags =
                    (!pattern.flags().is_empty()).then(|| ("flags", Literal::from(pattern.flags()).into()));
                Ok((
                    None,
                    [("pattern", Literal::from(pattern.source()).into())].into_iter().chain(flags).collect(),
                ))
            }
            &Form::Pair(relation, path, other) => Ok((
                Some(path).filter(|&it| !self.logic.path(it).is_identity()),
                vec![(relation.parameter(), self.term(other))],
            )),
            &Form::UniqueLang(path) => Ok((Some(path), vec![("uniqueLang", yes())])),
            Form::Closed(allowed) => Ok((
                None,
                vec![
                    ("closed", yes()),
                    ("ignoredProperties", self.list(allowed.iter().map(|&it| self.term(it)).collect())),
                ],
            )),
            Form::Sparql(_) => Err(NotCore),
        }
    }
}

/// Turtle for shapes that demand of each target its formulas.
pub fn write_shapes(
    demands: &[(Target, Formula)],
    logic: &Logic,
    prefixes: &Prefixes,
) -> Result<String, NotCore> {
    let mut by_target: IndexMap<Target, Vec<Formula>> = IndexMap::new();
    demands.iter().for_each(|&(target, it)| by_target.entry(target).or_default().extend(logic.conjuncts(it)));
    let mut writer = Writer::new(logic);
    writer.targeted_shapes(&by_target.into_iter().collect::<Vec<_>>())?;
    let (declarations, statements) = write_turtle(&writer.triples, prefixes);
    let spaced =
        statements.lines().map(|line| format!("{}{line}\n", if line.starts_with(' ') { "" } else { "\n" }));
    Ok(declarations + &spaced.collect::<String>())
}
