//! The syntax of first-order logic with equality.

/// A term is a name. That of a variable starts with a capital letter, and that of a constant does not.
#[derive(Clone)]
pub enum Sentence {
    /// A predicate and its arguments.
    Atom(String, Vec<String>),
    Equal(String, String),
    Not(Box<Sentence>),
    And(Vec<Sentence>),
    Or(Vec<Sentence>),
    Iff(Box<[Sentence; 2]>),
    Exists(Vec<String>, Box<Sentence>),
    ForAll(Vec<String>, Box<Sentence>),
}

pub fn is_constant(term: &str) -> bool {
    term.starts_with(char::is_lowercase)
}

fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}

pub fn atom(predicate: &str, arguments: &[&str]) -> Sentence {
    Sentence::Atom(predicate.into(), owned(arguments))
}

pub fn equal(left: &str, right: &str) -> Sentence {
    Sentence::Equal(left.into(), right.into())
}

pub fn not(sentence: Sentence) -> Sentence {
    Sentence::Not(sentence.into())
}

/// `sentence` if `holds` is true, and otherwise its negation.
pub fn signed(holds: bool, sentence: Sentence) -> Sentence {
    if holds { sentence } else { not(sentence) }
}

pub fn iff(left: Sentence, right: Sentence) -> Sentence {
    Sentence::Iff([left, right].into())
}

pub fn exists(variable: &str, body: Sentence) -> Sentence {
    Sentence::Exists(vec![variable.into()], body.into())
}

pub fn for_all(variables: &[&str], body: Sentence) -> Sentence {
    Sentence::ForAll(owned(variables), body.into())
}

/// For all `variables`, `premise` implies `conclusion`.
pub fn rule(variables: &[&str], premise: Sentence, conclusion: Sentence) -> Sentence {
    for_all(variables, Sentence::Or(vec![not(premise), conclusion]))
}
