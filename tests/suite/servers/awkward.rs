//! Data and shapes on which servers are known to differ.

use fastrand::Rng;

use crate::random::advanced::restated;
use crate::random::pick;
use crate::random::shapes::Generator;

/// Literals that stand in for one another in the random data. Neighbours tend to be equal by value or by text.
pub const INTEGERS: [&str; 8] = ["1", "01", "+1", "0", "-0", "2", "9007199254740993", "9007199254740992"];
pub const STRINGS: [&str; 9] = [
    "\"x\"",
    "\"x\\n\"",
    "\"y\\r\\nx\"",
    "\"X\"",
    "\"\"",
    "\"1\"",
    "\"é\"",
    "\"😀\"",
    "\"http://example.org/a\"",
];
pub const OTHERS: [&str; 42] = [
    "\"1\"^^xsd:int",
    "\"01\"^^xsd:int",
    "\"1\"^^xsd:nonNegativeInteger",
    "\"300\"^^xsd:byte",
    "\"1\\n\"^^xsd:integer",
    "\"1.5\"^^xsd:integer",
    "\"abc\"^^xsd:integer",
    "1.0",
    "1.5",
    "1.50",
    "1.0000000001",
    "1e0",
    "1.0000004e0",
    "1.0000000000000002e0",
    "1.9999999e0",
    "\"1\"^^xsd:float",
    "\"0.1\"^^xsd:float",
    "\"NaN\"^^xsd:double",
    "\"INF\"^^xsd:double",
    "\"-INF\"^^xsd:double",
    "true",
    "\"1\"^^xsd:boolean",
    "false",
    "\"yes\"^^xsd:boolean",
    "\"x\"@en",
    "\"x\"@en-GB",
    "\"y\"@en-gb",
    "\"é\"@EN",
    "\"x\"@eng",
    "\"x\"^^:own",
    "\"x\"^^xsd:token",
    "\"http://example.org/a\"^^xsd:anyURI",
    "\"2020-01-01\"^^xsd:date",
    "\"2020-01-01\\n\"^^xsd:date",
    "\"2020-01-01+02:00\"^^xsd:date",
    "\"2020-02-30\"^^xsd:date",
    "\"2020-01-01T00:00:00\"^^xsd:dateTime",
    "\"2020-01-01T00:00:00Z\"^^xsd:dateTime",
    "\"2020-01-01T01:00:00+01:00\"^^xsd:dateTime",
    "\"2020-01-01T00:00:00.50+00:00\"^^xsd:dateTime",
    "\"2020\"^^xsd:gYear",
    "\"P1D\"^^xsd:duration",
];

/// Constraints on one term, beyond those of the random shapes.
pub const TESTS: [&str; 34] = [
    "sh:datatype xsd:integer",
    "sh:datatype xsd:int",
    "sh:datatype xsd:nonNegativeInteger",
    "sh:datatype xsd:decimal",
    "sh:datatype xsd:double",
    "sh:datatype xsd:boolean",
    "sh:datatype xsd:date",
    "sh:datatype xsd:dateTime",
    "sh:datatype xsd:gYear",
    "sh:datatype xsd:string",
    "sh:datatype xsd:anyURI",
    "sh:datatype rdf:langString",
    "sh:datatype :own",
    "sh:nodeKind sh:IRI",
    "sh:nodeKind sh:BlankNodeOrLiteral",
    "sh:in ( :a \"x\" )",
    "sh:in ( :a :b :é \"é\" \"😀\" \"x\"@en-GB )",
    "sh:in ( 1 true 1.5 )",
    "sh:in ( \"http://example.org/a\" \"\" \"1\" )",
    "sh:maxInclusive 1",
    "sh:minExclusive 1.0",
    "sh:minInclusive 2",
    "sh:maxInclusive 9007199254740992",
    "sh:maxExclusive \"2020-01-01T00:30:00Z\"^^xsd:dateTime",
    "sh:minLength 1",
    "sh:minLength 2",
    "sh:maxLength 1",
    "sh:pattern \"^x$\"",
    "sh:pattern \"^.$\"",
    "sh:pattern \"^(\\\\d+|\\\\w)$\" ; sh:flags \"i\"",
    "sh:pattern \"^https?://[^/]+/[a-b]$\"",
    "sh:languageIn ( \"en\" )",
    "sh:languageIn ( \"en-GB\" \"*\" )",
    "sh:class :C",
];

pub fn all_literals() -> Vec<&'static str> {
    [&INTEGERS[..], &STRINGS, &OTHERS].concat()
}

/// The terms of one case.
pub struct Palette {
    pub integers: [&'static str; 2],
    pub string: &'static str,
    pub others: Vec<&'static str>,
}

impl Palette {
    /// Literals that every server keeps as they are.
    pub fn plain(rng: &mut Rng) -> Self {
        let others = vec!["\"x\"@en", "\"é\"@en", "\"x\"^^:own", "\"2020-01-01\"^^xsd:date", "1.5"];
        Self { integers: ["1", "2"], string: pick(rng, &STRINGS), others }
    }

    pub fn awkward(rng: &mut Rng) -> Self {
        let integer = rng.usize(1..INTEGERS.len());
        let start = rng.usize(..OTHERS.len());
        let mut others: Vec<&str> = OTHERS.into_iter().cycle().skip(start).take(3).collect();
        others.push(pick(rng, &all_literals()));
        Self { integers: [INTEGERS[integer - 1], INTEGERS[integer]], string: pick(rng, &STRINGS), others }
    }

    pub fn literal(&self, rng: &mut Rng) -> &'static str {
        pick(rng, &[&self.integers[..], &[self.string], &self.others].concat())
    }

    /// A graph with cycles, blank nodes, a subclass, and terms of all kinds in one property.
    pub fn graph(&self, rng: &mut Rng) -> String {
        let nodes = [":a", ":b", ":é", "_:k", "_:l"];
        let nodes = &nodes[..pick(rng, &[3, 4, 5])];
        let mut graph = pick(rng, &["", "", ":D rdfs:subClassOf :C .\n"]).to_owned();
        for _ in 0..rng.usize(8..24) {
            let subject = pick(rng, nodes);
            let predicate = pick(rng, &[":p", ":p", ":q"]);
            graph += &match rng.u8(..8) {
                0 | 1 => format!("{subject} a {} .\n", pick(rng, &[":C", ":D"])),
                2..=4 => format!("{subject} {predicate} {} .\n", pick(rng, nodes)),
                _ => format!("{subject} {predicate} {} .\n", self.literal(rng)),
            };
        }
        graph
    }

    /// The statements of a random graph or of random shapes, with the palette's terms in place of theirs.
    pub fn applied_to(&self, statements: &str) -> String {
        let mut lines = String::new();
        for line in statements.lines() {
            let mut is_count = false;
            for word in line.split(' ') {
                lines += match word {
                    "1" if !is_count => self.integers[0],
                    "2" if !is_count => self.integers[1],
                    "\"x\"" => self.string,
                    "\"x\"@en" => self.others[0],
                    "\"yy\"@en" => self.others[1],
                    ":m" => "_:m",
                    _ => word,
                };
                lines.push(' ');
                is_count = word.ends_with("Count") || word.ends_with("Length");
            }
            lines.push('\n');
        }
        lines
    }
}

/// A graph and shapes to validate it against.
pub struct Case {
    pub shapes: String,
    pub data: String,
    /// Whether every server keeps all the literals as they are.
    pub is_plain: bool,
}

/// So many more nodes with `properties` that lsh has a server scan the predicates for their faults.
pub fn padding(properties: &str) -> String {
    (0..500).map(|number| format!(":pad{number} {properties} .\n")).collect()
}

pub fn case(seed: u64) -> Case {
    let mut generator = if seed % 8 < 6 { Generator::new(seed) } else { Generator::for_1_2(seed) };
    let problem = if seed % 4 < 3 { generator.problem() } else { generator.schema() };
    let targets = [generator.target(), generator.target()].map(|target| target.turtle());
    let rng = &mut generator.rng;
    let is_plain = seed.is_multiple_of(3);
    let palette = if is_plain { Palette::plain(rng) } else { Palette::awkward(rng) };
    let mut shapes = format!("{} :A {} . :B {} .", problem.turtle(), targets[0], targets[1]);
    shapes = palette.applied_to(&shapes);
    for usual in ["sh:datatype xsd:integer", "sh:datatype xsd:string", "sh:minLength 2", "sh:class :D"] {
        if rng.bool() {
            shapes = shapes.replace(usual, pick(rng, &TESTS));
        }
    }
    if seed.is_multiple_of(5) {
        shapes = restated(&shapes, rng);
    }
    // An endpoint refuses a target that could have any node.
    shapes = shapes.replace("sh:targetWhere [", "sh:targetWhere [ sh:node [ sh:class :C ] ;");
    Case { shapes, data: palette.graph(rng), is_plain }
}
