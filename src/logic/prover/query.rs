//! One query: runs rules depth first, on an explicit stack.
//!
//! A call runs to its end before the caller reads its answers. Calls that depend on each other
//! are found as in Tarjan's algorithm; the first of them runs again until no answer is added.

use smallvec::SmallVec;

use super::call::Call;
use super::memo::{Memo, SubgoalId, SubgoalStatus};
use crate::logic::program::Program;
use crate::logic::rule::{Atom, Comparison, Literal, Rule, Tuple};
use crate::logic::table::IndexedTuples;
use crate::logic::term::Term;
use crate::support::{Interrupted, Limits};

const STEPS_BETWEEN_CHECKS: u32 = 1024;

/// A query that holds more than this is taken to have no end of answers.
const MAX_QUERY_BYTES: usize = 1 << 30;

/// Why a query has no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProofError {
    /// A negation was reached whose own truth depends on it.
    #[error("line {line}: a `not` in this rule depends on the rule's own conclusion")]
    Unstratified {
        /// The rule's line.
        line: usize,
    },
    /// Recursion builds ever larger terms, or a relation is too large to hold.
    #[error("line {line}: this rule has too many consequences; its recursion may have no end")]
    Endless {
        /// The line of the rule that was running.
        line: usize,
    },
    /// The caller's limits ended the work.
    #[error("the rules were not evaluated to the end")]
    Interrupted(#[from] Interrupted),
}

/// How many answers a query needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    All,
    Any,
}

/// One run through the rules of a subgoal.
struct SubgoalRun<'a> {
    goal: SubgoalId,
    is_ground: bool,
    rules: std::slice::Iter<'a, Rule>,
    running: Option<RuleRun<'a>>,
    visit: u64,
    /// The earliest open visit whose answers were read.
    lowest: u64,
    answers_at_start: u64,
    first_waiting: usize,
}

/// How far one rule has got.
struct RuleRun<'a> {
    rule: &'a Rule,
    bindings: Tuple,
    position: usize,
    choices: Vec<ChoicePoint<'a>>,
}

/// A positive literal whose answers are being tried in turn.
struct ChoicePoint<'a> {
    atom: &'a Atom,
    position: usize,
    goal: SubgoalId,
    next_answer: usize,
    bindings_before: Tuple,
}

impl RuleRun<'_> {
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

enum NextAction {
    Continue,
    Descend(SubgoalId),
    Finished,
}

pub(super) struct QueryRun<'a> {
    program: &'a Program,
    facts: &'a mut [IndexedTuples],
    memo: &'a mut Memo,
    limits: &'a Limits,
    /// Goals that have run, but depend on one that is still running.
    waiting: Vec<SubgoalId>,
    visits: u64,
    answers: u64,
    term_bytes_at_start: usize,
}

impl<'a> QueryRun<'a> {
    pub fn new(
        program: &'a Program,
        facts: &'a mut [IndexedTuples],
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

    pub fn run(mut self, call: Call, wanted: Wanted) -> Result<SubgoalId, ProofError> {
        let root = self.goal(call);
        let mut stack = Vec::new();
        if self.memo[root].status == SubgoalStatus::Stale {
            stack.push(self.open(root));
        }

        while let Some(frame) = stack.last_mut() {
            self.memo.steps = self.memo.steps.wrapping_add(1);
            match self.step(frame)? {
                NextAction::Continue => {}
                NextAction::Descend(goal) => stack.push(self.open(goal)),
                NextAction::Finished => self.close(&mut stack),
            }
            if self.memo.steps.is_multiple_of(STEPS_BETWEEN_CHECKS) {
                self.check_limits(&stack)?;
            }
            if wanted == Wanted::Any && self.memo[root].answer_count > 0 {
                self.mark_stale(&stack);
                break;
            }
        }
        Ok(root)
    }

    /// Leaves the goals under way to be run again. The answers that they have stay true.
    fn mark_stale(&mut self, stack: &[SubgoalRun]) {
        for goal in stack.iter().map(|frame| frame.goal).chain(self.waiting.drain(..)) {
            self.memo[goal].status = SubgoalStatus::Stale;
        }
    }

    fn check_limits(&self, stack: &[SubgoalRun]) -> Result<(), ProofError> {
        let new_terms = self.program.terms.bytes() - self.term_bytes_at_start;
        let bytes = self.memo.bytes() + size_of_val(stack) + new_terms;
        if bytes > MAX_QUERY_BYTES {
            let running = stack.iter().rev().find_map(|frame| frame.running.as_ref());
            return Err(ProofError::Endless { line: running.map_or(0, |at| at.rule.line) });
        }
        Ok(self.limits.check_holding(bytes)?)
    }

    /// The goal for `call`. A new one starts with the facts that fit.
    fn goal(&mut self, call: Call) -> SubgoalId {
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
            self.memo[id].status = SubgoalStatus::Complete;
        }
        id
    }

    fn open(&mut self, goal: SubgoalId) -> SubgoalRun<'a> {
        self.visits += 1;
        self.memo[goal].status = SubgoalStatus::Open { visit: self.visits };
        let call = &self.memo[goal].call;
        SubgoalRun {
            goal,
            is_ground: call.is_ground(),
            rules: self.program[call.relation].rules.iter(),
            running: None,
            visit: self.visits,
            lowest: u64::MAX,
            answers_at_start: self.answers,
            first_waiting: self.waiting.len(),
        }
    }

    fn is_proved(&self, frame: &SubgoalRun) -> bool {
        frame.is_ground && self.memo[frame.goal].answer_count > 0
    }

    /// Ends the run at the top of the stack, or starts it again if its recursion has not settled.
    fn close(&mut self, stack: &mut Vec<SubgoalRun<'a>>) {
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
        let status =
            if proved || unsettled { SubgoalStatus::Stale } else { SubgoalStatus::Complete };
        self.waiting.drain(frame.first_waiting..).for_each(|goal| self.memo[goal].status = status);
        if unsettled && !proved {
            stack.push(self.open(frame.goal));
        } else {
            self.memo[frame.goal].status = SubgoalStatus::Complete;
        }
    }

    /// Starts the next rule whose head fits the call.
    fn next_rule(&self, frame: &mut SubgoalRun<'a>) -> NextAction {
        let call = &self.memo[frame.goal].call;
        frame.running = frame.rules.find_map(|rule| {
            let mut bindings = SmallVec::from_elem(Term::UNBOUND, rule.variables.len());
            call.bind_head(&rule.head, &mut bindings, &self.program.terms).then(|| RuleRun {
                rule,
                bindings,
                position: 0,
                choices: Vec::new(),
            })
        });
        if frame.running.is_some() { NextAction::Continue } else { NextAction::Finished }
    }

    /// Deals with one literal, or with the head once the body holds.
    fn step(&mut self, frame: &mut SubgoalRun<'a>) -> Result<NextAction, ProofError> {
        if self.is_proved(frame) {
            return Ok(NextAction::Finished);
        }
        let Some(running) = &mut frame.running else { return Ok(self.next_rule(frame)) };
        let (rule, terms) = (running.rule, &self.program.terms);
        let goes_on = match rule.body.get(running.position) {
            None => {
                let tuple = rule.head.instantiate(&running.bindings, terms);
                if self.memo[frame.goal].call.accepts(&tuple, terms) {
                    self.answers += u64::from(self.memo.add_answer(frame.goal, &tuple));
                }
                false
            }
            Some(Literal::AnyOf(any)) => Comparison::any_holds(any, &running.bindings, terms),
            Some(literal @ (Literal::Positive(atom) | Literal::Negative(atom))) => {
                let goal = self.goal(Call::new(atom, &running.bindings));
                match (self.memo[goal].status, literal) {
                    (SubgoalStatus::Stale, _) => return Ok(NextAction::Descend(goal)),
                    (SubgoalStatus::Complete, Literal::Negative(_)) => {
                        self.memo[goal].answer_count == 0
                    }
                    (_, Literal::Negative(_)) => {
                        return Err(ProofError::Unstratified { line: rule.line });
                    }
                    (status, _) => {
                        if let SubgoalStatus::Open { visit } = status {
                            frame.lowest = frame.lowest.min(visit);
                        }
                        let (position, bindings_before) =
                            (running.position, running.bindings.clone());
                        running.choices.push(ChoicePoint {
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
            running.position += 1;
        } else if !running.retry(self.memo, self.program) {
            frame.running = None;
        }
        Ok(NextAction::Continue)
    }
}
