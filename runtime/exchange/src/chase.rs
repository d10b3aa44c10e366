//! The chase: roles spread along the exported triples, which gives the paper's core pre-solution. Then each
//! missing value is invented.

use indexmap::IndexMap;
use lsh_rdf::{Graph, Index, TermId};
use lsh_shacl::validate::Evaluator;
use lsh_shacl::{AxiomId, Const, Logic};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::invent::{Inventor, Obstacle};
use crate::needs::{Demand, Need, Needs, Role};

type Triple = [TermId; 3];

/// Why there is no solution.
pub struct Clash {
    pub node: TermId,
    pub kind: ClashKind,
    /// The constraint that cannot be met.
    pub axiom: AxiomId,
    /// The exported triples that bring it about.
    pub triples: Vec<Triple>,
}

pub enum ClashKind {
    TwoValues(Const, [TermId; 2]),
    WrongTerm,
    /// The node needs a value of the predicate.
    NoValue(Const, Obstacle),
}

/// What a solution adds to the exported triples.
pub struct Completion<'a> {
    /// Instances and their classes.
    pub types: Vec<(TermId, Const)>,
    /// A node, a predicate, and the position of an invented value.
    pub frontier: Vec<(TermId, Const, usize)>,
    pub inventor: Inventor<'a>,
}

/// Each role of each node, with the triple that gives it and the earlier role that it passes on from.
type Roles = IndexMap<(TermId, Role), (Triple, Option<usize>), FxBuildHasher>;

/// The triples by which the role at `at` came about, from the first.
fn history(roles: &Roles, at: usize) -> Vec<Triple> {
    let mut triples: Vec<Triple> =
        std::iter::successors(Some(at), |&it| roles[it].1).map(|it| roles[it].0).collect();
    triples.reverse();
    triples
}

fn spread(graph: &Index, needs: &Needs<'_>, logic: &Logic) -> Result<Roles, Box<Clash>> {
    let (mut evaluator, mut roles, mut next) = (Evaluator::new(logic, graph), Roles::default(), 0);
    for &role in needs.by_role.keys() {
        let (predicate, object, position) = match role {
            Role::Instance(class) => (needs.rdf_type, Some(evaluator.id(class)), 0),
            Role::SubjectOf(predicate) => (predicate, None, 0),
            Role::ObjectOf(predicate) => (predicate, None, 2),
            Role::Value(..) => continue,
        };
        for triple in graph.matching([None, Some(evaluator.id(predicate)), object]) {
            roles.entry((triple[position], role)).or_insert((triple, None));
        }
    }
    while let Some((&(node, role), _)) = roles.get_index(next) {
        for &Need { demand, axiom } in needs.of(role) {
            let clash = |kind, more: &[Triple], roles: &Roles| Clash {
                node,
                kind,
                axiom,
                triples: [&history(roles, next), more].concat(),
            };
            match demand {
                Demand::Test(test) if matches!(evaluator.holds(test, node), Ok(false)) => {
                    return Err(clash(ClashKind::WrongTerm, &[], &roles).into());
                }
                Demand::Single(predicate)
                    if let id = evaluator.id(predicate)
                        && let &[a, b, ..] = graph.values(node, id) =>
                {
                    return Err(clash(
                        ClashKind::TwoValues(predicate, [a, b]),
                        &[[node, id, a], [node, id, b]],
                        &roles,
                    )
                    .into());
                }
                Demand::Every(predicate, shape) => {
                    let predicate = evaluator.id(predicate);
                    for &value in graph.values(node, predicate) {
                        roles
                            .entry((value, Role::Value(shape, axiom)))
                            .or_insert(([node, predicate, value], Some(next)));
                    }
                }
                _ => {}
            }
        }
        next += 1;
    }
    Ok(roles)
}

pub fn chase<'a>(
    graph: &Index,
    needs: &'a Needs<'a>,
    logic: &mut Logic,
) -> Result<Completion<'a>, Box<Clash>> {
    let roles = spread(graph, needs, logic)?;
    let mut by_node: Vec<(TermId, usize)> =
        roles.keys().enumerate().map(|(at, &(node, _))| (node, at)).collect();
    by_node.sort_unstable();
    let mut completion = Completion { types: vec![], frontier: vec![], inventor: Inventor::new(needs) };
    let mut ids: FxHashMap<Const, TermId> = FxHashMap::default();
    let mut id =
        |constant, logic: &Logic| *ids.entry(constant).or_insert_with(|| graph.id(logic.term(constant)));
    for run in by_node.chunk_by(|a, b| a.0 == b.0) {
        let node = run[0].0;
        let own = || run.iter().flat_map(|&(_, at)| needs.of(roles.keys()[at].1)).copied();
        let mut done = Vec::new();
        for Need { demand, axiom } in own() {
            match demand {
                _ if done.contains(&demand) => continue,
                Demand::Class(class)
                    if !graph.values(node, id(needs.rdf_type, logic)).contains(&id(class, logic)) =>
                {
                    completion.types.push((node, class))
                }
                Demand::Required(predicate) if graph.values(node, id(predicate, logic)).is_empty() => {
                    let value = completion.inventor.invent(needs.value_roles(own(), predicate), logic).map_err(|obstacle| {
                        let is_about = |need: &Need| matches!(need.demand, Demand::Required(it) | Demand::Every(it, _) if it == predicate);
                        let relevant = run.iter().filter(|&&(_, at)| needs.of(roles.keys()[at].1).iter().any(is_about));
                        let triples = relevant.flat_map(|&(_, at)| history(&roles, at)).collect();
                        Clash { node, kind: ClashKind::NoValue(predicate, obstacle), axiom, triples }
                    })?;
                    completion.frontier.push((node, predicate, value));
                }
                _ => continue,
            }
            done.push(demand);
        }
    }
    Ok(completion)
}
