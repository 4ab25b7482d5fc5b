//! The search and the oracle, sharing one budget and coming to one move.

use std::sync::Arc;
use std::time::Duration;

use super::decision::Work;
use super::handoff::{Handoff, Trust};
use super::meter::Meter;
use super::{Config, Decision};
use crate::game::{Engine, Game, Move, Role, State, Survey};
use crate::mcts::{Effort, OpponentModel, Resources, Scoring, Search};
use crate::oracle::Opponent;
use crate::support::Limits;

/// The share of a budget searched between two looks at what to do next.
const SLICE: f64 = 0.1;
/// On a long clock a slice is cut to this, so that the posted move is never stale.
const LONGEST_SLICE: Duration = Duration::from_millis(250);
/// The share of the start clock for choosing the search's settings.
const AUDITION_SHARE: f64 = 0.6;
/// In a puzzle, the share of each budget for enumerating states rather than playing out.
const ENUMERATION_SHARE: f64 = 0.5;
/// The instructions a step that sampling the kind of game may take, over all its batches.
const SURVEY_OPERATIONS: usize = 200_000;

/// Where the match stands, as far as the oracle cares.
#[derive(Clone, Copy)]
pub struct Position<'a> {
    /// The state, unless it is hidden.
    pub certain: Option<&'a State>,
    pub history: &'a [Vec<Move>],
    /// Whether a move is to be chosen when the budget ends.
    pub is_move_due: bool,
}

pub struct Mind {
    search: Search,
    /// None if the oracle is off, or the game has no circuit.
    handoff: Option<Handoff>,
    threads: usize,
    /// Whether this budget's share for enumeration has been spent.
    has_enumerated: bool,
}

impl Mind {
    pub fn new(game: &Arc<Game>, role: Role, engine: Engine, config: &Config, seed: u64) -> Self {
        let others = game.roles().iter().filter(|&&r| r != role && Some(r) != game.chance_role());
        let opponents = if config.opponent == Opponent::Random { 0 } else { others.count() };
        // Where sampling could outlast a clock, the selfish reading will do: it suits any game.
        let survey = (opponents == 1).then(|| survey(game, &engine)).flatten();
        let is_duel = survey.as_ref().is_some_and(|survey| survey.constant_sum().holds);
        let opponent_model = match opponents {
            0 => OpponentModel::Random,
            _ if is_duel => OpponentModel::Adversary,
            _ => OpponentModel::Selfish,
        };
        let is_adversarial = is_duel && survey.is_some_and(|survey| survey.turn_taking().holds);
        let trust = if opponents == 0 || is_adversarial { Trust::Always } else { Trust::SureWins };
        // The rest is for the rules, the circuit, the prover's tables and the states that fit.
        let bytes = config.bytes() / 8 * 3;
        let handoff = (config.oracle && engine.is_circuit())
            .then(|| Handoff::new(game, role, &engine, config, trust, bytes));
        let threads = config.thread_count();
        let scoring = Scoring::new(game, role, opponent_model);
        let mut search = Search::new(engine, scoring, Resources { threads, bytes, seed });
        config.techniques().for_each(|(technique, is_on)| search.fix(technique, is_on));
        Self { search, handoff, threads, has_enumerated: false }
    }

    /// Spends part of the start clock on choosing the search's settings.
    pub fn audition(&mut self, game: &Game, state: &State, meter: &mut Meter) {
        let effort = self.search.tune(game, state, &meter.next(AUDITION_SHARE));
        meter.work.playouts += effort.playouts;
    }

    /// Starts on a new budget, in these states.
    pub fn begin<'a>(&mut self, states: impl Iterator<Item = &'a State>, position: Position) {
        self.search.set_roots(states, &Limits::none());
        self.has_enumerated = false;
        if let Some(handoff) = &mut self.handoff {
            handoff.begin(position);
        }
    }

    /// Spends some of the budget, and says whether spending more could be of use.
    pub fn think_a_little(&mut self, meter: &mut Meter, position: Position) -> bool {
        let Self { search, threads, .. } = self;
        if let Some(handoff) = &mut self.handoff
            && let Some(attempt) =
                handoff.plan(meter, search.is_finished(), *threads, || search.ranking())
        {
            let ask = || handoff.ask(attempt, position);
            let nodes = beside_the_search(ask, search, *threads - 1, meter);
            meter.work.oracle_nodes += nodes;
            return true;
        }
        if self.search.is_finished() || self.handoff.as_ref().is_some_and(Handoff::has_decided) {
            return false;
        }
        if meter.used() > 0.0 && !std::mem::replace(&mut self.has_enumerated, true) {
            let effort = self.search.enumerate(&meter.next(ENUMERATION_SHARE));
            meter.work.playouts += effort.playouts;
        }
        let effort = search_a_slice(&mut self.search, self.threads, meter);
        meter.work.playouts += effort.playouts;
        true
    }

    /// The best of the `legal` moves by all that is known, if anything is.
    pub fn decide(&mut self, legal: &[Move], work: Work) -> Option<Decision> {
        let mut ranking = self.search.ranking();
        ranking.retain(|appraisal| legal.contains(&appraisal.candidate));
        let verdict = self.handoff.as_ref().and_then(|handoff| handoff.verdict(&ranking));
        Some(Decision { work, ..verdict.unwrap_or(super::handoff::searched(*ranking.first()?)) })
    }
}

/// The same for every match of a game, whatever the seed.
fn survey(game: &Game, engine: &Engine) -> Option<Survey> {
    let mut survey = Survey::new(engine, game.chance_role());
    let batches = (SURVEY_OPERATIONS / engine.operations().into_iter().max()?.max(1)).min(2);
    (0..batches as u64).try_for_each(|seed| survey.sample(engine, seed, &Limits::none())).ok()?;
    (batches > 0).then_some(survey)
}

fn search_a_slice(search: &mut Search, threads: usize, meter: &Meter) -> Effort {
    let mut slice = meter.next(SLICE);
    if meter.time().is_some() {
        slice.limits = slice.limits.within(LONGEST_SLICE);
    }
    search.run(&slice, &meter.until(1.0).limits, threads)
}

/// Does `work` on this thread, while the search goes on with `threads` others.
fn beside_the_search<T>(
    work: impl FnOnce() -> T,
    search: &mut Search,
    threads: usize,
    meter: &mut Meter,
) -> T {
    if threads == 0 {
        return work();
    }
    let quota = crate::support::Budget { limits: Limits::none(), ..meter.until(1.0) };
    crossbeam::scope(|scope| {
        let searching = scope.builder().spawn(|_| search.run(&quota, &quota.limits, threads));
        let result = work();
        quota.limits.cancel();
        if let Ok(searching) = searching {
            let effort = searching.join().expect("a search thread panicked");
            meter.work.playouts += effort.playouts;
        }
        result
    })
    .expect("every thread was joined")
}
