//! `lsh rules`

use std::path::PathBuf;

use clap::ValueEnum;
use lambda_shacl::unstable::rules::{Analysis, Assumption, Consequence, Instance, Rules};
use lambda_shacl::unstable::{count, printable};
use lambda_shacl::{Answer, Code, Data, Diagnostics, Unchecked};

use crate::console::{Outcome, conclude, conclude_with_text, json_line, say, show, show_each, usage};
use crate::evidence::{graph_lines, hint_at_allowing, unchecked_lines};
use crate::files::Files;
use crate::flags::ToleranceFlags;

/// How many of the constraints that a schema cannot state get a whole warning.
const SHOWN_IN_FULL: usize = 3;

#[derive(clap::Args)]
pub struct Arguments {
    /// A CONSTRUCT query (.rq, .sparql, or `-`), or an RDF file whose sh:rules are taken
    #[arg(value_name = "RULES")]
    rules: Vec<PathBuf>,
    /// Shapes that the data meets before the rules run; their own sh:rules are taken too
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
    tolerance: ToleranceFlags,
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

pub fn rules(arguments: &Arguments, files: &Files) -> Outcome {
    let emit = arguments.emit.unwrap_or(if arguments.data.is_empty() { Emit::Report } else { Emit::Closure });
    let is_graph = matches!(emit, Emit::Closure | Emit::Derived);
    if is_graph == arguments.data.is_empty() {
        return Err(usage("--data goes with `--emit closure` and `--emit derived`, and only with those"));
    }
    let fits_format = match arguments.format {
        Format::Text => true,
        Format::Json => emit == Emit::Report,
        Format::Ntriples => is_graph,
    };
    if !fits_format {
        return Err(usage(
            "`--format json` is for the report, and `--format ntriples` for the result of --data",
        ));
    }

    let mut rules = Rules::new(&files.compiler(), arguments.tolerance.tolerance());
    if !arguments.shapes.is_empty() {
        rules.read_shapes(&arguments.shapes)?;
    }
    if let Some(path) = &arguments.schema {
        rules.read_schema(path)?;
    }
    let data = Data::from_files(files.clone(), &arguments.data);
    rules.use_prefixes_of(&data)?;
    for path in &arguments.rules {
        rules.read_rules(path)?;
    }
    match emit {
        Emit::Report => print_analysis(&rules.analyse(arguments.open), &rules, arguments),
        Emit::Schema => print_consequence(&rules.consequence_as_schema(arguments.open), &rules, arguments),
        Emit::Shacl => print_consequence(&rules.consequence_as_shacl(arguments.open), &rules, arguments),
        Emit::Closure | Emit::Derived => print_closure(&rules, &data, emit, arguments),
    }
}

fn print_closure(rules: &Rules, data: &Data, emit: Emit, arguments: &Arguments) -> Outcome {
    show(&rules.warnings());
    show(&data.load()?);
    let mut closure = rules.apply(data)?;
    if emit == Emit::Derived {
        closure = closure.without_data();
    }
    tell_of_unchecked(closure.answer, &closure.unchecked, arguments);
    conclude(closure.answer, |out| match arguments.format {
        Format::Ntriples => closure.write_ntriples(out),
        Format::Text | Format::Json => closure.write_turtle(out),
    })
}

fn print_consequence(consequence: &Consequence, rules: &Rules, arguments: &Arguments) -> Outcome {
    show_briefly(&rules.warnings());
    tell_of_unchecked(consequence.answer, &consequence.unchecked, arguments);
    conclude_with_text(consequence.answer, &consequence.text)
}

/// A graph or a schema has no place for what was not checked, so that goes to standard error.
fn tell_of_unchecked(answer: Answer, unchecked: &Unchecked, arguments: &Arguments) {
    for line in unchecked_lines(unchecked).lines() {
        say(line);
    }
    hint_at_allowing(answer, unchecked, arguments.tolerance);
}

/// Real shapes have thousands of constraints that a schema cannot state, so most get one line.
fn show_briefly(warnings: &Diagnostics) {
    let sources = warnings.sources();
    show_each(warnings.iter().filter(|warning| warning.code != Code::Untranslated), sources);
    let untranslated = warnings.iter().filter(|warning| warning.code == Code::Untranslated);
    show_each(untranslated.clone().take(SHOWN_IN_FULL), sources);
    for warning in untranslated.skip(SHOWN_IN_FULL) {
        let place = warning.span().map(|span| sources.locate(span).to_string()).unwrap_or_default();
        say(&printable(&format!("{place}: warning[{}]: {}", warning.code, warning.message)));
    }
}

fn print_analysis(analysis: &Analysis, rules: &Rules, arguments: &Arguments) -> Outcome {
    show_briefly(&rules.warnings());
    hint_at_allowing(analysis.answer, &analysis.unchecked, arguments.tolerance);
    let text = if arguments.format == Format::Json { json_line(analysis) } else { to_text(analysis) };
    conclude_with_text(analysis.answer, &text)
}

fn to_text(analysis: &Analysis) -> String {
    let number_of =
        |answer| analysis.constraints.iter().filter(|outcome| outcome.breakable == answer).count();
    let mut text = format!(
        "{}: the rules can break {} of {}, {} undecided\n",
        analysis.answer,
        number_of(Answer::Yes),
        count(analysis.constraints.len(), "existential constraint"),
        number_of(Answer::Unknown),
    );
    text += match analysis.assumption {
        Some(Assumption::OnlyMentionedPredicates) => {
            "this assumes that the data has only predicates that the shapes mention (see --open)\n"
        }
        Some(Assumption::NoSubclasses) => "this assumes that the data has no rdfs:subClassOf triples\n",
        None => "",
    };

    text += if analysis.rules.is_empty() { "\nrules: none given\n" } else { "\nrules:\n" };
    for rule in &analysis.rules {
        let verdict = match (rule.fires, rule.obstacle) {
            (Answer::Yes, _) => "fires, for example on".into(),
            (Answer::No, _) => "never fires".into(),
            (Answer::Unknown, Some(obstacle)) => {
                format!("may fire; the analysis does not look into {obstacle}")
            }
            (Answer::Unknown, None) => "may fire; no example was found".into(),
        };
        text +=
            &format!("  {}:{}: {verdict}\n{}", rule.file, rule.line, example_lines(rule.example.as_ref()));
    }

    if !analysis.constraints.is_empty() {
        text += "\nconstraints:\n";
    }
    for outcome in &analysis.constraints {
        let verdict = match outcome.breakable {
            Answer::Yes => "broken once the rules have run on",
            Answer::No => "kept",
            Answer::Unknown => "undecided",
        };
        text += &format!("  {}:{}: {}: {verdict}\n", outcome.file, outcome.line, outcome.constraint);
        text += &example_lines(outcome.example.as_ref());
    }

    text += "\nconsequence:\n";
    text.extend(analysis.consequence.iter().map(|pattern| format!("  {pattern}\n")));
    let unchecked = unchecked_lines(&analysis.unchecked);
    if unchecked.is_empty() { text } else { format!("{text}\n{unchecked}") }
}

fn example_lines(example: Option<&Instance>) -> String {
    let Some(example) = example else {
        return String::new();
    };
    let caveat =
        if example.conforms { "" } else { "    (this breaks a constraint that the schema leaves out)\n" };
    graph_lines(&example.graph, "    ") + caveat
}
