//! The calls made so far, and their answers.

use std::hash::BuildHasher;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};

use super::call::Call;
use crate::logic::program::Tier;
use crate::logic::rule::Tuple;
use crate::logic::term::Term;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SubgoalStatus {
    /// Its rules have yet to run, or to run again.
    Stale,
    /// Running, or waiting for an earlier goal that it depends on. Visits are numbered in order.
    Open { visit: u64 },
    /// It has all its answers.
    Complete,
}

pub(super) struct Subgoal {
    pub call: Call,
    pub status: SubgoalStatus,
    pub answer_count: usize,
    arity: usize,
    answers: Tuple,
}

impl Subgoal {
    pub fn answer(&self, number: usize) -> &[Term] {
        &self.answers[number * self.arity..][..self.arity]
    }

    /// Adds an answer that is known to be new.
    pub fn push(&mut self, tuple: &[Term]) {
        self.answers.extend_from_slice(tuple);
        self.answer_count += 1;
    }
}

#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub(super) struct SubgoalId {
    tier: u8,
    number: u32,
}

#[derive(Default)]
struct TierMemo {
    goals: Vec<Subgoal>,
    by_call: HashTable<u32>,
    /// Subgoal and answer numbers, so that a derived answer is stored once.
    derived: HashTable<(u32, u32)>,
}

/// Goals are kept by tier, so that a change of inputs forgets only what depends on them.
#[derive(Default)]
pub(super) struct Memo {
    tiers: [TierMemo; 3],
    hasher: DefaultHashBuilder,
    /// The steps of all queries so far, so that a run of short ones also checks the limits.
    pub steps: u32,
}

impl Memo {
    /// The goal for `call`, and whether it is new.
    pub fn goal(&mut self, call: Call, tier: Tier, arity: usize) -> (SubgoalId, bool) {
        let TierMemo { goals, by_call, .. } = &mut self.tiers[tier as usize];
        let count = goals.len() as u32;
        let rehash = |&number: &u32| self.hasher.hash_one(&goals[number as usize].call);
        let is_it = |&number: &u32| goals[number as usize].call == call;
        let number =
            *by_call.entry(self.hasher.hash_one(&call), is_it, rehash).or_insert(count).get();
        if number == count {
            let answers = Tuple::new();
            goals.push(Subgoal {
                call,
                status: SubgoalStatus::Stale,
                answer_count: 0,
                arity,
                answers,
            });
        }
        (SubgoalId { tier: tier as u8, number }, number == count)
    }

    /// Adds an answer to a goal; false if it was there.
    pub fn add_answer(&mut self, id: SubgoalId, tuple: &[Term]) -> bool {
        let TierMemo { goals, derived, .. } = &mut self.tiers[usize::from(id.tier)];
        let entry_of = |&(goal, n): &(u32, u32)| (goal, goals[goal as usize].answer(n as usize));
        let rehash = |entry: &_| self.hasher.hash_one(entry_of(entry));
        let wanted = (id.number, tuple);
        match derived.entry(self.hasher.hash_one(wanted), |entry| entry_of(entry) == wanted, rehash)
        {
            Entry::Occupied(_) => false,
            Entry::Vacant(entry) => {
                let goal = &mut goals[id.number as usize];
                entry.insert((id.number, goal.answer_count as u32));
                goal.push(tuple);
                true
            }
        }
    }

    /// Forgets `tier` and those after it.
    pub fn forget(&mut self, tier: Tier) {
        for memo in &mut self.tiers[tier as usize..] {
            memo.goals.clear();
            memo.by_call.clear();
            memo.derived.clear();
        }
    }

    /// An estimate of the memory in use.
    pub fn bytes(&self) -> usize {
        let bytes =
            |memo: &TierMemo| memo.goals.len() * size_of::<Subgoal>() + memo.derived.len() * 48;
        self.tiers.iter().map(bytes).sum()
    }
}

impl std::ops::Index<SubgoalId> for Memo {
    type Output = Subgoal;

    fn index(&self, id: SubgoalId) -> &Subgoal {
        &self.tiers[usize::from(id.tier)].goals[id.number as usize]
    }
}

impl std::ops::IndexMut<SubgoalId> for Memo {
    fn index_mut(&mut self, id: SubgoalId) -> &mut Subgoal {
        &mut self.tiers[usize::from(id.tier)].goals[id.number as usize]
    }
}
