//! `lsh rules`

mod gaps;
mod report;

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use gaps::Gaps;
use lsh_compiler::Diagnostics;
use lsh_compiler::internal::{NamedFile, read_query, read_schema};
use lsh_diagnostic::{Code, Diagnostic, Sources, printable};
use lsh_query::Form;
use lsh_rdf::read::{BlankScope, Document, read_text};
use lsh_rdf::{Graph, Index, Prefixes, owned_triples, write_turtle};
use lsh_rules::{
    Finding, Rule, Schema, Searcher, World, apply, consequence, from_shacl, to_shacl, unchecked_constraints,
    write_schema,
};
use lsh_runtime::internal::load;
use lsh_shacl::skipped::{Caveats, Severities};
use lsh_shacl::write::write_shapes;
use lsh_shacl::{Shapes, Theory};
use report::Report;

use crate::console::{Outcome, Status, Stop, conclude, say, show};
use crate::files::Disk;
use crate::schema::Workspace;
use crate::verdict;

const SHOWN_IN_FULL: usize = 3;

#[derive(clap::Args)]
pub struct Arguments {
    /// A CONSTRUCT query (.rq, .sparql, or `-`), or an RDF file whose sh:SPARQLRules are taken
    #[arg(value_name = "RULES")]
    rules: Vec<PathBuf>,
    /// Shapes that the data meets before the rules run; their own sh:SPARQLRules are taken too
    #[arg(long, value_name = "FILE", required_unless_present_any = ["schema", "data"])]
    shapes: Vec<PathBuf>,
    /// A triplestore schema, in place of shapes
    #[arg(long, value_name = "FILE", conflicts_with = "shapes")]
    schema: Option<PathBuf>,
    /// Let the data also have predicates that the shapes do not mention
    #[arg(long, requires = "shapes", conflicts_with = "data")]
    open: bool,
    /// Apply the rules to this data until they add nothing
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    /// What to print [default: report, or with --data closure]
    #[arg(long, value_enum)]
    emit: Option<Emit>,
    /// How to write it
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    verdict: verdict::Arguments,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Emit {
    /// Which rules can fire, which constraints they can break, and the consequence
    Report,
    /// The consequence as a triplestore schema
    Schema,
    /// The consequence as SHACL
    Shacl,
    /// The data and all that the rules derive from it
    Closure,
    /// What the rules derive from the data, without the data
    Derived,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    /// A graph is written as Turtle
    #[default]
    Text,
    /// For the report
    Json,
    /// For a graph
    Ntriples,
}

/// What has been read so far.
struct Input<'a> {
    workspace: Workspace,
    prefixes: Prefixes,
    rules: Vec<Rule>,
    warnings: Vec<Diagnostic>,
    gaps: Gaps,
    disk: &'a Disk,
}

impl Input<'_> {
    fn failure(&self, errors: Vec<Diagnostic>) -> Stop {
        Diagnostics::new(errors, self.workspace.sources.clone()).into()
    }

    fn shapes(&mut self, files: &[PathBuf]) -> Result<Shapes, Stop> {
        let (Workspace { logic, sources }, mut found) = (&mut self.workspace, Vec::new());
        let shapes =
            read_schema(&self.disk.loader(), [&NamedFile::all(files), &[]], &[], logic, sources, &mut found);
        let Some(shapes) = shapes else { return Err(self.failure(found)) };
        // Only validation ignores rules.
        found.retain(|warning| Some(warning) != shapes.rule_warning.as_ref());
        self.gaps.caveats.slips += shapes.slips;
        self.warnings.extend(found);
        self.prefixes.fill_from(&shapes.prefixes);
        self.rules.extend(Rule::of_shapes(&shapes, logic, &mut self.gaps.unchecked, &mut self.warnings));
        Ok(shapes)
    }

    fn schema(&mut self, path: &Path) -> Result<Schema, Stop> {
        let Workspace { logic, sources } = &mut self.workspace;
        let text =
            read_text(self.disk, path).map_err(|error| Stop::at(error.diagnostic(sources, None), sources))?;
        let file = sources.add(path.display().to_string(), &text);
        lsh_rules::read_schema(&text, file, &mut self.prefixes, logic).map_err(|errors| self.failure(errors))
    }

    fn data(&mut self, files: &[PathBuf]) -> Result<Index, Stop> {
        let (Workspace { logic, sources }, documents) =
            (&mut self.workspace, Document::all(&self.disk.loader(), files, BlankScope::Data));
        let (data, declared) =
            load(&documents, logic, &Theory::default(), &mut |warning| self.warnings.push(warning))
                .map_err(|(error, _)| Stop::at(error.diagnostic(sources, None), sources))?;
        self.prefixes.fill_from(&declared);
        Ok(data)
    }

    fn rule_file(&mut self, path: &PathBuf) -> Result<(), Stop> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if !["rq", "sparql", ""].iter().any(|it| extension == *it) {
            return self.shapes(std::slice::from_ref(path)).map(drop);
        }
        let Workspace { logic, sources } = &mut self.workspace;
        let query = read_query(&self.disk.loader(), path, &self.prefixes, sources)
            .map_err(|it| Stop::at(*it, sources))?;
        let refuse =
            |span, label| Diagnostic::new(Code::UnsupportedQuery, "this query is no rule").at(span, label);
        let mut errors = query.refusals();
        errors.extend(
            (query.form() != Form::Construct)
                .then(|| refuse(query.keyword(&["SELECT", "ASK"]), "a rule is a CONSTRUCT")),
        );
        errors.extend(query.parameters.first().map(|it| refuse(it.span, "nothing gives this a value")));
        if !errors.is_empty() {
            return Err(self.failure(errors));
        }
        self.prefixes.fill_from(&query.prefixes);
        self.rules.push(Rule::new(query.template.clone(), query.keyword(&["CONSTRUCT"]), logic));
        Ok(())
    }
}

pub fn rules(arguments: &Arguments, disk: &Disk) -> Outcome {
    let emit = arguments.emit.unwrap_or(if arguments.data.is_empty() { Emit::Report } else { Emit::Closure });
    let is_graph = matches!(emit, Emit::Closure | Emit::Derived);
    if is_graph == arguments.data.is_empty() {
        return Err(Stop::Usage(
            "--data goes with `--emit closure` and `--emit derived`, and only with those".into(),
        ));
    }
    if arguments.format == Format::Json && emit != Emit::Report
        || arguments.format == Format::Ntriples && !is_graph
    {
        return Err(Stop::Usage(
            "`--format json` is for the report, and `--format ntriples` for the result of --data".into(),
        ));
    }
    let mut input = Input {
        workspace: Workspace::default(),
        prefixes: Prefixes::standard(),
        rules: vec![],
        warnings: vec![],
        gaps: Gaps::new(arguments.verdict),
        disk,
    };
    let shapes = (!arguments.shapes.is_empty()).then(|| input.shapes(&arguments.shapes)).transpose()?;
    let written = arguments.schema.as_ref().map(|path| input.schema(path)).transpose()?;
    let data = is_graph.then(|| input.data(&arguments.data)).transpose()?;
    arguments.rules.iter().try_for_each(|path| input.rule_file(path))?;
    if let Some(data) = data {
        input.gaps.caveats.count_slips(&input.warnings);
        return closure(&input, &data, arguments.format, emit == Emit::Closure);
    }
    let Input {
        workspace: Workspace { mut logic, sources }, prefixes, rules, mut warnings, mut gaps, ..
    } = input;
    let world = if arguments.open { World::Open(&rules) } else { World::Closed };
    let translation = shapes.as_ref().map(|it| from_shacl(it, world, &mut logic, &mut warnings));
    let schema = translation.as_ref().map(|it| it.schema.clone()).or(written).unwrap_or_default();
    let found = consequence(&schema, &rules, &logic);
    // The consequence admits all that the rules derive, whichever constraints are left out of it.
    if let (Some(shapes), Some(translation), Emit::Report) = (&shapes, &translation, emit) {
        gaps.caveats = Caveats::new(shapes.skipped_in_force(Severities::OnlyViolations), gaps.caveats.slips);
        gaps.unchecked.extend(unchecked_constraints(shapes, translation, &found, &mut logic));
    }
    let mut searcher = Searcher::new(&schema, &rules, &found, &logic);
    let breaches = searcher.breaches();
    let firings = (0..rules.len()).filter(|_| emit == Emit::Report).map(|at| searcher.firing(at)).collect();
    let kept = schema.existentials.iter().zip(&breaches).filter(|(_, it)| **it == Finding::Never);
    let mut after = found.schema;
    after.existentials = kept.map(|(it, _)| it.clone()).collect();
    let (status, output) = match emit {
        Emit::Schema => (gaps.qualify(Status::Yes), write_schema(&after, &logic, &prefixes)),
        Emit::Shacl => (
            gaps.qualify(Status::Yes),
            write_shapes(&to_shacl(&after, &mut logic, &mut warnings), &logic, &prefixes).unwrap_or_default(),
        ),
        _ => {
            let shapes = shapes.as_ref();
            let report = Report {
                shapes,
                is_open: arguments.open,
                schema: &schema,
                after: &after,
                rules: &rules,
                firings,
                breaches,
                gaps: &gaps,
                logic: &logic,
                sources: &sources,
                prefixes: &prefixes,
            };
            (
                report.status(),
                if arguments.format == Format::Json {
                    format!("{}\n", report.to_json(&warnings))
                } else {
                    report.to_text()
                },
            )
        }
    };
    show_briefly(&warnings, &sources);
    if emit != Emit::Report {
        gaps.tell(&sources);
    }
    gaps.hint(status);
    conclude(status, |out| out.write_all(output.as_bytes()))
}

/// Real shapes have thousands of constraints that a schema cannot state, so most get one line.
fn show_briefly(warnings: &[Diagnostic], sources: &Sources) {
    let (untranslated, others): (Vec<_>, Vec<_>) =
        warnings.iter().partition(|it| it.code == Code::Untranslated);
    show(others.into_iter().chain(untranslated.iter().copied().take(SHOWN_IN_FULL)), sources);
    for warning in untranslated.iter().skip(SHOWN_IN_FULL) {
        let place = warning.span().map(|it| sources.locate(it).to_string()).unwrap_or_default();
        say(&printable(&format!("{place}: warning[{}]: {}", warning.code, warning.message)));
    }
}

fn closure(input: &Input<'_>, data: &Index, format: Format, shows_data: bool) -> Outcome {
    let Input { workspace: Workspace { logic, sources }, prefixes, rules, warnings, gaps, .. } = input;
    show(warnings, sources);
    let derived = apply(rules, data, logic).map_err(|error| Stop::at(error.diagnostic(), sources))?;
    let triples = data.matching([None; 3]).filter(|_| shows_data).chain(derived.matching([None; 3]));
    let status = gaps.qualify(Status::Yes);
    gaps.tell(sources);
    gaps.hint(status);
    conclude(status, |out| {
        if format == Format::Ntriples {
            return triples
                .map(|it| it.map(|id| data.term(id)))
                .try_for_each(|[s, p, o]| writeln!(out, "{s} {p} {o} ."));
        }
        let (declarations, statements) = write_turtle(&owned_triples(data, triples), prefixes);
        write!(out, "{declarations}{statements}")
    })
}
