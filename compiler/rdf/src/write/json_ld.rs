//! A graph as JSON-LD 1.1: a context of prefixes, and a node object for each statement.

use oxrdf::{LiteralRef, TermRef, Triple};
use rustc_hash::FxHashSet;
use serde_json::{Map, Value, json};

use super::names::{Names, PrefixedName, iris};
use super::outline::{BlankLabels, Object, Outline, Property, Statement};
use crate::vocab::{rdf, xsd};
use crate::{Language, Prefixes, is_triple_term};

/// Every reader of JSON keeps the integers up to this one exactly.
const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

/// Writes `triples` as one document. The namespace of the empty prefix becomes its `@vocab`.
///
/// JSON-LD has no form for a triple term. If the graph has one, the error says so.
pub fn write_json_ld(triples: &[Triple], prefixes: &Prefixes) -> Result<String, String> {
    if let Some(triple) = triples.iter().find(|triple| is_triple_term(triple.object.as_ref())) {
        let term = prefixes.show(&triple.object);
        return Err(format!("JSON-LD has no form for the triple term {term}; Turtle and N-Triples have"));
    }
    let usable = usable_prefixes(triples, prefixes);
    let mut writer = Writer { names: Names::new(&usable) };
    let mut nodes = String::new();
    for statement in Outline::new(triples, BlankLabels::WhereNeeded) {
        nodes += if nodes.is_empty() { "\n    " } else { ",\n    " };
        nodes += &indented(&writer.statement(&statement), "    ");
    }
    if !nodes.is_empty() {
        nodes += "\n  ";
    }
    let mut context = Map::new();
    for (prefix, namespace) in writer.names.used {
        context.insert(if prefix.is_empty() { "@vocab" } else { prefix }.into(), namespace.into());
    }
    Ok(format!("{{\n  \"@context\": {},\n  \"@graph\": [{nodes}]\n}}\n", indented(&context.into(), "  ")))
}

fn indented(value: &Value, indent: &str) -> String {
    format!("{value:#}").replace('\n', &format!("\n{indent}"))
}

/// JSON-LD takes a term for a prefix only if its namespace ends in a delimiter. And it would take an IRI such as
/// `geo:1,2` for a prefixed name, so no prefix may be the scheme of an IRI.
fn usable_prefixes(triples: &[Triple], prefixes: &Prefixes) -> Prefixes {
    let schemes: FxHashSet<&str> = iris(triples).filter_map(|iri| iri.split(':').next()).collect();
    let mut usable = Prefixes::default();
    for (prefix, namespace) in prefixes.iter() {
        if namespace.ends_with(['/', '#', ':']) && !schemes.contains(prefix) {
            usable.declare(prefix, namespace);
        }
    }
    usable
}

/// A key holds its first value as it is, and an array once it has several.
fn add_value(node: &mut Map<String, Value>, key: String, value: Value) {
    match node.get_mut(&key) {
        Some(Value::Array(values)) => values.push(value),
        Some(only) => *only = Value::Array(vec![only.take(), value]),
        None => {
            node.insert(key, value);
        }
    }
}

struct Writer<'a> {
    names: Names<'a>,
}

impl<'a> Writer<'a> {
    /// `iri` as an `@id`, to which the vocabulary does not apply.
    fn id(&mut self, iri: &'a str) -> String {
        match self.names.abbreviate(iri) {
            Some(PrefixedName { prefix, local }) if !prefix.is_empty() => format!("{prefix}:{local}"),
            _ => iri.into(),
        }
    }

    /// `iri` as a property or a type.
    fn word(&mut self, iri: &'a str) -> String {
        match self.names.abbreviate(iri) {
            Some(PrefixedName { prefix: "", local }) => {
                let is_ambiguous = local.contains(':') || self.names.prefixes.namespace(local).is_some();
                if is_ambiguous { iri.into() } else { local.into() }
            }
            Some(PrefixedName { prefix, local }) => format!("{prefix}:{local}"),
            None => iri.into(),
        }
    }

    fn statement(&mut self, statement: &Statement<'a>) -> Value {
        let mut node = Map::new();
        if let Some(subject) = statement.subject {
            node.insert("@id".into(), self.node_id(subject).into());
        }
        self.add_properties(&statement.properties, &mut node);
        node.into()
    }

    fn node_id(&mut self, node: TermRef<'a>) -> String {
        match node {
            TermRef::NamedNode(iri) => self.id(iri.as_str()),
            blank => blank.to_string(),
        }
    }

    fn add_properties(&mut self, properties: &[Property<'a>], node: &mut Map<String, Value>) {
        for Property { predicate, objects } in properties {
            for object in objects {
                match object {
                    Object::Term(TermRef::NamedNode(class)) if *predicate == rdf::TYPE => {
                        add_value(node, "@type".into(), self.word(class.as_str()).into());
                    }
                    _ => add_value(node, self.word(predicate.as_str()), self.object(object)),
                }
            }
        }
    }

    fn object(&mut self, object: &Object<'a>) -> Value {
        match object {
            Object::Term(TermRef::Literal(literal)) => self.literal(*literal),
            Object::Term(node) => json!({ "@id": self.node_id(*node) }),
            Object::Nested(properties) => {
                let mut node = Map::new();
                self.add_properties(properties, &mut node);
                node.into()
            }
            Object::List(members) => {
                let members = members.iter().map(|member| self.object(member)).collect();
                Map::from_iter([("@list".into(), Value::Array(members))]).into()
            }
        }
    }

    /// A literal is a plain JSON value only if a reader gets the very same term back.
    fn literal(&mut self, literal: LiteralRef<'a>) -> Value {
        let text = literal.value();
        if let Some(Language { tag, direction }) = Language::of(literal) {
            let mut value = json!({ "@value": text, "@language": tag });
            if let Some(direction) = direction {
                value["@direction"] = direction.as_str().into();
            }
            return value;
        }
        match literal.datatype() {
            xsd::STRING => text.into(),
            xsd::BOOLEAN if let Ok(truth) = text.parse::<bool>() => truth.into(),
            xsd::INTEGER
                if let Ok(integer) = text.parse::<i64>()
                    && integer.unsigned_abs() <= MAX_SAFE_INTEGER
                    && integer.to_string() == text =>
            {
                integer.into()
            }
            datatype => json!({ "@value": text, "@type": self.word(datatype.as_str()) }),
        }
    }
}
