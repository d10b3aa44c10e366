//! What rules do to shapes, on any data.

use std::collections::HashMap;

use lsh_diagnostic::Verdict;
use lsh_diagnostic::{Code, Span, with_deep_stack};
use lsh_rdf::Index;
use lsh_rdf::vocab::rdfs;
use lsh_rules::{Possibility, Searcher, Translation, TriplestoreSchema, World};
use lsh_shacl::skipped::Severities;
use lsh_shacl::validate::satisfies;
use lsh_shacl::write::write_shapes;
use oxrdf::Triple;
use serde::Serialize;

use super::{Before, Rules};
use crate::{Answer, Diagnostics, Graph, Unchecked, serialize};

/// Which rules can fire, which constraints they can break, and what the data can be afterwards.
#[derive(Clone, Debug, Serialize)]
pub struct Analysis {
    /// Whether the rules keep every constraint.
    pub answer: Answer,
    /// What the answers take for granted about the data, beyond the shapes.
    #[serde(skip)]
    pub assumption: Option<Assumption>,
    /// Each rule.
    pub rules: Vec<RuleOutcome>,
    /// Each existential constraint.
    pub constraints: Vec<ConstraintOutcome>,
    /// The triple patterns that the data can have once the rules have run.
    pub consequence: Vec<String>,
    /// The constraints that a triplestore schema cannot state.
    #[serde(serialize_with = "serialize::diagnostics")]
    pub left_out: Diagnostics,
    /// What was not checked.
    #[serde(flatten)]
    pub unchecked: Unchecked,
}

/// Something that an analysis takes for granted about the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assumption {
    /// It has only predicates that the shapes mention.
    OnlyMentionedPredicates,
    /// It has no `rdfs:subClassOf` triples.
    NoSubclasses,
}

/// Whether a rule can fire.
#[derive(Clone, Debug, Serialize)]
pub struct RuleOutcome {
    /// The file of the rule.
    pub file: String,
    /// Its line.
    pub line: usize,
    /// Whether it can.
    pub fires: Answer,
    /// For a yes, data on which it does.
    #[serde(flatten)]
    pub example: Option<Instance>,
    /// The part of the rule that the analysis does not look into, if there is one.
    #[serde(skip)]
    pub obstacle: Option<&'static str>,
}

/// Whether the rules can break a constraint.
#[derive(Clone, Debug, Serialize)]
pub struct ConstraintOutcome {
    /// The file of the constraint.
    pub file: String,
    /// Its line.
    pub line: usize,
    /// Whether they can.
    pub breakable: Answer,
    /// For a yes, data on which they do.
    #[serde(flatten)]
    pub example: Option<Instance>,
    /// The constraint, as in a triplestore schema.
    pub constraint: String,
}

/// Data that meets a schema.
#[derive(Clone, Debug, Serialize)]
pub struct Instance {
    /// The data.
    pub graph: Graph,
    /// Whether it also meets the constraints of the shapes that the schema leaves out.
    pub conforms: bool,
}

/// What the data can be once the rules have run, as text.
#[derive(Clone, Debug)]
pub struct Consequence {
    /// It is yes if every rule was taken into account, and otherwise unknown.
    pub answer: Answer,
    /// A triplestore schema, or SHACL in Turtle.
    pub text: String,
    /// The rules that were left out.
    pub unchecked: Unchecked,
}

/// A schema, with the translation that it came from if it was made from shapes.
struct Start {
    schema: TriplestoreSchema,
    translation: Option<Translation>,
}

impl Rules {
    /// Analyses the rules. With `is_open`, the data may also have predicates that the shapes do not mention.
    pub fn analyse(&mut self, is_open: bool) -> Analysis {
        with_deep_stack(|| {
            let Start { schema, translation } = self.start(is_open);
            let consequence = lsh_rules::consequence(&schema, &self.rules, &self.logic);
            let mut caveats = self.caveats([]);
            if let (Before::Shapes(shapes), Some(translation)) = (&self.before, &translation) {
                caveats = self.caveats(shapes.skipped_in_force(Severities::OnlyViolations));
                self.left_out.extend(lsh_rules::unchecked_constraints(
                    shapes,
                    translation,
                    &consequence,
                    &mut self.logic,
                ));
            }

            let mut searcher = Searcher::new(&schema, &self.rules, &consequence, &self.logic);
            let mut conformity = HashMap::new();
            let mut constraints = Vec::new();
            for (existential, breach) in schema.existentials.iter().zip(searcher.breaches()) {
                let (file, line) = self.file_and_line(existential.span);
                let constraint = existential.show(&self.logic, &self.prefixes);
                let (breakable, example) = self.outcome(breach, &mut conformity);
                constraints.push(ConstraintOutcome { file, line, breakable, example, constraint });
            }
            let mut rules = Vec::new();
            for (position, rule) in self.rules.iter().enumerate() {
                let (file, line) = self.file_and_line(rule.span);
                let (fires, example) = self.outcome(searcher.firing(position), &mut conformity);
                rules.push(RuleOutcome { file, line, fires, example, obstacle: rule.obstacle });
            }

            let unchecked = self.unchecked(&caveats);
            let keeps_all =
                constraints.iter().map(|constraint| !constraint.breakable).max().unwrap_or(Answer::Yes);
            let untranslated = self.warnings.iter().filter(|warning| warning.code == Code::Untranslated);
            Analysis {
                answer: self.qualify(keeps_all, &unchecked),
                assumption: self.assumption(&schema, is_open),
                rules,
                constraints,
                consequence: consequence.schema.show_patterns(&self.logic, &self.prefixes),
                left_out: Diagnostics::new(untranslated.cloned().collect(), self.sources.clone()),
                unchecked,
            }
        })
    }

    /// The consequence as a triplestore schema.
    pub fn consequence_as_schema(&mut self, is_open: bool) -> Consequence {
        let schema = with_deep_stack(|| self.schema_afterwards(is_open));
        self.consequence(lsh_rules::write_schema(&schema, &self.logic, &self.prefixes))
    }

    /// The consequence as SHACL.
    pub fn consequence_as_shacl(&mut self, is_open: bool) -> Consequence {
        let turtle = with_deep_stack(|| {
            let schema = self.schema_afterwards(is_open);
            let shapes = lsh_rules::to_shacl(&schema, &mut self.logic, &mut self.warnings);
            write_shapes(&shapes, &self.logic, &self.prefixes).expect("a schema has no SPARQL constraints")
        });
        self.consequence(turtle)
    }

    /// A consequence admits all that the rules derive, whichever constraints were skipped. Only a rule that is left
    /// out can put it in doubt.
    fn consequence(&self, text: String) -> Consequence {
        let unchecked = self.unchecked(&self.caveats([]));
        Consequence { answer: self.qualify(Answer::Yes, &unchecked), text, unchecked }
    }

    fn start(&mut self, is_open: bool) -> Start {
        match &self.before {
            Before::Nothing => Start { schema: TriplestoreSchema::default(), translation: None },
            Before::Schema(schema) => Start { schema: schema.clone(), translation: None },
            Before::Shapes(shapes) => {
                let world = if is_open { World::Open(&self.rules) } else { World::Closed };
                let translation = lsh_rules::from_shacl(shapes, world, &mut self.logic, &mut self.warnings);
                Start { schema: translation.schema.clone(), translation: Some(translation) }
            }
        }
    }

    /// The patterns that the data can have once the rules have run, and the constraints that they keep.
    fn schema_afterwards(&mut self, is_open: bool) -> TriplestoreSchema {
        let before = self.start(is_open).schema;
        let consequence = lsh_rules::consequence(&before, &self.rules, &self.logic);
        let breaches = Searcher::new(&before, &self.rules, &consequence, &self.logic).breaches();
        let mut after = consequence.schema;
        after.existentials.clear();
        for (existential, breach) in before.existentials.into_iter().zip(breaches) {
            if breach == Verdict::No(()) {
                after.existentials.push(existential);
            }
        }
        after
    }

    /// `conformity` has the examples that have been validated, since the rules of one shape often share theirs.
    fn outcome(
        &self,
        possibility: Possibility,
        conformity: &mut HashMap<Vec<Triple>, bool>,
    ) -> (Answer, Option<Instance>) {
        let triples = match possibility {
            Verdict::Yes(triples) => triples,
            Verdict::No(()) => return (Answer::No, None),
            Verdict::Unknown(()) => return (Answer::Unknown, None),
        };
        let conforms = match &self.before {
            Before::Shapes(shapes) => *conformity
                .entry(triples.clone())
                .or_insert_with(|| satisfies(&shapes.theory, &self.logic, &Index::from_triples(&triples))),
            Before::Schema(_) | Before::Nothing => true,
        };
        (Answer::Yes, Some(Instance { graph: Graph::new(triples, &self.prefixes), conforms }))
    }

    fn assumption(&self, schema: &TriplestoreSchema, is_open: bool) -> Option<Assumption> {
        if !matches!(self.before, Before::Shapes(_)) {
            return None;
        }
        if !is_open {
            return Some(Assumption::OnlyMentionedPredicates);
        }
        let subclass_of = self.logic.find_constant(rdfs::SUB_CLASS_OF.into());
        let admits_subclasses =
            subclass_of.is_some_and(|predicate| schema.admits_predicate(predicate, &self.logic));
        if admits_subclasses { None } else { Some(Assumption::NoSubclasses) }
    }

    fn file_and_line(&self, span: Span) -> (String, usize) {
        let location = self.sources.locate(span);
        (location.file, location.line)
    }
}
