//! The properties of R2RML, and the namespaces of RML, which extends it.

pub const RR: &str = "http://www.w3.org/ns/r2rml#";
/// The first RML, its extensions for functions and for targets, and the RML of the W3C's community group.
const RML_NAMESPACES: [&str; 4] = [
    "http://semweb.mmlab.be/ns/rml#",
    "http://semweb.mmlab.be/ns/fnml#",
    "http://semweb.mmlab.be/ns/rml-target#",
    "http://w3id.org/rml/",
];

pub struct Property {
    /// The local name.
    pub name: &'static str,
    /// What may have the property, in words.
    owner: &'static str,
}

const TRIPLES_MAP: &str = "a triples map";
const LOGICAL_TABLE: &str = "the logical table of a triples map";
const PREDICATE_OBJECT_MAP: &str = "a predicate-object map of a triples map";
const TERM_MAP: &str = "a term map that is in use and has no rr:parentTriplesMap";
const GRAPH_OWNER: &str = "a subject map or a predicate-object map";
const JOIN_CONDITION: &str = "a join condition beside an rr:parentTriplesMap";

pub const PROPERTIES: [Property; 25] = [
    Property { name: "child", owner: JOIN_CONDITION },
    Property { name: "class", owner: "a subject map" },
    Property { name: "column", owner: TERM_MAP },
    Property { name: "constant", owner: TERM_MAP },
    Property { name: "datatype", owner: TERM_MAP },
    Property { name: "graph", owner: GRAPH_OWNER },
    Property { name: "graphMap", owner: GRAPH_OWNER },
    Property { name: "inverseExpression", owner: TERM_MAP },
    Property { name: "joinCondition", owner: "an object map with an rr:parentTriplesMap" },
    Property { name: "language", owner: TERM_MAP },
    Property { name: "logicalTable", owner: TRIPLES_MAP },
    Property { name: "object", owner: PREDICATE_OBJECT_MAP },
    Property { name: "objectMap", owner: PREDICATE_OBJECT_MAP },
    Property { name: "parent", owner: JOIN_CONDITION },
    Property { name: "parentTriplesMap", owner: "an object map" },
    Property { name: "predicate", owner: PREDICATE_OBJECT_MAP },
    Property { name: "predicateMap", owner: PREDICATE_OBJECT_MAP },
    Property { name: "predicateObjectMap", owner: TRIPLES_MAP },
    Property { name: "sqlQuery", owner: LOGICAL_TABLE },
    Property { name: "sqlVersion", owner: LOGICAL_TABLE },
    Property { name: "subject", owner: TRIPLES_MAP },
    Property { name: "subjectMap", owner: TRIPLES_MAP },
    Property { name: "tableName", owner: LOGICAL_TABLE },
    Property { name: "template", owner: TERM_MAP },
    Property { name: "termType", owner: TERM_MAP },
];

/// The properties that never change an export.
pub const HINTS: [&str; 2] = ["inverseExpression", "sqlVersion"];

/// What may have the property `name`, which must be one of R2RML's.
pub fn owner(name: &str) -> &'static str {
    let property = PROPERTIES.iter().find(|property| property.name == name);
    property.expect("an unknown property is refused before the mapping is read").owner
}

/// The local name of `iri`, if it is in a namespace of RML.
pub fn rml_name(iri: &str) -> Option<&str> {
    RML_NAMESPACES.iter().find_map(|namespace| iri.strip_prefix(namespace))
}
