//! Reads an R2RML mapping from its graph. Whatever the standard forbids is an error with a place, and
//! a property that stands where it has no meaning gets a warning.

use std::cell::RefCell;

use lsh_diagnostic::{Code, Diagnostic, FileId, Sources, Span, closest};
use lsh_rdf::read::{Document, read_text};
use lsh_rdf::sparql::scan::tokens;
use lsh_rdf::vocab::{rdf, xsd};
use lsh_rdf::xsd::is_well_formed;
use lsh_rdf::{Graph, Index, IndexBuilder, TermId};
use oxrdf::{Literal, LiteralRef, NamedNode, Term, TermRef};
use rustc_hash::{FxHashMap, FxHashSet};

use super::vocabulary::{self, HINTS, PROPERTIES, RR};
use super::{
    JoinCondition, LogicalTable, Mapping, ObjectMap, PredicateObjectMap, TableSource, TermMap, TermSource,
    TermType, TriplesMap, invalid, strings,
};
use crate::database::Identifier;
use crate::{Result, Triple};

/// The part of a quad that a term map gives.
#[derive(Clone, Copy, PartialEq)]
enum QuadPart {
    Subject,
    Predicate,
    Object,
    Graph,
}

impl QuadPart {
    /// The property that gives this part as a constant. With `Map` appended, it gives a full term map.
    fn shortcut_property(self) -> &'static str {
        match self {
            QuadPart::Subject => "subject",
            QuadPart::Predicate => "predicate",
            QuadPart::Object => "object",
            QuadPart::Graph => "graph",
        }
    }
}

/// A term of the mapping, with the line that mentions it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Mention {
    id: TermId,
    span: Span,
}

struct Reader<'a> {
    graph: Index,
    text: &'a str,
    file: FileId,
    /// The offset in the text at which each triple ends.
    ends: FxHashMap<Triple, usize>,
    /// The triples that have been looked up. Any other in R2RML's vocabulary has no effect.
    used: RefCell<FxHashSet<Triple>>,
    warnings: RefCell<Vec<Diagnostic>>,
}

impl Mapping {
    pub fn read(document: &Document, sources: &mut Sources) -> Result<Self> {
        let text =
            read_text(&*document.loader, &document.path).map_err(|error| error.diagnostic(sources, None))?;
        let mut builder = IndexBuilder::default();
        let mut ends = FxHashMap::default();
        let prefixes = document.read_placed(&text, &mut builder, &mut |triple, end| {
            ends.insert(triple, end);
        });
        let prefixes = prefixes.map_err(|error| error.diagnostic(sources, None))?;
        let file = sources.add(document.path.display().to_string(), &text);
        let mut warnings = builder.take_warnings();
        let reader = Reader {
            graph: builder.build(),
            text: &text,
            file,
            ends,
            used: RefCell::default(),
            warnings: RefCell::default(),
        };
        reader.refuse_rml()?;
        let maps = reader.triples_maps()?;
        warnings.extend(reader.into_warnings());
        Ok(Self { maps, prefixes, warnings, base: declared_base(&text) })
    }
}

/// The first base that `text` declares, if that is an absolute IRI.
fn declared_base(text: &str) -> Option<String> {
    let iri = tokens(text).skip_while(|token| !token.is_keyword("base")).nth(1)?;
    let base = NamedNode::new(iri.text.trim_matches(['<', '>'])).ok()?;
    Some(base.into_string())
}

fn constant_iri(iri: NamedNode, span: Span) -> TermMap {
    TermMap { source: TermSource::Constant(iri.into()), term_type: TermType::Iri, span }
}

impl Reader<'_> {
    /// The id of `name` in R2RML's namespace.
    fn id(&self, name: &str) -> TermId {
        self.graph.id(NamedNode::new_unchecked(format!("{RR}{name}")).as_ref().into())
    }

    /// The local name of `term`, if it is in R2RML's namespace.
    fn local_name(&self, term: TermId) -> Option<&str> {
        let TermRef::NamedNode(iri) = self.graph.term(term) else { return None };
        iri.as_str().strip_prefix(RR)
    }

    /// The line on which `triple` ends. If the syntax gives no places, this is the start of the file.
    fn span(&self, triple: Triple) -> Span {
        let end = self.ends.get(&triple).copied().unwrap_or(0);
        let before = self.text[..self.text.floor_char_boundary(end)].trim_end();
        let line = before.rsplit('\n').next().unwrap_or_default().trim_start();
        Span::new(self.file, before.len() - line.len()..before.len())
    }

    /// The values of the property `name` at `node`, in the order of the file.
    fn values(&self, node: TermId, name: &str) -> Vec<Mention> {
        let property = self.id(name);
        let mut values = Vec::new();
        for &id in self.graph.values(node, property) {
            self.used.borrow_mut().insert([node, property, id]);
            values.push(Mention { id, span: self.span([node, property, id]) });
        }
        values.sort_by_key(|value| value.span);
        values
    }

    fn optional(&self, node: TermId, name: &str) -> Result<Option<Mention>> {
        match self.values(node, name)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [_, second, ..] => Err(invalid(second.span, format!("this is a second rr:{name}"))),
        }
    }

    /// The one property of `names` that `node` has, and its value. `what` names the node in an error.
    fn exactly_one<'n>(&self, node: Mention, what: &str, names: &[&'n str]) -> Result<(&'n str, Mention)> {
        let mut present = Vec::new();
        for &name in names {
            if let Some(value) = self.optional(node.id, name)? {
                present.push((name, value));
            }
        }
        match present[..] {
            [only] => Ok(only),
            _ => Err(invalid(node.span, format!("{what} has exactly one rr:{}", names.join(" or rr:")))),
        }
    }

    fn string(&self, value: Mention) -> Result<&str> {
        match self.graph.term(value.id) {
            TermRef::Literal(literal) => Ok(literal.value()),
            _ => Err(invalid(value.span, "this must be a string")),
        }
    }

    fn iri(&self, value: Mention) -> Result<NamedNode> {
        match self.graph.term(value.id) {
            TermRef::NamedNode(iri) => Ok(iri.into_owned()),
            _ => Err(invalid(value.span, "this must be an IRI")),
        }
    }

    fn column_name(&self, value: Mention) -> Result<Identifier> {
        strings::column_name(self.string(value)?, value.span)
    }

    /// RML shares most of R2RML's vocabulary, so without this its mappings would seem to be faulty R2RML.
    fn refuse_rml(&self) -> Result<()> {
        let mut uses = Vec::new();
        for triple @ [_, predicate, _] in self.graph.matching([None; 3]) {
            if let TermRef::NamedNode(property) = self.graph.term(predicate)
                && let Some(name) = vocabulary::rml_name(property.as_str())
            {
                uses.push((self.span(triple), name));
            }
        }
        let Some((span, name)) = uses.into_iter().min() else { return Ok(()) };
        let error = Diagnostic::new(Code::InvalidMapping, "this is an RML mapping, and lsh reads only R2RML")
            .at(span, format!("`{name}` is a property of RML"))
            .help("for a database, write rr:logicalTable for rml:logicalSource, and rr:column for rml:reference; other sources need an RML processor");
        Err(error.into())
    }

    /// All warnings, in the order of the file. The triples maps must have been read.
    fn into_warnings(self) -> Vec<Diagnostic> {
        let mut warnings = self.warnings.take();
        for triple @ [_, predicate, _] in self.graph.matching([None; 3]) {
            if let Some(name) = self.local_name(predicate)
                && !HINTS.contains(&name)
                && !self.used.borrow().contains(&triple)
            {
                let warning = Diagnostic::new(Code::MisplacedProperty, format!("this rr:{name} is ignored"));
                warnings.push(
                    warning.at(self.span(triple), format!("it belongs to {}", vocabulary::owner(name))),
                );
            }
        }
        warnings.sort_by_key(Diagnostic::span);
        // A term map that several others share is read once for each.
        warnings.dedup();
        warnings
    }

    fn triples_maps(&self) -> Result<Vec<TriplesMap>> {
        let triples_map_class = self.id("TriplesMap");
        let mut nodes = Vec::new();
        for triple in self.graph.matching([None; 3]) {
            let [subject, predicate, object] = triple;
            let property = self.local_name(predicate);
            if let Some(name) = property {
                self.check_property(name, triple)?;
            }
            if matches!(property, Some("logicalTable" | "subjectMap" | "predicateObjectMap"))
                || object == triples_map_class
            {
                nodes.push(Mention { id: subject, span: self.span(triple) });
            }
        }
        // Each node keeps its first mention, and the nodes are put in the order of the file.
        nodes.sort();
        nodes.dedup_by_key(|node| node.id);
        nodes.sort_by_key(|node| node.span);
        if nodes.is_empty() {
            let cause = "it has no triples map: nothing has an rr:logicalTable";
            return Err(invalid(Span::new(self.file, 0..0), cause));
        }
        nodes.iter().map(|&node| self.triples_map(node, &nodes)).collect()
    }

    /// Fails if R2RML has no property `name`, which `triple` uses.
    fn check_property(&self, name: &str, triple: Triple) -> Result<()> {
        if PROPERTIES.iter().any(|known| known.name == name) {
            return Ok(());
        }
        let cause = match closest(name, PROPERTIES.iter().map(|known| known.name)) {
            Some(meant) => format!("R2RML has no rr:{name}; did you mean rr:{meant}?"),
            None => format!("R2RML has no rr:{name}"),
        };
        Err(invalid(self.span(triple), cause))
    }

    fn triples_map(&self, map: Mention, all_maps: &[Mention]) -> Result<TriplesMap> {
        let (_, table) = self.exactly_one(map, "a triples map", &["logicalTable"])?;
        let table = self.logical_table(table)?;
        let (_, subject_map) = self.exactly_one(map, "a triples map", &["subjectMap", "subject"])?;
        let subject = self.term_maps(map.id, QuadPart::Subject)?.remove(0);
        let graphs = self.term_maps(subject_map.id, QuadPart::Graph)?;
        let mut properties = Vec::new();
        for class in self.values(subject_map.id, "class") {
            properties.push(PredicateObjectMap {
                predicates: vec![constant_iri(rdf::TYPE.into(), class.span)],
                objects: vec![ObjectMap::Term(constant_iri(self.iri(class)?, class.span))],
                graphs: Vec::new(),
            });
        }
        for property in self.values(map.id, "predicateObjectMap") {
            properties.push(self.predicate_object_map(property, all_maps)?);
        }
        Ok(TriplesMap { table, subject, graphs, properties })
    }

    fn logical_table(&self, table: Mention) -> Result<LogicalTable> {
        let (property, value) = self.exactly_one(table, "a logical table", &["tableName", "sqlQuery"])?;
        let text = self.string(value)?.trim();
        let source = match property {
            "sqlQuery" => TableSource::Query(text.trim_end_matches(';').into()),
            _ => TableSource::Table(strings::table_name(text, value.span)?),
        };
        Ok(LogicalTable { source, span: value.span })
    }

    fn predicate_object_map(&self, map: Mention, all_maps: &[Mention]) -> Result<PredicateObjectMap> {
        let mut objects: Vec<ObjectMap> =
            self.term_maps(map.id, QuadPart::Object)?.into_iter().map(ObjectMap::Term).collect();
        for object_map in self.values(map.id, "objectMap") {
            if let Some(parent) = self.optional(object_map.id, "parentTriplesMap")? {
                objects.push(self.reference(object_map.id, parent, all_maps)?);
            }
        }
        let predicates = self.term_maps(map.id, QuadPart::Predicate)?;
        if predicates.is_empty() || objects.is_empty() {
            return Err(invalid(map.span, "a predicate-object map has a predicate and an object"));
        }
        Ok(PredicateObjectMap { predicates, objects, graphs: self.term_maps(map.id, QuadPart::Graph)? })
    }

    fn reference(&self, object_map: TermId, parent: Mention, all_maps: &[Mention]) -> Result<ObjectMap> {
        let Some(position) = all_maps.iter().position(|map| map.id == parent.id) else {
            return Err(invalid(parent.span, "this is not a triples map"));
        };
        let mut conditions = Vec::new();
        for condition in self.values(object_map, "joinCondition") {
            conditions.push(JoinCondition {
                child: self.join_column(condition, "child")?,
                parent: self.join_column(condition, "parent")?,
            });
        }
        Ok(ObjectMap::Reference { parent: position, conditions, span: parent.span })
    }

    fn join_column(&self, condition: Mention, property: &str) -> Result<Identifier> {
        let (_, column) = self.exactly_one(condition, "a join condition", &[property])?;
        self.column_name(column)
    }

    /// The term maps that `node` has for `part`, written as constants or in full. References are left out.
    fn term_maps(&self, node: TermId, part: QuadPart) -> Result<Vec<TermMap>> {
        let shortcut = part.shortcut_property();
        let mut maps = Vec::new();
        for constant in self.values(node, shortcut) {
            maps.push(self.constant(constant, part)?);
        }
        for map in self.values(node, &format!("{shortcut}Map")) {
            let is_reference =
                part == QuadPart::Object && !self.values(map.id, "parentTriplesMap").is_empty();
            if !is_reference {
                maps.push(self.term_map(map, part)?);
            }
        }
        Ok(maps)
    }

    fn constant(&self, value: Mention, part: QuadPart) -> Result<TermMap> {
        if let TermRef::Literal(literal) = self.graph.term(value.id)
            && part == QuadPart::Object
        {
            if lsh_rdf::Direction::of(literal).is_some() {
                return Err(invalid(value.span, "R2RML has no strings with a direction"));
            }
            let source = TermSource::Constant(Term::from(literal));
            return Ok(TermMap { source, term_type: TermType::Literal, span: value.span });
        }
        Ok(constant_iri(self.iri(value)?, value.span))
    }

    /// A term map with `rr:constant`, whose value is `value`.
    fn constant_map(&self, map: TermId, value: Mention, part: QuadPart) -> Result<TermMap> {
        let mut constant = self.constant(value, part)?;
        if let Some(stated) = self.optional(map, "termType")? {
            let actual = if constant.term_type == TermType::Iri { "IRI" } else { "Literal" };
            if self.local_name(stated.id) != Some(actual) {
                let warning = Diagnostic::new(Code::MisplacedProperty, "this rr:termType is ignored").at(
                    stated.span,
                    format!("a constant stays as it is written, and this one is an rr:{actual}"),
                );
                self.warnings.borrow_mut().push(warning);
            }
        }
        let Some(literal_type) = self.language_or_datatype(map)? else { return Ok(constant) };
        let TermRef::Literal(written) = self.graph.term(value.id) else {
            return Err(invalid(value.span, "only a literal has a language or a datatype"));
        };
        let literal = self.retyped(written, literal_type, value.span)?;
        constant.source = TermSource::Constant(literal.into());
        Ok(constant)
    }

    /// The constant `written` with the language or the datatype that stands beside it. R2RML provides for neither,
    /// but the intent is plain.
    fn retyped(&self, written: LiteralRef<'_>, literal_type: TermType, span: Span) -> Result<Literal> {
        let (property, literal) = match literal_type {
            TermType::Tagged(tag) => {
                ("language", Literal::new_language_tagged_literal_unchecked(written.value(), tag))
            }
            TermType::Typed(datatype) => ("datatype", Literal::new_typed_literal(written.value(), datatype)),
            _ => unreachable!("only rr:language and rr:datatype give the type of a constant"),
        };
        if literal.as_ref() == written {
            return Ok(literal);
        }
        if written.datatype() != xsd::STRING {
            return Err(invalid(
                span,
                format!("the constant {written} contradicts the rr:{property} beside it"),
            ));
        }
        if !is_well_formed(literal.as_ref()) {
            return Err(invalid(span, format!("{written} is not a valid {}", literal.datatype())));
        }
        let warning = Diagnostic::new(
            Code::MisplacedProperty,
            format!("R2RML has no rr:{property} beside rr:constant"),
        )
        .at(span, format!("lsh exports this as {literal}"))
        .help("write the constant in that form, so that other processors do the same");
        self.warnings.borrow_mut().push(warning);
        Ok(literal)
    }

    fn term_map(&self, map: Mention, part: QuadPart) -> Result<TermMap> {
        let (property, value) = self.exactly_one(map, "a term map", &["constant", "column", "template"])?;
        let source = match property {
            "constant" => return self.constant_map(map.id, value, part),
            "column" => TermSource::Column(self.column_name(value)?),
            _ => strings::template(self.string(value)?, value.span)?,
        };
        let literal_type = self.language_or_datatype(map.id)?;
        let is_literal_by_default =
            part == QuadPart::Object && (matches!(source, TermSource::Column(_)) || literal_type.is_some());

        let (type_name, type_span) = match self.optional(map.id, "termType")? {
            Some(stated) => {
                self.iri(stated)?;
                (self.local_name(stated.id).unwrap_or_default(), stated.span)
            }
            None if is_literal_by_default => ("Literal", value.span),
            None => ("IRI", value.span),
        };
        let term_type = match type_name {
            "Literal" if part == QuadPart::Object => literal_type.unwrap_or(TermType::Literal),
            "IRI" | "BlankNode" if literal_type.is_some() => {
                return Err(invalid(type_span, "only a literal has a language or a datatype"));
            }
            "IRI" => TermType::Iri,
            "BlankNode" if matches!(part, QuadPart::Subject | QuadPart::Object) => TermType::Blank,
            "Literal" | "BlankNode" => {
                return Err(invalid(type_span, format!("an rr:{type_name} cannot stand in this place")));
            }
            _ => return Err(invalid(type_span, "the term types are rr:IRI, rr:BlankNode and rr:Literal")),
        };
        Ok(TermMap { source, term_type, span: value.span })
    }

    /// The type of literal that the `rr:language` or the `rr:datatype` of `map` asks for, if it has either.
    fn language_or_datatype(&self, map: TermId) -> Result<Option<TermType>> {
        let language = self.optional(map, "language")?;
        let datatype = self.optional(map, "datatype")?;
        match (language, datatype) {
            (Some(_), Some(datatype)) => {
                Err(invalid(datatype.span, "a term map cannot have both rr:language and rr:datatype"))
            }
            (Some(language), None) => {
                Ok(Some(TermType::Tagged(strings::language_tag(self.string(language)?, language.span)?)))
            }
            (None, Some(datatype)) => {
                let iri = self.iri(datatype)?;
                if lsh_rdf::vocab::needs_language(iri.as_ref()) {
                    return Err(invalid(datatype.span, "use rr:language for this"));
                }
                Ok(Some(TermType::Typed(iri)))
            }
            (None, None) => Ok(None),
        }
    }
}
