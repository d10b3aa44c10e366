//! Warnings about a validation that may not be the one its user meant.

use lsh_diagnostic::{Code, Diagnostic, Remedy, count};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, Path, TermId, local_name};
use oxrdf::{Term, TermRef};
use rustc_hash::FxHashMap;

use super::Reporter;
use crate::validate::{InternedResult, Validation};
use crate::{Component, Target};

impl Reporter<'_> {
    pub fn nothing_targeted(&self, validation: &Validation) -> Option<Diagnostic> {
        if validation.focus_nodes > 0 {
            return None;
        }
        let warning =
            Diagnostic::new(Code::NothingTargeted, "no shape matched any node, so nothing was checked");
        let mut targets = self.shapes.iter().flat_map(|(_, shape)| &shape.targets).peekable();
        if targets.peek().is_none() {
            return Some(warning.remedy(Remedy::AddTarget, "no shape has a target; add sh:targetClass or another, or check that the shapes and the data are not swapped"));
        }
        let targeted: Vec<TermRef<'_>> = targets
            .filter_map(|it| if let Target::Class(class) = it { Some(self.logic.term(*class)) } else { None })
            .collect();
        let present =
            self.graph.distinct([None, Some(self.graph.id(rdf::TYPE.into())), None], 2).unwrap_or_default();
        let name = |term: TermRef<'_>| {
            if let TermRef::NamedNode(iri) = term {
                local_name(iri.as_str()).to_lowercase()
            } else {
                term.to_string()
            }
        };
        for class in present.iter().take(1000).map(|&it| self.graph.term(it)) {
            if let Some(near) = targeted.iter().find(|&&it| name(it) == name(class)) {
                return Some(warning.help(format!("the data uses {class}, but the shapes target {near}")));
            }
            if let Some(above) =
                self.declared_superclasses(class).iter().find(|it| targeted.contains(&it.as_ref()))
            {
                let link =
                    format!("{} is a subclass of {}", self.prefixes.show(class), self.prefixes.show(above));
                return Some(
                    warning.note(format!("the shapes say that {link}, but the data does not")).remedy(
                        Remedy::AddHierarchy { file: None },
                        "give the file with the classes as the hierarchy",
                    ),
                );
            }
        }
        Some(warning)
    }

    /// Advice for `sh:class` results that subclass triples missing from the data would remove.
    pub fn missing_hierarchy<'f>(
        &self,
        results: impl IntoIterator<Item = &'f InternedResult>,
    ) -> Option<Diagnostic> {
        let (rdf_type, subclass_of) =
            (self.graph.id(rdf::TYPE.into()), self.graph.id(rdfs::SUB_CLASS_OF.into()));
        let mut superclasses: FxHashMap<TermId, Vec<Term>> = FxHashMap::default();
        let (mut declared, mut suspected) = (Vec::new(), Vec::new());
        let mut pending: Vec<&InternedResult> = results.into_iter().collect();
        while let Some(result) = pending.pop() {
            pending.extend(&result.causes);
            let constraint = &self.shapes[result.constraint];
            let (Component::Class, Some(value)) = (&constraint.component, result.value) else { continue };
            let types = self.graph.objects(value, rdf_type).unwrap_or_default();
            let mut explains = |class: &&TermId| {
                superclasses
                    .entry(**class)
                    .or_insert_with(|| self.declared_superclasses(self.graph.term(**class)))
                    .contains(&constraint.arguments[0])
            };
            match types.iter().find(&mut explains) {
                Some(&class) => declared.push((class, constraint)),
                None => suspected.extend(types.first().map(|&class| (class, constraint))),
            }
        }
        let has_hierarchy =
            self.graph.quads([None, Some(subclass_of), None], lsh_rdf::ActiveGraph::Union).next().is_some();
        let &(class, constraint) = declared.last().or(suspected.last().filter(|_| !has_hierarchy))?;
        let (class, wanted) =
            (self.prefixes.show(self.graph.term(class)), self.prefixes.show(&constraint.arguments[0]));
        let (message, note, file) = match declared.len() {
            0 => (
                format!(
                    "{} may come from a class hierarchy that the data lacks",
                    count(suspected.len(), "sh:class result")
                ),
                format!(
                    "a value is a {class}, and the data has no rdfs:subClassOf to say whether that is a {wanted}"
                ),
                "ONTOLOGY".into(),
            ),
            number => (
                format!(
                    "the data lacks a class hierarchy that would remove {}",
                    count(number, "sh:class result")
                ),
                format!(
                    "the shapes say that {class} is a subclass of {wanted}, but SHACL looks only in the data"
                ),
                self.sources.locate(constraint.span).file,
            ),
        };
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
            .map(|&it| graph.term(it).into_owned())
            .collect()
    }
}
