//! `map`, `filter` and `fold`, written in bytecode.
//!
//! They call a function for each item, which a native cannot do. Written in lsh, they would make a second call for
//! each item, and build each list twice.

use crate::code::{Chunk, Instruction, Op, Site};

/// The most values that one of these has on the stack.
const MAX_HEIGHT: usize = 7;

/// The bytecode for the `native` declaration of this name, if it is one of the loops.
pub fn find(name: &str) -> Option<Chunk> {
    match name {
        "_map" => Some(map()),
        "_filter" => Some(filter()),
        "_fold" => Some(fold()),
        _ => None,
    }
}

/// The results take the places of the items, so a list that nothing else holds is not copied.
fn map() -> Chunk {
    let function = 1;
    let [again, done] = [1, 6];
    let ops = [
        Op::BeginReplacing,
        Op::Slot(function),
        Op::NextToReplace { done },
        Op::Call(1),
        Op::Replace,
        Op::Jump(again),
        Op::EndList,
        Op::Return,
    ];
    chunk(2, ops)
}

fn filter() -> Chunk {
    let [test, list, item] = [1, 2, 3];
    let [again, skip, done] = [1, 8, 10];
    let ops = [
        Op::BeginList,
        Op::NextItem { list, done },
        Op::Slot(test),
        Op::Slot(item),
        Op::Call(1),
        Op::JumpUnless(skip),
        Op::Append,
        Op::Jump(again),
        Op::Discard,
        Op::Jump(again),
        Op::EndList,
        Op::Return,
    ];
    chunk(2, ops)
}

fn fold() -> Chunk {
    let [function, total, list] = [1, 2, 3];
    let [again, done] = [0, 6];
    let ops = [
        Op::Slot(function),
        Op::Slot(total),
        Op::NextItem { list, done },
        Op::Call(2),
        Op::Store(total),
        Op::Jump(again),
        Op::Return,
    ];
    chunk(3, ops)
}

fn chunk(arity: usize, ops: impl IntoIterator<Item = Op>) -> Chunk {
    let instructions = ops.into_iter().map(|op| Instruction { op, site: Site::default() }).collect();
    Chunk { arity, max_height: MAX_HEIGHT, instructions }
}
