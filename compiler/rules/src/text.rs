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

use crate::schema::{
    ANY_TRIPLE, AllowedTerms, Atom, AtomTerm, Existential, SchemaPattern, TriplestoreSchema,
};
use crate::triple::TripleOf;

const MAX_ERRORS: usize = 20;
const VARIABLE_NAMES: [&str; Existential::VARIABLES] = ["?x", "?y", "?z", "?u", "?v", "?w"];

struct MalformedLine {
    range: Range<usize>,
    cause: String,
}

fn malformed(range: Range<usize>, cause: impl Into<String>) -> MalformedLine {
    MalformedLine { range, cause: cause.into() }
}

/// Reads a schema, one statement a line. Its prefixes join `prefixes`.
pub fn read_schema(
    text: &str,
    file: FileId,
    prefixes: &mut Prefixes,
    logic: &mut Logic,
) -> Result<TriplestoreSchema, Vec<Diagnostic>> {
    let mut schema = TriplestoreSchema::default();
    let mut errors = Vec::new();
    let all: Vec<Token<'_>> = tokens(text).collect();
    for line in all.chunk_by(|a, b| !text[a.range.end..b.range.start].contains(['\n', '\r'])) {
        let mut reader = Reader { text, file, prefixes, logic };
        if let Err(MalformedLine { range, cause }) = reader.statement(line, &mut schema) {
            errors.push(
                Diagnostic::new(Code::MalformedSchema, "this is not a valid schema")
                    .at(Span::new(file, range), cause),
            );
        }
    }
    errors.truncate(MAX_ERRORS);
    if errors.is_empty() { Ok(schema) } else { Err(errors) }
}

struct Reader<'a> {
    text: &'a str,
    file: FileId,
    prefixes: &'a mut Prefixes,
    logic: &'a mut Logic,
}

impl Reader<'_> {
    fn statement(&mut self, line: &[Token<'_>], schema: &mut TriplestoreSchema) -> Result<(), MalformedLine> {
        let whole = line[0].range.start..line[line.len() - 1].range.end;
        if let [Token { text: "@", .. }, keyword, rest @ ..] | [keyword, rest @ ..] = line
            && keyword.is_keyword("PREFIX")
        {
            return self.prefix(rest, whole);
        }
        // The scanner knows no `->`, so its `-` may be the end of the token before.
        match line.windows(2).find(|pair| pair[0].text.ends_with('-') && pair[1].text == ">") {
            Some(pair) => {
                let arrow = pair[0].range.end - 1..pair[1].range.end;
                schema.existentials.push(self.existential(whole, arrow)?);
            }
            None => {
                let pattern = self.pattern(whole)?;
                schema.allow(pattern, self.logic);
            }
        }
        Ok(())
    }

    fn prefix(&mut self, operands: &[Token<'_>], whole: Range<usize>) -> Result<(), MalformedLine> {
        let ([name, iri] | [name, iri, Token { text: ".", .. }]) = operands else {
            return Err(malformed(whole, "write a prefix as `PREFIX name: <IRI>`"));
        };
        if let Err(error) =
            parse_query(&format!("PREFIX {} {} ASK {{}}", name.text, iri.text), self.prefixes, None)
        {
            return Err(malformed(whole, error.message));
        }
        self.prefixes.declare(name.text.trim_end_matches(':'), iri.text.trim_matches(['<', '>']));
        Ok(())
    }

    fn pattern(&mut self, whole: Range<usize>) -> Result<SchemaPattern, MalformedLine> {
        let sets = self.triple(whole.clone())?.map(|term| match &term {
            TermPattern::Variable(variable) if variable.as_str() == "iri" => Some(AllowedTerms::NonLiteral),
            TermPattern::Variable(variable) if variable.as_str() == "any" => Some(AllowedTerms::Any),
            _ => self.constant(&term).map(AllowedTerms::Only),
        });
        let Some(pattern) = sets.transpose() else {
            return Err(malformed(
                whole,
                "a pattern has constants, `?iri` for any term but a literal, and `?any`",
            ));
        };
        pattern.meet(ANY_TRIPLE, self.logic).ok_or_else(|| malformed(whole, "a literal cannot be a subject"))
    }

    fn existential(
        &mut self,
        whole: Range<usize>,
        arrow: Range<usize>,
    ) -> Result<Existential, MalformedLine> {
        let body = self.triple(whole.start..arrow.start)?;
        let head = self.triple(arrow.end..whole.end)?;
        let mut variables = IndexSet::new();
        let body = self.atom(body, &mut variables);
        let head = self.atom(head, &mut variables);
        Ok(Existential { body, head, span: Span::new(self.file, whole), origin: None })
    }

    fn atom(&mut self, triple: TripleOf<TermPattern>, variables: &mut IndexSet<TermPattern>) -> Atom {
        triple.map(|term| match self.constant(&term) {
            Some(constant) => AtomTerm::Constant(constant),
            None => AtomTerm::Variable(variables.insert_full(term).0),
        })
    }

    fn constant(&mut self, term: &TermPattern) -> Option<Const> {
        match term {
            TermPattern::NamedNode(iri) => Some(self.logic.constant(iri)),
            TermPattern::Literal(literal) => Some(self.logic.constant(literal)),
            _ => None,
        }
    }

    fn triple(&self, range: Range<usize>) -> Result<TripleOf<TermPattern>, MalformedLine> {
        let expected = "a line holds one triple, or two with `->` between them";
        let query =
            match parse_query(&format!("ASK {{ {} }}", &self.text[range.clone()]), self.prefixes, None) {
                Ok(query) => query,
                Err(error) if error.unknown_prefix.is_some() => return Err(malformed(range, error.message)),
                Err(_) => return Err(malformed(range, expected)),
            };
        let pattern = match pattern_of(&query) {
            GraphPattern::Project { inner, .. } => inner,
            pattern => pattern,
        };
        match pattern {
            GraphPattern::Bgp { patterns }
                if patterns
                    .iter()
                    .flat_map(positions)
                    .any(|term| lsh_rdf::sparql::as_triple_pattern(&term).is_some()) =>
            {
                Err(malformed(range, "a rule or a schema cannot have a triple term"))
            }
            GraphPattern::Bgp { patterns } if patterns.len() == 1 => Ok(positions(&patterns[0]).into()),
            _ => Err(malformed(range, expected)),
        }
    }
}

/// The text of each position of `triple`, with `a` for the predicate `rdf:type`.
fn show_triple(triple: TripleOf<Shown>, logic: &Logic, prefixes: &Prefixes) -> TripleOf<String> {
    let mut texts = triple.map(|term| match term {
        Shown::Constant(constant) => prefixes.show(logic.term(constant)),
        Shown::Variable(name) => name.into(),
    });
    if let Shown::Constant(predicate) = triple.predicate
        && logic.term(predicate) == rdf::TYPE.into()
    {
        texts.predicate = "a".into();
    }
    texts
}

/// One position of a line that is being written.
#[derive(Clone, Copy)]
enum Shown {
    Constant(Const),
    Variable(&'static str),
}

impl Existential {
    pub fn show(&self, logic: &Logic, prefixes: &Prefixes) -> String {
        let mut variables = IndexSet::new();
        let mut sides = Vec::new();
        for atom in [self.body, self.head] {
            let named = atom.map(|term| match term {
                AtomTerm::Constant(constant) => Shown::Constant(constant),
                AtomTerm::Variable(variable) => {
                    Shown::Variable(VARIABLE_NAMES[variables.insert_full(variable).0])
                }
            });
            sides.push(show_triple(named, logic, prefixes).into_array().join(" "));
        }
        sides.join(" -> ")
    }
}

impl TriplestoreSchema {
    /// Each pattern as text, with the patterns of one predicate together.
    pub fn show_patterns(&self, logic: &Logic, prefixes: &Prefixes) -> Vec<String> {
        let mut lines = Vec::new();
        for pattern in &self.patterns {
            let named = pattern.map(|terms| match terms {
                AllowedTerms::Only(constant) => Shown::Constant(constant),
                AllowedTerms::NonLiteral => Shown::Variable("?iri"),
                AllowedTerms::Any => Shown::Variable("?any"),
            });
            lines.push(show_triple(named, logic, prefixes));
        }
        lines.sort_by(|a, b| {
            (&a.predicate, &a.subject, &a.object).cmp(&(&b.predicate, &b.subject, &b.object))
        });
        lines.into_iter().map(|line| line.into_array().join(" ")).collect()
    }

    fn constants(&self) -> Vec<Const> {
        let mut constants = Vec::new();
        for pattern in &self.patterns {
            constants.extend(pattern.into_array().into_iter().filter_map(AllowedTerms::constant));
        }
        for constraint in &self.existentials {
            for atom in [constraint.body, constraint.head] {
                constants.extend(atom.into_array().into_iter().filter_map(AtomTerm::constant));
            }
        }
        constants
    }
}

/// The text that [`read_schema`] reads.
pub fn write_schema(schema: &TriplestoreSchema, logic: &Logic, prefixes: &Prefixes) -> String {
    let mut used = BTreeSet::new();
    for constant in schema.constants() {
        let term = logic.term(constant);
        if term != rdf::TYPE.into() {
            used.extend(prefixes.used_by(term));
        }
    }
    let mut lines = Vec::new();
    for prefix in used {
        let namespace = prefixes.namespace(prefix).expect("a prefix that a term uses is declared");
        lines.push(format!("PREFIX {prefix}: <{namespace}>"));
    }
    lines.extend(schema.show_patterns(logic, prefixes));
    lines.extend(schema.existentials.iter().map(|constraint| constraint.show(logic, prefixes)));
    lines.into_iter().map(|line| line + "\n").collect()
}
