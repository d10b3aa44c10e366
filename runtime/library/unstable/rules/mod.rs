//! Inference rules: what they derive from data, and what they do to shapes.

mod analysis;
mod closure;

use std::path::{Path, PathBuf};

pub use analysis::{Analysis, Assumption, Consequence, ConstraintOutcome, Instance, RuleOutcome};
pub use closure::Closure;
use lsh_compiler::internal::{NamedFile, read_query, read_schema};
use lsh_diagnostic::{Code, Diagnostic, Location, SkippedTriples, Sources, with_deep_stack};
use lsh_query::QueryForm;
use lsh_rdf::Prefixes;
use lsh_rules::{Rule, TriplestoreSchema};
use lsh_shacl::skipped::Caveats;
use lsh_shacl::{Logic, Shapes};

use crate::{Answer, Compiler, Diagnostics, Error, Result, Skipped, Tolerance, Unchecked};

/// Some rules, and what is known of the data before they run.
pub struct Rules {
    compiler: Compiler,
    tolerance: Tolerance,
    logic: Logic,
    sources: Sources,
    prefixes: Prefixes,
    rules: Vec<Rule>,
    before: Before,
    warnings: Vec<Diagnostic>,
    /// The rules and constraints that were read, and that lsh cannot apply or analyse.
    left_out: Vec<lsh_rules::LeftOut>,
    slips: usize,
    skipped_triples: Vec<SkippedTriples>,
}

/// What the data meets before the rules run.
enum Before {
    Nothing,
    Shapes(Box<Shapes>),
    Schema(TriplestoreSchema),
}

impl Rules {
    /// No rules yet. Their files will come from the loader of `compiler`.
    pub fn new(compiler: &Compiler, tolerance: Tolerance) -> Self {
        Self {
            compiler: compiler.clone(),
            tolerance,
            logic: Logic::default(),
            sources: Sources::default(),
            prefixes: Prefixes::standard(),
            rules: Vec::new(),
            before: Before::Nothing,
            warnings: Vec::new(),
            left_out: Vec::new(),
            slips: 0,
            skipped_triples: Vec::new(),
        }
    }

    /// Reads the shapes that the data meets before the rules run, and takes their own rules.
    pub fn read_shapes(&mut self, paths: &[PathBuf]) -> Result<()> {
        self.before = Before::Shapes(self.read_shapes_graph(paths)?.into());
        Ok(())
    }

    /// Reads a triplestore schema, in place of shapes.
    pub fn read_schema(&mut self, path: &Path) -> Result<()> {
        let text = super::read_text(&*self.compiler.loader, path)?;
        let file = self.sources.add(path.display().to_string(), &text);
        let schema = lsh_rules::read_schema(&text, file, &mut self.prefixes, &mut self.logic);
        self.before = Before::Schema(schema.map_err(|errors| self.failure(errors))?);
        Ok(())
    }

    /// Adds a CONSTRUCT query (`.rq`, `.sparql` or no extension), or the rules of any other file as RDF.
    pub fn read_rules(&mut self, path: &Path) -> Result<()> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if ["rq", "sparql", ""].iter().any(|known| extension == *known) {
            return with_deep_stack(|| self.read_construct(path));
        }
        self.read_shapes_graph(&[path.into()])?;
        Ok(())
    }

    /// Takes the prefixes of `data`, for rules that are read later and for the output.
    pub fn use_prefixes_of(&mut self, data: &crate::Data) -> Result<()> {
        if let Some(memory) = data.memory() {
            self.prefixes.fill_from(&memory.load()?.prefixes);
        }
        Ok(())
    }

    fn read_shapes_graph(&mut self, paths: &[PathBuf]) -> Result<Shapes> {
        let files = [&NamedFile::all(paths)[..], &[]];
        let mut diagnostics = Vec::new();
        let shapes = with_deep_stack(|| {
            read_schema(
                &self.compiler.loader,
                files,
                &[],
                &mut self.logic,
                &mut self.sources,
                &mut diagnostics,
            )
        });
        let Some(shapes) = shapes else {
            return Err(self.failure(diagnostics));
        };
        // Only validation ignores rules.
        diagnostics.retain(|warning| Some(warning) != shapes.rule_warning.as_ref());
        self.warnings.extend(diagnostics);
        self.slips += shapes.slips;
        self.skipped_triples.extend_from_slice(&shapes.skipped_triples);
        self.prefixes.fill_from(&shapes.prefixes);
        let rules = with_deep_stack(|| {
            Rule::of_shapes(&shapes, &mut self.logic, &mut self.left_out, &mut self.warnings)
        });
        self.rules.extend(rules);
        Ok(shapes)
    }

    fn read_construct(&mut self, path: &Path) -> Result<()> {
        let query = read_query(&self.compiler.loader, path, &self.prefixes, &mut self.sources);
        let query = query.map_err(|error| self.failure(vec![*error]))?;
        let refusal =
            |span, label| Diagnostic::new(Code::UnsupportedQuery, "this query is no rule").at(span, label);
        let mut errors = query.refusals();
        if query.form() != QueryForm::Construct {
            errors.push(refusal(query.keyword(&["SELECT", "ASK"]), "a rule is a CONSTRUCT"));
        }
        if let Some(parameter) = query.parameters.first() {
            errors.push(refusal(parameter.span, "nothing gives this a value"));
        }
        if !errors.is_empty() {
            return Err(self.failure(errors));
        }
        self.prefixes.fill_from(&query.prefixes);
        self.rules.push(Rule::new(query.template.clone(), query.keyword(&["CONSTRUCT"]), &mut self.logic));
        Ok(())
    }

    /// The warnings about all that has been read and worked out so far.
    pub fn warnings(&self) -> Diagnostics {
        Diagnostics::new(self.warnings.clone(), self.sources.clone())
    }

    /// `skipped`, with the slips of the files that were read.
    fn caveats<'a>(&self, skipped: impl IntoIterator<Item = &'a lsh_shacl::skipped::Skipped>) -> Caveats {
        Caveats::new(skipped, self.slips).with_skipped_triples(&self.skipped_triples)
    }

    /// What an answer does not cover: `caveats`, and all that was left out.
    fn unchecked(&self, caveats: &Caveats) -> Unchecked {
        let mut unchecked = Unchecked::new(caveats, &self.sources);
        for left_out in &self.left_out {
            let Location { file, line, column, .. } = self.sources.locate(left_out.span);
            unchecked.skipped.push(Skipped { file, line, column, description: left_out.description.clone() });
        }
        unchecked
    }

    /// `answer`, unless it is a yes that `unchecked` puts in doubt.
    fn qualify(&self, answer: Answer, unchecked: &Unchecked) -> Answer {
        let is_in_doubt = self.tolerance.0.forbids_yes(unchecked.skipped.len(), unchecked.slips);
        if answer == Answer::Yes && is_in_doubt { Answer::Unknown } else { answer }
    }

    fn failure(&self, errors: Vec<Diagnostic>) -> Error {
        Diagnostics::new(errors, self.sources.clone()).into()
    }
}
