//! Whether every legal database has a solution (the paper's section 5).
//!
//! Each way in which a chase could fail is a *suspicion*. The search looks for rows that bear it out, and those
//! count only once they have been given values, exported and chased.

mod constructor;
mod instance;
mod search;
mod setting;
mod sql;
mod witness;

use instance::Instance;
use lsh_diagnostic::Verdict;
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::Prefixes;
use lsh_reason::Reasoner;
use lsh_shacl::{AxiomId, Const, Logic, Theory};
use oxrdf::{NamedNode, Term};
use search::{Goal, Outcome, Search, State};
use setting::{Dependency, Made, Setting};
use sql::Catalogue;
use witness::Link;

use crate::chase::{ClashKind, chase};
use crate::database::{Database, Table, Tuple};
use crate::explain::Explainer;
use crate::invent::{Inventor, Look, Obstacle};
use crate::needs::{Demand, Need};
use crate::{Needs, Plan};

/// The steps of all searches together. The problem is coNP-complete.
const STEPS: usize = 1_000_000;
/// How many instances are tried for one suspicion.
const MAX_TRIES: usize = 20;
/// Every subset of the constraints on a missing value is tried, if there are no more than this.
const MAX_COMBINED: usize = 12;

/// Whether every database has a solution. An unknown has warnings that name what is in the way.
pub type Consistency = Verdict<(), Unsolvable, Vec<Diagnostic>>;

/// A database that has no solution.
pub struct Unsolvable {
    /// The INSERT statements that make it of an empty one.
    pub inserts: Vec<String>,
    pub reason: Box<Diagnostic>,
}

struct Suspicion {
    axiom: AxiomId,
    start: State,
    /// A value that would fail a test, and the unknown to give it to.
    failing: Option<(usize, String)>,
}

struct Checker<'a> {
    setting: &'a Setting<'a>,
    needs: &'a Needs<'a>,
    logic: &'a mut Logic,
    prefixes: &'a Prefixes,
    database: &'a mut dyn Database,
    tables: &'a [Table],
    links: &'a [Link],
    base: Option<&'a str>,
    undecided: Vec<Diagnostic>,
}

pub fn check(
    plan: &Plan,
    database: &mut dyn Database,
    needs: &Needs<'_>,
    logic: &mut Logic,
    prefixes: &Prefixes,
) -> Consistency {
    let mut catalogue = Catalogue { database, tables: vec![] };
    let setting = &Setting::new(plan, &mut catalogue, needs, logic);
    let links = &witness::links(&mut catalogue);
    let undecided = [setting.outside.clone(), needs.left_out(logic)].concat();
    let (Catalogue { database, tables }, base) = (catalogue, plan.base.as_deref());
    let mut checker =
        Checker { setting, needs, logic, prefixes, database, tables: &tables, links, base, undecided };
    let mut search = Search { setting, needs, tables: &tables, steps_left: STEPS };
    for suspicion in (0..setting.constructors.len()).flat_map(|it| checker.suspicions(it)).collect::<Vec<_>>()
    {
        let (mut tries, mut doubt) = (0, None);
        let outcome = search.run(&suspicion.start, &mut |instance| {
            tries += 1;
            match checker.confirm(instance, &suspicion) {
                Ok(no) => Some(Some(no)),
                Err(cause) => {
                    doubt.get_or_insert(cause);
                    (tries >= MAX_TRIES).then_some(None)
                }
            }
        });
        match (outcome, doubt) {
            (Outcome::Found(Some(no)), _) => return no,
            (_, Some(cause)) => checker.give_up(suspicion.axiom, cause),
            (Outcome::GaveUp, _) => checker
                .give_up(suspicion.axiom, "the search for rows that break this ran out of steps".into()),
            _ => {}
        }
    }
    if checker.undecided.is_empty() { Verdict::Yes(()) } else { Verdict::Unknown(checker.undecided) }
}

impl Checker<'_> {
    fn give_up(&mut self, axiom: AxiomId, cause: String) {
        let axiom = &self.needs.shapes.theory[axiom];
        let message = format!("undecided: {}", axiom.describe(self.needs.shapes, self.logic, self.prefixes));
        if !self.undecided.iter().any(|it| it.message == message) {
            self.undecided.push(Diagnostic::new(Code::OutsideSetting, message).at(axiom.span, cause));
        }
    }

    /// The ways for the chase to fail at a term of `constructor`.
    fn suspicions(&mut self, constructor: usize) -> Vec<Suspicion> {
        let (own, needs) =
            (&self.setting.constructors[constructor], self.setting.needs_of(constructor, self.needs));
        let mut start = State::default();
        let node =
            Made { constructor, arguments: own.columns.iter().map(|_| start.instance.fresh()).collect() };
        let suspect = |axiom, demands: &[Demand], mut start: State| {
            start.goals.extend(demands.iter().map(|&demand| Goal {
                demand,
                node: node.clone(),
                trail: vec![],
            }));
            Suspicion { axiom, start, failing: None }
        };
        let mut suspicions = Vec::new();
        for (at, &Need { demand, axiom }) in needs.iter().enumerate() {
            match demand {
                _ if needs[..at].iter().any(|it| it.demand == demand) => {}
                Demand::Test(test) => {
                    let range = own.range(self.logic);
                    let example = match Reasoner::new(self.logic, &Theory::default()).contains(range, test) {
                        Verdict::Yes(_) => continue,
                        Verdict::No(ref example)
                            if let Term::Literal(it) = &example.focus
                                && own.texts == ["", ""] =>
                        {
                            Some(it.value().to_owned())
                        }
                        _ => None,
                    };
                    suspicions.push(Suspicion {
                        failing: node.arguments.first().copied().zip(example),
                        ..suspect(axiom, &[demand], start.clone())
                    });
                }
                Demand::Single(predicate) => {
                    let giving: Vec<&Dependency> = self
                        .setting
                        .dependencies
                        .iter()
                        .filter(|it| (it.subject.constructor, it.predicate) == (constructor, predicate))
                        .collect();
                    for (at, first) in giving.iter().enumerate() {
                        for second in &giving[at..] {
                            let mut both = start.clone();
                            let [[owner, a], [other, b]] = [first, second].map(|it| both.apply(it));
                            if both
                                .identify(&owner, &node)
                                .and_then(|()| both.identify(&other, &node))
                                .is_some()
                            {
                                suspicions.push(suspect(
                                    axiom,
                                    &[demand],
                                    State { distinct: Some([a, b]), ..both },
                                ));
                            }
                        }
                    }
                }
                Demand::Required(predicate) if !own.is_literal() => {
                    let combinations = self.contradictions(&needs, predicate, axiom);
                    suspicions.extend(
                        combinations
                            .iter()
                            .map(|it| suspect(axiom, &[&it[..], &[demand]].concat(), start.clone())),
                    );
                }
                _ => {}
            }
        }
        suspicions
    }

    /// The least sets of `needs` about the values of `predicate` that no value can meet.
    fn contradictions(&mut self, needs: &[Need], predicate: Const, axiom: AxiomId) -> Vec<Vec<Demand>> {
        let mut about: Vec<Need> = needs
            .iter()
            .copied()
            .filter(|it| matches!(it.demand, Demand::Every(own, _) if own == predicate))
            .collect();
        about.sort_unstable();
        about.dedup_by_key(|it| it.demand);
        let (mut inventor, mut is_sure) = (Inventor::new(self.needs), true);
        let mut contradicts = |chosen: &[Need]| {
            let invented =
                inventor.invent(self.needs.value_roles(chosen.iter().copied(), predicate), self.logic);
            is_sure &= matches!(invented, Ok(_) | Err(Obstacle::Contradiction(..)));
            matches!(invented, Err(Obstacle::Contradiction(..)))
        };
        let (is_contradictory, mut least) = (contradicts(&about), Vec::<usize>::new());
        let members = |subset: usize| {
            (0..about.len()).filter(|at| subset >> at & 1 == 1).map(|at| about[at]).collect::<Vec<_>>()
        };
        for subset in (0..1 << about.len().min(MAX_COMBINED)).filter(|_| is_contradictory) {
            if !least.iter().any(|&smaller| smaller & !subset == 0) && contradicts(&members(subset)) {
                least.push(subset);
            }
        }
        // A value that must be some particular node would bring its needs to that node.
        let may_be_exported = |iri: &NamedNode| {
            self.setting.constructors.iter().any(|it| !it.columns.is_empty() && it.may_give(iri.as_str()))
        };
        let is_particular = inventor.values.values().any(|it| match &it.look {
            Look::Example(Term::NamedNode(iri)) => {
                !it.classes.is_empty() || !it.edges.is_empty() || may_be_exported(iri)
            }
            _ => false,
        });
        if !is_sure || is_particular || is_contradictory && about.len() > MAX_COMBINED {
            self.give_up(axiom, "it is not known whether a missing value can always be invented".into());
        }
        least.into_iter().map(|subset| members(subset).iter().map(|it| it.demand).collect()).collect()
    }

    /// The no that `instance` makes, or why it makes none.
    fn confirm(&mut self, instance: &Instance, suspicion: &Suspicion) -> Result<Consistency, String> {
        let mut fixed = instance.clone();
        let is_fixed = suspicion.failing.clone().and_then(|(var, value)| fixed.fix(var, value)).is_some();
        let instances = [Some(instance.clone()), is_fixed.then_some(fixed)].into_iter().flatten();
        let mut cause = "lsh finds neither a proof nor rows that break this".to_owned();
        for instance in instances.filter_map(|it| witness::with_parents(it, self.tables, self.links)) {
            for mut tuples in [false, true]
                .into_iter()
                .filter_map(|it| witness::tuples(&instance, self.tables, self.links, it))
            {
                let Some(mut clash) = self.clash(&tuples) else { continue };
                for at in (0..tuples.len()).rev() {
                    let fewer = witness::in_order(
                        [&tuples[..at], &tuples[at + 1..]].concat(),
                        self.tables,
                        self.links,
                    );
                    if let Some(smaller) = fewer.and_then(|fewer| Some((self.clash(&fewer)?, fewer))) {
                        (clash, tuples) = smaller;
                    }
                }
                match self.database.refusal(self.tables, &tuples) {
                    Some(refusal) => {
                        cause = format!("the rows that lsh finds to break this are not allowed: {refusal}")
                    }
                    None => {
                        let inserts = tuples
                            .iter()
                            .map(|it| self.database.insert(&self.tables[it.table], it))
                            .collect();
                        return Ok(Verdict::No(Unsolvable { inserts, reason: clash.into() }));
                    }
                }
            }
        }
        Err(cause)
    }

    /// Why `tuples` have no solution, if they have none.
    fn clash(&mut self, tuples: &[Tuple]) -> Option<Diagnostic> {
        let graph = witness::graph(self.setting, self.base, self.tables, tuples)?;
        let clash = chase(&graph, self.needs, self.logic).err()?;
        if matches!(clash.kind, ClashKind::NoValue(_, Obstacle::TooMany | Obstacle::Undecided(_))) {
            return None;
        }
        let mut explainer = Explainer::new(&clash, &graph);
        witness::export(self.setting, self.base, self.tables, tuples, &mut |quad| explainer.observe(quad))?;
        Some(explainer.diagnostic(self.needs, self.logic, self.prefixes))
    }
}
