//! What `lsh rules` found, for people and as JSON.

use lsh_diagnostic::{Code, Diagnostic, Sources, Span, count};
use lsh_rdf::vocab::rdfs;
use lsh_rdf::{Index, Prefixes, write_turtle};
use lsh_rules::{Finding, Place, Rule, Schema};
use lsh_shacl::validate::satisfies;
use lsh_shacl::{Logic, Shapes};
use oxrdf::Triple;
use serde_json::{Value, json};

use super::gaps::Gaps;
use crate::answer::{graph_lines, word};
use crate::console::Status;

pub struct Report<'a> {
    /// The shapes that the schema was made from, if it was.
    pub shapes: Option<&'a Shapes>,
    pub is_open: bool,
    pub schema: &'a Schema,
    pub after: &'a Schema,
    pub rules: &'a [Rule],
    pub firings: Vec<Finding>,
    pub breaches: Vec<Finding>,
    pub gaps: &'a Gaps,
    pub logic: &'a Logic,
    pub sources: &'a Sources,
    pub prefixes: &'a Prefixes,
}

impl Report<'_> {
    /// Yes if the rules keep every constraint.
    pub fn status(&self) -> Status {
        let status = |finding: &Finding| match finding {
            Finding::Example(_) => Status::No,
            Finding::Unknown => Status::Unknown,
            Finding::Never => Status::Yes,
        };
        self.gaps.qualify(self.breaches.iter().map(status).max().unwrap_or(Status::Yes))
    }

    /// Whether `example` also meets the constraints that the schema left out.
    fn conforms(&self, example: &[Triple]) -> bool {
        self.shapes.is_none_or(|shapes| satisfies(&shapes.theory, self.logic, &Index::from_triples(example)))
    }

    fn place(&self, span: Span) -> String {
        let place = self.sources.locate(span);
        format!("{}:{}", place.file, place.line)
    }

    fn example(&self, finding: &Finding) -> String {
        let Finding::Example(example) = finding else { return String::new() };
        let caveat = if self.conforms(example) {
            ""
        } else {
            "    (this breaks a constraint that the schema leaves out)\n"
        };
        graph_lines(example, self.prefixes, "    ") + caveat
    }

    /// What the answers take for granted about the data, beyond the shapes.
    fn assumption(&self) -> &'static str {
        if self.shapes.is_none() {
            return "";
        }
        if !self.is_open {
            return "this assumes that the data has only predicates that the shapes mention (see --open)\n";
        }
        let subclass_of = self.logic.find_constant(rdfs::SUB_CLASS_OF.into());
        if subclass_of
            .is_some_and(|it| self.schema.admits_some([Place::Iri, Place::Term(it), Place::Any], self.logic))
        {
            return "";
        }
        "this assumes that the data has no rdfs:subClassOf triples\n"
    }

    pub fn to_text(&self) -> String {
        let broken = self.breaches.iter().filter(|it| matches!(it, Finding::Example(_))).count();
        let undecided = self.breaches.iter().filter(|it| **it == Finding::Unknown).count();
        let constraints = count(self.breaches.len(), "existential constraint");
        let mut text = format!(
            "{}: the rules can break {broken} of {constraints}, {undecided} undecided\n",
            word(self.status())
        );
        text += self.assumption();
        text += if self.rules.is_empty() { "\nrules: none given\n" } else { "\nrules:\n" };
        for (rule, finding) in self.rules.iter().zip(&self.firings) {
            let verdict = match (finding, rule.obstacle) {
                (Finding::Example(_), _) => "fires, for example on".into(),
                (Finding::Never, _) => "never fires".into(),
                (Finding::Unknown, Some(obstacle)) => {
                    format!("may fire; the analysis does not look into {obstacle}")
                }
                (Finding::Unknown, None) => "may fire; no example was found".into(),
            };
            text += &format!("  {}: {verdict}\n{}", self.place(rule.span), self.example(finding));
        }
        text += if self.breaches.is_empty() { "" } else { "\nconstraints:\n" };
        for (constraint, finding) in self.schema.existentials.iter().zip(&self.breaches) {
            let verdict = match finding {
                Finding::Example(_) => "broken once the rules have run on",
                Finding::Never => "kept",
                Finding::Unknown => "undecided",
            };
            let shown = constraint.show(self.logic, self.prefixes);
            text +=
                &format!("  {}: {shown}: {verdict}\n{}", self.place(constraint.span), self.example(finding));
        }
        let patterns = self.after.show_patterns(self.logic, self.prefixes);
        text += "\nconsequence:\n";
        text.extend(patterns.iter().map(|it| format!("  {it}\n")));
        let gaps = self.gaps.lines(self.sources);
        if gaps.is_empty() { text } else { format!("{text}\n{gaps}") }
    }

    fn entry(&self, span: Span, question: &str, finding: &Finding) -> Value {
        let place = self.sources.locate(span);
        let answer = match finding {
            Finding::Example(_) => "yes",
            Finding::Never => "no",
            Finding::Unknown => "unknown",
        };
        let mut entry = json!({ "file": place.file, "line": place.line, question: answer });
        if let Finding::Example(example) = finding {
            let (declarations, statements) = write_turtle(example, self.prefixes);
            (entry["graph"], entry["conforms"]) =
                (json!(declarations + &statements), json!(self.conforms(example)));
        }
        entry
    }

    pub fn to_json(&self, warnings: &[Diagnostic]) -> Value {
        let rules = self.rules.iter().zip(&self.firings).map(|(rule, it)| self.entry(rule.span, "fires", it));
        let constraints = self.schema.existentials.iter().zip(&self.breaches).map(|(constraint, finding)| {
            let mut entry = self.entry(constraint.span, "breakable", finding);
            entry["constraint"] = json!(constraint.show(self.logic, self.prefixes));
            entry
        });
        let left_out = warnings.iter().filter(|it| it.code == Code::Untranslated);
        let mut report = json!({
            "answer": word(self.status()),
            "rules": rules.collect::<Value>(),
            "constraints": constraints.collect::<Value>(),
            "consequence": self.after.show_patterns(self.logic, self.prefixes),
            "left_out": left_out.filter_map(|it| it.to_json(self.sources).parse::<Value>().ok()).collect::<Value>(),
        });
        self.gaps.add_fields(&mut report, self.sources);
        report
    }
}
