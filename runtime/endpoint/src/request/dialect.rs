//! The ways in which servers differ, as far as a query or two can show them.

use lsh_rdf::GraphError;
use lsh_rdf::sparql::syntax::EXPLICIT_STRING;
use lsh_rdf::vocab::{XSD, xsd};
use lsh_rdf::xsd::normalize;
use oxrdf::{LiteralRef, NamedNodeRef, TermRef, Variable};

use super::reply;
use super::storage::storage_rewrites;
use super::table::Table;
use crate::Client;

/// What a server does to the spelling of numbers, booleans and dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rewriting {
    /// It keeps literals as they are written.
    None,
    /// It keeps their values, as an Oxigraph store does.
    AsOxigraph,
    /// It rewrites them in a way of its own, and may take literals with equal values to be the same.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Dialect {
    pub rewriting: Rewriting,
    /// Whether the engine tells spellings apart, whatever its storage does.
    pub(crate) echoes_literals: bool,
    pub(crate) rounds_doubles: bool,
    /// Whether `en-GB` stays as it is. lsh has every tag in lower case.
    pub(crate) keeps_tag_case: bool,
    /// Whether `"a"` and `"a"^^xsd:string` are two terms, as they were before RDF 1.1.
    pub(crate) has_two_kinds_of_string: bool,
    /// Whether the rows of a UNION come in the order of its branches.
    pub(crate) keeps_union_order: bool,
}

/// What is safe to assume of a server that does not answer the probe.
const UNKNOWN: Dialect = Dialect {
    rewriting: Rewriting::Other,
    echoes_literals: false,
    rounds_doubles: true,
    keeps_tag_case: false,
    has_two_kinds_of_string: false,
    keeps_union_order: false,
};

const DOUBLE: (&str, NamedNodeRef<'_>) = ("1.2345678e0", xsd::DOUBLE);
const TYPED_LITERALS: [(&str, NamedNodeRef<'_>); 4] =
    [DOUBLE, ("01", xsd::INTEGER), ("1.50", xsd::DECIMAL), ("7", xsd::INT)];
const TAG: &str = "en-GB";
const BRANCHES: usize = 8;

/// The columns of the probe, after one for each of the typed literals.
const TAGGED: usize = TYPED_LITERALS.len();
const TYPED_STRING: usize = TAGGED + 1;
const PLAIN_STRING: usize = TAGGED + 2;
const BRANCH: usize = TAGGED + 3;

/// How many triples are looked at to learn how the server holds their literals.
pub const SAMPLE_SIZE: usize = 10_000;

pub fn sample_of_any_triples() -> String {
    format!("{{ SELECT ?s ?p ?o WHERE {{ ?s ?p ?o }} LIMIT {SAMPLE_SIZE} }}")
}

impl Dialect {
    pub fn of(client: &Client) -> Result<Self, GraphError> {
        let mut dialect = Self::of_engine(client)?;
        if dialect.rewriting == Rewriting::None && storage_rewrites(client, &sample_of_any_triples())? {
            dialect.rewriting = Rewriting::Other;
        }
        Ok(dialect)
    }

    /// Whether the engine itself rewrites literals, and not as Oxigraph does. Virtuoso's is one such.
    pub fn has_own_ways(self) -> bool {
        self.rewriting == Rewriting::Other && !self.echoes_literals
    }

    /// No other server is known to tell `"a"` from `"a"^^xsd:string` and to rewrite literals too.
    pub(crate) fn is_virtuoso(self) -> bool {
        self.has_two_kinds_of_string && self.has_own_ways()
    }

    /// Has the server repeat some awkward terms. The query reads no data.
    fn of_engine(client: &Client) -> Result<Self, GraphError> {
        let columns: Vec<Variable> =
            (0..=BRANCH).map(|column| Variable::new_unchecked(format!("c{column}"))).collect();
        match client.send(&probe(), reply::MEDIA_TYPE, |body| reply::read(body, &columns)) {
            Ok(reply) if reply.table.rows > 0 => Ok(Self::shown_by(&reply.table)),
            Ok(_) => Ok(UNKNOWN),
            Err(error) if error.is_refusal => Ok(UNKNOWN),
            Err(error) => Err(error),
        }
    }

    fn shown_by(table: &Table) -> Self {
        let literal = |column| match table.get(0, column) {
            Some(TermRef::Literal(literal)) => Some(literal),
            _ => None,
        };
        let mut keeps_all = true;
        let mut normalizes_all = true;
        for (column, (text, datatype)) in TYPED_LITERALS.into_iter().enumerate() {
            let sent = TermRef::from(LiteralRef::new_typed_literal(text, datatype));
            keeps_all &= table.get(0, column) == Some(sent);
            normalizes_all &= table.get(0, column) == Some(normalize(sent).as_ref());
        }
        let rewriting = if keeps_all {
            Rewriting::None
        } else if normalizes_all {
            Rewriting::AsOxigraph
        } else {
            Rewriting::Other
        };
        let double = table.text(0, 0).and_then(|text| text.parse::<f64>().ok());
        let is_explicit = |column| literal(column).is_some_and(|string| string.datatype() == EXPLICIT_STRING);
        Self {
            rewriting,
            echoes_literals: keeps_all,
            rounds_doubles: double != DOUBLE.0.parse().ok(),
            keeps_tag_case: literal(TAGGED).and_then(LiteralRef::language) == Some(TAG),
            has_two_kinds_of_string: is_explicit(TYPED_STRING) && !is_explicit(PLAIN_STRING),
            keeps_union_order: (0..table.rows).all(|row| table.text(row, BRANCH) == Some(&row.to_string())),
        }
    }
}

fn probe() -> String {
    let branches: Vec<String> =
        (0..BRANCHES).map(|number| format!("{{ BIND({number} AS ?c{BRANCH}) }}")).collect();
    let mut pattern = branches.join(" UNION ");
    for (column, (text, datatype)) in TYPED_LITERALS.into_iter().enumerate() {
        pattern += &format!(" BIND(\"{text}\"^^{datatype} AS ?c{column})");
    }
    pattern += &format!(" BIND(\"a\"@{TAG} AS ?c{TAGGED})");
    pattern += &format!(" BIND(\"a\"^^<{XSD}string> AS ?c{TYPED_STRING}) BIND(\"a\" AS ?c{PLAIN_STRING})");
    format!("SELECT * WHERE {{ {pattern} }}")
}
