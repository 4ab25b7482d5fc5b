//! A position's formula, with its solver and all that the solver has learnt of it.

use num_rational::BigRational;

use crate::game::{Move, Role};
use crate::oracle::encode::{MoveAtom, Problem};
use crate::sqasp::{self, Atom};
use crate::support::Interrupted;
use crate::xssat::layered::{Demand, Question, Solver, Structure};
use crate::xssat::{Lit, Options, Outcome};

/// What play that has not ended by the horizon is worth.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unfinished {
    Lost,
    Won,
}

pub struct Table {
    solver: Solver,
    role: Role,
    moves: Vec<Vec<MoveAtom>>,
    /// The moves played since the position, as literals, and how many steps they make.
    played: Vec<Lit>,
    t: usize,
}

fn lit(atom: Atom) -> Lit {
    atom.positive().lit()
}

impl Table {
    /// Position to SQASP to XSSAT. The cache will stay within the memory of `options`.
    pub fn new(
        problem: Problem,
        horizon: usize,
        unfinished: Unfinished,
        options: &Options,
    ) -> Result<Self, Interrupted> {
        let limits = &options.limits;
        let encoding = problem.encode(horizon, limits)?;
        // Setting up costs about as much as a search node for each rule.
        options.progress.add(encoding.program.rules.len() as u64);
        // Rule 5 is an assumption, so that the solver can tell whether it ever mattered.
        let rule_5 =
            Vec::from_iter((unfinished == Unfinished::Lost).then(|| lit(encoding.finished())));
        let ended: Vec<Lit> = encoding.ended.iter().copied().map(lit).collect();
        let formula = sqasp::translate(encoding.program, limits)?;
        let structure = Structure::new(&formula, &rule_5, &ended, limits)?;
        drop(formula);
        let solver = Solver::new(structure, options)?;
        Ok(Self {
            solver,
            role: problem.query.role,
            moves: encoding.moves,
            played: Vec::new(),
            t: 0,
        })
    }

    /// The steps that are left of the horizon.
    pub fn steps_left(&self) -> usize {
        self.moves.len() - self.t
    }

    pub fn steps_played(&self) -> usize {
        self.t
    }

    /// Whether the searches so far have met no play that goes on at the horizon. If so, their
    /// answers hold for every longer horizon, and so for the game.
    pub fn is_horizon_enough(&self) -> bool {
        !self.solver.has_seen_false(self.moves.len())
    }

    /// The shortest horizon for which the answers so far are known to hold.
    pub fn horizon_needed(&self) -> usize {
        let going_on = (0..self.moves.len()).rfind(|&t| self.solver.has_seen_false(t));
        if self.is_horizon_enough() { going_on.map_or(0, |t| t + 1) } else { self.moves.len() }
    }

    fn does(&self, role: Role, chosen: Move) -> Option<Lit> {
        let atoms = self.moves.get(self.t)?;
        atoms
            .iter()
            .find(|atom| atom.role == role && atom.chosen == chosen)
            .map(|atom| lit(atom.does))
    }

    /// Makes the position after a joint move the current one. `None` if the table cannot follow.
    pub fn after(mut self, roles: &[Role], joint_move: &[Move]) -> Option<Self> {
        for (&role, &chosen) in roles.iter().zip(joint_move) {
            self.played.push(self.does(role, chosen)?);
        }
        self.t += 1;
        let mut with_ours = self.played.clone();
        let ours = self.moves.get(self.t)?.iter().filter(|atom| atom.role == self.role);
        with_ours.extend(ours.map(|atom| lit(atom.does)));
        self.solver.can_be_given(&with_ours).then_some(self)
    }

    /// The value of the current position, or of one of our legal moves in it.
    pub fn ask(
        &mut self,
        chosen: Option<Move>,
        demand: Demand,
        max_nodes: Option<u64>,
        options: &Options,
    ) -> Outcome {
        let mut given = self.played.clone();
        given.extend(chosen.and_then(|chosen| self.does(self.role, chosen)));
        self.solver.ask(&Question { given: &given, demand, max_nodes }, options)
    }

    /// One of `moves` that is worth `value`, which is the position's.
    pub fn best_move(
        &mut self,
        moves: &[Move],
        value: &BigRational,
        options: &Options,
    ) -> Result<Option<Move>, Interrupted> {
        // Start with the move that gave the value, since refuting any other may be a long search.
        let mut likely = moves.to_vec();
        likely.sort_by_cached_key(|&chosen| {
            std::cmp::Reverse(self.ask(Some(chosen), Demand::Exact, Some(0), options).bounds.lower)
        });
        for chosen in likely {
            let reply = self.ask(Some(chosen), Demand::UnlessBelow(value.clone()), None, options);
            if reply.bounds.lower >= *value {
                return Ok(Some(chosen));
            }
            reply.interrupted.map_or(Ok(()), Err)?;
        }
        Ok(None)
    }
}
