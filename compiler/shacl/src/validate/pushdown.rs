//! Validation on a server: a query finds the nodes that *may* fail, and only those are validated here.
//!
//! Servers differ on ill-formed literals, regular expressions and much else. So each formula has two
//! translations, one that implies it and one that it implies, and what is in doubt is left to the validator.

use lsh_rdf::sparql::{Server, parse_query};
use lsh_rdf::vocab::{XSD, rdf, rdfs, xsd};
use lsh_rdf::xsd::{Number, Value};
use lsh_rdf::{GraphError, Path, Prefixes, TermId};
use oxrdf::{Literal, NamedNodeRef, TermRef, Variable};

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

/// A condition in SPARQL that is never an error, or one that is known.
#[derive(Clone, PartialEq)]
enum Condition {
    Known(bool),
    Sparql(String),
}

impl Condition {
    fn not(self) -> Self {
        match self {
            Condition::Known(value) => Condition::Known(!value),
            Condition::Sparql(text) => Condition::Sparql(format!("!({text})")),
        }
    }

    /// The conjunction, or unless `is_and` the disjunction.
    fn join(parts: Vec<Condition>, is_and: bool) -> Self {
        let texts: Vec<&str> = parts
            .iter()
            .filter_map(|it| if let Condition::Sparql(text) = it { Some(&**text) } else { None })
            .collect();
        match parts.contains(&Condition::Known(!is_and)) {
            true => Condition::Known(!is_and),
            false if texts.is_empty() => Condition::Known(is_and),
            false => Condition::Sparql(format!("({})", texts.join(if is_and { ") && (" } else { ") || (" }))),
        }
    }

    /// `pattern`, as far as this condition holds. `None` if it never does.
    fn filtering(self, pattern: String) -> Option<String> {
        match self {
            Condition::Known(holds) => holds.then_some(pattern),
            Condition::Sparql(text) => Some(format!("{pattern} FILTER ({text})")),
        }
    }

    fn exists(self, pattern: String) -> Self {
        self.filtering(pattern)
            .map_or(Condition::Known(false), |it| Condition::Sparql(format!("EXISTS {{ {it} }}")))
    }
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
        let (mut nodes, mut parts) = (Vec::new(), vec![formula]);
        for &target in targets.iter().filter(|it| matches!(it, Target::Node(_))) {
            nodes.extend(self.targeted(&[target])?);
        }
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
                let ask = |pattern| {
                    select(server, &format!("SELECT DISTINCT ?this WHERE {{ {targeted} {pattern} }}"))
                };
                nodes.extend(
                    ask(&**pattern).or_else(|error| if error.is_refusal { ask("") } else { Err(error) })?,
                );
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }

    /// How many nodes `targets` have on the server, counting each target node.
    pub(super) fn count_on(&mut self, server: &dyn Server, targets: &[Target]) -> Result<usize, Failure> {
        let patterns = Translator { evaluator: self, variables: 0 }.targets(targets)?;
        let mut total = targets.len() - patterns.len();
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

fn select(server: &dyn Server, query: &str) -> Result<Vec<TermId>, GraphError> {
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

    /// For each target but nodes, a pattern that binds `?this` to its nodes.
    fn targets(&mut self, targets: &[Target]) -> Result<Vec<String>, Failure> {
        let mut patterns = Vec::new();
        for &target in targets {
            patterns.push(match target {
                Target::Node(_) => continue,
                Target::Class(class) => self.instance("?this", class)?,
                Target::SubjectsOf(predicate) => format!("?this {} {} .", self.show(predicate), self.fresh()),
                Target::ObjectsOf(predicate) => format!("{} {} ?this .", self.fresh(), self.show(predicate)),
            });
        }
        Ok(patterns)
    }

    fn instance(&mut self, node: &str, class: Const) -> Result<String, Failure> {
        let (graph, variable) = (self.evaluator.graph, self.fresh());
        let classes: Vec<TermRef<'_>> =
            self.evaluator.subclasses(class)?.into_iter().map(|it| graph.term(it)).collect();
        let listed: Vec<String> = classes.iter().map(ToString::to_string).collect();
        Ok(match &listed[..] {
            _ if classes.iter().any(|it| it.is_blank_node()) => {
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
        (logic.term(predicate) != rdfs::SUB_CLASS_OF.into())
            .then(|| format!("{subject} {} {object} .", self.show(predicate)))
    }

    /// A pattern that matches whenever `?this` fails `formula`; `None` if it never does. Servers plan a join
    /// better than an EXISTS, so the outermost steps are joins.
    fn failing(&mut self, formula: Formula) -> Result<Option<String>, Failure> {
        let logic = self.evaluator.logic;
        let (mut node, mut unwanted, mut pattern) = ("?this".to_owned(), !formula, String::new());
        if logic.cost(formula) > MAX_COST {
            return Ok(Some(pattern));
        }
        while let (&Form::AtLeast(count, path, value), false) = (logic.form(unwanted), unwanted.is_negated())
        {
            if count > 1
                && let Some((triples, condition)) =
                    self.values(&node, count.min(MAX_NAMED_VALUES), path, value, false)?
            {
                return Ok(condition.filtering(pattern + &triples));
            }
            let next = self.fresh();
            let Some(edge) = self.edge(&node, path, &next) else { break };
            (node, unwanted, pattern) = (next, value, format!("{pattern}{edge} "));
        }
        Ok(self.condition(unwanted, &node, false)?.filtering(pattern))
    }

    /// Triples to `count` values of `path`, and the condition that they differ and meet `shape`.
    fn values(
        &mut self,
        node: &str,
        count: u64,
        path: PathId,
        shape: Formula,
        is_sure: bool,
    ) -> Result<Option<(String, Condition)>, Failure> {
        let values: Vec<String> = (0..count).map(|_| self.fresh()).collect();
        let Some(edges) = values.iter().map(|value| self.edge(node, path, value)).collect::<Option<Vec<_>>>()
        else {
            return Ok(None);
        };
        let mut parts = Vec::new();
        for (at, value) in values.iter().enumerate() {
            parts.extend(
                values[..at].iter().map(|other| Condition::Sparql(format!("!sameTerm({other}, {value})"))),
            );
            parts.push(self.condition(shape, value, is_sure)?);
        }
        Ok(Some((edges.join(" "), Condition::join(parts, true))))
    }

    /// A condition that implies `formula` at `node` if `is_sure`, and otherwise one that it implies.
    fn condition(&mut self, formula: Formula, node: &str, is_sure: bool) -> Result<Condition, Failure> {
        let (logic, unknown) = (self.evaluator.logic, Condition::Known(!is_sure));
        if formula.is_negated() {
            return Ok(self.condition(!formula, node, !is_sure)?.not());
        }
        if let Some(expansion) = logic.expansion(formula) {
            return self.condition(expansion, node, is_sure);
        }
        Ok(match logic.form(formula) {
            Form::True => Condition::Known(true),
            Form::And(parts) => Condition::join(
                parts.iter().map(|&it| self.condition(it, node, is_sure)).collect::<Result<_, _>>()?,
                true,
            ),
            Form::OneOf(members) => {
                Condition::join(members.iter().map(|&it| is(node, logic.term(it), is_sure)).collect(), false)
            }
            Form::Test(test) => self.test(test, node, is_sure),
            &Form::Class(class) => Condition::Known(true).exists(self.instance(node, class)?),
            &Form::AtLeast(count, ..) if count > MAX_NAMED_VALUES && is_sure => unknown,
            &Form::AtLeast(count, path, shape) => {
                let values = self.values(node, count.min(MAX_NAMED_VALUES), path, shape, is_sure)?;
                values.map_or(unknown, |(triples, condition)| condition.exists(triples))
            }
            Form::Closed(allowed)
                if is_sure && self.evaluator.graph.server().is_some_and(|it| it.has_everything()) =>
            {
                let (predicate, value) = (self.fresh(), self.fresh());
                let listed = allowed.iter().map(|&it| is(&predicate, logic.term(it), true)).collect();
                Condition::join(listed, false).not().exists(format!("{node} {predicate} {value} .")).not()
            }
            &Form::UniqueLang(path) if is_sure => {
                let [a, b] = [self.fresh(), self.fresh()];
                let clash = format!(
                    "isLiteral({a}) && isLiteral({b}) && LANG({a}) != \"\" && LCASE(LANG({a})) = LCASE(LANG({b})) && STR({a}) != STR({b})"
                );
                let edges = self.edge(node, path, &a).zip(self.edge(node, path, &b));
                edges.map_or(unknown, |(first, second)| {
                    Condition::Sparql(clash).exists(format!("{first} {second}")).not()
                })
            }
            _ => unknown,
        })
    }

    fn test(&self, test: &Test, node: &str, is_sure: bool) -> Condition {
        let logic = self.evaluator.logic;
        let literal = |condition: String| Condition::Sparql(format!("isLiteral({node}) && {condition}"));
        let typed = |datatype: NamedNodeRef<'_>, forms: Option<String>| {
            let lexical =
                forms.map(|it| format!(" && REGEX(STR({node}), {})", Literal::from(format!("^({it})$"))));
            format!("LANG({node}) = \"\" && DATATYPE({node}) = {datatype}{}", lexical.unwrap_or_default())
        };
        match test {
            Test::Kind(NodeKind::Iri) => Condition::Sparql(format!("isIRI({node})")),
            Test::Kind(NodeKind::Blank) => Condition::Sparql(format!("isBlank({node})")),
            Test::Kind(NodeKind::Literal) => Condition::Sparql(format!("isLiteral({node})")),
            Test::Language(range) => literal(format!(
                "LANG({node}) != \"\" && langMatches(LANG({node}), {})",
                Literal::from(&**range)
            )),
            &Test::Datatype(datatype) => match NamedNodeRef::new_unchecked(logic.iri(datatype)) {
                rdf::LANG_STRING => literal(format!("LANG({node}) != \"\"")),
                own if own == xsd::STRING || !own.as_str().starts_with(XSD) => literal(typed(own, None)),
                own if is_sure => {
                    valid_forms(own).map_or(Condition::Known(false), |forms| literal(typed(own, Some(forms))))
                }
                _ => Condition::Sparql(format!("isLiteral({node})")),
            },
            &Test::Range(comparison, bound)
                if is_sure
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
            _ => Condition::Known(!is_sure),
        }
    }
}

/// That `node` is `term`.
fn is(node: &str, term: TermRef<'_>, is_sure: bool) -> Condition {
    match term {
        TermRef::NamedNode(iri) => Condition::Sparql(format!("sameTerm({node}, {iri})")),
        TermRef::BlankNode(_) => Condition::Known(false),
        TermRef::Literal(it) if is_sure || it.datatype() == xsd::STRING => {
            let annotation = match it.language() {
                Some(language) => format!("LANG({node}) = {}", Literal::from(language)),
                None => format!("LANG({node}) = \"\" && DATATYPE({node}) = {}", it.datatype()),
            };
            Condition::Sparql(format!(
                "isLiteral({node}) && STR({node}) = {} && {annotation}",
                Literal::from(it.value())
            ))
        }
        TermRef::Literal(_) => Condition::Sparql(format!("isLiteral({node})")),
    }
}
