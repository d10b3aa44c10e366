//! The terms of a graph that is read bit by bit, and may have millions of them.
//!
//! A term is lent for as long as the graph lives, so it can never move. Terms that arrive in bulk are therefore
//! packed into pages that are closed before anybody sees them. The others take a slot each in an open page.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{OnceLock, PoisonError, RwLock};

use hashbrown::HashTable;
use lsh_memory::OutOfMemory;
use oxrdf::{Term, TermRef};
use rustc_hash::FxBuildHasher;

use crate::dictionary::Dictionary;
use crate::{TermId, heap_size};

const TERMS_PER_PAGE: usize = 256;

/// A two-way map between terms and ids that any thread can add to.
#[derive(Debug, Default)]
pub struct PagedTerms {
    pages: boxcar::Vec<Page>,
    directory: RwLock<Directory>,
}

#[derive(Debug)]
enum Page {
    Packed(Dictionary),
    Open(Box<[OnceLock<Term>]>),
}

#[derive(Debug, Default)]
struct Directory {
    ids: HashTable<TermId>,
    /// The ids of the empty slots in the latest open page.
    free: Range<u32>,
}

impl PagedTerms {
    pub fn get(&self, id: TermId) -> TermRef<'_> {
        let slot = id.index() % TERMS_PER_PAGE;
        match &self.pages[id.index() / TERMS_PER_PAGE] {
            Page::Packed(dictionary) => dictionary.term(TermId(slot as u32)),
            Page::Open(slots) => slots[slot].get().expect("a slot is filled before its id is known").as_ref(),
        }
    }

    /// The id of `term`, which need not occur in the graph.
    pub fn intern(&self, term: TermRef<'_>) -> TermId {
        self.intern_alone(term, &mut self.directory.write().unwrap_or_else(PoisonError::into_inner))
    }

    /// The id of each of `terms`, within the memory budget.
    pub fn intern_all(&self, terms: &[TermRef<'_>]) -> Result<Vec<TermId>, OutOfMemory> {
        // Most terms of a scan have been met before, and several scans can look those up at once.
        let directory = self.directory.read().unwrap_or_else(PoisonError::into_inner);
        let known: Vec<Option<TermId>> = terms.iter().map(|&term| self.find(term, &directory)).collect();
        drop(directory);

        let unknown = terms.iter().zip(&known).filter(|(_, id)| id.is_none());
        let unknown: Vec<TermRef<'_>> = unknown.map(|(&term, _)| term).collect();
        let mut added = self.add_all(&unknown)?.into_iter();
        Ok(known
            .into_iter()
            .map(|id| id.or_else(|| added.next()).expect("each unknown term is added"))
            .collect())
    }

    /// Like [`PagedTerms::intern_all`], while no other thread has the directory.
    fn add_all(&self, terms: &[TermRef<'_>]) -> Result<Vec<TermId>, OutOfMemory> {
        if terms.is_empty() {
            return Ok(Vec::new());
        }
        let directory = &mut *self.directory.write().unwrap_or_else(PoisonError::into_inner);
        if directory.ids.capacity() - directory.ids.len() < terms.len() {
            lsh_memory::charge(2 * directory.ids.allocation_size())?;
        }
        lsh_memory::charge(terms.iter().map(|&term| size_of::<Term>() + heap_size(term)).sum())?;
        if terms.len() < TERMS_PER_PAGE {
            return Ok(terms.iter().map(|&term| self.intern_alone(term, directory)).collect());
        }

        let mut ids = Vec::with_capacity(terms.len());
        let mut page = Dictionary::default();
        // The places in `ids` that have only a slot of `page` so far.
        let mut waiting = Vec::new();
        for &term in terms {
            if let Some(id) = self.find(term, directory) {
                ids.push(id);
                continue;
            }
            waiting.push(ids.len());
            ids.push(page.intern(term));
            if page.len() == TERMS_PER_PAGE {
                let page_ids = self.add_page(Page::Packed(std::mem::take(&mut page).without_search()));
                for place in waiting.drain(..) {
                    ids[place].0 += page_ids.start;
                }
                for id in page_ids {
                    self.register(TermId(id), directory);
                }
            }
        }
        for place in waiting {
            ids[place] = self.intern_alone(terms[place], directory);
        }
        Ok(ids)
    }

    fn find(&self, term: TermRef<'_>, directory: &Directory) -> Option<TermId> {
        directory.ids.find(FxBuildHasher.hash_one(term), |&id| self.get(id) == term).copied()
    }

    fn intern_alone(&self, term: TermRef<'_>, directory: &mut Directory) -> TermId {
        if let Some(id) = self.find(term, directory) {
            return id;
        }
        if directory.free.is_empty() {
            directory.free = self.add_page(Page::Open(vec![OnceLock::new(); TERMS_PER_PAGE].into()));
        }
        let id = TermId(directory.free.start);
        directory.free.start += 1;
        let Page::Open(slots) = &self.pages[id.index() / TERMS_PER_PAGE] else {
            unreachable!("only an open page has free slots")
        };
        slots[id.index() % TERMS_PER_PAGE].get_or_init(|| term.into_owned());
        self.register(id, directory);
        id
    }

    /// Returns the ids of the page.
    fn add_page(&self, page: Page) -> Range<u32> {
        let end = (self.pages.push(page) + 1) * TERMS_PER_PAGE;
        let end = u32::try_from(end).expect("memory runs out before the ids do");
        end - TERMS_PER_PAGE as u32..end
    }

    fn register(&self, id: TermId, directory: &mut Directory) {
        let hash = |id: &TermId| FxBuildHasher.hash_one(self.get(*id));
        directory.ids.insert_unique(hash(&id), id, hash);
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::{BlankNode, Literal, NamedNode};

    use super::*;

    fn term(number: usize) -> Term {
        let text = format!("t{}", number / 5);
        match number % 5 {
            0 => NamedNode::new_unchecked(text).into(),
            1 => BlankNode::new_unchecked(text).into(),
            2 => Literal::new_simple_literal(text).into(),
            3 => Literal::new_language_tagged_literal_unchecked(text, "en").into(),
            _ => Literal::new_typed_literal(text, NamedNode::new_unchecked("urn:type")).into(),
        }
    }

    #[test]
    fn a_term_has_one_id_however_it_arrives() {
        let paged = PagedTerms::default();
        let early = paged.intern(term(700).as_ref());
        for length in [3, 1500, 4000] {
            let terms: Vec<Term> = (0..length).map(|at| term(at * 7 % (length / 2 + 1))).collect();
            let borrowed: Vec<TermRef<'_>> = terms.iter().map(Term::as_ref).collect();
            for (id, term) in paged.intern_all(&borrowed).expect("room").into_iter().zip(borrowed) {
                assert_eq!(paged.get(id), term);
                assert_eq!(paged.intern(term), id);
            }
        }
        assert_eq!(paged.intern(term(700).as_ref()), early);
        assert!(paged.pages.iter().any(|(_, page)| matches!(page, Page::Packed(_))));
    }
}
