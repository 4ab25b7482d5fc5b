//! What a role is told of one step of a match.

use crate::game::{Move, Percept};

/// What a role is told of one step of a match.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Observation {
    /// Every role's move, in the order of the roles.
    JointMove(Vec<Move>),
    /// What GDL-II tells a role in place of the joint move.
    Percepts {
        /// The role's own move. The managers of 2011 do not report it.
        own_move: Option<Move>,
        /// What the role `sees`.
        percepts: Vec<Percept>,
    },
    /// A step was taken, but the message that told of it never came.
    Lost,
}
