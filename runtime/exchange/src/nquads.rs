//! N-Quads. Most terms need no escape, and are copied whole; Oxigraph's writer goes a character at a time.

use std::io::Write;

use lsh_rdf::vocab::xsd;
use oxrdf::TermRef;

pub fn write_quad(triple: [TermRef<'_>; 3], graph: Option<TermRef<'_>>, out: &mut Vec<u8>) {
    let is_plain =
        |text: &str| text.bytes().all(|byte| byte >= b' ' && !matches!(byte, b'"' | b'\\' | 0x7F | 0xEF));
    for term in triple.into_iter().chain(graph) {
        let parts = match term {
            TermRef::NamedNode(iri) => ["<", iri.as_str(), "> ", "", ""],
            TermRef::Literal(it) if is_plain(it.value()) => match it.language() {
                Some(language) => ["\"", it.value(), "\"@", language, " "],
                None if it.datatype() == xsd::STRING => ["\"", it.value(), "\" ", "", ""],
                None => ["\"", it.value(), "\"^^<", it.datatype().as_str(), "> "],
            },
            _ => {
                let _ = write!(out, "{term} ");
                continue;
            }
        };
        parts.iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
    }
    out.extend_from_slice(b".\n");
}
