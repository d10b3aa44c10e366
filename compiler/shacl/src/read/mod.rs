//! Reading a shapes graph. An ill-formed part gets a warning and is left out; the rest still works.

mod annotation;
mod closed;
mod constraint;
mod expression;
mod function;
mod graph;
mod imports;
mod lint;
mod order;
mod path;
mod prefixes;
mod query;
mod rule;
mod sparql;
mod target;
mod target_where;
mod unique;
mod unsupported;

pub use graph::ShapesFile;
use graph::ShapesGraph;
use lsh_diagnostic::{Code, Diagnostic, SkippedTriples, Sources, Span};
use lsh_rdf::vocab::SH;
use lsh_rdf::{Graph, TermId};
use order::{Group, ShapeOrder};
use oxrdf::{NamedNode, TermRef};
use path::UnreadPath;
pub(crate) use unsupported::DASH;

use crate::logic::{Const, Formula, Logic};
use crate::skipped::{Effect, Skipped};
use crate::{ResultKind, Shape, ShapeId, Shapes, Target, Theory};

/// How deeply the formula of a shape may nest. A shape inside another adds up to three levels.
pub const MAX_SHAPE_DEPTH: usize = 1000;

/// Reads `files` as one shapes graph. If that fails, the result is `None` and the errors are in `diagnostics`.
pub fn read_shapes(
    files: &[ShapesFile],
    logic: &mut Logic,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Shapes> {
    let graph = ShapesGraph::load(files, sources, diagnostics)?;
    let components = sparql::custom_components(&graph);
    let order = ShapeOrder::new(&graph, &components);
    let declarations = query::Declarations::new(&graph);
    let mut reader = Reader {
        graph: &graph,
        order: &order,
        components: &components,
        declarations: &declarations,
        logic,
        shapes: Vec::new(),
        slips: lint::lint(&graph),
        warnings: Vec::new(),
        skipped: Vec::new(),
        is_incomplete: false,
        by_types: None,
    };
    reader.shapes = order.nodes.iter().map(|&node| reader.header(node)).collect();
    reader.skip_unsupported();
    let read = order.groups.iter().try_for_each(|group| reader.group(group));
    reader.add_conditional_targets();
    reader.add_custom_targets();
    let rules = reader.rules();
    let Reader { shapes, mut slips, mut warnings, mut skipped, .. } = reader;
    sort_and_dedup(&mut slips);
    let slip_count = slips.len();
    let rule_warning = lint::rule_warning(&graph);
    warnings.extend(slips);
    warnings.extend(rule_warning.clone());
    sort_and_dedup(&mut warnings);
    diagnostics.extend(warnings);
    // The shapes of a recursive group may be read twice.
    skipped.sort_by_key(|skipped| (skipped.span, skipped.triple));
    skipped.dedup();
    if let Err(error) = read {
        diagnostics.push(*error);
        return None;
    }
    let mut shapes = Shapes {
        shapes,
        prefixes: graph.prefixes,
        graph: graph.index,
        imports: graph.imports,
        theory: Theory::default(),
        rules,
        rule_warning,
        skipped,
        slips: slip_count,
        skipped_triples: SkippedTriples::among(&graph.warnings),
    };
    shapes.theory = Theory::of(&shapes, logic, false);
    Some(shapes)
}

fn sort_and_dedup(warnings: &mut Vec<Diagnostic>) {
    warnings.sort_by_key(|warning| (warning.span(), warning.message.clone()));
    warnings.dedup();
}

struct Reader<'a> {
    graph: &'a ShapesGraph,
    order: &'a ShapeOrder,
    components: &'a [sparql::CustomComponent],
    declarations: &'a query::Declarations,
    logic: &'a mut Logic,
    shapes: Vec<Shape>,
    /// The warnings about mistakes that are passed over.
    slips: Vec<Diagnostic>,
    /// The warnings about what is skipped.
    warnings: Vec<Diagnostic>,
    skipped: Vec<Skipped>,
    /// Whether something has been left out of the shape being read.
    is_incomplete: bool,
    /// What `sh:closed sh:ByTypes` means in this graph, once some shape has used it.
    by_types: Option<closed::ByTypes>,
}

/// Why a part of a shape is left out, and what would repair it.
struct IllFormed {
    cause: String,
    help: String,
    /// Whether the part may be valid SHACL that is past one of lsh's limits.
    is_past_limit: bool,
}

fn ill_formed(cause: impl Into<String>, help: impl Into<String>) -> IllFormed {
    IllFormed { cause: cause.into(), help: help.into(), is_past_limit: false }
}

fn past_limit(cause: impl Into<String>, help: impl Into<String>) -> IllFormed {
    IllFormed { is_past_limit: true, ..ill_formed(cause, help) }
}

impl Reader<'_> {
    fn ignore(&mut self, what: &str, span: Span, error: IllFormed) {
        self.is_incomplete = true;
        let warning = Diagnostic::new(Code::IllFormedShape, format!("{what} is ill-formed, and ignored"));
        self.slips.push(warning.at(span, error.cause).help(error.help));
    }

    /// Leaves out the constraint that `triple` declares, although its author expects it to be checked.
    fn skip(&mut self, what: &str, triple: [TermId; 3], error: IllFormed) {
        let message = if error.is_past_limit {
            format!("{what} passes a limit, and is skipped")
        } else {
            format!("{what} is ill-formed, and skipped")
        };
        let span = self.graph.span_of_triple(triple);
        let description = format!("{what} cannot be checked: {}", error.cause);
        self.warnings
            .push(Diagnostic::new(Code::IllFormedShape, message).at(span, error.cause).help(error.help));
        self.record_skipped_constraint(triple, description);
    }

    fn record_skipped_constraint(&mut self, triple: [TermId; 3], description: String) {
        self.is_incomplete = true;
        let shape = self.order.id(triple[0]).expect("the subject of a constraint is a shape");
        let span = self.graph.span_of_triple(triple);
        self.skipped.push(Skipped { span, description, effect: Effect::Constrains(shape), triple });
    }

    /// The parts of a shape that do not depend on other shapes.
    fn header(&mut self, node: TermId) -> Shape {
        let graph = self.graph;
        self.is_incomplete = graph.has_unknown_term(node);
        let is_switched_off = self.flag(node, "deactivated");
        let path = self.shape_path(node, is_switched_off);
        let is_deactivated = is_switched_off || path.is_err();
        // A shape whose path is skipped keeps its targets, which tell whether it could apply.
        let has_targets = !is_switched_off && path != Err(UnreadPath::IllFormed);
        let severity = match graph.values(node, "severity") {
            &[only] => graph.iri(only).map(|iri| iri.into_owned()),
            _ => None,
        };
        if severity.is_none()
            && let Some(&value) = graph.values(node, "severity").first()
        {
            let error =
                ill_formed("a shape has one severity, an IRI", "write sh:Violation, sh:Warning or sh:Info");
            self.ignore("this sh:severity", graph.span(node, "severity", value), error);
        }
        let violation = NamedNode::new_unchecked(format!("{SH}Violation"));
        Shape {
            may_violate: severity.as_ref().is_none_or(|severity| *severity == violation)
                || graph.has_annotated_violation(node),
            node: graph.index.term(node).into_owned(),
            span: graph.span_of(node),
            path: path.unwrap_or_default(),
            targets: if has_targets { self.targets(node) } else { vec![] },
            severity: severity.unwrap_or(violation),
            messages: graph.messages(node),
            constraints: vec![],
            is_deactivated,
            conforms: Formula::TRUE,
            no_violation: Formula::TRUE,
            is_recursive: false,
            has_remarks: false,
            is_incomplete: self.is_incomplete,
        }
    }

    /// Whether the boolean property `sh:name` of `node` is true.
    fn flag(&mut self, node: TermId, name: &'static str) -> bool {
        let mut is_set = false;
        for &value in self.graph.values(node, name) {
            match self.graph.boolean(value) {
                Ok(value) => is_set |= value,
                Err(error) => {
                    self.ignore(&format!("this sh:{name}"), self.graph.span(node, name, value), error)
                }
            }
        }
        is_set
    }

    fn targets(&mut self, node: TermId) -> Vec<Target> {
        let graph = self.graph;
        let mut targets = Vec::new();
        for &value in graph.values(node, "targetNode") {
            if !target::is_node_expression(graph, value) {
                targets.push(Target::Node(self.logic.constant(graph.index.term(value))));
            }
        }
        targets.extend(self.target_iris(node, "targetClass").into_iter().map(Target::Class));
        targets.extend(self.target_iris(node, "targetSubjectsOf").into_iter().map(Target::SubjectsOf));
        targets.extend(self.target_iris(node, "targetObjectsOf").into_iter().map(Target::ObjectsOf));
        if let TermRef::NamedNode(iri) = graph.index.term(node)
            && graph.is_class(node)
        {
            targets.push(Target::Class(self.logic.constant(iri)));
        }
        targets.sort();
        targets.dedup();
        targets
    }

    /// The values of the target property `sh:name`, each of which must be an IRI.
    fn target_iris(&mut self, node: TermId, name: &str) -> Vec<Const> {
        let graph = self.graph;
        let mut iris = Vec::new();
        for &value in graph.values(node, name) {
            if let Some(iri) = graph.iri(value) {
                iris.push(self.logic.constant(iri));
            } else {
                let error = ill_formed("this is not an IRI", "give one IRI for each target, without quotes");
                self.ignore(&format!("this sh:{name}"), graph.span(node, name, value), error);
            }
        }
        iris
    }

    /// Reads the shapes of `group`. A recursive group that equals an earlier one is read again under the earlier
    /// names, so that equal shapes get equal formulas.
    fn group(&mut self, group: &Group) -> Result<(), Box<Diagnostic>> {
        if group.cuts.is_empty() {
            self.members(group, &[]);
        } else {
            let names = self.logic.declare_group(group.cuts.len(), group.is_stratified);
            self.members(group, &names);
            if let Some(earlier) = self.logic.equal_group(&names) {
                self.members(group, &earlier);
            }
        }
        self.define_no_violation(group);
        self.find_remarks(group);
        for member in &group.members {
            let shape = &self.shapes[member.0];
            if self.logic.height(shape.conforms) > MAX_SHAPE_DEPTH {
                let message = format!("shapes are nested more than {MAX_SHAPE_DEPTH} levels deep");
                return Err(Diagnostic::new(Code::UnusableShapes, message)
                    .at(shape.span, "the limit is passed at this shape")
                    .into());
            }
            if let oxrdf::Term::NamedNode(iri) = &shape.node {
                self.logic.name_after_shape(shape.no_violation, iri);
            }
        }
        Ok(())
    }

    /// Reads the constraints of the group's shapes. `names` stand for those at which its cycles are cut.
    fn members(&mut self, group: &Group, names: &[Formula]) {
        for (cut, &name) in group.cuts.iter().zip(names) {
            self.shapes[cut.0].conforms = name;
        }
        for &id in &group.members {
            self.is_incomplete = self.shapes[id.0].is_incomplete;
            let constraints = if self.shapes[id.0].is_deactivated { vec![] } else { self.constraints(id) };
            let demanded = constraints.iter().filter(|constraint| constraint.affects_conformance());
            let body = self.body(id, demanded.map(|constraint| constraint.formula).collect());
            let shape = &mut self.shapes[id.0];
            shape.constraints = constraints;
            shape.is_incomplete = self.is_incomplete;
            shape.is_recursive = !names.is_empty();
            if group.cuts.contains(&id) {
                self.logic.define(shape.conforms, body)
            } else {
                shape.conforms = body
            }
        }
    }

    fn body(&mut self, id: ShapeId, parts: Vec<Formula>) -> Formula {
        let body = self.logic.and(parts);
        if self.shapes[id.0].node.is_named_node() { self.logic.enclosed(body) } else { body }
    }

    /// Finds `has_remarks` for the group's shapes. On a cycle, what one shape has is assumed of all.
    fn find_remarks(&mut self, group: &Group) {
        let mut constraints = group.members.iter().flat_map(|member| &self.shapes[member.0].constraints);
        let has_remarks = constraints.any(|constraint| match constraint.result_kind {
            ResultKind::Property(nested) => self.shapes[nested.0].has_remarks,
            _ => !constraint.affects_conformance(),
        });
        for member in &group.members {
            self.shapes[member.0].has_remarks = has_remarks;
        }
    }

    /// Finds `no_violation` for the group's shapes. Severity carries through `sh:property` and nothing else.
    fn define_no_violation(&mut self, group: &Group) {
        for member in &group.members {
            self.shapes[member.0].no_violation = self.shapes[member.0].conforms;
        }
        if group.members.iter().all(|member| self.has_only_violations(&self.shapes[member.0])) {
            return;
        }
        let names = self.logic.declare_group(group.cuts.len(), true);
        self.no_violation_members(group, &names);
        if let Some(earlier) = self.logic.equal_group(&names) {
            self.no_violation_members(group, &earlier);
        }
    }

    /// Whether every result of `shape` is a Violation, as far as its property shapes have been worked out.
    fn has_only_violations(&self, shape: &Shape) -> bool {
        shape.constraints.iter().all(|constraint| match constraint.result_kind {
            ResultKind::Property(nested) => {
                self.shapes[nested.0].no_violation == self.shapes[nested.0].conforms
            }
            _ => constraint.is_violation(),
        })
    }

    /// Like [`Reader::members`], for the formulas that disregard results of other severities.
    fn no_violation_members(&mut self, group: &Group, names: &[Formula]) {
        for (cut, &name) in group.cuts.iter().zip(names) {
            self.shapes[cut.0].no_violation = name;
        }
        for &id in &group.members {
            let shape = &self.shapes[id.0];
            let mut parts = Vec::new();
            for constraint in &shape.constraints {
                if let ResultKind::Property(nested) = constraint.result_kind {
                    let each = self.shapes[nested.0].no_violation;
                    parts.push(match shape.path {
                        Some(path) => self.logic.every(path, each),
                        None => each,
                    });
                } else if constraint.is_violation() {
                    parts.push(constraint.formula);
                }
            }
            let body = self.body(id, parts);
            if group.cuts.contains(&id) {
                self.logic.define(self.shapes[id.0].no_violation, body)
            } else {
                self.shapes[id.0].no_violation = body
            }
        }
    }
}
