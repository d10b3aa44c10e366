//! Whether a node can have the neighbours that its label asks for, path by path.
//!
//! A neighbour is *useful* to "at least n meet C" if it meets C, and to "at most m meet D" if it does not
//! meet D. A kind of neighbour is the set of restrictions that it is useful to. More is always better, so we
//! keep the largest kinds not yet ruled out, solve for how many of each are needed, and try those used.
//! One that fails is replaced by its largest subsets that avoid the reason. Counts stay numbers throughout.
//!
//! A neighbour is told that it has the node as a value of the inverse path. If it restricts that path, the
//! node must first decide the formulas involved (its *cuts*), and passes its decisions along.

use indexmap::IndexMap;
use lsh_shacl::{AxiomId, Const, Formula, PathId};
use rustc_hash::FxBuildHasher;

use super::counting::{Kind, Row, solve};
use super::lemmas::Restriction;
use super::{Core, Edge, FrameId, Search};
use crate::sat::OutOfSteps;

const MAX_KINDS: usize = 256;

/// For each path, the formulas that the node decides for the sake of its neighbours there.
pub(super) type Cuts = IndexMap<PathId, Vec<Formula>, FxBuildHasher>;

/// The neighbours along one path.
struct Role {
    path: PathId,
    /// The "no value meets" restrictions.
    universals: Vec<Restriction>,
    /// What the neighbours are told about the node.
    decided: Vec<Formula>,
    link: Formula,
    /// The node's own link, if it is a restriction on this path.
    parent: Option<Formula>,
}

enum Neighbours {
    Found(Vec<Edge>),
    Impossible(Core),
    NeedCuts(Vec<Formula>),
}

impl Search<'_> {
    /// If not, the solver has learnt why or `cuts` has grown, and the node needs a new label.
    pub(super) fn has_neighbours(&mut self, id: FrameId, cuts: &mut Cuts) -> Result<bool, OutOfSteps> {
        let all = self.restrictions(&self.frames[id].label);
        let mut paths: Vec<PathId> = all.iter().filter(|it| it.is_at_least()).map(|it| it.path).collect();
        paths.sort_unstable();
        paths.dedup();
        let mut edges = Vec::new();
        for path in paths {
            let own: Vec<Restriction> = all.iter().copied().filter(|it| it.path == path).collect();
            let is_step = self.logic.path(path).is_step();
            if !is_step && own.iter().all(|it| it.count == 1) {
                continue;
            }
            let label = &self.frames[id].label;
            let mut decided: Vec<Formula> = cuts
                .get(&path)
                .into_iter()
                .flatten()
                .map(|&cut| cut.signed(label.contains(&cut) || cut == Formula::TRUE))
                .collect();
            if !is_step {
                // Looking back along a compound path is how a value hears what was said of the path's steps.
                let predicates = self.logic.path(path).predicates();
                let is_related = |it: &&Restriction| {
                    it.is_universal()
                        && self.logic.path(it.path).predicates().iter().any(|step| predicates.contains(step))
                };
                decided.extend(all.iter().filter(is_related).map(|it| it.literal));
            }
            let parent = self.logic.and(decided.iter().copied());
            let (universals, counted): (Vec<_>, Vec<_>) =
                own.into_iter().partition(Restriction::is_universal);
            let role = Role {
                path,
                universals,
                decided,
                link: self.logic.value_of(parent, path),
                parent: self.frames[id].link,
            };
            for group in groups(counted, &role) {
                match self.neighbours(&role, &group, cuts)? {
                    Neighbours::Found(found) => edges.extend(found),
                    Neighbours::Impossible(core) => {
                        self.rule_out(core);
                        return Ok(false);
                    }
                    Neighbours::NeedCuts(more) => {
                        cuts.entry(path).or_default().extend(more);
                        return Ok(false);
                    }
                }
            }
        }
        self.frames[id].edges = edges;
        Ok(true)
    }

    fn neighbours(
        &mut self,
        role: &Role,
        group: &[Restriction],
        cuts: &Cuts,
    ) -> Result<Neighbours, OutOfSteps> {
        let row = |it: &Restriction| Row {
            is_at_least: it.is_at_least(),
            bound: it.count - u64::from(!it.is_at_least()),
        };
        let mut rows: Vec<Row> = group.iter().map(row).collect();
        let mut useful: Vec<Formula> = group.iter().map(|it| it.shape.signed(it.is_at_least())).collect();
        let possible = (0..useful.len()).filter(|&at| useful[at] != Formula::FALSE);
        let mut kinds: Vec<Kind> = vec![possible.fold(0, |kind, at| kind | 1 << at)];
        let (mut reasons, mut axioms): (Vec<Formula>, Vec<AxiomId>) =
            (group.iter().map(|it| it.literal).collect(), vec![]);
        'solve: while kinds.len() <= MAX_KINDS {
            let Some(counts) = solve(&rows, &kinds, &mut self.solver)? else {
                return Ok(Neighbours::Impossible(Core { formulas: reasons, axioms }));
            };
            let mut used: Vec<(Kind, Edge)> = Vec::new();
            for (&kind, count) in kinds.clone().iter().zip(counts).filter(|(_, count)| *count > 0) {
                let members = || (0..useful.len()).filter(move |at| kind >> at & 1 == 1);
                let required = members()
                    .map(|at| useful[at])
                    .chain(role.universals.iter().map(|it| !it.shape))
                    .collect();
                match self.node(required, Some(role.link))? {
                    Ok(frame) => used.push((kind, Edge { path: role.path, count, frame })),
                    Err(core) => {
                        reasons.extend(
                            role.universals
                                .iter()
                                .filter(|it| core.formulas.contains(&!it.shape))
                                .map(|it| it.literal),
                        );
                        reasons.extend(role.decided.iter().filter(|_| core.formulas.contains(&role.link)));
                        axioms.extend(core.axioms);
                        let first_with = |formula: &Formula| members().find(|&at| useful[at] == *formula);
                        let is_given = |formula: &Formula| {
                            *formula == role.link || role.universals.iter().any(|it| it.shape == !*formula)
                        };
                        kinds = without(
                            &kinds,
                            core.formulas
                                .iter()
                                .filter(|it| !is_given(it))
                                .filter_map(first_with)
                                .fold(0, |set, at| set | 1 << at),
                        );
                        continue 'solve;
                    }
                }
            }
            let more = self.missing_cuts(role.path, &used, cuts);
            if !more.is_empty() {
                return Ok(Neighbours::NeedCuts(more));
            }
            if let Some(crowded) = self.crowded(&used).filter(|_| rows.len() < Kind::BITS as usize) {
                let (bound, outside) = (crowded.len() as u64, !self.logic.one_of(crowded));
                if !useful
                    .iter()
                    .zip(&rows)
                    .any(|(&known, row)| known == outside && !row.is_at_least && row.bound <= bound)
                {
                    kinds.iter_mut().for_each(|kind| *kind |= 1 << rows.len());
                    rows.push(Row { is_at_least: false, bound });
                    useful.push(outside);
                    continue;
                }
            }
            let parent = group.iter().position(|it| Some(it.literal) == role.parent);
            if let Some((_, edge)) =
                parent.and_then(|at| used.iter_mut().find(|(kind, _)| kind >> at & 1 == 1))
            {
                edge.count -= 1;
            }
            return Ok(Neighbours::Found(used.into_iter().map(|(_, edge)| edge).collect()));
        }
        Ok(Neighbours::Found(vec![]))
    }

    /// The formulas that the neighbours need to know of the node, and that it has not decided.
    fn missing_cuts(&mut self, path: PathId, used: &[(Kind, Edge)], cuts: &Cuts) -> Vec<Formula> {
        let back = self.logic.inverse(path);
        let mut missing = Vec::new();
        for (_, edge) in used {
            let frame = &self.frames[edge.frame];
            let mut restrictions = self.restrictions(&frame.label);
            restrictions.retain(|it| it.path == back && Some(it.literal) != frame.link);
            let is_counting = restrictions.iter().any(|it| !it.is_at_least() && !it.is_universal());
            missing.extend(
                restrictions
                    .iter()
                    .filter(|it| is_counting || it.is_universal())
                    .map(|it| it.shape.positive()),
            );
        }
        missing.sort_unstable();
        missing.dedup();
        missing
            .retain(|cut| *cut != Formula::TRUE && !cuts.get(&path).is_some_and(|known| known.contains(cut)));
        missing
    }

    /// A set of terms that more neighbours must come from than it has members.
    fn crowded(&self, used: &[(Kind, Edge)]) -> Option<Vec<Const>> {
        let listed = || {
            used.iter().filter_map(|(_, edge)| Some((self.frames[edge.frame].domain.as_ref()?, edge.count)))
        };
        let demand = |terms: &[Const]| {
            listed()
                .filter(|(domain, _)| domain.iter().all(|it| terms.binary_search(it).is_ok()))
                .fold(0u64, |sum, (_, count)| sum.saturating_add(count))
        };
        let mut union: Vec<Const> = listed().flat_map(|(domain, _)| domain).copied().collect();
        union.sort_unstable();
        union.dedup();
        listed()
            .map(|(domain, _)| domain.clone())
            .chain([union])
            .find(|terms| demand(terms) > terms.len() as u64)
    }
}

/// The sets of restrictions that must be solved together. Without an upper bound, each stands alone.
fn groups(mut counted: Vec<Restriction>, role: &Role) -> Vec<Vec<Restriction>> {
    let all = counted.clone();
    let is_implied = |it: &Restriction| {
        let is_stronger = |other: &Restriction| {
            other.is_at_least() && other.literal != it.literal && other.count >= it.count
        };
        it.is_at_least()
            && it.shape == Formula::TRUE
            && Some(it.literal) != role.parent
            && all.iter().any(is_stronger)
    };
    counted.retain(|it| !is_implied(it));
    if counted.iter().all(Restriction::is_at_least) {
        let is_just_the_parent =
            |it: &Restriction| Some(it.literal) == role.parent && role.universals.is_empty();
        return counted.into_iter().filter(|it| !is_just_the_parent(it)).map(|it| vec![it]).collect();
    }
    // Leaving restrictions out can only hide a contradiction.
    counted.sort_by_key(Restriction::is_at_least);
    counted.truncate(Kind::BITS as usize / 2);
    vec![counted]
}

/// The largest subsets of `kinds` that do not contain all of `impossible`.
fn without(kinds: &[Kind], impossible: Kind) -> Vec<Kind> {
    let split = |&kind: &Kind| match kind & impossible == impossible {
        true => (0..Kind::BITS).filter(|at| impossible >> at & 1 == 1).map(|at| kind & !(1 << at)).collect(),
        false => vec![kind],
    };
    let mut all: Vec<Kind> = kinds.iter().flat_map(split).collect();
    all.sort_unstable();
    all.dedup();
    all.iter()
        .copied()
        .filter(|&kind| !all.iter().any(|&other| other != kind && other & kind == kind))
        .collect()
}
