//! Resolving names: variables, IRIs, constants and paths.

use lsh_diagnostic::{Code, Diagnostic, Span, closest};
use lsh_rdf::Path;
use lsh_rdf::vocab::{rdf, xsd};
use lsh_rdf::xsd::is_well_formed;
use lsh_shacl::{Const, PathId, TermKind};
use lsh_syntax::ast::{self, Constant, Iri, Name, PathKind};
use lsh_syntax::foreign;
use oxrdf::{Literal, NamedNode, Term};

use super::pattern::intended_word;
use super::{Checker, Definition, most_general};
use crate::core::Local;
use crate::{Meaning, Type};

impl Checker<'_> {
    pub(super) fn find(&self, name: &str) -> Option<&Definition> {
        match self.locals.iter().rfind(|(local, _)| local == name) {
            Some((_, definition)) => Some(definition),
            None => self.module.values.get(name),
        }
    }

    /// How many arguments the variable `name` takes. One that is no function, or is not defined, takes none.
    pub(crate) fn arity_of(&self, name: &str) -> usize {
        self.find(name).map_or(0, |found| most_general(&found.schemes).ty.parameters().len())
    }

    /// Resolves a use of the variable `name`, and reports it if there is no such variable.
    pub(super) fn variable(&mut self, name: &str, span: Span) -> Option<Definition> {
        let Some(definition) = self.find(name).cloned() else {
            self.report(self.undefined(name, span));
            return None;
        };
        self.mention(span, &most_general(&definition.schemes).ty, Meaning::Variable(definition.span));
        Some(definition)
    }

    fn undefined(&self, name: &str, span: Span) -> Diagnostic {
        let error = Diagnostic::new(Code::UnknownName, format!("`{name}` is not defined"))
            .at(span, "not found in this scope");
        if name.starts_with(char::is_uppercase)
            && let Some(keyword) = intended_word(name)
        {
            return error.did_you_mean(span, Some(keyword));
        }
        let known = self.locals.iter().map(|(local, _)| local).chain(self.module.values.keys());
        let nearest = closest(name, known);
        // A slip in one of the program's own names is likelier than a word of another language.
        if nearest.is_some_and(|nearest| !self.library.values.contains_key(nearest)) {
            return error.did_you_mean(span, nearest);
        }
        if let Some(meant) = foreign::renamed(name) {
            return error.did_you_mean(span, Some(meant));
        }
        if let Some(advice) = foreign::advice(name) {
            return error.help(advice);
        }
        if name == "f" && self.sources.text(span.file)[span.end..].starts_with('"') {
            return error.help(foreign::INTERPOLATION);
        }
        if nearest.is_some() {
            return error.did_you_mean(span, nearest);
        }
        if self.module.shapes.contains_key(name) {
            return error.help(format!("`{name}` is a shape; test a node with `x is {name}`"));
        }
        error.help("a name is defined before its use, and a function that calls itself needs `let rec`")
    }

    /// Brings a new local into scope. The caller truncates `locals` when the scope ends.
    pub(super) fn bind(&mut self, name: &Name, ty: Type) -> Local {
        let local = self.fresh_local();
        self.mention(name.span, &ty, Meaning::Value);
        if name.text != "_" {
            self.locals.push((name.text.clone(), Definition::local(local, ty, name.span)));
        }
        local
    }

    pub(super) fn check_distinct<'n>(&mut self, what: &str, names: impl IntoIterator<Item = &'n Name>) {
        let mut seen = rustc_hash::FxHashMap::default();
        for name in names.into_iter().filter(|name| name.text != "_") {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.report(
                    Diagnostic::new(Code::Duplicate, format!("the {what} `{}` is given twice", name.text))
                        .at(name.span, "again here")
                        .at(first, "first here"),
                );
            }
        }
    }

    /// Expands a written IRI, and reports an unknown prefix or an invalid result.
    pub(super) fn iri(&mut self, written: &Iri) -> Option<NamedNode> {
        match self.expand_iri(written) {
            Ok(iri) => Some(iri),
            Err(error) => {
                self.report(*error);
                None
            }
        }
    }

    pub(crate) fn expand_iri(&mut self, written: &Iri) -> Result<NamedNode, Box<Diagnostic>> {
        let span = written.span();
        let text = match written {
            Iri::Full(name) => name.text.clone(),
            Iri::Prefixed(name) => {
                let (prefix, local) = name.text.split_once(':').expect("a prefixed name has a colon");
                let Some(namespace) = self.prefixes().namespace(prefix) else {
                    return Err(lsh_query::unknown_prefix(prefix, span, self.prefixes()).into());
                };
                format!("{namespace}{local}")
            }
            Iri::Bare(name) => match self.prefixes().namespace("") {
                Some(namespace) => format!("{namespace}{}", name.text),
                None => return Err(self.no_default_prefix(name).into()),
            },
        };
        NamedNode::new(text).map_err(|cause| {
            Diagnostic::new(Code::BadLiteral, "this is not a valid IRI").at(span, cause.to_string()).into()
        })
    }

    fn no_default_prefix(&mut self, Name { text, span }: &Name) -> Diagnostic {
        let message = format!("`{text}` needs the default prefix, which is not declared");
        let error = Diagnostic::new(Code::UnknownPrefix, message)
            .at(*span, format!("a bare name is read as `:{text}`"));
        match self.vocabulary().namesake(&format!("x:{text}"), TermKind::Property) {
            Some(meant) => error.did_you_mean(*span, Some(self.prefixes().show_iri(&meant))),
            None => error.help("declare `prefix : <http://…>;`, or write the name with its prefix"),
        }
    }

    /// Resolves the IRI of a property or a class, and warns if it looks misspelt.
    pub(super) fn resolve_iri(&mut self, written: &Iri, kind: TermKind) -> Option<Const> {
        let iri = self.iri(written)?;
        let vocabulary = self.vocabulary();
        let is_bare = matches!(written, Iri::Bare(_));
        let mut meant = vocabulary.misspelt(iri.as_str(), kind);
        if meant.is_none() && is_bare {
            meant = vocabulary.namesake(iri.as_str(), kind);
        }
        // Inside a graph value, a term that the data's shapes know is no misspelling.
        if let Some(meant) = meant
            && (self.graph_scope.is_none() || !self.within(None, Self::vocabulary).is_known(iri.as_str()))
        {
            let meant = self.prefixes().show_iri(&meant);
            let meant = if is_bare { meant.strip_prefix(':').unwrap_or(&meant) } else { &meant };
            let warning = Diagnostic::new(
                Code::Misspelt,
                format!("the shapes do not mention {}", self.prefixes().show(&iri)),
            );
            self.report(
                warning
                    .at(written.span(), "the data may never use this")
                    .did_you_mean(written.span(), Some(meant)),
            );
        }
        Some(self.logic.constant(&iri))
    }

    pub(super) fn constant(&mut self, constant: &Constant, span: Span) -> Option<Term> {
        let literal = match constant {
            Constant::Iri(iri) => return self.iri(iri).map(Term::from),
            Constant::Bool(value) => Ok(Literal::from(*value)),
            Constant::Integer(digits) => Ok(Literal::new_typed_literal(digits, xsd::INTEGER)),
            Constant::Decimal(digits) => Ok(Literal::new_typed_literal(digits, xsd::DECIMAL)),
            Constant::Double(digits) => Ok(Literal::new_typed_literal(digits, xsd::DOUBLE)),
            Constant::String(text) => Ok(Literal::from(text.as_str())),
            Constant::Tagged(text, language) => tagged_literal(text, language),
            Constant::Typed(text, datatype) => {
                let literal = Literal::new_typed_literal(text, self.iri(datatype)?);
                let message = format!("{text:?} is not a valid {}", self.prefixes().show(literal.datatype()));
                if is_well_formed(literal.as_ref()) { Ok(literal) } else { Err(message) }
            }
        };
        let literal = match literal {
            Ok(literal) => literal,
            Err(message) => {
                self.report(Diagnostic::new(Code::BadLiteral, message).at(span, "in this literal"));
                return None;
            }
        };
        let constant = self.logic.constant(&literal);
        Some(self.logic.term(constant).into_owned())
    }

    pub(super) fn path(&mut self, path: &ast::Path) -> Option<PathId> {
        self.lower_path(path).map(|path| self.logic.intern_path(path))
    }

    fn lower_path(&mut self, path: &ast::Path) -> Option<Path<Const>> {
        Some(match &path.kind {
            PathKind::Error => return None,
            PathKind::Predicate(Iri::Bare(name)) if name.text == "a" => {
                Path::Forward(self.logic.constant(rdf::TYPE))
            }
            PathKind::Predicate(iri) => Path::Forward(self.resolve_iri(iri, TermKind::Property)?),
            PathKind::Inverse(inner) => self.lower_path(inner)?.inverse(),
            PathKind::Sequence(parts) => {
                Path::sequence([self.lower_path(&parts[0])?, self.lower_path(&parts[1])?])
            }
            PathKind::Alternative(parts) => {
                Path::alternative([self.lower_path(&parts[0])?, self.lower_path(&parts[1])?])
            }
            PathKind::ZeroOrOne(inner) => Path::ZeroOrOne(self.lower_path(inner)?.into()),
            PathKind::ZeroOrMore(inner) => Path::ZeroOrMore(self.lower_path(inner)?.into()),
            PathKind::OneOrMore(inner) => Path::OneOrMore(self.lower_path(inner)?.into()),
        })
    }
}

/// The literal `text` with the language, and maybe the direction, that is `written` after its `@`.
fn tagged_literal(text: &str, written: &str) -> Result<Literal, String> {
    let lower_case = written.to_ascii_lowercase();
    let language = lsh_rdf::Language::split(&lower_case).map_err(|cause| cause.to_string())?;
    match Literal::new_language_tagged_literal("", language.tag) {
        Ok(_) => Ok(language.literal(text).into_owned()),
        Err(_) => Err(format!("`{written}` is not a language tag")),
    }
}
