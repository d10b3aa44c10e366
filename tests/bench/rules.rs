//! How `score` and `critical` grow with the schema and with the rules: `cargo bench --bench rules`.

#[path = "../suite/random/critical.rs"]
mod critical;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use critical::{Problem, Sizes};
use lsh_compiler::{Sources, Span};
use lsh_query::Query;
use lsh_rdf::Prefixes;
use lsh_rules::{Rule, consequence, read_schema};
use lsh_shacl::Logic;

const PROBLEMS: u32 = 10;
/// `critical` is not run on larger problems once it has taken this long on average.
const PATIENCE: Duration = Duration::from_millis(200);

fn score(problem: &Problem) -> (BTreeSet<String>, Duration) {
    let (logic, sources, prefixes) =
        (&mut Logic::default(), &mut Sources::default(), &mut Prefixes::default());
    prefixes.declare("", "http://example.org/");
    let text = problem.schema();
    let schema = read_schema(&text, sources.add("schema", &text), prefixes, logic).expect("a schema");
    let rule = |text: String| {
        let span = Span::new(sources.add("rule", &text), 0..text.len());
        Rule::new(Query::parse(&text, span, prefixes, None).expect("a rule").template, span, logic)
    };
    let rules: Vec<Rule> = problem.queries().map(rule).collect();
    let start = Instant::now();
    let found = consequence(&schema, &rules, logic).schema;
    let time = start.elapsed();
    (found.show_patterns(logic, prefixes).into_iter().collect(), time)
}

fn series(name: &str, steps: &[usize], sizes: impl Fn(usize) -> Sizes) {
    println!("\n{name:>8} {:>12} {:>12} {:>12} {:>8}", "consequence", "score", "critical", "ratio");
    let mut runs_critical = true;
    for &step in steps {
        let (mut ours, mut theirs, mut found) = (Duration::ZERO, Duration::ZERO, 0);
        for seed in 0..PROBLEMS {
            let problem = Problem::random(&mut fastrand::Rng::with_seed(seed.into()), &sizes(step));
            let ((patterns, time), start) = (score(&problem), Instant::now());
            assert!(!runs_critical || problem.critical() == patterns, "the methods differ on seed {seed}");
            (ours, theirs) = (ours + time / PROBLEMS, theirs + start.elapsed() / PROBLEMS);
            found += patterns.len();
        }
        print!("{step:>8} {:>12} {ours:>12.1?}", found / PROBLEMS as usize);
        match runs_critical {
            true => println!(" {theirs:>12.1?} {:>8.0}", theirs.div_duration_f64(ours)),
            false => println!(),
        }
        runs_critical &= theirs < PATIENCE;
    }
}

fn main() {
    let sizes = |patterns: usize, rules| Sizes {
        predicates: patterns,
        constants: patterns,
        patterns,
        rules,
        atoms: 2,
        has_variable_predicates: false,
    };
    series("patterns", &[5, 10, 20, 40, 80, 160, 1000, 10_000], |patterns| sizes(patterns, 4));
    series("rules", &[2, 4, 8, 16, 32, 64, 128, 1000], |rules| sizes(10, rules));
}
