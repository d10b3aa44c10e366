//! The paper's Figure 6 for the elaborated core: call by value, by substitution, with projections answered by a
//! plain Oxigraph store, and queries by the plain evaluator of the algebra. It shares nothing with the machine of `lsh-runtime`.
//!
//! It ignores layouts, and compares and shows values by their own structure. That is right for programs in
//! which each value has exactly the form of its type.

mod graphs;
mod library;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use lsh_compiler::internal::CheckedProgram;
use lsh_rdf::xsd::{Number, Value as Literal};
use lsh_rdf::{Graph, Index, Prefixes, term_order};
use lsh_shacl::Formula;
use lsh_shacl::validate::Evaluator;
use lsh_types::core::{Core, Local, Operator, Pattern, Read};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use oxrdf::vocab::rdf;
use oxrdf::{NamedNodeRef, Term};

use self::graphs::GraphValue;
pub use self::graphs::graph_of;

#[derive(Clone, Debug)]
pub enum Value {
    Node(Term),
    /// A node that came from a graph value.
    Member(Term, Rc<GraphValue>),
    Graph(Rc<GraphValue>),
    List(Vec<Value>),
    Option(Option<Box<Value>>),
    Record(Vec<(String, Value)>),
    /// The function's own name, its parameters and its body.
    Function(Option<Local>, Vec<Local>, Rc<Expr>),
    Native(String, Vec<Value>),
    Layout,
}

/// A core term, in which values can stand for variables. `parts` are the core's subterms, in order.
#[derive(Clone, Debug)]
pub enum Expr {
    Value(Value),
    Core(Rc<Core>, Vec<Expr>),
}

/// No rule applies.
#[derive(Debug)]
pub struct Stuck(pub String);

fn stuck<T>(what: impl std::fmt::Debug) -> Result<T, Stuck> {
    Err(Stuck(format!("{what:?}")))
}

fn expr(core: &Core) -> Expr {
    let parts: Vec<&Core> = match core {
        Core::Constant(_) | Core::Local(_) | Core::Global(_) | Core::Native(_) | Core::Layout(_) => vec![],
        Core::Function(_, _, inner)
        | Core::Generic(_, inner)
        | Core::InOwnGraph(inner)
        | Core::Field(inner, ..)
        | Core::Read(inner, ..)
        | Core::Is(inner, ..) => vec![inner],
        Core::Apply(function, arguments, _) => std::iter::once(&**function).chain(arguments).collect(),
        Core::Let(_, parts) | Core::Equal(parts, ..) | Core::Binary(_, parts, _) => parts.iter().collect(),
        Core::Parameter(default) => default.as_deref().into_iter().collect(),
        Core::If(parts, _) => parts.iter().collect(),
        Core::Match(subject, arms, _) => {
            std::iter::once(&**subject).chain(arms.iter().map(|(_, body)| body)).collect()
        }
        Core::List(items) => items.iter().collect(),
        Core::Query { arguments, from, .. } => arguments.iter().chain(from.as_deref()).collect(),
        Core::Record(fields) => fields.iter().map(|(_, value)| value).collect(),
    };
    Expr::Core(core.clone().into(), parts.into_iter().map(expr).collect())
}

/// Values are closed and no two binders share a local, so nothing can be captured.
fn substitute(body: &Expr, local: Local, value: &Value) -> Expr {
    match body {
        Expr::Core(core, _) if matches!(**core, Core::Local(it) if it == local) => Expr::Value(value.clone()),
        Expr::Core(core, parts) => {
            Expr::Core(Rc::clone(core), parts.iter().map(|part| substitute(part, local, value)).collect())
        }
        Expr::Value(_) => body.clone(),
    }
}

impl Value {
    fn from(literal: impl Into<oxrdf::Literal>) -> Self {
        Value::Node(literal.into().into())
    }

    fn node(&self) -> Result<&Term, Stuck> {
        if let Value::Node(term) | Value::Member(term, _) = self {
            Ok(term)
        } else {
            stuck(("not a node", self))
        }
    }

    /// A node is also the list, and the option, of itself.
    pub fn items(&self) -> Result<Vec<Value>, Stuck> {
        match self {
            Value::List(items) => Ok(items.clone()),
            _ => self.node().map(|_| vec![self.clone()]),
        }
    }

    fn content(&self) -> Result<Option<Value>, Stuck> {
        match self {
            Value::Option(content) => Ok(content.as_deref().cloned()),
            _ => self.node().map(|_| Some(self.clone())),
        }
    }

    fn literal(&self) -> Result<Literal<'_>, Stuck> {
        Ok(Literal::of_term(self.node()?.as_ref()))
    }

    fn number(&self) -> Result<Number<'_>, Stuck> {
        if let Literal::Number(number) = self.literal()? { Ok(number) } else { stuck(("not a number", self)) }
    }
}

pub struct Reference<'a> {
    program: &'a CheckedProgram,
    index: &'a Index,
    store: &'a Store,
    /// Each definition is evaluated once, since a CONSTRUCT would make other blank nodes the next time.
    globals: RefCell<BTreeMap<usize, Value>>,
    /// How many solutions have filled in a template.
    solutions: Cell<usize>,
}

pub fn evaluate(program: &CheckedProgram, index: &Index, store: &Store) -> Result<Value, Stuck> {
    evaluate_with(program, index, store, BTreeMap::new())
}

/// `arguments` are the values of parameters, by their positions among the globals.
pub fn evaluate_with(
    program: &CheckedProgram,
    index: &Index,
    store: &Store,
    arguments: BTreeMap<usize, Value>,
) -> Result<Value, Stuck> {
    let reference = Reference { program, index, store, globals: arguments.into(), solutions: Cell::new(0) };
    reference.global(program.globals.len() - 1)
}

impl Reference<'_> {
    fn global(&self, index: usize) -> Result<Value, Stuck> {
        if let Some(known) = self.globals.borrow().get(&index) {
            return Ok(known.clone());
        }
        let value = self.evaluate(&expr(&self.program.globals[index].value))?;
        self.globals.borrow_mut().insert(index, value.clone());
        Ok(value)
    }

    fn meets(&self, node: &Value, shape: Formula, graph: &Index) -> Result<Value, Stuck> {
        let id = graph.id(node.node()?.as_ref());
        Ok(Value::from(Evaluator::new(&self.program.logic, graph).holds(shape, id).or_else(stuck)?))
    }

    fn evaluate(&self, term: &Expr) -> Result<Value, Stuck> {
        let (core, parts) = match term {
            Expr::Value(value) => return Ok(value.clone()),
            Expr::Core(core, parts) => (&**core, parts),
        };
        let all = || parts.iter().map(|part| self.evaluate(part)).collect::<Result<Vec<_>, _>>();
        Ok(match core {
            Core::Constant(term) => Value::Node(term.clone()),
            Core::Local(_) | Core::Parameter(None) => return stuck(core),
            Core::Parameter(Some(_)) => self.evaluate(&parts[0])?,
            Core::Global(index) => self.global(*index)?,
            Core::Native(name) if &**name == "none" => Value::Option(None),
            Core::Native(name) => Value::Native(name.to_string(), vec![]),
            Core::Function(own, parameters, _) => {
                Value::Function(*own, parameters.clone(), parts[0].clone().into())
            }
            Core::Layout(_) => Value::Layout,
            Core::Generic(variables, _) => Value::Function(None, variables.clone(), parts[0].clone().into()),
            Core::Apply(..) => all().and_then(|values| {
                values[1..]
                    .iter()
                    .try_fold(values[0].clone(), |function, argument| self.apply(function, argument))
            })?,
            Core::Let(local, _) => {
                self.evaluate(&substitute(&parts[1], *local, &self.evaluate(&parts[0])?))?
            }
            Core::If(..) => match self.evaluate(&parts[0])?.literal()? {
                Literal::Boolean(holds) => self.evaluate(&parts[if holds { 1 } else { 2 }])?,
                other => return stuck(other),
            },
            Core::Match(_, arms, _) => {
                let subject = self.evaluate(&parts[0])?;
                for ((pattern, _), body) in arms.iter().zip(&parts[1..]) {
                    if let Some(body) = matched(pattern, &subject, body.clone())? {
                        return self.evaluate(&body);
                    }
                }
                return stuck(("no arm", subject));
            }
            Core::List(_) => Value::List(all()?),
            Core::Record(fields) => {
                Value::Record(fields.iter().map(|(name, _)| name.to_string()).zip(all()?).collect())
            }
            Core::Field(_, name, _) => match &all()?[0] {
                Value::Record(fields)
                    if let Some((_, value)) = fields.iter().find(|(it, _)| *it == **name) =>
                {
                    value.clone()
                }
                other => return stuck((name, other)),
            },
            Core::Read(_, path, read, _) => {
                self.read(&all()?[0], &self.program.logic.show_path(*path, &Prefixes::default()), *read)?
            }
            Core::InOwnGraph(inner) => {
                let Expr::Core(_, operands) = &parts[0] else { return stuck(core) };
                let operand = self.evaluate(&operands[0])?;
                match **inner {
                    Core::Read(_, path, read, _) => self.read_in_own_graph(&operand, path, read)?,
                    Core::Is(_, shape, _) => {
                        self.meets(&operand, shape, self.index_of(operand.own_graph()))?
                    }
                    _ => return stuck(core),
                }
            }
            Core::Query { template, arguments, .. } => {
                let operands = all()?;
                self.answer(template, &operands[..arguments.len()], operands.get(arguments.len()))?
            }
            Core::Is(_, shape, _) => self.meets(&all()?[0], *shape, self.index)?,
            Core::Binary(Operator::Add, ..) => match [all()?[0].number()?, all()?[1].number()?] {
                [Number::Integer(a), Number::Integer(b)] => Value::from(a + b),
                [a, b] => Value::Node(
                    oxrdf::Literal::new_typed_literal(
                        (a.to_f64() + b.to_f64()).to_string(),
                        if a.numeral().and(b.numeral()).is_some() {
                            oxrdf::vocab::xsd::DECIMAL
                        } else {
                            oxrdf::vocab::xsd::DOUBLE
                        },
                    )
                    .into(),
                ),
            },
            Core::Equal(..) => {
                let operands = all()?;
                Value::from(library::order(&operands[0], &operands[1]).is_eq())
            }
            Core::Binary(..) => unreachable!("the generators write only sums"),
        })
    }

    fn apply(&self, function: Value, argument: &Value) -> Result<Value, Stuck> {
        match function {
            Value::Function(own, ref parameters, ref body) => {
                let body = own.map_or_else(|| Expr::clone(body), |own| substitute(body, own, &function));
                let body = substitute(&body, parameters[0], argument);
                if parameters.len() == 1 {
                    self.evaluate(&body)
                } else {
                    Ok(Value::Function(None, parameters[1..].to_vec(), body.into()))
                }
            }
            Value::Native(name, mut given) => {
                given.push(argument.clone());
                Ok(self.native(&name, &given)?.unwrap_or(Value::Native(name, given)))
            }
            other => stuck(("not a function", other)),
        }
    }

    /// The natives that call functions or read the graph are here. `None` while arguments are missing.
    fn native(&self, name: &str, arguments: &[Value]) -> Result<Option<Value>, Stuck> {
        Ok(Some(match (name, arguments) {
            ("_map", [function, list]) => {
                let mut results = Vec::new();
                for item in list.items()? {
                    results.push(self.apply(function.clone(), &item)?);
                }
                Value::List(results)
            }
            ("_filter", [test, list]) => {
                let mut kept = Vec::new();
                for item in list.items()? {
                    match self.apply(test.clone(), &item)?.literal()? {
                        Literal::Boolean(true) => kept.push(item),
                        Literal::Boolean(false) => {}
                        other => return stuck(other),
                    }
                }
                Value::List(kept)
            }
            ("_fold", [function, start, list]) => {
                let mut total = start.clone();
                for item in list.items()? {
                    total = self.apply(self.apply(function.clone(), &total)?, &item)?;
                }
                total
            }
            ("rdf_list", [head]) => {
                Value::List(self.members(head.node()?, head.own_graph(), &mut Vec::new())?)
            }
            ("rdf_list_in_data", [head]) => Value::List(self.members(head.node()?, None, &mut Vec::new())?),
            ("union", [list]) => graphs::union(list)?,
            _ => return library::call(name, arguments),
        }))
    }

    /// The members of the list at `cell`, without those of the cells in `visited`.
    fn members(
        &self,
        cell: &Term,
        graph: Option<&Rc<GraphValue>>,
        visited: &mut Vec<Term>,
    ) -> Result<Vec<Value>, Stuck> {
        if visited.contains(cell) {
            return Ok(vec![]);
        }
        visited.push(cell.clone());
        let index = self.index_of(graph);
        let values = |predicate: NamedNodeRef<'_>| {
            let ids = index.objects(index.id(cell.as_ref()), index.id(predicate.into()));
            let mut terms: Vec<Term> =
                ids.or_else(stuck)?.iter().map(|&id| index.term(id).into_owned()).collect();
            terms.sort_by(|a, b| term_order(a.as_ref(), b.as_ref()));
            Ok(terms)
        };
        let mut members: Vec<Value> =
            values(rdf::FIRST)?.into_iter().map(|member| Value::node_of(member, graph)).collect();
        for rest in values(rdf::REST)? {
            members.extend(self.members(&rest, graph, visited)?);
        }
        Ok(members)
    }

    /// E-PROJNODE, then what elaboration has added.
    fn read(&self, owner: &Value, path: &str, read: Read) -> Result<Value, Stuck> {
        let owners = match (owner, read) {
            (Value::Option(None), Read::AtMostOne | Read::All) => vec![],
            (Value::List(owners), Read::All) => owners.clone(),
            _ => vec![Value::Node(owner.node()?.clone())],
        };
        let mut values: Vec<Term> = Vec::new();
        for owner in &owners {
            // SPARQL's zero-length path misses a node that is in no triple; SHACL's does not.
            values.extend(path.ends_with('*').then_some(owner.node()?.clone()));
            // The query would take a blank node that a template made for a variable. The data has no triple of it.
            if let Value::Member(Term::BlankNode(_), _) = owner {
                continue;
            }
            let rows = self
                .query(
                    format!("SELECT ?v WHERE {{ {} {path} ?v }}", owner.node()?).parse().or_else(stuck)?,
                    &[oxrdf::Variable::new_unchecked("v")],
                )?
                .items()?;
            values.extend(rows.iter().filter_map(|row| {
                if let Value::Record(fields) = row { fields[0].1.node().ok().cloned() } else { None }
            }));
        }
        values.sort_by(|a, b| term_order(a.as_ref(), b.as_ref()));
        values.dedup();
        counted(values.into_iter().map(Value::Node).collect(), read)
    }

    /// The rows that the store gives for the query of a projection.
    fn query(&self, query: spargebra::Query, columns: &[oxrdf::Variable]) -> Result<Value, Stuck> {
        let QueryResults::Solutions(rows) =
            SparqlEvaluator::new().for_query(query).on_store(self.store).execute().or_else(stuck)?
        else {
            return stuck("no rows");
        };
        let record = |row: oxigraph::sparql::QuerySolution| {
            Value::Record(
                columns
                    .iter()
                    .map(|it| {
                        (it.as_str().into(), row.get(it).cloned().map_or(Value::Option(None), Value::Node))
                    })
                    .collect(),
            )
        };
        Ok(Value::List(rows.map(|row| row.map(record).or_else(stuck)).collect::<Result<_, _>>()?))
    }
}

impl Value {
    /// `some` of a node is that node, so that an option which is sure to be present can be used as one.
    fn flattened(self) -> Self {
        if let Value::Option(Some(inner)) = &self
            && inner.node().is_ok()
        {
            Value::clone(inner)
        } else {
            self
        }
    }
}

/// `body` with the pattern's variables substituted, if it matches.
fn matched(pattern: &Pattern, value: &Value, body: Expr) -> Result<Option<Expr>, Stuck> {
    Ok(match pattern {
        Pattern::Any => Some(body),
        Pattern::Bind(local) => Some(substitute(&body, *local, value)),
        Pattern::Constant(term) => (value.node()? == term).then_some(body),
        Pattern::None => value.content()?.is_none().then_some(body),
        Pattern::Some(inner) => {
            value.content()?.map_or(Ok(None), |content| matched(inner, &content, body))?
        }
        Pattern::Nil => value.items()?.is_empty().then_some(body),
        Pattern::Cons(parts) => match value.items()?.split_first() {
            Some((head, tail)) => matched(&parts[0], head, body)?
                .map_or(Ok(None), |body| matched(&parts[1], &Value::List(tail.to_vec()), body))?,
            None => None,
        },
    })
}

/// What `read` gives for these values of a path.
fn counted(values: Vec<Value>, read: Read) -> Result<Value, Stuck> {
    match (read, &values[..]) {
        (Read::One | Read::AtMostOne, [only]) => Ok(only.clone()),
        (Read::AtMostOne, []) => Ok(Value::Option(None)),
        (Read::All, _) | (Read::AtLeastOne, [_, ..]) => Ok(Value::List(values)),
        _ => stuck((read, values)),
    }
}
