//! From rows to quads (R2RML, section 11).

use std::fmt::Write;
use std::ops::ControlFlow;

use lsh_diagnostic::{Code, Diagnostic, Remedy, Span};
use lsh_rdf::xsd::is_well_formed;
use oxrdf::{BlankNodeRef, LiteralRef, NamedNodeRef, TermRef};

use crate::Result;
use crate::database::{Database, Row};
use crate::mapping::{Kind, Value};
use crate::plan::{Maker, Plan, Scan};

const DEFAULT_GRAPH: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/ns/r2rml#defaultGraph");

pub struct Quad<'a> {
    pub triple: [TermRef<'a>; 3],
    pub graph: Option<TermRef<'a>>,
    /// The row that it came from, and the term map of its object.
    pub(crate) origin: (&'a Scan, &'a Row, Span),
}

pub type Sink<'a> = &'a mut dyn FnMut(&Quad<'_>) -> ControlFlow<()>;

/// Gives `sink` each quad, until it has had enough. A quad comes as often as rows give it.
pub fn export(plan: &Plan, database: &mut dyn Database, sink: Sink<'_>) -> Result<()> {
    let mut outcome = Ok(ControlFlow::Continue(()));
    for scan in &plan.scans {
        let mut emitter = Emitter::new(scan, plan.base.as_deref());
        let mut visit = |row: &Row| {
            outcome = emitter.emit(row, sink);
            outcome.as_ref().map_or(ControlFlow::Break(()), |flow| *flow)
        };
        let failure = |cause| {
            Diagnostic::new(Code::Database, "the database cannot be read").at(scan.sides[0].table.span, cause)
        };
        database.rows(&scan.sql(), &mut visit).map_err(failure)?;
        if !matches!(outcome, Ok(ControlFlow::Continue(()))) {
            break;
        }
    }
    outcome.map(drop)
}

/// Why a term map gives no term for a row.
struct InvalidTerm {
    span: Span,
    cause: String,
    /// Whether it is an IRI that a base might have made valid.
    lacks_base: bool,
}

/// A term map, with room for the text of its term.
struct Factory<'a> {
    maker: &'a Maker,
    base: Option<&'a str>,
    text: String,
    /// Whether it is a template that gives a valid IRI whatever the values.
    is_always_valid: bool,
}

/// Makes the quads of the rows of one scan.
pub struct Emitter<'a> {
    scan: &'a Scan,
    subject: Factory<'a>,
    /// For each output: its predicate, its object and its graphs.
    outputs: Vec<(Factory<'a>, Factory<'a>, Vec<Factory<'a>>)>,
}

/// RFC 3987's `iunreserved`.
pub fn is_iri_safe(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || matches!(c, '-' | '.' | '_' | '~' | '\u{A0}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFEF}')
        || matches!(c, '\u{10000}'..='\u{DFFFF}' | '\u{E1000}'..='\u{EFFFF}') && c as u32 & 0xFFFE != 0xFFFE
}

/// Appends `text`, with each byte of a character that is not `kept` written as `mark` and two digits.
fn escape(text: &str, kept: fn(char) -> bool, mark: char, out: &mut String) {
    for character in text.chars() {
        if kept(character) {
            out.push(character);
        } else {
            character.encode_utf8(&mut [0; 4]).bytes().for_each(|byte| _ = write!(out, "{mark}{byte:02X}"));
        }
    }
}

impl<'a> Factory<'a> {
    fn new(maker: &'a Maker, base: Option<&'a str>) -> Self {
        // Past the host, escaped text may stand anywhere.
        let is_past_host = |start: &str| {
            start.split_once(':').is_some_and(|(_, rest)| {
                rest.strip_prefix("//").map_or(!"//".starts_with(rest), |it| it.contains(['/', '?', '#']))
            })
        };
        let is_always_valid = matches!(&maker.value, Value::Template(texts, _) if is_past_host(&texts[0]) && NamedNodeRef::new(&texts.join("z")).is_ok());
        Self { maker, base, text: String::new(), is_always_valid }
    }

    /// `None` if a column is NULL.
    fn make<'r>(&'r mut self, row: &'r Row) -> std::result::Result<Option<TermRef<'r>>, InvalidTerm> {
        let Self { maker, base, text, is_always_valid } = self;
        let push = |value: &str, is_template: bool, text: &mut String| match maker.kind {
            Kind::Iri if is_template => escape(value, is_iri_safe, '%', text),
            Kind::Blank => escape(value, |c| c.is_ascii_alphanumeric(), '_', text),
            _ => text.push_str(value),
        };
        text.clear();
        text.extend((maker.kind == Kind::Blank).then_some('b'));
        match &maker.value {
            Value::Constant(term) => return Ok(Some(term.as_ref())),
            Value::Column(column) => match row.get(*column) {
                None => return Ok(None),
                Some((value, natural)) if maker.kind == Kind::Literal => {
                    return Ok(Some(LiteralRef::new_typed_literal(value, natural.datatype()).into()));
                }
                Some((value, _)) => push(value, false, text),
            },
            Value::Template(texts, columns) => {
                push(&texts[0], false, text);
                for (&column, after) in columns.iter().zip(&texts[1..]) {
                    let Some((value, _)) = row.get(column) else { return Ok(None) };
                    push(value, true, text);
                    push(after, false, text);
                }
            }
        }
        if maker.kind == Kind::Iri && !*is_always_valid && NamedNodeRef::new(text).is_err() {
            text.insert_str(0, base.unwrap_or_default());
            if let Err(cause) = NamedNodeRef::new(text) {
                let cause = format!("<{text}> is not an IRI: {cause}");
                return Err(InvalidTerm { span: maker.span, cause, lacks_base: base.is_none() });
            }
        }
        Ok(Some(match &maker.kind {
            Kind::Iri => NamedNodeRef::new_unchecked(text).into(),
            Kind::Blank => BlankNodeRef::new_unchecked(text).into(),
            Kind::Literal => LiteralRef::new_simple_literal(text).into(),
            Kind::Tagged(language) => {
                LiteralRef::new_language_tagged_literal_unchecked(text, language).into()
            }
            Kind::Typed(datatype) => match LiteralRef::new_typed_literal(text, datatype) {
                literal if is_well_formed(literal) => literal.into(),
                _ => {
                    let cause = format!("{text:?} is not a valid {datatype}");
                    return Err(InvalidTerm { span: maker.span, cause, lacks_base: false });
                }
            },
        }))
    }
}

impl<'a> Emitter<'a> {
    pub fn new(scan: &'a Scan, base: Option<&'a str>) -> Self {
        let factory = |maker| Factory::new(maker, base);
        let outputs = scan
            .outputs
            .iter()
            .map(|it| (factory(&it.predicate), factory(&it.object), it.graphs.iter().map(factory).collect()));
        Self { scan, subject: factory(&scan.subject), outputs: outputs.collect() }
    }

    pub fn emit(&mut self, row: &Row, sink: Sink<'_>) -> Result<ControlFlow<()>> {
        let scan = self.scan;
        let invalid = |InvalidTerm { span, cause, lacks_base }| {
            let message = format!("{} gives no valid term", scan.describe(row));
            let error = Diagnostic::new(Code::InvalidTerm, message).at(span, cause);
            if lacks_base { error.remedy(Remedy::GiveBase, "a relative one needs a base IRI") } else { error }
        };
        let Some(subject) = self.subject.make(row).map_err(invalid)? else {
            return Ok(ControlFlow::Continue(()));
        };
        for (predicate, object, graphs) in &mut self.outputs {
            let origin = (scan, row, object.maker.span);
            let (Some(predicate), Some(object)) =
                (predicate.make(row).map_err(invalid)?, object.make(row).map_err(invalid)?)
            else {
                continue;
            };
            let mut names = Vec::new();
            for graph in graphs {
                names.extend(graph.make(row).map_err(invalid)?.filter(|it| !names.contains(it)));
            }
            for &name in
                if names.is_empty() { const { &[TermRef::NamedNode(DEFAULT_GRAPH)] } } else { &names[..] }
            {
                let graph = Some(name).filter(|it| *it != DEFAULT_GRAPH.into());
                let labels = [subject, object].map(|it| label_in(it, graph));
                let scoped = |term, at: usize| {
                    labels[at].as_deref().map_or(term, |it| BlankNodeRef::new_unchecked(it).into())
                };
                if sink(&Quad { triple: [scoped(subject, 0), predicate, scoped(object, 1)], graph, origin })
                    .is_break()
                {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// R2RML keeps each blank node to one graph, so in a named graph it gets another label.
fn label_in(term: TermRef<'_>, graph: Option<TermRef<'_>>) -> Option<String> {
    let (TermRef::BlankNode(node), Some(TermRef::NamedNode(graph))) = (term, graph) else { return None };
    let mut label = format!("{}-", node.as_str());
    escape(graph.as_str(), |c| c.is_ascii_alphanumeric(), '_', &mut label);
    Some(label)
}
