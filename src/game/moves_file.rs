//! `MOVES` files: one joint move a line, in role order, as a PLAY message carries it.

use super::domain::{Move, State};
use super::game::Game;
use super::reasoner::ReasonError;
use crate::gdl::{Expr, Flaw, read_sentences};

/// Why a list of joint moves could not be played.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct MovesError(#[from] Cause);

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Moves(Flaw),
    #[error("in the rules")]
    Rules(#[source] ReasonError),
}

impl From<Flaw> for MovesError {
    fn from(problem: Flaw) -> Self {
        Self(Cause::Moves(problem))
    }
}

impl From<ReasonError> for MovesError {
    fn from(error: ReasonError) -> Self {
        Self(Cause::Rules(error))
    }
}

/// A joint move as a file gives it, legal or not.
pub struct WrittenMove {
    pub moves: Vec<Move>,
    line: usize,
}

impl WrittenMove {
    /// Checks it against a state's legal moves, role by role; `legal` is None if the game is over.
    pub fn check(&self, game: &Game, legal: Option<&[Vec<Move>]>) -> Result<(), MovesError> {
        let legal =
            legal.ok_or_else(|| Flaw::at(self.line, "the game is over before this move"))?;
        for ((&role, chosen), legal) in game.roles().iter().zip(&self.moves).zip(legal) {
            if !legal.contains(chosen) {
                let (chosen, role) = (game.show(*chosen), game.role_name(role));
                return Err(Flaw::at(self.line, format!("{chosen} is not legal for {role}")).into());
            }
        }
        Ok(())
    }
}

impl Game {
    /// The state that these joint moves lead to: one a line, as in `((mark 1 1) noop)`.
    pub fn play_moves(&self, text: &str) -> Result<State, MovesError> {
        let mut reasoner = self.reasoner();
        let mut state = self.initial_state();
        for joint_move in self.read_moves(text)? {
            let is_over = reasoner.is_over(&state)?;
            let legal = self.roles().iter().map(|&role| reasoner.legal_moves(&state, role));
            let legal = legal.collect::<Result<Vec<_>, _>>()?;
            joint_move.check(self, (!is_over).then_some(&legal))?;
            state = reasoner.next_state(&state, &joint_move.moves)?;
        }
        Ok(state)
    }

    pub(crate) fn read_moves(&self, text: &str) -> Result<Vec<WrittenMove>, MovesError> {
        let sentences = read_sentences(text)?;
        Ok(sentences
            .iter()
            .map(|s| self.written_move(&s.expr, s.line))
            .collect::<Result<_, _>>()?)
    }

    fn written_move(&self, expr: &Expr, line: usize) -> Result<WrittenMove, Flaw> {
        let Some(items) = expr.as_list().filter(|items| items.len() == self.roles().len()) else {
            let (found, roles) = (expr.quoted(), self.role_names().join(" "));
            return Err(Flaw::at(
                line,
                format!("{found} is not a list of one move for each of ({roles})"),
            ));
        };
        let read = |item| self.read_move(item).map_err(|error| Flaw::at(line, error.to_string()));
        Ok(WrittenMove { moves: items.iter().map(read).collect::<Result<_, _>>()?, line })
    }
}
