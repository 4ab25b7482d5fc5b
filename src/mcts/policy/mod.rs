//! Playouts that are better than uniform, and what can be learnt from them, all in sliced form.
//!
//! A policy can only take legal moves away; the draw among those left stays uniform. Looking
//! ahead goes first, then captures, and move statistics choose among what they leave.

mod captures;
mod decisive_moves;
mod lookahead;
mod piece_ownership;
mod rewards;
mod statistics;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use captures::Captures;
use lookahead::Lookahead;
use rewards::Rewards;
pub use rewards::{MoveResults, Sample};
use statistics::MoveStatistics;

use crate::circuit::{Isa, Row};
use crate::game::{
    Action, Choice, Engine, Game, GroundError, Policy, ReasonError, Role, Simulator,
};
use crate::support::{Interrupted, Limits};

/// A trace is cut off at this length, since in some games playouts need not end.
const LONGEST_TRACE: usize = 1 << 17;

/// How the roles that play to win choose their moves in a playout.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Guidance {
    /// Favour moves that have done well anywhere (MAST), the more strongly the lower this is.
    pub temperature: Option<f32>,
    /// Take a win in one turn, and avoid handing one to another role.
    pub looks_ahead: bool,
    /// Mostly take another role's piece, where a move does.
    pub captures: bool,
}

/// The circuits and tables that steer playouts in one game.
#[derive(Default)]
pub struct Heuristics {
    lookahead: Option<Lookahead>,
    captures: Option<Captures>,
}

impl Heuristics {
    /// Returns an engine's heuristics. They are built now, unless [`compile_for_search`] made
    /// the engine.
    pub fn of(engine: &Engine) -> Arc<Self> {
        Self::within(engine, &Limits::none()).unwrap_or_default()
    }

    fn within(engine: &Engine, limits: &Limits) -> Result<Arc<Self>, Interrupted> {
        engine.derived(|| {
            let lookahead = Lookahead::compile(engine, limits).ok().flatten();
            let captures = Captures::find(engine, limits);
            // What an interruption left out must not be kept as if the game had none.
            limits.check().map(|()| Self { lookahead, captures })
        })
    }

    /// The most instructions that looking ahead adds to a step, if playouts can look ahead.
    pub fn lookahead_operations(&self) -> Option<usize> {
        self.lookahead.as_ref()?.operations()
    }

    /// Whether playouts can favour captures.
    pub fn has_captures(&self) -> bool {
        self.captures.is_some()
    }
}

/// Compiles a game together with its [`Heuristics`], so that no move's clock pays for them.
pub fn compile_for_search(game: &Game, limits: &Limits) -> Result<Engine, GroundError> {
    let engine = game.compile(limits)?;
    Heuristics::within(&engine, limits)?;
    Ok(engine)
}

/// Steers one thread's playouts, and remembers the last batch. On the prover it does neither.
pub struct Guide {
    engine: Engine,
    heuristics: Arc<Heuristics>,
    /// The roles that are steered. The first is the one whose scores are watched.
    players: Vec<Role>,
    guidance: Guidance,
    isa: Isa,
    rng: Xoshiro256PlusPlus,
    statistics: MoveStatistics,
    scratch: Vec<Row>,
    occupied: Vec<Row>,
    /// For each action, the lanes in which it was made.
    played: Vec<Row>,
    /// For each action, the lanes in which it would have captured at the first step.
    first_captures: Vec<Row>,
    /// For each action, the lanes in which looking ahead ruled it out at the first step.
    first_ruled_out: Vec<Row>,
    has_moved: Row,
    /// The scores of each role in the last batch.
    rewards: Vec<Rewards>,
    /// Every move of the batch in order, with the lanes that made it. Only puzzles keep it.
    trace: Option<Vec<(Action, Row)>>,
    variance: f32,
}

impl Guide {
    pub fn new(engine: &Engine, players: Vec<Role>, keeps_trace: bool, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let actions = engine.ground().map_or(0, |ground| ground.actions().len());
        Self {
            engine: engine.clone(),
            heuristics: Heuristics::of(engine),
            players,
            guidance: Guidance::default(),
            isa: engine.isa(),
            statistics: MoveStatistics::new(actions, &mut rng),
            scratch: Vec::new(),
            occupied: Vec::new(),
            played: vec![Row::NONE; actions],
            first_captures: vec![Row::NONE; actions],
            first_ruled_out: vec![Row::NONE; actions],
            has_moved: Row::NONE,
            rewards: vec![Rewards::default(); engine.roles().len()],
            trace: keeps_trace.then(Vec::new),
            variance: 0.25,
            rng,
        }
    }

    /// Plays out from the simulator's first `slots` slots, and learns from how that went.
    pub fn play_out(
        &mut self,
        simulator: &mut Simulator,
        slots: usize,
        guidance: Guidance,
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        self.guidance = guidance;
        self.played.fill(Row::NONE);
        if guidance.captures {
            self.first_captures.fill(Row::NONE);
        }
        if guidance.looks_ahead {
            self.first_ruled_out.fill(Row::NONE);
        }
        self.has_moved = Row::NONE;
        self.trace.iter_mut().for_each(Vec::clear);
        simulator.play_out_with(self, limits)?;
        self.isa.run(
            #[inline(always)]
            || self.learn(simulator, slots),
        );
        Ok(())
    }

    #[inline(always)]
    fn learn(&mut self, simulator: &Simulator, slots: usize) {
        const MEMORY_IN_SLOTS: f32 = 4096.0;
        let Some(ground) = self.engine.ground() else { return };
        let lanes = rewards::lanes_of(0..slots);
        for &role in &self.players {
            let rewards = Rewards::round(simulator.final_goals(role), &mut self.rng);
            self.rewards[role.index()] = rewards;
            self.statistics.learn(ground.action_range(role), &self.played, rewards, lanes);
        }
        if let Some(temperature) = self.guidance.temperature {
            self.statistics.reorder(temperature, &mut self.rng);
        }
        let variance = rewards::variance(simulator.final_goals(self.players[0]), lanes);
        self.variance += (variance - self.variance) * slots as f32 / MEMORY_IN_SLOTS;
    }

    /// The standard deviation of the first player's recent scores, on a scale of 0 to 1.
    pub fn deviation(&self) -> f32 {
        self.variance.sqrt()
    }

    /// How much better than usual its role does in playouts where it makes this move.
    #[inline]
    pub fn advantage(&self, action: Action) -> f32 {
        self.statistics.advantage(action)
    }

    /// Whether the move captures in the slot's position. That is known only where playouts
    /// favour captures.
    #[inline]
    pub fn is_capture(&self, action: Action, slot: usize) -> bool {
        self.guidance.captures && is_marked(&self.first_captures, action, slot)
    }

    /// Whether looking ahead rules the move out in the slot's position, where playouts look ahead.
    #[inline]
    pub fn is_ruled_out(&self, action: Action, slot: usize) -> bool {
        self.guidance.looks_ahead && is_marked(&self.first_ruled_out, action, slot)
    }

    /// Counts a move that led to these slots as part of their playouts.
    #[inline]
    pub fn credit(&mut self, action: Action, slots: Range<usize>) {
        if let Some(row) = self.played.get_mut(action.index()) {
            row.bytes_mut()[slots].fill(0xff);
        }
    }

    /// How a role's moves did in the playouts of these slots.
    #[inline]
    pub fn move_results(&self, role: Role, slots: Range<usize>) -> MoveResults<'_> {
        MoveResults::new(&self.played, self.rewards[role.index()], slots, self.isa)
    }

    /// The slot and the moves of the last batch's best playout, if it scored at least `least`.
    /// The moves are known only if the trace is kept, and forced ones may be missing.
    pub fn best_playout(
        &self,
        simulator: &Simulator,
        slots: usize,
        least: u8,
    ) -> Option<(usize, Vec<Action>)> {
        let goals = simulator.final_goals(self.players[0]);
        let (goal, lanes) = rewards::highest(goals, rewards::lanes_of(0..slots));
        let slot = lanes.bytes().iter().position(|&byte| byte != 0).filter(|_| goal >= least)?;
        let lane = 1 << lanes.bytes()[slot].trailing_zeros();
        let moves = self.trace.iter().flatten().filter(|(_, row)| row.bytes()[slot] & lane != 0);
        Some((slot, moves.map(|&(action, _)| action).collect()))
    }
}

#[inline]
fn is_marked(by_action: &[Row], action: Action, slot: usize) -> bool {
    by_action.get(action.index()).is_some_and(|row| row.bytes()[slot] != 0)
}

impl Policy for Guide {
    #[inline(always)]
    fn narrow(&mut self, choice: Choice, legal: &mut [Row], state: &[Row], moving: Row) {
        let Choice { role, actions, .. } = choice;
        if !self.players.contains(&role) {
            return;
        }
        let starting = moving & !self.has_moved;
        if self.guidance.looks_ahead
            && let Some(lookahead) = &self.heuristics.lookahead
        {
            lookahead.narrow(choice, legal, state, &mut self.scratch);
            for (&action, &legal) in actions.iter().zip(&*legal).filter(|_| starting.any()) {
                self.first_ruled_out[action.index()] |= !legal & starting;
            }
        }
        if self.guidance.captures
            && let Some(captures) = &self.heuristics.captures
            && let Some(targets) = captures.of(role)
        {
            let captures = targets.in_state(state, &mut self.occupied);
            for &action in actions.iter().filter(|_| starting.any()) {
                self.first_captures[action.index()] |= captures(action) & starting;
            }
            // One lane in 16 may decline, or no playout would find that a piece is poisoned.
            let greedy = (0..4).fold(Row::NONE, |lanes, _| lanes | Row(self.rng.random()));
            captures::narrow(actions, legal, captures, greedy);
        }
        if self.guidance.temperature.is_some() {
            self.statistics.narrow(actions, legal, &mut self.rng);
        }
    }

    #[inline(always)]
    fn played(&mut self, _: Role, actions: &[Action], does: &[Row]) {
        for (action, &lanes) in actions.iter().zip(does) {
            self.played[action.index()] |= lanes;
            self.has_moved |= lanes;
        }
        if let Some(trace) = self.trace.as_mut().filter(|trace| trace.len() < LONGEST_TRACE) {
            trace.extend(
                actions.iter().copied().zip(does.iter().copied()).filter(|(_, row)| row.any()),
            );
        }
    }
}
