//! Forward nested regular expressions. What holds of them in a universal simulation solution holds in all.

use lsh_diagnostic::{Code, Diagnostic, FileId, Span};
use lsh_rdf::sparql::scan::{Kind, Token, tokens};
use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use lsh_rdf::sparql::{MAX_QUERY_NESTING, MAX_QUERY_TOKENS, parse_query};
use lsh_rdf::vocab::rdf;
use lsh_rdf::{ActiveGraph, Graph, Overlay, Prefixes, TermId, TripleSet, term_order};
use oxrdf::{Term, TermRef};
use rustc_hash::{FxHashMap, FxHashSet};
use spargebra::algebra::GraphPattern;

use crate::{Result, Solution};

#[derive(Debug)]
pub enum Expression {
    Edge(Term),
    /// An edge of any predicate but these.
    Except(Vec<Term>),
    /// It stays, if the node is this term.
    Is(Term),
    /// It stays, if the expression leads anywhere from here.
    Nested(Box<Expression>),
    Sequence(Vec<Expression>),
    Alternative(Vec<Expression>),
    /// Once or more.
    Repeated(Box<Expression>),
}

const STAY: Expression = Expression::Sequence(Vec::new());

struct Parser<'a> {
    text: &'a str,
    /// The tokens that are left, the next one last.
    tokens: Vec<Token<'a>>,
    file: FileId,
    prefixes: &'a Prefixes,
}

impl Parser<'_> {
    fn error<T>(&self, cause: &str) -> Result<T> {
        let span = Span::new(
            self.file,
            self.tokens.last().map_or(self.text.len()..self.text.len(), |it| it.range.clone()),
        );
        Err(match self.tokens.last().map(|it| it.text) {
            Some("^") => Diagnostic::new(Code::UnsupportedQuery, "an inverse step has no certain answers here")
                .at(span, "this goes against an edge")
                .note("one invented value stands for many, so going back from it would reach nodes that other solutions do not")
                .help("start from the other end, or ask for an edge onward with `[ … ]`"),
            _ => Diagnostic::new(Code::QuerySyntax, "this path is not valid").at(span, cause),
        }
        .into())
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.tokens.pop_if(|it| it.text == mark).is_some()
    }

    fn close(&mut self, mark: &str, inner: Expression) -> Result<Expression> {
        if self.eat(mark) { Ok(inner) } else { self.error(&format!("`{mark}` is expected here")) }
    }

    fn separated<T>(&mut self, mark: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(mark) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn expression(&mut self, depth: usize) -> Result<Expression> {
        if depth > MAX_QUERY_NESTING || self.tokens.len() > MAX_QUERY_TOKENS {
            return self.error(&format!(
                "a path has at most {MAX_QUERY_NESTING} levels and {MAX_QUERY_TOKENS} tokens"
            ));
        }
        self.separated("|", |it| it.separated("/", |it| it.step(depth)).map(Expression::Sequence))
            .map(Expression::Alternative)
    }

    fn step(&mut self, depth: usize) -> Result<Expression> {
        let inner = self.primary(depth)?;
        Ok(match () {
            () if self.eat("?") => Expression::Alternative(vec![STAY, inner]),
            () if self.eat("*") => Expression::Alternative(vec![STAY, Expression::Repeated(inner.into())]),
            () if self.eat("+") => Expression::Repeated(inner.into()),
            () => inner,
        })
    }

    fn primary(&mut self, depth: usize) -> Result<Expression> {
        if self.eat("(") {
            self.expression(depth + 1).and_then(|inner| self.close(")", inner))
        } else if self.eat("[") {
            let length = self.tokens.iter().rev().take_while(|it| it.text != "]").count();
            let inner = if self.eat("=") {
                Expression::Is(self.term(length - 1)?)
            } else {
                Expression::Nested(self.expression(depth + 1)?.into())
            };
            self.close("]", inner)
        } else if !self.eat("!") {
            self.predicate().map(Expression::Edge)
        } else if !self.eat("(") {
            Ok(Expression::Except(vec![self.predicate()?]))
        } else if self.eat(")") {
            Ok(Expression::Except(vec![]))
        } else {
            self.separated("|", Self::predicate).and_then(|all| self.close(")", Expression::Except(all)))
        }
    }

    fn predicate(&mut self) -> Result<Term> {
        match self.tokens.last().map(|it| it.kind) {
            _ if self.eat("a") => Ok(rdf::TYPE.into()),
            Some(Kind::Iri | Kind::PrefixedName) => self.term(1),
            _ => self.error("a property, `(`, `[` or `!` is expected here"),
        }
    }

    /// The term that the next `length` tokens spell.
    fn term(&mut self, length: usize) -> Result<Term> {
        let rest = self.tokens.len() - length;
        let spelt = self.tokens[rest..]
            .last()
            .zip(self.tokens.get(rest))
            .map_or("", |(first, last)| &self.text[first.range.start..last.range.end]);
        let mut found = Vec::new();
        match parse_query(&format!("ASK {{ VALUES ?x {{ {spelt} }} }}"), self.prefixes, None) {
            Err(error) if error.unknown_prefix.is_some() => return self.error(&error.message),
            Err(_) => {}
            Ok(mut query) => walk(pattern_of_mut(&mut query), &mut |part| {
                if let Part::Pattern(GraphPattern::Values { bindings, .. }) = part {
                    found.extend(bindings.drain(..).flatten());
                }
            }),
        }
        let Ok([Some(term)]) = <[_; 1]>::try_from(found) else {
            return self.error("one IRI or literal is expected here");
        };
        self.tokens.truncate(rest);
        Ok(term.into())
    }
}

type Nodes = FxHashSet<TermId>;

struct Walker<'a> {
    graph: &'a dyn Graph,
    /// Whether a nested expression, known by its address, leads anywhere from a node.
    nested: FxHashMap<(*const Expression, TermId), bool>,
    /// Where a repetition leads from a node, for one that stands within another.
    repeated: FxHashMap<(*const Expression, TermId), Nodes>,
}

impl Walker<'_> {
    fn after(&mut self, expression: &Expression, mut nodes: Nodes, is_repeated: bool) -> Nodes {
        let graph = self.graph;
        let edges = |node, predicate| {
            graph.quads([Some(node), predicate, None], ActiveGraph::Union).flatten().map(|(it, _)| it)
        };
        match expression {
            Expression::Edge(predicate) => {
                let predicate = Some(graph.id(predicate.as_ref()));
                nodes.iter().flat_map(|&node| edges(node, predicate)).map(|it| it[2]).collect()
            }
            Expression::Except(predicates) => {
                let all = nodes.iter().flat_map(|&node| edges(node, None));
                all.filter(|it| !predicates.iter().any(|other| other.as_ref() == graph.term(it[1])))
                    .map(|it| it[2])
                    .collect()
            }
            Expression::Is(term) => nodes.get(&graph.id(term.as_ref())).into_iter().copied().collect(),
            Expression::Nested(inner) => {
                nodes.retain(|&node| {
                    let known = self.nested.get(&(&**inner as _, node)).copied();
                    let leads = known
                        .unwrap_or_else(|| !self.after(inner, Nodes::from_iter([node]), false).is_empty());
                    *self.nested.entry((&**inner, node)).or_insert(leads)
                });
                nodes
            }
            Expression::Sequence(steps) => {
                steps.iter().fold(nodes, |nodes, step| self.after(step, nodes, is_repeated))
            }
            Expression::Alternative(options) => {
                options.iter().flat_map(|it| self.after(it, nodes.clone(), is_repeated)).collect()
            }
            // Without remembering, each level of repetition would multiply the work.
            Expression::Repeated(_) if is_repeated => {
                let mut reached = Nodes::default();
                for node in nodes {
                    if !self.repeated.contains_key(&(expression as _, node)) {
                        let own = self.after(expression, Nodes::from_iter([node]), false);
                        self.repeated.insert((expression, node), own);
                    }
                    reached.extend(&self.repeated[&(expression as _, node)]);
                }
                reached
            }
            Expression::Repeated(inner) => {
                let mut reached = Nodes::default();
                while !nodes.is_empty() {
                    nodes = self.after(inner, nodes, true);
                    nodes.retain(|&node| reached.insert(node));
                }
                reached
            }
        }
    }
}

impl Expression {
    pub fn parse(text: &str, file: FileId, prefixes: &Prefixes) -> Result<Self> {
        let mut tokens: Vec<Token<'_>> = tokens(text).collect();
        tokens.reverse();
        let mut parser = Parser { text, tokens, file, prefixes };
        let expression = parser.expression(0)?;
        if parser.tokens.is_empty() { Ok(expression) } else { parser.error("`/` or `|` is expected here") }
    }

    /// The pairs of nodes that it relates in every solution, in order; and whether it relates any at all
    /// there, which it also can through invented values alone.
    pub fn certain_answers<'a>(&self, solution: &'a Solution) -> (Vec<[TermRef<'a>; 2]>, bool) {
        let added = TripleSet::from([&solution.implied[..], &solution.invented].concat());
        let (exported, graph) = (&solution.exported, Overlay::on(&solution.exported, &added));
        let nodes: Nodes = exported
            .matching([None; 3])
            .chain(added.matching([None; 3]))
            .flat_map(|[subject, _, object]| [subject, object])
            .collect();
        let mut walker =
            Walker { graph: &graph, nested: FxHashMap::default(), repeated: FxHashMap::default() };
        let (mut pairs, mut holds) = (Vec::new(), false);
        for start in nodes {
            let ends = walker.after(self, Nodes::from_iter([start]), false);
            holds |= !ends.is_empty();
            let certain = ends
                .into_iter()
                .map(|end| [start, end])
                .filter(|pair| pair.iter().all(|it| !solution.looks.contains_key(it)));
            pairs.extend(certain.map(|pair| pair.map(|id| exported.term(id))));
        }
        pairs.sort_unstable_by(|a, b| term_order(a[0], b[0]).then_with(|| term_order(a[1], b[1])));
        (pairs, holds)
    }
}
