//! Where in its file a triple stands.

use oxrdf::{Term, TermRef};
use rustc_hash::FxHashMap;

use super::error::ParseError;
use super::format::Syntax;
use super::{Document, Places};

/// A pattern whose first occurrence is to be found. The subject or the object must be given.
pub type Wanted = [Option<Term>; 3];

type TriplePattern<'a> = [Option<TermRef<'a>>; 3];

/// For each pattern, the first line of `document` with a triple that matches it.
///
/// Each triple is looked up once for each choice of given positions, so the time does not depend on how many
/// patterns share a term.
pub fn find_lines(document: &Document, wanted: &[Wanted]) -> Vec<Option<usize>> {
    let mut slots: FxHashMap<TriplePattern<'_>, usize> = FxHashMap::default();
    let mut masks: Vec<[bool; 3]> = Vec::new();
    for pattern @ [subject, _, object] in wanted {
        if subject.is_none() && object.is_none() {
            continue;
        }
        let next = slots.len();
        slots.entry(borrowed(pattern)).or_insert(next);
        let mask = pattern.each_ref().map(Option::is_some);
        if !masks.contains(&mask) {
            masks.push(mask);
        }
    }
    let mut lines = vec![None; slots.len()];
    let mut search = |forced: Option<Syntax>| -> Result<(), ParseError> {
        let (syntax, input) = document.open()?;
        document.parse(forced.unwrap_or(syntax), input, Places::Exact, &mut |triple, _, end| {
            for mask in &masks {
                let pattern = std::array::from_fn(|part| if mask[part] { Some(triple[part]) } else { None });
                if let Some(&slot) = slots.get(&pattern) {
                    lines[slot].get_or_insert(end.position.line);
                }
            }
            Ok(())
        })?;
        Ok(())
    };
    // The file was read before, so a failure means Turtle that starts like N-Triples, a file since changed, or
    // too little memory. A result without a line is still right.
    if search(None).is_err() {
        let _ = search(Some(Syntax::Trig));
    }
    wanted.iter().map(|pattern| lines[*slots.get(&borrowed(pattern))?]).collect()
}

fn borrowed(wanted: &Wanted) -> TriplePattern<'_> {
    wanted.each_ref().map(|term| term.as_ref().map(Term::as_ref))
}
