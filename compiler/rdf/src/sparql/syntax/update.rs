//! SPARQL 1.1 Update.

use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
use spargebra::term::{
    GraphName, GraphNamePattern, GroundQuad, GroundQuadPattern, NamedNodePattern, Quad, QuadPattern,
    TriplePattern,
};
use spargebra::{GraphUpdateOperation as Operation, Update};

use super::Result;
use super::lexer::Kind;
use super::parser::Parser;
use super::pattern::join;
use super::query::FORM_KEYWORDS;
use super::triples::Context;

pub const OPERATION_KEYWORDS: [&str; 10] =
    ["INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"];

/// The operations that take the triples of one graph to another.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Transfer {
    Add,
    Copy,
    Move,
}

fn in_graph(triple: TriplePattern, graph_name: GraphNamePattern) -> QuadPattern {
    QuadPattern { subject: triple.subject, predicate: triple.predicate, object: triple.object, graph_name }
}

/// The pattern that matches `quad`.
fn matching(quad: QuadPattern) -> GraphPattern {
    let triple = TriplePattern { subject: quad.subject, predicate: quad.predicate, object: quad.object };
    let inner = GraphPattern::Bgp { patterns: vec![triple] };
    let name = match quad.graph_name {
        GraphNamePattern::DefaultGraph => return inner,
        GraphNamePattern::NamedNode(iri) => NamedNodePattern::from(iri),
        GraphNamePattern::Variable(variable) => variable.into(),
    };
    GraphPattern::Graph { name, inner: inner.into() }
}

fn without_blank_nodes(quads: Vec<QuadPattern>) -> Vec<GroundQuadPattern> {
    quads.into_iter().map(|quad| quad.try_into().expect("blank nodes are refused as they are read")).collect()
}

/// The operation that inserts every triple of `source` into `destination`.
fn insert_all(source: GraphName, destination: GraphName) -> Operation {
    let [subject, predicate, object] = ["s", "p", "o"].map(Variable::new_unchecked);
    let any = TriplePattern { subject: subject.into(), predicate: predicate.into(), object: object.into() };
    Operation::DeleteInsert {
        delete: Vec::new(),
        insert: vec![in_graph(any.clone(), destination.into())],
        using: None,
        pattern: matching(in_graph(any, source.into())).into(),
    }
}

impl Parser<'_> {
    /// Reads the whole text as an update.
    pub fn update(&mut self) -> Result<Update> {
        let mut operations = Vec::new();
        loop {
            self.prologue()?;
            if self.token.kind != Kind::End && !self.at(";") {
                operations.extend(self.operation()?);
            }
            if self.token.kind == Kind::End {
                return Ok(Update { base_iri: self.base.clone(), operations });
            }
            if !self.eat(";")? {
                return Err(self.expected("`;` or the end of the update"));
            }
            if self.at(";") {
                return Err(self.expected("an operation"));
            }
            self.restart_token_count();
            self.blank_labels.in_patterns.clear();
            self.variable_reads.clear();
        }
    }

    /// Reads one operation. The algebra has none for ADD, COPY and MOVE, so those may become several, or none.
    fn operation(&mut self) -> Result<Vec<Operation>> {
        for (keyword, transfer) in
            [("ADD", Transfer::Add), ("COPY", Transfer::Copy), ("MOVE", Transfer::Move)]
        {
            if self.eat_keyword(keyword)? {
                return self.transfer(transfer);
            }
        }
        let operation = if self.eat_keyword("LOAD")? {
            let silent = self.eat_keyword("SILENT")?;
            let source = self.iri()?;
            let destination =
                if self.eat_keyword("INTO")? { self.named_graph()?.into() } else { GraphName::DefaultGraph };
            Operation::Load { silent, source, destination }
        } else if self.eat_keyword("CLEAR")? {
            Operation::Clear { silent: self.eat_keyword("SILENT")?, graph: self.graph_target()? }
        } else if self.eat_keyword("DROP")? {
            Operation::Drop { silent: self.eat_keyword("SILENT")?, graph: self.graph_target()? }
        } else if self.eat_keyword("CREATE")? {
            Operation::Create { silent: self.eat_keyword("SILENT")?, graph: self.named_graph()? }
        } else if self.at_any_keyword(&FORM_KEYWORDS) {
            return Err(self.error("this starts a query, and an update is expected"));
        } else {
            self.change_of_triples()?
        };
        Ok(vec![operation])
    }

    fn named_graph(&mut self) -> Result<NamedNode> {
        self.expect_keyword("GRAPH")?;
        self.iri()
    }

    fn graph_target(&mut self) -> Result<GraphTarget> {
        if self.eat_keyword("DEFAULT")? {
            Ok(GraphTarget::DefaultGraph)
        } else if self.eat_keyword("NAMED")? {
            Ok(GraphTarget::NamedGraphs)
        } else if self.eat_keyword("ALL")? {
            Ok(GraphTarget::AllGraphs)
        } else if self.eat_keyword("GRAPH")? {
            Ok(self.iri()?.into())
        } else {
            Err(self.expected("GRAPH, DEFAULT, NAMED or ALL"))
        }
    }

    fn graph_or_default(&mut self) -> Result<GraphName> {
        if self.eat_keyword("DEFAULT")? {
            return Ok(GraphName::DefaultGraph);
        }
        self.eat_keyword("GRAPH")?;
        Ok(self.iri()?.into())
    }

    fn transfer(&mut self, transfer: Transfer) -> Result<Vec<Operation>> {
        let silent = self.eat_keyword("SILENT")?;
        let source = self.graph_or_default()?;
        self.expect_keyword("TO")?;
        let destination = self.graph_or_default()?;
        let mut operations = Vec::new();
        if source == destination {
            return Ok(operations);
        }
        if transfer != Transfer::Add {
            operations.push(Operation::Drop { silent: true, graph: destination.clone().into() });
        }
        operations.push(insert_all(source.clone(), destination));
        if transfer == Transfer::Move {
            operations.push(Operation::Drop { silent, graph: source.into() });
        }
        Ok(operations)
    }

    /// Reads any of the operations that have INSERT or DELETE.
    fn change_of_triples(&mut self) -> Result<Operation> {
        let with = if self.eat_keyword("WITH")? { Some(self.iri()?) } else { None };
        let default_graph = with.clone().map_or(GraphNamePattern::DefaultGraph, GraphNamePattern::from);
        let mut delete = None;
        if self.eat_keyword("DELETE")? {
            if with.is_none() && self.eat_keyword("DATA")? {
                let quads = self.data(Context::DeleteData)?.into_iter().map(GroundQuad::try_from);
                let data =
                    quads.map(|quad| quad.expect("blank nodes are refused as they are read")).collect();
                return Ok(Operation::DeleteData { data });
            }
            if with.is_none() && self.eat_keyword("WHERE")? {
                return self.delete_where();
            }
            delete = Some(without_blank_nodes(self.quads(Context::DeleteTemplate, &default_graph)?));
        }
        let mut insert = Vec::new();
        if self.eat_keyword("INSERT")? {
            if with.is_none() && delete.is_none() && self.eat_keyword("DATA")? {
                return Ok(Operation::InsertData { data: self.data(Context::InsertData)? });
            }
            insert = self.quads(Context::Template, &default_graph)?;
        } else if delete.is_none() {
            return Err(self.expected(if with.is_some() {
                "INSERT or DELETE"
            } else {
                "an operation, such as INSERT"
            }));
        }
        let mut using = self.dataset("USING")?;
        if using.is_none() {
            using = with.map(|graph| QueryDataset { default: vec![graph], named: None });
        }
        if !self.eat_keyword("WHERE")? {
            return Err(self
                .expected("WHERE")
                .with_help("without a WHERE, write INSERT DATA or DELETE DATA"));
        }
        let pattern = self.group_pattern()?.into();
        Ok(Operation::DeleteInsert { delete: delete.unwrap_or_default(), insert, using, pattern })
    }

    fn delete_where(&mut self) -> Result<Operation> {
        let quads = self.quads(Context::DeleteTemplate, &GraphNamePattern::DefaultGraph)?;
        let mut pattern = GraphPattern::default();
        for quad in &quads {
            pattern = join(pattern, matching(quad.clone()));
        }
        let delete = without_blank_nodes(quads);
        Ok(Operation::DeleteInsert { delete, insert: Vec::new(), using: None, pattern: pattern.into() })
    }

    fn data(&mut self, context: Context) -> Result<Vec<Quad>> {
        self.blank_labels.start_block();
        let quads = self.uncounted(|parser| parser.quads(context, &GraphNamePattern::DefaultGraph))?;
        let ground =
            |quad| Quad::try_from(quad).expect("variables and literal subjects are refused as they are read");
        Ok(quads.into_iter().map(ground).collect())
    }

    /// Reads triples and GRAPH blocks in braces. The triples outside the blocks belong to `default_graph`.
    fn quads(&mut self, context: Context, default_graph: &GraphNamePattern) -> Result<Vec<QuadPattern>> {
        self.expect("{")?;
        let mut quads = Vec::new();
        while !self.eat("}")? {
            if self.eat_keyword("GRAPH")? {
                if self.at_variable() {
                    self.check_variable(context)?;
                }
                let graph = GraphNamePattern::from(self.variable_or_iri()?);
                quads.extend(
                    self.template(context)?.into_iter().map(|triple| in_graph(triple, graph.clone())),
                );
                self.eat(".")?;
            } else if self.at_triples() {
                let triples = self.plain_triples(context)?;
                quads.extend(triples.into_iter().map(|triple| in_graph(triple, default_graph.clone())));
            } else {
                return Err(self.expected("a triple, GRAPH or `}`"));
            }
        }
        Ok(quads)
    }
}
