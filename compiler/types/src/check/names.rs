//! Resolving names: variables, IRIs, constants and paths.

use lsh_diagnostic::{Code, Diagnostic, Span, closest};
use lsh_rdf::Path;
use lsh_rdf::vocab::{rdf, xsd};
use lsh_rdf::xsd::is_well_formed;
use lsh_shacl::{Const, PathId};
use lsh_syntax::ast::{self, Constant, Iri, Name, PathKind};
use oxrdf::{Literal, NamedNode, Term};

use super::pattern::intended_word;
use super::{Checker, Definition};
use crate::core::{Core, Local};
use crate::{Meaning, Type};

impl Checker<'_> {
    pub(super) fn find(&self, name: &str) -> Option<&Definition> {
        self.locals
            .iter()
            .rfind(|(it, _)| it == name)
            .map(|(_, definition)| definition)
            .or_else(|| self.module.values.get(name))
    }

    pub(super) fn variable(&mut self, name: &str, span: Span) -> Option<Definition> {
        let found = self.find(name).cloned().inspect(|it| {
            self.mention(span, &it.schemes[it.schemes.len() - 1].ty, Meaning::Variable(it.span))
        });
        found.or_else(|| {
            let known = self.locals.iter().map(|(it, _)| it).chain(self.module.values.keys());
            let error = Diagnostic::new(Code::UnknownName, format!("`{name}` is not defined"))
                .at(span, "not found in this scope");
            let error = match closest(name, known) {
                _ if let Some(word) = intended_word(name)
                    && name.starts_with(char::is_uppercase) =>
                {
                    error.did_you_mean(span, Some(word))
                }
                None if self.module.shapes.contains_key(name) => {
                    error.help(format!("`{name}` is a shape; test a node with `x is {name}`"))
                }
                None => error.help(
                    "a name is defined before its use, and a function that calls itself needs `let rec`",
                ),
                meant => error.did_you_mean(span, meant),
            };
            self.report(error);
            None
        })
    }

    /// Brings a new local into scope. The caller truncates `locals` when the scope ends.
    pub(super) fn bind(&mut self, name: &Name, ty: Type) -> Local {
        let local = self.fresh_local();
        self.mention(name.span, &ty, Meaning::Value);
        if name.text != "_" {
            self.locals.push((
                name.text.clone(),
                Definition { value: Core::Local(local), schemes: vec![ty.into()], span: name.span },
            ));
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

    pub(super) fn iri(&mut self, iri: &Iri) -> Option<NamedNode> {
        let (prefix, local) = match iri {
            Iri::Full(name) => (None, name.text.as_str()),
            Iri::Prefixed(name) => name.text.split_once(':').map(|(prefix, local)| (Some(prefix), local))?,
            Iri::Bare(name) => (Some(""), name.text.as_str()),
        };
        let error = match prefix.map_or(Some(""), |prefix| self.prefixes().namespace(prefix)) {
            Some(namespace) => match NamedNode::new(format!("{namespace}{local}")) {
                Ok(iri) => return Some(iri),
                Err(cause) => Diagnostic::new(Code::BadLiteral, "this is not a valid IRI")
                    .at(iri.span(), cause.to_string()),
            },
            None if matches!(iri, Iri::Bare(_)) => {
                let error = Diagnostic::new(
                    Code::UnknownPrefix,
                    format!("`{local}` needs the default prefix, which is not declared"),
                )
                .at(iri.span(), format!("a bare name is read as `:{local}`"));
                match self.vocabulary().namesake(&format!("x:{local}")) {
                    Some(meant) => error.did_you_mean(iri.span(), Some(self.prefixes().show_iri(&meant))),
                    None => error.help("declare `prefix : <http://…>;`, or write the name with its prefix"),
                }
            }
            None => lsh_query::unknown_prefix(prefix.unwrap_or_default(), iri.span(), self.prefixes()),
        };
        self.report(error);
        None
    }

    /// A property or a class, with a warning if it looks misspelt.
    pub(super) fn word(&mut self, written: &Iri) -> Option<Const> {
        let iri = self.iri(written)?;
        let vocabulary = self.vocabulary();
        let is_bare = matches!(written, Iri::Bare(_));
        if let Some(meant) = vocabulary
            .misspelt(iri.as_str())
            .or_else(|| vocabulary.namesake(iri.as_str()).filter(|_| is_bare))
            && (self.home.is_none() || !self.within(None, Self::vocabulary).is_known(iri.as_str()))
        {
            let meant = self.prefixes().show_iri(&meant);
            let meant = meant.strip_prefix(':').filter(|_| is_bare).unwrap_or(&meant);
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
            Constant::Tagged(text, language) => Literal::new_language_tagged_literal(text, language)
                .map_err(|_| format!("`{language}` is not a language tag")),
            Constant::Typed(text, datatype) => {
                let literal = Literal::new_typed_literal(text, self.iri(datatype)?);
                let fault = format!("{text:?} is not a valid {}", self.prefixes().show(literal.datatype()));
                if is_well_formed(literal.as_ref()) { Ok(literal) } else { Err(fault) }
            }
        };
        let literal = literal
            .map_err(|fault| {
                self.report(Diagnostic::new(Code::BadLiteral, fault).at(span, "in this literal"))
            })
            .ok()?;
        let constant = self.logic.constant(&literal);
        Some(self.logic.term(constant).into_owned())
    }

    pub(super) fn path(&mut self, path: &ast::Path) -> Option<PathId> {
        self.route(path).map(|path| self.logic.intern_path(path))
    }

    fn route(&mut self, path: &ast::Path) -> Option<Path<Const>> {
        Some(match &path.kind {
            PathKind::Error => return None,
            PathKind::Predicate(Iri::Bare(name)) if name.text == "a" => {
                Path::Forward(self.logic.constant(rdf::TYPE))
            }
            PathKind::Predicate(iri) => Path::Forward(self.word(iri)?),
            PathKind::Inverse(inner) => self.route(inner)?.inverse(),
            PathKind::Sequence(parts) => Path::sequence([self.route(&parts[0])?, self.route(&parts[1])?]),
            PathKind::Alternative(parts) => {
                Path::alternative([self.route(&parts[0])?, self.route(&parts[1])?])
            }
            PathKind::ZeroOrOne(inner) => Path::ZeroOrOne(self.route(inner)?.into()),
            PathKind::ZeroOrMore(inner) => Path::ZeroOrMore(self.route(inner)?.into()),
            PathKind::OneOrMore(inner) => Path::OneOrMore(self.route(inner)?.into()),
        })
    }
}
