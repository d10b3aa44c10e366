//! The calls of one query: which are expected, which have been answered, and how many go into the next request.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::combine::{Arguments, Batch, Combiner, Form};
use super::kind::TermKind;
use super::{Guess, fragile};
use crate::sparql::remote::{ground_term, parameters_of, with_arguments};
use crate::sparql::walk::{Part, pattern_of, walk};
use crate::sparql::{Answers, Server, Template, is_cast};
use crate::{Graph, GraphError, TermId, has_blank_node};

/// The server is asked for at most this many answers for each one that has been needed.
const GROWTH: usize = 8;
/// Oxigraph takes any class to have 1,000 members, and would begin a join with those if VALUES had more rows.
const MAX_JOINED_CALLS: usize = 999;
/// The time that servers take to plan a UNION grows faster than its length.
const MAX_COPIES: usize = 100;
const BATCHES_AT_ONCE: usize = 4;
const MAX_ARGUMENTS_IN_REQUEST: usize = 20_000;
/// A batch is sized to give about this many rows, which keeps it below the cap that most servers have.
const ROWS_IN_REPLY: usize = 8000;
/// After a batch has failed, the next one is smaller by this factor.
const SHRINKING: usize = 4;
/// Once this many cells are kept for a query, the answers that have been used are dropped.
const MAX_KEPT_CELLS: usize = 4 << 20;
const BYTES_PER_CALL: usize = 192;

/// An argument for each parameter that occurs in the query.
pub(super) type Call = Rc<[TermId]>;

fn kinds_of(graph: &dyn Graph, call: &Call) -> Vec<TermKind> {
    call.iter().map(|&argument| TermKind::of(graph.term(argument))).collect()
}

struct Reply {
    /// An error is that of a request for this call alone.
    answers: Result<Rc<Answers>, GraphError>,
    is_used: bool,
    /// The number of the latest look-ahead that met the call.
    passed_by: usize,
}

impl Reply {
    fn cells(&self) -> usize {
        self.answers.as_ref().map_or(0, |answers| answers.cells.len())
    }
}

pub(super) struct Calls {
    template: Template,
    /// The numbers of the parameters that occur in the query.
    parameters: Vec<usize>,
    is_volatile: bool,
    is_server_fragile: bool,
    combiner: Combiner,
    max_joined: usize,
    max_copies: usize,
    replies: FxHashMap<Call, Reply>,
    kept_cells: usize,
    latest: Option<Rc<Answers>>,
    expected: FxHashSet<Call>,
    /// The expected calls in their order, by the kinds of their arguments. Some may have been answered since.
    queues: FxHashMap<Vec<TermKind>, VecDeque<Call>>,
    /// How many calls the server has answered, and with how many rows.
    answered: usize,
    rows: usize,
    /// How many of those answers have been needed.
    used: usize,
    /// How many of the latest requests were for a call that had not been expected.
    surprises: usize,
}

/// Whether `pattern` may have other solutions the next time. Nothing is known of a server's own functions.
fn is_volatile(pattern: &GraphPattern) -> bool {
    use Function::{BNode, Custom, Now, Rand, StrUuid, Uuid};
    let mut is_volatile = false;
    walk(&mut pattern.clone(), &mut |part| {
        is_volatile |= match part {
            Part::Expression(Expression::FunctionCall(Custom(name), _)) => !is_cast(name.as_ref()),
            Part::Expression(Expression::FunctionCall(Rand | Now | Uuid | StrUuid | BNode, _)) => true,
            Part::Pattern(GraphPattern::Service { .. }) => true,
            _ => false,
        }
    });
    is_volatile
}

impl Calls {
    pub(super) fn new(template: Template, server: &dyn Server) -> Self {
        let pattern = pattern_of(&template.query);
        let parameters = parameters_of(pattern);
        let most = MAX_ARGUMENTS_IN_REQUEST / parameters.len().max(1);
        let limit = |form, largest| {
            if server.is_fragile() && !fragile::is_safe(pattern, form) { 0 } else { most.min(largest) }
        };
        Self {
            max_joined: limit(Form::Join, MAX_JOINED_CALLS),
            max_copies: limit(Form::Union, MAX_COPIES),
            is_volatile: is_volatile(pattern),
            is_server_fragile: server.is_fragile(),
            combiner: Combiner::new(&template, server.is_fragile()),
            template,
            parameters,
            replies: FxHashMap::default(),
            kept_cells: 0,
            latest: None,
            expected: FxHashSet::default(),
            queues: FxHashMap::default(),
            answered: 0,
            rows: 0,
            used: 0,
            surprises: 0,
        }
    }

    /// The call with these `arguments`, unless a query cannot name one of them.
    pub(super) fn call(&self, graph: &dyn Graph, arguments: &[TermId]) -> Option<Call> {
        let mut call = Vec::new();
        for &parameter in &self.parameters {
            let &argument = arguments.get(parameter)?;
            if has_blank_node(graph.term(argument)) {
                return None;
            }
            call.push(argument);
        }
        Some(call.into())
    }

    pub(super) fn answer(&self, call: &Call) -> Option<Result<Answers, GraphError>> {
        Some(self.replies.get(call)?.answers.clone().map(Rc::unwrap_or_clone))
    }

    /// Like [`Calls::answer`], for a call that is really made.
    pub(super) fn take_answer(&mut self, call: &Call) -> Option<Result<Answers, GraphError>> {
        let reply = self.replies.get_mut(call)?;
        if !reply.is_used {
            reply.is_used = true;
            self.used += 1;
        }
        self.latest = reply.answers.as_ref().ok().cloned();
        self.answer(call)
    }

    /// Notes that a look-ahead has met `call`, and tells whether that has an answer which is new to it and unused.
    pub(super) fn pass(&mut self, call: &Call, look_ahead: usize) -> bool {
        let Some(reply) = self.replies.get_mut(call) else { return false };
        let is_new = !reply.is_used && reply.passed_by != look_ahead;
        reply.passed_by = look_ahead;
        is_new
    }

    pub(super) fn guess(&self, guess: Guess) -> Answers {
        match &self.latest {
            Some(latest) if guess == Guess::Latest => Answers::clone(latest),
            _ => Answers { rows: self.template.is_ask().into(), cells: Vec::new() },
        }
    }

    /// Notes that `call` is likely to be made, and tells whether that is news.
    pub(super) fn expect(&mut self, graph: &dyn Graph, call: Call) -> Result<bool, GraphError> {
        if self.is_volatile || self.expected.contains(&call) {
            return Ok(false);
        }
        lsh_memory::charge(BYTES_PER_CALL + size_of_val(&*call))?;
        self.queues.entry(kinds_of(graph, &call)).or_default().push_back(Rc::clone(&call));
        self.expected.insert(call);
        Ok(true)
    }

    pub(super) fn expect_nothing(&mut self) {
        self.expected.clear();
        self.queues.clear();
    }

    pub(super) fn expects_any(&self) -> bool {
        !self.expected.is_empty()
    }

    /// Whether a further expected call would not go into the next request, even if all answers so far get used.
    pub(super) fn expects_enough(&self) -> bool {
        self.expected.len() >= self.next_size(self.answered + 1) * self.queues.len().max(1)
    }

    /// One call is no sign of a loop. Where looking ahead has not helped, it is tried ever more seldom.
    pub(super) fn wants_look_ahead(&self) -> bool {
        let is_promising = self.surprises == 0 || self.surprises.is_power_of_two();
        self.answered > 1 && is_promising && self.next_size(self.answered + 1) > 1
    }

    /// How many calls the next requests may have together, when `needed` answers have been needed so far.
    fn next_size(&self, needed: usize) -> usize {
        let allowed = (GROWTH * needed).saturating_sub(self.answered);
        let largest_batch = self.fitting_calls().min(self.max_joined.max(self.max_copies));
        if largest_batch < 2 { 1 } else { allowed.clamp(1, BATCHES_AT_ONCE * largest_batch) }
    }

    /// How many calls give a reply of the right size, to judge by those so far.
    fn fitting_calls(&self) -> usize {
        ROWS_IN_REPLY.saturating_mul(self.answered.max(1)) / self.rows.max(1)
    }

    /// Gets the answer of `call`, and with it those of the calls that are expected next.
    pub(super) fn send(
        &mut self,
        graph: &dyn Graph,
        server: &dyn Server,
        call: Call,
    ) -> Result<Answers, GraphError> {
        if self.is_volatile {
            let answers = self.send_alone(graph, server, &call)?;
            self.latest = Some(Rc::new(answers.clone()));
            return Ok(answers);
        }
        self.drop_used_answers();
        let mut size = 1;
        if self.expected.contains(&call) {
            self.surprises = 0;
            size = self.next_size(self.used + 1);
        } else {
            self.surprises += 1;
        }
        self.fetch(graph, server, &call, size);
        self.take_answer(&call).expect("the call has just been answered")
    }

    /// Gets the answers of all expected calls, up to the first one that fails.
    pub(super) fn send_expected(&mut self, graph: &dyn Graph, server: &dyn Server) {
        self.drop_used_answers();
        self.surprises = if self.expected.len() > 1 { 0 } else { self.surprises + 1 };
        let mut kinds: Vec<Vec<TermKind>> = self.queues.keys().cloned().collect();
        kinds.sort_unstable();
        for kind in kinds {
            while let Some(call) = self.queues.get_mut(&kind).and_then(VecDeque::pop_front) {
                if !self.expected.contains(&call) {
                    continue;
                }
                self.fetch(graph, server, &call, self.next_size(self.answered + GROWTH));
                if self.replies[&call].answers.is_err() || graph.check_cancelled().is_err() {
                    return self.expect_nothing();
                }
            }
        }
    }

    fn send_alone(&self, graph: &dyn Graph, server: &dyn Server, call: &Call) -> Result<Answers, GraphError> {
        // A parameter that does not occur in the query gets any term.
        let mut arguments = vec![TermId::default(); self.parameters.last().map_or(0, |last| last + 1)];
        for (&parameter, &argument) in self.parameters.iter().zip(call.iter()) {
            arguments[parameter] = argument;
        }
        let query =
            with_arguments(&self.template.query, graph, &arguments).expect("a call has no blank node");
        server.answer(&query, &self.template.columns)
    }

    /// Stores a reply for `call`, and tries for up to `wanted` replies in all. The failure of a batch may be due to any
    /// of its calls, so only that of `call` alone counts.
    fn fetch(&mut self, graph: &dyn Graph, server: &dyn Server, call: &Call, wanted: usize) {
        let mut may_retry = true;
        while may_retry && !self.replies.contains_key(call) {
            let calls = self.next_calls(graph, call, wanted);
            may_retry = self.send_batches(graph, server, &calls);
        }
        if !self.replies.contains_key(call) {
            let answers = self.send_alone(graph, server, call);
            self.rows += answers.as_ref().map_or(0, |answers| answers.rows);
            self.store(Rc::clone(call), answers);
        }
    }

    /// Sends the first of `calls` in a few batches at once, and tells whether smaller batches are worth a try.
    fn send_batches(&mut self, graph: &dyn Graph, server: &dyn Server, calls: &[Call]) -> bool {
        let mut rest = calls;
        let mut queries = Vec::new();
        let mut batches = Vec::new();
        while queries.len() < BATCHES_AT_ONCE
            && let Some((query, batch)) = self.combine(graph, rest)
        {
            let (own, later) = rest.split_at(batch.calls);
            rest = later;
            queries.push(query);
            batches.push((batch, own));
        }
        let mut may_retry = !queries.is_empty();
        let replies = server.answer_all(&queries, self.combiner.columns());
        for ((batch, own), reply) in batches.into_iter().zip(replies) {
            let rows = reply.as_ref().map_or(0, |answers| answers.rows);
            match reply.and_then(|answers| batch.split(graph, &answers)) {
                Ok(parts) => {
                    self.rows += rows;
                    for (call, answers) in own.iter().zip(parts) {
                        self.store(Rc::clone(call), Ok(answers));
                    }
                }
                Err(error) => {
                    let limit = self.limit(batch.form);
                    *limit = (*limit).min(batch.calls / SHRINKING);
                    may_retry &= error.is_refusal;
                }
            }
        }
        may_retry
    }

    /// `call`, and the first expected calls of its kinds.
    fn next_calls(&mut self, graph: &dyn Graph, call: &Call, size: usize) -> Vec<Call> {
        let mut calls = vec![Rc::clone(call)];
        let Some(queue) = self.queues.get_mut(&kinds_of(graph, call)) else { return calls };
        while queue.front().is_some_and(|first| !self.expected.contains(first)) {
            queue.pop_front();
        }
        let others = queue.iter().filter(|&other| other != call && self.expected.contains(other));
        calls.extend(others.take(size - 1).cloned());
        calls
    }

    fn limit(&mut self, form: Form) -> &mut usize {
        match form {
            Form::Join => &mut self.max_joined,
            Form::Union => &mut self.max_copies,
        }
    }

    /// One query for the first of `calls`, in the best form that is left.
    fn combine(&mut self, graph: &dyn Graph, calls: &[Call]) -> Option<(Query, Batch)> {
        for form in [Form::Join, Form::Union] {
            let size = calls.len().min(self.fitting_calls()).min(*self.limit(form));
            if size < 2 {
                continue;
            }
            let term = |&id| ground_term(graph, id).expect("a call has no blank node");
            let rows = calls[..size].iter().map(|call| call.iter().map(term).collect()).collect();
            let arguments = Arguments { parameters: &self.parameters, rows };
            if self.is_server_fragile && !fragile::are_safe(&arguments, form) {
                continue;
            }
            match self.combiner.combine(form, &arguments) {
                Some(combined) => return Some(combined),
                None => *self.limit(form) = 0,
            }
        }
        None
    }

    fn store(&mut self, call: Call, answers: Result<Answers, GraphError>) {
        let reply = Reply { answers: answers.map(Rc::new), is_used: false, passed_by: 0 };
        self.kept_cells += call.len() + reply.cells();
        self.answered += 1;
        self.expected.remove(&call);
        self.replies.insert(call, reply);
    }

    fn drop_used_answers(&mut self) {
        if self.kept_cells > MAX_KEPT_CELLS {
            self.replies.retain(|_, reply| !reply.is_used);
            self.kept_cells = 0;
        }
    }
}
