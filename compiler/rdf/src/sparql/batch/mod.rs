//! Many calls of one query in one request to a server.
//!
//! The calls to come are found by a *rehearsal*: the work is done on trial, and each call whose answer is not at hand
//! is noted and given a guess. Whatever came of a guess is thrown away. A wrong guess can therefore make lsh ask for
//! answers that it never needs, but cannot change a result.
//!
//! A validation is rehearsed as a whole, [in rounds](Batches::in_rounds). A program may print and need not end, so it
//! only [looks ahead](Batches::look_ahead) a little after each request.

mod calls;
mod combine;
mod fragile;
mod join;
mod kind;
mod union;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use calls::{Call, Calls};
use rustc_hash::FxHashMap;

use super::{Answers, Server, Template};
use crate::{Graph, GraphError, TermId};

/// Each round finds the calls that depend on the answers of the one before. Deeper calls are sent one by one.
const MAX_ROUNDS: usize = 32;

/// The calls that one evaluation makes to a server, with their answers. Its clones share them.
#[derive(Clone, Default)]
pub struct Batches(Rc<Shared>);

#[derive(Default)]
struct Shared {
    positions: RefCell<FxHashMap<Template, usize>>,
    queries: RefCell<Vec<Calls>>,
    rehearsal: Cell<Option<Rehearsal>>,
    /// How many look-aheads have begun.
    look_aheads: Cell<usize>,
    /// The query of the latest request, if a look-ahead for it is due.
    wanting: Cell<Option<usize>>,
}

/// What a rehearsal takes for the answer of a call that has not been sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guess {
    /// The answer of the query's latest call. That one did not end the loop, so this one probably will not.
    Latest,
    /// A SELECT has no rows, and an ASK holds. A constraint is then met, and a recursion ends.
    Plain,
}

/// How far a look-ahead has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outlook {
    /// It has met this many different calls that the program has not made yet.
    Open(usize),
    /// It has found all the calls that the next request can take.
    Full,
}

#[derive(Clone, Copy)]
struct Rehearsal {
    purpose: Purpose,
    guess: Guess,
    has_guessed: bool,
    /// How many different calls it has met that had not been made before.
    new_calls: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Round,
    /// To fill the next request of the query at this position.
    LookAhead(usize),
}

impl Batches {
    pub(super) fn query(&self, template: &Template, server: &dyn Server) -> BatchedQuery {
        let mut positions = self.0.positions.borrow_mut();
        let position = match positions.get(template) {
            Some(&position) => position,
            None => {
                let mut queries = self.0.queries.borrow_mut();
                queries.push(Calls::new(template.clone(), server));
                positions.insert(template.clone(), queries.len() - 1);
                queries.len() - 1
            }
        };
        BatchedQuery { batches: self.clone(), position }
    }

    /// Does `work` on `state` with few requests. The work must have no effect but on `state`, and `reset` must make
    /// that forget whatever the work has told it.
    pub fn in_rounds<S, R>(
        &self,
        graph: &dyn Graph,
        state: &mut S,
        mut work: impl FnMut(&mut S) -> R,
        reset: impl Fn(&mut S),
    ) -> R {
        let Some(server) = graph.server() else { return work(state) };
        if self.0.rehearsal.get().is_some() {
            return work(state);
        }
        for _ in 0..MAX_ROUNDS {
            let (result, rehearsal) = self.rehearse(Purpose::Round, Guess::Plain, || work(state));
            if !rehearsal.has_guessed {
                return result;
            }
            reset(state);
            if rehearsal.new_calls < 2 {
                break;
            }
            for (position, calls) in self.0.queries.borrow_mut().iter_mut().enumerate() {
                if calls.expects_any() {
                    calls.send_expected(graph, server);
                    if calls.wants_look_ahead() {
                        self.0.wanting.set(Some(position));
                    }
                }
            }
        }
        work(state)
    }

    /// Lets `run_ahead` go on with the program, if a request has just been sent that others are likely to follow.
    /// It is to stop at [`Outlook::Full`], and to tell whether it came that far or to the end of the program.
    pub fn look_ahead(&self, mut run_ahead: impl FnMut() -> bool) {
        let Some(position) = self.0.wanting.take() else { return };
        for calls in self.0.queries.borrow_mut().iter_mut() {
            calls.expect_nothing();
        }
        for guess in [Guess::Latest, Guess::Plain] {
            self.0.look_aheads.set(self.0.look_aheads.get() + 1);
            let (came_through, rehearsal) =
                self.rehearse(Purpose::LookAhead(position), guess, &mut run_ahead);
            if came_through || !rehearsal.has_guessed {
                return;
            }
        }
    }

    /// How far the look-ahead that is under way has come.
    pub fn outlook(&self) -> Outlook {
        let Some(Rehearsal { purpose: Purpose::LookAhead(position), new_calls, .. }) = self.0.rehearsal.get()
        else {
            unreachable!("only a look-ahead asks for its outlook")
        };
        if self.0.queries.borrow()[position].expects_enough() {
            Outlook::Full
        } else {
            Outlook::Open(new_calls)
        }
    }

    fn rehearse<R>(&self, purpose: Purpose, guess: Guess, work: impl FnOnce() -> R) -> (R, Rehearsal) {
        self.0.rehearsal.set(Some(Rehearsal { purpose, guess, has_guessed: false, new_calls: 0 }));
        let result = work();
        (result, self.0.rehearsal.take().expect("rehearsals do not nest"))
    }
}

/// One query among [`Batches`].
pub(super) struct BatchedQuery {
    batches: Batches,
    position: usize,
}

impl BatchedQuery {
    /// The answers for `arguments`, unless a query cannot name one of them.
    pub(super) fn run(
        &self,
        graph: &dyn Graph,
        server: &dyn Server,
        arguments: &[TermId],
    ) -> Option<Result<Answers, GraphError>> {
        let calls = &mut self.batches.0.queries.borrow_mut()[self.position];
        let call = calls.call(graph, arguments)?;
        Some(self.answer(calls, graph, server, call))
    }

    fn answer(
        &self,
        calls: &mut Calls,
        graph: &dyn Graph,
        server: &dyn Server,
        call: Call,
    ) -> Result<Answers, GraphError> {
        let shared = &*self.batches.0;
        let Some(mut rehearsal) = shared.rehearsal.get() else {
            if let Some(answers) = calls.take_answer(&call) {
                return answers;
            }
            let answers = calls.send(graph, server, call);
            if calls.wants_look_ahead() {
                shared.wanting.set(Some(self.position));
            }
            return answers;
        };
        let known = match rehearsal.purpose {
            Purpose::Round => calls.take_answer(&call),
            Purpose::LookAhead(_) => {
                rehearsal.new_calls += usize::from(calls.pass(&call, shared.look_aheads.get()));
                calls.answer(&call)
            }
        };
        if known.is_none() {
            rehearsal.has_guessed = true;
            rehearsal.new_calls += usize::from(calls.expect(graph, call)?);
        }
        shared.rehearsal.set(Some(rehearsal));
        known.unwrap_or_else(|| Ok(calls.guess(rehearsal.guess)))
    }
}
