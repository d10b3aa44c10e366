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
use lsh_shacl::{Const, Formula, PathId};
use rustc_hash::FxBuildHasher;

use super::counting::{Bound, Kind, is_useful_to, solve};
use super::lemmas::Restriction;
use super::{Core, Edge, FrameId, Satisfiability, Search};
use crate::OutOfSteps;

/// With more kinds than this, the neighbours are taken to be possible.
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
    /// The link of each neighbour, which says that it has a parent that meets `decided`.
    link: Formula,
    /// The node's own link. If that is a restriction on this path, the node's parent is one of the neighbours.
    parent: Option<Formula>,
}

enum Neighbours {
    Found(Vec<Edge>),
    Impossible(Core),
    NeedCuts(Vec<Formula>),
}

/// A kind of neighbour that a solution uses, with its number and its frame.
struct UsedKind {
    kind: Kind,
    edge: Edge,
}

/// The integer programme for one group of restrictions.
struct Counting {
    bounds: Vec<Bound>,
    /// For each bound, what a neighbour must meet to be useful to it.
    useful: Vec<Formula>,
    /// The largest kinds that have not been ruled out.
    kinds: Vec<Kind>,
    /// The literals and axioms that the programme rests on, which are the core if it has no solution.
    reasons: Core,
}

impl Counting {
    fn new(group: &[Restriction]) -> Self {
        let mut bounds = Vec::new();
        let mut useful = Vec::new();
        let mut largest_kind: Kind = 0;
        for (index, restriction) in group.iter().enumerate() {
            let is_at_least = restriction.is_at_least();
            let count = if is_at_least { restriction.count } else { restriction.count - 1 };
            let formula = restriction.shape.signed(is_at_least);
            bounds.push(Bound { is_at_least, count });
            useful.push(formula);
            if formula != Formula::FALSE {
                largest_kind |= 1 << index;
            }
        }
        let formulas = group.iter().map(|restriction| restriction.literal).collect();
        Self { bounds, useful, kinds: vec![largest_kind], reasons: Core { formulas, axioms: vec![] } }
    }

    /// The indices of the bounds that `kind` is useful to.
    fn bounds_of(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.bounds.len()).filter(move |&index| is_useful_to(kind, index))
    }

    /// Records that no neighbour is of `kind`, nor of any other kind to which `core` applies.
    fn rule_out(&mut self, kind: Kind, core: Core, role: &Role) {
        for universal in &role.universals {
            if core.formulas.contains(&!universal.shape) {
                self.reasons.formulas.push(universal.literal);
            }
        }
        if core.formulas.contains(&role.link) {
            self.reasons.formulas.extend(&role.decided);
        }
        self.reasons.axioms.extend(core.axioms);

        let mut impossible: Kind = 0;
        for formula in core.formulas {
            let holds_of_every_neighbour =
                formula == role.link || role.universals.iter().any(|universal| universal.shape == !formula);
            if !holds_of_every_neighbour {
                let index = self.bounds_of(kind).find(|&index| self.useful[index] == formula);
                impossible |=
                    1 << index.expect("a core has only formulas that were required of the neighbour");
            }
        }
        self.kinds = without(&self.kinds, impossible);
    }

    /// Adds the bound that at most `count` neighbours fail `formula`. Returns false if that is known already.
    fn add_upper_bound(&mut self, count: u64, formula: Formula) -> bool {
        for (&known, bound) in self.useful.iter().zip(&self.bounds) {
            if known == formula && !bound.is_at_least && bound.count <= count {
                return false;
            }
        }
        for kind in &mut self.kinds {
            *kind |= 1 << self.bounds.len();
        }
        self.bounds.push(Bound { is_at_least: false, count });
        self.useful.push(formula);
        true
    }
}

impl Search<'_> {
    /// Whether the frame's label can have its neighbours. If it cannot, the solver has learnt why or `cuts`
    /// has grown, and the node needs a new label.
    pub(super) fn has_neighbours(&mut self, id: FrameId, cuts: &mut Cuts) -> Result<bool, OutOfSteps> {
        let restrictions = self.restrictions(&self.frames[id].label);
        let lower_bounds = restrictions.iter().filter(|restriction| restriction.is_at_least());
        let mut paths: Vec<PathId> = lower_bounds.map(|restriction| restriction.path).collect();
        paths.sort_unstable();
        paths.dedup();
        let mut edges = Vec::new();
        for path in paths {
            let on_path: Vec<Restriction> =
                restrictions.iter().copied().filter(|restriction| restriction.path == path).collect();
            // "Some" and "every" on a compound path have been reduced to the path's steps.
            if !self.logic.path(path).is_step() && on_path.iter().all(|restriction| restriction.count == 1) {
                continue;
            }
            let (universals, counted) = on_path.into_iter().partition(Restriction::is_universal);
            let decided = self.decisions(id, path, cuts, &restrictions);
            let owner = self.logic.and(decided.iter().copied());
            let link = self.logic.value_of(owner, path);
            let role = Role { path, universals, decided, link, parent: self.frames[id].link };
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

    /// What the neighbours along `path` are told about the node.
    fn decisions(
        &self,
        id: FrameId,
        path: PathId,
        cuts: &Cuts,
        restrictions: &[Restriction],
    ) -> Vec<Formula> {
        let label = &self.frames[id].label;
        let mut decided = Vec::new();
        for &cut in cuts.get(&path).into_iter().flatten() {
            decided.push(cut.signed(label.contains(&cut) || cut == Formula::TRUE));
        }
        if self.logic.path(path).is_step() {
            return decided;
        }
        // A value of a compound path learns what is said of the path's steps by looking back along the path.
        let predicates = self.logic.path(path).predicates();
        for universal in restrictions.iter().filter(|restriction| restriction.is_universal()) {
            if self.logic.path(universal.path).predicates().iter().any(|step| predicates.contains(step)) {
                decided.push(universal.literal);
            }
        }
        decided
    }

    fn neighbours(
        &mut self,
        role: &Role,
        group: &[Restriction],
        cuts: &Cuts,
    ) -> Result<Neighbours, OutOfSteps> {
        let mut counting = Counting::new(group);
        while counting.kinds.len() <= MAX_KINDS {
            let Some(counts) = solve(&counting.bounds, &counting.kinds, &mut self.solver)? else {
                return Ok(Neighbours::Impossible(counting.reasons));
            };
            let Some(mut used) = self.try_kinds(role, &mut counting, counts)? else { continue };
            let more = self.missing_cuts(role.path, &used, cuts);
            if !more.is_empty() {
                return Ok(Neighbours::NeedCuts(more));
            }
            if let Some(terms) = self.too_few_terms(&used)
                && counting.bounds.len() < Kind::BITS as usize
            {
                let count = terms.len() as u64;
                let is_other_term = !self.logic.one_of(terms);
                if counting.add_upper_bound(count, is_other_term) {
                    continue;
                }
            }
            // One neighbour that serves the node's own link is its parent, which the edges leave out.
            if let Some(index) = group.iter().position(|restriction| Some(restriction.literal) == role.parent)
                && let Some(parent) = used.iter_mut().find(|used| is_useful_to(used.kind, index))
            {
                parent.edge.count -= 1;
            }
            return Ok(Neighbours::Found(used.into_iter().map(|used| used.edge).collect()));
        }
        Ok(Neighbours::Found(vec![]))
    }

    /// Tries a neighbour of each kind that `counts` uses. If one is impossible, its kind is ruled out in
    /// `counting`, and the result is `None`.
    fn try_kinds(
        &mut self,
        role: &Role,
        counting: &mut Counting,
        counts: Vec<u64>,
    ) -> Result<Option<Vec<UsedKind>>, OutOfSteps> {
        let mut used = Vec::new();
        for (index, count) in counts.into_iter().enumerate() {
            if count == 0 {
                continue;
            }
            let kind = counting.kinds[index];
            let mut required: Vec<Formula> =
                counting.bounds_of(kind).map(|bound| counting.useful[bound]).collect();
            required.extend(role.universals.iter().map(|universal| !universal.shape));
            match self.try_node(required, Some(role.link))? {
                Satisfiability::Open(frame) => {
                    used.push(UsedKind { kind, edge: Edge { path: role.path, count, frame } })
                }
                Satisfiability::Refuted(core) => {
                    counting.rule_out(kind, core, role);
                    return Ok(None);
                }
            }
        }
        Ok(Some(used))
    }

    /// The formulas that the neighbours need to know of the node, and that it has not decided.
    fn missing_cuts(&mut self, path: PathId, used: &[UsedKind], cuts: &Cuts) -> Vec<Formula> {
        let back = self.logic.inverse(path);
        let mut missing = Vec::new();
        for UsedKind { edge, .. } in used {
            let frame = &self.frames[edge.frame];
            let mut restrictions = self.restrictions(&frame.label);
            restrictions
                .retain(|restriction| restriction.path == back && Some(restriction.literal) != frame.link);
            let has_upper_bound = restrictions
                .iter()
                .any(|restriction| !restriction.is_at_least() && !restriction.is_universal());
            for restriction in restrictions {
                if has_upper_bound || restriction.is_universal() {
                    missing.push(restriction.shape.positive());
                }
            }
        }
        missing.sort_unstable();
        missing.dedup();
        let known = cuts.get(&path).map_or(&[][..], Vec::as_slice);
        missing.retain(|cut| *cut != Formula::TRUE && !known.contains(cut));
        missing
    }

    /// A set of terms that more neighbours must come from than it has members.
    fn too_few_terms(&self, used: &[UsedKind]) -> Option<Vec<Const>> {
        let mut listed: Vec<(&[Const], u64)> = Vec::new();
        let mut union: Vec<Const> = Vec::new();
        for UsedKind { edge, .. } in used {
            if let Some(domain) = &self.frames[edge.frame].domain {
                listed.push((domain, edge.count));
                union.extend(domain);
            }
        }
        union.sort_unstable();
        union.dedup();
        for terms in listed.iter().map(|&(domain, _)| domain).chain([&union[..]]) {
            let mut demand: u64 = 0;
            for &(domain, count) in &listed {
                // Domains are sorted. A linear search would make a long `sh:in` quadratic.
                if domain.iter().all(|term| terms.binary_search(term).is_ok()) {
                    demand = demand.saturating_add(count);
                }
            }
            if demand > terms.len() as u64 {
                return Some(terms.to_vec());
            }
        }
        None
    }
}

/// The sets of restrictions that must be solved together. Without an upper bound, each stands alone.
fn groups(all: Vec<Restriction>, role: &Role) -> Vec<Vec<Restriction>> {
    let mut counted: Vec<Restriction> =
        all.iter().copied().filter(|restriction| !is_implied(restriction, &all, role)).collect();
    if counted.iter().all(Restriction::is_at_least) {
        if role.universals.is_empty() {
            // The parent alone meets the node's own link.
            counted.retain(|restriction| Some(restriction.literal) != role.parent);
        }
        return counted.into_iter().map(|restriction| vec![restriction]).collect();
    }
    // Leaving restrictions out can only hide a contradiction.
    counted.sort_by_key(Restriction::is_at_least);
    counted.truncate(Kind::BITS as usize / 2);
    vec![counted]
}

/// Whether `restriction` is an unqualified lower bound, and another of `all` asks for as many values.
fn is_implied(restriction: &Restriction, all: &[Restriction], role: &Role) -> bool {
    if !restriction.is_at_least()
        || restriction.shape != Formula::TRUE
        || Some(restriction.literal) == role.parent
    {
        return false;
    }
    all.iter().any(|other| {
        other.is_at_least() && other.literal != restriction.literal && other.count >= restriction.count
    })
}

/// The largest subsets of `kinds` that do not contain all of `impossible`.
fn without(kinds: &[Kind], impossible: Kind) -> Vec<Kind> {
    let mut subsets = Vec::new();
    for &kind in kinds {
        if !is_subset(impossible, kind) {
            subsets.push(kind);
            continue;
        }
        for bound in 0..Kind::BITS as usize {
            if is_useful_to(impossible, bound) {
                subsets.push(kind & !(1 << bound));
            }
        }
    }
    subsets.sort_unstable();
    subsets.dedup();
    let is_largest = |&kind: &Kind| !subsets.iter().any(|&other| other != kind && is_subset(kind, other));
    subsets.iter().copied().filter(is_largest).collect()
}

fn is_subset(inner: Kind, outer: Kind) -> bool {
    inner & outer == inner
}
