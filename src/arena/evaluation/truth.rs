//! The exact value of each move, from expectiminimax, so that the oracle is not its own judge.

use anyhow::Result;
use num_rational::BigRational;

use super::sample::Candidate;
use crate::game::{Game, Move};
use crate::oracle::expectiminimax::{self, Error, Request};
use crate::oracle::{Objective, Opponent, Query};
use crate::support::{Interrupted, Limits};

#[derive(Clone)]
pub struct Truth {
    pub objective: Objective,
    best: BigRational,
    values: Vec<(Move, BigRational)>,
}

impl Truth {
    /// `None` if it is out of reach.
    pub fn of(
        game: &Game,
        position: &Candidate,
        objective: Objective,
        max_nodes: u64,
        limits: &Limits,
    ) -> Result<Option<Self>> {
        let query = Query { role: position.role, objective, opponent: Opponent::Adversarial };
        let request = Request { all_moves: true, max_nodes: Some(max_nodes), ..Request::default() };
        match expectiminimax::solve(
            game,
            &game.compile(limits)?,
            &position.state,
            query,
            request,
            limits,
        ) {
            Ok(solution) => {
                Ok(Some(Self { objective, best: solution.value, values: solution.moves }))
            }
            Err(Error::NodeLimit | Error::Endless | Error::Interrupted(Interrupted::Memory)) => {
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Whether all moves are equal.
    pub fn is_flat(&self) -> bool {
        self.values.iter().all(|(_, value)| *value == self.best)
    }

    pub fn value(&self, chosen: Move) -> Option<&BigRational> {
        self.values.iter().find(|(legal, _)| *legal == chosen).map(|(_, value)| value)
    }

    pub fn regret(&self, chosen: Move) -> Option<BigRational> {
        Some(&self.best - self.value(chosen)?)
    }
}
