//! When to stop looking a predicate up node by node, and scan it.
//!
//! Costs are counted in rows of a scan. A predicate is scanned once its look-ups have cost as much as the scan will,
//! so no work takes much more than twice as long as it would by the better of the two. A long answer brings the scan
//! forward, since a reader who has listed many nodes usually goes on to look at each of them.

use rustc_hash::FxHashMap;

use super::question::Extent;

/// What it costs to start a look-up.
pub const SEEK_COST: usize = 3;
/// What it will cost to look up one predicate for a node that was listed.
pub const COST_PER_LISTED_NODE: usize = SEEK_COST + 1;
/// However many nodes were listed, a scan costs at most this many times what its predicate's look-ups have.
const MAX_ADVANCE: usize = 32;
/// This many quads are counted for the cost of reading one.
const COUNTED_PER_COST: usize = 8;

/// What is looked up, and could be scanned.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Topic {
    Predicate(Extent),
    /// The triples of a node in the union, whatever their predicates.
    AnyPredicate,
}

pub enum Advice {
    LookUp,
    /// Count the topic's quads, up to the limit, and ask again.
    Count {
        limit: usize,
    },
    Scan {
        rows: usize,
    },
}

#[derive(Default)]
pub struct Ledger {
    accounts: FxHashMap<Topic, Account>,
    /// The rows of all long answers.
    listed: usize,
}

#[derive(Default)]
struct Account {
    /// The cost of the look-ups since a scan was last advised.
    spent: usize,
    /// The cache's clock at the first of those.
    opened: usize,
    size: Size,
}

/// How many quads a topic has.
#[derive(Clone, Copy, Default)]
pub enum Size {
    #[default]
    Unknown,
    AtLeast(usize),
    Exactly(usize),
    /// A scan has been given up.
    TooLarge,
}

impl Ledger {
    pub fn spend(&mut self, topic: Topic, cost: usize, now: usize) {
        let account = self.accounts.entry(topic).or_default();
        if account.spent == 0 {
            account.opened = now;
        }
        account.spent += cost;
    }

    pub fn note_listed(&mut self, rows: usize) {
        self.listed += rows;
    }

    pub fn note_size(&mut self, topic: Topic, size: Size) {
        self.accounts.entry(topic).or_default().size = size;
    }

    /// Starts the account anew, and returns the time since which it had been open.
    pub fn settle(&mut self, topic: Topic) -> usize {
        let account = self.accounts.entry(topic).or_default();
        account.spent = 0;
        account.opened
    }

    /// Nothing is scanned for less than `min_spent`. The tables have `cached_rows` rows.
    pub fn advise(&self, topic: Topic, min_spent: usize, cached_rows: usize) -> Advice {
        let Some(&Account { spent, size, .. }) = self.accounts.get(&topic) else { return Advice::LookUp };
        if spent < min_spent {
            return Advice::LookUp;
        }
        let affordable;
        let limit;
        match topic {
            Topic::Predicate(_) => {
                let foreseen = COST_PER_LISTED_NODE * self.listed;
                affordable = spent.max(foreseen.min(MAX_ADVANCE * spent));
                limit = (2 * spent).max(foreseen.min(COUNTED_PER_COST * MAX_ADVANCE * spent));
            }
            Topic::AnyPredicate if COUNTED_PER_COST * spent < cached_rows => return Advice::LookUp,
            Topic::AnyPredicate => {
                affordable = spent + cached_rows;
                limit = 2 * affordable;
            }
        }
        match size {
            Size::Unknown => Advice::Count { limit },
            // Each count starts from the beginning, so the next one waits until it can reach well beyond the last.
            Size::AtLeast(rows) if rows + rows.div_ceil(2) <= affordable => Advice::Count { limit },
            Size::Exactly(rows) if rows <= affordable => Advice::Scan { rows },
            Size::AtLeast(_) | Size::Exactly(_) | Size::TooLarge => Advice::LookUp,
        }
    }
}
