//! Schemas as text: SPARQL's prefixes and triples, with `?iri` and `?any` for the two kinds of variable.

use std::collections::BTreeSet;
use std::ops::Range;

use indexmap::IndexSet;
use lsh_diagnostic::{Code, Diagnostic, FileId, Span};
use lsh_rdf::Prefixes;
use lsh_rdf::sparql::scan::{Token, tokens};
use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{parse_query, positions};
use lsh_rdf::vocab::rdf;
use lsh_shacl::{Const, Logic};
use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;

use crate::schema::{ANY_TRIPLE, Argument, Atom, Existential, Place, Schema, meet};

type Fault = (Range<usize>, String);

/// Reads a schema, one statement a line. Its prefixes join `prefixes`.
pub fn read_schema(
    text: &str,
    file: FileId,
    prefixes: &mut Prefixes,
    logic: &mut Logic,
) -> Result<Schema, Vec<Diagnostic>> {
    let (mut schema, mut errors) = (Schema::default(), Vec::new());
    let all: Vec<Token<'_>> = tokens(text).collect();
    for line in all.chunk_by(|a, b| !text[a.range.end..b.range.start].contains(['\n', '\r'])) {
        let mut reader = Reader { text, file, prefixes, logic };
        if let Err((range, cause)) = reader.statement(line, &mut schema) {
            errors.push(
                Diagnostic::new(Code::MalformedSchema, "this is not a valid schema")
                    .at(Span::new(file, range), cause),
            );
        }
    }
    errors.truncate(20);
    if errors.is_empty() { Ok(schema) } else { Err(errors) }
}

struct Reader<'a> {
    text: &'a str,
    file: FileId,
    prefixes: &'a mut Prefixes,
    logic: &'a mut Logic,
}

impl Reader<'_> {
    fn statement(&mut self, line: &[Token<'_>], schema: &mut Schema) -> Result<(), Fault> {
        let whole = line[0].range.start..line[line.len() - 1].range.end;
        if let [Token { text: "@", .. }, keyword, rest @ ..] | [keyword, rest @ ..] = line
            && keyword.is_keyword("PREFIX")
        {
            let ([name, iri] | [name, iri, Token { text: ".", .. }]) = rest else {
                return Err((whole, "write a prefix as `PREFIX name: <IRI>`".into()));
            };
            parse_query(&format!("PREFIX {} {} ASK {{}}", name.text, iri.text), self.prefixes, None)
                .map_err(|it| (whole, it.message))?;
            self.prefixes.declare(name.text.trim_end_matches(':'), iri.text.trim_matches(['<', '>']));
            return Ok(());
        }
        let Some(arrow) = line.windows(2).find(|it| it[0].text.ends_with('-') && it[1].text == ">") else {
            let places = self.triple(whole.clone())?.map(|term| match &term {
                TermPattern::Variable(it) if it.as_str() == "iri" => Some(Place::Iri),
                TermPattern::Variable(it) if it.as_str() == "any" => Some(Place::Any),
                _ => self.constant(&term).map(Place::Term),
            });
            let [Some(subject), Some(predicate), Some(object)] = places else {
                return Err((
                    whole,
                    "a pattern has constants, `?iri` for any term but a literal, and `?any`".into(),
                ));
            };
            let pattern = meet([subject, predicate, object], ANY_TRIPLE, self.logic);
            schema.allow(pattern.ok_or((whole, "a literal cannot be a subject".into()))?, self.logic);
            return Ok(());
        };
        let sides =
            [self.triple(whole.start..arrow[0].range.end - 1)?, self.triple(arrow[1].range.end..whole.end)?];
        let mut variables = IndexSet::new();
        let [body, head] = sides.map(|side| {
            side.map(|term| {
                self.constant(&term)
                    .map_or_else(|| Argument::Variable(variables.insert_full(term).0), Argument::Term)
            })
        });
        schema.existentials.push(Existential { body, head, span: Span::new(self.file, whole), origin: None });
        Ok(())
    }

    fn constant(&mut self, term: &TermPattern) -> Option<Const> {
        match term {
            TermPattern::NamedNode(iri) => Some(self.logic.constant(iri)),
            TermPattern::Literal(literal) => Some(self.logic.constant(literal)),
            _ => None,
        }
    }

    fn triple(&self, range: Range<usize>) -> Result<[TermPattern; 3], Fault> {
        let expected = "a line holds one triple, or two with `->` between them";
        let query = parse_query(&format!("ASK {{ {} }}", &self.text[range.clone()]), self.prefixes, None)
            .map_err(|error| {
                (range.clone(), if error.unknown_prefix.is_some() { error.message } else { expected.into() })
            })?;
        let pattern = match pattern_of(&query) {
            GraphPattern::Project { inner, .. } => inner,
            pattern => pattern,
        };
        match pattern {
            GraphPattern::Bgp { patterns } if patterns.len() == 1 => Ok(positions(&patterns[0])),
            _ => Err((range, expected.into())),
        }
    }
}

fn show_term(term: Const, position: usize, logic: &Logic, prefixes: &Prefixes) -> String {
    if position == 1 && logic.term(term) == rdf::TYPE.into() {
        "a".into()
    } else {
        prefixes.show(logic.term(term))
    }
}

impl Existential {
    pub fn show(&self, logic: &Logic, prefixes: &Prefixes) -> String {
        let mut variables = IndexSet::new();
        let mut show = |atom: Atom| {
            let parts = [0, 1, 2].map(|at| match atom[at] {
                Argument::Term(term) => show_term(term, at, logic, prefixes),
                Argument::Variable(it) => {
                    format!("?{}", ["x", "y", "z", "u", "v", "w"][variables.insert_full(it).0])
                }
            });
            parts.join(" ")
        };
        format!("{} -> {}", show(self.body), show(self.head))
    }
}

impl Schema {
    /// Each pattern as text, those of one predicate together.
    pub fn show_patterns(&self, logic: &Logic, prefixes: &Prefixes) -> Vec<String> {
        let show = |pattern: &[Place; 3]| {
            [0, 1, 2].map(|at| match pattern[at] {
                Place::Term(term) => show_term(term, at, logic, prefixes),
                Place::Iri => "?iri".into(),
                Place::Any => "?any".into(),
            })
        };
        let mut lines: Vec<[String; 3]> = self.patterns.iter().map(show).collect();
        lines.sort_by(|a, b| (&a[1], a).cmp(&(&b[1], b)));
        lines.iter().map(|it| it.join(" ")).collect()
    }
}

/// The text that [`read_schema`] reads.
pub fn write_schema(schema: &Schema, logic: &Logic, prefixes: &Prefixes) -> String {
    let in_patterns = schema
        .patterns
        .iter()
        .flatten()
        .filter_map(|it| if let Place::Term(term) = it { Some(*term) } else { None });
    let atoms = schema.existentials.iter().flat_map(|it| it.body.into_iter().chain(it.head));
    let terms = in_patterns
        .chain(atoms.filter_map(|it| if let Argument::Term(term) = it { Some(term) } else { None }));
    let terms = terms.map(|it| logic.term(it)).filter(|&it| it != rdf::TYPE.into());
    let used: BTreeSet<&str> = terms.filter_map(|term| prefixes.used_by(term)).collect();
    let declarations =
        used.iter().map(|it| format!("PREFIX {it}: <{}>", prefixes.namespace(it).unwrap_or_default()));
    let existentials = schema.existentials.iter().map(|it| it.show(logic, prefixes));
    declarations
        .chain(schema.show_patterns(logic, prefixes))
        .chain(existentials)
        .map(|line| line + "\n")
        .collect()
}
