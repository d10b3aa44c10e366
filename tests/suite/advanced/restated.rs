//! Random shapes mean the same when their targets and constraints are restated with the Advanced Features. The
//! reasoner cannot look into those, so it may know less, and must not contradict what it says of the original.

use fastrand::Rng;
use lambda_shacl::{Answer, Compiler, Data, MemoryLoader, Shapes};

use crate::random::advanced::restated;
use crate::random::graphs::Universe;
use crate::random::shapes::Generator;
use crate::support::{TURTLE, cases};

fn shapes_of(turtle: &str) -> Shapes {
    let files = MemoryLoader::new().with("shapes.ttl", format!("{TURTLE}{turtle}"));
    let shapes = Compiler::new(files).shapes(["shapes.ttl"]).expect("readable shapes");
    assert!(shapes.warnings().iter().next().is_none(), "{turtle}\n{}", shapes.warnings());
    shapes
}

fn focus_nodes(shapes: &Shapes, data: &Data) -> Vec<String> {
    let report = shapes.validate(data).expect("a report");
    let mut nodes: Vec<String> = report.results().map(|result| result.focus_node.to_string()).collect();
    nodes.sort();
    nodes.dedup();
    nodes
}

#[test]
fn restating_shapes_changes_no_verdict() {
    let mut decided = 0;
    let mut unknown = 0;
    for seed in cases(300) {
        let mut generator = Generator::new(seed);
        let old = generator.problem().turtle();
        let new = old.replacen(" :p ", " :q ", generator.rng.usize(..3));
        let [restated_old, restated_new] =
            [&old, &new].map(|turtle| restated(turtle, &mut Rng::with_seed(seed)));
        let context = format!("seed {seed}:\n{restated_old}\n{restated_new}");
        let [old, new, restated_old, restated_new] =
            [old, new, restated_old, restated_new].map(|turtle| shapes_of(&turtle));

        for _ in 0..4 {
            let universe = Universe::random(&mut generator.rng);
            let graph = universe.turtle(generator.rng.usize(..1 << 16) & generator.rng.usize(..));
            let data = Data::from_files(
                MemoryLoader::new().with("data.ttl", format!("{TURTLE}{graph}")),
                ["data.ttl"],
            );
            assert_eq!(focus_nodes(&restated_old, &data), focus_nodes(&old, &data), "{context}\n{graph}");
        }

        let answers = |old: &Shapes, new: &Shapes| {
            [
                old.contains(":A", ":B").expect("two shapes").answer,
                old.satisfiable(":A").expect("a shape").answer,
                old.diff(new).expect("two versions").decision.answer,
            ]
        };
        for (answer, truth) in answers(&restated_old, &restated_new).into_iter().zip(answers(&old, &new)) {
            if answer == Answer::Unknown || truth == Answer::Unknown {
                unknown += 1;
            } else {
                assert_eq!(answer, truth, "{context}");
                decided += 1;
            }
        }
    }
    println!("{decided} decided, {unknown} unknown");
    assert!(unknown < decided);
}
