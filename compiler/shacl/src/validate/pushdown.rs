//! Validation on a server: a query finds the nodes that *may* fail, and only those are validated here.
//!
//! Servers differ on ill-formed literals, regular expressions and much else. So each formula has two
//! translations, a sufficient condition and a necessary one, and what is in doubt is left to the validator.

use lsh_rdf::sparql::{Server, parse_query};
use lsh_rdf::vocab::{DIR_LANG_STRING, XSD, rdf, rdfs, xsd};
use lsh_rdf::xsd::{Number, Value};
use lsh_rdf::{Direction, GraphError, Path, Prefixes, TermId, TermView};
use oxrdf::{Literal, NamedNodeRef, TermRef, Variable};

use super::condition::Condition;
use super::{Evaluator, Failure};
use crate::logic::{Comparison, NodeKind, Test};
use crate::{Const, Form, Formula, PathId, Target};

/// A larger formula is not translated.
const MAX_COST: u32 = 400;
/// Values are counted by naming each, up to this many.
const MAX_NAMED_VALUES: u64 = 3;

const INTEGER: &str = "[+-]?[0-9]+";
const DATE: &str = "[1-9][0-9]{3}-(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|[1-9][0-9]{3}-(0[13-9]|1[0-2])-(29|30)|[1-9][0-9]{3}-(0[13578]|1[02])-31";
const TIME: &str = "([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]+)?(Z|[+-](0[0-9]|1[0-3]):[0-5][0-9])?";

/// Lexical forms that are certainly valid.
fn valid_forms(datatype: NamedNodeRef<'_>) -> Option<String> {
    Some(match datatype {
        xsd::INTEGER => INTEGER.into(),
        xsd::DECIMAL => format!("{INTEGER}([.][0-9]+)?"),
        xsd::DOUBLE | xsd::FLOAT => format!("{INTEGER}([.][0-9]+)?([eE]{INTEGER})?"),
        xsd::BOOLEAN => "true|false|0|1".into(),
        xsd::DATE => DATE.into(),
        xsd::DATE_TIME => format!("({DATE})T{TIME}"),
        _ => return None,
    })
}

/// Which way a translation may differ from its formula.
#[derive(Clone, Copy, PartialEq)]
enum Approximation {
    /// Wherever the condition holds, the formula does.
    Sufficient,
    /// Wherever the formula holds, the condition does.
    Necessary,
}

impl Approximation {
    fn opposite(self) -> Self {
        match self {
            Approximation::Sufficient => Approximation::Necessary,
            Approximation::Necessary => Approximation::Sufficient,
        }
    }

    /// The translation that is right for any formula.
    fn trivial(self) -> Condition {
        Condition::Known(self == Approximation::Necessary)
    }
}

/// Triples that lead to several values of a path, and the condition that the values differ and meet a shape.
struct NamedValues {
    triples: String,
    condition: Condition,
}

struct Translator<'a, 'e> {
    evaluator: &'a mut Evaluator<'e>,
    variables: usize,
}

impl Evaluator<'_> {
    /// The nodes of `targets`, apart from some that meet `formula`.
    pub(super) fn candidate_focus_nodes(
        &mut self,
        targets: &[Target],
        formula: Formula,
    ) -> Result<Vec<TermId>, Failure> {
        let Some(server) = self.graph.server() else { return self.targeted(targets) };
        let mut nodes = self.targeted(&found_here(targets))?;
        let mut parts = vec![formula];
        let mut translator = Translator { evaluator: self, variables: 0 };
        let mut patterns = Vec::new();
        while let Some(part) = parts.pop() {
            match translator.evaluator.logic.form(part) {
                Form::And(inner) if !part.is_negated() => parts.extend(inner.iter()),
                _ => patterns.extend(translator.failing(part)?),
            }
        }
        if patterns.iter().any(String::is_empty) {
            patterns = vec![String::new()];
        }
        for targeted in translator.targets(targets)? {
            for pattern in &patterns {
                // A server may turn down an intricate query, and still answer the plain ones that replace it.
                let ask = |pattern: &str| {
                    select(server, &format!("SELECT DISTINCT ?this WHERE {{ {targeted} {pattern} }}"))
                };
                let found = match ask(pattern) {
                    Err(error) if error.is_refusal => ask("")?,
                    answer => answer?,
                };
                nodes.extend(found);
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }

    /// How many nodes `targets` have on the server, counting each target node.
    pub(super) fn count_on(&mut self, server: &dyn Server, targets: &[Target]) -> Result<usize, Failure> {
        let patterns = Translator { evaluator: self, variables: 0 }.targets(targets)?;
        let mut total = self.targeted(&found_here(targets))?.len();
        if !patterns.is_empty() {
            let query = format!(
                "SELECT (COUNT(DISTINCT ?node) AS ?this) WHERE {{ {{ {} }} }}",
                patterns.join(" } UNION { ").replace("?this", "?node")
            );
            for count in select(server, &query)? {
                if let Value::Number(Number::Integer(count)) = Value::of_term(self.graph.term(count)) {
                    total += count as usize;
                }
            }
        }
        Ok(total)
    }
}

/// Those of `targets` whose nodes no pattern selects.
fn found_here(targets: &[Target]) -> Vec<Target> {
    targets
        .iter()
        .copied()
        .filter(|target| matches!(target, Target::Node(_) | Target::Where(_) | Target::Selected(_)))
        .collect()
}

pub(super) fn select(server: &dyn Server, query: &str) -> Result<Vec<TermId>, GraphError> {
    let query = parse_query(query, &Prefixes::default(), None).map_err(GraphError::refusal)?;
    Ok(server.answer(&query, &[Variable::new_unchecked("this")])?.cells.into_iter().flatten().collect())
}

impl Translator<'_, '_> {
    fn fresh(&mut self) -> String {
        self.variables += 1;
        format!("?v{}", self.variables)
    }

    fn show(&self, constant: Const) -> String {
        self.evaluator.logic.term(constant).to_string()
    }

    /// For each target but those that are [`found_here`], a pattern that binds `?this` to its nodes.
    fn targets(&mut self, targets: &[Target]) -> Result<Vec<String>, Failure> {
        let mut patterns = Vec::new();
        for &target in targets {
            patterns.push(match target {
                Target::Node(_) | Target::Where(_) | Target::Selected(_) => continue,
                Target::Class(class) => self.instance("?this", class)?,
                Target::SubjectsOf(predicate) => format!("?this {} {} .", self.show(predicate), self.fresh()),
                Target::ObjectsOf(predicate) => format!("{} {} ?this .", self.fresh(), self.show(predicate)),
            });
        }
        Ok(patterns)
    }

    fn instance(&mut self, node: &str, class: Const) -> Result<String, Failure> {
        let graph = self.evaluator.graph;
        let variable = self.fresh();
        let classes = self.evaluator.subclasses(class)?;
        let listed: Vec<String> = classes.iter().map(|&id| graph.term(id).to_string()).collect();
        Ok(match &listed[..] {
            _ if classes.iter().any(|&id| graph.term(id).is_blank_node()) => {
                format!("{node} a/{}* {} .", rdfs::SUB_CLASS_OF, self.show(class))
            }
            [only] => format!("{node} a {only} ."),
            _ => format!("{node} a {variable} . FILTER ({variable} IN ({}))", listed.join(", ")),
        })
    }

    /// The triple from `from` to `to`, if `path` is one step. The server may lack some of the hierarchy.
    fn edge(&self, from: &str, path: PathId, to: &str) -> Option<String> {
        let logic = self.evaluator.logic;
        let (subject, predicate, object) = match *logic.path(path) {
            Path::Forward(predicate) => (from, predicate, to),
            Path::Backward(predicate) => (to, predicate, from),
            _ => return None,
        };
        if logic.term(predicate) == rdfs::SUB_CLASS_OF.into() {
            return None;
        }
        Some(format!("{subject} {} {object} .", self.show(predicate)))
    }

    /// A pattern that matches whenever `?this` fails `formula`; `None` if it never does. Servers plan a join
    /// better than an EXISTS, so the outermost steps are joins.
    fn failing(&mut self, formula: Formula) -> Result<Option<String>, Failure> {
        let logic = self.evaluator.logic;
        let mut pattern = String::new();
        if logic.cost(formula) > MAX_COST {
            return Ok(Some(pattern));
        }
        let mut node = "?this".to_owned();
        let mut unwanted = !formula;
        while let Form::AtLeast(count, path, shape) = *logic.form(unwanted)
            && !unwanted.is_negated()
        {
            if count > 1
                && let Some(values) = self.values(&node, count, path, shape, Approximation::Necessary)?
            {
                return Ok(values.condition.filtering(pattern + &values.triples));
            }
            let next = self.fresh();
            let Some(edge) = self.edge(&node, path, &next) else { break };
            pattern += &format!("{edge} ");
            node = next;
            unwanted = shape;
        }
        Ok(self.condition(unwanted, &node, Approximation::Necessary)?.filtering(pattern))
    }

    /// Names `count` values of `path`, or [`MAX_NAMED_VALUES`] if that is fewer. `None` unless the path is one step.
    fn values(
        &mut self,
        node: &str,
        count: u64,
        path: PathId,
        shape: Formula,
        approximation: Approximation,
    ) -> Result<Option<NamedValues>, Failure> {
        let values: Vec<String> = (0..count.min(MAX_NAMED_VALUES)).map(|_| self.fresh()).collect();
        let mut edges = Vec::new();
        let mut parts = Vec::new();
        for (position, value) in values.iter().enumerate() {
            let Some(edge) = self.edge(node, path, value) else { return Ok(None) };
            edges.push(edge);
            for other in &values[..position] {
                parts.push(Condition::Sparql(format!("!sameTerm({other}, {value})")));
            }
            parts.push(self.condition(shape, value, approximation)?);
        }
        Ok(Some(NamedValues { triples: edges.join(" "), condition: Condition::all(parts) }))
    }

    /// The translation of `formula` at `node`.
    fn condition(
        &mut self,
        formula: Formula,
        node: &str,
        approximation: Approximation,
    ) -> Result<Condition, Failure> {
        let logic = self.evaluator.logic;
        if formula.is_negated() {
            return Ok(self.condition(!formula, node, approximation.opposite())?.not());
        }
        if let Some(expansion) = logic.expansion(formula) {
            return self.condition(expansion, node, approximation);
        }
        let is_sufficient = approximation == Approximation::Sufficient;
        let server_has_everything =
            self.evaluator.graph.server().is_some_and(|server| server.has_everything());
        Ok(match logic.form(formula) {
            Form::True => Condition::Known(true),
            Form::And(parts) => {
                let mut conditions = Vec::new();
                for &part in parts.iter() {
                    conditions.push(self.condition(part, node, approximation)?);
                }
                Condition::all(conditions)
            }
            Form::OneOf(members) => self.is_one_of(node, members, approximation),
            Form::Test(test) => self.test(test, node, approximation),
            &Form::Class(class) => Condition::Known(true).exists(self.instance(node, class)?),
            &Form::AtLeast(count, ..) if count > MAX_NAMED_VALUES && is_sufficient => approximation.trivial(),
            &Form::AtLeast(count, path, shape) => {
                match self.values(node, count, path, shape, approximation)? {
                    Some(values) => values.condition.exists(values.triples),
                    None => approximation.trivial(),
                }
            }
            Form::Closed(allowed) if is_sufficient && server_has_everything => {
                let predicate = self.fresh();
                let value = self.fresh();
                let is_forbidden = self.is_one_of(&predicate, allowed, approximation).not();
                is_forbidden.exists(format!("{node} {predicate} {value} .")).not()
            }
            &Form::UniqueLang(path) if is_sufficient => self.has_unique_languages(node, path),
            _ => approximation.trivial(),
        })
    }

    fn is_one_of(&self, node: &str, members: &[Const], approximation: Approximation) -> Condition {
        let logic = self.evaluator.logic;
        Condition::any(
            members.iter().map(|&member| is_term(node, logic.term(member), approximation)).collect(),
        )
    }

    /// A sufficient condition for `sh:uniqueLang`.
    fn has_unique_languages(&mut self, node: &str, path: PathId) -> Condition {
        let a = self.fresh();
        let b = self.fresh();
        let (Some(first), Some(second)) = (self.edge(node, path, &a), self.edge(node, path, &b)) else {
            return Condition::Known(false);
        };
        let clash = format!(
            "isLiteral({a}) && isLiteral({b}) && LANG({a}) != \"\" && LCASE(LANG({a})) = LCASE(LANG({b})) && STR({a}) != STR({b})"
        );
        Condition::Sparql(clash).exists(format!("{first} {second}")).not()
    }

    fn test(&self, test: &Test, node: &str, approximation: Approximation) -> Condition {
        let is_sufficient = approximation == Approximation::Sufficient;
        let logic = self.evaluator.logic;
        let literal = |condition: String| Condition::Sparql(format!("isLiteral({node}) && {condition}"));
        let typed = |datatype: NamedNodeRef<'_>, forms: Option<String>| {
            let lexical = forms
                .map(|forms| format!(" && REGEX(STR({node}), {})", Literal::from(format!("^({forms})$"))));
            format!("LANG({node}) = \"\" && DATATYPE({node}) = {datatype}{}", lexical.unwrap_or_default())
        };
        match test {
            Test::Kind(NodeKind::Iri) => Condition::Sparql(format!("isIRI({node})")),
            Test::Kind(NodeKind::Blank) => Condition::Sparql(format!("isBlank({node})")),
            Test::Kind(NodeKind::Literal) => Condition::Sparql(format!("isLiteral({node})")),
            Test::Kind(NodeKind::Triple) => {
                Condition::Sparql(format!("!isIRI({node}) && !isBlank({node}) && !isLiteral({node})"))
            }
            Test::Language(range) => literal(format!(
                "LANG({node}) != \"\" && langMatches(LANG({node}), {})",
                Literal::from(&**range)
            )),
            &Test::Datatype(datatype) => match NamedNodeRef::new_unchecked(logic.iri(datatype)) {
                rdf::LANG_STRING => literal(format!("LANG({node}) != \"\" && {}", has_no_direction(node))),
                DIR_LANG_STRING if is_sufficient => Condition::Known(false),
                DIR_LANG_STRING => literal(format!("LANG({node}) != \"\"")),
                own if own == xsd::STRING || !own.as_str().starts_with(XSD) => literal(typed(own, None)),
                own if is_sufficient => {
                    valid_forms(own).map_or(Condition::Known(false), |forms| literal(typed(own, Some(forms))))
                }
                _ => Condition::Sparql(format!("isLiteral({node})")),
            },
            &Test::Range(comparison, bound)
                if is_sufficient
                    && let Value::Number(Number::Integer(bound)) = Value::of_term(logic.term(bound)) =>
            {
                let operator = match comparison {
                    Comparison::Above => ">",
                    Comparison::AtLeast => ">=",
                    Comparison::Below => "<",
                    Comparison::AtMost => "<=",
                };
                literal(format!(
                    "{} && {node} {operator} {bound}",
                    typed(xsd::INTEGER, Some("-?[0-9]{1,15}".into()))
                ))
            }
            _ => approximation.trivial(),
        }
    }
}

/// That the string `node` has no direction, in SPARQL 1.1. Some servers give a string with a language no datatype.
fn has_no_direction(node: &str) -> String {
    format!("COALESCE(STR(DATATYPE({node})), \"\") != \"{}\"", DIR_LANG_STRING.as_str())
}

/// That `node` is `term`.
fn is_term(node: &str, term: TermRef<'_>, approximation: Approximation) -> Condition {
    let is_necessary = approximation != Approximation::Sufficient;
    match TermView::of(term) {
        TermView::NamedNode(iri) => Condition::Sparql(format!("sameTerm({node}, {iri})")),
        TermView::BlankNode(_) => Condition::Known(false),
        // The server may not know SPARQL 1.2.
        TermView::Triple(_) => Condition::Known(is_necessary),
        TermView::Literal(literal) if Direction::of(literal).is_some() => Condition::Known(is_necessary),
        TermView::Literal(literal)
            if approximation == Approximation::Sufficient || literal.datatype() == xsd::STRING =>
        {
            let annotation = match literal.language() {
                Some(language) => {
                    format!("LANG({node}) = {} && {}", Literal::from(language), has_no_direction(node))
                }
                None => format!("LANG({node}) = \"\" && DATATYPE({node}) = {}", literal.datatype()),
            };
            Condition::Sparql(format!(
                "isLiteral({node}) && STR({node}) = {} && {annotation}",
                Literal::from(literal.value())
            ))
        }
        TermView::Literal(_) => Condition::Sparql(format!("isLiteral({node})")),
    }
}
