//! Roles, moves, fluents, percepts and states. Each means something only to the game that made it.

use std::sync::Arc;

use crate::logic::Term;

/// A role of a game. The chance role is one too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Role(pub(super) u32);

impl Role {
    /// Its place in a joint move, which is the place of its `role` fact.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A move of one role. [`Game::move_name`](crate::Game::move_name) spells it.
// The derived order of moves, fluents and percepts can differ from run to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Move(pub(super) Term);

/// Something that is true or false of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fluent(pub(super) Term);

/// Something that a role `sees`, in GDL-II.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Percept(pub(super) Term);

impl From<Move> for Term {
    fn from(Move(term): Move) -> Self {
        term
    }
}

impl From<Fluent> for Term {
    fn from(Fluent(term): Fluent) -> Self {
        term
    }
}

impl From<Percept> for Term {
    fn from(Percept(term): Percept) -> Self {
        term
    }
}

/// A position: the fluents that are true in it. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State(Arc<[Fluent]>);

impl State {
    pub(crate) fn fluents(&self) -> &[Fluent] {
        &self.0
    }

    pub(super) fn new(fluents: impl IntoIterator<Item = Fluent>) -> Self {
        let mut fluents: Vec<_> = fluents.into_iter().collect();
        fluents.sort_unstable();
        fluents.dedup();
        Self(fluents.into())
    }
}

/// A role together with one of its moves, numbered densely over all roles by an engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Action(u32);

impl Action {
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A fluent's number in a ground game, and its bit in a packed state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FluentId(u32);

impl FluentId {
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
