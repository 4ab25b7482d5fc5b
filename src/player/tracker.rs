//! Follows a match on the prover, and says what a role knows when it has to move.
//!
//! The tracker runs on the thread of whoever asks for a move, and uses no circuit. So there is a
//! legal move to send whatever has become of the player's thread.

use std::time::Duration;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::game::{Game, Move, ReasonError, Reasoner, Role, State};
use crate::hidden::{Belief, Observation};
use crate::support::{Budget, Limits};

/// How many states a player is given when more than that fit.
const SAMPLE: usize = 48;
/// The share of a budget that may go on finding that sample.
const SAMPLE_SHARE: f64 = 0.3;
/// The share of what is then left that may go on finding a first state.
const FIRST_STATE_SHARE: f64 = 0.85;
/// Under a budget of playouts, at least this many joint moves are tried for the sample, and 100
/// times as many for a first state. A game in which all is seen is then always followed exactly.
const FEWEST_TRIES: u64 = 10_000;
/// A late move is better than none, since managers allow some grace: Tiltyard allows this much.
const OVERTIME: Duration = Duration::from_secs(5);

/// What a role knows when it has to move.
#[derive(Clone, Default)]
pub struct Position {
    /// A sample of the states that fit, which is empty if none was found in time.
    pub(super) states: Vec<State>,
    /// Whether it is proved that only one state fits.
    is_certain: bool,
    pub(super) legal: Vec<Move>,
}

impl Position {
    /// A position that is known in full.
    pub fn known(state: State, legal: Vec<Move>) -> Self {
        Self { states: vec![state], is_certain: true, legal }
    }

    pub(super) fn certain_state(&self) -> Option<&State> {
        self.states.first().filter(|_| self.is_certain)
    }

    pub(super) fn is_forced(&self) -> bool {
        self.legal.len() == 1 && !self.states.is_empty()
    }
}

pub struct StateTracker {
    role: Role,
    reasoner: Reasoner,
    belief: Belief,
    /// The rules let a role know its legal moves, but not once it has missed a step.
    has_lost_a_step: bool,
    rng: Xoshiro256PlusPlus,
}

impl StateTracker {
    pub fn new(game: &Game, role: Role, seed: u64) -> Self {
        let (reasoner, belief) = (game.reasoner(), Belief::new(game, role));
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { role, reasoner, belief, has_lost_a_step: false, rng }
    }

    /// Notes a step, and leaves the work until a position is wanted.
    pub fn observe(&mut self, observation: &Observation, sent: Option<Move>) {
        self.has_lost_a_step |= *observation == Observation::Lost;
        self.belief.observe(observation, sent);
    }

    /// Notes these steps if some state fits them, and says whether it did. Where the limits end
    /// first, steps that were all told are believed, and a guess that some were lost is not.
    pub fn observe_if_possible(&mut self, steps: &[Observation], limits: &Limits) -> bool {
        let mut belief = self.belief.clone();
        steps.iter().for_each(|step| belief.observe(step, None));
        let budget = Budget::within(Self::limits_for(&belief, limits));
        belief.fill(1, &mut self.reasoner, &budget, &mut self.rng);
        let has_gap = steps.contains(&Observation::Lost);
        let is_possible = if has_gap { belief.states().len() > 0 } else { !belief.is_refuted() };
        if is_possible {
            self.belief = belief;
            self.has_lost_a_step |= has_gap;
        }
        is_possible
    }

    /// The present position. It outlasts the budget only if no legal move is known by then.
    pub fn position(&mut self, budget: &Budget) -> Position {
        let limits = budget.limits();
        let tries =
            budget.work().map(|work| ((work as f64 * SAMPLE_SHARE) as u64).max(FEWEST_TRIES));
        self.fill(SAMPLE, &Budget { limits: Self::limits_for(&self.belief, limits), work: tries });
        let fallback = self.any_legal_move(limits).unwrap_or_else(|error| {
            tracing::warn!("cannot find a legal move: {error}");
            None
        });
        let work = tries.map(|_| 100 * FEWEST_TRIES);
        self.fill(1, &Budget { limits: limits.share(FIRST_STATE_SHARE), work });
        self.reasoner.set_limits(limits.clone());
        match self.legal_moves() {
            Ok(legal) if !legal.is_empty() => Position {
                states: self.belief.states().take(SAMPLE).cloned().collect(),
                is_certain: self.belief.is_certain(),
                legal,
            },
            _ => Position { legal: fallback.into_iter().collect(), ..Position::default() },
        }
    }

    /// Where one state fits, nothing can be done before it is known, so it gets all the time there is.
    fn limits_for(belief: &Belief, limits: &Limits) -> Limits {
        if belief.is_certain() { limits.extended(OVERTIME) } else { limits.share(SAMPLE_SHARE) }
    }

    fn fill(&mut self, wanted: usize, budget: &Budget) {
        self.belief.fill(wanted, &mut self.reasoner, budget, &mut self.rng);
        if self.belief.is_refuted() {
            tracing::warn!("no state fits the moves and percepts received; guessing");
        }
        while self.belief.is_refuted() {
            self.belief.relax();
            self.belief.fill(wanted, &mut self.reasoner, budget, &mut self.rng);
        }
    }

    /// Proving one move legal can be far quicker than listing them all.
    fn any_legal_move(&mut self, limits: &Limits) -> Result<Option<Move>, ReasonError> {
        self.reasoner.set_limits(limits.extended(OVERTIME));
        let state = self.belief.guess(&mut self.reasoner, &mut self.rng)?;
        self.reasoner.any_legal_move(&state, self.role)
    }

    /// The moves that are legal in the most states that fit.
    fn legal_moves(&mut self) -> Result<Vec<Move>, ReasonError> {
        let mut counts: Vec<(Move, usize)> = Vec::new();
        let states = self.belief.states().take(if self.has_lost_a_step { SAMPLE } else { 1 });
        for (earlier, state) in states.enumerate() {
            for legal in self.reasoner.legal_moves(state, self.role)? {
                let known = if earlier == 0 { &mut [] } else { &mut counts[..] };
                match known.iter_mut().find(|(other, _)| *other == legal) {
                    Some((_, count)) => *count += 1,
                    None => counts.push((legal, 1)),
                }
            }
        }
        let most = counts.iter().map(|&(_, count)| count).max();
        Ok(counts.into_iter().filter(|&(_, count)| Some(count) == most).map(|(m, _)| m).collect())
    }
}
