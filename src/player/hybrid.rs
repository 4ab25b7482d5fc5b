//! The built-in player: tree search, and the oracle wherever it can prove a move best.
//!
//! It thinks in slices. The oracle has the next slice if the schedule says so, and the search has
//! it otherwise. After each, the best move so far is chosen and proposed.

use std::sync::Arc;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::background::Background;
use super::choose::choose;
use super::config::Config;
use super::decision::{Decision, Fault};
use super::endgame::Endgame;
use super::interface::{MoveRequest, Player, PlayerFactory, Seat};
use super::meter::Meter;
use super::schedule::Occasion;
use super::tracker::Position;
use crate::game::{Engine, Kind, Move};
use crate::hidden::Observation;
use crate::mcts::{OpponentModel, Resources, Scoring, Search, compile_for_search};
use crate::oracle::{Assumption, Opponent, Trust};
use crate::support::{Budget, Limits};

/// The share of a budget that is searched between two looks at what to do next.
const SLICE: f64 = 0.1;
/// On a long clock a slice is cut to this, so that the proposed move is never stale.
const LONGEST_SLICE: Duration = Duration::from_millis(250);
/// Pondering is planned in rounds as long as the last clock, but no shorter than this.
const SHORTEST_ROUND: Duration = Duration::from_millis(200);
/// The share of a move's budget that is spent waiting for the circuit before searching on the
/// prover, whose tree is thrown away when the circuit comes.
const COMPILING_SHARE: f64 = 0.5;
/// The share of a budget that may go on finding out what kind of game it is.
const KIND_SHARE: f64 = 0.25;
/// In a puzzle, the share of each budget that goes on enumerating states, and not on playouts.
const ENUMERATION_SHARE: f64 = 0.5;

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
    compiling: Background<Engine>,
    /// These are made when first needed, and again when the circuit replaces the prover.
    engines: Option<Engines>,
    /// The position of the latest request, which pondering goes on with.
    position: Position,
    /// Whether the manager tells joint moves, in which case nothing is hidden whatever the rules say.
    sees_everything: bool,
    /// The length of a round of pondering. There is none under budgets of playouts, which must repeat.
    round: Option<Duration>,
}

struct Engines {
    search: Search,
    /// None if the oracle is off, or the game has no circuit.
    endgame: Option<Endgame>,
    threads: usize,
    /// Whether this budget's share for enumeration has been spent.
    has_enumerated: bool,
}

impl Player for HybridPlayer {
    fn start(&mut self, budget: &Budget) -> Result<(), Fault> {
        let mut meter = Meter::start(budget);
        self.round = meter.time();
        let game = Arc::clone(&self.seat.game);
        let Engines { search, endgame, .. } = self.begin(Occasion::StartClock, &meter);
        while meter.used() < 1.0 && endgame.as_mut().is_some_and(|e| e.work(search, &mut meter)) {}
        if !endgame.as_ref().is_some_and(Endgame::has_solved_the_game) {
            let (state, rest) = (game.initial_state(), meter.until(1.0));
            meter.work.playouts += search.tune(&game, &state, &rest).playouts;
            search.set_roots([&state], rest.limits());
            self.spend(Occasion::StartClock, &mut meter, |_| {});
        }
        Ok(())
    }

    fn observe(&mut self, observation: &Observation) {
        self.sees_everything = matches!(observation, Observation::JointMove(_));
    }

    fn think(&mut self, request: &MoveRequest) -> Result<Decision, Fault> {
        let mut meter = Meter::start(request.budget());
        (self.position, self.round) = (request.position.clone(), meter.time());
        if request.legal_moves().len() > 1 {
            self.begin(Occasion::Move, &meter);
            self.spend(Occasion::Move, &mut meter, |(engines, meter)| {
                if let Some(decision) = engines.decide(request.legal_moves()) {
                    request.propose(Decision { work: meter.work, ..decision });
                }
            });
        }
        Ok(request.proposed())
    }

    fn ponder(&mut self, limits: &Limits) -> bool {
        let Some(round) = self.round.filter(|_| self.config.ponder) else { return false };
        let limits = limits.clone().within(round.max(SHORTEST_ROUND));
        let mut meter = Meter::start(&Budget::within(limits));
        self.begin(Occasion::Pondering, &meter);
        self.spend(Occasion::Pondering, &mut meter, |_| {});
        meter.used() >= 1.0
    }
}

impl HybridPlayer {
    fn new(seat: Seat, mut config: Config) -> Self {
        // The oracle is the part that play can do without, should it be the cause of the failures.
        config.oracle &= seat.failures < 2;
        let game = Arc::clone(&seat.game);
        let compile = move |limits: &_| compile_for_search(&game, limits);
        Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(config.seed.unwrap_or(seat.seed)),
            compiling: Background::start("circuit", config.bytes() / 4 * 3, compile),
            engines: None,
            position: Position::known(seat.game.initial_state(), Vec::new()),
            sees_everything: false,
            round: None,
            seat,
            config,
        }
    }

    /// Sets the engines to work on the present position, on the circuit if that comes in time.
    fn begin(&mut self, occasion: Occasion, meter: &Meter) -> &mut Engines {
        let patience = if occasion == Occasion::StartClock { 1.0 } else { COMPILING_SHARE };
        let circuit = self.compiling.collect(meter.until(patience).limits());
        self.begin_on(circuit, occasion, meter)
    }

    fn begin_on(
        &mut self,
        circuit: Option<Engine>,
        occasion: Occasion,
        meter: &Meter,
    ) -> &mut Engines {
        self.engines.take_if(|_| circuit.is_some());
        let engines = self.engines.get_or_insert_with(|| {
            let engine = circuit.unwrap_or_else(|| self.seat.game.prover_engine());
            let kind = self.seat.game.kind(&engine, meter.next(KIND_SHARE).limits());
            Engines::new(&self.seat, &self.config, engine, &kind, self.rng.random())
        });
        engines.search.set_roots(&self.position.states, meter.until(1.0).limits());
        engines.has_enumerated = false;
        if let Some(endgame) = &mut engines.endgame {
            endgame
                .trust
                .assumes
                .retain(|&a| !self.sees_everything || a != Assumption::FullInformation);
            endgame.begin(self.position.certain_state(), occasion);
        }
        engines
    }

    /// Thinks until the budget is spent or nothing is left to learn.
    fn spend(
        &mut self,
        occasion: Occasion,
        meter: &mut Meter,
        after_slice: impl Fn((&mut Engines, &Meter)),
    ) {
        while let Some(engines) = &mut self.engines {
            let is_useful = engines.think_a_little(meter);
            after_slice((engines, meter));
            if !is_useful || meter.used() >= 1.0 {
                return;
            }
            if let Some(circuit) = self.compiling.collect(&Limits::none().within(Duration::ZERO)) {
                self.begin_on(Some(circuit), occasion, meter);
            }
        }
    }
}

impl Engines {
    fn new(seat: &Seat, config: &Config, engine: Engine, kind: &Kind, seed: u64) -> Self {
        let opponents = match kind.players {
            _ if config.opponent == Opponent::Random => OpponentModel::Random,
            0 | 1 => OpponentModel::Random,
            2 if kind.constant_sum.holds() => OpponentModel::Adversary,
            _ => OpponentModel::Selfish,
        };
        // The last eighth is for the rules, the circuit, the prover's tables and the states that fit.
        let (search_bytes, oracle_bytes) = (config.bytes() / 8 * 3, config.bytes() / 2);
        let trust = Trust::new(kind, config.opponent);
        let endgame = (config.oracle && engine.is_circuit())
            .then(|| Endgame::new(seat, config, &engine, trust, oracle_bytes));
        let threads = config.thread_count().get();
        let scoring = Scoring::new(&seat.game, seat.role, opponents);
        let mut search =
            Search::new(engine, scoring, Resources { threads, bytes: search_bytes, seed });
        config.techniques().for_each(|(technique, is_on)| search.fix(technique, is_on));
        Self { search, endgame, threads, has_enumerated: false }
    }

    /// Spends a slice of the budget, and says whether spending more could be of use.
    fn think_a_little(&mut self, meter: &mut Meter) -> bool {
        if let Some(endgame) = &mut self.endgame {
            if endgame.work(&mut self.search, meter) {
                return true;
            }
            if endgame.proved().is_some_and(|proved| proved.is_decisive()) {
                return false;
            }
            endgame.inform(&mut self.search, meter);
        }
        if self.search.is_finished() {
            return false;
        }
        if meter.used() > 0.0 && !std::mem::replace(&mut self.has_enumerated, true) {
            meter.work.playouts += self.search.enumerate(&meter.next(ENUMERATION_SHARE)).playouts;
        }
        let mut slice = meter.next(SLICE);
        if meter.time().is_some() {
            slice.limits = slice.limits.within(LONGEST_SLICE);
        }
        meter.work.playouts +=
            self.search.run(&slice, meter.until(1.0).limits(), self.threads).playouts;
        true
    }

    /// The best of the `legal` moves by all that is known, if anything is.
    fn decide(&mut self, legal: &[Move]) -> Option<Decision> {
        let mut ranking = self.search.ranking();
        ranking.retain(|estimate| legal.contains(&estimate.candidate));
        choose(&ranking, self.endgame.as_ref().and_then(Endgame::proved))
    }
}
