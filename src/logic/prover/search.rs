//! One query: runs rules depth first, on an explicit stack.
//!
//! A call runs to its end before the caller reads its answers. Calls that depend on each other
//! are found as in Tarjan's algorithm; the first of them runs again until no answer is added.

use smallvec::SmallVec;

use super::call::Call;
use super::memo::{GoalId, Memo, Status};
use super::{MAX_QUERY_BYTES, ProofError};
use crate::logic::program::Program;
use crate::logic::rule::{Atom, Comparison, Literal, Rule, Tuple};
use crate::logic::table::Table;
use crate::logic::term::Term;
use crate::support::Limits;

const STEPS_BETWEEN_CHECKS: u32 = 1024;

/// How many of its answers a query is after.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    All,
    Any,
}

/// The run of one goal's rules.
struct Frame<'a> {
    goal: GoalId,
    is_ground: bool,
    rules: std::slice::Iter<'a, Rule>,
    attempt: Option<Attempt<'a>>,
    visit: u64,
    /// The earliest open visit whose answers were read.
    lowest: u64,
    answers_at_start: u64,
    first_waiting: usize,
}

/// How far one rule has got.
struct Attempt<'a> {
    rule: &'a Rule,
    bindings: Tuple,
    position: usize,
    choices: Vec<Choice<'a>>,
}

/// A positive literal whose answers are being tried in turn.
struct Choice<'a> {
    atom: &'a Atom,
    position: usize,
    goal: GoalId,
    next_answer: usize,
    bindings_before: Tuple,
}

impl Attempt<'_> {
    /// Moves to the next answer of the latest choice that has one; false if none has.
    fn retry(&mut self, memo: &Memo, program: &Program) -> bool {
        while let Some(choice) = self.choices.last_mut() {
            let goal = &memo[choice.goal];
            while choice.next_answer < goal.answer_count {
                self.bindings.copy_from_slice(&choice.bindings_before);
                let answer = goal.answer(choice.next_answer);
                choice.next_answer += 1;
                if choice.atom.bind(answer, &mut self.bindings, &program.terms) {
                    self.position = choice.position + 1;
                    return true;
                }
            }
            self.choices.pop();
        }
        false
    }
}

enum Step {
    Continue,
    Descend(GoalId),
    Finished,
}

pub(super) struct Search<'a> {
    program: &'a Program,
    facts: &'a mut [Table],
    memo: &'a mut Memo,
    limits: &'a Limits,
    /// Goals that have run, but depend on one that is still running.
    waiting: Vec<GoalId>,
    visits: u64,
    answers: u64,
    term_bytes_at_start: usize,
}

impl<'a> Search<'a> {
    pub fn new(
        program: &'a Program,
        facts: &'a mut [Table],
        memo: &'a mut Memo,
        limits: &'a Limits,
    ) -> Self {
        Self {
            program,
            facts,
            memo,
            limits,
            waiting: Vec::new(),
            visits: 0,
            answers: 0,
            term_bytes_at_start: program.terms.bytes(),
        }
    }

    pub fn run(mut self, call: Call, wanted: Wanted) -> Result<GoalId, ProofError> {
        let root = self.goal(call);
        let mut stack = Vec::new();
        if self.memo[root].status == Status::Stale {
            stack.push(self.open(root));
        }

        while let Some(frame) = stack.last_mut() {
            self.memo.steps = self.memo.steps.wrapping_add(1);
            match self.step(frame)? {
                Step::Continue => {}
                Step::Descend(goal) => stack.push(self.open(goal)),
                Step::Finished => self.close(&mut stack),
            }
            if self.memo.steps.is_multiple_of(STEPS_BETWEEN_CHECKS) {
                self.check_limits(&stack)?;
            }
            if wanted == Wanted::Any && self.memo[root].answer_count > 0 {
                self.set_aside(&stack);
                break;
            }
        }
        Ok(root)
    }

    /// Leaves the goals under way to be run again. The answers that they have stay true.
    fn set_aside(&mut self, stack: &[Frame]) {
        for goal in stack.iter().map(|frame| frame.goal).chain(self.waiting.drain(..)) {
            self.memo[goal].status = Status::Stale;
        }
    }

    fn check_limits(&self, stack: &[Frame]) -> Result<(), ProofError> {
        let new_terms = self.program.terms.bytes() - self.term_bytes_at_start;
        let bytes = self.memo.bytes() + size_of_val(stack) + new_terms;
        if bytes > MAX_QUERY_BYTES {
            let running = stack.iter().rev().find_map(|frame| frame.attempt.as_ref());
            return Err(ProofError::Endless { line: running.map_or(0, |at| at.rule.line) });
        }
        Ok(self.limits.check_holding(bytes)?)
    }

    /// The goal for `call`. A new one starts with the facts that fit.
    fn goal(&mut self, call: Call) -> GoalId {
        let (relation, table) = (&self.program[call.relation], call.relation.index());
        let (id, is_new) = self.memo.goal(call, relation.tier, relation.arity);
        if !is_new {
            return id;
        }
        let table = &mut self.facts[table];
        if !table.tuples.is_empty() {
            let index = table.index_for(&self.memo[id].call.shape);
            table.refresh(index, &self.program.terms);
            for (number, _) in table.index(index).matches(&self.memo[id].call.known) {
                if relation.rules.is_empty() {
                    self.memo[id].push(table.tuples.get(number));
                } else {
                    self.memo.add_answer(id, table.tuples.get(number));
                }
            }
        }
        if relation.rules.is_empty() {
            self.memo[id].status = Status::Complete;
        }
        id
    }

    fn open(&mut self, goal: GoalId) -> Frame<'a> {
        self.visits += 1;
        self.memo[goal].status = Status::Open { visit: self.visits };
        let call = &self.memo[goal].call;
        Frame {
            goal,
            is_ground: call.is_ground(),
            rules: self.program[call.relation].rules.iter(),
            attempt: None,
            visit: self.visits,
            lowest: u64::MAX,
            answers_at_start: self.answers,
            first_waiting: self.waiting.len(),
        }
    }

    fn is_proved(&self, frame: &Frame) -> bool {
        frame.is_ground && self.memo[frame.goal].answer_count > 0
    }

    /// Ends the run at the top of the stack, or starts it again if its recursion has not settled.
    fn close(&mut self, stack: &mut Vec<Frame<'a>>) {
        let Some(frame) = stack.pop() else { return };
        let proved = self.is_proved(&frame);
        if frame.lowest < frame.visit && !proved {
            self.waiting.push(frame.goal);
            if let Some(parent) = stack.last_mut() {
                parent.lowest = parent.lowest.min(frame.lowest);
            }
            return;
        }
        let unsettled = frame.lowest <= frame.visit && self.answers > frame.answers_at_start;
        let status = if proved || unsettled { Status::Stale } else { Status::Complete };
        self.waiting.drain(frame.first_waiting..).for_each(|goal| self.memo[goal].status = status);
        if unsettled && !proved {
            stack.push(self.open(frame.goal));
        } else {
            self.memo[frame.goal].status = Status::Complete;
        }
    }

    /// Starts the next rule whose head fits the call.
    fn next_attempt(&self, frame: &mut Frame<'a>) -> Step {
        let call = &self.memo[frame.goal].call;
        frame.attempt = frame.rules.find_map(|rule| {
            let mut bindings = SmallVec::from_elem(Term::UNBOUND, rule.variables.len());
            call.bind_head(&rule.head, &mut bindings, &self.program.terms).then(|| Attempt {
                rule,
                bindings,
                position: 0,
                choices: Vec::new(),
            })
        });
        if frame.attempt.is_some() { Step::Continue } else { Step::Finished }
    }

    /// Deals with one literal, or with the head once the body holds.
    fn step(&mut self, frame: &mut Frame<'a>) -> Result<Step, ProofError> {
        if self.is_proved(frame) {
            return Ok(Step::Finished);
        }
        let Some(attempt) = &mut frame.attempt else { return Ok(self.next_attempt(frame)) };
        let (rule, terms) = (attempt.rule, &self.program.terms);
        let goes_on = match rule.body.get(attempt.position) {
            None => {
                let tuple = rule.head.instantiate(&attempt.bindings, terms);
                if self.memo[frame.goal].call.accepts(&tuple, terms) {
                    self.answers += u64::from(self.memo.add_answer(frame.goal, &tuple));
                }
                false
            }
            Some(Literal::AnyOf(any)) => Comparison::any_holds(any, &attempt.bindings, terms),
            Some(literal @ (Literal::Positive(atom) | Literal::Negative(atom))) => {
                let goal = self.goal(Call::new(atom, &attempt.bindings));
                match (self.memo[goal].status, literal) {
                    (Status::Stale, _) => return Ok(Step::Descend(goal)),
                    (Status::Complete, Literal::Negative(_)) => self.memo[goal].answer_count == 0,
                    (_, Literal::Negative(_)) => {
                        return Err(ProofError::Unstratified { line: rule.line });
                    }
                    (status, _) => {
                        if let Status::Open { visit } = status {
                            frame.lowest = frame.lowest.min(visit);
                        }
                        let (position, bindings_before) =
                            (attempt.position, attempt.bindings.clone());
                        attempt.choices.push(Choice {
                            atom,
                            position,
                            goal,
                            next_answer: 0,
                            bindings_before,
                        });
                        false
                    }
                }
            }
        };
        if goes_on {
            attempt.position += 1;
        } else if !attempt.retry(self.memo, self.program) {
            frame.attempt = None;
        }
        Ok(Step::Continue)
    }
}
