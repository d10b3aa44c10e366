//! Writing SHACL: paths, and formulas as shapes that mean the same.

use indexmap::IndexMap;
use lsh_rdf::vocab::{SH, rdf};
use lsh_rdf::{Path, Prefixes, write_turtle};
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use rustc_hash::FxHashMap;

use crate::Target;
use crate::logic::{Const, Form, Formula, Logic, NodeKind, PathId, Relation, Test};

pub fn shacl(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{SH}{name}"))
}

/// A formula that SHACL Core cannot state.
#[derive(Debug, thiserror::Error)]
#[error(
    "a SPARQL-based constraint, or one that depends on the targets of its shape, cannot be written by itself as SHACL Core"
)]
pub struct NotCore;

/// The local name of a SHACL property, and its value.
type Parameter = (&'static str, Term);

/// The parameters that state one formula.
struct Statement {
    /// With a path, the parameters belong on a property shape.
    path: Option<PathId>,
    parameters: Vec<Parameter>,
}

impl Statement {
    fn on_node(name: &'static str, value: impl Into<Term>) -> Self {
        Self { path: None, parameters: vec![(name, value.into())] }
    }

    /// The names of the parameters that a shape may have only once.
    fn unique_names(&self) -> Vec<&'static str> {
        let names = self.parameters.iter().map(|&(name, _)| name);
        names.filter(|name| !["class", "node", "not", "or", "hasValue", "property"].contains(name)).collect()
    }
}

/// A shape that is being written.
struct OpenShape {
    node: NamedOrBlankNode,
    path: Option<PathId>,
    /// The parameters that the shape has, and may have only once.
    taken: Vec<&'static str>,
}

impl OpenShape {
    fn has_room_for(&self, statement: &Statement) -> bool {
        // `sh:closed` looks at its shape's other property shapes, so it stands alone.
        self.path == statement.path
            && statement.unique_names().iter().all(|name| *name != "closed" && !self.taken.contains(name))
    }
}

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

    pub fn target(&mut self, shape: &NamedOrBlankNode, target: Target) -> Result<(), NotCore> {
        let (name, value) = match target {
            Target::Node(node) => ("targetNode", self.term(node)),
            Target::Class(class) => ("targetClass", self.term(class)),
            Target::SubjectsOf(predicate) => ("targetSubjectsOf", self.term(predicate)),
            Target::ObjectsOf(predicate) => ("targetObjectsOf", self.term(predicate)),
            Target::Where(condition) => ("targetWhere", self.shape(condition)?),
            Target::Selected(_) => return Err(NotCore),
        };
        self.add(shape, name, value);
        Ok(())
    }

    fn list(&mut self, members: Vec<Term>) -> Term {
        let mut rest = Term::from(rdf::NIL);
        for member in members.into_iter().rev() {
            let cell = self.fresh();
            self.triples.push(Triple::new(cell.clone(), rdf::FIRST, member));
            self.triples.push(Triple::new(cell.clone(), rdf::REST, rest));
            rest = cell.into();
        }
        rest
    }

    fn list_of_constants(&mut self, constants: &[Const]) -> Term {
        self.list(constants.iter().map(|&constant| self.term(constant)).collect())
    }

    fn list_of_paths(&mut self, paths: &[Path<Const>]) -> Term {
        let members = paths.iter().map(|path| self.path(path)).collect();
        self.list(members)
    }

    fn term(&self, constant: Const) -> Term {
        self.logic.term(constant).into_owned()
    }

    pub fn path(&mut self, path: &Path<Const>) -> Term {
        let (operator, operand) = match path {
            Path::Forward(predicate) => return self.term(*predicate),
            Path::Sequence(steps) => return self.list_of_paths(steps),
            Path::Alternative(options) => ("alternativePath", self.list_of_paths(options)),
            Path::Backward(predicate) => ("inversePath", self.term(*predicate)),
            Path::ZeroOrOne(inner) => ("zeroOrOnePath", self.path(inner)),
            Path::ZeroOrMore(inner) => ("zeroOrMorePath", self.path(inner)),
            Path::OneOrMore(inner) => ("oneOrMorePath", self.path(inner)),
        };
        let node = self.fresh();
        self.add(&node, operator, operand);
        node.into()
    }

    /// From now on, `formula` is written as a reference to `shape`, which the caller defines.
    pub fn name(&mut self, formula: Formula, shape: NamedOrBlankNode) {
        self.shared.insert(formula, shape);
    }

    /// A node shape that means `formula`.
    pub fn shape(&mut self, formula: Formula) -> Result<Term, NotCore> {
        if let Some(shape) = self.shared.get(&formula) {
            return Ok(shape.clone().into());
        }
        let shape = self.fresh();
        let body = match self.logic.definition_of(formula) {
            Some(definition) if !formula.is_negated() => Some(definition.body),
            _ => None,
        };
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
        let mut open = vec![OpenShape { node: shape.clone(), path: None, taken: Vec::new() }];
        for &part in parts {
            // The definition of a named shape must not be a reference to itself.
            let is_reference =
                self.shared.get(&part).is_some_and(|named| Some(part) != whole || named != shape);
            let statement = if is_reference {
                Statement::on_node("node", self.shape(part)?)
            } else {
                self.statement(part)?
            };
            let holder = self.holder(shape, &mut open, &statement);
            for (name, value) in statement.parameters {
                self.add(&holder, name, value);
            }
        }
        Ok(())
    }

    /// The shape that gets the parameters of `statement`: one of those that are `open`, or a new child of `shape`.
    fn holder(
        &mut self,
        shape: &NamedOrBlankNode,
        open: &mut Vec<OpenShape>,
        statement: &Statement,
    ) -> NamedOrBlankNode {
        if let Some(holder) = open.iter_mut().find(|holder| holder.has_room_for(statement)) {
            holder.taken.extend(statement.unique_names());
            return holder.node.clone();
        }
        let Some(path) = statement.path else { return self.child(shape, "node") };
        let property = self.child(shape, "property");
        let written = self.path(self.logic.path(path));
        self.add(&property, "path", written);
        open.push(OpenShape { node: property.clone(), path: Some(path), taken: statement.unique_names() });
        property
    }

    fn child(&mut self, parent: &NamedOrBlankNode, name: &str) -> NamedOrBlankNode {
        let child = self.fresh();
        self.add(parent, name, child.clone());
        child
    }

    /// The parameters that state `formula`.
    fn statement(&mut self, formula: Formula) -> Result<Statement, NotCore> {
        let holds = !formula.is_negated();
        Ok(match self.logic.form(formula) {
            Form::True if holds => Statement { path: None, parameters: vec![] },
            Form::True => Statement::on_node("in", rdf::NIL),
            _ if let Some(name) = self.node_kind(formula) => Statement::on_node("nodeKind", shacl(name)),
            Form::And(parts) if !holds => {
                let options = parts.iter().map(|&part| self.shape(!part)).collect::<Result<_, _>>()?;
                Statement::on_node("or", self.list(options))
            }
            &Form::AtLeast(count, path, shape) => {
                let parameters =
                    if holds { self.at_least(count, shape)? } else { self.at_most(count - 1, shape)? };
                Statement { path: Some(path), parameters }
            }
            Form::Related(relation, shape) if !holds => self.unrelated(relation, *shape)?,
            Form::Related(..) => Statement::on_node("not", self.shape(!formula)?),
            _ if !holds => Statement::on_node("not", self.shape(!formula)?),
            Form::And(_) | Form::Recursive(_) => Statement::on_node("node", self.shape(formula)?),
            &Form::Given(_, inner) => Statement::on_node("node", self.shape(inner)?),
            Form::OneOf(members) => Statement::on_node("in", self.list_of_constants(members)),
            &Form::Class(class) => Statement::on_node("class", self.term(class)),
            Form::Test(test) => self.test(test),
            &Form::Pair(relation, path, other) => Statement {
                path: if self.logic.path(path).is_identity() { None } else { Some(path) },
                parameters: vec![(relation.parameter(), self.path(self.logic.path(other)))],
            },
            &Form::UniqueLang(path) => {
                Statement { path: Some(path), parameters: vec![("uniqueLang", Literal::from(true).into())] }
            }
            Form::Closed(allowed) => {
                let mut statement = Statement::on_node("closed", Literal::from(true));
                statement.parameters.push(("ignoredProperties", self.list_of_constants(allowed)));
                statement
            }
            Form::Sparql(_) | Form::InGraph => return Err(NotCore),
        })
    }

    /// The local name of the node kind of SHACL that means `formula`, if there is one.
    fn node_kind(&self, formula: Formula) -> Option<&'static str> {
        let options = match self.logic.form(formula) {
            Form::And(parts) if formula.is_negated() => parts.iter().map(|&part| !part).collect(),
            _ => vec![formula],
        };
        let mut kinds = Vec::new();
        for option in options {
            match self.logic.form(option) {
                Form::Test(Test::Kind(kind)) if !option.is_negated() => kinds.push(kind),
                _ => return None,
            }
        }
        let is_same =
            |named: &[NodeKind]| named.len() == kinds.len() && kinds.iter().all(|kind| named.contains(kind));
        NodeKind::NAMED.into_iter().find(|(_, named)| is_same(named)).map(|(name, _)| name)
    }

    /// The parameters which state that `relation` leads to no node of `shape`.
    fn unrelated(&mut self, relation: &Relation, shape: Formula) -> Result<Statement, NotCore> {
        match relation {
            Relation::RepeatedMember if shape == Formula::TRUE => {
                let no_list = self.fresh();
                let any_list = self.child(&no_list, "not");
                self.add(&any_list, "minListLength", Literal::from(0));
                let unique = self.fresh();
                self.add(&unique, "uniqueMembers", Literal::from(true));
                Ok(Statement::on_node("or", self.list(vec![no_list.into(), unique.into()])))
            }
            &Relation::Reifier(predicate) => {
                let each = self.shape(!shape)?;
                Ok(self.on_predicate(predicate, ("reifierShape", each)))
            }
            &Relation::UnreifiedValue(predicate) if shape == Formula::TRUE => {
                Ok(self.on_predicate(predicate, ("reificationRequired", Literal::from(true).into())))
            }
            Relation::RepeatedMember | Relation::SameValues(_) | Relation::UnreifiedValue(_) => Err(NotCore),
        }
    }

    /// A property shape of its own for `predicate`, with one parameter.
    fn on_predicate(&mut self, predicate: Const, (name, value): Parameter) -> Statement {
        let property = self.fresh();
        self.add(&property, "path", self.term(predicate));
        self.add(&property, name, value);
        Statement::on_node("property", property)
    }

    fn test(&mut self, test: &Test) -> Statement {
        match *test {
            Test::Kind(_) => unreachable!("SHACL has a name for each node kind"),
            Test::Datatype(datatype) => Statement::on_node("datatype", self.term(datatype)),
            Test::Range(comparison, bound) => Statement::on_node(comparison.parameter(), self.term(bound)),
            Test::MinLength(length) => Statement::on_node("minLength", Literal::from(length)),
            Test::Language(ref range) => {
                Statement::on_node("languageIn", self.list(vec![Literal::from(&**range).into()]))
            }
            Test::Pattern(ref pattern) => {
                let mut statement = Statement::on_node("pattern", Literal::from(pattern.source()));
                if !pattern.flags().is_empty() {
                    statement.parameters.push(("flags", Literal::from(pattern.flags()).into()));
                }
                statement
            }
        }
    }

    /// The parameters of a property shape of which at least `count` values meet `shape`.
    fn at_least(&mut self, count: u64, shape: Formula) -> Result<Vec<Parameter>, NotCore> {
        let number = Term::from(Literal::from(count));
        if shape == Formula::TRUE {
            return Ok(vec![("minCount", number)]);
        }
        if let Some(value) = self.logic.single(shape)
            && count == 1
        {
            return Ok(vec![("hasValue", self.term(value))]);
        }
        Ok(vec![("qualifiedValueShape", self.shape(shape)?), ("qualifiedMinCount", number)])
    }

    /// The parameters of a property shape of which at most `count` values meet `shape`.
    fn at_most(&mut self, count: u64, shape: Formula) -> Result<Vec<Parameter>, NotCore> {
        let number = Term::from(Literal::from(count));
        Ok(match self.logic.form(shape) {
            Form::True => vec![("maxCount", number)],
            Form::Class(_) | Form::Test(_) | Form::OneOf(_) if count == 0 => {
                self.statement(!shape)?.parameters
            }
            _ if count == 0 && self.node_kind(!shape).is_some() => self.statement(!shape)?.parameters,
            _ if count == 0 => vec![("node", self.shape(!shape)?)],
            _ => vec![("qualifiedValueShape", self.shape(shape)?), ("qualifiedMaxCount", number)],
        })
    }
}

/// Turtle for shapes that demand of each target its formulas.
pub fn write_shapes(
    demands: &[(Target, Formula)],
    logic: &Logic,
    prefixes: &Prefixes,
) -> Result<String, NotCore> {
    let mut by_target: IndexMap<Target, Vec<Formula>> = IndexMap::new();
    for &(target, formula) in demands {
        by_target.entry(target).or_default().extend(logic.conjuncts(formula));
    }
    let mut writer = Writer::new(logic);
    for (target, formulas) in by_target {
        let shape = writer.fresh();
        writer.add_type(&shape, "NodeShape");
        writer.target(&shape, target)?;
        writer.constrain_by(&shape, &formulas, None)?;
    }
    let (mut turtle, statements) = write_turtle(&writer.triples, prefixes);
    for line in statements.lines() {
        // A line that is not indented begins a shape, which is set off by an empty line.
        if !line.starts_with(' ') {
            turtle.push('\n');
        }
        turtle.push_str(line);
        turtle.push('\n');
    }
    Ok(turtle)
}
