//! A query as written: parsed, with its parameters, and with its tokens kept for pointing into it.

use std::ops::Range;

use lsh_diagnostic::{Code, Diagnostic, Span, closest};
use lsh_rdf::Prefixes;
use lsh_rdf::sparql::scan::{Kind, Token, tokens};
use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use lsh_rdf::sparql::{Template, parameter_index, parameter_iri, parse_query, variables_of};
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use crate::function::is_cast;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueryForm {
    Select,
    Ask,
    Construct,
    Describe,
}

/// A `${name}`, at its first use.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Query {
    pub template: Template,
    pub parameters: Vec<Parameter>,
    /// The graph value that `FROM ${name}` puts in place of the data.
    pub from: Option<Parameter>,
    /// The prefixes in force, the query's own included.
    pub prefixes: Prefixes,
    text: String,
    span: Span,
}

impl Query {
    /// Parses `text`, which stands at `span`.
    pub fn parse(
        text: &str,
        span: Span,
        prefixes: &Prefixes,
        base: Option<&str>,
    ) -> Result<Self, Box<Diagnostic>> {
        let at = |range: Range<usize>| Span::new(span.file, span.start + range.start..span.start + range.end);
        let all: Vec<Token<'_>> = tokens(text).collect();
        let (mut parameters, mut rewritten, mut copied) = (Vec::<Parameter>::new(), String::new(), 0);
        // Where the rewritten text and the original resume after each parameter.
        let (mut anchors, mut from) = (vec![(0, 0)], None);
        for (index, token) in all.iter().enumerate().filter(|(_, token)| token.kind == Kind::Parameter) {
            let previous = index.checked_sub(1).map(|it| &all[it]);
            let name = &token.text[2..token.text.len() - 1];
            if let Some(keyword) = previous.filter(|it| it.is_keyword("FROM")) {
                if let Some(other) = all.iter().find(|it| it.is_keyword("FROM") && it.range != keyword.range)
                {
                    let error =
                        Diagnostic::new(Code::QuerySyntax, "a query on a graph value reads only that graph");
                    return Err(error.at(at(other.range.clone()), "this is a second FROM").into());
                }
                from = Some(Parameter { name: name.into(), span: at(token.range.clone()) });
                rewritten += &text[copied..keyword.range.start];
                copied = token.range.end;
                anchors.push((rewritten.len(), copied));
                continue;
            }
            let is_datatype = index >= 2 && all[index - 2].text == "^" && all[index - 1].text == "^";
            if is_datatype
                || previous.is_some_and(|it| {
                    ["NAMED", "BASE", "LIMIT", "OFFSET"].iter().any(|word| it.is_keyword(word))
                })
                || index >= 2 && all[index - 2].is_keyword("PREFIX")
            {
                let error = Diagnostic::new(Code::QuerySyntax, "a parameter cannot stand here")
                    .at(at(token.range.clone()), "this place takes no variable term");
                return Err(error
                    .help(
                        "use GRAPH ${g} for a graph, STRDT for a datatype, and `take` or `drop` for a limit",
                    )
                    .into());
            }
            let number = parameters.iter().position(|it| it.name == name).unwrap_or_else(|| {
                parameters.push(Parameter { name: name.into(), span: at(token.range.clone()) });
                parameters.len() - 1
            });
            rewritten += &format!("{}{}", &text[copied..token.range.start], parameter_iri(number));
            copied = token.range.end;
            anchors.push((rewritten.len(), copied));
        }
        rewritten += &text[copied..];
        let original = |offset: usize| {
            anchors
                .iter()
                .rfind(|anchor| anchor.0 <= offset)
                .map_or(0, |anchor| anchor.1 + offset - anchor.0)
                .min(text.len())
        };
        let query = parse_query(&rewritten, prefixes, base).map_err(|error| {
            let place = at(original(error.range.start)..original(error.range.end));
            match &error.unknown_prefix {
                Some(prefix) => unknown_prefix(prefix, place, prefixes),
                None => {
                    Diagnostic::new(Code::QuerySyntax, "this query is not valid").at(place, error.message)
                }
            }
        })?;
        let mut prefixes = prefixes.clone();
        for declaration in all.windows(3).filter(|it| it[0].is_keyword("PREFIX")) {
            prefixes.declare(
                declaration[1].text.trim_end_matches(':'),
                declaration[2].text.trim_matches(['<', '>']),
            );
        }
        let columns = match &query {
            spargebra::Query::Select { pattern, .. } => selected(pattern),
            spargebra::Query::Construct { template, .. } => variables_of(template),
            _ => vec![],
        };
        let query = Self {
            template: Template { query, columns },
            parameters,
            from,
            prefixes,
            text: text.into(),
            span,
        };
        let reserved = query.iris().find(|(iri, _)| parameter_index(iri).is_some());
        match reserved {
            Some((_, place)) => Err(Diagnostic::new(Code::QuerySyntax, "this IRI is reserved")
                .at(place, "lsh uses this scheme for parameters")
                .into()),
            None => Ok(query),
        }
    }

    pub fn form(&self) -> QueryForm {
        match self.template.query {
            spargebra::Query::Select { .. } => QueryForm::Select,
            spargebra::Query::Ask { .. } => QueryForm::Ask,
            spargebra::Query::Construct { .. } => QueryForm::Construct,
            spargebra::Query::Describe { .. } => QueryForm::Describe,
        }
    }

    fn span_of(&self, token: &Token<'_>) -> Span {
        Span::new(self.span.file, self.span.start + token.range.start..self.span.start + token.range.end)
    }

    /// The first token that `is_wanted`, or else the whole query.
    fn find(&self, is_wanted: impl Fn(&Token<'_>) -> bool) -> Span {
        tokens(&self.text).find(is_wanted).map_or(self.span, |token| self.span_of(&token))
    }

    pub fn keyword(&self, keywords: &[&str]) -> Span {
        self.find(|token| keywords.iter().any(|it| token.is_keyword(it)))
    }

    pub(crate) fn variable(&self, name: &str) -> Span {
        self.find(|token| token.kind == Kind::Variable && &token.text[1..] == name)
    }

    pub(crate) fn variable_names(&self) -> impl Iterator<Item = &str> {
        tokens(&self.text).filter(|token| token.kind == Kind::Variable).map(|token| &token.text[1..])
    }

    /// Every IRI written in the query, in full.
    pub(crate) fn iris(&self) -> impl Iterator<Item = (String, Span)> {
        tokens(&self.text).filter_map(|token| {
            let iri = match token.kind {
                Kind::Iri => token.text[1..token.text.len() - 1].into(),
                Kind::PrefixedName => token.text.split_once(':').and_then(|(prefix, local)| {
                    Some(format!("{}{local}", self.prefixes.namespace(prefix)?))
                })?,
                _ => return None,
            };
            Some((iri, self.span_of(&token)))
        })
    }

    /// The error for a DESCRIBE.
    pub fn describe_refusal(&self) -> Option<Diagnostic> {
        (self.form() == QueryForm::Describe).then(|| {
            Diagnostic::new(Code::UnsupportedQuery, "DESCRIBE is not supported")
                .at(self.keyword(&["DESCRIBE"]), "the standard does not say what it gives, so it has no type")
                .help("say which triples are wanted: `CONSTRUCT { ?x ?p ?o } WHERE { … ?x ?p ?o }`")
        })
    }

    /// The parts that have a type but that lsh will not run.
    pub fn refusals(&self) -> Vec<Diagnostic> {
        let (mut has_service, mut has_lateral, mut functions) = (false, false, Vec::<NamedNode>::new());
        walk(pattern_of_mut(&mut self.template.query.clone()), &mut |part| match part {
            Part::Pattern(GraphPattern::Service { .. }) => has_service = true,
            Part::Pattern(GraphPattern::Lateral { .. }) => has_lateral = true,
            Part::Expression(Expression::FunctionCall(Function::Custom(name), arguments))
                if !(is_cast(name.as_ref()) && arguments.len() == 1) =>
            {
                functions.push(name.clone())
            }
            _ => {}
        });
        functions.dedup();
        let refuse = |message: String, span, label: &str| {
            Diagnostic::new(Code::UnsupportedQuery, message).at(span, label)
        };
        let service = has_service.then(|| {
            refuse(
                "SERVICE is not supported".into(),
                self.keyword(&["SERVICE"]),
                "the shapes guarantee nothing about another server, and lsh does not call one",
            )
        });
        let lateral = has_lateral.then(|| {
            refuse(
                "LATERAL is not supported".into(),
                self.keyword(&["LATERAL"]),
                "it is not SPARQL 1.1; call a query with a `${parameter}` inside `map` instead",
            )
        });
        let unknown = functions.into_iter().map(|name| {
            let place = self.iris().find(|(iri, _)| iri == name.as_str()).map_or(self.span, |(_, span)| span);
            refuse(
                format!("the function {} is not supported", self.prefixes.show(&name)),
                place,
                "only SPARQL's own functions, and casts of one argument to XSD types, can be run",
            )
        });
        service.into_iter().chain(lateral).chain(unknown).collect()
    }
}

/// The error for a prefix that nothing declares.
pub fn unknown_prefix(prefix: &str, span: Span, prefixes: &Prefixes) -> Diagnostic {
    let error = Diagnostic::new(Code::UnknownPrefix, format!("the prefix `{prefix}:` is not declared"))
        .at(span, "used here");
    match closest(prefix, prefixes.iter().map(|(name, _)| name)) {
        Some(meant) => error.did_you_mean(Span { end: span.start + prefix.len() + 1, ..span }, Some(format!("{meant}:"))),
        None => error.help(format!("declare it: `prefix {prefix}: <http://…>;` in a program, `PREFIX {prefix}: <http://…>` in a query")),
    }
}

fn selected(pattern: &GraphPattern) -> Vec<Variable> {
    match pattern {
        GraphPattern::Project { variables, .. } => variables.clone(),
        GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner }
        | GraphPattern::Slice { inner, .. } => selected(inner),
        _ => vec![],
    }
}
