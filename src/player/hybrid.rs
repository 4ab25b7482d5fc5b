//! The built-in player: tree search, and the oracle wherever it can prove a move best.
//!
//! It thinks in slices. Before each, the schedule says whether the search or the oracle is next;
//! after each, the best move so far is proposed.

use std::sync::Arc;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::config::Config;
use super::decision::{Decision, Fault};
use super::grounding::Grounding;
use super::interface::{MoveRequest, Player, PlayerFactory, Seat};
use super::meter::Meter;
use super::mind::Mind;
use super::tracker::Position;
use crate::game::{Engine, Move};
use crate::hidden::Observation;
use crate::support::{Budget, Limits};

/// Pondering is planned in rounds as long as the last clock, but no shorter than this.
const SHORTEST_ROUND: Duration = Duration::from_millis(200);
/// The share of a move's budget that is spent waiting for the circuit before searching on the
/// prover, whose tree is thrown away when the circuit comes.
const GROUNDING_SHARE: f64 = 0.5;

impl PlayerFactory {
    /// The project's own player, with these settings. Its seed is the seat's unless they give one.
    pub fn built_in(config: Config) -> Self {
        Self::new(move |seat| HybridPlayer::new(seat.clone(), config.clone()))
    }
}

struct HybridPlayer {
    seat: Seat,
    config: Config,
    rng: Xoshiro256PlusPlus,
    grounding: Grounding,
    /// The prover, until the circuit is ready.
    engine: Engine,
    /// Made when first needed, and again when the engine changes.
    mind: Option<Mind>,
    /// The position of the latest request, which pondering goes on with.
    position: Position,
    history: Vec<Vec<Move>>,
    /// The length of a round of pondering. There is none under budgets of playouts, which must repeat.
    round: Option<Duration>,
}

impl HybridPlayer {
    fn new(seat: Seat, mut config: Config) -> Self {
        // The oracle is the part that play can do without, should it be the cause of the failures.
        config.oracle &= seat.failures < 2;
        Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(config.seed.unwrap_or(seat.seed)),
            grounding: Grounding::start(&seat.game, config.bytes() / 4 * 3),
            engine: seat.game.prover_engine(),
            mind: None,
            position: Position::known(seat.game.initial_state(), Vec::new()),
            history: Vec::new(),
            round: None,
            seat,
            config,
        }
    }

    fn collect_circuit(&mut self, patience: &Limits) {
        if let Some(engine) = self.grounding.collect(patience) {
            (self.engine, self.mind) = (engine, None);
        }
    }

    fn wake(&mut self) -> bool {
        let was_asleep = self.mind.is_none();
        self.mind.get_or_insert_with(|| {
            let game = Arc::clone(&self.seat.game);
            Mind::new(&game, self.seat.role, self.engine.clone(), &self.config, self.rng.random())
        });
        was_asleep
    }

    /// Thinks until the budget is spent or nothing is left to learn.
    fn spend(&mut self, meter: &mut Meter, request: Option<&MoveRequest>) {
        self.collect_circuit(meter.until(GROUNDING_SHARE).limits());
        for slice in 0.. {
            self.collect_circuit(&Limits::none().within(Duration::ZERO));
            let is_new = self.wake();
            let Some(mind) = &mut self.mind else { return };
            let position = super::mind::Position {
                certain: self.position.certain_state(),
                history: &self.history,
                is_move_due: request.is_some(),
            };
            if is_new || slice == 0 {
                mind.begin(self.position.states.iter(), position);
            }
            let goes_on = mind.think_a_little(meter, position);
            if let Some(request) = request
                && let Some(decision) = mind.decide(request.legal_moves(), meter.work)
            {
                request.propose(decision);
            }
            if !goes_on || meter.used() >= 1.0 {
                return;
            }
        }
    }
}

impl Player for HybridPlayer {
    fn start(&mut self, budget: &Budget) -> Result<(), Fault> {
        let mut meter = Meter::start(budget);
        self.round = meter.time();
        self.collect_circuit(meter.until(1.0).limits());
        self.wake();
        if let Some(mind) = &mut self.mind {
            mind.audition(&self.seat.game, &self.position.states[0], &mut meter);
        }
        self.spend(&mut meter, None);
        Ok(())
    }

    fn observe(&mut self, observation: &Observation) {
        match observation {
            Observation::JointMove(moves) => self.history.push(moves.clone()),
            _ => self.history.clear(),
        }
    }

    fn think(&mut self, request: &MoveRequest) -> Result<Decision, Fault> {
        let mut meter = Meter::start(request.budget());
        (self.position, self.round) = (request.position.clone(), meter.time());
        if request.legal_moves().len() > 1 {
            self.spend(&mut meter, Some(request));
        }
        Ok(request.proposed())
    }

    fn ponder(&mut self, limits: &Limits) -> bool {
        let Some(round) = self.round.filter(|_| self.config.ponder) else { return false };
        let mut meter =
            Meter::start(&Budget::within(limits.clone().within(round.max(SHORTEST_ROUND))));
        self.spend(&mut meter, None);
        meter.used() >= 1.0
    }
}
