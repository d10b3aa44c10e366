//! The `${…}` parameters of a query. Before the text is parsed, a reserved IRI takes the place of each.

use std::ops::Range;

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::sparql::parameter_iri;
use lsh_rdf::sparql::scan::{Kind, Token, tokens};

use crate::source::span_within;

/// A `${…}`, at its first use.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// The text between the braces, which is a name or a chain of fields.
    pub name: String,
    pub span: Span,
    pub place: Place,
}

/// Where a parameter stands. This decides what its argument may be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// It stands for one term, or after FROM for a graph.
    Term,
    /// It is a whole row of a VALUES with one variable. A list gives a row for each item.
    Items,
    /// It stands for the rows of `VALUES (?a ?b)`, which a list of records gives. There is a parameter for each
    /// variable, and this one takes the field of this name.
    Column(String),
}

/// The text of a query as plain SPARQL.
#[derive(Default)]
pub struct Substituted {
    pub text: String,
    pub parameters: Vec<Parameter>,
    /// The parameter of `FROM ${name}`. That clause is left out of the text.
    pub from: Option<Parameter>,
    replacements: Vec<Replacement>,
}

/// A range of the original text, and the range of what stands for it in the substituted text.
struct Replacement {
    original: Range<usize>,
    substituted: Range<usize>,
}

impl Substituted {
    /// Substitutes the parameters of `original`, which stands at `span`.
    pub fn new(original: &str, span: Span) -> Result<Self, Box<Diagnostic>> {
        let tokens: Vec<Token<'_>> = tokens(original).collect();
        let mut substituted = Self::default();
        for (index, token) in tokens.iter().enumerate() {
            if token.kind != Kind::Parameter {
                continue;
            }
            let name = token.text["${".len()..token.text.len() - "}".len()].to_owned();
            let parameter =
                Parameter { name, span: span_within(span, token.range.clone()), place: Place::Term };
            let before = &tokens[..index];
            if let Some(keyword) = before.last()
                && keyword.is_keyword("FROM")
            {
                refuse_second_from(&tokens, keyword, span)?;
                substituted.from = Some(parameter);
                substituted.replace(original, keyword.range.start..token.range.end, "");
                continue;
            }
            if !admits_parameter(before) {
                let error = Diagnostic::new(Code::QuerySyntax, "a parameter cannot stand here")
                    .at(parameter.span, "this place takes no variable term")
                    .help(
                        "use GRAPH ${g} for a graph, STRDT for a datatype, and `take` or `drop` for a limit",
                    );
                return Err(error.into());
            }
            let replacement = match position_in_values(before) {
                None => substituted.iri(parameter),
                Some(InValues::OnlyCell) => substituted.iri(Parameter { place: Place::Items, ..parameter }),
                Some(InValues::Row(variables)) => {
                    let mut cells = Vec::new();
                    for variable in variables {
                        let place = Place::Column(variable.into());
                        cells.push(substituted.iri(Parameter { place, ..parameter.clone() }));
                    }
                    format!("({})", cells.join(" "))
                }
            };
            substituted.replace(original, token.range.clone(), &replacement);
        }
        substituted.text += &original[substituted.copied()..];
        Ok(substituted)
    }

    /// The text that stands for `parameter`.
    fn iri(&mut self, parameter: Parameter) -> String {
        parameter_iri(self.number(parameter)).to_string()
    }

    /// The number of `parameter`, which is new at its first use.
    fn number(&mut self, parameter: Parameter) -> usize {
        for (number, known) in self.parameters.iter_mut().enumerate() {
            if known.name != parameter.name {
                continue;
            }
            match (&known.place, &parameter.place) {
                (earlier, this) if earlier == this => return number,
                (Place::Term, Place::Items) => return number,
                // This use rules out a list, so it is the one that an error should point at.
                (Place::Items, Place::Term) => {
                    *known = parameter;
                    return number;
                }
                _ => {}
            }
        }
        self.parameters.push(parameter);
        self.parameters.len() - 1
    }

    /// How much of the original text has been dealt with.
    fn copied(&self) -> usize {
        self.replacements.last().map_or(0, |last| last.original.end)
    }

    /// Copies `original` up to `range`, and adds `replacement` in place of that range.
    fn replace(&mut self, original: &str, range: Range<usize>, replacement: &str) {
        self.text += &original[self.copied()..range.start];
        let start = self.text.len();
        self.text += replacement;
        self.replacements.push(Replacement { original: range, substituted: start..self.text.len() });
    }

    /// The range of the original text that `range` of the substituted text comes from.
    pub fn original_range(&self, range: &Range<usize>) -> Range<usize> {
        self.original_offset(range.start)..self.original_offset(range.end)
    }

    fn original_offset(&self, offset: usize) -> usize {
        match self.replacements.iter().rfind(|replacement| replacement.substituted.start <= offset) {
            None => offset,
            Some(inside) if offset < inside.substituted.end => inside.original.start,
            Some(before) => before.original.end + (offset - before.substituted.end),
        }
    }
}

/// The places in a VALUES block where a list may stand.
enum InValues<'a> {
    /// The only cell of a row.
    OnlyCell,
    /// A whole row, outside its brackets. These are the names of the block's variables.
    Row(Vec<&'a str>),
}

/// Where the token after `before` stands in a VALUES block, if a list may stand there.
fn position_in_values<'a>(before: &[Token<'a>]) -> Option<InValues<'a>> {
    let brace = before.iter().rposition(|token| matches!(token.text, "{" | "}"))?;
    let is_in_header = |token: &Token<'_>| token.kind == Kind::Variable || matches!(token.text, "(" | ")");
    let keyword = before[..brace].iter().rposition(|token| !is_in_header(token))?;
    if before[brace].text != "{" || !before[keyword].is_keyword("VALUES") {
        return None;
    }
    let header = &before[keyword + 1..brace];
    let has_brackets = header.first()?.text == "(";
    let variables: Vec<&str> =
        header.iter().filter(|token| token.kind == Kind::Variable).map(|token| &token.text[1..]).collect();
    let count = |mark: &str| before[brace..].iter().filter(|token| token.text == mark).count();
    let open_brackets = count("(").checked_sub(count(")"))?;
    if variables.len() == 1 && open_brackets == usize::from(has_brackets) {
        return Some(InValues::OnlyCell);
    }
    if has_brackets && open_brackets == 0 && !variables.is_empty() {
        return Some(InValues::Row(variables));
    }
    None
}

/// Whether a parameter may follow the tokens `before`.
fn admits_parameter(before: &[Token<'_>]) -> bool {
    match before {
        [.., first, second] if first.text == "^" && second.text == "^" => false,
        [.., keyword, _] if keyword.is_keyword("PREFIX") => false,
        [.., last] => !["NAMED", "BASE", "LIMIT", "OFFSET"].iter().any(|keyword| last.is_keyword(keyword)),
        [] => true,
    }
}

fn refuse_second_from(tokens: &[Token<'_>], from: &Token<'_>, query: Span) -> Result<(), Box<Diagnostic>> {
    let Some(other) = tokens.iter().find(|token| token.is_keyword("FROM") && token.range != from.range)
    else {
        return Ok(());
    };
    let error = Diagnostic::new(Code::QuerySyntax, "a query on a graph value reads only that graph");
    Err(error.at(span_within(query, other.range.clone()), "this is a second FROM").into())
}
