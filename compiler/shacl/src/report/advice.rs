//! Warnings about a validation that may not be the one its user meant.

use lsh_diagnostic::{Code, Diagnostic, Remedy, count};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, Path, TermId, local_name};
use oxrdf::{Term, TermRef};
use rustc_hash::FxHashMap;

use super::Reporter;
use crate::validate::{InternedResult, Validation};
use crate::{Component, Target};

/// This many classes of the data are compared with those that the shapes target.
const MAX_COMPARED_CLASSES: usize = 1000;

/// A class without its namespace, and in lower case.
fn loose_name(class: TermRef<'_>) -> String {
    match class {
        TermRef::NamedNode(iri) => local_name(iri.as_str()).to_lowercase(),
        _ => class.to_string(),
    }
}

impl Reporter<'_> {
    /// A warning for each node that was asked for, and that no shape targets.
    pub fn untargeted_nodes(&self, validation: &Validation) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for &node in &validation.untargeted {
            let name = self.prefixes.show(self.graph.term(node));
            let warning = Diagnostic::new(
                Code::NothingTargeted,
                format!("no shape targets {name}, so it was not checked"),
            );
            let mentions = [[Some(node), None, None], [None, None, Some(node)]];
            if mentions.into_iter().all(|pattern| matches!(self.graph.has_match(pattern), Ok(false))) {
                warnings.push(warning.note("it does not occur in the data"));
            } else {
                warnings.push(warning);
            }
        }
        warnings
    }

    pub fn nothing_targeted(&self, validation: &Validation) -> Option<Diagnostic> {
        if validation.focus_nodes > 0 || !validation.untargeted.is_empty() {
            return None;
        }
        let warning =
            Diagnostic::new(Code::NothingTargeted, "no shape matched any node, so nothing was checked");
        let targets: Vec<&Target> = self.shapes.iter().flat_map(|(_, shape)| &shape.targets).collect();
        if targets.is_empty() {
            let help = "no shape has a target; add sh:targetClass or another, or check that the shapes and the data \
                are not swapped";
            return Some(warning.remedy(Remedy::AddTarget, help));
        }
        let mut targeted = Vec::new();
        for target in targets {
            if let Target::Class(class) = *target {
                targeted.push(self.logic.term(class));
            }
        }
        let rdf_type = self.graph.id(rdf::TYPE.into());
        let present = self.graph.distinct([None, Some(rdf_type), None], 2).unwrap_or_default();
        for &class in present.iter().take(MAX_COMPARED_CLASSES) {
            let class = self.graph.term(class);
            if let Some(near) = targeted.iter().find(|&&target| loose_name(target) == loose_name(class)) {
                return Some(warning.help(format!("the data uses {class}, but the shapes target {near}")));
            }
            let superclasses = self.declared_superclasses(class);
            if let Some(above) =
                superclasses.iter().find(|superclass| targeted.contains(&superclass.as_ref()))
            {
                let link =
                    format!("{} is a subclass of {}", self.prefixes.show(class), self.prefixes.show(above));
                let note = format!("the shapes say that {link}, but the data does not");
                let help = "give the file with the classes as the hierarchy";
                return Some(warning.note(note).remedy(Remedy::AddHierarchy { file: None }, help));
            }
        }
        Some(warning)
    }

    /// Advice for `sh:class` results that subclass triples missing from the data would remove.
    pub fn missing_hierarchy<'f>(
        &self,
        results: impl IntoIterator<Item = &'f InternedResult>,
    ) -> Option<Diagnostic> {
        let rdf_type = self.graph.id(rdf::TYPE.into());
        let mut superclasses: FxHashMap<TermId, Vec<Term>> = FxHashMap::default();
        // The results that the hierarchy in the shapes would remove, and those that some other hierarchy might.
        let mut declared = Vec::new();
        let mut suspected = Vec::new();
        let mut pending: Vec<&InternedResult> = results.into_iter().collect();
        while let Some(result) = pending.pop() {
            pending.extend(&result.causes);
            let constraint = &self.shapes[result.constraint];
            let (Component::Class, Some(value)) = (&constraint.component, result.value) else { continue };
            let types = self.graph.objects(value, rdf_type).unwrap_or_default();
            let subclass = types.iter().find_map(|&class| {
                let above = superclasses
                    .entry(class)
                    .or_insert_with(|| self.declared_superclasses(self.graph.term(class)));
                Some((class, constraint.arguments.iter().find(|wanted| above.contains(wanted))?))
            });
            if let Some((class, wanted)) = subclass {
                declared.push((class, wanted, constraint));
            } else if let Some(&class) = types.first() {
                suspected.push((class, &constraint.arguments[0], constraint));
            }
        }
        let subclass_of = self.graph.id(rdfs::SUB_CLASS_OF.into());
        let has_hierarchy =
            self.graph.quads([None, Some(subclass_of), None], lsh_rdf::ActiveGraph::Union).next().is_some();
        if declared.is_empty() && has_hierarchy {
            return None;
        }
        let &(class, wanted, constraint) = declared.last().or(suspected.last())?;
        let class = self.prefixes.show(self.graph.term(class));
        let wanted = self.prefixes.show(wanted);
        let (message, note, file);
        if declared.is_empty() {
            let results = count(suspected.len(), "sh:class result");
            message = format!("{results} may come from a class hierarchy that the data lacks");
            note = format!(
                "a value is a {class}, and the data has no rdfs:subClassOf to say whether that is a {wanted}"
            );
            file = "ONTOLOGY".into();
        } else {
            let results = count(declared.len(), "sh:class result");
            message = format!("the data lacks a class hierarchy that would remove {results}");
            note = format!(
                "the shapes say that {class} is a subclass of {wanted}, but SHACL looks only in the data"
            );
            file = self.sources.locate(constraint.span).file;
        }
        let warning = Diagnostic::new(Code::MissingHierarchy, message)
            .at(constraint.span, "such as at this constraint")
            .note(note);
        let help = format!("give {file} as the hierarchy, or in a program declare `hierarchy \"…\";`");
        Some(warning.remedy(Remedy::AddHierarchy { file: Some(file) }, help))
    }

    fn declared_superclasses(&self, class: TermRef<'_>) -> Vec<Term> {
        let graph = &*self.shapes.graph;
        let up = Path::OneOrMore(Path::Forward(graph.id(rdfs::SUB_CLASS_OF.into())).into());
        up.values(graph, graph.id(class))
            .unwrap_or_default()
            .iter()
            .map(|&superclass| graph.term(superclass).into_owned())
            .collect()
    }
}
