//! Warnings about a shapes graph as a whole: terms that SHACL lacks, imports and rules.

use std::collections::BTreeMap;

use lsh_diagnostic::{Code, Diagnostic, closest, count};
use lsh_rdf::vocab::{OWL_IMPORTS, OWL_ONTOLOGY, OWL_VERSION_IRI, SH, rdf};
use lsh_rdf::{Graph, TermId};

use super::ShapesGraph;
use super::unsupported::is_unsupported_term;
use crate::Component;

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
    static BUILT_IN: [Component; 30] = Component::BUILT_IN;
    TERMS.split(' ').chain(BUILT_IN.iter().map(Component::parameter))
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
    let warning =
        Diagnostic::new(Code::NotEvaluated, "sh:rule is not evaluated: rules are not run before validation");
    Some(warning.at(graph.span_of_triple(first), uses(graph.triples_with("rule").count())))
}

pub(super) fn uses(number: usize) -> String {
    if number == 1 {
        "used here".into()
    } else {
        format!("used here, and in {}", count(number - 1, "other place"))
    }
}

fn unknown_terms(graph: &ShapesGraph) -> Vec<Diagnostic> {
    let secure = SH.replace("http:", "https:");
    let classes = [graph.shacl("severity"), graph.index.id(rdf::TYPE.into())];
    let as_predicates = graph.index.predicates().iter().map(|&it| (it, [None, Some(it), None]));
    let as_objects = classes.into_iter().flat_map(|predicate| {
        let objects = graph.index.distinct([None, Some(predicate), None], 2).unwrap_or_default().into_owned();
        objects.into_iter().map(move |it| (it, [None, Some(predicate), Some(it)]))
    });
    let mut unknown: BTreeMap<&str, Vec<[TermId; 3]>> = BTreeMap::new();
    for (term, pattern) in as_predicates.chain(as_objects) {
        let Some(iri) = graph.iri(term).map(|iri| iri.as_str()) else { continue };
        if iri.starts_with(&secure) {
            unknown.entry(&secure).or_default().extend(graph.index.matching(pattern));
        } else if iri.strip_prefix(SH).is_some_and(|name| !is_shacl_term(name)) {
            unknown.entry(iri).or_default().extend(graph.index.matching(pattern));
        }
    }
    let warn = |(iri, triples): (&str, Vec<[TermId; 3]>)| {
        let span = triples.iter().map(|&triple| graph.span_of_triple(triple)).min()?;
        let Some(name) = iri.strip_prefix(SH) else {
            let warning = Diagnostic::new(
                Code::UnknownShaclTerm,
                format!("<{iri}> is not the SHACL namespace, so its terms have no effect"),
            );
            return Some(
                warning.at(span, uses(triples.len())).help(format!("the namespace is <{SH}>, with http")),
            );
        };
        let warning = Diagnostic::new(
            Code::UnknownShaclTerm,
            format!("`sh:{name}` is not part of SHACL, and has no effect"),
        )
        .at(span, uses(triples.len()));
        let renamed = RENAMED.iter().find(|(old, _)| *old == name).map(|(_, new)| *new);
        Some(match renamed.or_else(|| closest(name, terms())) {
            Some(meant) => warning.help(format!("did you mean `sh:{meant}`?")),
            None => warning.help("lsh knows SHACL 1.0; a term of your own belongs in another namespace"),
        })
    };
    unknown.into_iter().filter_map(warn).collect()
}

/// An import is resolved if a file given is the ontology that it names.
fn unresolved_imports(graph: &ShapesGraph) -> Option<Diagnostic> {
    let [imports, ontology, version] =
        [OWL_IMPORTS, OWL_ONTOLOGY, OWL_VERSION_IRI].map(|iri| graph.index.id(iri.into()));
    let versions = graph.index.matching([None, Some(version), None]).map(|[.., it]| it);
    let declaring = graph.triples_with("declare").map(|[it, ..]| it);
    let ontologies = graph
        .instances(ontology)
        .into_iter()
        .chain(versions)
        .chain(declaring)
        .filter_map(|it| Some(graph.iri(it)?.as_str()));
    let given: Vec<&str> = ontologies
        .chain(graph.base_iris.iter().map(String::as_str))
        .chain([SH])
        .map(|it| it.trim_end_matches(['#', '/']))
        .collect();
    let mut missing: Vec<([TermId; 3], &str)> = graph
        .index
        .matching([None, Some(imports), None])
        .filter_map(|triple| Some((triple, graph.iri(triple[2])?.as_str())))
        .filter(|(_, iri)| !given.contains(&iri.trim_end_matches(['#', '/'])))
        .collect();
    missing.dedup_by_key(|(_, iri)| *iri);
    let span = missing.iter().map(|(triple, _)| graph.span_of_triple(*triple)).min()?;
    let names: Vec<String> = missing.iter().map(|(_, iri)| format!("<{iri}>")).collect();
    let warning = Diagnostic::new(
        Code::UnresolvedImport,
        format!(
            "{} not among the files given",
            count(names.len(), "import") + if names.len() == 1 { " is" } else { " are" }
        ),
    );
    Some(
        warning.at(span, "imported here").note(names.join("\n")).help(
            "lsh never fetches; if an import holds shapes that you need, give it as a further shapes file",
        ),
    )
}
