//! Finds all successors of a position, a batch to each pass of the game's circuit.

use smallvec::SmallVec;

use super::Error;
use super::span::Span;
use super::table::{Key, Table};
use crate::game::{Action, Engine, Game, Role, Simulator, Transition};
use crate::oracle::{Objective, Opponent, Query};
use crate::support::Limits;
use crate::xssat::Fraction;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    Highest,
    Lowest,
    Mean,
}

pub struct Position {
    pub key: Key,
    pub span: Span,
    /// The legal moves of each seat, one after another. Empty if the value is known.
    actions: SmallVec<[Action; 12]>,
    counts: SmallVec<[u32; 4]>,
}

/// One role's choice within a step.
#[derive(Clone, Copy)]
pub struct Choice<'a> {
    pub aim: Aim,
    pub actions: &'a [Action],
}

struct Seat {
    role: Role,
    aim: Aim,
}

pub struct Expander<'a> {
    simulator: Simulator,
    limits: &'a Limits,
    /// In the order in which they choose: ours, the other players, and chance.
    seats: Vec<Seat>,
    objective: Objective,
    joint_moves: Vec<Action>,
}

impl<'a> Expander<'a> {
    pub fn new(game: &Game, engine: &Engine, query: Query, limits: &'a Limits) -> Self {
        let seat = |&role: &Role| {
            let is_random = query.opponent == Opponent::Random || Some(role) == game.chance_role();
            let others = if is_random { Aim::Mean } else { Aim::Lowest };
            Seat { role, aim: if role == query.role { Aim::Highest } else { others } }
        };
        let mut seats: Vec<Seat> = game.roles().iter().map(seat).collect();
        seats.sort_by_key(|seat| seat.aim as u8);
        let simulator = engine.simulator(0);
        Self { simulator, limits, seats, objective: query.objective, joint_moves: Vec::new() }
    }

    pub fn choices<'p>(&self, position: &'p Position) -> SmallVec<[Choice<'p>; 4]> {
        let mut rest = &position.actions[..];
        let choice = |(seat, &count): (&Seat, &u32)| {
            let actions = rest.split_off(..count as usize).expect("the counts add up");
            Choice { aim: seat.aim, actions }
        };
        self.seats.iter().zip(&position.counts).map(choice).collect()
    }

    pub fn start(
        &mut self,
        state: &[u64],
        steps: Option<u32>,
        table: &Table,
    ) -> Result<Position, Error> {
        self.simulator.expand(&[Transition { state, joint_move: None }], self.limits)?;
        Ok(self.read(0, steps, table))
    }

    /// One for each joint move, with the last seat's move changing fastest. `steps` are those that
    /// remain after the move, and `held` is the memory that the search's path already takes.
    pub fn successors(
        &mut self,
        position: &Position,
        steps: Option<u32>,
        table: &Table,
        held: usize,
    ) -> Result<Vec<Position>, Error> {
        let choices = self.choices(position);
        let total = choices.iter().fold(1usize, |total, c| total.saturating_mul(c.actions.len()));
        let (roles, slots) = (self.seats.len(), self.simulator.slots());
        let state = &position.key[..position.key.len() - usize::from(steps.is_some())];
        let mut successors = Vec::with_capacity(total.min(slots));
        while successors.len() < total {
            if total > slots {
                self.limits
                    .check_holding(total.saturating_mul(position.bytes()).saturating_add(held))?;
            }
            let batch = successors.len()..total.min(successors.len() + slots);
            self.joint_moves.clear();
            self.joint_moves.resize(batch.len() * roles, position.actions[0]);
            for (mut index, joint_move) in batch.clone().zip(self.joint_moves.chunks_mut(roles)) {
                for (seat, Choice { actions, .. }) in self.seats.iter().zip(&choices).rev() {
                    joint_move[seat.role.index()] = actions[index % actions.len()];
                    index /= actions.len();
                }
            }
            let transition = |joint_move| Transition { state, joint_move: Some(joint_move) };
            let transitions: SmallVec<[_; 16]> =
                self.joint_moves.chunks(roles).map(transition).collect();
            self.simulator.expand(&transitions, self.limits)?;
            drop(transitions);
            successors.extend((0..batch.len()).map(|slot| self.read(slot, steps, table)));
        }
        Ok(successors)
    }

    fn read(&self, slot: usize, steps: Option<u32>, table: &Table) -> Position {
        let (key, actions, counts) = Default::default();
        let mut position = Position { key, span: Span::point(Fraction::ZERO), actions, counts };
        if self.simulator.is_terminal(slot) {
            position.span = Span::point(
                match (self.objective, self.simulator.goal(slot, self.seats[0].role)) {
                    (Objective::Win, ..100) => Fraction::ZERO,
                    (_, goal) => Fraction::new(goal.into(), 100),
                },
            );
        } else if steps != Some(0) {
            position.key = Key::from_slice(self.simulator.state(slot));
            position.key.extend(steps.map(u64::from));
            position.span = table.get(&position.key).cloned().unwrap_or(Span::OPEN);
            if !position.span.is_point() {
                self.read_moves(slot, &mut position);
            }
        }
        position
    }

    fn read_moves(&self, slot: usize, position: &mut Position) {
        for seat in &self.seats {
            let legal = self.simulator.legal(slot, seat.role);
            position.actions.extend_from_slice(legal);
            position.counts.push(legal.len() as u32);
        }
    }
}

impl Position {
    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.key[..]) + size_of_val(&self.actions[..])
    }
}
