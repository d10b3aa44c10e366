//! Batches of calls on real servers.

use super::{SERVERS, VIRTUOSO};
use crate::batches::seeded::batches_agree;
use crate::batches::{LOOPS, program, sparql_shapes, validation_agrees};
use crate::endpoint::{on_both, students};
use crate::random::queries::Range;
use crate::support::cases;

/// Virtuoso crashes on some later queries, even one by one, and the other tests need it.
const SEEDS_FOR_VIRTUOSO: u64 = 400;

#[test]
#[ignore = "needs tests/servers.sh"]
fn batches_agree_with_single_calls() {
    for server in SERVERS {
        let mut seeds = cases(200);
        if server.name == VIRTUOSO.name {
            seeds.end = seeds.end.min(SEEDS_FOR_VIRTUOSO);
        }
        println!("{}", server.name);
        batches_agree(seeds, Range::Tame, Some(&|data| server.serve(data)));
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn loops_and_sparql_constraints_give_what_files_give() {
    let data = students(150);
    for server in SERVERS {
        let url = server.serve(&data);
        for body in LOOPS {
            let (expected, found) = on_both(&program(body), &data, &url);
            assert!(found.json() == expected, "{body} on {}", server.name);
        }
        for shapes in sparql_shapes() {
            validation_agrees(&shapes, &data, &url);
        }
    }
}
