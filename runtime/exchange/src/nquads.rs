//! Writes N-Quads. Most terms need no escape and are copied whole, which is faster than Oxigraph's writer, as
//! that goes one character at a time.

use std::io::Write;

use lsh_rdf::Direction;
use lsh_rdf::vocab::xsd;
use oxrdf::TermRef;

pub fn write_quad(triple: [TermRef<'_>; 3], graph: Option<TermRef<'_>>, out: &mut Vec<u8>) {
    for term in triple.into_iter().chain(graph) {
        write_term(term, out);
    }
    out.extend_from_slice(b".\n");
}

/// Writes `term` and a space.
#[inline]
fn write_term(term: TermRef<'_>, out: &mut Vec<u8>) {
    match term {
        TermRef::NamedNode(iri) => append(["<", iri.as_str(), "> "], out),
        TermRef::Literal(literal) if needs_no_escape(literal.value()) && Direction::of(literal).is_none() => {
            append(["\"", literal.value()], out);
            match literal.language() {
                Some(language) => append(["\"@", language, " "], out),
                None if literal.datatype() == xsd::STRING => append(["\" "], out),
                None => append(["\"^^<", literal.datatype().as_str(), "> "], out),
            }
        }
        _ => {
            let _ = write!(out, "{term} ");
        }
    }
}

/// The byte 0xEF starts U+FFFE and U+FFFF, which are escaped too.
fn needs_no_escape(text: &str) -> bool {
    text.bytes().all(|byte| byte >= b' ' && !matches!(byte, b'"' | b'\\' | 0x7F | 0xEF))
}

#[inline]
fn append<const N: usize>(parts: [&str; N], out: &mut Vec<u8>) {
    for part in parts {
        out.extend_from_slice(part.as_bytes());
    }
}
