//! Favours the moves that have done well, wherever they were made. This is MAST (Finnsson and
//! Björnsson, "Simulation-Based Approach to General Game Playing").
//!
//! Weighing moves lane by lane would cost more than the rest of a step. Instead the moves are
//! sorted by their advantage plus Gumbel noise, so that the first legal one is a Gibbs sample in
//! every lane. All lanes share the order, so to keep them apart each keeps its first few legal
//! moves, stopping after each on the toss of a coin of its own.

use std::ops::Range;

use rand::Rng;

use super::rewards::{Rewards, Sample};
use crate::circuit::Row;
use crate::game::Action;

/// Each list of moves is kept in this many orders. A step uses any one, and a batch replaces one.
const ORDERS: usize = 32;
/// This many rows of coin tosses are kept, and a step reads them from a random place onward.
const COINS: usize = 64;
/// Each move starts as if this many playouts had shown it to have no advantage.
const PRIOR_PLAYOUTS: f32 = 64.0;
/// An advantage rests on at most this many playouts, so that it changes as the match goes on.
const MOST_PLAYOUTS: f32 = 50_000.0;

#[derive(Clone, Copy)]
struct Record {
    advantage: f32,
    playouts: f32,
}

/// The moves that a role can have in one turn phase.
struct MoveList {
    /// The address at which the engine keeps `actions`, which tells the lists apart.
    address: usize,
    actions: Vec<Action>,
    /// Each order lists places in `actions`, the most favoured first.
    orders: Vec<Vec<u32>>,
}

pub struct MoveStatistics {
    /// The record of each action.
    records: Vec<Record>,
    lists: Vec<MoveList>,
    coins: Vec<Row>,
    keys: Vec<(f32, u32)>,
}

impl MoveStatistics {
    pub fn new(actions: usize, rng: &mut impl Rng) -> Self {
        Self {
            records: vec![Record { advantage: 0.0, playouts: PRIOR_PLAYOUTS }; actions],
            lists: Vec::new(),
            coins: (0..COINS).map(|_| Row(rng.random())).collect(),
            keys: Vec::new(),
        }
    }

    #[inline]
    pub fn advantage(&self, action: Action) -> f32 {
        self.records.get(action.index()).map_or(0.0, |record| record.advantage)
    }

    /// Takes in a batch, for the role that has these actions.
    #[inline(always)]
    pub fn learn(&mut self, actions: Range<usize>, played: &[Row], rewards: Rewards, lanes: Row) {
        let all = rewards.of(lanes);
        let usual = all.total / all.playouts;
        for (record, &made) in self.records[actions.clone()].iter_mut().zip(&played[actions]) {
            let Sample { playouts, total } = rewards.of(made);
            record.playouts = (record.playouts + playouts).min(MOST_PLAYOUTS);
            record.advantage += (total - playouts * (usual + record.advantage)) / record.playouts;
        }
    }

    /// Draws one order of each list anew.
    pub fn reorder(&mut self, temperature: f32, rng: &mut impl Rng) {
        for list in &mut self.lists {
            let key = |(action, place): (&Action, u32)| {
                let gumbel = -(-rng.random::<f32>().max(f32::MIN_POSITIVE).ln()).ln();
                (self.records[action.index()].advantage + temperature * gumbel, place)
            };
            self.keys.clear();
            self.keys.extend(list.actions.iter().zip(0..).map(key));
            self.keys.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            if list.orders.len() == ORDERS {
                list.orders.remove(0);
            }
            list.orders.push(self.keys.iter().map(|&(_, place)| place).collect());
        }
        self.coins[rng.random_range(0..COINS)] = Row(rng.random());
    }

    #[inline(always)]
    pub fn narrow(&mut self, actions: &[Action], legal: &mut [Row], rng: &mut impl Rng) {
        let address = actions.as_ptr().addr();
        let Some(list) = self.lists.iter().find(|list| list.address == address) else {
            return self.lists.push(MoveList {
                address,
                actions: actions.to_vec(),
                orders: Vec::new(),
            });
        };
        // Until there are orders enough, the missing ones stand for uniform play.
        let Some(order) = list.orders.get(rng.random_range(0..ORDERS)) else { return };
        let mut open = Row::ALL;
        for (&place, coin) in order.iter().zip(rng.random_range(0..COINS)..) {
            let kept = legal[place as usize] & open;
            legal[place as usize] = kept;
            open &= !(kept & self.coins[coin % COINS]);
        }
    }
}
