//! The oracle in play: asked again and again during a match, for as long as the clock allows.
//!
//! Its answers hold for the game, whatever the horizon: an upper bound counts only while the search
//! has met no play that outlasts the horizon, and when it does the horizon is doubled. Formulas and
//! their caches are kept, and follow the match by taking the moves played as given.

mod ranking;
mod sprint;
mod table;
mod verdict;

use std::sync::Arc;

use num_rational::BigRational;
use num_traits::One;

use crate::game::{Game, GoalInfo, Move, State};
use crate::oracle::encode::{Prefix, Problem};
use crate::oracle::{Objective, Opponent, Query};
use crate::support::{Interrupted, Limits};
use crate::xssat::Options;
use ranking::Ranking;
use sprint::Sprint;
use table::{Table, Unfinished};
pub use verdict::Answer;
use verdict::Verdict;

/// A table that has solved nothing is rebuilt once one in this many of its steps have been played.
/// A later position's is quicker to search, but starts with an empty cache.
const STALE_DIVISOR: usize = 2;
/// The work that may go into finding the quickest of several sure wins.
const SPRINT_WORK: u64 = 20_000;
/// A longer horizon counts as too large for memory.
const MAX_HORIZON: usize = 1 << 12;

pub struct Request<'a> {
    /// A position that is not terminal.
    pub state: &'a State,
    /// The joint moves that led to it from any fixed start, or none. It saves work to give them.
    pub history: &'a [Vec<Move>],
    /// All our legal moves, best first. This order breaks the ties that exact values leave.
    pub preferred: &'a [Move],
    /// A guess at the goal, from 0 to 100, that the best of them leads to.
    pub expected_goal: f64,
    /// A guess at the most steps that remain.
    pub horizon: u32,
    /// With this in place of a deadline, the same requests get the same answers.
    pub max_work: Option<u64>,
}

pub struct Oracle {
    game: Arc<Game>,
    query: Query,
    /// Where the tables stand, and how long the history was there.
    position: Option<(State, usize)>,
    win: Shelf,
    goal: Shelf,
}

/// The table for one objective, between requests.
#[derive(Default)]
struct Shelf {
    table: Option<Table>,
    has_solved: bool,
    /// A horizon that has proved too short from here.
    too_short: usize,
}

impl Shelf {
    fn follow(&mut self, game: &Game, joint_move: &[Move]) {
        let is_fresh = |table: &Table| {
            let played = table.steps_played();
            self.has_solved || STALE_DIVISOR * played < played + table.steps_left()
        };
        self.table =
            self.table.take().filter(is_fresh).and_then(|t| t.after(game.roles(), joint_move));
        self.too_short = self.too_short.saturating_sub(1);
    }

    /// Ranks the moves until that is finished or the work runs out.
    fn rank(
        &mut self,
        ranking: &mut Ranking,
        attempt: &Attempt,
        objective: Objective,
    ) -> Result<(), Interrupted> {
        while !ranking.is_finished() && attempt.work_left() > 0 {
            let table = match &mut self.table {
                Some(table) => table,
                None => {
                    let guess = attempt.horizon + attempt.horizon / 4 + 2;
                    let horizon = guess.max(2 * self.too_short).min(MAX_HORIZON);
                    self.has_solved = false;
                    self.table.insert(attempt.table(objective, horizon)?)
                }
            };
            let result = ranking.improve(table, attempt.work_left(), &attempt.options);
            self.has_solved |= ranking.is_finished();
            if !table.is_horizon_enough() && !ranking.is_finished() {
                self.too_short = table.steps_left();
                self.table = None;
                if self.too_short == MAX_HORIZON {
                    return Err(Interrupted::Memory);
                }
            }
            result?;
        }
        Ok(())
    }
}

/// What one request may spend, and on what.
struct Attempt<'a> {
    problem: Problem<'a>,
    horizon: usize,
    max_work: u64,
    options: Options,
}

impl Attempt<'_> {
    fn work_left(&self) -> u64 {
        self.max_work.saturating_sub(self.options.progress.nodes())
    }

    fn table(&self, objective: Objective, horizon: usize) -> Result<Table, Interrupted> {
        let problem = Problem { query: Query { objective, ..self.problem.query }, ..self.problem };
        // Two tables and a sprint share the memory.
        let options =
            self.options.with_memory(sprint::memory_left(self.options.memory_bytes()) / 2);
        Table::new(problem, horizon, Unfinished::Lost, &options)
    }
}

/// As a probability, the goal nearest to `expected`, of those above the least, which needs no proof.
fn likely_goal(goals: &[GoalInfo], expected: f64) -> BigRational {
    let distance = |goal: &u8| (f64::from(*goal) - expected).abs();
    let goals = goals.iter().skip(1).map(|goal| goal.value);
    let nearest = goals.min_by(|a, b| distance(a).total_cmp(&distance(b)));
    BigRational::new(nearest.unwrap_or(0).into(), 100.into())
}

impl Oracle {
    pub fn new(game: Arc<Game>, query: Query) -> Self {
        Self { game, query, position: None, win: Shelf::default(), goal: Shelf::default() }
    }

    /// What can be proved within the limits and the work given. It runs on the calling thread.
    pub fn ask(&mut self, request: &Request, limits: &Limits) -> Answer {
        self.follow(request, limits);
        let mut verdict =
            Verdict::new(self.query.objective, self.is_deterministic(), request.preferred);
        let options = Options::new(limits.clone());
        let game = self.game.clone();
        if let Ok(ground) = game.ground(limits) {
            if self.is_deterministic() {
                let goals = ground.goals(self.query.role);
                verdict.goal.aim_at(likely_goal(goals, request.expected_goal));
            }
            let (state, query, prefix) = (request.state, self.query, Prefix::Baseline);
            let attempt = Attempt {
                problem: Problem { game: &game, ground: &ground, state, query, prefix },
                horizon: request.horizon as usize,
                max_work: request.max_work.unwrap_or(u64::MAX),
                options: options.clone(),
            };
            // An interruption leaves in the verdict all that was proved before it.
            let _ = self.decide(&mut verdict, &attempt);
        }
        verdict.answer(options.progress.nodes())
    }

    /// Whether it holds a formula, so that the next request can most likely start searching at once.
    pub fn is_set_up(&self) -> bool {
        self.win.table.is_some() || self.goal.table.is_some()
    }

    fn is_deterministic(&self) -> bool {
        self.game.chance_role().is_none()
            && (self.query.opponent == Opponent::Adversarial || self.game.roles().len() == 1)
    }

    /// Brings the tables to the request's position, or drops them if its history does not lead there.
    fn follow(&mut self, request: &Request, limits: &Limits) {
        let last = self.position.replace((request.state.clone(), request.history.len()));
        let Some((state, known)) =
            last.filter(|(state, known)| (state, *known) != (request.state, request.history.len()))
        else {
            return;
        };
        let mut reasoner = self.game.reasoner();
        reasoner.set_limits(limits.clone());
        let leads_here = |played: &&[Vec<Move>]| {
            let end =
                played.iter().try_fold(state, |state, joint| reasoner.next_state(&state, joint));
            end.is_ok_and(|end| end == *request.state)
        };
        let Some(played) = request.history.get(known..).filter(leads_here) else {
            (self.win, self.goal) = Default::default();
            return;
        };
        for joint_move in played {
            self.win.follow(&self.game, joint_move);
            self.goal.follow(&self.game, joint_move);
        }
    }

    fn decide(&mut self, verdict: &mut Verdict, attempt: &Attempt) -> Result<(), Interrupted> {
        if let Some(win) = &mut verdict.win {
            self.win.rank(win, attempt, Objective::Win)?;
            if !win.is_finished() {
                return Ok(());
            }
            verdict.goal = Ranking::new(&win.unrefuted(), false);
        }
        let is_decided = verdict.win.is_some() && verdict.goal.is_alone();
        if !is_decided && !verdict.value().lower.is_one() {
            self.goal.rank(&mut verdict.goal, attempt, Objective::Goal)?;
        }
        if verdict.value().lower.is_one() && verdict.moves.len() > 1 {
            let shelf = if verdict.win.is_some() { &self.win } else { &self.goal };
            // Staying within the table's horizon ensures progress even if the next sprint fails.
            let limit = shelf.table.as_ref().map_or(0, Table::steps_left);
            let work = attempt.work_left().min(SPRINT_WORK);
            let problem = Problem {
                query: Query { objective: Objective::Win, ..self.query },
                ..attempt.problem
            };
            if let Some(mut table) =
                Sprint::default().run(problem, limit, work, &attempt.options)?
            {
                verdict.quickest =
                    table.best_move(&verdict.moves, &BigRational::one(), &attempt.options)?;
            }
        }
        Ok(())
    }
}
