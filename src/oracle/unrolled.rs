//! The value of a position at a given horizon, from the paper's unrolled formula.

use num_rational::BigRational;

use super::encode::Problem;
use super::solve::Findings;
use crate::game::{Move, ReasonError};
use crate::sqasp::{self, Atom};
use crate::support::{Bounds, Interrupted};
use crate::xssat::layered::{Demand, Question, Solver, Structure};
use crate::xssat::{Options, Outcome};

/// Play that has not ended after `horizon` steps counts as 0.
pub fn solve_unrolled(
    problem: Problem,
    horizon: usize,
    all_moves: bool,
    options: &Options,
) -> Result<Findings, ReasonError> {
    let mut reasoner = problem.game.reasoner();
    reasoner.set_limits(options.limits.clone());
    let legal = if reasoner.is_over(problem.state)? {
        Vec::new()
    } else {
        reasoner.legal_moves(problem.state, problem.query.role)?
    };
    let mut findings =
        Findings { horizon, ..Findings::unknown(if all_moves { &legal } else { &[] }) };
    let unrolled = Unrolled::new(problem, horizon, options);
    let result = unrolled.and_then(|mut unrolled| unrolled.fill(&mut findings, &legal));
    Ok(Findings { nodes: options.progress.nodes(), interrupted: result.err(), ..findings })
}

/// A position's formula, with its solver.
struct Unrolled<'a> {
    solver: Solver,
    options: &'a Options,
    /// Our moves in the position. None at a horizon of 0.
    moves: Vec<(Move, Atom)>,
}

impl<'a> Unrolled<'a> {
    /// Position to SQASP to XSSAT.
    fn new(problem: Problem, horizon: usize, options: &'a Options) -> Result<Self, Interrupted> {
        let limits = &options.limits;
        let encoding = problem.encode(horizon, limits)?;
        // Setting up costs about as much as a search node for each rule.
        options.progress.add(encoding.program.rules.len() as u64);
        let rule_5 = encoding.finished.positive().lit();
        let formula = sqasp::translate(encoding.program, limits)?;
        let structure = Structure::new(&formula, &[rule_5], &encoding.uniform, limits)?;
        drop(formula);
        Ok(Self { solver: Solver::new(structure, options)?, options, moves: encoding.first_moves })
    }

    /// Finds the values that `findings` has places for, and then a best move.
    fn fill(&mut self, findings: &mut Findings, legal: &[Move]) -> Result<(), Interrupted> {
        let moves = findings.moves.iter_mut().map(|(chosen, bounds)| (Some(*chosen), bounds));
        for (chosen, bounds) in std::iter::once((None, &mut findings.value)).chain(moves) {
            let outcome = self.ask(chosen, Demand::Exact, None);
            *bounds = outcome.bounds;
            outcome.interrupted.map_or(Ok(()), Err)?;
        }
        findings.best_move = self.best_move(legal, &findings.value.lower)?;
        Ok(())
    }

    /// The value of the position, or of one of our legal moves in it.
    fn ask(&mut self, chosen: Option<Move>, demand: Demand, max_nodes: Option<u64>) -> Outcome {
        let atoms = self.moves.iter().filter(|&&(own, _)| Some(own) == chosen);
        let given: Vec<_> = atoms.map(|(_, does)| does.positive().lit()).collect();
        self.solver.ask(&Question { given: &given, demand, max_nodes }, self.options)
    }

    /// One of `moves` that is worth `value`, which is the position's.
    fn best_move(
        &mut self,
        moves: &[Move],
        value: &BigRational,
    ) -> Result<Option<Move>, Interrupted> {
        // Start with the move that gave the value, since refuting any other may be a long search.
        let mut likely = moves.to_vec();
        likely.sort_by_cached_key(|&chosen| {
            let Bounds { lower, .. } = self.ask(Some(chosen), Demand::Exact, Some(0)).bounds;
            std::cmp::Reverse(lower)
        });
        for chosen in likely {
            let reply = self.ask(Some(chosen), Demand::UnlessBelow(value.clone()), None);
            if reply.bounds.lower >= *value {
                return Ok(Some(chosen));
            }
            reply.interrupted.map_or(Ok(()), Err)?;
        }
        Ok(None)
    }
}
