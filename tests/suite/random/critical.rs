//! Random schemas and rules as text, and the paper's `critical` method, which is the oracle for `score`.

use std::collections::BTreeSet;

use fastrand::Rng;

/// A constant, `?iri` or `?any` in a pattern; a constant or any variable in a rule.
pub type Atom = [String; 3];

pub struct Problem {
    pub patterns: Vec<Atom>,
    /// Each a body and a head.
    pub rules: Vec<(Vec<Atom>, Atom)>,
}

pub struct Sizes {
    pub predicates: usize,
    pub constants: usize,
    pub patterns: usize,
    pub rules: usize,
    pub atoms: usize,
    /// With these, a large schema soon has a pattern that allows every triple, and shrinks to that one.
    pub has_variable_predicates: bool,
}

const IRI: &str = ":λ";
const LITERAL: &str = "\"λ\"";

impl Problem {
    pub fn random(rng: &mut Rng, sizes: &Sizes) -> Self {
        let term = |rng: &mut Rng, position: usize, variables: &[String]| match (position, rng.u8(..10)) {
            (1, draw) if draw < 9 || !sizes.has_variable_predicates => {
                format!(":p{}", rng.usize(..sizes.predicates))
            }
            (0 | 2, 0 | 1) => format!(":c{}", rng.usize(..sizes.constants)),
            (2, 2) => format!("\"{}\"", rng.usize(..sizes.constants)),
            _ if variables.is_empty() => ":c0".into(),
            _ => variables[rng.usize(..variables.len())].clone(),
        };
        let atom = |rng: &mut Rng, variables: &[String]| [0, 1, 2].map(|at| term(rng, at, variables));
        let [iri, any] = ["?iri", "?any"].map(String::from);
        let pattern =
            |rng: &mut Rng| [0, 1, 2].map(|at| term(rng, at, &[iri.clone(), any.clone()][..1 + at / 2]));
        let rule = |rng: &mut Rng| {
            let body: Vec<Atom> = (0..rng.usize(1..=sizes.atoms))
                .map(|_| atom(rng, &["?x", "?y", "?z"].map(String::from)))
                .collect();
            let bound: Vec<String> =
                body.iter().flatten().filter(|term| term.starts_with('?')).cloned().collect();
            (body, atom(rng, &bound))
        };
        Self {
            patterns: (0..sizes.patterns).map(|_| pattern(rng)).collect(),
            rules: (0..sizes.rules).map(|_| rule(rng)).collect(),
        }
    }

    pub fn schema(&self) -> String {
        self.patterns.iter().map(|pattern| pattern.join(" ") + "\n").collect()
    }

    pub fn queries(&self) -> impl Iterator<Item = String> {
        self.rules.iter().map(|(body, head)| {
            format!(
                "CONSTRUCT {{ {} }} WHERE {{ {} }}",
                head.join(" "),
                body.iter().map(|atom| atom.join(" ") + " . ").collect::<String>()
            )
        })
    }

    /// The consequence: each rule runs unchanged on the instance that has every triple over the constants
    /// and λ, and λ turns back into a variable. A literal λ shows where literals are allowed.
    pub fn critical(&self) -> BTreeSet<String> {
        let atoms =
            self.patterns.iter().chain(self.rules.iter().flat_map(|(body, head)| body.iter().chain([head])));
        let terms: BTreeSet<&str> = atoms
            .flatten()
            .map(String::as_str)
            .filter(|term| !term.starts_with('?'))
            .chain([IRI, LITERAL])
            .collect();
        let mut patterns: BTreeSet<[&str; 3]> =
            self.patterns.iter().map(|pattern| pattern.each_ref().map(String::as_str)).collect();
        loop {
            let admitted =
                |place: &'_ str| terms.iter().copied().filter(|term| admits(place, term)).collect::<Vec<_>>();
            let mut instance = BTreeSet::new();
            for [subjects, predicates, objects] in patterns.iter().map(|pattern| pattern.map(admitted)) {
                instance.extend(
                    subjects
                        .iter()
                        .flat_map(|&s| predicates.iter().map(move |&p| (s, p)))
                        .flat_map(|(s, p)| objects.iter().map(move |&o| [s, p, o])),
                );
            }
            let before = patterns.len();
            for (body, head) in &self.rules {
                evaluate(body, &instance, &mut vec![], &mut |values| {
                    let triple = head.each_ref().map(|term| value(term, values).unwrap_or(IRI));
                    if admits("?iri", triple[0]) && admits("?iri", triple[1]) {
                        patterns.insert(triple.map(|term| match term {
                            IRI => "?iri",
                            LITERAL => "?any",
                            other => other,
                        }));
                    }
                });
            }
            if patterns.len() == before {
                let is_subsumed = |own: &[&str; 3]| {
                    patterns.iter().any(|other| other != own && (0..3).all(|at| admits(other[at], own[at])))
                };
                return patterns
                    .iter()
                    .filter(|pattern| !is_subsumed(pattern))
                    .map(|pattern| pattern.join(" "))
                    .collect();
            }
        }
    }
}

/// Whether `place` admits the term `other`, or all that the place `other` does.
pub fn admits(place: &str, other: &str) -> bool {
    place == other || place == "?any" || place == "?iri" && !other.starts_with('"') && other != "?any"
}

fn value<'a>(argument: &'a str, values: &[(&str, &'a str)]) -> Option<&'a str> {
    if argument.starts_with('?') {
        values.iter().find(|binding| binding.0 == argument).map(|binding| binding.1)
    } else {
        Some(argument)
    }
}

/// A variable and its value.
type Binding<'a> = (&'a str, &'a str);

fn evaluate<'a>(
    body: &'a [Atom],
    graph: &BTreeSet<[&'a str; 3]>,
    values: &mut Vec<Binding<'a>>,
    found: &mut dyn FnMut(&[Binding<'a>]),
) {
    let [atom, rest @ ..] = body else { return found(values) };
    let subject = value(&atom[0], values);
    for triple in graph
        .range([subject.unwrap_or(""), "", ""]..)
        .take_while(|triple| subject.is_none_or(|own| own == triple[0]))
    {
        let known = values.len();
        let agrees = |at: usize| {
            value(&atom[at], values).map_or_else(
                || {
                    values.push((&atom[at], triple[at]));
                    true
                },
                |known| known == triple[at],
            )
        };
        if (0..3).all(agrees) {
            evaluate(rest, graph, values, found);
        }
        values.truncate(known);
    }
}
