//! Applying rules to data.

use std::io::{self, Write};
use std::sync::Arc;

use lsh_diagnostic::with_deep_stack;
use lsh_rdf::{BlankLabels, Graph, Prefixes, TermId, TripleSet, owned_triples, write_turtle_with};

use super::Rules;
use crate::data::Loaded;
use crate::{Answer, Data, Error, Result, Unchecked};

/// Data, and all that some rules derive from it.
pub struct Closure {
    /// It is yes if every rule was applied, and otherwise unknown.
    pub answer: Answer,
    /// The rules that were left out.
    pub unchecked: Unchecked,
    data: Arc<Loaded>,
    derived: TripleSet,
    includes_data: bool,
    prefixes: Prefixes,
}

impl Rules {
    /// Applies the rules to `data`, which must come from files or triples, until they add nothing.
    pub fn apply(&self, data: &Data) -> Result<Closure> {
        let Some(memory) = data.memory() else {
            return Err(Error::Usage("rules can only be applied to data from files or triples".into()));
        };
        let data = memory.load()?;
        let derived = with_deep_stack(|| lsh_rules::apply(&self.rules, &data.index, &self.logic));
        let derived = derived.map_err(|error| self.failure(vec![error.diagnostic()]))?;
        let mut caveats = self.caveats([]);
        caveats.count_slips(data.warnings.iter());
        let unchecked = self.unchecked(&caveats);
        let mut prefixes = self.prefixes.clone();
        prefixes.fill_from(&data.prefixes);
        let answer = self.qualify(Answer::Yes, &unchecked);
        Ok(Closure { answer, unchecked, data, derived, includes_data: true, prefixes })
    }
}

impl Closure {
    /// The derived triples alone.
    pub fn without_data(self) -> Self {
        Self { includes_data: false, ..self }
    }

    /// Writes the triples as Turtle.
    pub fn write_turtle(&self, out: &mut dyn Write) -> io::Result<()> {
        let triples = owned_triples(&self.data.index, self.triples());
        // Without the data, only its label tells which blank node a derived triple is about.
        let labels = if self.includes_data { BlankLabels::WhereNeeded } else { BlankLabels::Kept };
        let (declarations, statements) = write_turtle_with(&triples, &self.prefixes, labels);
        write!(out, "{declarations}{statements}")
    }

    /// Writes the triples as N-Triples.
    pub fn write_ntriples(&self, out: &mut dyn Write) -> io::Result<()> {
        for triple in self.triples() {
            let [subject, predicate, object] = triple.map(|id| self.data.index.term(id));
            writeln!(out, "{subject} {predicate} {object} .")?;
        }
        Ok(())
    }

    fn triples(&self) -> impl Iterator<Item = [TermId; 3]> {
        let data = if self.includes_data { Some(self.data.index.matching([None; 3])) } else { None };
        data.into_iter().flatten().chain(self.derived.matching([None; 3]))
    }
}
