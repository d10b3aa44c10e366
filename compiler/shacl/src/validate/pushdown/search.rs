//! The ways in which a node can fail a formula, and a query for each.
//!
//! A query can take two plans. One starts from the targeted nodes and looks up the values of each. The other scans
//! a whole predicate for faults, and keeps those that lead back to a targeted node. Servers scan a triple several times
//! as fast as they look one up, but a predicate can have far more triples than the target has nodes.

use indexmap::{IndexMap, IndexSet};

use super::condition::{Approximation, Condition};
use super::translate::{NodePattern, Step, Translator, steps_of, turns};
use crate::validate::{Evaluator, Failure};
use crate::{Const, Form, Formula, Target};

/// One conjunct of a shape is split this many times.
const MAX_SPLITS: u32 = 64;

/// What makes a node fail, or the node from which some steps lead to it.
enum Fault {
    /// The node meets one of these formulas.
    Meets(Vec<Formula>),
    /// The node is a literal, from which the validator will go backwards.
    IsLiteral,
    /// The node is no instance of this class.
    LacksClass(Const),
    /// No value of the step meets the shape.
    LacksValue { step: Step, shape: Formula },
    /// At least `count` values of the steps meet the shape.
    Exceeds { count: u64, steps: Vec<Step>, shape: Formula },
}

/// A fault at the end of some steps from the focus node.
pub(super) struct Search {
    route: Vec<Step>,
    fault: Fault,
}

/// The graph patterns of one search. Each binds `?this` to at least the targeted nodes that it is to find.
pub(super) struct Plans {
    pub by_look_ups: String,
    pub by_scan: Option<Scan>,
}

pub(super) struct Scan {
    pub pattern: String,
    /// The patterns whose every match the server would read.
    pub scanned: Vec<String>,
}

/// Searches that together find every node that fails `formula`.
pub(super) fn searches(evaluator: &Evaluator<'_>, formula: Formula) -> Vec<Search> {
    let mut splitter = Splitter { evaluator, splits: 0, searches: Vec::new(), tests: IndexMap::new() };
    for conjunct in evaluator.logic.all_conjuncts(formula) {
        splitter.splits = 0;
        splitter.split(!conjunct, Vec::new());
    }
    for (route, tests) in splitter.tests {
        splitter.searches.push(Search { route, fault: Fault::Meets(tests) });
    }
    let mut searches = splitter.searches;
    let mut routes_to_turns = IndexSet::new();
    for search in &searches {
        let mut steps = search.route.clone();
        if let Fault::Exceeds { steps: counted, .. } = &search.fault {
            steps.extend(counted);
        }
        routes_to_turns.extend(turns(&steps).map(|taken| steps[..taken].to_vec()));
    }
    searches.extend(routes_to_turns.into_iter().map(|route| Search { route, fault: Fault::IsLiteral }));
    searches
}

struct Splitter<'a, 'e> {
    evaluator: &'a Evaluator<'e>,
    splits: u32,
    searches: Vec<Search>,
    /// For each route, the unwanted formulas about the term alone. They share a query.
    tests: IndexMap<Vec<Step>, Vec<Formula>>,
}

impl Splitter<'_, '_> {
    /// Adds the searches for a node at the end of `route` that meets `unwanted`.
    fn split(&mut self, unwanted: Formula, mut route: Vec<Step>) {
        let logic = self.evaluator.logic;
        if logic.is_about_term(unwanted) {
            self.tests.entry(route).or_default().push(unwanted);
            return;
        }
        self.splits += 1;
        let mut fault = Fault::Meets(vec![unwanted]);
        if self.splits > MAX_SPLITS {
            return self.searches.push(Search { route, fault });
        }
        if let Some(expansion) = logic.expansion(unwanted) {
            return self.split(expansion, route);
        }
        match logic.form(unwanted) {
            Form::And(parts) if unwanted.is_negated() => {
                for &part in parts.iter() {
                    self.split(!part, route.clone());
                }
                return;
            }
            &Form::Class(class) if unwanted.is_negated() => fault = Fault::LacksClass(class),
            &Form::AtLeast(count, path, shape) => match steps_of(self.evaluator, path) {
                Some(steps) if unwanted.is_negated() => {
                    if let (1, &[step]) = (count, &steps[..]) {
                        fault = Fault::LacksValue { step, shape };
                    }
                }
                Some(steps) if count == 1 => {
                    route.extend(steps);
                    return self.split(shape, route);
                }
                Some(steps) => fault = Fault::Exceeds { count, steps, shape },
                None => {}
            },
            _ => {}
        }
        self.searches.push(Search { route, fault });
    }
}

/// The way from a target to the node that has the fault.
struct Way {
    target: NodePattern,
    /// `?this`, and the variable after each step.
    nodes: Vec<String>,
    edges: Vec<String>,
}

impl Way {
    fn end(&self) -> &str {
        &self.nodes[self.edges.len()]
    }

    fn forwards(&self) -> String {
        format!("{} {}", self.target.text, self.edges.join(" "))
    }

    /// The targeted nodes from which so many `steps` lead to a match of `faulty`.
    fn backwards(&self, faulty: &str, steps: usize) -> String {
        let mut pattern = faulty.to_owned();
        for step in (0..steps).rev() {
            // Grouping keeps a server from starting at the target after all.
            let start = &self.nodes[step];
            pattern =
                format!("{{ SELECT {start} WHERE {{ {pattern} {} }} GROUP BY {start} }}", self.edges[step]);
        }
        format!("{pattern} {}", self.target.text)
    }

    /// The scan of the last edge for ends that pass `restriction`, which itself reads the patterns `scanned`.
    fn scan(&self, restriction: &str, mut scanned: Vec<String>) -> Scan {
        let Some(edge) = self.edges.last() else {
            return Scan { pattern: format!("{} {restriction}", self.target.text), scanned };
        };
        scanned.push(edge.clone());
        let steps = self.edges.len() - 1;
        let start = &self.nodes[steps];
        let faulty = format!("{{ SELECT {start} WHERE {{ {edge} {restriction} }} GROUP BY {start} }}");
        Scan { pattern: self.backwards(&faulty, steps), scanned }
    }
}

/// The plans of `searches` among the nodes of `target`. There are none if no pattern selects those.
pub(super) fn plans(
    evaluator: &mut Evaluator<'_>,
    searches: &[Search],
    target: Target,
) -> Result<Vec<Plans>, Failure> {
    let mut all = Vec::new();
    for search in searches {
        let is_at_focus_node = search.route.is_empty();
        if matches!(search.fault, Fault::IsLiteral)
            && is_at_focus_node
            && !matches!(target, Target::ObjectsOf(_))
        {
            continue;
        }
        let mut translator = Translator::new(evaluator);
        let Some(targeted) = translator.target("?this", target)? else { break };
        let Some(plans) = search.plans(&mut translator, targeted.clone())? else { continue };
        let finds_every_node = plans.by_look_ups.trim_end() == targeted.text;
        if finds_every_node {
            return Ok(vec![plans]);
        }
        all.push(plans);
    }
    Ok(all)
}

impl Search {
    /// `None` if no node can have this fault.
    fn plans(
        &self,
        translator: &mut Translator<'_, '_>,
        target: NodePattern,
    ) -> Result<Option<Plans>, Failure> {
        let mut way = Way { target, nodes: vec!["?this".into()], edges: Vec::new() };
        for &step in &self.route {
            let next = translator.fresh();
            way.edges.push(translator.edge(way.end(), step, &next));
            way.nodes.push(next);
        }
        match &self.fault {
            Fault::Meets(formulas) => translator.meeting(&way, formulas),
            Fault::IsLiteral => Ok(Some(filtered(&way, &format!("FILTER (isLiteral({}))", way.end()), true))),
            &Fault::LacksClass(class) => {
                let wanted = translator.instances(way.end(), class)?;
                Ok(Some(lacking(&way, &wanted.text, Some(wanted.text.clone()))))
            }
            &Fault::LacksValue { step, shape } => translator.lacking_value(&way, step, shape).map(Some),
            Fault::Exceeds { count, steps, shape } => translator.exceeding(&way, *count, steps, *shape),
        }
    }
}

/// The plans for an end that passes `filter`. Unless that is about the term alone, a scan would save no look-ups.
fn filtered(way: &Way, filter: &str, is_about_term: bool) -> Plans {
    let mut by_scan = None;
    if is_about_term && !way.edges.is_empty() && !filter.is_empty() {
        by_scan = Some(way.scan(filter, Vec::new()));
    }
    Plans { by_look_ups: way.forwards() + filter, by_scan }
}

/// The plans for an end at which `wanted` has no match. A scan for `wanted` would read `scanned`.
fn lacking(way: &Way, wanted: &str, scanned: Option<String>) -> Plans {
    Plans {
        by_look_ups: format!("{} FILTER NOT EXISTS {{ {wanted} }}", way.forwards()),
        by_scan: scanned.map(|scanned| way.scan(&format!("MINUS {{ {wanted} }}"), vec![scanned])),
    }
}

impl Translator<'_, '_> {
    fn meeting(&mut self, way: &Way, formulas: &[Formula]) -> Result<Option<Plans>, Failure> {
        let mut options = Vec::new();
        for &formula in formulas {
            options.push(self.condition(formula, way.end(), Approximation::Necessary)?);
        }
        let Some(filter) = Condition::any(options).filtering(String::new()) else { return Ok(None) };
        let is_about_term = formulas.iter().all(|&formula| self.evaluator.logic.is_about_term(formula));
        Ok(Some(filtered(way, &filter, is_about_term)))
    }

    fn lacking_value(&mut self, way: &Way, step: Step, shape: Formula) -> Result<Plans, Failure> {
        let value = self.fresh();
        let walk = self.walk(way.end(), &[step], &value, Approximation::Sufficient);
        let Some(wanted) = self.condition(shape, &value, Approximation::Sufficient)?.filtering(walk) else {
            return Ok(Plans { by_look_ups: way.forwards(), by_scan: None });
        };
        let is_about_term = self.evaluator.logic.is_about_term(shape);
        Ok(lacking(way, &wanted, is_about_term.then(|| self.edge(way.end(), step, &value))))
    }

    /// Counts walks, of which there are at least as many as values. So it does not matter which terms the server
    /// takes to be the same.
    fn exceeding(
        &mut self,
        way: &Way,
        count: u64,
        steps: &[Step],
        shape: Formula,
    ) -> Result<Option<Plans>, Failure> {
        let end = way.end();
        let value = self.fresh();
        let walk = self.walk(end, steps, &value, Approximation::Necessary);
        let Some(values) = self.condition(shape, &value, Approximation::Necessary)?.filtering(walk.clone())
        else {
            return Ok(None);
        };
        let count = count.min(i32::MAX as u64);
        let grouped = |pattern: &str, keys: &str| {
            format!("{{ SELECT {keys} WHERE {{ {pattern} }} GROUP BY {keys} HAVING (COUNT(*) >= {count}) }}")
        };
        let mut by_scan = None;
        if steps.len() == 1 && self.evaluator.logic.is_about_term(shape) {
            let pattern = way.backwards(&grouped(&values, end), way.edges.len());
            by_scan = Some(Scan { pattern, scanned: vec![walk] });
        }
        let mut target = way.target.text.clone();
        if way.target.can_repeat {
            target = format!("{{ SELECT DISTINCT ?this WHERE {{ {target} }} }}");
        }
        let by_look_ups =
            grouped(&format!("{target} {} {values}", way.edges.join(" ")), &way.nodes.join(" "));
        Ok(Some(Plans { by_look_ups, by_scan }))
    }
}
