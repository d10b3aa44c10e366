//! `diff` on the published shapes: against themselves, and with one constraint made tighter.

use std::path::Path;

use fastrand::Rng;
use lsh_diagnostic::Verdict;
use lsh_rdf::Index;
use lsh_rdf::vocab::{SH, rdf, xsd};
use lsh_reason::{ContainmentVerdict, diff};
use lsh_shacl::validate::validate;
use lsh_shacl::write::shacl;
use lsh_shacl::{Logic, Shapes};
use oxrdf::{Literal, NamedNode, Term, Triple};

use crate::random::pick;
use crate::real_shapes::sets;
use crate::support::{cases, lsh, read, shapes_in, text};

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn a_set_does_not_differ_from_itself() {
    for (set, shapes) in sets() {
        let source = if shapes.len() == 1 { shapes[0].clone() } else { set.join("shapes") };
        assert_eq!(lsh(&["diff", text(&source), text(&source), "--format", "json"]).json()["answer"], "yes");
    }
}

/// Makes one constraint stricter, or adds one to a property shape. Tells what it did, if anything.
fn tighten(triples: &mut Vec<Triple>, rng: &mut Rng) -> Option<String> {
    let at = rng.usize(..triples.len());
    let Triple { subject, predicate, object } = triples[at].clone();
    let number =
        if let Term::Literal(literal) = &object { literal.value().parse::<i64>().ok() } else { None };
    let fresh = || Term::from(NamedNode::new_unchecked("http://example.org/Stricter"));
    let (name, value): (&str, Term) = match predicate.as_str().strip_prefix(SH)? {
        name @ ("minCount" | "minLength" | "minInclusive" | "minExclusive" | "qualifiedMinCount") => {
            (name, Literal::from(number? + 1).into())
        }
        name @ ("maxCount" | "maxLength" | "maxInclusive" | "qualifiedMaxCount") => {
            (name, Literal::from(number.filter(|&number| number > 0)? - 1).into())
        }
        "nodeKind" => (
            "nodeKind",
            shacl(
                ["BlankNodeOrIRI", "IRIOrLiteral", "BlankNodeOrLiteral"]
                    .iter()
                    .any(|kind| object == shacl(kind).into())
                    .then_some(if object == shacl("BlankNodeOrLiteral").into() {
                        "Literal"
                    } else {
                        "IRI"
                    })?,
            )
            .into(),
        ),
        name @ ("in" | "or" | "languageIn") => (
            name,
            triples
                .iter()
                .find(|triple| Term::from(triple.subject.clone()) == object && triple.predicate == rdf::REST)?
                .object
                .clone(),
        ),
        "class" => ("class", fresh()),
        "path" => {
            let one = || Term::from(Literal::from(1));
            let added = [
                ("minCount", one()),
                ("maxCount", one()),
                ("class", fresh()),
                ("datatype", xsd::STRING.into()),
                ("maxLength", Literal::from(30).into()),
                ("pattern", Literal::from("^h").into()),
            ];
            Some(pick(rng, &added)).filter(|(name, _)| {
                !triples.iter().any(|triple| triple.subject == subject && triple.predicate == shacl(name))
            })?
        }
        _ => return None,
    };
    let changed = Triple::new(subject, shacl(name), value);
    let description = format!("{} became {changed}", triples[at]);
    if predicate == changed.predicate && name != "class" {
        triples[at] = changed
    } else {
        triples.push(changed)
    }
    Some(description)
}

fn read_triples(triples: &[Triple], logic: &mut Logic) -> Shapes {
    shapes_in(&triples.iter().map(|triple| format!("{triple} .\n")).collect::<String>(), logic)
        .0
        .expect("readable shapes")
}

fn has_violation(shapes: &Shapes, logic: &Logic, graph: &Index) -> bool {
    validate(shapes, logic, graph)
        .expect("a report")
        .results
        .iter()
        .any(|result| shapes[result.constraint.shape].is_violation())
}

/// A file's triples in an order, and with blank node labels, that are the same on every run.
fn stable_triples(file: &Path, scope: usize) -> Vec<Triple> {
    let mut labels: std::collections::HashMap<oxrdf::BlankNode, usize> = Default::default();
    let parser = oxigraph::io::RdfParser::from_format(oxigraph::io::RdfFormat::Turtle)
        .with_base_iri("http://example.org/")
        .expect("a valid base");
    let mut relabel = |term: Term| match term {
        Term::BlankNode(node) => {
            let next = labels.len();
            oxrdf::BlankNode::new_unchecked(format!("f{scope}n{}", labels.entry(node).or_insert(next))).into()
        }
        other => other,
    };
    let triple = |quad: oxrdf::Quad| {
        Triple::new(
            oxrdf::NamedOrBlankNode::try_from(relabel(quad.subject.into())).expect("a subject"),
            quad.predicate,
            relabel(quad.object),
        )
    };
    parser.for_slice(&read(file)).flatten().map(triple).collect()
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn a_tightened_constraint_is_found_or_proved_harmless() {
    for (set, files) in sets() {
        let mut triples: Vec<Triple> =
            files.iter().enumerate().flat_map(|(at, file)| stable_triples(file, at)).collect();
        // Rules and annotations are most of Brick, and play no part.
        triples.retain(|triple| {
            triple.predicate != shacl("rule")
                && (triple.predicate.as_str().starts_with(SH)
                    || triple.predicate.as_str().contains("/22-rdf-syntax-ns#"))
        });
        let mut base = Logic::default();
        let old = read_triples(&triples, &mut base);
        let (mut breaking, mut harmless, mut unknown) = (0, 0, 0);
        for seed in cases(20) {
            let (mut rng, mut tightened, mut logic) = (Rng::with_seed(seed), triples.clone(), base.clone());
            let change = std::iter::repeat_with(|| tighten(&mut tightened, &mut rng))
                .flatten()
                .next()
                .expect("some constraint");
            let new = read_triples(&tightened, &mut logic);
            let answers: Vec<ContainmentVerdict> =
                diff(&mut logic, &old, &new).into_iter().map(|change| change.answer).collect();
            if let Some(example) = answers
                .iter()
                .find_map(|answer| if let Verdict::No(example) = answer { Some(example) } else { None })
            {
                let graph = Index::from_triples(&example.triples);
                assert!(
                    !has_violation(&old, &logic, &graph) && has_violation(&new, &logic, &graph),
                    "{change}"
                );
                breaking += 1;
            } else if let Some(Verdict::Unknown(reason)) =
                answers.iter().find(|answer| matches!(answer, Verdict::Unknown(_)))
            {
                println!("  seed {seed}: {change}: {reason}");
                unknown += 1;
            } else {
                harmless += 1;
            }
        }
        println!(
            "{}: {breaking} breaking, {harmless} harmless, {unknown} unknown",
            set.file_name().unwrap_or_default().display()
        );
        assert!(unknown * 20 <= breaking + harmless + unknown, "fewer than 95% were decided");
    }
}
