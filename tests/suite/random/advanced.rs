//! Random shapes, restated with SHACL's Advanced Features.

use fastrand::Rng;

const DEFINITIONS: &str = "
    :SubjectsOf a sh:SPARQLTargetType ; sh:parameter [ sh:path :predicate ] ;
      sh:select 'SELECT ?this { ?this $predicate [] }' .
    :isA a sh:SPARQLFunction ; sh:parameter [ sh:path :node ; sh:order 1 ], [ sh:path :class ; sh:order 2 ] ;
      sh:ask 'ASK { $node a/rdfs:subClassOf* $class }' .
    :isObjectOf a sh:SPARQLFunction ; sh:parameter [ sh:path :node ], [ sh:path :predicate ] ;
      sh:ask 'ASK { [] $predicate $node }' .
    :isLiteral a sh:SPARQLFunction ; sh:parameter [ sh:path :node ] ; sh:select 'SELECT (isLiteral($node) AS ?r) {}' .
";

/// Parts of the random shapes, each with another way to say the same.
const RESTATEMENTS: [(&str, &str); 11] = [
    ("sh:targetNode :a", "sh:targetNode [ sh:union ( :a :a ) ]"),
    ("sh:targetClass :C", "sh:target [ sh:select 'SELECT ?this { ?this a/rdfs:subClassOf* :C }' ]"),
    (
        "sh:targetClass :D",
        "sh:targetNode [ sh:nodes :D ; sh:path [ sh:inversePath ( rdf:type [ sh:zeroOrMorePath rdfs:subClassOf ] ) ] ]",
    ),
    ("sh:targetSubjectsOf :p", "sh:target [ a :SubjectsOf ; :predicate :p ]"),
    ("sh:targetSubjectsOf :q", "sh:target [ sh:select 'SELECT ?this { ?this :q ?value }' ]"),
    ("sh:targetObjectsOf :p", "sh:target [ sh:select 'SELECT ?this { [] :p ?this }' ]"),
    (
        "sh:targetObjectsOf :q",
        "sh:target [ sh:select 'SELECT ?this { ?s :p|:q ?this FILTER :isObjectOf(?this, :q) }' ]",
    ),
    ("sh:class :C", "sh:expression [ :isA ( sh:this :C ) ]"),
    ("sh:class :D", "sh:expression [ sh:exists [ sh:filterShape [ sh:class :D ] ] ]"),
    ("sh:nodeKind sh:Literal", "sh:expression [ :isLiteral ( sh:this ) ]"),
    ("sh:nodeKind sh:IRI", "sh:expression [ sh:ask 'ASK { FILTER isIRI($this) }' ]"),
];

/// The shapes of `turtle`, with about half of their targets and simple constraints restated.
pub fn restated(turtle: &str, rng: &mut Rng) -> String {
    let mut turtle = turtle.to_owned();
    for (core, advanced) in RESTATEMENTS {
        let mut pieces = turtle.split(core);
        let mut joined = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            joined += if rng.bool() { advanced } else { core };
            joined += piece;
        }
        turtle = joined;
    }
    turtle + DEFINITIONS
}
