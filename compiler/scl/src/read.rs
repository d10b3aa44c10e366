//! The translation μ, from SCL to SHACL. SCL's grammar keeps one variable in focus, so the parser can
//! build a formula of the shape logic as it goes.

use indexmap::IndexMap;
use lsh_diagnostic::{Code, Diagnostic, FileId, Span};
use lsh_rdf::sparql::scan::{Kind, Token, tokens};
use lsh_rdf::vocab::xsd;
use lsh_rdf::{Path, Prefixes, write_turtle};
use lsh_shacl::logic::{Comparison, NodeKind, Pair, Test};
use lsh_shacl::write::Writer;
use lsh_shacl::{Const, Formula, Logic, MAX_SHAPE_DEPTH, Pattern, Target};
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term};

/// Each symbol, and how to type it without Unicode.
const SPELLINGS: [(&str, &str); 11] = [
    ("∀", "forall"),
    ("∃", "exists"),
    ("¬", "not"),
    ("∧", "and"),
    ("∨", "or"),
    ("⊤", "true"),
    ("⊥", "false"),
    ("↔", "<->"),
    ("→", "->"),
    ("≤", "<="),
    ("≥", ">="),
];

type Parsed<T> = Result<T, Box<Diagnostic>>;

/// The SHACL, in Turtle, that means the sentences of `text`.
pub fn to_shacl(file: FileId, text: &str) -> Parsed<String> {
    let mut parser = Parser {
        file,
        text,
        tokens: tokens(text).collect(),
        next: 0,
        depth: 0,
        logic: Logic::default(),
        prefixes: Prefixes::standard(),
        shapes: IndexMap::new(),
        targets: Vec::new(),
    };
    while parser.next < parser.tokens.len() {
        parser.sentence()?;
        parser.expect(";")?;
    }
    let mut writer = Writer::new(&parser.logic);
    parser.shapes.iter().for_each(|(name, shape)| writer.name(shape.reference, name.clone()));
    let mut defined = Vec::new();
    for (name, shape) in &parser.shapes {
        let undefined = || {
            Diagnostic::new(Code::UnknownType, "this shape is never defined")
                .at(shape.first_use, "add `∀x. hasShape(x, …) ↔ …;`")
        };
        defined.push((name.clone(), shape.body.ok_or_else(undefined)?, None));
    }
    defined.extend(parser.targets.iter().map(|&(target, body)| (writer.fresh(), body, Some(target))));
    for (name, body, target) in defined {
        writer.add_type(&name, "NodeShape");
        target.into_iter().for_each(|target| writer.target(&name, target));
        writer
            .constrain(&name, body)
            .map_err(|error| Diagnostic::new(Code::UnusableShapes, error.to_string()))?;
    }
    let (declarations, statements) = write_turtle(&writer.triples, &parser.prefixes);
    Ok(format!("{declarations}\n{statements}"))
}

struct Named {
    reference: Formula,
    first_use: Span,
    body: Option<Formula>,
}

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
    logic: Logic,
    prefixes: Prefixes,
    shapes: IndexMap<NamedOrBlankNode, Named>,
    targets: Vec<(Target, Formula)>,
}

impl<'a> Parser<'a> {
    fn span(&self, at: usize) -> Span {
        Span::new(
            self.file,
            self.tokens.get(at).or(self.tokens.last()).map_or(0..0, |token| token.range.clone()),
        )
    }

    fn error<T>(&self, at: usize, label: impl Into<String>) -> Parsed<T> {
        Err(Diagnostic::new(Code::Syntax, "this is not SCL").at(self.span(at), label).into())
    }

    /// Takes `symbol` if it comes next, in either spelling.
    fn eat(&mut self, symbol: &str) -> bool {
        let Some(start) = self.tokens.get(self.next).map(|token| token.range.start) else { return false };
        let mut spellings = SPELLINGS.iter().filter(|it| it.0 == symbol).map(|it| it.1).chain([symbol]);
        let last = spellings.find_map(|spelling| {
            self.tokens[self.next..].iter().take(3).position(|it| self.text[start..it.range.end] == *spelling)
        });
        self.next += last.map_or(0, |last| last + 1);
        last.is_some()
    }

    fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { self.error(self.next, format!("expected `{symbol}`")) }
    }

    fn expect_all(&mut self, symbols: &[&str]) -> Parsed<()> {
        symbols.iter().try_for_each(|symbol| self.expect(symbol))
    }

    fn take(&mut self, kind: Kind, what: &str) -> Parsed<&'a str> {
        let Some(text) =
            self.tokens.get(self.next).filter(|token| token.kind == kind).map(|token| token.text)
        else {
            return self.error(self.next, format!("expected {what}"));
        };
        self.next += 1;
        Ok(text)
    }

    /// The variables after a quantifier, and the dot.
    fn variables(&mut self) -> Parsed<(&'a str, Option<&'a str>)> {
        let first = self.take(Kind::Word, "a variable")?;
        let second = if self.eat(",") { Some(self.take(Kind::Word, "a variable")?) } else { None };
        self.expect(".").map(|()| (first, second))
    }

    fn number(&mut self) -> Parsed<u64> {
        self.take(Kind::Word, "a number")?
            .parse()
            .or_else(|_| self.error(self.next - 1, "expected a whole number"))
    }

    fn iri(&mut self) -> Parsed<NamedNode> {
        let written = self.take(Kind::Iri, "an IRI").or_else(|_| self.take(Kind::PrefixedName, "an IRI"))?;
        let expanded = written
            .split_once(':')
            .and_then(|(prefix, local)| Some(format!("{}{local}", self.prefixes.namespace(prefix)?)));
        let Some(iri) = written.strip_prefix('<').map(|it| it.trim_end_matches('>').into()).or(expanded)
        else {
            return self.error(self.next - 1, "this prefix is not declared");
        };
        NamedNode::new(iri).or_else(|cause| self.error(self.next - 1, cause.to_string()))
    }

    fn string(&mut self) -> Parsed<String> {
        let literal = self.take(Kind::String, "a string")?.parse::<Literal>();
        literal.map(|it| it.value().into()).or_else(|cause| self.error(self.next - 1, cause.to_string()))
    }

    fn term(&mut self) -> Parsed<Term> {
        let sign = if self.eat("-") { "-" } else { "" };
        let at = self.next;
        let term = match self.tokens.get(at).map(|token| token.kind) {
            Some(Kind::String) => match self.string()? {
                text if self.eat("@") => {
                    Literal::new_language_tagged_literal(text, self.take(Kind::Word, "a language")?)
                        .ok()
                        .map(Term::from)
                }
                text if self.eat("^^") => Some(Literal::new_typed_literal(text, self.iri()?).into()),
                text => Some(Literal::from(text).into()),
            },
            Some(Kind::Word) => match self.take(Kind::Word, "a term")? {
                word if word.starts_with("_:") => BlankNode::new(&word[2..]).ok().map(Term::from),
                word => format!("{sign}{word}")
                    .parse::<Literal>()
                    .ok()
                    .filter(|it| it.datatype() != xsd::STRING)
                    .map(Term::from),
            },
            _ => Some(self.iri()?.into()),
        };
        term.map_or_else(|| self.error(at, "expected an IRI or a literal"), Ok)
    }

    fn constant(&mut self) -> Parsed<Const> {
        self.term().map(|term| self.logic.constant(&term))
    }

    fn iri_constant(&mut self) -> Parsed<Const> {
        self.iri().map(|iri| self.logic.constant(&iri))
    }

    /// A shape's name, and the bracket after it.
    fn shape(&mut self) -> Parsed<&mut Named> {
        let at = self.next;
        let Ok(name) = NamedOrBlankNode::try_from(self.term()?) else {
            return self.error(at, "a shape is named by an IRI or a blank node");
        };
        self.expect(")")?;
        let first_use = self.span(at);
        Ok(self.shapes.entry(name).or_insert_with(|| Named {
            reference: self.logic.declare_group(1, true)[0],
            first_use,
            body: None,
        }))
    }

    fn sentence(&mut self) -> Parsed<()> {
        if self.eat("prefix") {
            let prefix = self.take(Kind::PrefixedName, "a prefix")?.trim_end_matches(':');
            return self.iri().map(|namespace| self.prefixes.declare(prefix, namespace.as_str()));
        }
        if self.eat("hasShape") {
            self.expect("(")?;
            let node = self.constant()?;
            self.expect(",")?;
            return self
                .shape()
                .map(|shape| shape.reference)
                .map(|shape| self.targets.push((Target::Node(node), shape)));
        }
        self.expect("∀")?;
        let target = match self.variables()? {
            (x, Some(y)) => match (self.next, self.edge(x, y)?) {
                (_, Path::Forward(predicate)) => (x, Target::SubjectsOf(predicate)),
                (_, Path::Backward(predicate)) => (x, Target::ObjectsOf(predicate)),
                (at, _) => return self.error(at, "a target has one predicate, or its inverse"),
            },
            (x, None) if self.eat("isA") => {
                self.expect_all(&["(", x, ","])?;
                let class = self.iri_constant()?;
                self.expect(")").map(|()| (x, Target::Class(class)))?
            }
            (x, None) => return self.definition(x),
        };
        self.expect("→")?;
        self.disjunction(target.0).map(|body| self.targets.push((target.1, body)))
    }

    fn definition(&mut self, x: &str) -> Parsed<()> {
        self.expect_all(&["hasShape", "(", x, ","])?;
        let at = self.next;
        let Named { reference, body: None, .. } = *self.shape()? else {
            return self.error(at, "this shape is defined twice");
        };
        self.expect("↔")?;
        let body = self.disjunction(x)?;
        self.shapes
            .values_mut()
            .filter(|shape| shape.reference == reference)
            .for_each(|shape| shape.body = Some(body));
        Ok(())
    }

    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == 3 * MAX_SHAPE_DEPTH {
            return self.error(self.next, format!("this is nested more than {} deep", self.depth));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn disjunction(&mut self, x: &str) -> Parsed<Formula> {
        let options = self.separated("∨", |parser| parser.conjunction(x))?;
        Ok(self.logic.union(&options))
    }

    fn conjunction(&mut self, x: &str) -> Parsed<Formula> {
        self.separated("∧", |parser| parser.nested(|parser| parser.unary(x)))
            .map(|parts| self.logic.and(parts))
    }

    fn unary(&mut self, x: &str) -> Parsed<Formula> {
        if self.eat("¬") {
            return Ok(!self.nested(|parser| parser.unary(x))?);
        }
        if self.eat("(") {
            let inner = self.disjunction(x)?;
            return self.expect(")").map(|()| inner);
        }
        match () {
            () if self.eat("⊤") => Ok(Formula::TRUE),
            () if self.eat("⊥") => Ok(Formula::FALSE),
            () if self.eat("∃") => self.existential(x),
            () if self.eat("∀") => self.universal(x),
            () if self.eat(x) => match self.comparison() {
                Some(comparison) => {
                    self.constant().map(|bound| self.logic.test(Test::Range(comparison, bound)))
                }
                None => self.expect("=").and_then(|()| self.constant()).map(|term| self.logic.one_of([term])),
            },
            () => self.filter(x),
        }
    }

    fn comparison(&mut self) -> Option<Comparison> {
        let signs = [
            ("≤", Comparison::AtMost),
            ("≥", Comparison::AtLeast),
            ("<", Comparison::Below),
            (">", Comparison::Above),
        ];
        signs.into_iter().find(|(sign, _)| self.eat(sign)).map(|(_, comparison)| comparison)
    }

    fn filter(&mut self, x: &str) -> Parsed<Formula> {
        let at = self.next;
        let name = self.take(Kind::Word, &format!("a formula about `{x}`"))?;
        self.expect_all(&["(", x]).or_else(|_| {
            self.error(at, format!("expected a formula about `{x}`, the one variable in focus here"))
        })?;
        let has_argument = self.eat(",");
        let formula = match (name, has_argument) {
            ("hasShape", true) => return Ok(self.shape()?.reference),
            ("iri", false) => self.logic.kind(NodeKind::Iri),
            ("blank", false) => self.logic.kind(NodeKind::Blank),
            ("literal", false) => self.logic.kind(NodeKind::Literal),
            ("isA", true) => self.iri_constant().map(|class| self.logic.class(class))?,
            ("datatype", true) => self.iri().map(|datatype| self.logic.datatype(datatype.as_ref()))?,
            ("minLength", true) => self.number().map(|length| self.logic.test(Test::MinLength(length)))?,
            ("maxLength", true) => self.number().map(|length| self.logic.max_length(length))?,
            ("language", true) => {
                self.string().map(|range| self.logic.test(Test::Language(range.to_lowercase().into())))?
            }
            ("uniqueLang", true) => self
                .bracketed_path()
                .map(|path| self.logic.intern_path(path))
                .map(|path| self.logic.unique_lang(path))?,
            ("closed", true) => {
                self.separated(",", Self::iri_constant).map(|allowed| self.logic.closed(allowed))?
            }
            ("closed", false) => self.logic.closed([]),
            ("pattern", true) => {
                let (source, flags) =
                    (self.string()?, if self.eat(",") { self.string()? } else { String::new() });
                Pattern::new(&source, &flags)
                    .or_else(|cause| self.error(at, cause))
                    .map(|pattern| self.logic.test(Test::Pattern(pattern.into())))?
            }
            _ => return self.error(at, "there is no such predicate, with these arguments"),
        };
        self.expect(")").map(|()| formula)
    }

    fn existential(&mut self, x: &str) -> Parsed<Formula> {
        let (at, count) = (self.next, if self.eat("≥") { self.number()? } else { 1 });
        let (y, None) = self.variables()? else { return self.error(at, "`∃` takes one variable") };
        let path = self.edge(x, y)?;
        if !self.eat("∧") {
            let path = self.logic.intern_path(path);
            return Ok(self.logic.at_least(count, path, Formula::TRUE));
        }
        if count == 1 && self.tokens.get(self.next).is_some_and(|token| token.text == "[") {
            return Ok(!self.pair(Pair::Disjoint, path, x, y)?);
        }
        let (path, shape) = (self.logic.intern_path(path), self.conjunction(y)?);
        Ok(self.logic.at_least(count, path, shape))
    }

    fn universal(&mut self, x: &str) -> Parsed<Formula> {
        let (y, z) = self.variables()?;
        let path = self.edge(x, y)?;
        let Some(z) = z else {
            if self.eat("↔") {
                return self.pair(Pair::Equals, path, x, y);
            }
            self.expect("→")?;
            let (path, shape) = (self.logic.intern_path(path), self.disjunction(y)?);
            return Ok(self.logic.every(path, shape));
        };
        self.expect("∧")?;
        let (at, other) = (self.next, self.edge(x, z)?);
        self.expect_all(&["→", y])?;
        let Some(comparison) = self.comparison() else {
            return self.error(self.next, "expected `<`, `≤`, `>` or `≥`");
        };
        self.expect(z)?;
        let (lesser, greater) = if comparison.is_lower_bound() { (other, path) } else { (path, other) };
        self.related(
            if comparison.is_strict() { Pair::LessThan } else { Pair::LessThanOrEquals },
            lesser,
            greater,
            at,
        )
    }

    fn pair(&mut self, relation: Pair, path: Path<Const>, x: &str, y: &str) -> Parsed<Formula> {
        let (at, other) = (self.next, self.edge(x, y)?);
        self.related(relation, path, other, at)
    }

    fn related(
        &mut self,
        relation: Pair,
        path: Path<Const>,
        other: Path<Const>,
        at: usize,
    ) -> Parsed<Formula> {
        let is_order = matches!(relation, Pair::LessThan | Pair::LessThanOrEquals);
        let (Path::Forward(predicate), false) = (other, is_order && path.is_identity()) else {
            return self.error(
                at,
                "SHACL compares a path only with one predicate, which in an order is the greater side",
            );
        };
        let path = self.logic.intern_path(path);
        Ok(self.logic.pair(relation, path, predicate))
    }

    /// `[path](x, y)`
    fn edge(&mut self, x: &str, y: &str) -> Parsed<Path<Const>> {
        if x == y {
            return self.error(self.next, "a path leads to a new variable");
        }
        let path = self.bracketed_path()?;
        self.expect_all(&["(", x, ",", y, ")"]).map(|()| path)
    }

    fn bracketed_path(&mut self) -> Parsed<Path<Const>> {
        self.expect("[")?;
        let path = if self.eat("]") { return Ok(Path::IDENTITY) } else { self.path()? };
        self.expect("]").map(|()| path)
    }

    fn path(&mut self) -> Parsed<Path<Const>> {
        self.separated("|", |parser| parser.separated("/", Self::step).map(Path::sequence))
            .map(Path::alternative)
    }

    fn step(&mut self) -> Parsed<Path<Const>> {
        let is_inverse = self.eat("^");
        let primary = match self.eat("(") {
            true => self.nested(Self::path).and_then(|inner| self.expect(")").map(|()| inner))?,
            false => Path::Forward(self.iri_constant()?),
        };
        let repeated = match () {
            () if self.eat("*") => Path::ZeroOrMore(primary.into()),
            () if self.eat("+") => Path::OneOrMore(primary.into()),
            () if self.eat("?") => Path::ZeroOrOne(primary.into()),
            () => primary,
        };
        Ok(if is_inverse { repeated.inverse() } else { repeated })
    }
}
