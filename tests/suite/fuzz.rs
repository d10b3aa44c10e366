//! Damaged input gets diagnostics, never a panic or a hang. Inputs are the project's own files, cut,
//! spliced and salted with tokens.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use fastrand::Rng;
use lsh_compiler::internal::Analysis;
use lsh_compiler::{Compiler, MemoryLoader};
use lsh_diagnostic::Sources;
use lsh_exchange::{Mapping, PathQuery};
use lsh_rdf::Prefixes;
use lsh_rdf::read::{BlankScope, Document};
use lsh_shacl::Logic;
use lsh_syntax::style::styles;

use crate::random::pick;
use crate::random::programs::program;
use crate::random::shapes::Generator;
use crate::support::{TURTLE, cases, files_in, index_of, project, public_data, read, shapes_in};

/// Not a measure of speed: an ordinary input takes a thousandth of this.
const HANG: Duration = Duration::from_secs(60);

const PROGRAM_TOKENS: &str = "let rec in fun λ if then else match with end is not nil nil[ has count class value shape prefix import query{ ${x} ( ) [ ] { } , ; : . .. ?. *. \
    -> |> = == < + ++ - * / && || & | ! ? ^ ^^ \" \\ # @en 'a ?x :p <a:b> 0 1.5 1e999 99999999999999999999 some none cons fix fold map list option int \
    ` `a${ ${ }` \\` \\$ \"@id\" .( :p.q :p\\.q param PREFIX @prefix // /* (* :: for lambda SELECT \"\"\" é \u{0} \u{2028} \r \n";
const SHAPE_TOKENS: &str = "[ ] ( ) ; , . \" \"\"\" < > ^^ @en _:b :A :R0 rdf:nil rdf:first rdf:rest true -1 0 99999999999999999999 1.5 \"(\" \"a{9999}\" sh:path sh:node sh:not \
    sh:or sh:xone sh:property sh:in sh:minCount sh:maxLength sh:pattern sh:flags sh:closed sh:inversePath sh:zeroOrMorePath sh:qualifiedValueShape \
    sh:qualifiedValueShapesDisjoint sh:targetNode sh:severity sh:deactivated sh:sparql sh:select sh:datatype sh:lessThan $this $PATH é \u{0} \u{2028} \r \n";
const COMPACT_TOKENS: &str = "shape shapeClass PREFIX BASE IMPORTS -> { } {| |} [ ] ( ) . .. * + ? ^ ^^ / | || ! != = @ @en @:S \
    << :p <a:b> IRI in 0 -1 1.5 true \" ''' é \u{0}";
const PATH_TOKENS: &str = "( ) [ ] [= | / ^ * + ? ! a :p q:p <a:b> <a 1 'x' \"x\"@en ^^ ?x { } # é \u{0}";
const SCL_TOKENS: &str = "∀ ∃ ∃≥2 ¬ ∧ ∨ ⊤ ⊥ ↔ → ≤ <-> -> forall not ( ) [ ] [] | / ^ * + ? , . ; = < - x y z :p q:p <a:b> _:b 1 \
    99999999999999999999 \"(\" \" @en ^^ prefix hasShape isA closed pattern uniqueLang é \u{0}";
const MAPPING_TOKENS: &str = "[ ] ; , . \" { } \\\\ \\\" 1 :a _:b rr:class rr:column rr:constant rr:template rr:termType rr:IRI \
    rr:Literal rr:BlankNode rr:language rr:datatype rr:graph rr:subject rr:objectMap rr:parentTriplesMap rr:joinCondition é";

fn damaged(corpus: &[String], tokens: &str, rng: &mut Rng) -> Vec<u8> {
    let words = |text: &str| text.split_inclusive([' ', '.', '(']).map(String::from).collect::<Vec<_>>();
    let (mut input, tokens) =
        (words(&corpus[rng.usize(..corpus.len())]), tokens.split(' ').collect::<Vec<_>>());
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=input.len());
        let range = start..input.len().min(start + rng.usize(..3));
        let replacement = match rng.u8(..8) {
            0 => vec![],
            1 => std::iter::repeat_n(input[range.clone()].concat(), pick(rng, &[2, 3, 40, 3000])).collect(),
            2..=4 => Some(words(&corpus[rng.usize(..corpus.len())]))
                .map(|other| {
                    other.iter().skip(rng.usize(..=other.len())).take(range.len().max(1)).cloned().collect()
                })
                .unwrap_or_default(),
            _ => vec![format!("{} ", pick(rng, &tokens))],
        };
        input.splice(range, replacement);
    }
    let mut bytes = input.concat().into_bytes();
    match rng.u8(..20) {
        0 => bytes.truncate(rng.usize(..=bytes.len())),
        1 => bytes.insert(rng.usize(..=bytes.len()), rng.u8(..)),
        _ => {}
    }
    bytes
}

/// `attempt` tells whether the input was accepted.
fn fuzz(corpus: Vec<String>, tokens: &'static str, attempt: impl Fn(&[u8]) -> bool + Send + 'static) {
    let (sender, receiver) = channel();
    let worker = std::thread::spawn(move || {
        let try_one = |&seed: &u64| {
            let input = damaged(&corpus, tokens, &mut Rng::with_seed(seed));
            sender.send((seed, input.clone())).expect("the test is listening");
            lsh_diagnostic::with_deep_stack(|| attempt(&input))
        };
        cases(1500).filter(try_one).count()
    });
    let mut last = (0, Vec::new());
    let ending =
        std::iter::repeat_with(|| receiver.recv_timeout(HANG).map(|next| last = next)).find_map(Result::err);
    let context = format!("seed {}:\n{}", last.0, String::from_utf8_lossy(&last.1));
    assert_ne!(ending, Some(RecvTimeoutError::Timeout), "a hang on {context}");
    let accepted = worker.join().unwrap_or_else(|_| panic!("a panic on {context}"));
    println!("{accepted} of {} inputs were accepted", cases(1500).count());
    assert!(accepted > 0 && accepted < cases(1500).count());
}

/// What an editor and the REPL do with text that may be broken.
fn edit(compiler: &Compiler, text: &str) {
    let offset = text.rfind('.').map_or(text.len(), |dot| dot + 1);
    let analysis = Analysis::of(compiler, "main.lsh".as_ref());
    assert!(analysis.hover(offset).is_none_or(|hover| hover.span.start <= offset));
    assert!(
        Analysis::complete(compiler, "main.lsh".as_ref(), text, offset)
            .iter()
            .all(|it| it.range.end == offset)
    );
    assert!(styles(text).is_sorted_by(|(a, _), (b, _)| a.end <= b.start));
}

#[test]
fn programs() {
    let files = ["tests/programs", "tests/errors", "examples/university"]
        .into_iter()
        .flat_map(|folder| files_in(&project(folder), "lsh"));
    let corpus = files.map(read).chain((0..40).map(|seed| {
        format!(
            "prefix : <http://example.org/>; shapes \"shapes.ttl\"; {}",
            program(&mut Rng::with_seed(seed))
        )
    }));
    let loader = MemoryLoader::new().with("shapes.ttl", read(project("examples/university/shapes.ttl")));
    fuzz(
        corpus.map(|text| text.replace("../../examples/university/", "")).collect(),
        PROGRAM_TOKENS,
        move |input| {
            let compiler = Compiler::new(loader.clone().with("main.lsh", input));
            if input.len() % 8 == 0 {
                edit(&compiler, &String::from_utf8_lossy(input));
            }
            let checked = compiler.check("main.lsh");
            let diagnostics = checked.as_ref().map_or_else(Clone::clone, |program| program.warnings());
            assert!(diagnostics.iter().all(|it| it.to_json(diagnostics.sources()).starts_with('{')
                && !it.render(diagnostics.sources(), true).is_empty()));
            checked.is_ok()
        },
    );
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn shapes() {
    let root = public_data("w3c-shacl");
    let corpus = ["core/node", "core/property", "core/path", "sparql/component", "sparql/pre-binding"]
        .into_iter()
        .flat_map(|folder| files_in(&root.join(folder), "ttl"))
        .map(read)
        .chain((0..100).map(|seed| format!("{TURTLE}{}", Generator::new(seed).problem().turtle())));
    let graph = index_of(&format!("{TURTLE}:a a :C ; :p :b, 1, \"x\"@en ; :q :a . :b a :D ; :p :a ."));
    fuzz(corpus.collect(), SHAPE_TOKENS, move |input| {
        let mut logic = Logic::default();
        let (shapes, diagnostics, sources) = shapes_in(&String::from_utf8_lossy(input), &mut logic);
        assert!(diagnostics.iter().all(|it| !it.render(&sources, false).is_empty()));
        let Some(shapes) = shapes else { return false };
        if let Err(refusal) = lsh_scl::to_scl(&shapes, &logic) {
            assert!(refusal.span().is_some());
        }
        lsh_shacl::validate::validate(&shapes, &logic, &graph).is_ok()
    });
}

/// Whether `outcome` is a success. An error must be fit to show.
fn is_accepted<T>(outcome: Result<T, Box<lsh_diagnostic::Diagnostic>>, sources: &Sources) -> bool {
    let Err(error) = outcome else { return true };
    assert!(error.render(sources, false).starts_with("error["));
    false
}

#[test]
fn scl() {
    let mut corpus = Vec::new();
    for seed in 0..40 {
        let mut logic = Logic::default();
        let (shapes, ..) =
            shapes_in(&format!("{TURTLE}{}", Generator::new(seed).problem().turtle()), &mut logic);
        if let Some(shapes) = shapes
            && let Ok(text) = lsh_scl::to_scl(&shapes, &logic)
        {
            corpus.push(text);
        }
    }
    fuzz(corpus, SCL_TOKENS, |input| {
        let text = String::from_utf8_lossy(input);
        let mut sources = Sources::default();
        let file = sources.add("shapes.scl", &*text);
        is_accepted(lsh_scl::to_shacl(file, &text), &sources)
    });
}

#[test]
fn paths_of_certain_answers() {
    let corpus = [
        ":p / [ :q ] / :r",
        "[= :a ] / [ ( :p / :q ) + / :r ]",
        "[ :p / [= 'x' ] ] / :q * / ! ( :p | a )",
        "( :p | <a:q> ) ? / ! ( ) / ! :p",
    ];
    let mut prefixes = Prefixes::standard();
    prefixes.declare("", "http://example.org/");
    fuzz(corpus.map(String::from).into(), PATH_TOKENS, move |input| {
        let text = String::from_utf8_lossy(input);
        let mut sources = Sources::default();
        let file = sources.add("<path>", &*text);
        is_accepted(PathQuery::parse(&text, file, &prefixes), &sources)
    });
}

#[test]
fn shapes_in_the_compact_syntax() {
    let graph = index_of(&format!("{TURTLE}:a a :Person ; :class 1 ; :address [ :code 0 ] ; :boss :a ."));
    fuzz(vec![crate::compact_syntax::PEOPLE.into()], COMPACT_TOKENS, move |input| {
        let mut logic = Logic::default();
        let (shapes, diagnostics, sources) = shapes_in(&String::from_utf8_lossy(input), &mut logic);
        assert!(diagnostics.iter().all(|diagnostic| !diagnostic.render(&sources, false).is_empty()));
        shapes.is_some_and(|shapes| lsh_shacl::validate::validate(&shapes, &logic, &graph).is_ok())
    });
}

#[test]
fn mappings() {
    fuzz(vec![read(project("examples/bugs/mapping.ttl"))], MAPPING_TOKENS, |input| {
        let loader = Arc::new(MemoryLoader::new().with("mapping.ttl", input));
        let document = Document { loader, path: "mapping.ttl".into(), scope: BlankScope::Data(0) };
        let mut sources = Sources::default();
        is_accepted(Mapping::read(&document, &mut sources), &sources)
    });
}
