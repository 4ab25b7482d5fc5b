//! The oracle in play: one compiled step and one table, worked on in slices throughout a match.
//!
//! The objective comes first. Where moves tie on the chance of winning, as all do in a drawn game,
//! the expected goal decides. Among sure wins the quickest is best.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use hashbrown::HashSet;
use num_rational::BigRational;
use parking_lot::Mutex;

use super::encode::GameStep;
use super::proofs::Proofs;
use super::{Opponent, Query};
use crate::game::{Game, GroundError, GroundGame, Move, Role, State};
use crate::support::interval::ONE;
use crate::support::{Budget, Interrupted, Interval, Limits};
use crate::xssat::Options;
use crate::xssat::repeat::{Measure, Question, Solver, Stop, Target};

/// A move is best if no other can be better by more than this, which is 1e-9.
const TOLERANCE: i64 = ONE / 1_000_000_000;
/// Each of the steps that lead to a move may be off by this much.
const STEP_TOLERANCE: i64 = TOLERANCE / 4;
/// An exact fraction is cheap if it takes no more work than this.
const EXACT_WORK: u64 = 3_000;
/// A new state may overrun a budget by this much, if it needs a kernel that is not yet compiled.
const ROOT_TIME: Duration = Duration::from_millis(10);

/// How much is wanted of the oracle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Our move proved best, with its ties broken.
    Move,
    /// There is much time: every state if they are in reach, and else the move and then the value.
    Game,
    /// The value of every move, to within 1e-9.
    Values,
}

/// What one call of [`Oracle::work`] came to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    pub nodes: u64,
    /// From 0 to 1: what the likeliest move may still lose, or in the wider scopes how far apart
    /// the bounds on a value are.
    pub gap: f64,
    /// An estimate, for as long as it is solving every state. `None` once that is done or given up.
    pub nodes_left: Option<u64>,
    /// Whether it is still visiting every state, or backing them up.
    pub is_sweeping: bool,
    /// Whether more work of this scope would change nothing: it is done, or memory is full.
    pub finished: bool,
}

/// What is proved of a state. Values are probabilities: an expected goal is divided by 100.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    /// Every legal move, the preferred ones first.
    pub moves: Vec<MoveBounds>,
    pub value: Interval,
    /// The moves proved best on the objective, to within 1e-9, less those that lose a tie.
    pub best: Vec<Move>,
    /// The value, if it was cheap to find.
    pub exact: Option<BigRational>,
    /// Whether ties are broken too, so that any of `best` may be played.
    pub finished: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MoveBounds {
    pub chosen: Move,
    /// On the objective.
    pub value: Interval,
    pub goal: Interval,
}

/// The state that the oracle is working on.
struct Root {
    state: State,
    /// Our legal moves, in the order of the solver's options.
    moves: Vec<Move>,
    /// The options, the preferred ones first.
    order: Vec<usize>,
    has_shortened_proofs: bool,
    is_decided: bool,
    /// `Some(None)` if the fraction was tried for, and is not cheap.
    exact: Option<Option<BigRational>>,
}

pub struct Oracle {
    ground: Arc<GroundGame>,
    step: Arc<GameStep>,
    measure: Measure,
    solver: Solver,
    root: Option<Root>,
    /// The states that it has been asked about, and whether it has come back to one.
    visited: HashSet<State>,
    has_returned: bool,
}

impl Oracle {
    /// Grounds the game and compiles its step. It will hold about `bytes` at most.
    pub fn new(
        game: &Game,
        query: Query,
        threads: NonZeroUsize,
        bytes: usize,
        limits: &Limits,
    ) -> Result<Self, GroundError> {
        let (ground, limits) = (game.ground(limits)?, &limits.clone().with_memory(bytes));
        let step = shared_step(game, &ground, query, limits)?;
        let settings = Options { threads, ..Options::new(Limits::none().with_memory(bytes)) };
        let measure = query.objective.measure();
        let solver = Solver::new(Arc::clone(step.step()), &[measure, Measure::Payoff], &settings);
        let visited = HashSet::new();
        Ok(Self { ground, step, measure, solver, root: None, visited, has_returned: false })
    }

    /// Works on a state until the scope is finished or the budget is spent, going on from where it
    /// last stopped. `preferred` has any of our moves, the likeliest first.
    pub fn work(
        &mut self,
        state: &State,
        preferred: &[Move],
        scope: Scope,
        budget: &Budget,
    ) -> Progress {
        let start = self.solver.nodes();
        let result =
            self.take_root(state, &budget.limits).map_err(Stop::from).and_then(|mut root| {
                let rank = |chosen| preferred.iter().position(|&other| other == chosen);
                root.order.sort_by_cached_key(|&o| (rank(root.moves[o]).unwrap_or(usize::MAX), o));
                let result = self.advance(&mut root, scope, budget, start);
                self.root = Some(root);
                result
            });
        Progress {
            nodes: self.solver.nodes() - start,
            gap: self.root.as_ref().map_or(1.0, |root| self.gap(root, scope)),
            nodes_left: self.solver.work_left(),
            is_sweeping: self.solver.work_left().is_some(),
            finished: matches!(
                result,
                Ok(()) | Err(Stop::Converged | Stop::Interrupted(Interrupted::Memory))
            ),
        }
    }

    /// What is proved of the state last given to [`Self::work`], unless it is terminal.
    pub fn answer(&self, state: &State) -> Option<Answer> {
        let root =
            self.root.as_ref().filter(|root| root.state == *state && !root.moves.is_empty())?;
        let bounds = |&option: &usize| MoveBounds {
            chosen: root.moves[option],
            value: self.interval(option),
            goal: self.solver.bounds(option, Measure::Payoff).value,
        };
        let value = self.value(root);
        Some(Answer {
            moves: root.order.iter().map(bounds).collect(),
            value,
            best: self.best(root).into_iter().map(|option| root.moves[option]).collect(),
            exact: root.exact.clone().flatten().or_else(|| value.bounds().exact().cloned()),
            finished: root.is_decided,
        })
    }

    pub fn proofs(&mut self) -> Proofs<'_> {
        Proofs(&mut self.solver)
    }

    fn take_root(&mut self, state: &State, limits: &Limits) -> Result<Root, Interrupted> {
        if let Some(root) = self.root.take().filter(|root| root.state == *state) {
            return Ok(root);
        }
        // Reading the table takes microseconds, and is wanted even when the budget is spent.
        let time = limits.time_left().map_or(Duration::MAX, |time| time + ROOT_TIME);
        let limits = &Limits::none().within(time);
        let options = self.step.moves(&self.ground, state, limits)?;
        let (moves, positions): (Vec<_>, Vec<_>) = options.into_iter().unzip();
        self.solver.set_root(
            &self.step.position(&self.ground, state, limits)?,
            &positions,
            limits,
        )?;
        self.has_returned |= !self.visited.insert(state.clone());
        Ok(Root {
            state: state.clone(),
            order: (0..moves.len()).collect(),
            moves,
            has_shortened_proofs: false,
            is_decided: false,
            exact: None,
        })
    }

    fn advance(
        &mut self,
        root: &mut Root,
        scope: Scope,
        budget: &Budget,
        start: u64,
    ) -> Result<(), Stop> {
        let left = |solver: &Solver| budget.after(solver.nodes() - start);
        if scope == Scope::Game {
            self.solver.sweep(&left(&self.solver))?;
        }
        if scope == Scope::Values {
            let (options, target) = (&root.order, Target::Each(TOLERANCE));
            return self.solver.pursue(
                Question { measure: self.measure, options, target, is_for_play: true },
                budget,
            );
        }
        self.decide(root, left)?;
        root.is_decided = true;
        let (measure, target) = (self.measure, Target::Value(0));
        let value = Question { measure, options: &root.order, target, is_for_play: true };
        if scope == Scope::Game {
            self.solver.pursue(value, &left(&self.solver))?;
        }
        if root.exact.is_none() && self.solver.is_met(value) && !budget.is_spent(0) {
            root.exact = Some(self.exact(root, &budget.limits));
        }
        Ok(())
    }

    /// Proves a move best, and breaks its ties.
    fn decide(&mut self, root: &mut Root, left: impl Fn(&Solver) -> Budget) -> Result<(), Stop> {
        let (measure, all) = (self.measure, root.order.clone());
        let pursue = |solver: &mut Solver, measure, options: &[usize], target| {
            solver.pursue(Question { measure, options, target, is_for_play: true }, &left(solver))
        };
        if all.len() < 2 {
            return Ok(());
        }
        // Without chance a win is a goal of 100, so the best goal is the best on either objective.
        let first = if self.step.step().has_chance() { measure } else { Measure::Payoff };
        pursue(&mut self.solver, first, &all, Target::Best(STEP_TOLERANCE))?;
        if self.value(root).low == ONE {
            if !root.has_shortened_proofs {
                let budget = left(&self.solver);
                self.solver.shorten_proofs(&budget)?;
                root.has_shortened_proofs = true;
            }
        } else if first == Measure::Top && self.solver.do_measures_differ() {
            pursue(&mut self.solver, first, &all, Target::Ties(STEP_TOLERANCE))?;
            let tied = self.within(&all, first, TOLERANCE);
            pursue(&mut self.solver, Measure::Payoff, &tied, Target::Best(STEP_TOLERANCE))?;
        } else if !self.step.step().has_chance() {
            // Equal moves are common here, and the player's favourite leaves most room for error.
            let pair = [all[0], self.within(&all, first, TOLERANCE)[0]];
            pursue(&mut self.solver, first, &pair, Target::Ties(STEP_TOLERANCE))?;
        }
        Ok(())
    }

    /// The root's value as a fraction, if that is cheap.
    fn exact(&mut self, root: &Root, limits: &Limits) -> Option<BigRational> {
        let (floor, mut contenders) = (self.value(root).low, root.order.clone());
        contenders.retain(|&option| self.interval(option).high > floor);
        let budget = Budget { limits: limits.clone(), work: Some(EXACT_WORK) };
        let values = self.solver.exact(&contenders, self.measure, &budget).ok()?;
        let most = values.into_iter().map(|value| value.fraction).max()?;
        Some(most.to_rational().max(self.value(root).bounds().lower))
    }

    fn interval(&self, option: usize) -> Interval {
        self.solver.bounds(option, self.measure).value
    }

    fn value(&self, root: &Root) -> Interval {
        root.order.iter().map(|&option| self.interval(option)).fold(Interval::ZERO, Interval::max)
    }

    fn gap(&self, root: &Root, scope: Scope) -> f64 {
        let regret = |options: &[usize], measure| {
            let least = self.solver.regrets(options, measure).into_iter().min();
            least.unwrap_or(0) as f64 / ONE as f64
        };
        match (scope, self.within(&root.order, self.measure, TOLERANCE)) {
            (Scope::Game, _) => self.value(root).width(),
            (Scope::Values, _) => {
                root.order.iter().map(|&option| self.interval(option).width()).fold(0.0, f64::max)
            }
            (Scope::Move, tied) if tied.is_empty() => regret(&root.order, self.measure),
            (Scope::Move, tied) => regret(&tied, Measure::Payoff),
        }
    }

    /// Those of the options that are proved within `tolerance` of the best of them.
    fn within(&self, options: &[usize], measure: Measure, tolerance: i64) -> Vec<usize> {
        let regrets = options.iter().zip(self.solver.regrets(options, measure));
        regrets.filter(|&(_, regret)| regret <= tolerance).map(|(&option, _)| option).collect()
    }

    /// The options proved best, less those that lose a tie.
    fn best(&self, root: &Root) -> Vec<usize> {
        let mut best = self.within(&root.order, self.measure, TOLERANCE);
        let value = self.value(root);
        let measure = if value.high <= TOLERANCE { Measure::Payoff } else { self.measure };
        let bounds = |option: usize, measure| self.solver.bounds(option, measure);
        // Where states repeat, an equal move may lead round in a circle. The shortest proof cannot.
        if value.low == ONE || self.has_returned || self.solver.has_cycles() {
            let rank = |&option: &usize| {
                let proved = bounds(option, measure);
                (proved.value.low, std::cmp::Reverse(proved.steps))
            };
            if root.is_decided || value.low > 0 {
                let first = best.iter().map(rank).max();
                best.retain(|option| Some(rank(option)) == first);
                return best;
            }
        }
        let by_goal = self.within(&best, Measure::Payoff, TOLERANCE);
        let floor = best.iter().map(|&o| bounds(o, Measure::Payoff).value.low).fold(0, i64::max);
        best.retain(|&option| bounds(option, Measure::Payoff).value.high >= floor);
        if by_goal.is_empty() { best } else { by_goal }
    }
}

/// The steps that have been compiled for a game, which all its matches share.
#[derive(Default)]
struct Steps(Mutex<Vec<(Role, Opponent, Arc<GameStep>)>>);

/// The step for a query, which is kept with the game's circuit if that has been compiled.
fn shared_step(
    game: &Game,
    ground: &GroundGame,
    Query { role, opponent, .. }: Query,
    limits: &Limits,
) -> Result<Arc<GameStep>, Interrupted> {
    let steps = match game.compiled() {
        Some(engine) => engine.derived(|| Ok::<_, Interrupted>(Steps::default()))?,
        None => Arc::default(),
    };
    if let Some((.., step)) = steps.0.lock().iter().find(|one| (one.0, one.1) == (role, opponent)) {
        return Ok(Arc::clone(step));
    }
    let start = &game.initial_state();
    let step = Arc::new(GameStep::compile(game, ground, start, role, opponent, limits)?);
    // Kernels are compiled on first use, which a short slice has no time for.
    step.step().prepare(limits)?;
    steps.0.lock().push((role, opponent, Arc::clone(&step)));
    Ok(step)
}
