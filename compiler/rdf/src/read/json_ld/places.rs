//! Where a dropped term is written. The parser does not say, so the file's strings are searched for it.

use std::io::{self, BufReader, Read};

use oxiri::IriRef;

use super::scan::{Scanner, Token};
use crate::read::dropped::{Dropped, Loss};

/// Gives each example the position of the first string that spells it, if there is one.
pub(super) fn find(input: impl Read, dropped: &mut Dropped) -> io::Result<()> {
    let mut unplaced: Vec<_> = dropped.examples_mut().collect();
    let mut scanner = Scanner::default();
    for byte in BufReader::new(input).bytes() {
        let Some(token @ (Token::String | Token::Colon)) = scanner.next(byte?) else { continue };
        let string = scanner.unescaped();
        unplaced.retain_mut(|(loss, example)| {
            if *loss == Loss::UnmappedKey && token != Token::Colon {
                return true;
            }
            if string == example.text {
                example.position = Some(scanner.string_start);
                return false;
            }
            if *loss == Loss::MalformedIri
                && example.position.is_none()
                && abbreviates(&string, &example.text)
            {
                example.position = Some(scanner.string_start);
            }
            true
        });
        if unplaced.is_empty() {
            break;
        }
    }
    Ok(())
}

/// Whether `string` could be a relative or compact form of `iri` that holds what is wrong with it.
fn abbreviates(string: &str, iri: &str) -> bool {
    let local = string.split_once(':').map_or(string, |(_, local)| local);
    let local = local.trim_start_matches(['.', '/']);
    iri.ends_with(local) && IriRef::parse(local).is_err()
}
