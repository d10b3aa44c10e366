//! Data with the triples that RDFS, or the rules of some shapes, add to it.

use std::sync::Arc;

use lsh_compiler::Schema;
use lsh_diagnostic::{Code, Diagnostic, Remedy, with_deep_stack};
use lsh_rdf::{Graph, Overlay};
use lsh_rules::Rule;
use lsh_runtime::internal::Cancellable;
use lsh_shacl::logic::Literals;
use lsh_shacl::skipped::{Caveats, Regime, Skipped, shortfall_of_rule};
use lsh_shacl::validate::Evaluator;
use lsh_shacl::{ShapeRule, Target};

use super::Shapes;
use crate::{Data, Diagnostics, Error, Result, Unchecked};

/// What has been inferred to make some data.
#[derive(Clone, Default)]
pub(crate) struct Inferences {
    /// The data that they started from.
    pub asserted: Option<Data>,
    is_closed_under_rdfs: bool,
    /// The shapes whose rules were applied last.
    ruled_by: Option<Arc<Schema>>,
    /// The rules that may not have derived all that they should.
    shortfalls: Vec<crate::Skipped>,
}

impl Inferences {
    /// What still holds once the data has gained other triples.
    pub fn after_growth(&self) -> Self {
        Self { shortfalls: self.shortfalls.clone(), ..Self::default() }
    }
}

impl Shapes {
    /// `data` with what follows from it by `rdfs:subClassOf`, `rdfs:subPropertyOf`, `rdfs:domain` and `rdfs:range`.
    /// These triples are taken from the data, and from the hierarchy of the shapes.
    ///
    /// The data must come from files or triples, and is itself left as it is.
    pub fn apply_rdfs(&self, data: &Data) -> Result<Data> {
        self.infer(data, &[Regime::Rdfs])
    }

    /// `data` with all that the `sh:rule`s of these shapes derive from it. The rules take turns by their `sh:order`,
    /// until they add nothing. If the shapes ask for RDFS, or `data` is the result of [`Shapes::apply_rdfs`], the
    /// rules and RDFS each see what the other derives.
    ///
    /// The data must come from files or triples, and is itself left as it is. A rule that cannot be applied counts
    /// as a skipped constraint when the result is validated.
    pub fn apply_rules(&self, data: &Data) -> Result<Data> {
        if self.checked().shapes.asks_for(Regime::Rdfs) || data.inferences()?.is_closed_under_rdfs {
            return self.infer(data, &[Regime::Rdfs, Regime::Rules]);
        }
        self.infer(data, &[Regime::Rules])
    }

    /// [`Shapes::warnings`] for whoever applies the rules, and so need not be warned that they are not applied.
    pub fn warnings_with_rules(&self) -> Diagnostics {
        let checked = self.checked();
        let mut warnings = checked.warnings.clone();
        warnings.retain(|warning| Some(warning) != checked.shapes.rule_warning.as_ref());
        Diagnostics::new(warnings, checked.sources.clone())
    }

    /// `data` with the entailment that the shapes ask for, as far as it lacks that and can be given it.
    pub(crate) fn entailed(&self, data: &Data) -> Result<Data> {
        let shapes = &self.checked().shapes;
        if data.memory().is_none() {
            return Ok(data.clone());
        }
        let inferences = data.inferences()?;
        let has_own_rules = inferences.ruled_by.is_some_and(|schema| Arc::ptr_eq(&schema, &self.schema));
        if shapes.asks_for(Regime::Rules) && !has_own_rules {
            self.apply_rules(data)
        } else if shapes.asks_for(Regime::Rdfs) && !inferences.is_closed_under_rdfs {
            self.apply_rdfs(data)
        } else {
            Ok(data.clone())
        }
    }

    /// What the validation of [entailed](Shapes::entailed) `data` has not checked. `applicable` are the skipped parts
    /// of the shapes that it has met.
    pub(crate) fn caveats(&self, mut applicable: Vec<&Skipped>, data: &Data) -> Result<Caveats> {
        let checked = self.checked();
        let shapes = &checked.shapes;
        if data.memory().is_some() {
            applicable.retain(|skipped| shapes.regime_of(skipped).is_none());
        }

        let mut own_shortfalls = Vec::new();
        let mut foreign = data.inferences()?.shortfalls;
        if !foreign.is_empty() {
            for shortfall in
                shapes.rules.iter().filter_map(|rule| shortfall_of_rule(shapes, rule, &Regime::ALL))
            {
                let located = self.locate(&shortfall);
                if foreign.contains(&located) {
                    foreign.retain(|other| *other != located);
                    own_shortfalls.push(shortfall);
                }
            }
        }
        // A report can only list what stands in the files of its own shapes.
        if let Some(first) = foreign.first()
            && !self.tolerance.0.allow_skipped
        {
            let error = Diagnostic::new(
                Code::Unchecked,
                "the data lacks what some rules of other shapes would derive",
            )
            .note(format!("{}:{}: {}", first.file, first.line, first.description))
            .remedy(Remedy::AllowSkipped, "allow skipped constraints, to validate it as it is");
            return Err(Error::placeless(error));
        }
        let caveats =
            Caveats::new(applicable.into_iter().chain(&own_shortfalls), shapes.slips + foreign.len());
        Ok(caveats.with_skipped_triples(&shapes.skipped_triples))
    }

    fn locate(&self, skipped: &Skipped) -> crate::Skipped {
        Unchecked::new(&Caveats::new([skipped], 0), &self.checked().sources).skipped.remove(0)
    }

    fn infer(&self, data: &Data, regimes: &[Regime]) -> Result<Data> {
        // The triples are derived in the index, which keeps literals as they are written.
        let exact = self.for_literals(Literals::Exact)?;
        let checked = exact.checked();
        let shapes = &checked.shapes;
        let graph = data.indexed_graph(checked)?;
        let mut inferences = data.inferences()?;
        inferences.asserted = Some(data.asserted()?);
        inferences.is_closed_under_rdfs = regimes.contains(&Regime::Rdfs);
        let derived = with_deep_stack(|| {
            let mut logic = checked.logic.clone();
            let mut rules = Vec::new();
            if regimes.contains(&Regime::Rules) {
                rules = Rule::of_shapes(shapes, &mut logic, &mut Vec::new(), &mut Vec::new());
            }
            let apply =
                if inferences.is_closed_under_rdfs { lsh_rules::apply_with_rdfs } else { lsh_rules::apply };
            let graph = Cancellable::new(&graph as &dyn Graph, self.cancellation.clone());
            apply(&rules, &graph, &logic).map_err(|error| exact.error(error.diagnostic()))
        })?;
        if regimes.contains(&Regime::Rules) {
            inferences.ruled_by = Some(Arc::clone(&self.schema));
            let closure = Overlay::on(&graph, &derived);
            for rule in &shapes.rules {
                if let Some(shortfall) = shortfall_of_rule(shapes, rule, &Regime::ALL)
                    && exact.may_have_focus_nodes(rule, &closure)
                {
                    inferences.shortfalls.push(exact.locate(&shortfall));
                }
            }
        } else if derived.size() > 0 {
            inferences.ruled_by = None;
        }
        data.extended(&derived, inferences)
    }

    /// Whether `rule` could have applied to some node on the way to `closure`.
    fn may_have_focus_nodes(&self, rule: &ShapeRule, closure: &dyn Graph) -> bool {
        let checked = self.checked();
        let targets = &checked.shapes[rule.shape].targets;
        // The other targets never lose a node when the data grows.
        let may_shrink = |target: &Target| matches!(target, Target::Selected(_) | Target::Where(_));
        checked.shapes.may_target_more(rule.shape)
            || targets.iter().any(may_shrink)
            || !Evaluator::new(&checked.logic, closure).targeted(targets).is_ok_and(|nodes| nodes.is_empty())
    }
}
