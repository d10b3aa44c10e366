//! Any syntax, through Oxigraph's streaming parsers.

use std::io::Read;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use oxrdf::{BlankNodeRef, GraphNameRef, TermRef};
use oxrdfio::{JsonLdProfileSet, LoadedDocument, RdfFormat, RdfParseError, RdfParser};

use super::blank::Relabeller;
use super::format::Syntax;
use super::loader::{file_iri, file_path};
use super::nesting::{NestingLimit, TooDeep};
use super::{Document, Loader, ReadError, read_text};
use crate::Prefixes;

const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };

/// Receives each triple, with the name of its graph.
pub(super) type Sink<'a> = &'a mut dyn FnMut([TermRef<'_>; 3], Option<TermRef<'_>>);

impl Document {
    /// The IRI that relative IRIs in the file resolve against.
    pub fn base_iri(&self) -> String {
        file_iri(&self.loader.identity(&self.path))
    }
}

pub(super) fn parse(
    document: &Document,
    syntax: Syntax,
    input: impl Read,
    sink: Sink<'_>,
) -> Result<Prefixes, ReadError> {
    let format = match syntax {
        Syntax::Lines => RdfFormat::NQuads,
        Syntax::Trig => RdfFormat::TriG,
        Syntax::RdfXml => RdfFormat::RdfXml,
        Syntax::JsonLd => JSON_LD,
    };
    let parser =
        RdfParser::from_format(format).with_base_iri(document.base_iri()).unwrap_or_else(|_| format.into());
    let context_fault = Arc::new(OnceLock::new());
    let shared = AssertUnwindSafe((Arc::clone(&document.loader), Arc::clone(&context_fault)));
    let mut quads = parser
        .for_reader(NestingLimit::new(input, syntax == Syntax::JsonLd))
        .with_document_loader(move |url| {
            let (loader, fault) = &*shared;
            load_context(&**loader, url).map_err(|cause| fault.get_or_init(|| cause).as_str().into())
        });
    let mut blanks = Relabeller::new(document.scope, syntax != Syntax::Lines);
    for quad in quads.by_ref() {
        let quad = quad.map_err(|error| match context_fault.get() {
            Some(cause) => ReadError::malformed(document, cause, None),
            None => convert(document, error),
        })?;
        let graph = match quad.graph_name.as_ref() {
            GraphNameRef::NamedNode(name) => Some(name.into()),
            GraphNameRef::BlankNode(name) => Some(name.into()),
            GraphNameRef::DefaultGraph => None,
        };
        let terms = [Some(quad.subject.as_ref().into()), Some(quad.object.as_ref()), graph];
        let labels = terms.map(|term| {
            if let Some(TermRef::BlankNode(node)) = term { Some(blanks.label(node)) } else { None }
        });
        let renamed =
            |at: usize| labels[at].as_deref().map(|label| TermRef::from(BlankNodeRef::new_unchecked(label)));
        let triple = [
            renamed(0).unwrap_or(quad.subject.as_ref().into()),
            quad.predicate.as_ref().into(),
            renamed(1).unwrap_or(quad.object.as_ref()),
        ];
        sink(triple, renamed(2).or(graph));
    }
    let mut prefixes = Prefixes::default();
    let is_usable = |prefix: &str| {
        prefix.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_')
            && !prefix.starts_with(|c: char| !c.is_alphabetic())
    };
    for (prefix, namespace) in quads
        .prefixes()
        .filter(|(prefix, namespace)| is_usable(prefix) && oxiri::Iri::parse(*namespace).is_ok())
    {
        prefixes.declare(prefix, namespace);
    }
    Ok(prefixes)
}

fn load_context(loader: &dyn Loader, url: &str) -> Result<LoadedDocument, String> {
    let path = loader.context(url).or_else(|| file_path(url)).ok_or_else(|| {
        format!("its JSON-LD context {url} is remote, and lsh never fetches; download it and pass `--context {url}=FILE`")
    })?;
    let content = read_text(loader, &path).map_err(|error| format!("its JSON-LD context: {error}"))?;
    Ok(LoadedDocument { url: url.into(), content: content.into_bytes(), format: JSON_LD })
}

fn convert(document: &Document, error: RdfParseError) -> ReadError {
    match error {
        RdfParseError::Io(cause) if cause.get_ref().is_some_and(|it| it.is::<TooDeep>()) => {
            ReadError::malformed(document, cause.to_string(), None)
        }
        RdfParseError::Io(cause) => ReadError::unreadable(&document.path, &cause),
        RdfParseError::Syntax(cause) => {
            let position =
                cause.location().map(|at| (at.start.line as usize + 1, at.start.column as usize + 1));
            let text = cause.to_string();
            // The parsers put the position, which is shown apart, in front of the cause.
            let message = text
                .strip_prefix("Parser error ")
                .and_then(|rest| rest.split_once(": "))
                .map_or(&*text, |(_, it)| it);
            ReadError::malformed(document, message.chars().take(300).collect::<String>(), position)
        }
    }
}
