//! Random queries over the vocabulary of the random shapes.

use fastrand::Rng;

use super::pick;

pub const VARIABLES: [&str; 3] = ["?x", "?y", "?z"];
const TERMS: [&str; 8] = [":a", ":b", "1", "2", "\"x\"", "\"x\"@en", "0.5", "true"];

pub struct Queries<'a> {
    pub rng: &'a mut Rng,
    /// What may stand for a term, such as `${n}`.
    pub parameter: Option<&'a str>,
    assigned: usize,
}

impl<'a> Queries<'a> {
    pub fn new(rng: &'a mut Rng, parameter: Option<&'a str>) -> Self {
        Self { rng, parameter, assigned: 0 }
    }

    /// A query whose columns are among `?x`, `?y`, `?z` and `?v`, and those columns.
    pub fn select(&mut self) -> (String, Vec<&'static str>) {
        let body = format!(
            "{} {}",
            pick(self.rng, &["?x a :C .", "?x a :C .", "?x a :D .", "?x :p ?y .", ""]),
            self.group(2)
        );
        let (head, tail, columns) = match self.rng.u8(..10) {
            0 => (format!("({} AS ?v)", self.aggregate()), "", vec!["v"]),
            1 => (format!("?x ({} AS ?v)", self.aggregate()), "GROUP BY ?x", vec!["x", "v"]),
            2..=4 => (format!("?x ?y ({} AS ?v)", self.expression(2)), "", vec!["x", "y", "v"]),
            5 => ("DISTINCT ?x".into(), "", vec!["x"]),
            _ => ("?x ?y ?z".into(), "", vec!["x", "y", "z"]),
        };
        (format!("SELECT {head} WHERE {{ {body} }} {tail}"), columns)
    }

    pub fn construct(&mut self) -> String {
        let start = pick(
            self.rng,
            &["?x a :C .", "?x a :C ; :p ?y .", "?x a :D ; :q ?y .", "?x :p ?y .", "?x :p ?y . ?y :q ?z ."],
        );
        let depth = self.rng.usize(..3);
        let rest = if self.rng.u8(..4) == 0 { String::new() } else { self.group(depth) };
        let grouped = format!("{{ SELECT ?x ({} AS ?z) WHERE {{ {start} }} GROUP BY ?x }}", self.aggregate());
        let body = if self.rng.u8(..12) == 0 { grouped } else { format!("{start} {rest}") };
        let node = |it: &mut Self, is_object: bool| match it.rng.u8(..12) {
            0..=2 => "?x".into(),
            3 | 4 => pick(it.rng, &["_:k", "_:k", "_:l"]).into(),
            5 => {
                if is_object {
                    it.term()
                } else {
                    ":a".into()
                }
            }
            _ => it.variable(),
        };
        let triple = |it: &mut Self| match it.rng.u8(..24) {
            0..=7 => format!("{} a {} .", node(it, false), pick(it.rng, &[":C", ":D"])),
            8 => format!(
                "{} {} {} .",
                node(it, false),
                pick(it.rng, &["?z", "a", "rdfs:subClassOf"]),
                node(it, true)
            ),
            _ => format!("{} {} {} .", node(it, false), pick(it.rng, &[":p", ":q"]), node(it, true)),
        };
        let template: String = (0..self.rng.usize(1..=4)).map(|_| triple(self) + " ").collect();
        format!(
            "CONSTRUCT {{ {template}}} WHERE {{ {body} }} {}",
            pick(self.rng, &["", "", "", "", "", "LIMIT 1"])
        )
    }

    fn variable(&mut self) -> String {
        match self.rng.usize(..4) {
            3 if self.assigned > 0 => format!("?b{}", self.rng.usize(..self.assigned)),
            at => VARIABLES[at % 3].into(),
        }
    }

    fn term(&mut self) -> String {
        self.parameter.filter(|_| self.rng.bool()).unwrap_or(pick(self.rng, &TERMS)).into()
    }

    fn triple(&mut self) -> String {
        let subject =
            if self.rng.u8(..8) == 0 { self.parameter.unwrap_or(":a").into() } else { self.variable() };
        match self.rng.u8(..10) {
            0 | 1 => format!("{subject} a {} .", pick(self.rng, &[":C", ":D"])),
            2 => format!("{subject} {} {} .", pick(self.rng, &[":p", ":q"]), self.term()),
            3 => format!(
                "{subject} {} {} .",
                pick(self.rng, &["^:p", ":p/:q", ":p|:q", ":p*", ":p+", ":q?", "!:p", "?z"]),
                self.variable()
            ),
            _ => format!("{subject} {} {} .", pick(self.rng, &[":p", ":p", ":q"]), self.variable()),
        }
    }

    fn group(&mut self, depth: usize) -> String {
        let part = |it: &mut Self| match it.rng.u8(..if depth == 0 { 9 } else { 20 }) {
            0..=6 => it.triple(),
            7 | 8 => format!("FILTER({})", it.condition(depth)),
            9..=11 => format!("OPTIONAL {{ {} }}", it.group(depth - 1)),
            12 | 13 => format!("{{ {} }} UNION {{ {} }}", it.group(depth - 1), it.group(depth - 1)),
            14 => format!("MINUS {{ {} }}", it.group(depth - 1)),
            15 => format!(
                "VALUES {} {{ {} {} }}",
                it.variable(),
                it.term(),
                if it.rng.u8(..4) == 0 { "UNDEF".into() } else { it.term() }
            ),
            16 => format!("{{ SELECT {} WHERE {{ {} }} }}", it.variable(), it.group(depth - 1)),
            17 => format!("GRAPH {} {{ {} }}", pick(it.rng, &[":g", "?g", "?z"]), it.group(depth - 1)),
            _ => {
                let value = it.expression(1);
                it.assigned += 1;
                format!("BIND({value} AS ?b{})", it.assigned - 1)
            }
        };
        (0..self.rng.usize(1..=2)).map(|_| part(self)).collect::<Vec<_>>().join(" ")
    }

    fn condition(&mut self, depth: usize) -> String {
        let variable = self.variable();
        match self.rng.u8(..if depth == 0 { 9 } else { 16 }) {
            0 | 1 => format!(
                "{}({variable})",
                pick(self.rng, &["BOUND", "BOUND", "!BOUND", "isIRI", "isLiteral", "isNumeric", "isBlank"])
            ),
            2..=4 => format!("{variable} {} {}", pick(self.rng, &["=", "!=", "<", ">="]), self.term()),
            5 => format!(
                "DATATYPE({variable}) {} xsd:{}",
                pick(self.rng, &["=", "!="]),
                pick(self.rng, &["integer", "string", "int", "decimal"])
            ),
            6 => format!(
                "LANG({variable}) {} {}",
                pick(self.rng, &["=", "!="]),
                pick(self.rng, &["\"\"", "\"en\""])
            ),
            7 => {
                format!("{variable} {} ({}, {})", pick(self.rng, &["IN", "NOT IN"]), self.term(), self.term())
            }
            8 => pick(
                self.rng,
                &[
                    "langMatches(LANG(#), \"en\")",
                    "REGEX(#, \"x\")",
                    "sameTerm(#, ?y)",
                    "STRLEN(#) > 1",
                    "# + 1 > 0",
                ],
            )
            .replace('#', &variable),
            9 => format!("!({})", self.condition(depth - 1)),
            10 | 11 => format!(
                "({} {} {})",
                self.condition(depth - 1),
                pick(self.rng, &["&&", "||"]),
                self.condition(depth - 1)
            ),
            _ => format!("{}EXISTS {{ {} }}", pick(self.rng, &["", "NOT "]), self.group(depth - 1)),
        }
    }

    fn expression(&mut self, depth: usize) -> String {
        const CALLS: [&str; 27] = [
            "STR(#)",
            "LANG(#)",
            "DATATYPE(#)",
            "STRLEN(#)",
            "UCASE(#)",
            "ABS(#)",
            "ROUND(#)",
            "CEIL(#)",
            "-(#)",
            "YEAR(#)",
            "HOURS(#)",
            "TZ(#)",
            "IRI(#)",
            "MD5(#)",
            "SUBSTR(#, 1)",
            "SUBSTR(#, 0)",
            "CONCAT(#, \"!\")",
            "CONCAT(#, \"!\"@en)",
            "STRAFTER(#, \"x\")",
            "REPLACE(#, \"x\", \"y\")",
            "STRLANG(#, \"en\")",
            "CONTAINS(#, \"x\")",
            "STRDT(#, xsd:integer)",
            "xsd:integer(#)",
            "xsd:string(#)",
            "xsd:double(#)",
            "ENCODE_FOR_URI(#)",
        ];
        let inner = |it: &mut Self| it.expression(depth - 1);
        match self.rng.u8(..if depth == 0 { 4 } else { 14 }) {
            0..=2 => self.variable(),
            3 => self.term(),
            4..=7 => pick(self.rng, &CALLS).replace('#', &inner(self)),
            8..=10 => format!(
                "({} {} {})",
                inner(self),
                pick(self.rng, &["+", "-", "*", "/", "=", "<"]),
                inner(self)
            ),
            11 => format!("COALESCE({}, {})", inner(self), inner(self)),
            12 => format!("IF({}, {}, {})", self.condition(1), inner(self), inner(self)),
            _ => format!("({})", self.condition(1)),
        }
    }

    fn aggregate(&mut self) -> String {
        format!(
            "{}({})",
            pick(self.rng, &["COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"]),
            self.expression(1)
        )
    }
}
