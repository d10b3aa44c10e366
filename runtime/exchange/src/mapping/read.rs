//! Reading R2RML. Whatever the standard forbids is an error with a place.

use lsh_diagnostic::{Code, Diagnostic, FileId, Sources, Span, closest};
use lsh_rdf::read::{Document, read_text};
use lsh_rdf::sparql::scan::{Token, tokens};
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Graph, Index, IndexBuilder, TermId};
use oxrdf::{Literal, NamedNode, Term, TermRef};
use rustc_hash::FxHashMap;

use super::{Kind, LogicalTable, Mapping, Object, PredicateObjectMap, Source, TermMap, TriplesMap, Value};
use crate::Result;
use crate::database::Identifier;

pub const RR: &str = "http://www.w3.org/ns/r2rml#";
const PROPERTIES: &str = "child class column constant datatype graph graphMap inverseExpression joinCondition language \
    logicalTable object objectMap parent parentTriplesMap predicate predicateMap predicateObjectMap sqlQuery sqlVersion \
    subject subjectMap tableName template termType";

#[derive(Clone, Copy, PartialEq)]
enum Position {
    Subject,
    Predicate,
    Object,
    Graph,
}

struct Reader<'a> {
    graph: Index,
    text: &'a str,
    file: FileId,
    /// Where each triple ends.
    ends: FxHashMap<[TermId; 3], usize>,
}

/// A value of a property, and where it stands.
type Placed = (TermId, Span);

fn invalid<T>(span: Span, cause: impl Into<String>) -> Result<T> {
    Err(Diagnostic::new(Code::InvalidMapping, "this mapping is not valid R2RML").at(span, cause).into())
}

impl Mapping {
    pub fn read(document: &Document, sources: &mut Sources) -> Result<Self> {
        let text =
            read_text(&*document.loader, &document.path).map_err(|error| error.diagnostic(sources, None))?;
        let (mut builder, mut ends) = (IndexBuilder::default(), FxHashMap::default());
        let prefixes =
            document.read_placed(&text, &mut builder, &mut |triple, end| _ = ends.insert(triple, end));
        let prefixes = prefixes.map_err(|error| error.diagnostic(sources, None))?;
        let file = sources.add(document.path.display().to_string(), &text);
        let warnings = builder.take_warnings();
        let maps = Reader { graph: builder.build(), text: &text, file, ends }.triples_maps()?;
        let words: Vec<Token<'_>> = tokens(&text).collect();
        let base = words
            .windows(2)
            .find(|it| it[0].is_keyword("base"))
            .map(|it| it[1].text.trim_matches(['<', '>']));
        Ok(Self {
            maps,
            prefixes,
            warnings,
            base: base.filter(|it| NamedNode::new(*it).is_ok()).map(Into::into),
        })
    }
}

impl Reader<'_> {
    fn id(&self, name: &str) -> TermId {
        self.graph.id(NamedNode::new_unchecked(format!("{RR}{name}")).as_ref().into())
    }

    /// The line on which `triple` ends.
    fn span(&self, triple: [TermId; 3]) -> Span {
        let before = self.text[..self.text.floor_char_boundary(self.ends.get(&triple).copied().unwrap_or(0))]
            .trim_end();
        let line = before.rsplit('\n').next().unwrap_or_default().trim_start();
        Span::new(self.file, before.len() - line.len()..before.len())
    }

    fn all(&self, node: TermId, name: &str) -> Vec<Placed> {
        let property = self.id(name);
        let mut values: Vec<Placed> = self
            .graph
            .values(node, property)
            .iter()
            .map(|&it| (it, self.span([node, property, it])))
            .collect();
        values.sort_by_key(|&(_, span)| span);
        values
    }

    fn optional(&self, node: TermId, name: &str) -> Result<Option<Placed>> {
        match self.all(node, name)[..] {
            [_, (_, second), ..] => invalid(second, format!("this is a second rr:{name}")),
            ref values => Ok(values.first().copied()),
        }
    }

    /// The one property of `names` that `node` has, and its value.
    fn one_of<'n>(&self, (node, span): Placed, what: &str, names: &[&'n str]) -> Result<(&'n str, Placed)> {
        let present = names
            .iter()
            .filter_map(|&name| self.optional(node, name).map(|it| it.map(|it| (name, it))).transpose());
        match present.collect::<Result<Vec<_>>>()?[..] {
            [only] => Ok(only),
            _ => invalid(span, format!("{what} has exactly one rr:{}", names.join(" or rr:"))),
        }
    }

    fn string(&self, (value, span): Placed) -> Result<&str> {
        if let TermRef::Literal(it) = self.graph.term(value) {
            Ok(it.value())
        } else {
            invalid(span, "this must be a string")
        }
    }

    fn iri(&self, (value, span): Placed) -> Result<NamedNode> {
        NamedNode::try_from(self.graph.term(value).into_owned())
            .or_else(|_| invalid(span, "this must be an IRI"))
    }

    fn triples_maps(&self) -> Result<Vec<TriplesMap>> {
        let mut nodes: Vec<Placed> = Vec::new();
        for triple @ [subject, predicate, object] in self.graph.matching([None; 3]) {
            let name = if let TermRef::NamedNode(iri) = self.graph.term(predicate) {
                iri.as_str().strip_prefix(RR)
            } else {
                None
            };
            if let Some(name) = name.filter(|name| !PROPERTIES.split(' ').any(|it| it == *name)) {
                let meant = closest(name, PROPERTIES.split(' ')).map(|it| format!("; did you mean rr:{it}?"));
                return invalid(
                    self.span(triple),
                    format!("R2RML has no rr:{name}{}", meant.unwrap_or_default()),
                );
            }
            if matches!(name, Some("logicalTable" | "subjectMap" | "predicateObjectMap"))
                || object == self.id("TriplesMap")
            {
                nodes.push((subject, self.span(triple)));
            }
        }
        nodes.sort();
        nodes.dedup_by_key(|(node, _)| *node);
        nodes.sort_by_key(|&(_, span)| span);
        if nodes.is_empty() {
            return invalid(
                Span::new(self.file, 0..0),
                "it has no triples map: nothing has an rr:logicalTable",
            );
        }
        nodes.iter().map(|&node| self.triples_map(node, &nodes)).collect()
    }

    fn triples_map(&self, map: Placed, all: &[Placed]) -> Result<TriplesMap> {
        let table = self.logical_table(self.one_of(map, "a triples map", &["logicalTable"])?.1)?;
        let (_, (subject_map, _)) = self.one_of(map, "a triples map", &["subjectMap", "subject"])?;
        let typing = |class: Placed| {
            let constant = |iri: NamedNode| TermMap {
                value: Value::Constant(iri.into()),
                kind: Kind::Iri,
                span: class.1,
            };
            Ok(PredicateObjectMap {
                predicates: vec![constant(rdf::TYPE.into())],
                objects: vec![Object::Term(constant(self.iri(class)?))],
                graphs: vec![],
            })
        };
        let classes = self.all(subject_map, "class").into_iter().map(typing);
        let others =
            self.all(map.0, "predicateObjectMap").into_iter().map(|it| self.predicate_object_map(it, all));
        Ok(TriplesMap {
            table,
            subject: self.term_maps(map.0, Position::Subject)?.remove(0),
            graphs: self.term_maps(subject_map, Position::Graph)?,
            properties: classes.chain(others).collect::<Result<_>>()?,
        })
    }

    fn logical_table(&self, table: Placed) -> Result<LogicalTable> {
        let (property, value @ (_, span)) =
            self.one_of(table, "a logical table", &["tableName", "sqlQuery"])?;
        let text = self.string(value)?.trim();
        let source = match Identifier::parse_all(text) {
            _ if property == "sqlQuery" => Source::Query(text.trim_end_matches(';').into()),
            Some(name) if name.len() <= 3 => Source::Table(name),
            _ => {
                return invalid(
                    span,
                    "this is not the name of a table; put an unusual name between \\\" and \\\"",
                );
            }
        };
        Ok(LogicalTable { source, span })
    }

    fn predicate_object_map(&self, (node, span): Placed, all: &[Placed]) -> Result<PredicateObjectMap> {
        let mut objects: Vec<Object> =
            self.term_maps(node, Position::Object)?.into_iter().map(Object::Term).collect();
        for (object, _) in self.all(node, "objectMap") {
            let Some((parent, span)) = self.optional(object, "parentTriplesMap")? else { continue };
            let Some(parent) = all.iter().position(|(it, _)| *it == parent) else {
                return invalid(span, "this is not a triples map");
            };
            let side = |condition, name| {
                let (_, column) = self.one_of(condition, "a join condition", &[name])?;
                column_name(self.string(column)?, column.1)
            };
            let conditions = self
                .all(object, "joinCondition")
                .into_iter()
                .map(|it| Ok([side(it, "child")?, side(it, "parent")?]));
            objects.push(Object::Reference { parent, conditions: conditions.collect::<Result<_>>()?, span });
        }
        let predicates = self.term_maps(node, Position::Predicate)?;
        if predicates.is_empty() || objects.is_empty() {
            return invalid(span, "a predicate-object map has a predicate and an object");
        }
        Ok(PredicateObjectMap { predicates, objects, graphs: self.term_maps(node, Position::Graph)? })
    }

    /// Those of `node` for `position`, in full or as constants. References are left out.
    fn term_maps(&self, node: TermId, position: Position) -> Result<Vec<TermMap>> {
        let name = ["subject", "predicate", "object", "graph"][position as usize];
        let constants = self.all(node, name).into_iter().map(|it| self.constant(it, position));
        let mut full = self.all(node, &format!("{name}Map"));
        full.retain(|&(it, _)| position != Position::Object || self.all(it, "parentTriplesMap").is_empty());
        constants.chain(full.into_iter().map(|it| self.term_map(it, position))).collect()
    }

    fn constant(&self, value @ (_, span): Placed, position: Position) -> Result<TermMap> {
        let (term, kind) = match self.graph.term(value.0) {
            TermRef::Literal(literal) if position == Position::Object => (Term::from(literal), Kind::Literal),
            _ => (self.iri(value)?.into(), Kind::Iri),
        };
        Ok(TermMap { value: Value::Constant(term), kind, span })
    }

    fn term_map(&self, map @ (node, _): Placed, position: Position) -> Result<TermMap> {
        let (property, written @ (_, span)) =
            self.one_of(map, "a term map", &["constant", "column", "template"])?;
        let value = match property {
            "constant" => return self.constant(written, position),
            "column" => Value::Column(column_name(self.string(written)?, span)?),
            _ => template(self.string(written)?, span)?,
        };
        let annotated = match (self.optional(node, "language")?, self.optional(node, "datatype")?) {
            (Some(_), Some((_, span))) => {
                return invalid(span, "a term map cannot have both rr:language and rr:datatype");
            }
            (Some(language), _) => Some(Kind::Tagged(language_tag(self.string(language)?, language.1)?)),
            (_, Some(datatype)) if self.iri(datatype)? == rdf::LANG_STRING => {
                return invalid(datatype.1, "use rr:language for this");
            }
            (_, Some(datatype)) => Some(Kind::Typed(self.iri(datatype)?)),
            _ => None,
        };
        let is_literal = position == Position::Object && (property == "column" || annotated.is_some());
        let stated =
            self.optional(node, "termType")?.map(|it| self.iri(it).map(|iri| (iri, it.1))).transpose()?;
        let default = (if is_literal { "Literal" } else { "IRI" }, span);
        let (term_type, at) = stated
            .as_ref()
            .map_or(default, |(iri, at)| (iri.as_str().strip_prefix(RR).unwrap_or_default(), *at));
        let kind = match (term_type, position, annotated) {
            ("Literal", Position::Object, annotated) => annotated.unwrap_or(Kind::Literal),
            ("IRI" | "BlankNode", _, Some(_)) => {
                return invalid(at, "only a literal has a language or a datatype");
            }
            ("IRI", ..) => Kind::Iri,
            ("BlankNode", Position::Subject | Position::Object, _) => Kind::Blank,
            ("Literal" | "BlankNode", ..) => {
                return invalid(at, format!("an rr:{term_type} cannot stand in this place"));
            }
            _ => return invalid(at, "the term types are rr:IRI, rr:BlankNode and rr:Literal"),
        };
        Ok(TermMap { value, kind, span })
    }
}

fn column_name(text: &str, span: Span) -> Result<Identifier> {
    match Identifier::parse_all(text).map(<[Identifier; 1]>::try_from) {
        Some(Ok([name])) => Ok(name),
        _ => invalid(
            span,
            format!("`{text}` is not the name of a column; put an unusual name between \\\" and \\\""),
        ),
    }
}

/// No language with a longer first part has been registered.
fn language_tag(text: &str, span: Span) -> Result<String> {
    match Literal::new_language_tagged_literal("", text) {
        Ok(_) if text.split('-').next().is_some_and(|it| it.len() <= 3) => Ok(text.to_lowercase()),
        _ => invalid(span, format!("`{text}` is not a language tag, as `en` and `pt-BR` are")),
    }
}

fn template(text: &str, span: Span) -> Result<Value<Identifier>> {
    let (mut texts, mut columns, mut current) = (Vec::new(), Vec::new(), String::new());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match (character, texts.len() > columns.len()) {
            ('\\', _) => match characters.next() {
                Some(escaped @ ('\\' | '{' | '}')) => current.push(escaped),
                _ => {
                    return invalid(
                        span,
                        "in a template, a backslash comes before `{`, `}` or another backslash",
                    );
                }
            },
            ('{', false) => texts.push(std::mem::take(&mut current)),
            ('}', true) => columns.push(column_name(&std::mem::take(&mut current), span)?),
            ('{' | '}', _) => return invalid(span, "the braces of this template do not pair up"),
            _ => current.push(character),
        }
    }
    if texts.len() > columns.len() {
        return invalid(span, "a `{` of this template is never closed");
    }
    texts.push(current);
    Ok(Value::Template(texts, columns))
}
