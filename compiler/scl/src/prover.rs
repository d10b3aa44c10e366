//! A first-order problem in the languages of theorem provers.

use std::collections::BTreeMap;

use crate::first_order::{Problem, Sentence};

impl Problem {
    /// TPTP's first-order form. With a conjecture, "Theorem" means that the containment holds.
    pub fn tptp(&self) -> String {
        let axioms = self
            .axioms
            .iter()
            .enumerate()
            .map(|(at, axiom)| format!("fof(a{at}, axiom, {}).\n", tptp(axiom)));
        axioms
            .chain(self.conjecture.iter().map(|it| format!("fof(containment, conjecture, {}).\n", tptp(it))))
            .collect()
    }

    /// SMT-LIB 2. With a conjecture, "unsat" means that the containment holds.
    pub fn smtlib(&self) -> String {
        let mut symbols = BTreeMap::new();
        let denial = self.conjecture.clone().map(|it| Sentence::Not(it.into()));
        let assertions: String = self
            .axioms
            .iter()
            .chain(&denial)
            .map(|it| format!("(assert {})\n", smtlib(it, &mut symbols)))
            .collect();
        let declarations: String =
            symbols.iter().map(|(name, signature)| format!("(declare-fun {name} {signature})\n")).collect();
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

/// Notes in `symbols` the signature of each predicate and constant.
fn smtlib(sentence: &Sentence, symbols: &mut BTreeMap<String, String>) -> String {
    let mut terms = |terms: &[String]| {
        symbols.extend(
            terms
                .iter()
                .filter(|it| it.starts_with(char::is_lowercase))
                .map(|it| (it.clone(), "() Node".into())),
        );
        terms.join(" ")
    };
    let bound = |variables: &[String]| variables.iter().map(|it| format!("({it} Node)")).collect::<String>();
    let (operator, parts) = match sentence {
        Sentence::Atom(name, arguments) => {
            let text = format!("({name} {})", terms(arguments));
            symbols.insert(name.clone(), format!("({}) Bool", vec!["Node"; arguments.len()].join(" ")));
            return text;
        }
        Sentence::Equal(left, right) => return format!("(= {})", terms(&[left.clone(), right.clone()])),
        Sentence::And(parts) if parts.is_empty() => return "true".into(),
        Sentence::Or(parts) if parts.is_empty() => return "false".into(),
        Sentence::And(parts) | Sentence::Or(parts) if parts.len() == 1 => return smtlib(&parts[0], symbols),
        Sentence::And(parts) => ("and".into(), &parts[..]),
        Sentence::Or(parts) => ("or".into(), &parts[..]),
        Sentence::Iff(parts) => ("=".into(), &parts[..]),
        Sentence::Not(inner) => ("not".into(), std::slice::from_ref(&**inner)),
        Sentence::Exists(variables, body) => {
            (format!("exists ({})", bound(variables)), std::slice::from_ref(&**body))
        }
        Sentence::ForAll(variables, body) => {
            (format!("forall ({})", bound(variables)), std::slice::from_ref(&**body))
        }
    };
    format!("({operator} {})", parts.iter().map(|part| smtlib(part, symbols)).collect::<Vec<_>>().join(" "))
}
