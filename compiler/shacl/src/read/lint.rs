//! Warnings about a shapes graph as a whole: terms that SHACL lacks, imports and rules.

use std::collections::BTreeMap;

use lsh_diagnostic::{Code, Diagnostic, Remedy, Span, closest, count};
use lsh_rdf::vocab::{OWL_IMPORTS, OWL_ONTOLOGY, OWL_VERSION_IRI, SH, rdf};
use lsh_rdf::{Graph, TermId};

use super::ShapesGraph;
use super::expression::{OPERANDS, OPERATORS};
use super::unsupported::is_unsupported_term;
use crate::Component;
use crate::skipped::Regime;

/// The vocabulary of SHACL and of its Advanced Features and JavaScript notes, less the constraint parameters.
const TERMS: &str = "AbstractResult BlankNode BlankNodeOrIRI BlankNodeOrLiteral ConstraintComponent Function IRI \
    IRIOrLiteral Info JSConstraint JSExecutable JSFunction JSLibrary JSRule JSTarget JSTargetType JSValidator Literal \
    NodeKind NodeShape Parameter Parameterizable PrefixDeclaration PropertyGroup PropertyShape ResultAnnotation Rule \
    SPARQLAskExecutable SPARQLAskValidator SPARQLConstraint SPARQLConstructExecutable SPARQLExecutable SPARQLFunction \
    SPARQLRule SPARQLSelectExecutable SPARQLSelectValidator SPARQLTarget SPARQLTargetType SPARQLUpdateExecutable Severity \
    Shape Target TargetType TripleRule ValidationReport ValidationResult Validator Violation Warning alternativePath \
    annotationProperty annotationValue annotationVarName ask condition conforms construct deactivated declare defaultValue \
    description detail entailment expression filterShape flags focusNode group ignoredProperties intersection inversePath \
    js jsFunctionName jsLibrary jsLibraryURL labelTemplate message name namespace nodeValidator nodes object oneOrMorePath \
    optional order parameter path predicate prefix prefixes propertyValidator qualifiedValueShape \
    qualifiedValueShapesDisjoint result resultAnnotation resultMessage resultPath resultSeverity returnType rule select \
    severity shapesGraph shapesGraphWellFormed sourceConstraint sourceConstraintComponent sourceShape subject \
    suggestedShapesGraph target targetClass targetNode targetObjectsOf targetSubjectsOf this union update validator value \
    zeroOrMorePath zeroOrOnePath";

/// What SHACL 1.2 Core adds to those terms.
const TERMS_OF_1_2: &str = "ByTypes DataGraph Debug ShapeClass ShapesGraph Trace TripleTerm agentInstruction \
    codeIdentifier conformanceDisallows intent targetWhere unit";

/// Names from drafts of the standard, which no spelling distance would find.
const RENAMED: [(&str, &str); 6] = [
    ("shape", "node"),
    ("valueShape", "node"),
    ("nodeType", "nodeKind"),
    ("scopeClass", "targetClass"),
    ("scopeNode", "targetNode"),
    ("URI", "IRI"),
];

fn terms() -> impl Iterator<Item = &'static str> {
    static BUILT_IN: [Component; Component::BUILT_IN.len()] = Component::BUILT_IN;
    let listed = TERMS.split(' ').chain(TERMS_OF_1_2.split(' '));
    listed.chain(OPERATORS).chain(OPERANDS).chain(BUILT_IN.iter().map(Component::parameter))
}

pub(super) fn is_shacl_term(name: &str) -> bool {
    name.is_empty()
        || name.contains("ConstraintComponent")
        || terms().any(|term| term == name)
        || is_unsupported_term(name)
}

pub(super) fn lint(graph: &ShapesGraph) -> Vec<Diagnostic> {
    let mut warnings = graph.warnings.clone();
    warnings.extend(unknown_terms(graph));
    warnings.extend(unresolved_imports(graph));
    warnings
}

pub(super) fn rule_warning(graph: &ShapesGraph) -> Option<Diagnostic> {
    let first = graph.triples_with("rule").next()?;
    if graph
        .triples_with("entailment")
        .any(|[.., regime]| Regime::of(regime, &graph.index) == Some(Regime::Rules))
    {
        return None;
    }
    let warning =
        Diagnostic::new(Code::NotEvaluated, "sh:rule is not evaluated: rules are applied only on request")
            .at(graph.span_of_triple(first), uses(graph.triples_with("rule").count()))
            .remedy(Remedy::ApplyRules, "apply the rules to the data, and validate the result");
    Some(warning)
}

pub(super) fn uses(number: usize) -> String {
    if number == 1 {
        "used here".into()
    } else {
        format!("used here, and in {}", count(number - 1, "other place"))
    }
}

/// Warns of the predicates, classes and severities that look like SHACL, and are not.
fn unknown_terms(graph: &ShapesGraph) -> Vec<Diagnostic> {
    // Each term comes with the pattern of the triples that use it.
    let mut used = Vec::new();
    for &predicate in graph.index.predicates().iter() {
        used.push((predicate, [None, Some(predicate), None]));
    }
    for predicate in [graph.shacl("severity"), graph.index.id(rdf::TYPE.into())] {
        for &object in graph.index.distinct([None, Some(predicate), None], 2).unwrap_or_default().iter() {
            used.push((object, [None, Some(predicate), Some(object)]));
        }
    }
    let https_namespace = SH.replace("http:", "https:");
    let mut unknown: BTreeMap<&str, Vec<[TermId; 3]>> = BTreeMap::new();
    for (term, pattern) in used {
        let Some(iri) = graph.iri(term).map(|iri| iri.as_str()) else { continue };
        if iri.starts_with(&https_namespace) {
            unknown.entry(&https_namespace).or_default().extend(graph.index.matching(pattern));
        } else if iri.strip_prefix(SH).is_some_and(|name| !is_shacl_term(name)) {
            unknown.entry(iri).or_default().extend(graph.index.matching(pattern));
        }
    }
    let mut warnings = Vec::new();
    for (iri, mut triples) in unknown {
        triples.retain(|&triple| !is_target_in_data(graph, triple));
        if triples.is_empty() {
            continue;
        }
        let first = triples.iter().map(|&triple| graph.span_of_triple(triple)).min();
        warnings.push(unknown_term(iri, first.expect("a term that is used has a triple"), triples.len()));
    }
    warnings
}

/// Whether `triple` says `sh:shape` of a node that is no shape, as a file may that holds data too.
fn is_target_in_data(graph: &ShapesGraph, [subject, predicate, _]: [TermId; 3]) -> bool {
    let is_shacl = |term: TermId| graph.iri(term).is_some_and(|iri| iri.as_str().starts_with(SH));
    let mut others =
        graph.index.matching([Some(subject), None, None]).filter(|triple| triple[1] != predicate);
    predicate == graph.shacl("shape") && !others.any(|[_, other, object]| is_shacl(other) || is_shacl(object))
}

fn unknown_term(iri: &str, first_use: Span, number_of_uses: usize) -> Diagnostic {
    let warn = |message: String| {
        Diagnostic::new(Code::UnknownShaclTerm, message).at(first_use, uses(number_of_uses))
    };
    let Some(name) = iri.strip_prefix(SH) else {
        return warn(format!("<{iri}> is not the SHACL namespace, so its terms have no effect"))
            .help(format!("the namespace is <{SH}>, with http"));
    };
    let warning = warn(format!("`sh:{name}` is not part of SHACL, and has no effect"));
    let renamed = RENAMED.iter().find(|(old, _)| *old == name).map(|(_, new)| *new);
    match renamed.or_else(|| closest(name, terms())) {
        Some(meant) => warning.help(format!("did you mean `sh:{meant}`?")),
        None => {
            warning.help("lsh knows SHACL 1.0 and 1.2 Core; a term of your own belongs in another namespace")
        }
    }
}

/// The IRIs by which an `owl:imports` may name the files that were given.
fn given_ontologies(graph: &ShapesGraph) -> Vec<&str> {
    let version_iri = graph.index.id(OWL_VERSION_IRI.into());
    let mut ontologies = graph.instances(graph.index.id(OWL_ONTOLOGY.into()));
    ontologies.extend(graph.index.matching([None, Some(version_iri), None]).map(|[.., version]| version));
    ontologies.extend(graph.triples_with("declare").map(|[ontology, ..]| ontology));
    let mut iris: Vec<&str> =
        ontologies.into_iter().filter_map(|node| graph.iri(node)).map(|iri| iri.as_str()).collect();
    iris.extend(graph.base_iris.iter().map(String::as_str));
    iris.extend(graph.imports.iter().map(|iri| iri.as_str()));
    iris.push(SH);
    iris.into_iter().map(without_separator).collect()
}

fn without_separator(iri: &str) -> &str {
    iri.trim_end_matches(['#', '/'])
}

fn unresolved_imports(graph: &ShapesGraph) -> Option<Diagnostic> {
    let given = given_ontologies(graph);
    let imports = graph.index.id(OWL_IMPORTS.into());
    let mut missing = Vec::new();
    for triple @ [.., object] in graph.index.matching([None, Some(imports), None]) {
        if let Some(iri) = graph.iri(object)
            && !given.contains(&without_separator(iri.as_str()))
        {
            missing.push((triple, iri.as_str()));
        }
    }
    missing.dedup_by_key(|(_, iri)| *iri);
    let span = missing.iter().map(|(triple, _)| graph.span_of_triple(*triple)).min()?;
    let names: Vec<String> = missing.iter().map(|(_, iri)| format!("<{iri}>")).collect();
    let verb = if names.len() == 1 { "is" } else { "are" };
    let message = format!("{} {verb} not among the files given", count(names.len(), "import"));
    let help = "lsh follows only the IRI of a local file, and never fetches; if an import holds shapes that you need, give it as a further shapes file";
    Some(
        Diagnostic::new(Code::UnresolvedImport, message)
            .at(span, "imported here")
            .note(names.join("\n"))
            .help(help),
    )
}
