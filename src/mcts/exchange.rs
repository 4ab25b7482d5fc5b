//! Passes proved bounds between the top of the tree and the oracle's table.
//!
//! This happens between slices of work, and only for the nodes with the most visits. So it adds
//! nothing to the cost of a visit.

use std::collections::BinaryHeap;

use hashbrown::HashMap;

use super::score::{OpponentModel, ScoreRange, View};
use super::tree::{NodeId, Turn};
use super::{Search, backup, simultaneous};
use crate::oracle::Proofs;
use crate::support::{Interval, Limits};

/// A node takes part if it has had this many visits. Exchanging one costs about as much as a few.
const FEWEST_VISITS: u32 = 128;
const MOST_NODES: usize = 512;

impl Search {
    /// Tells the oracle what the tree has proved of our goal.
    pub fn give_proofs(&self, proofs: &mut Proofs, limits: &Limits) {
        // Against selfish opponents the tree's bounds are not those of the oracle's problem.
        if self.scoring.opponent_model() == OpponentModel::Selfish {
            return;
        }
        let proved = self.busiest_nodes().into_iter().filter_map(|id| {
            let node = self.tree.node(id);
            let ScoreRange { low, high } = node.score(View::OURS.channel).range();
            let interval = Interval::ratio(low.into(), high.into(), ScoreRange::TOP.into());
            (interval != Interval::UNKNOWN).then(|| (node.state().collect::<Vec<_>>(), interval))
        });
        let proved: Vec<_> = proved.collect();
        proofs.record(proved.iter().map(|(state, interval)| (&state[..], *interval)), limits);
    }

    /// Narrows the tree's edges by what the oracle has proved. Its upper bounds count only if its
    /// value `is_true`, and is not merely what we can guarantee.
    ///
    /// A node's own range still follows from its edges alone, so a settled root has a settled move.
    pub fn take_proofs(&mut self, proofs: &mut Proofs, is_true: bool, limits: &Limits) {
        let nodes = self.busiest_nodes();
        let states: Vec<Vec<u64>> =
            nodes.iter().map(|&id| self.tree.node(id).state().collect()).collect();
        let intervals = proofs.get(states.iter().map(Vec::as_slice), limits);
        let range_of = |interval: Interval| {
            let (low, high) = interval.scaled(ScoreRange::TOP.into());
            ScoreRange {
                low: low as u16,
                high: if is_true { high as u16 } else { ScoreRange::TOP },
            }
        };
        let ranges: HashMap<NodeId, ScoreRange> =
            nodes.iter().copied().zip(intervals.into_iter().map(range_of)).collect();
        for &id in nodes.iter().rev() {
            let (node, mut is_narrowed) = (self.tree.node(id), false);
            for (edge, score) in node.edges().zip(node.edge_scores(View::OURS.channel)) {
                let Some((child, &range)) = edge.child().and_then(|c| ranges.get_key_value(&c))
                else {
                    continue;
                };
                let known = self.tree.node(*child).score(View::OURS.channel).range();
                is_narrowed |= score.narrow(range.meet(known));
                score.estimate(score.value().get());
            }
            match node.turn() {
                _ if !is_narrowed => {}
                Turn::Simultaneous => simultaneous::prove(node, &self.scoring),
                Turn::Of(mover) => match self.scoring.view(mover) {
                    Some(view) => backup::prove_choice(node, view),
                    None => backup::prove_chance(node),
                },
            }
        }
    }

    /// The root and the most visited nodes below it. Each comes after a parent.
    fn busiest_nodes(&self) -> Vec<NodeId> {
        let mut nodes = Vec::new();
        let mut seen: hashbrown::HashSet<NodeId> = self.roots.iter().copied().collect();
        let mut frontier: BinaryHeap<_> = self.roots.iter().map(|&root| (u32::MAX, root)).collect();
        while let Some((_, id)) = frontier.pop().filter(|_| nodes.len() < MOST_NODES) {
            nodes.push(id);
            for child in self.tree.node(id).edges().filter_map(|edge| edge.child()) {
                let visits = self.tree.node(child).visits().get();
                if visits >= FEWEST_VISITS && seen.insert(child) {
                    frontier.push((visits, child));
                }
            }
        }
        nodes
    }
}

#[cfg(test)]
mod tests {
    use std::num::NonZeroUsize;

    use super::*;
    use crate::game::{Game, State};
    use crate::mcts::{Resources, Scoring};
    use crate::oracle::{Objective, Opponent, Oracle, Query, Scope};
    use crate::support::Budget;

    /// A search and an oracle, each of which has done this much work on the first state of a game.
    fn after(playouts: u64, nodes: u64) -> (Search, Oracle, State) {
        let (game, limits) = (Game::load("connect3-4x4-p50").unwrap(), Limits::none());
        let (engine, role, state) =
            (game.compile(&limits).unwrap(), game.roles()[0], game.initial_state());
        let scoring = Scoring::new(&game, role, OpponentModel::Adversary);
        let resources = Resources { threads: 1, bytes: 64 << 20, seed: 1 };
        let mut search = Search::new(engine, scoring, resources);
        search.set_roots([&state], &limits);
        search.run(&Budget::of_work(playouts), &limits, 1);
        let query = Query { role, objective: Objective::Goal, opponent: Opponent::Adversarial };
        let mut oracle = Oracle::new(&game, query, NonZeroUsize::MIN, 64 << 20, &limits).unwrap();
        oracle.work(&state, &[], Scope::Game, &Budget::of_work(nodes));
        (search, oracle, state)
    }

    #[test]
    fn what_either_side_has_proved_reaches_the_other_and_holds_the_true_value() {
        let (limits, root_of) =
            (Limits::none(), |search: &Search| search.tree.node(search.roots[0]).score(0).range());
        let (mut search, mut oracle, state) = after(20_000, u64::MAX);
        let truth = oracle.answer(&state).unwrap().value;
        assert!(truth.width() < 1e-9);
        let (low, high) = truth.scaled(ScoreRange::TOP.into());
        let before = root_of(&search);
        search.take_proofs(&mut oracle.proofs(), true, &limits);
        let taken = root_of(&search);
        assert!(u64::from(taken.low) <= high && low <= u64::from(taken.high));
        assert!(!before.is_settled() && taken.is_settled());

        let (_, mut fresh, _) = after(1, 0);
        search.give_proofs(&mut fresh.proofs(), &limits);
        let packed = search.engine.pack(&state);
        let given = fresh.proofs().get([&packed[..]], &limits)[0];
        assert!(given.width() < 1e-3);
        assert!(given.low <= truth.high && truth.low <= given.high);
    }
}
