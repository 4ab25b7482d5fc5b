//! The thread behind a player: follows the match, and thinks when asked or when idle.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use crossbeam::channel::Receiver;
use parking_lot::Mutex;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::belief::{Belief, Sighting};
use super::budget::Meter;
use super::grounding::Grounding;
use super::mind::{Mind, Position};
use super::{Budget, Config, Decision, NoMove, Posts, Source};
use crate::game::{Engine, Game, Move, Role, State};
use crate::support::Limits;

/// Pondering is planned in rounds of the last clock, but no shorter than this.
const SHORTEST_ROUND: Duration = Duration::from_millis(200);
/// The share of a budget that may go on finding more states that fit, once one is known.
const BELIEF_SHARE: f64 = 0.3;
/// The share of a budget spent waiting for the circuit before searching on the prover, whose
/// tree is thrown away when the circuit comes.
const GROUNDING_SHARE: f64 = 0.5;

pub enum Command {
    Prepare(Budget, Posts),
    Choose(Budget, Posts),
    Advance(Vec<Move>),
    Observe(Sighting),
    StartFrom(State),
    Quit,
}

/// A move that is wanted.
#[derive(Clone, Copy)]
struct Question<'a> {
    legal: &'a [Move],
    posts: &'a Posts,
}

pub struct Thinker {
    game: Arc<Game>,
    role: Role,
    config: Config,
    rng: Xoshiro256PlusPlus,
    belief: Belief,
    /// The joint moves since the last step that was not told in full.
    history: Vec<Vec<Move>>,
    grounding: Grounding,
    /// The prover, until the circuit is ready.
    engine: Engine,
    /// Made when first needed, and again after a panic or a change of engine.
    mind: Option<Mind>,
    /// The length of a round of pondering; none while budgets are in playouts, which must repeat.
    round: Option<Duration>,
}

impl Thinker {
    pub fn new(game: Arc<Game>, role: Role, config: Config) -> Self {
        Self {
            grounding: Grounding::start(&game, config.bytes() / 4 * 3),
            rng: Xoshiro256PlusPlus::seed_from_u64(config.seed.unwrap_or_else(rand::random)),
            belief: Belief::new(Arc::clone(&game), role, game.initial_state()),
            history: Vec::new(),
            engine: game.prover_engine(),
            mind: None,
            round: None,
            game,
            role,
            config,
        }
    }

    pub fn serve(mut self, inbox: &Receiver<Command>, pondering: &Mutex<Limits>) {
        let mut is_curious = false;
        loop {
            // A command sent after this is followed by the cancelling of these limits.
            let limits = Limits::none();
            *pondering.lock() = limits.clone();
            let command = match inbox.is_empty() && is_curious {
                true => None,
                false => Some(inbox.recv().unwrap_or(Command::Quit)),
            };
            if matches!(command, Some(Command::Quit)) {
                return;
            }
            let work = AssertUnwindSafe(|| match command {
                Some(command) => {
                    self.obey(command);
                    self.config.ponder
                }
                None => self.ponder(limits),
            });
            is_curious = catch_unwind(work).unwrap_or_else(|_| {
                tracing::error!("the search panicked; it starts afresh on the next move");
                self.mind = None;
                false
            });
        }
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Prepare(budget, _done) => self.prepare(Meter::start(budget)),
            Command::Choose(budget, posts) => self.choose(Meter::start(budget), &posts),
            Command::Advance(joint_move) => {
                if let Err(error) = self.belief.advance(&joint_move) {
                    tracing::error!("cannot follow the match: {error}");
                }
                self.history.push(joint_move);
            }
            Command::Observe(sighting) => {
                self.belief.observe(sighting);
                self.history.clear();
            }
            Command::StartFrom(state) => {
                // What the oracle cost on the way to another state says nothing of this one.
                self.mind.iter_mut().for_each(Mind::forget_costs);
                self.belief = Belief::new(Arc::clone(&self.game), self.role, state);
                self.history.clear();
            }
            Command::Quit => {}
        }
    }

    fn prepare(&mut self, mut meter: Meter) {
        self.round = meter.time();
        self.collect_circuit(&meter.until(1.0).limits);
        self.wake();
        if let (Some(mind), Some(state)) = (&mut self.mind, self.belief.certain()) {
            mind.audition(&self.game, state, &mut meter);
        }
        self.think(&mut meter, None);
    }

    /// Says whether another round might teach us more.
    fn ponder(&mut self, limits: Limits) -> bool {
        let Some(round) = self.round else { return false };
        let mut meter = Meter::start(Budget::Time(limits.within(round.max(SHORTEST_ROUND))));
        self.fill_belief(&meter);
        self.think(&mut meter, None);
        meter.used() >= 1.0
    }

    fn choose(&mut self, mut meter: Meter, posts: &Posts) {
        self.round = meter.time();
        if !self.belief.is_filled() {
            self.post_any_move(posts);
            self.fill_belief(&meter);
        }
        let legal = self.post_any_move(posts);
        self.belief.warn_if_guessing();
        if legal.len() > 1 {
            self.think(&mut meter, Some(Question { legal: &legal, posts }));
        }
    }

    /// Posts one of the legal moves, and gives them all.
    fn post_any_move(&mut self, posts: &Posts) -> Vec<Move> {
        let legal = self.belief.legal_moves().unwrap_or_else(|error| {
            tracing::error!("cannot find the legal moves: {error}");
            Vec::new()
        });
        let is_forced = legal.len() == 1 && self.belief.states().next().is_some();
        let source = if is_forced { Source::Forced } else { Source::Fallback };
        let any = legal.choose(&mut self.rng).ok_or(NoMove::NoneLegal);
        posts.post(any.map(|&chosen| Decision::unsearched(chosen, source)));
        legal
    }

    /// Finds a sample of the states that fit, taking as long as it must to find one.
    fn fill_belief(&mut self, meter: &Meter) {
        // A try takes the prover far longer than a playout takes the circuit, but a game in which
        // all is seen must be followed exactly on the smallest budget.
        const FEWEST_TRIES: u64 = 10_000;
        let quota = meter.until(BELIEF_SHARE);
        self.belief.fill(
            quota.work.unwrap_or(u64::MAX).max(FEWEST_TRIES),
            &quota.limits,
            &mut self.rng,
        );
        let limits = meter.until(1.0).limits;
        for _ in 0..100 * FEWEST_TRIES {
            if self.belief.states().next().is_some() || limits.check().is_err() {
                break;
            }
            self.belief.fill(1, &limits, &mut self.rng);
        }
    }

    fn collect_circuit(&mut self, patience: &Limits) {
        if let Some(engine) = self.grounding.collect(patience) {
            (self.engine, self.mind) = (engine, None);
        }
    }

    /// Makes a mind unless there is one, and says whether it did.
    fn wake(&mut self) -> bool {
        let was_asleep = self.mind.is_none();
        self.mind.get_or_insert_with(|| {
            Mind::new(&self.game, self.role, self.engine.clone(), &self.config, self.rng.random())
        });
        was_asleep
    }

    /// Thinks until the budget is spent or nothing is left to learn, answering now and then.
    fn think(&mut self, meter: &mut Meter, question: Option<Question>) {
        self.collect_circuit(&meter.until(GROUNDING_SHARE).limits);
        for round in 0.. {
            self.collect_circuit(&Limits::none().within(Duration::ZERO));
            let is_new = self.wake();
            let Some(mind) = &mut self.mind else { return };
            let position = Position {
                certain: self.belief.certain(),
                history: &self.history,
                is_move_due: question.is_some(),
            };
            if is_new || round == 0 {
                mind.begin(self.belief.states(), position);
            }
            #[cfg(test)]
            super::tests::sabotage(&self.config, self.history.len());
            let goes_on = mind.think_a_little(meter, position);
            if let Some(Question { legal, posts }) = question
                && let Some(decision) = mind.decide(legal, meter.work)
            {
                posts.post(Ok(decision));
            }
            if !goes_on || meter.used() >= 1.0 {
                return;
            }
        }
    }
}
