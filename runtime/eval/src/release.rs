//! Dropping values without deep recursion.
//!
//! Records and closures can nest as deep as a loop runs, and they are dropped just when memory has run out, so
//! the stack cannot be grown for them. Past a fixed depth, a part is put aside for the outermost drop.

use std::cell::{Cell, RefCell};

use crate::value::Value;

const MAX_DEPTH: usize = 32;

thread_local! {
    static DEPTH: Cell<usize> = const { Cell::new(0) };
    static DEFERRED: RefCell<Vec<Value>> = const { RefCell::new(Vec::new()) };
}

/// Drops what `slot` holds, if that can hold further values. Its owner is being dropped.
#[inline]
pub fn release(slot: &mut Value) {
    if matches!(slot, Value::Record(_) | Value::List(_) | Value::Function(_) | Value::Generic(_)) {
        drop_nested(std::mem::replace(slot, Value::NONE));
    }
}

fn drop_nested(value: Value) {
    let depth = DEPTH.get();
    if depth == MAX_DEPTH {
        // While a thread ends the list may be gone, and the value is then dropped at once.
        let _ = DEFERRED.try_with(|deferred| deferred.borrow_mut().push(value));
        return;
    }
    DEPTH.set(depth + 1);
    drop(value);
    if depth == 0 {
        while let Ok(Some(next)) = DEFERRED.try_with(|deferred| deferred.borrow_mut().pop()) {
            drop(next);
        }
    }
    DEPTH.set(depth);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::Symbol;
    use crate::list::List;
    use crate::value::Body;

    #[test]
    fn a_deep_value_is_dropped_whole_on_a_small_stack() {
        let work = || {
            let innermost = std::rc::Rc::new(crate::layout::Layout::Leaf);
            let mut value = Value::Layout(innermost.clone());
            for _ in 0..100_000 {
                value = Value::record([(Symbol::KEY, value)].into_iter()).expect("it fits");
                value = Value::List(List::cons(value, List::Empty).expect("it fits"));
                value = Value::function(Body::Partial, vec![value]).expect("it fits");
            }
            drop(value);
            assert_eq!(std::rc::Rc::strong_count(&innermost), 1);
        };
        let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(work).expect("a thread starts");
        thread.join().expect("the thread ends");
    }
}
