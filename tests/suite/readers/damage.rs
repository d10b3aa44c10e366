//! Files that are cut short or damaged.
//!
//! A generated file is a row of parts, so which of its prefixes are valid is known without any parser.

use fastrand::Rng;
use lsh_rdf::IndexBuilder;
use oxigraph::io::{RdfFormat, RdfParser};
use oxrdf::Dataset;
use oxrdf::dataset::CanonicalizationAlgorithm;

use super::{dataset_of, document_at, gzip, try_read, utf16};
use crate::random::pick;
use crate::support::cases;

/// Statements, each with its number of triples. `N` becomes a number that makes them distinct.
type Statements = &'static [(&'static str, usize)];

const N_QUADS: Statements = &[
    ("<a:sN> <a:p> <a:o> .", 1),
    ("_:bN <a:p> \"é \\\" . \\u00E9😀\"@en-GB <a:g> .", 1),
    ("<a:sN> <a:p> \"1\"^^<a:t> _:g .", 1),
];
const TRIG: Statements = &[
    ("PREFIX pN: <a:>", 0),
    (":sN a :C ; :p 12, true, 'é . 😀'@en .", 4),
    (":sN :p [ :q ( 1 \"\"\"a .\n\"b\" .\"\"\" ) ] .", 6),
    ("GRAPH :g { :sN :p :o . :sN :q :o }", 2),
    ("{ :sN :p \"1\"^^:t . }", 1),
];
const RDF_XML: Statements = &[
    ("<C r:about='&e;sN' e:p='é😀'/>", 2),
    ("<C r:nodeID='bN'><p xml:lang='en'>a<!-- > --><![CDATA[</p>]]>&#233;</p></C>", 2),
    ("<C r:ID='sN'><p r:parseType='Collection'><C/></p><r:li r:resource='o'/></C>", 6),
    ("<C><p r:parseType='Literal'><b>N</b></p><q r:parseType='Resource'><p r:datatype='a:t'/></q></C>", 4),
    ("<C r:version='1.2'><p r:annotation='a:rN' r:parseType='Triple'><C/></p></C>", 3),
];
const JSON_LD: Statements = &[
    (r#"{"@id": "a:sN", "@type": "a:C", "a:p": [12, true, "é } \" 😀"]},"#, 4),
    (r#"{"@context": {"@vocab": "a:"}, "p": {"@list": [{"@value": "N", "@language": "en"}]}},"#, 3),
    (r#"{"a:p": {"@value": "N", "@language": "ar", "@direction": "rtl"}},"#, 1),
];
const XML_START: &str = "<?xml version='1.0'?>\n<!DOCTYPE r:RDF [<!ENTITY e 'a:'><!ATTLIST z y (a|b) 'a'>]>\n\
    <r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='a:' xmlns:e='a:'>";

struct Sample {
    text: String,
    /// For each length in bytes, the number of triples if that prefix is a valid file.
    valid: Vec<Option<usize>>,
    triples: usize,
}

impl Sample {
    fn new() -> Self {
        Self { text: String::new(), valid: vec![Some(0)], triples: 0 }
    }

    /// Adds a part that is valid only as a whole.
    fn add(&mut self, part: &str, triples: usize) {
        self.text.push_str(part);
        self.triples += triples;
        self.valid.resize(self.text.len(), None);
        self.valid.push(Some(self.triples));
    }

    /// Adds a part that may be cut anywhere.
    fn add_filler(&mut self, filler: &str) {
        self.text.push_str(filler);
        self.valid.resize(self.text.len() + 1, Some(self.triples));
    }

    fn of_statements(start: &str, statements: Statements, rng: &mut Rng) -> Self {
        let mut sample = Self::new();
        sample.add(start, 0);
        for number in 0..4 {
            let (statement, triples) = pick(rng, statements);
            sample.add(&statement.replace('N', &number.to_string()), triples);
            sample.add_filler(pick(rng, &["\n", "\r\n", "\r", " # a <comment> .\n"]));
        }
        sample
    }

    fn enclosed(start: &str, statements: Statements, end: &str, rng: &mut Rng) -> Self {
        let mut text = start.to_owned();
        let mut total = 0;
        for number in 0..3 {
            let (statement, triples) = pick(rng, statements);
            text.push_str(&statement.replace('N', &number.to_string()));
            text.push_str(pick(rng, &["", "\n", "\r\n"]));
            total += triples;
        }
        let mut sample = Self::new();
        sample.add(&(text + end), total);
        sample.add_filler(" \n");
        sample
    }

    fn xml(rng: &mut Rng) -> Self {
        let mut sample = Self::enclosed(XML_START, RDF_XML, "</r:RDF>", rng);
        sample.add("<!-- end -->", 0);
        sample
    }

    fn each_syntax(rng: &mut Rng) -> [Self; 5] {
        [
            Self::of_statements("", N_QUADS, rng),
            Self::of_statements("@prefix : <a:> .", TRIG, rng),
            Self::xml(rng),
            Self::enclosed("[", JSON_LD, "{}]", rng),
            Self::enclosed("{\"@graph\": [", JSON_LD, "{}]}", rng),
        ]
    }
}

fn triples_in(bytes: &[u8]) -> Option<usize> {
    try_read(bytes).ok().map(|reading| reading.quads.len())
}

#[test]
fn a_prefix_of_a_file_is_refused_unless_it_is_a_valid_file() {
    for seed in cases(4) {
        for Sample { text, valid, triples } in Sample::each_syntax(&mut Rng::with_seed(seed)) {
            for (length, &expected) in valid.iter().enumerate() {
                let prefix = &text.as_bytes()[..length];
                assert_eq!(triples_in(prefix), expected, "seed {seed}: {}", prefix.escape_ascii());
            }

            let wide = utf16(&text);
            let mut valid_wide = vec![None; wide.len() + 1];
            valid_wide[0] = Some(0);
            for length in (0..=text.len()).filter(|&length| text.is_char_boundary(length)) {
                valid_wide[utf16(&text[..length]).len()] = valid[length];
            }
            for (length, &expected) in valid_wide.iter().enumerate() {
                assert_eq!(
                    triples_in(&wide[..length]),
                    expected,
                    "seed {seed}: {length} in UTF-16 of {text}"
                );
            }

            let packed = gzip(text.as_bytes());
            assert_eq!(triples_in(&packed), Some(triples));
            for length in 1..packed.len() {
                assert_eq!(triples_in(&packed[..length]), None, "seed {seed}: {length} in gzip of {text}");
            }
        }
    }
}

const TOKENS: &str = "< > </ /> <!-- --> <![CDATA[ ]]> <? ?> & ; &e; &#0; ' \" = : xmlns: xmlns='' xml:base='..' \
    r:ID='x' r:parseType='Literal' r:parseType='Triple' <C> </C> <p> % { } [ ] , \\ @ _: # . \r \n \0 é \"@id\": \"@base\":\"%\", null";

fn mutated(text: &str, rng: &mut Rng) -> Vec<u8> {
    let tokens: Vec<&str> = TOKENS.split(' ').collect();
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.usize(1..3) {
        let start = rng.usize(..bytes.len());
        let end = bytes.len().min(start + pick(rng, &[0, 0, 1, 2, 10]));
        let replacement = match rng.u8(..6) {
            0 => Vec::new(),
            1 => vec![rng.u8(..)],
            2 => bytes[start..end].repeat(3),
            _ => pick(rng, &tokens).into(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

#[test]
fn a_damaged_file_is_read_or_refused_at_a_place() {
    let mut accepted = 0;
    for seed in cases(600) {
        let rng = &mut Rng::with_seed(seed);
        for sample in Sample::each_syntax(rng) {
            let bytes = mutated(&sample.text, rng);
            match try_read(&bytes) {
                Ok(_) => accepted += 1,
                Err(error) => assert!(error.contains("data:"), "seed {seed}: {error}"),
            }
        }
    }
    assert!(accepted > 0);
}

/// Where oxrdfxml also accepts a file, and no text needs normalizing, the two must read the same graph.
#[test]
fn damaged_rdf_xml_is_read_as_another_parser_reads_it() {
    let mut compared = 0;
    for seed in cases(2000) {
        let rng = &mut Rng::with_seed(seed);
        let plain = Sample::enclosed(XML_START, &RDF_XML[..3], "</r:RDF>", rng).text;
        let plain = plain.replace('\'', "\"").replace("a<!-- > --><![CDATA[</p>]]>", "");
        let bytes = mutated(&plain, rng);
        let mut builder = IndexBuilder::default();
        if document_at("data", &bytes).read_into(&mut builder).is_err() || !builder.take_warnings().is_empty()
        {
            continue;
        }
        let parser = RdfParser::from_format(RdfFormat::RdfXml).with_base_iri("file:///data").expect("an IRI");
        let Ok(mut expected) = parser.for_slice(&bytes).collect::<Result<Dataset, _>>() else { continue };
        if ["\\r", "\\n", "\\t"].iter().any(|escape| expected.to_string().contains(escape)) {
            continue;
        }
        let mut found = dataset_of(&builder.build());
        found.canonicalize(CanonicalizationAlgorithm::Unstable);
        expected.canonicalize(CanonicalizationAlgorithm::Unstable);
        assert!(found == expected, "seed {seed}: {}\n{found}\n{expected}", bytes.escape_ascii());
        compared += 1;
    }
    assert!(compared > 0);
}
