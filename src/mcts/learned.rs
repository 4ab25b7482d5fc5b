//! Asks the learned value function about a batch's leaves, and about the moves of its new nodes.
//!
//! All of a batch's questions are put together, so that they fill the circuit's lanes. Mixing a
//! learned value with playouts at the leaves follows AlphaGo (Silver et al., "Mastering the Game
//! of Go with Deep Neural Networks and Tree Search").

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::backup;
use super::params::Params;
use super::score::{ScoreRange, Scoring};
use super::tree::{Node, Shape, Turn};
use crate::game::{Action, Engine, SLOTS, Simulator, Transition};
use crate::learn::{Evaluator, Network};
use crate::support::{Interrupted, Limits};

/// A node with more moves than this starts with no learned values for them.
const MOST_MOVES: usize = 512;

/// Where the evaluator holds a slot's position, and the positions after its moves.
#[derive(Clone, Copy)]
struct Question {
    position: usize,
    /// If so, the positions after the moves come next, in order.
    includes_moves: bool,
}

/// One thread's learned values, for the positions in its simulator's slots.
pub struct LearnedValues {
    network: Arc<Network>,
    evaluator: Evaluator,
    questions: [Option<Question>; SLOTS],
}

impl LearnedValues {
    /// The prover has none.
    pub fn new(engine: &Engine, network: &Arc<Network>) -> Option<Self> {
        let (network, evaluator) = (Arc::clone(network), Evaluator::new(engine, network)?);
        Some(Self { network, evaluator, questions: [None; SLOTS] })
    }

    /// Values the position in each of these slots. Given the shape of a node that is about to be
    /// made of it, it also values the position after each move, if one role alone chooses there.
    /// If the limits end the work, no slot has a value.
    pub fn evaluate(
        &mut self,
        simulator: &Simulator,
        scoring: &Scoring,
        slots: impl Iterator<Item = (usize, Option<Shape>)>,
        limits: &Limits,
    ) {
        self.questions = self.ask(simulator, scoring, slots, limits).unwrap_or([None; SLOTS]);
    }

    fn ask(
        &mut self,
        simulator: &Simulator,
        scoring: &Scoring,
        slots: impl Iterator<Item = (usize, Option<Shape>)>,
        limits: &Limits,
    ) -> Result<[Option<Question>; SLOTS], Interrupted> {
        let Self { network, evaluator, .. } = self;
        let mut questions = [None; SLOTS];
        evaluator.clear();
        for (slot, shape) in slots {
            let (state, position) = (simulator.state(slot), evaluator.pushed());
            evaluator.push(network, Transition { state, joint_move: None }, limits)?;
            if let Some(Shape { turn: Turn::Of(mover), edges: ..=MOST_MOVES, .. }) = shape {
                let legal = |role: usize| simulator.legal(slot, scoring.roles()[role]);
                let mut joint_move: SmallVec<[Action; 8]> =
                    (0..scoring.roles().len()).map(|role| legal(role)[0]).collect();
                for &action in legal(mover) {
                    joint_move[mover] = action;
                    let transition = Transition { state, joint_move: Some(&joint_move) };
                    evaluator.push(network, transition, limits)?;
                }
            }
            let includes_moves = evaluator.pushed() > position + 1;
            questions[slot] = Some(Question { position, includes_moves });
        }
        evaluator.finish(network);
        Ok(questions)
    }

    /// A channel's value of the slot's position, if that was evaluated.
    #[inline]
    pub fn of_slot(&self, slot: usize, scoring: &Scoring, channel: usize) -> Option<f32> {
        Some(self.value(self.questions[slot]?.position, scoring, channel))
    }

    #[inline]
    fn value(&self, position: usize, scoring: &Scoring, channel: usize) -> f32 {
        self.evaluator.value(&self.network, position, scoring.owners()[channel])
    }

    /// Gives a new node's edges their first estimates and corrects the node's own, if the slot's
    /// moves were evaluated. Says whether they were.
    pub fn estimate_edges(
        &self,
        node: Node,
        slot: usize,
        scoring: &Scoring,
        params: &Params,
    ) -> bool {
        let (Some(Question { position, includes_moves: true }), Turn::Of(mover)) =
            (self.questions[slot], node.turn())
        else {
            return false;
        };
        let children = position + 1..position + 1 + node.edge_count();
        self.settle_endings(node, children.clone(), scoring, mover);
        let best = scoring.view(mover).and_then(|view| {
            let value = |child| (child, view.value(self.value(child, scoring, view.channel)));
            children.clone().map(value).reduce(|a, b| if b.1 > a.1 { b } else { a })
        });
        for channel in node.channels() {
            let value = |position| self.value(position, scoring, channel);
            let mean = || children.clone().map(value).sum::<f32>() / children.len() as f32;
            let backed_up = best.map_or_else(mean, |(child, _)| value(child));
            // Looking one move further improves the learned part of the node's estimate.
            let correction = params.leaves.learned_share() * (backed_up - value(position));
            let own = (node.own_value(channel).get() + correction).clamp(0.0, 1.0);
            node.own_value(channel).set(own);
            node.score(channel).estimate(own);
            // Playouts may have a bias that the network lacks, so only differences are taken over.
            for (score, child) in node.edge_scores(channel).zip(children.clone()) {
                score.estimate(own + value(child) - backed_up);
            }
        }
        true
    }

    /// Proves the scores of the moves that end the game, and what follows for the node. These come
    /// from the rules, and owe nothing to the network.
    fn settle_endings(&self, node: Node, children: Range<usize>, scoring: &Scoring, mover: usize) {
        let mut has_ending = false;
        for (edge, child) in children.enumerate() {
            let Some(goals) = self.evaluator.goals(child) else { continue };
            has_ending = true;
            for (channel, role) in scoring.owners().iter().enumerate() {
                node.edge_score(channel, edge).narrow(ScoreRange::of_goal(goals[role.index()]));
            }
        }
        match scoring.view(mover) {
            Some(view) if has_ending => backup::prove_choice(node, view),
            None if has_ending => backup::prove_chance(node),
            _ => {}
        }
    }
}
