//! The values that shapes require and the data lacks: one for each set of roles, so that there are few.

use indexmap::{IndexMap, IndexSet};
use lsh_diagnostic::Verdict;
use lsh_rdf::{Graph, Index};
use lsh_reason::Reasoner;
use lsh_shacl::validate::Evaluator;
use lsh_shacl::{AxiomId, Const, Formula, Logic, Theory};
use oxrdf::{BlankNode, Literal, NamedNode, Term};
use rustc_hash::FxHashMap;

use crate::needs::{Demand, Need, Needs, Role};

pub const INVENTED: &str = "urn:x-lsh:invented";
/// Their number can be exponential in the size of the shapes.
pub const MAX_INVENTED: usize = 100_000;

/// What an invented value looks like.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Look {
    Iri,
    Text,
    Tagged,
    Blank,
    /// No term that says what it is passes the tests, so this one stands in.
    Example(Term),
}

impl Look {
    pub fn term(&self, number: usize) -> Term {
        let name = format!("{INVENTED}:{number}");
        match self {
            Look::Iri => NamedNode::new_unchecked(name).into(),
            Look::Text => Literal::from(name).into(),
            Look::Tagged => Literal::new_language_tagged_literal_unchecked(name, "und").into(),
            Look::Blank => BlankNode::new_unchecked(format!("invented{number}")).into(),
            Look::Example(term) => term.clone(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Invented {
    pub look: Look,
    pub classes: Vec<Const>,
    /// Each required predicate, with the position of its value.
    pub edges: Vec<(Const, usize)>,
}

/// Why there can be no such value.
#[derive(Clone, Debug)]
pub enum Obstacle {
    /// Along these predicates a value is required, of which these constraints demand what no term has.
    Contradiction(Vec<Const>, Vec<AxiomId>),
    TooMany,
    /// It is not known whether a term passes the tests of these constraints.
    Undecided(Vec<AxiomId>),
}

pub struct Inventor<'a> {
    needs: &'a Needs<'a>,
    pub values: IndexMap<Vec<Role>, Invented>,
    looks: FxHashMap<Formula, Option<Option<Look>>>,
}

impl<'a> Inventor<'a> {
    pub fn new(needs: &'a Needs<'a>) -> Self {
        Self { needs, values: IndexMap::new(), looks: FxHashMap::default() }
    }

    /// The position of a value that has `roles`, along with all that it requires in turn.
    pub fn invent(&mut self, roles: Vec<Role>, logic: &mut Logic) -> Result<usize, Obstacle> {
        if let Some(known) = self.values.get_index_of(&roles) {
            return Ok(known);
        }
        let (first, mut new) = (self.values.len(), Vec::new());
        // Each set of roles, with the set and the predicate that led to it.
        let mut pending: IndexMap<Vec<Role>, Option<(usize, Const)>> = [(roles, None)].into();
        while let Some((roles, _)) = pending.get_index(new.len()) {
            let needs: Vec<Need> = roles.iter().flat_map(|&role| self.needs.of(role)).copied().collect();
            let tests: Vec<(Formula, AxiomId)> = needs
                .iter()
                .filter_map(
                    |it| if let Demand::Test(test) = it.demand { Some((test, it.axiom)) } else { None },
                )
                .collect();
            let look = match self.look(logic.and(tests.iter().map(|it| it.0)), logic) {
                _ if first + new.len() >= MAX_INVENTED => return Err(Obstacle::TooMany),
                Some(Some(look)) => look,
                None => return Err(Obstacle::Undecided(tests.iter().map(|it| it.1).collect())),
                Some(None) => {
                    let links = std::iter::successors(pending[new.len()], |&(from, _)| pending[from]);
                    let mut route: Vec<Const> = links.map(|(_, predicate)| predicate).collect();
                    route.reverse();
                    return Err(Obstacle::Contradiction(route, tests.iter().map(|it| it.1).collect()));
                }
            };
            let (mut classes, mut edges) = (Vec::new(), Vec::new());
            for demand in needs.iter().map(|it| it.demand).collect::<std::collections::BTreeSet<_>>() {
                match demand {
                    Demand::Class(class) => classes.push(class),
                    Demand::Required(predicate) => {
                        let roles = self.needs.value_roles(needs.iter().copied(), predicate);
                        let value = self.values.get_index_of(&roles).unwrap_or_else(|| {
                            let entry = pending.entry(roles);
                            let at = entry.index();
                            entry.or_insert(Some((new.len(), predicate)));
                            first + at
                        });
                        edges.push((predicate, value));
                    }
                    _ => {}
                }
            }
            new.push(Invented { look, classes, edges });
        }
        self.values.extend(pending.into_keys().zip(new));
        Ok(first)
    }

    /// `Some(None)` if no term passes `test`, and `None` if that is not known.
    fn look(&mut self, test: Formula, logic: &mut Logic) -> Option<Option<Look>> {
        let find = || {
            let graph = Index::default();
            let passes = |look: &Look| {
                matches!(Evaluator::new(logic, &graph).holds(test, graph.id(look.term(1).as_ref())), Ok(true))
            };
            let marked = [Look::Iri, Look::Text, Look::Tagged, Look::Blank].into_iter().find(passes);
            match marked
                .ok_or_else(|| Reasoner::new(logic, &Theory::default()).contains(test, Formula::FALSE))
            {
                Ok(look) => Some(Some(look)),
                Err(Verdict::No(example)) => Some(Some(Look::Example(example.focus))),
                Err(Verdict::Yes(_)) => Some(None),
                Err(Verdict::Unknown(_)) => None,
            }
        };
        self.looks.entry(test).or_insert_with(find).clone()
    }

    /// For each value, the number of its class under bisimulation: those that no query can tell apart.
    pub fn classes(&self) -> Vec<usize> {
        let (mut classes, mut count) = (vec![0; self.values.len()], 0);
        loop {
            let mut signatures = IndexSet::new();
            let class = |it: &'_ Invented| {
                let edges: Vec<(Const, usize)> =
                    it.edges.iter().map(|&(predicate, value)| (predicate, classes[value])).collect();
                signatures.insert_full((it.look.clone(), it.classes.clone(), edges)).0
            };
            classes = self.values.values().map(class).collect();
            if std::mem::replace(&mut count, signatures.len()) == signatures.len() {
                return classes;
            }
        }
    }
}
