//! Writes a first-order problem in the languages of theorem provers.

use std::collections::BTreeMap;

use crate::first_order::Problem;
use crate::sentence::{Sentence, is_constant, not};

impl Problem {
    /// The problem in TPTP's first-order form. With a conjecture, "Theorem" means that the containment holds.
    pub fn tptp(&self) -> String {
        let mut text = String::new();
        for (number, axiom) in self.axioms.iter().enumerate() {
            text += &format!("fof(a{number}, axiom, {}).\n", tptp(axiom));
        }
        if let Some(conjecture) = &self.conjecture {
            text += &format!("fof(containment, conjecture, {}).\n", tptp(conjecture));
        }
        text
    }

    /// The problem in SMT-LIB 2. With a conjecture, "unsat" means that the containment holds.
    pub fn smtlib(&self) -> String {
        let mut writer = SmtlibWriter::default();
        let negated_conjecture = self.conjecture.clone().map(not);
        let mut assertions = String::new();
        for sentence in self.axioms.iter().chain(&negated_conjecture) {
            assertions += &format!("(assert {})\n", writer.sentence(sentence));
        }
        let mut declarations = String::new();
        for (name, signature) in &writer.signatures {
            declarations += &format!("(declare-fun {name} {signature})\n");
        }
        format!("(set-logic UF)\n(declare-sort Node 0)\n{declarations}{assertions}(check-sat)\n")
    }
}

fn tptp(sentence: &Sentence) -> String {
    let joined = |parts: &[Sentence], operator| {
        format!("({})", parts.iter().map(tptp).collect::<Vec<_>>().join(operator))
    };
    match sentence {
        Sentence::Atom(name, arguments) => format!("{name}({})", arguments.join(", ")),
        Sentence::Equal(left, right) => format!("({left} = {right})"),
        Sentence::Not(inner) => format!("(~ {})", tptp(inner)),
        Sentence::And(parts) if parts.is_empty() => "$true".into(),
        Sentence::Or(parts) if parts.is_empty() => "$false".into(),
        Sentence::And(parts) => joined(parts, " & "),
        Sentence::Or(parts) => joined(parts, " | "),
        Sentence::Iff(parts) => joined(&**parts, " <=> "),
        Sentence::Exists(variables, body) => format!("(? [{}] : {})", variables.join(", "), tptp(body)),
        Sentence::ForAll(variables, body) => format!("(! [{}] : {})", variables.join(", "), tptp(body)),
    }
}

#[derive(Default)]
struct SmtlibWriter {
    /// The signature of each predicate and constant that has been written, for its declaration.
    signatures: BTreeMap<String, String>,
}

impl SmtlibWriter {
    fn sentence(&mut self, sentence: &Sentence) -> String {
        match sentence {
            Sentence::Atom(name, arguments) => {
                let sorts = vec!["Node"; arguments.len()].join(" ");
                self.signatures.insert(name.clone(), format!("({sorts}) Bool"));
                let arguments: Vec<&str> = arguments.iter().map(|argument| self.term(argument)).collect();
                format!("({name} {})", arguments.join(" "))
            }
            Sentence::Equal(left, right) => format!("(= {} {})", self.term(left), self.term(right)),
            Sentence::And(parts) if parts.is_empty() => "true".into(),
            Sentence::Or(parts) if parts.is_empty() => "false".into(),
            Sentence::And(parts) | Sentence::Or(parts) if parts.len() == 1 => self.sentence(&parts[0]),
            Sentence::And(parts) => self.application("and", parts),
            Sentence::Or(parts) => self.application("or", parts),
            Sentence::Iff(parts) => self.application("=", &**parts),
            Sentence::Not(inner) => format!("(not {})", self.sentence(inner)),
            Sentence::Exists(variables, body) => self.quantified("exists", variables, body),
            Sentence::ForAll(variables, body) => self.quantified("forall", variables, body),
        }
    }

    fn term<'a>(&mut self, term: &'a str) -> &'a str {
        if is_constant(term) {
            self.signatures.insert(term.into(), "() Node".into());
        }
        term
    }

    fn application(&mut self, operator: &str, operands: &[Sentence]) -> String {
        let operands: Vec<String> = operands.iter().map(|operand| self.sentence(operand)).collect();
        format!("({operator} {})", operands.join(" "))
    }

    fn quantified(&mut self, quantifier: &str, variables: &[String], body: &Sentence) -> String {
        let bindings: String = variables.iter().map(|variable| format!("({variable} Node)")).collect();
        format!("({quantifier} ({bindings}) {})", self.sentence(body))
    }
}
