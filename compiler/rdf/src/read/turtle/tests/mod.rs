//! Two properties, on generated files and on damaged copies of them. Reading in blocks on several cores gives
//! exactly what reading in one piece does. And that is what oxttl gives.

mod generate;

use fastrand::Rng;
use generate::{Features, Generator, mutated};
use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{Dataset, GraphNameRef, Term, TermRef};
use oxrdfio::{RdfFormat, RdfParser};

use super::*;
use crate::read::lenient::SkippedTriples;
use crate::read::position::Position;
use crate::{IndexBuilder, TermId, as_resource, triple_of};

const BASE: &str = "http://base.org/x/y";
const ONE_PIECE: usize = 1 << 20;
const RDF_11: Features = Features { rdf_12: false, invalid_terms: false };
const VALID: Features = Features { rdf_12: cfg!(feature = "rdf-12"), ..RDF_11 };
const ANY: Features = Features { invalid_terms: true, ..VALID };

/// The terms of a triple, and the name of its graph if it has one.
type Quad = Vec<Term>;

/// All that a reading gives.
#[derive(Debug, PartialEq)]
struct Reading {
    quads: Vec<Quad>,
    ends: Vec<(usize, Position)>,
    triple_ids: Vec<[TermId; 3]>,
    quad_ids: Vec<[TermId; 4]>,
    prefixes: Vec<(String, String)>,
    skipped: SkippedTriples,
    end: Position,
}

#[derive(Debug, PartialEq)]
struct Refusal {
    cause: String,
    position: Option<Position>,
    is_skippable: bool,
}

#[expect(clippy::disallowed_methods, reason = "only the compiler itself must not depend on its surroundings")]
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("LSH_CASES").map_or(usual, |cases| cases.parse().expect("LSH_CASES is a number"))
}

fn samples(seed: u64, features: Features) -> [(Dialect, String); 2] {
    [(Dialect::Trig, Generator::trig(seed, features)), (Dialect::NQuads, Generator::n_quads(seed, features))]
}

fn parse(
    mut text: &[u8],
    dialect: Dialect,
    skipping: Skipping,
    block_bytes: usize,
    output: &mut impl Output,
) -> Result<Summary, Refusal> {
    let settings =
        Settings { dialect, skipping, scope: BlankScope::Data(0), wants_ends: output.wants_ends() };
    let base = if dialect == Dialect::Trig { Iri::parse(BASE.to_owned()).ok() } else { None };
    let sizes = BlockSizes { first: block_bytes, largest: block_bytes };
    parallel::read(&mut text, settings, Declarations::new(base), sizes, output).map_err(|error| Refusal {
        cause: error.to_string(),
        position: error.position,
        is_skippable: error.is_skippable,
    })
}

/// Reads `text` into a sink and into an index, which must agree.
fn read(text: &[u8], dialect: Dialect, skipping: Skipping, block_bytes: usize) -> Result<Reading, Refusal> {
    let mut quads: Vec<Quad> = Vec::new();
    let mut ends = Vec::new();
    let mut sink = |triple: [TermRef<'_>; 3], graph: Option<TermRef<'_>>, end: Cursor| {
        quads.push(triple.into_iter().chain(graph).map(TermRef::into_owned).collect());
        ends.push((end.offset, end.position));
        Ok(())
    };
    let Summary { prefixes, dropped, end } =
        parse(text, dialect, skipping, block_bytes, &mut SinkOutput::new(&mut sink))?;

    let mut index = IndexBuilder::default();
    parse(text, dialect, skipping, block_bytes, &mut IndexOutput::new(&mut index))
        .expect("the sink took the file");
    let terms =
        |ids: &[TermId]| ids.iter().map(|&id| index.dictionary.term(id).into_owned()).collect::<Quad>();
    assert!(index.triples.iter().map(|triple| terms(triple)).eq(quads.iter().map(|quad| &quad[..3])));
    assert!(
        index.named.iter().map(|quad| terms(quad)).eq(quads.iter().filter(|quad| quad.len() == 4).cloned())
    );

    let prefixes = prefixes.iter().map(|(prefix, namespace)| (prefix.into(), namespace.into())).collect();
    let IndexBuilder { triples: triple_ids, named: quad_ids, .. } = index;
    Ok(Reading { quads, ends, triple_ids, quad_ids, prefixes, skipped: dropped.skipped, end })
}

/// Gives the reading in one piece.
fn assert_cuts_do_not_matter(
    text: &[u8],
    dialect: Dialect,
    skipping: Skipping,
    seed: u64,
) -> Result<Reading, Refusal> {
    let whole = read(text, dialect, skipping, ONE_PIECE);
    let mut rng = Rng::with_seed(seed);
    for block_bytes in [rng.usize(1..8), rng.usize(8..60), rng.usize(60..300)] {
        let in_blocks = read(text, dialect, skipping, block_bytes);
        assert_eq!(in_blocks, whole, "seed {seed}, blocks of {block_bytes}: {}", text.escape_ascii());
    }
    whole
}

/// The quads as sorted lines, with labels that depend only on the structure.
fn canonical(mut dataset: Dataset) -> Vec<String> {
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    let mut lines: Vec<String> = dataset.iter().map(|quad| quad.to_string()).collect();
    lines.sort();
    lines
}

impl Reading {
    fn canonical(&self) -> Vec<String> {
        let mut dataset = Dataset::new();
        for quad in &self.quads {
            let triple = triple_of([0, 1, 2].map(|part| quad[part].as_ref())).expect("it is a triple");
            let name = quad.get(3).and_then(|name| as_resource(name.as_ref()));
            dataset.insert(triple.as_ref().in_graph(name.map_or(GraphNameRef::DefaultGraph, Into::into)));
        }
        canonical(dataset)
    }
}

fn read_by_oxttl(text: &[u8], dialect: Dialect) -> Result<Vec<String>, String> {
    let parser = match dialect {
        Dialect::Trig => RdfParser::from_format(RdfFormat::TriG).with_base_iri(BASE).expect("it is an IRI"),
        Dialect::NQuads => RdfParser::from_format(RdfFormat::NQuads),
    };
    parser.for_slice(text).collect::<Result<_, _>>().map(canonical).map_err(|error| error.to_string())
}

#[test]
fn a_valid_file_is_read_as_oxttl_reads_it_wherever_it_is_cut() {
    for seed in seeds(300) {
        for (dialect, text) in samples(seed, VALID) {
            let reading = assert_cuts_do_not_matter(text.as_bytes(), dialect, Skipping::Nothing, seed);
            let reading = reading.unwrap_or_else(|refusal| panic!("seed {seed}: {refusal:?} in {text}"));
            let lenient = read(text.as_bytes(), dialect, Skipping::All, ONE_PIECE);
            assert_eq!(lenient.as_ref(), Ok(&reading), "seed {seed}: {text}");
            assert_eq!(
                Ok(reading.canonical()),
                read_by_oxttl(text.as_bytes(), dialect),
                "seed {seed}: {text}"
            );
        }
    }
}

#[test]
fn the_same_triples_are_skipped_wherever_a_file_is_cut() {
    let mut files_with_skips = 0;
    for seed in seeds(200) {
        for (dialect, text) in samples(seed, ANY) {
            let lenient = assert_cuts_do_not_matter(text.as_bytes(), dialect, Skipping::All, seed);
            let lenient = lenient.unwrap_or_else(|refusal| panic!("seed {seed}: {refusal:?} in {text}"));
            match assert_cuts_do_not_matter(text.as_bytes(), dialect, Skipping::Nothing, seed) {
                Ok(strict) => assert_eq!(strict, lenient, "seed {seed}: {text}"),
                Err(refusal) => {
                    assert!(refusal.is_skippable, "seed {seed}: {refusal:?} in {text}");
                    assert_ne!(lenient.skipped, SkippedTriples::default(), "seed {seed}: {text}");
                    files_with_skips += 1;
                }
            }
        }
    }
    assert!(files_with_skips > 0);
}

#[test]
fn a_damaged_file_gives_the_same_triples_or_error_wherever_it_is_cut() {
    for seed in seeds(600) {
        for (dialect, text) in samples(seed, if seed % 2 == 0 { VALID } else { ANY }) {
            let bytes = mutated(&text, &mut Rng::with_seed(seed));
            let skipping = if seed % 4 == 0 { Skipping::Nothing } else { Skipping::All };
            if let Err(refusal) = assert_cuts_do_not_matter(&bytes, dialect, skipping, seed) {
                assert!(refusal.position.is_some(), "seed {seed}: {refusal:?}");
            }
        }
    }
}

#[test]
fn a_damaged_file_is_refused_exactly_if_oxttl_refuses_it() {
    let mut accepted = 0;
    for seed in seeds(3000) {
        for (dialect, text) in samples(seed, RDF_11) {
            let bytes = mutated(&text, &mut Rng::with_seed(seed));
            // oxttl takes an escaped dot at the very end of a file for the end of the statement.
            if bytes.ends_with(b"\\.") {
                continue;
            }
            let ours = read(&bytes, dialect, Skipping::Nothing, ONE_PIECE).map(|reading| reading.canonical());
            match (ours, read_by_oxttl(&bytes, dialect)) {
                (Ok(ours), Ok(theirs)) => {
                    assert_eq!(ours, theirs, "seed {seed}: {}", bytes.escape_ascii());
                    accepted += 1;
                }
                (Err(_), Err(_)) => {}
                (ours, theirs) => {
                    panic!(
                        "seed {seed}: {:?}, but oxttl {:?}: {}",
                        ours.err(),
                        theirs.err(),
                        bytes.escape_ascii()
                    )
                }
            }
        }
    }
    assert!(accepted > 0);
}
