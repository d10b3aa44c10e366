//! JSON-LD, through oxjsonld, with an account of what it drops. A file that is [`simple`] takes a quicker way.
//!
//! The standard drops whatever is not valid RDF, and oxjsonld does so in silence. Its lenient mode passes such
//! statements on, so the file is read in that mode and each statement is checked here. Up to the first invalid
//! statement the two modes agree. If there is one, a strict reading supplies the rest of the data, since a
//! dropped key takes everything below it along.

mod direction;
mod guard;
mod places;
mod scan;
mod simple;
mod skipped;

use std::cell::RefCell;
use std::io::Read;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use guard::{Guard, Progress};
use oxiri::Iri;
use oxrdf::{BlankNodeRef, GraphName, Literal, Quad, Term, TermRef};
use oxrdfio::{JsonLdProfileSet, LoadedDocument, RdfFormat, RdfParseError, RdfParser};
use rustc_hash::FxHashSet;
use skipped::{Culprit, SkippedStatements};

use super::blank::Relabeller;
use super::dropped::{Dropped, Loss};
use super::error::ParseError;
use super::lenient::InvalidTerm;
use super::position::{Cursor, Position};
use super::turtle::is_plain_web_iri;
use super::{Document, Sink, Summary, declare_if_usable, decode, file_path, read_text};
use crate::vocab::needs_language;
use crate::{Direction, Language, Prefixes, TermView};

const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
const RDF_JSON: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON";
const MAX_REMEMBERED_IRIS: usize = 1000;

pub(super) fn parse(document: &Document, input: impl Read, sink: Sink<'_>) -> Result<Summary, ParseError> {
    match simple::parse(document.scope, input, sink) {
        Some(outcome) => outcome,
        None => parse_generally(document, sink),
    }
}

fn parse_generally(document: &Document, sink: Sink<'_>) -> Result<Summary, ParseError> {
    let parser =
        RdfParser::from_format(JSON_LD).with_base_iri(document.base_iri()).unwrap_or_else(|_| JSON_LD.into());
    let reopen = || decode::open(&*document.loader, &document.path);

    let mut checker = Checker::default();
    let mut blanks = Relabeller::new(document.scope, true);
    let mut delivered = 0_usize;
    let is_lenient = document.loader.options().is_lenient();
    let mut skipped = SkippedStatements::default();
    let mut summary = run(document, parser.clone().lenient(), reopen()?, &mut |mut quad, end| {
        checker.check(&mut quad);
        if let Some(culprit) = checker.culprit.take()
            && is_lenient
        {
            skipped.add(culprit, end.position)?;
        }
        if !checker.dropped.is_empty() {
            return Ok(());
        }
        delivered += 1;
        blanks.pass_on(&quad, end, sink)
    })?;

    if !checker.dropped.is_empty() {
        let mut blanks = Relabeller::new(document.scope, true);
        run(document, parser, reopen()?, &mut |quad, end| {
            if lacks_language(quad.object.as_ref()) {
                return Ok(());
            }
            if delivered == 0 {
                return blanks.pass_on(&quad, end, sink);
            }
            // Its blank nodes must get the numbers that they got in the first reading.
            delivered -= 1;
            blanks.pass_on(&quad, end, &mut |_, _, _| Ok(()))
        })?;
        places::find(reopen()?, &mut checker.dropped)?;
    }
    summary.dropped.merge(checker.dropped);
    if is_lenient {
        skipped.report(&mut summary.dropped);
    }
    Ok(summary)
}

/// Whether `term` has the datatype of strings with a language, and no language. The parser lets that pass.
fn lacks_language(term: TermRef<'_>) -> bool {
    matches!(term, TermRef::Literal(literal) if literal.language().is_none() && needs_language(literal.datatype()))
}

/// One reading of the file.
fn run(
    document: &Document,
    parser: RdfParser,
    input: impl Read,
    receive: &mut dyn FnMut(Quad, Cursor) -> Result<(), ParseError>,
) -> Result<Summary, ParseError> {
    let context_error = Arc::new(OnceLock::new());
    let shared = AssertUnwindSafe((document.clone(), Arc::clone(&context_error)));
    let progress = RefCell::new(Progress::default());
    let mut quads = parser.for_reader(Guard::new(input, &progress)).with_document_loader(move |url| {
        let (document, first_error) = &*shared;
        load_context(document, url).map_err(|cause| first_error.get_or_init(|| cause).to_string().into())
    });
    let mut read_all = || -> Result<Prefixes, ParseError> {
        for quad in quads.by_ref() {
            let quad = quad.map_err(|error| match context_error.get() {
                Some(cause) => ParseError::clone(cause),
                None => convert(error),
            })?;
            let mut progress = progress.borrow_mut();
            if let Term::Literal(literal) = &quad.object
                && literal.datatype().as_str() == RDF_JSON
            {
                progress.excuse_keys_of(literal.value());
            }
            if let Term::Literal(literal) = &quad.object
                && Direction::of(literal.as_ref()).is_some()
            {
                progress.directions.note_kept();
            }
            receive(quad, progress.cursor())?;
        }
        let mut prefixes = Prefixes::default();
        for (prefix, namespace) in quads.prefixes() {
            declare_if_usable(&mut prefixes, prefix, namespace)?;
        }
        Ok(prefixes)
    };
    let prefixes = read_all();
    let progress = progress.borrow();
    let end = progress.cursor().position;
    let prefixes = prefixes.map_err(|error| error.or_at(end))?;
    Ok(Summary { prefixes, dropped: progress.ignored_keys(), end })
}

/// Finds the terms that the strict mode would refuse.
#[derive(Default)]
struct Checker {
    dropped: Dropped,
    /// The first bad IRI or language tag of the last statement.
    culprit: Option<Culprit>,
    /// The last subject that was valid. Statements come grouped by subject.
    last_subject: String,
    /// The first properties and datatypes that were found valid.
    vocabulary: FxHashSet<String>,
}

impl Checker {
    /// Also puts a language tag in lower case, as the strict mode does.
    fn check(&mut self, quad: &mut Quad) {
        match quad.subject.as_ref().into() {
            TermRef::NamedNode(iri) if !self.last_subject.is_empty() && iri.as_str() == self.last_subject => {
            }
            TermRef::NamedNode(iri) => {
                self.check_iri(iri.as_str());
                if self.culprit.is_none() {
                    iri.as_str().clone_into(&mut self.last_subject);
                }
            }
            other => self.check_term(other),
        }
        let predicate = quad.predicate.as_str();
        if !predicate.contains(':') {
            self.dropped.add(Loss::UnmappedKey, predicate, None);
            return;
        }
        self.check_vocabulary(predicate);
        self.check_term(quad.object.as_ref());
        match &quad.graph_name {
            GraphName::NamedNode(name) => self.check_term(name.into()),
            GraphName::BlankNode(name) => self.check_term(name.into()),
            GraphName::DefaultGraph => {}
        }
        if let Term::Literal(literal) = &mut quad.object
            && let Some(language) = Language::of(literal.as_ref())
        {
            let tag = &language.tag.to_ascii_lowercase();
            match Literal::new_language_tagged_literal("", tag) {
                Ok(_) => *literal = Language { tag, ..language }.literal(literal.value()).into_owned(),
                Err(_) => self.blame(
                    Loss::MalformedLanguage,
                    language.tag,
                    InvalidTerm::language_cause(language.tag),
                ),
            }
        }
    }

    fn check_term(&mut self, term: TermRef<'_>) {
        match TermView::of(term) {
            TermView::NamedNode(iri) => self.check_iri(iri.as_str()),
            TermView::Literal(literal) if literal.language().is_some() => {}
            TermView::Literal(literal) if lacks_language(term) => {
                let cause = "a literal of this datatype needs `@language` in place of `@type`";
                self.blame(Loss::MalformedLanguage, literal.datatype().as_str(), cause.into());
            }
            TermView::Literal(literal) => self.check_vocabulary(literal.datatype().as_str()),
            TermView::Triple(_) => unreachable!("JSON-LD has no triple terms"),
            TermView::BlankNode(node) => {
                if BlankNodeRef::new(node.as_str()).is_err() {
                    self.dropped.add(Loss::MalformedLabel, &node.to_string(), None);
                }
            }
        }
    }

    fn check_vocabulary(&mut self, iri: &str) {
        if self.vocabulary.contains(iri) {
            return;
        }
        self.check_iri(iri);
        if self.dropped.is_empty() && self.vocabulary.len() < MAX_REMEMBERED_IRIS {
            self.vocabulary.insert(iri.into());
        }
    }

    fn check_iri(&mut self, iri: &str) {
        if !is_plain_web_iri(iri.as_bytes())
            && let Err(fault) = Iri::parse(iri)
        {
            self.blame(Loss::MalformedIri, iri, InvalidTerm::iri_cause(iri, &fault));
        }
    }

    fn blame(&mut self, loss: Loss, text: &str, cause: String) {
        self.dropped.add(loss, text, None);
        self.culprit.get_or_insert(Culprit { text: text.into(), cause });
    }
}

/// The file that a relative reference to a context meant, before a base that the user gave turned it into `url`.
fn beside(document: &Document, url: &str) -> Option<PathBuf> {
    let base = document.base_iri();
    let relative = url.strip_prefix(&base[..=base.rfind('/')?])?;
    let path = document.path.parent()?.join(relative);
    if document.loader.open(&path).is_ok() { Some(path) } else { None }
}

fn load_context(document: &Document, url: &str) -> Result<LoadedDocument, ParseError> {
    let loader = &*document.loader;
    let path = loader.context(url).or_else(|| file_path(url)).or_else(|| beside(document, url));
    let path = path.ok_or_else(|| ParseError::remote_context(url))?;
    let content = read_text(loader, &path)
        .map_err(|error| ParseError::malformed(format!("its JSON-LD context: {error}")))?;
    guard::check(content.as_bytes())
        .map_err(|error| ParseError::malformed(format!("its JSON-LD context {}: {error}", path.display())))?;
    Ok(LoadedDocument { url: url.into(), content: content.into_bytes(), format: JSON_LD })
}

fn convert(error: RdfParseError) -> ParseError {
    let cause = match error {
        RdfParseError::Io(cause) => return cause.into(),
        RdfParseError::Syntax(cause) => cause,
    };
    let text = cause.to_string();
    let Some(location) = cause.location() else {
        return ParseError::malformed(text);
    };
    // The parser puts the position, which is shown apart, in front of the cause.
    let message = text.split_once(": ").map_or(&*text, |(_, message)| message);
    let start = location.start;
    ParseError::malformed(message)
        .or_at(Position { line: start.line as usize + 1, column: start.column as usize + 1 })
}
