//! Random files that are hard to cut: their strings and comments look like statements, and their prefixes change.

use fastrand::Rng;

/// What a file may have besides RDF 1.1.
#[derive(Clone, Copy)]
pub struct Features {
    pub rdf_12: bool,
    pub invalid_terms: bool,
}

const SPACES: &[&str] = &[
    " ",
    " ",
    " ",
    " ",
    "\n",
    "\n  ",
    "\t",
    "\r\n",
    "\r",
    " # :s :p \"\"\" .\n",
    " # <é> ' .\r\n",
    "\n#\n\n",
];
const LINE_ENDS: &[&str] = &["\n", "\n", "\r\n", "\r", " # \" .\n", "\n\n"];
const ABSOLUTE_IRIS: &[&str] = &[
    "<http://e.org/a>",
    "<http://e.org/a#b>",
    "<https://e.org:80/a/../b?c#>",
    "<http://e.org/./a>",
    "<urn:x:\\u00E9.>",
    "<a:é'%20>",
];
const OTHER_IRIS: &[&str] = &[
    ":a", ":b", ":a", "p:a", "p:", ":", "é.x:a.b", ":1", ":a\\.", ":a\\/b", ":%41:é", "p:a-", "<>", "<b>",
    "<../c#d>",
];
const BLANK_NODES: &[&str] = &["_:a", "_:b.c", "_:d0", "_:1é", "_:_"];
const PLAIN_STRINGS: &[&str] =
    &["\"\"", "\"a\"", "\"# . <\"", "\"\\\" .\\n\\\\\"", "\"é\\U0001F600\\t'\"", "\"a\"@en", "\"a\"@EN-gb"];
const OTHER_LITERALS: &[&str] = &[
    "'a \"\"\" .'",
    "\"\"\"\"\"\"",
    "\"\"\"a .\n:s :p :o .\n@prefix : <wrong:> .\n:t :p \"b\" .\n\"\"\"",
    "'''\"\"\" .\r\n}\n'' \\''''@de",
    "\"\"\"# \\\\\"\"\"",
    "'a'\n@en",
    "'1' ^^ p:t",
    "'a'^^<http://www.w3.org/2001/XMLSchema#string>",
    "1",
    "-01",
    "+.5",
    "1.e-3",
    "2.50",
    "true",
    "false",
];
const INVALID_IRIS: &[&str] = &["<http://e.org/a b>", "<a:b#c#d>", "<a:%zz>", "<a:\\n>", "<http://[/>"];
const INVALID_LITERALS: &[&str] = &["\"a\"@en_US", "\"a\"@abcdefghi", "\"a\"^^<a: >", "\"a\"@en-"];
const DIRECTIVES: &[&str] = &[
    "@prefix : <http://e.org/> .",
    "@prefix : <http://e.org/other#> .",
    "PREFIX p: <urn:>",
    "prefix p: <relative/>",
    "@prefix late:\n<late:>.",
    "@base <sub/> .",
    "BASE <http://f.org/a/b>",
];
const PROLOGUE: &str = "@prefix : <http://e.org/> . PREFIX p: <http://p.org/> @prefix é.x: <x:y> .\n";

pub struct Generator {
    rng: Rng,
    features: Features,
    text: String,
    is_n_quads: bool,
}

impl Generator {
    pub fn trig(seed: u64, features: Features) -> String {
        let mut generator =
            Self { rng: Rng::with_seed(seed), features, text: PROLOGUE.into(), is_n_quads: false };
        for _ in 0..generator.rng.usize(1..20) {
            generator.block();
            generator.one_of(LINE_ENDS);
        }
        generator.text
    }

    pub fn n_quads(seed: u64, features: Features) -> String {
        let mut generator =
            Self { rng: Rng::with_seed(seed), features, text: String::new(), is_n_quads: true };
        for _ in 0..generator.rng.usize(1..20) {
            generator.simple_triple(2);
            if generator.one_in(3) {
                generator.resource();
            }
            generator.text.push('.');
            generator.one_of(LINE_ENDS);
        }
        generator.text
    }

    fn one_in(&mut self, cases: usize) -> bool {
        self.rng.usize(..cases) == 0
    }

    fn one_of(&mut self, choices: &[&str]) {
        self.text.push_str(choices[self.rng.usize(..choices.len())]);
    }

    fn token(&mut self, choices: &[&str]) {
        self.one_of(choices);
        self.one_of(if self.is_n_quads { &[" ", " ", "\t "] } else { SPACES });
    }

    fn block(&mut self) {
        match self.rng.u8(..12) {
            0 => self.one_of(DIRECTIVES),
            1 if self.features.rdf_12 => self.one_of(&["VERSION \"1.2\"", "@version '1.2' ."]),
            2 => {
                self.token(&["{", ":g {", "GRAPH _:g {", "[] {", "graph [ ] {"]);
                for _ in 0..self.rng.usize(..6) {
                    self.triples();
                    self.token(&[".\n"]);
                }
                if self.one_in(2) {
                    self.triples();
                }
                self.text.push('}');
            }
            _ => {
                self.triples();
                self.text.push('.');
            }
        }
    }

    fn triples(&mut self) {
        match self.rng.u8(..10) {
            0 => {
                self.property_list(2);
                if self.one_in(2) {
                    return;
                }
            }
            1 => self.list(2),
            2 if self.features.rdf_12 => self.reified_triple(1),
            _ => self.subject(),
        }
        self.predicates(3);
    }

    fn predicates(&mut self, depth: usize) {
        loop {
            self.predicate();
            self.annotated_object(depth);
            while self.one_in(4) {
                self.token(&[","]);
                self.annotated_object(depth);
            }
            if self.one_in(2) {
                return;
            }
            self.token(&[";", ";", ";;"]);
            if self.one_in(4) {
                return;
            }
        }
    }

    fn annotated_object(&mut self, depth: usize) {
        self.object(depth);
        if !self.features.rdf_12 || depth == 0 || !self.one_in(8) {
            return;
        }
        if self.one_in(2) {
            self.token(&["~", "~ :r", "~_:r ~ <r>"]);
        }
        if self.one_in(2) {
            self.token(&["{|"]);
            self.predicates(depth - 1);
            self.token(&["|}"]);
        }
    }

    fn object(&mut self, depth: usize) {
        match self.rng.u8(..12) {
            0 if depth > 0 => self.property_list(depth - 1),
            1 if depth > 0 => self.list(depth - 1),
            2 if depth > 0 && self.features.rdf_12 => self.reified_triple(depth - 1),
            3..6 => self.token(OTHER_LITERALS),
            _ => self.simple_object(depth),
        }
    }

    fn property_list(&mut self, depth: usize) {
        self.token(&["["]);
        self.predicates(depth);
        self.token(&["]"]);
    }

    fn list(&mut self, depth: usize) {
        self.token(&["("]);
        for _ in 0..self.rng.usize(..4) {
            self.object(depth);
        }
        self.token(&[")"]);
    }

    fn reified_triple(&mut self, depth: usize) {
        self.token(&["<<"]);
        if depth > 0 && self.one_in(3) {
            self.reified_triple(depth - 1);
        } else {
            self.subject();
        }
        self.predicate();
        self.simple_object(depth);
        self.token(&[">>", "~ >>", "~ :r >>"]);
    }

    fn simple_triple(&mut self, depth: usize) {
        self.subject();
        self.predicate();
        self.simple_object(depth);
    }

    fn simple_object(&mut self, depth: usize) {
        match self.rng.u8(..16) {
            0 if self.features.invalid_terms => self.token(INVALID_LITERALS),
            1 if self.features.rdf_12 => self.token(&["\"a\"@ar--rtl", "\"a\"@en-GB--ltr"]),
            2 if self.features.rdf_12 && depth > 0 => {
                self.token(&["<<("]);
                self.simple_triple(depth - 1);
                self.token(&[")>>"]);
            }
            3..8 => self.token(PLAIN_STRINGS),
            8 => self.token(&["\"1\"^^<a:t>"]),
            _ => self.resource(),
        }
    }

    fn subject(&mut self) {
        if self.features.invalid_terms && self.one_in(12) {
            self.token(PLAIN_STRINGS)
        } else {
            self.resource()
        }
    }

    fn predicate(&mut self) {
        if !self.is_n_quads && self.one_in(5) { self.token(&["a"]) } else { self.iri() }
    }

    fn resource(&mut self) {
        match self.rng.u8(..8) {
            0 => self.token(BLANK_NODES),
            1 if !self.is_n_quads => self.token(&["[]", "[ # ]\n]"]),
            _ => self.iri(),
        }
    }

    fn iri(&mut self) {
        if self.features.invalid_terms && self.one_in(20) {
            self.token(INVALID_IRIS);
        } else if self.is_n_quads || self.one_in(4) {
            self.token(ABSOLUTE_IRIS);
        } else {
            self.token(OTHER_IRIS);
        }
    }
}

const MARKS: &[&str] = &[
    "\"",
    "'",
    "\"\"\"",
    "'''",
    "\\",
    "#",
    "\n",
    "\r",
    " ",
    ".",
    " .\n",
    ";",
    ",",
    "<",
    ">",
    "[",
    "]",
    "(",
    ")",
    "{",
    "}",
    ":",
    "_:",
    "@",
    "^^",
    "%",
    "-",
    "1",
    "e",
    "/",
    "é",
    "\u{a0}",
    "\\u",
    "@prefix : <x:> .",
    "<<",
    ">>",
    "~",
    "{|",
];

/// `text` with one or two small changes.
pub fn mutated(text: &str, rng: &mut Rng) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.usize(1..3) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + [0, 0, 1, 1, 3, 20][rng.usize(..6)]);
        let replacement = match rng.u8(..8) {
            0 | 1 => Vec::new(),
            2 => vec![rng.u8(..)],
            _ => MARKS[rng.usize(..MARKS.len())].into(),
        };
        bytes.splice(start..end, replacement);
    }
    if rng.u8(..10) == 0 {
        bytes.truncate(rng.usize(..=bytes.len()));
    }
    bytes
}
