//! Triples with their abbreviations, as they stand in patterns, in templates and in data.

use spargebra::algebra::PropertyPathExpression as Path;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::lexer::Kind;
use super::parser::Parser;
use super::term::blank_node;
use super::{QuerySyntaxError, Result};
use crate::vocab::rdf;

/// Where triples stand, which decides what they may be made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    /// Only a pattern may have paths.
    Pattern,
    /// The template of a CONSTRUCT or an INSERT.
    Template,
    DeleteTemplate,
    InsertData,
    DeleteData,
    /// A triple term in VALUES.
    Values,
}

impl Context {
    fn is_data(self) -> bool {
        matches!(self, Context::InsertData | Context::DeleteData | Context::Values)
    }

    pub fn deletes(self) -> bool {
        matches!(self, Context::DeleteTemplate | Context::DeleteData)
    }
}

pub enum TripleOrPath {
    Triple(TriplePattern),
    Path { subject: TermPattern, path: Path, object: TermPattern },
}

/// The triples that have been read in one context.
pub struct Triples {
    pub context: Context,
    pub items: Vec<TripleOrPath>,
}

impl Triples {
    pub fn new(context: Context) -> Self {
        Self { context, items: Vec::new() }
    }

    pub fn push(
        &mut self,
        subject: TermPattern,
        predicate: impl Into<NamedNodePattern>,
        object: TermPattern,
    ) {
        self.items.push(TripleOrPath::Triple(TriplePattern { subject, predicate: predicate.into(), object }));
    }

    /// The triples of a template or of data.
    pub fn into_plain(self) -> Vec<TriplePattern> {
        let plain = |item| match item {
            TripleOrPath::Triple(triple) => triple,
            TripleOrPath::Path { .. } => unreachable!("paths are read only in patterns"),
        };
        self.items.into_iter().map(plain).collect()
    }
}

/// What stands between a subject and its objects.
enum Verb {
    Predicate(NamedNodePattern),
    Path(Path),
}

impl Parser<'_> {
    pub fn at_triples(&self) -> bool {
        matches!(self.token.kind, Kind::Variable | Kind::BlankLabel)
            || self.at_iri()
            || self.at_literal()
            || self.at("[")
            || self.at("(")
            || self.at("<<(")
            || self.at("<<")
    }

    /// Reads a subject with all its predicates and objects.
    pub fn triples_of_one_subject(&mut self, triples: &mut Triples) -> Result<()> {
        self.check_subject(triples.context)?;
        let count_before = triples.items.len();
        let subject = self.node(triples, "a subject")?;
        // A list, a reified triple, or a blank node with properties, is a statement by itself.
        let has_own_triples = triples.items.len() > count_before;
        if has_own_triples && !self.at_verb(triples.context) {
            return Ok(());
        }
        self.property_list(&subject, triples)
    }

    /// The error for a triple that is followed by another without a separator.
    pub fn missing_separator(&self) -> QuerySyntaxError {
        self.expected_with_help(
            "`.`, `;` or `,` after a triple",
            "`.` comes before a new subject, `;` before a new predicate, and `,` before a new object",
        )
    }

    /// Reads the predicates and objects of `subject`. Its triples come after those of its objects.
    pub fn property_list(&mut self, subject: &TermPattern, triples: &mut Triples) -> Result<()> {
        let mut own = Triples::new(triples.context);
        loop {
            let verb = self.verb(triples.context)?;
            loop {
                let object = self.object(triples)?;
                if self.at_annotation() {
                    let predicate = self.annotated_predicate(&verb)?;
                    let triple =
                        TriplePattern { subject: subject.clone(), predicate, object: object.clone() };
                    self.annotations(triple, triples)?;
                }
                match &verb {
                    Verb::Predicate(predicate) => own.push(subject.clone(), predicate.clone(), object),
                    Verb::Path(path) => self.push_path(&mut own, subject.clone(), path, object),
                }
                if !self.eat(",")? {
                    break;
                }
            }
            let has_semicolon = self.at(";");
            while self.eat(";")? {}
            if !has_semicolon || !self.at_verb(triples.context) {
                break;
            }
        }
        triples.items.append(&mut own.items);
        Ok(())
    }

    fn annotated_predicate(&self, verb: &Verb) -> Result<NamedNodePattern> {
        match verb {
            Verb::Predicate(predicate) => Ok(predicate.clone()),
            Verb::Path(Path::NamedNode(predicate)) => Ok(predicate.clone().into()),
            Verb::Path(_) => {
                let error = self.error("a path cannot have an annotation");
                Err(error.with_help("write a triple for each step of the path, and annotate one of them"))
            }
        }
    }

    fn at_verb(&self, context: Context) -> bool {
        self.at_variable() || self.at_predicate_iri() || (context == Context::Pattern && self.at_path())
    }

    fn verb(&mut self, context: Context) -> Result<Verb> {
        if self.at_variable() {
            self.check_variable(context)?;
            return Ok(Verb::Predicate(self.variable()?.into()));
        }
        if context == Context::Pattern {
            return Ok(Verb::Path(self.path()?));
        }
        let predicate = self.predicate_iri()?;
        if self.at("/") || self.at("|") || self.at("*") {
            return Err(self.error("a path can stand only in a pattern, and not in a template or in data"));
        }
        Ok(Verb::Predicate(predicate.into()))
    }

    /// Adds a path. Inverses and sequences become plain triples, as the standard says.
    fn push_path(&mut self, triples: &mut Triples, subject: TermPattern, path: &Path, object: TermPattern) {
        match path {
            Path::NamedNode(predicate) => triples.push(subject, predicate.clone(), object),
            Path::Reverse(inner) => self.push_path(triples, object, inner, subject),
            Path::Sequence(first, second) => {
                let middle = TermPattern::from(self.fresh_blank_node());
                self.push_path(triples, subject, first, middle.clone());
                self.push_path(triples, middle, second, object);
            }
            _ => triples.items.push(TripleOrPath::Path { subject, path: path.clone(), object }),
        }
    }

    fn object(&mut self, triples: &mut Triples) -> Result<TermPattern> {
        if self.at(".") || self.at(";") || self.at("}") {
            let help =
                "a triple has three parts; to go on with the same subject, end the one before with `;`";
            return Err(self.expected_with_help("an object", help));
        }
        self.node(triples, "an object")
    }

    /// Reads a term, a list, a reified triple, or a blank node with properties. `role` names it in an error.
    fn node(&mut self, triples: &mut Triples, role: &str) -> Result<TermPattern> {
        match self.token.text {
            "[" => self.anonymous_node(triples),
            "(" => self.collection(triples),
            "<<" => self.reified_triple(triples),
            _ => self.term(triples.context, role),
        }
    }

    /// Reads a node that brings no triples with it.
    pub fn term(&mut self, context: Context, role: &str) -> Result<TermPattern> {
        if self.at_variable() {
            self.check_variable(context)?;
            return Ok(self.variable()?.into());
        }
        if self.at_literal() {
            return Ok(self.literal()?.into());
        }
        if self.at_iri() {
            return Ok(self.iri()?.into());
        }
        if self.token.kind == Kind::BlankLabel {
            self.check_blank_node(context)?;
            self.check_label(context)?;
            return Ok(blank_node(self.advance()?).into());
        }
        if self.at("<<(") {
            return self.triple_term(context);
        }
        Err(self.expected(role))
    }

    fn anonymous_node(&mut self, triples: &mut Triples) -> Result<TermPattern> {
        self.check_blank_node(triples.context)?;
        self.expect("[")?;
        let node = TermPattern::from(self.fresh_blank_node());
        if !self.at("]") {
            self.property_list(&node, triples)?;
        }
        self.expect("]")?;
        Ok(node)
    }

    fn collection(&mut self, triples: &mut Triples) -> Result<TermPattern> {
        if self.peek().text != ")" {
            self.check_blank_node(triples.context)?;
        }
        self.expect("(")?;
        let mut members = Vec::new();
        while !self.eat(")")? {
            let mut nested = Triples::new(triples.context);
            let member = self.node(&mut nested, "a member of the list, or `)`")?;
            members.push((member, nested));
        }
        let mut rest = TermPattern::from(rdf::NIL.into_owned());
        for (member, mut nested) in members.into_iter().rev() {
            let cell = TermPattern::from(self.fresh_blank_node());
            triples.push(cell.clone(), rdf::FIRST.into_owned(), member);
            triples.push(cell.clone(), rdf::REST.into_owned(), rest);
            triples.items.append(&mut nested.items);
            rest = cell;
        }
        Ok(rest)
    }

    /// Refuses the subject that comes next, if `context` is data and no triple can have that subject.
    pub fn check_subject(&self, context: Context) -> Result<()> {
        if context.is_data() && self.at_literal() {
            return Err(self.error("a literal cannot be the subject of a triple"));
        }
        if context.is_data() && self.at("<<(") {
            let error = self.error("a triple term cannot be the subject of a triple");
            return Err(error.with_help(
                "to say something about a triple, write `<< :s :p :o >>`, without the round brackets",
            ));
        }
        Ok(())
    }

    /// Refuses the variable that comes next, if `context` allows none.
    pub fn check_variable(&self, context: Context) -> Result<()> {
        if context == Context::Values {
            let error = self.error("VALUES cannot have variables in its rows");
            return Err(error.with_help("make the term with BIND, as in `BIND (<<( ?s ?p ?o )>> AS ?t)`"));
        }
        if !context.is_data() {
            return Ok(());
        }
        let error = self.error("INSERT DATA and DELETE DATA cannot have variables");
        Err(error.with_help("leave out DATA, and add a WHERE that binds the variable"))
    }

    pub fn check_blank_node(&self, context: Context) -> Result<()> {
        if context == Context::Values {
            return Err(self.error("VALUES cannot have blank nodes"));
        }
        if !context.deletes() {
            return Ok(());
        }
        let error = self.error("the triples to delete cannot have blank nodes");
        Err(error.with_help("match the node with a variable, as in `DELETE WHERE { ?node … }`"))
    }

    /// Records the label that comes next, and refuses it if it belongs to another block.
    fn check_label(&mut self, context: Context) -> Result<()> {
        let labels = &mut self.blank_labels;
        let (blocks, elsewhere, help) = match context {
            Context::Pattern => (&mut labels.in_patterns, "group", "use a variable to connect two groups"),
            Context::InsertData => (&mut labels.in_data, "INSERT DATA", "put the triples into one operation"),
            _ => return Ok(()),
        };
        if *blocks.entry(self.token.text).or_insert(labels.block) == labels.block {
            return Ok(());
        }
        Err(self
            .error(format!("this blank node label is already used in another {elsewhere}"))
            .with_help(help))
    }

    /// Reads triples without paths, up to the first token that cannot start one.
    pub fn plain_triples(&mut self, context: Context) -> Result<Vec<TriplePattern>> {
        let mut triples = Triples::new(context);
        while self.at_triples() && !self.at_keyword("GRAPH") {
            self.triples_of_one_subject(&mut triples)?;
            if !self.eat(".")? {
                break;
            }
        }
        Ok(triples.into_plain())
    }

    /// Reads triples without paths, in braces.
    pub fn template(&mut self, context: Context) -> Result<Vec<TriplePattern>> {
        self.expect("{")?;
        let triples = self.plain_triples(context)?;
        if triples.is_empty() {
            self.eat(".")?;
        } else if self.at_triples() {
            return Err(self.missing_separator());
        }
        if !self.eat("}")? {
            return Err(
                self.expected_with_help("a triple or `}`", "only triples can stand between these braces")
            );
        }
        Ok(triples)
    }
}
