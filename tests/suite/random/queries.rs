//! Random queries over the vocabulary of the random shapes, and random data for them.

use fastrand::Rng;

use super::pick;

pub const VARIABLES: [&str; 3] = ["?x", "?y", "?z"];
const TERMS: [&str; 8] = [":a", ":b", "1", "2", "\"x\"", "\"x\"@en", "0.5", "true"];

/// Odd spellings, numbers beyond 64 bits, values that are equal across types, mixed time zones and ill-formed literals.
pub const AWKWARD_TERMS: [&str; 26] = [
    "\"01\"^^xsd:int",
    "01",
    "1.0",
    "1e0",
    "\"1\"^^xsd:float",
    "0.50",
    "0",
    "-0e0",
    "0.1",
    "\"0.1\"^^xsd:float",
    "1e-1",
    "99999999999999999999",
    "9223372036854775807",
    "3.3333333333333333333333333333333333333333",
    "\"NaN\"^^xsd:double",
    "\"abc\"^^xsd:integer",
    "\"300\"^^xsd:byte",
    "\"1\"^^xsd:boolean",
    "\"2020-01-01\"^^xsd:date",
    "\"2020-01-01T00:00:00\"^^xsd:dateTime",
    "\"2020-01-01T01:00:00+01:00\"^^xsd:dateTime",
    "\"2020-01-01T00:00:00Z\"^^xsd:dateTimeStamp",
    "\"P1D\"^^xsd:dayTimeDuration",
    "\"PT24H\"^^xsd:duration",
    "\"x\"^^:own",
    "\"\"",
];

/// Terms of RDF 1.2. No two are equal by value, since a query cannot order those.
pub const TERMS_12: [&str; 6] = [
    "<<( :a :p :b )>>",
    "<<( :a :p 1 )>>",
    "<<( :b :q :a )>>",
    "<<( :b :p <<( :a :p 1 )>> )>>",
    "\"x\"@en--rtl",
    "\"y\"@en--ltr",
];

const CALLS_12: [&str; 8] = [
    "TRIPLE(#, :p, 1)",
    "TRIPLE(:a, #, :b)",
    "SUBJECT(#)",
    "PREDICATE(#)",
    "OBJECT(#)",
    "LANGDIR(#)",
    "STRLANGDIR(#, \"en\", \"rtl\")",
    "COALESCE(<<( ?x :p ?z )>>, #)",
];

const CALLS: [&str; 29] = [
    "STR(#)",
    "LANG(#)",
    "DATATYPE(#)",
    "STRLEN(#)",
    "UCASE(#)",
    "ABS(#)",
    "ROUND(#)",
    "CEIL(#)",
    "FLOOR(#)",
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
    "xsd:boolean(#)",
    "ENCODE_FOR_URI(#)",
];

const PATHS: [&str; 8] = ["^:p", ":p/:q", ":p|:q", ":p*", ":p+", ":q?", "!:p", "?z"];
const NESTED_PATHS: [&str; 6] = ["(:p|^:q)+", "(:p/:q?)*", "^(:p+)", "(:p*/:q)|:p", "!(:p|^:q)", "(!:q)+"];

/// Which queries and data are made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Range {
    /// Plain terms, and no form that Oxigraph is known to get wrong.
    Tame,
    /// Plain terms, and the forms that programs may use.
    Usual,
    /// Every form, and awkward terms.
    Full,
}

/// A TriG document, in which some triples are in the graphs `:g` and `:a` unless the range is tame.
pub fn dataset(rng: &mut Rng, range: Range) -> String {
    let mut nodes = vec![":a", ":b", ":c", ":g"];
    let mut values = TERMS.to_vec();
    if range == Range::Full {
        nodes.push("_:k");
        values.truncate(5);
        // Neighbours in the list tend to be equal or comparable.
        let start = rng.usize(..AWKWARD_TERMS.len());
        values.extend(AWKWARD_TERMS.iter().cycle().skip(start).take(5));
    }
    let mut document = String::new();
    for _ in 0..rng.usize(5..30) {
        let subject = pick(rng, &nodes);
        let predicate = pick(rng, &[":p", ":q"]);
        let triple = match rng.u8(..5) {
            _ if range == Range::Full && rng.u8(..5) == 0 => match rng.u8(..3) {
                0 => format!("{subject} {predicate} {} ~ {} .", pick(rng, &nodes), pick(rng, &nodes)),
                _ => format!("{subject} {predicate} {} .", pick(rng, &TERMS_12)),
            },
            0 => format!("{subject} a {} .", pick(rng, &[":C", ":D"])),
            1 | 2 => format!("{subject} {predicate} {} .", pick(rng, &nodes)),
            _ => format!("{subject} {predicate} {} .", pick(rng, &values)),
        };
        if range != Range::Tame && rng.bool() {
            document += &format!("{} {{ {triple} }}\n", pick(rng, &[":g", ":a"]));
        } else {
            document += &format!("{triple}\n");
        }
    }
    document
}

pub struct Queries<'a> {
    pub rng: &'a mut Rng,
    /// What may stand for a term, such as `${n}`.
    pub parameter: Option<&'a str>,
    range: Range,
    /// How many variables have been made for `BIND` and `AS`.
    assigned: usize,
}

impl<'a> Queries<'a> {
    pub fn new(rng: &'a mut Rng, parameter: Option<&'a str>) -> Self {
        Self { rng, parameter, range: Range::Usual, assigned: 0 }
    }

    pub fn within(self, range: Range) -> Self {
        Self { range, ..self }
    }

    /// A query whose columns are among `?x`, `?y`, `?z` and `?v`, and those columns.
    pub fn select(&mut self) -> (String, Vec<&'static str>) {
        let start = pick(self.rng, &["?x a :C .", "?x a :C .", "?x a :D .", "?x :p ?y .", ""]);
        let depth = if self.range == Range::Full { self.rng.usize(1..=3) } else { 2 };
        let body = format!("{start} {}", self.group(depth));
        let (head, mut tail, columns) = match self.rng.u8(..10) {
            0 => (format!("({} AS ?v)", self.aggregate()), String::new(), vec!["v"]),
            1 => (format!("?x ({} AS ?v)", self.aggregate()), self.grouping("?x"), vec!["x", "v"]),
            2..=4 => (format!("?x ?y ({} AS ?v)", self.expression(2)), String::new(), vec!["x", "y", "v"]),
            5 => ("DISTINCT ?x".into(), String::new(), vec!["x"]),
            _ => ("?x ?y ?z".into(), String::new(), vec!["x", "y", "z"]),
        };
        let mut from = "";
        if self.range == Range::Full && self.rng.u8(..4) == 0 {
            let variables: Vec<String> = columns.iter().map(|column| format!("?{column}")).collect();
            tail += &self.order_and_slice(&variables);
        }
        if self.range == Range::Full && self.rng.u8(..10) == 0 {
            from =
                pick(self.rng, &["FROM :g FROM :a", "FROM :g FROM NAMED :a", "FROM NAMED :g FROM NAMED :b"]);
        }
        (format!("SELECT {head} {from} WHERE {{ {body} }} {tail}"), columns)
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
        let mut template = String::new();
        for _ in 0..self.rng.usize(1..=4) {
            template += &self.template_triple();
        }
        let limit = pick(self.rng, &["", "", "", "", "", "LIMIT 1"]);
        format!("CONSTRUCT {{ {template}}} WHERE {{ {body} }} {limit}")
    }

    fn template_triple(&mut self) -> String {
        let subject = self.template_node(":a".into());
        let constant = self.term();
        let object = self.template_node(constant);
        match self.rng.u8(..26) {
            24 => format!("{subject} :p <<( {} :q {object} )>> . ", self.variable()),
            25 => format!("{subject} :p {object} ~ . "),
            0..=7 => format!("{subject} a {} . ", pick(self.rng, &[":C", ":D"])),
            8 => format!("{subject} {} {object} . ", pick(self.rng, &["?z", "a", "rdfs:subClassOf"])),
            _ => format!("{subject} {} {object} . ", pick(self.rng, &[":p", ":q"])),
        }
    }

    fn template_node(&mut self, constant: String) -> String {
        match self.rng.u8(..12) {
            0..=2 => "?x".into(),
            3 | 4 => pick(self.rng, &["_:k", "_:k", "_:l"]).into(),
            5 => constant,
            _ => self.variable(),
        }
    }

    fn grouping(&mut self, key: &str) -> String {
        format!("GROUP BY {key} {}", pick(self.rng, &["", "", "", "HAVING (COUNT(*) > 1)"]))
    }

    /// The keys tell all different rows apart, so that the answer does not depend on the plan.
    fn order_and_slice(&mut self, variables: &[String]) -> String {
        let mut text = " ORDER BY".to_owned();
        for variable in variables {
            text += &format!(" {}({variable})", pick(self.rng, &["ASC", "DESC"]));
        }
        for variable in variables {
            text += &format!(" STR({variable}) DATATYPE({variable})");
        }
        text + pick(self.rng, &["", " LIMIT 1", " LIMIT 3", " OFFSET 1", " LIMIT 2 OFFSET 2", " LIMIT 0"])
    }

    fn variable(&mut self) -> String {
        match self.rng.usize(..4) {
            3 if self.assigned > 0 => format!("?b{}", self.rng.usize(..self.assigned)),
            at => VARIABLES[at % 3].into(),
        }
    }

    fn new_variable(&mut self) -> String {
        self.assigned += 1;
        format!("?b{}", self.assigned - 1)
    }

    fn term(&mut self) -> String {
        if self.wants_12() {
            return pick(self.rng, &TERMS_12).into();
        }
        match self.parameter {
            Some(parameter) if self.rng.bool() => parameter.into(),
            _ if self.range == Range::Full && self.rng.u8(..4) == 0 => pick(self.rng, &AWKWARD_TERMS).into(),
            _ => pick(self.rng, &TERMS).into(),
        }
    }

    /// Whether to use a form of SPARQL 1.2 next.
    fn wants_12(&mut self) -> bool {
        self.range != Range::Tame && self.rng.u8(..10) == 0
    }

    fn triple_12(&mut self) -> String {
        let subject =
            if self.rng.u8(..4) == 0 { self.parameter.unwrap_or(":a").into() } else { self.variable() };
        let predicate = pick(self.rng, &[":p", ":p", ":q", "?z"]);
        let object = if self.rng.u8(..4) == 0 { self.term() } else { self.variable() };
        let triple = format!("{subject} {predicate} {object}");
        let other = self.variable();
        match self.rng.u8(..6) {
            0 => format!("{triple} ~ {other} ."),
            1 => format!("<< {triple} ~ {other} >> ."),
            2 => format!("{other} (:p|:q)+ <<( {triple} )>> ."),
            3 => format!("{other} :p <<( :b :p <<( {triple} )>> )>> ."),
            _ => format!("{other} {} <<( {triple} )>> .", pick(self.rng, &[":p", ":q"])),
        }
    }

    fn triple(&mut self) -> String {
        if self.wants_12() {
            return self.triple_12();
        }
        let subject =
            if self.rng.u8(..8) == 0 { self.parameter.unwrap_or(":a").into() } else { self.variable() };
        match self.rng.u8(..10) {
            0 | 1 => format!("{subject} a {} .", pick(self.rng, &[":C", ":D"])),
            2 => format!("{subject} {} {} .", pick(self.rng, &[":p", ":q"]), self.term()),
            3 => match pick(self.rng, &PATHS) {
                // Oxigraph drops the repeats that an alternative gives, and these two predicates give none.
                ":p|:q" if self.range != Range::Full => format!("{subject} :p|a {} .", self.variable()),
                path => format!("{subject} {path} {} .", self.variable()),
            },
            4 if self.range == Range::Full => {
                let object = if self.rng.u8(..4) == 0 { self.term() } else { self.variable() };
                format!("{subject} {} {object} .", pick(self.rng, &NESTED_PATHS))
            }
            _ => format!("{subject} {} {} .", pick(self.rng, &[":p", ":p", ":q"]), self.variable()),
        }
    }

    fn group(&mut self, depth: usize) -> String {
        let most = if self.range == Range::Full { 3 } else { 2 };
        let parts: Vec<String> = (0..self.rng.usize(1..=most)).map(|_| self.part(depth)).collect();
        parts.join(" ")
    }

    fn part(&mut self, depth: usize) -> String {
        let choices = match (depth, self.range) {
            (0, _) => 9,
            (_, Range::Tame | Range::Usual) => 22,
            (_, Range::Full) => 27,
        };
        match self.rng.u8(..choices) {
            0..=6 => self.triple(),
            7 | 8 => format!("FILTER({})", self.condition(depth)),
            9..=11 => format!("OPTIONAL {{ {} }}", self.group(depth - 1)),
            12 | 13 => format!("{{ {} }} UNION {{ {} }}", self.group(depth - 1), self.group(depth - 1)),
            14 => format!("MINUS {{ {} }}", self.group(depth - 1)),
            15 => self.values(),
            16 => format!("{{ SELECT {} WHERE {{ {} }} }}", self.variable(), self.group(depth - 1)),
            17 if self.range == Range::Tame => self.triple(),
            17 => format!("GRAPH {} {{ {} }}", pick(self.rng, &[":g", "?g", "?z"]), self.group(depth - 1)),
            18 | 19 => {
                let value = self.expression(1);
                format!("BIND({value} AS {})", self.new_variable())
            }
            20 => format!("{{ {} }}", self.group(depth - 1)),
            21 | 22 => self.join_by_filter(),
            23 => format!("GRAPH ?g {{ {} }}", self.subquery(depth)),
            24 => format!("{{ {} LATERAL {{ {} }} }}", self.triple(), self.triple()),
            _ => format!("{{ {} }}", self.subquery(depth)),
        }
    }

    fn values(&mut self) -> String {
        let rows = if self.range == Range::Full { self.rng.usize(..8) } else { 2 };
        let mut cells = String::new();
        for _ in 0..rows {
            cells += &if self.rng.u8(..8) == 0 { "UNDEF".into() } else { self.term() };
            cells += " ";
        }
        format!("VALUES {} {{ {cells}}}", self.variable())
    }

    fn join_by_filter(&mut self) -> String {
        let other = self.variable();
        let own = self.new_variable();
        let condition = pick(self.rng, &["@ = #", "@ = #", "sameTerm(#, @)", "STR(@) = STR(#)", "@ + 1 = #"]);
        if self.range == Range::Full && self.rng.u8(..3) == 0 {
            let value = pick(self.rng, &["@", "STR(@)", "@ * 1.0", "COALESCE(@, 1)"]).replace('@', &own);
            let bound = self.new_variable();
            return format!("[] :q {own} BIND({value} AS {bound}) FILTER({bound} = {other})");
        }
        let pattern = if self.range == Range::Full && self.rng.u8(..3) == 0 {
            format!("{{ SELECT {own} {{ ?x :q {own} }} }}")
        } else {
            format!("[] :q {own}")
        };
        format!("{pattern} FILTER({})", condition.replace('@', &own).replace('#', &other))
    }

    fn subquery(&mut self, depth: usize) -> String {
        let body = format!("{} {}", self.triple(), self.group(depth - 1));
        let key = pick(self.rng, &VARIABLES);
        let aggregate = self.aggregate();
        match self.rng.u8(..4) {
            0 => format!("SELECT ({aggregate} AS {}) {{ {body} }}", self.new_variable()),
            1 => format!(
                "SELECT {key} ({aggregate} AS {}) {{ {body} }} {}",
                self.new_variable(),
                self.grouping(key)
            ),
            2 => format!("SELECT DISTINCT {key} {{ {body} }}"),
            _ => {
                let distinct = pick(self.rng, &["", "DISTINCT"]);
                format!("SELECT {distinct} {key} {{ {body} }} {}", self.order_and_slice(&[key.into()]))
            }
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let variable = self.variable();
        if self.wants_12() {
            return format!(
                "{}({variable})",
                pick(self.rng, &["isTRIPLE", "!isTRIPLE", "hasLANG", "hasLANGDIR"])
            );
        }
        match self.rng.u8(..if depth == 0 { 10 } else { 17 }) {
            0 | 1 => {
                let test = pick(
                    self.rng,
                    &["BOUND", "BOUND", "!BOUND", "isIRI", "isLiteral", "isNumeric", "isBlank"],
                );
                format!("{test}({variable})")
            }
            2..=4 => format!("{variable} {} {}", pick(self.rng, &["=", "!=", "<", ">="]), self.term()),
            5 => {
                let datatype = pick(self.rng, &["integer", "string", "int", "decimal"]);
                format!("DATATYPE({variable}) {} xsd:{datatype}", pick(self.rng, &["=", "!="]))
            }
            6 => {
                let tag = pick(self.rng, &["\"\"", "\"en\""]);
                format!("LANG({variable}) {} {tag}", pick(self.rng, &["=", "!="]))
            }
            7 => {
                format!("{variable} {} ({}, {})", pick(self.rng, &["IN", "NOT IN"]), self.term(), self.term())
            }
            8 => {
                let tests = [
                    "langMatches(LANG(#), \"en\")",
                    "REGEX(#, \"x\")",
                    "sameTerm(#, ?y)",
                    "STRLEN(#) > 1",
                    "# + 1 > 0",
                ];
                pick(self.rng, &tests).replace('#', &variable)
            }
            9 => format!("{variable} {} {}", pick(self.rng, &["=", "=", "!="]), self.variable()),
            10 => format!("!({})", self.condition(depth - 1)),
            11 | 12 => {
                let connective = pick(self.rng, &["&&", "||"]);
                format!("({} {connective} {})", self.condition(depth - 1), self.condition(depth - 1))
            }
            _ => {
                // The standard does not settle what `MINUS`, `BIND` and subqueries mean within `EXISTS`.
                let depth = if self.range == Range::Tame { 0 } else { depth - 1 };
                format!("{}EXISTS {{ {} }}", pick(self.rng, &["", "NOT "]), self.group(depth))
            }
        }
    }

    fn expression(&mut self, depth: usize) -> String {
        match self.rng.u8(..if depth == 0 { 4 } else { 14 }) {
            0..=2 => self.variable(),
            3 => self.term(),
            4..=7 if self.range == Range::Full && self.rng.u8(..8) == 0 => {
                let cast = pick(self.rng, &["xsd:byte", "xsd:decimal", "xsd:float", "xsd:date"]);
                format!("{cast}({})", self.expression(depth - 1))
            }
            4..=7 if self.wants_12() => pick(self.rng, &CALLS_12).replace('#', &self.expression(depth - 1)),
            4..=7 => pick(self.rng, &CALLS).replace('#', &self.expression(depth - 1)),
            8..=10 => {
                let operator = pick(self.rng, &["+", "-", "*", "/", "=", "<"]);
                format!("({} {operator} {})", self.expression(depth - 1), self.expression(depth - 1))
            }
            11 => format!("COALESCE({}, {})", self.expression(depth - 1), self.expression(depth - 1)),
            12 => format!(
                "IF({}, {}, {})",
                self.condition(1),
                self.expression(depth - 1),
                self.expression(depth - 1)
            ),
            _ => format!("({})", self.condition(1)),
        }
    }

    fn aggregate(&mut self) -> String {
        let distinct = pick(self.rng, &["", "", "DISTINCT "]);
        match pick(self.rng, &["*", "COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"]) {
            // Oxigraph lets the blank nodes of a pattern tell solutions apart.
            "*" if self.range != Range::Full => "COUNT(*)".into(),
            "*" => format!("COUNT({distinct}*)"),
            // The standard leaves open which value is sampled, the order of a concatenation, and that of mixed kinds.
            "SAMPLE" | "GROUP_CONCAT" if self.range == Range::Tame => self.aggregate(),
            function @ ("MIN" | "MAX") if self.range == Range::Tame => {
                format!("{function}(STR({}))", self.variable())
            }
            function => format!("{function}({distinct}{})", self.expression(1)),
        }
    }
}
