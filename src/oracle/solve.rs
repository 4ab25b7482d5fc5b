//! Answers one question about a position: its exact value, close bounds on it, or a best move.

use std::sync::Arc;
use std::time::Duration;

use num_rational::BigRational;
use num_traits::One;

use super::encode::{GameStep, Problem};
use super::{Opponent, Trust};
use crate::game::{Evidence, Game, Kind, Move};
use crate::support::{Bounds, Budget, Interrupted, Interval, Limits};
use crate::xssat::Options;
use crate::xssat::repeat::{Measure, Proved, Question, Solver, Stop, Target};
use crate::xssat::step::Position;

/// Breaking ties by expected goal may take this much work, and a share of what the value took.
const TIE_WORK: u64 = 200_000;
/// Finding out what kind of game it is may go on this long after the deadline.
const KIND_TIME: Duration = Duration::from_millis(100);

/// When solving is done.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Once the value is known as a fraction. Where states repeat and the value is no simple
    /// fraction, once the bounds are as close as the arithmetic allows.
    #[default]
    Exact,
    /// Once the bounds are at most this far apart, in the objective's units.
    Within(BigRational),
    /// Once one move is proved best, whatever the bounds on the value.
    BestMove,
}

/// What is proved of a position. Values are probabilities: an expected goal is divided by 100.
pub struct Findings {
    pub value: Bounds,
    /// `None` in a terminal position, or if the work was interrupted.
    pub best_move: Option<Move>,
    /// Each legal move's value, if they were asked for.
    pub moves: Vec<(Move, Bounds)>,
    /// Play that is cut off after this many steps, or more, is still worth the lower bounds.
    pub horizon: usize,
    pub nodes: u64,
    pub interrupted: Option<Interrupted>,
}

impl Findings {
    /// What is known before any work, with a place for each of these moves.
    pub(super) fn unknown(moves: &[Move]) -> Self {
        Self {
            value: Bounds::unknown(),
            best_move: None,
            moves: moves.iter().map(|&chosen| (chosen, Bounds::unknown())).collect(),
            horizon: 0,
            nodes: 0,
            interrupted: None,
        }
    }
}

/// Solves the game from this position on, with no limit on its length. Endless play scores 0.
pub fn solve(
    problem: Problem,
    precision: &Precision,
    all_moves: bool,
    options: &Options,
) -> Findings {
    let mut work = match Work::new(problem, options) {
        Ok(work) => work,
        Err(cause) => return Findings { interrupted: Some(cause), ..Findings::unknown(&[]) },
    };
    let tolerance = match precision {
        Precision::Within(most) => {
            let share = (most / problem.query.objective.scale()).min(BigRational::one());
            Interval::around(&share).low
        }
        _ => 0,
    };
    let target = match precision {
        _ if all_moves => Target::Each(tolerance),
        Precision::BestMove => Target::Best(0),
        _ => Target::Value(tolerance),
    };
    let interrupted = match work.prove(target, tolerance) {
        Err(Stop::Interrupted(cause)) => Some(cause),
        _ => None,
    };
    let best = interrupted.is_none().then(|| work.best(tolerance)).flatten();
    let values = work.all.iter().map(|&option| work.value(option));
    let moves = work.moves.iter().zip(values).filter(|_| all_moves);
    Findings {
        moves: moves.map(|(&chosen, (bounds, _))| (chosen, bounds)).collect(),
        value: work.root_value(),
        best_move: best.and_then(|option| work.moves.get(option).copied()),
        horizon: work.horizon(all_moves),
        nodes: work.solver.nodes(),
        interrupted,
    }
}

/// How far the oracle's results hold in a game. `value` is what was proved, from 0 to 1.
pub fn trust(game: &Game, opponent: Opponent, value: &Bounds, limits: &Limits) -> Trust {
    let players = game.roles().len() - usize::from(game.chance_role().is_some());
    let is_settled = players == 1 || opponent == Opponent::Random || value.lower.is_one();
    if is_settled && !game.has_percepts() {
        // Nothing that could be found out would change the claim.
        let (turn_taking, constant_sum) = (Evidence::Unknown, Evidence::Unknown);
        let kind = Kind { players, turn_taking, constant_sum, may_hide_information: false };
        return Trust::new(&kind, opponent);
    }
    let limits = &limits.extended(KIND_TIME);
    let engine = game.compile(limits).unwrap_or_else(|_| game.prover_engine());
    Trust::new(&game.kind(&engine, limits), opponent)
}

struct Work {
    solver: Solver,
    measure: Measure,
    budget: Budget,
    /// Our legal moves, which are the solver's options. A terminal position has none, and one option.
    moves: Vec<Move>,
    all: Vec<usize>,
    /// For each option, its exact value and the length of its proof, if they were worked out.
    exact: Vec<Option<(BigRational, u32)>>,
    /// Whether the options lie after our move, rather than at the position itself.
    is_move_made: bool,
}

impl Work {
    fn new(problem: Problem, options: &Options) -> Result<Self, Interrupted> {
        let (Problem { game, ground, state, query, .. }, limits) = (problem, &options.limits);
        let step = GameStep::compile(game, ground, state, query.role, query.opponent, limits)?;
        let (moves, mut positions): (Vec<Move>, Vec<Position>) =
            step.moves(ground, state, limits)?.into_iter().unzip();
        let root = step.position(ground, state, limits)?;
        if moves.is_empty() {
            positions.push(root.clone());
        }
        let measure = query.objective.measure();
        let mut solver = Solver::new(Arc::clone(step.step()), &[measure], options);
        solver.set_root(&root, &positions, limits)?;
        Ok(Self {
            solver,
            measure,
            budget: Budget::within(limits.clone()),
            is_move_made: moves.len() > 1,
            moves,
            all: (0..positions.len()).collect(),
            exact: vec![None; positions.len()],
        })
    }

    fn interval(&self, option: usize) -> Interval {
        self.solver.bounds(option, self.measure).value
    }

    /// Meets the target, with fractions where the intervals' rounding leaves it in doubt.
    fn prove(&mut self, target: Target, tolerance: i64) -> Result<(), Stop> {
        let question =
            Question { measure: self.measure, options: &self.all, target, is_for_play: false };
        self.solver.pursue(question, &self.budget)?;
        let has_best = self.solver.regrets(&self.all, self.measure).contains(&0);
        if tolerance >= Proved::ROUNDING || matches!(target, Target::Best(_)) && has_best {
            return Ok(());
        }
        let floor = self.all.iter().map(|&option| self.interval(option).low).fold(0, i64::max);
        let mut wanted = self.all.clone();
        wanted.retain(|&o| matches!(target, Target::Each(_)) || self.interval(o).high > floor);
        let values = self.solver.exact(&wanted, self.measure, &self.budget)?;
        for (option, value) in wanted.into_iter().zip(values) {
            self.exact[option] = Some((value.fraction.to_rational(), value.steps));
        }
        Ok(())
    }

    /// An option's bounds, and the length of the lower one's proof.
    fn value(&self, option: usize) -> (Bounds, u32) {
        let Proved { value, steps } = self.solver.bounds(option, self.measure);
        match &self.exact[option] {
            Some((exact, steps)) => (Bounds::exactly(exact.clone()), *steps),
            None => (value.bounds(), steps),
        }
    }

    fn root_value(&self) -> Bounds {
        let each = self.all.iter().map(|&option| self.value(option).0);
        each.reduce(Bounds::max).unwrap_or_else(Bounds::unknown)
    }

    /// The options with the greatest lower bound. If some are proved best, only those.
    fn leaders(&self) -> Vec<usize> {
        let (floor, regrets) =
            (self.root_value().lower, self.solver.regrets(&self.all, self.measure));
        let is_leader = |&option: &usize| {
            self.value(option).0.lower == floor && (regrets[option] == 0 || !regrets.contains(&0))
        };
        self.all.iter().copied().filter(is_leader).collect()
    }

    fn horizon(&self, is_for_all: bool) -> usize {
        let steps = |&option: &usize| self.value(option).1;
        let steps = match is_for_all {
            true => self.all.iter().map(steps).max(),
            false => self.leaders().iter().map(steps).min(),
        };
        steps.unwrap_or(0) as usize + usize::from(self.is_move_made)
    }

    /// An option that is proved best. Among equals it is the quickest sure win, or else the one with
    /// the best expected goal, as far as a little more work can tell.
    fn best(&mut self, tolerance: i64) -> Option<usize> {
        let value = self.root_value();
        // Where no move can win, the tie is all that there is to decide.
        let share = if value.upper == BigRational::ZERO { 8 } else { 1 };
        let work = Some(share * (TIE_WORK + self.solver.nodes() / 4));
        let budget = Budget { work, ..self.budget.clone() };
        let by_goal = self.measure == Measure::Top && !value.lower.is_one();
        // Where states repeat, an equal move may lead round in a circle and never win at all.
        let by_goal = by_goal && (value.lower == BigRational::ZERO || !self.solver.has_cycles());
        // Whatever stops the work on ties, the leaders are still best.
        if value.lower.is_one() && self.is_move_made {
            _ = self.solver.shorten_proofs(&budget);
        } else if by_goal && self.solver.do_measures_differ() {
            if value.exact().is_some() {
                let target = Target::Ties(0);
                let question = Question {
                    measure: self.measure,
                    options: &self.all,
                    target,
                    is_for_play: false,
                };
                _ = self.solver.pursue(question, &budget);
            }
            let (options, target) = (&self.leaders(), Target::Best(tolerance));
            _ = self.solver.pursue(
                Question { measure: Measure::Payoff, options, target, is_for_play: false },
                &budget,
            );
        }
        self.leaders().into_iter().rev().max_by_key(|&option| {
            let goal = self.solver.bounds(option, Measure::Payoff).value;
            (by_goal.then_some((goal.low, goal.high)), std::cmp::Reverse(self.value(option).1))
        })
    }
}
