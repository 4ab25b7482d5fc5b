//! A position and a horizon as an SQASP program: rules 1-16 of He and Thielscher, "An ASP-based
//! approach to Solving General Stochastic Two-Player Games", under their numbers.
//!
//! It goes beyond the paper in three ways. Every role other than ours and chance gets the rules of
//! `o`, one after another, or those of `random` if the opponent is random. A role's move domain at
//! time `t` is the moves that can be legal then. And the expected goal is a probability too: a last
//! block of chance lets a score of `v` pass with probability `v/100`.

#[cfg(test)]
mod depth_first_tests;
mod draft;
mod extension;
mod names;
mod step;
#[cfg(test)]
mod tests;

use num_rational::BigRational;

use super::{Objective, Opponent, Query};
use crate::game::{Game, GroundGame, Move, Role, State};
use crate::sqasp::{Atom, Head, Program};
use crate::support::{Interrupted, Limits};
use crate::xssat::Quantifier;
use crate::xssat::layered::UniformMember;
use crate::xssat::step::Operator;
use draft::{Draft, Truth};
use extension::{Extension, Phase};
pub use step::GameStep;

/// Rule 16 is cubic in a random role's moves. With more than this, it is written only to be printed.
const MAX_MOVES_FOR_RULE_16: usize = 20;

/// Where the atoms that are not choices are quantified. The value is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Prefix {
    /// Right after the choices that they depend on
    #[default]
    Dependency,
    /// Innermost
    Baseline,
}

/// A position, and what is asked of it.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub game: &'a Game,
    pub ground: &'a GroundGame,
    pub state: &'a State,
    pub query: Query,
    pub prefix: Prefix,
}

/// The program without rule 5, so that play which has not ended counts as won.
pub struct Encoding {
    pub program: Program,
    /// `ended` at the last time, which rule 5 demands.
    pub finished: Atom,
    /// Our moves at time 0, with their `does` atoms.
    pub first_moves: Vec<(Move, Atom)>,
    /// The moves of the random roles for which rules 9 to 16 are left out.
    pub uniform: Vec<UniformMember>,
}

impl Problem<'_> {
    /// The paper's program, with names to print. Play that has not ended counts as lost.
    pub fn program(self, horizon: usize, limits: &Limits) -> Result<Program, Interrupted> {
        let mut encoding = Encoder::new(self, Draft::new(true, limits)).run(horizon)?;
        // Rule 5.
        encoding.program.add_rule(Head::Constraint, [encoding.finished.negative()]);
        Ok(encoding.program)
    }

    pub fn encode(self, horizon: usize, limits: &Limits) -> Result<Encoding, Interrupted> {
        Encoder::new(self, Draft::new(false, limits)).run(horizon)
    }
}

/// We move first, then the other players, then chance.
fn order_of_moves(game: &Game, ours: Role) -> Vec<Role> {
    let mut roles = game.roles().to_vec();
    roles.sort_by_key(|&role| (role != ours, Some(role) == game.chance_role()));
    roles
}

/// How the values of the mover's moves combine into ours.
fn operator(game: &Game, ours: Role, opponent: Opponent, mover: Role) -> Operator {
    if mover == ours {
        Operator::Max
    } else if Some(mover) == game.chance_role() || opponent == Opponent::Random {
        Operator::Mean
    } else {
        Operator::Min
    }
}

/// A move that may be legal at the current time.
struct Candidate {
    action: usize,
    chosen: Move,
    legal: Truth,
}

/// "Unless chance lets `value` pass, this must not hold", for the end of the prefix.
struct Score {
    value: u8,
    t: usize,
    reached: [Truth; 3],
}

struct Encoder<'a> {
    problem: Problem<'a>,
    draft: Draft<'a>,
    extension: Extension<'a>,
    t: usize,
    /// `ended(t)`.
    ended: Truth,
    scores: Vec<Score>,
    first_moves: Vec<(Move, Atom)>,
    uniform: Vec<UniformMember>,
}

impl<'a> Encoder<'a> {
    fn new(problem: Problem<'a>, draft: Draft<'a>) -> Self {
        let mut extension = Extension::new(problem.game, problem.ground, problem.query.role);
        problem.ground.fluent_ids(problem.state).for_each(|f| extension.set_fluent(f, Truth::TRUE));
        let (scores, first_moves, uniform) = (Vec::new(), Vec::new(), Vec::new());
        Self { problem, draft, extension, t: 0, ended: Truth::FALSE, scores, first_moves, uniform }
    }

    fn run(mut self, horizon: usize) -> Result<Encoding, Interrupted> {
        loop {
            self.draft.poll()?;
            self.extension.copy(&mut self.draft, Phase::BeforeMoves, self.t)?;
            let ended_before = self.ended;
            let candidates: Vec<_> =
                self.problem.game.roles().iter().map(|&r| self.candidates(r)).collect();
            let finished = self.end_at_terminal_states(&candidates);
            self.require_goal(ended_before);
            if self.t == horizon || self.ended == Truth::TRUE {
                self.draw_for_scores();
                let Self { draft, problem, first_moves, uniform, .. } = self;
                let program = draft.finish(problem.prefix);
                return Ok(Encoding { program, finished, first_moves, uniform });
            }
            self.let_all_move(&candidates)?;
            self.extension.copy(&mut self.draft, Phase::AfterMoves, self.t)?;
            self.extension.advance(&mut self.draft, self.t);
            self.t += 1;
        }
    }

    /// Rules 3 and 4. As in play, a state in which some role has no legal move is terminal too.
    fn end_at_terminal_states(&mut self, candidates: &[Vec<Candidate>]) -> Atom {
        let (t, terminal) = (self.t, self.extension.truth(self.problem.ground.terminal()));
        let stuck = candidates.iter().map(|own| own.iter().map(|c| !c.legal).collect());
        let terminal =
            self.draft.define(|| Some(format!("terminal({t})")), stuck.chain([vec![terminal]]));
        let ended = self.draft.derived(|| Some(format!("ended({t})")));
        self.draft.derive(ended, [terminal]);
        self.draft.derive(ended, [self.ended]);
        self.ended = match [terminal, self.ended] {
            [Truth::TRUE, _] | [Truth::FALSE, Truth::FALSE] => terminal,
            _ => ended.into(),
        };
        ended
    }

    /// Rule 6. Where the rules give several goals, the lowest counts.
    fn require_goal(&mut self, ended_before: Truth) {
        let Problem { game, ground, query, .. } = self.problem;
        let (t, role) = (self.t, || names::symbol(&game.role_name(query.role)));
        if self.ended == Truth::FALSE {
            return;
        }
        let mut nothing_scored = vec![self.ended, !ended_before];
        let mut lower = Truth::FALSE;
        for goal in ground.goals(query.role) {
            let (value, holds) = (goal.value, self.extension.truth(goal.holds));
            if value == 100 || (value > 0 && query.objective == Objective::Goal) {
                let name = || Some(format!("goal({},{value},{t})", role()));
                let scored = self.draft.define(name, [[holds, !lower]]);
                nothing_scored.push(!scored);
                if value < 100 && scored != Truth::FALSE {
                    self.scores.push(Score {
                        value,
                        t,
                        reached: [scored, self.ended, !ended_before],
                    });
                }
            }
            if value < 100 {
                lower =
                    self.draft.define(|| Some(format!("at_most({value},{t})")), [[holds], [lower]]);
            }
        }
        self.draft.forbid(nothing_scored);
    }

    /// The last chance step, for the expected goal.
    fn draw_for_scores(&mut self) {
        self.scores.sort_by_key(|score| score.value);
        for &Score { value, t, reached } in &self.scores {
            let chance = Quantifier::Chance(BigRational::new(value.into(), 100.into()));
            let passes = self.draft.chosen(chance, || Some(format!("passes({value},{t})")));
            self.draft.rule(Head::Choice(passes), []);
            self.draft.forbid(reached.into_iter().chain([!Truth::from(passes)]));
        }
    }

    /// One step, in the order of the prefix.
    fn let_all_move(&mut self, candidates: &[Vec<Candidate>]) -> Result<(), Interrupted> {
        let Problem { game, query, .. } = self.problem;
        for role in order_of_moves(game, query.role) {
            let candidates = &candidates[role.index()];
            let does = match operator(game, query.role, query.opponent, role) {
                Operator::Max => self.make_one_legal_move(role, candidates),
                Operator::Min => self.move_as_adversary(role, candidates),
                Operator::Mean => self.move_at_random(role, candidates)?,
            };
            if role == query.role && self.t == 0 {
                self.first_moves = candidates.iter().map(|own| own.chosen).zip(does).collect();
            }
        }
        Ok(())
    }

    fn candidates(&mut self, role: Role) -> Vec<Candidate> {
        let ground = self.problem.ground;
        let mut candidates = Vec::new();
        for action in ground.action_range(role) {
            let info = ground.actions()[action];
            let name = self.namer("legal", role, Some(info.chosen));
            let legal = self.draft.define(|| name(&[]), [[self.extension.truth(info.legal)]]);
            self.extension.set_does(action, Truth::FALSE);
            candidates.extend((legal != Truth::FALSE).then_some(Candidate {
                action,
                chosen: info.chosen,
                legal,
            }));
        }
        candidates
    }

    /// Gives names of the form `relation(role, move, numbers..., t)`.
    fn namer(
        &self,
        relation: &'static str,
        role: Role,
        chosen: Option<Move>,
    ) -> impl Fn(&[usize]) -> Option<String> + use<'a> {
        let (game, t) = (self.problem.game, self.t);
        move |numbers| {
            let mut args = vec![names::symbol(&game.role_name(role))];
            args.extend(chosen.map(|chosen| names::term(game, chosen)));
            args.extend(numbers.iter().chain([&t]).map(usize::to_string));
            Some(format!("{relation}({})", args.join(",")))
        }
    }

    /// Rules 1 and 2. Returns each candidate's `does`.
    fn make_one_legal_move(&mut self, role: Role, candidates: &[Candidate]) -> Vec<Atom> {
        let mut atoms = Vec::new();
        for candidate in candidates {
            let name = self.namer("does", role, Some(candidate.chosen));
            let does = self.draft.chosen(Quantifier::Exists, || name(&[]));
            self.extension.set_does(candidate.action, does.into());
            self.draft.forbid([!candidate.legal, does.into()]);
            atoms.push(does);
        }
        self.draft.rule(Head::ExactlyOne(atoms[..].into()), [!self.ended]);
        atoms
    }

    /// Rule 7 or 15: an atom for the prefix to decide.
    fn decision(&mut self, quantifier: Quantifier, name: impl draft::Name) -> Truth {
        let atom = self.draft.chosen(quantifier, name);
        self.draft.rule(Head::Choice(atom), []);
        atom.into()
    }

    /// Rules 7 and 8: universal bits spell a move's number, and force it if it is legal.
    fn move_as_adversary(&mut self, role: Role, candidates: &[Candidate]) -> Vec<Atom> {
        let name = self.namer("dec_o", role, None);
        let width = candidates.len().next_power_of_two().ilog2() as usize;
        let bits: Vec<Truth> =
            (1..=width).map(|l| self.decision(Quantifier::ForAll, || name(&[l]))).collect();
        let moves = self.make_one_legal_move(role, candidates);
        for (number, (candidate, &does)) in
            candidates.iter().zip(&moves).enumerate().filter(|_| width > 0)
        {
            let code = bits
                .iter()
                .enumerate()
                .map(|(l, &bit)| if number >> l & 1 == 1 { bit } else { !bit });
            self.draft
                .forbid([!Truth::from(does), candidate.legal, !self.ended].into_iter().chain(code));
        }
        moves
    }

    /// Rules 9 to 13: for each candidate and each `n`, whether `n` are legal up to and with it.
    fn count_legal(
        &mut self,
        role: Role,
        candidates: &[Candidate],
    ) -> Result<Vec<Vec<Truth>>, Interrupted> {
        let mut counts: Vec<Vec<Truth>> = Vec::new();
        for &Candidate { chosen, legal, .. } in candidates {
            let name = self.namer("count", role, Some(chosen));
            let before = counts.last().map_or(&[Truth::TRUE][..], Vec::as_slice);
            let at =
                |n: Option<usize>| n.and_then(|n| before.get(n).copied()).unwrap_or(Truth::FALSE);
            let row = (0..=before.len()).map(|n| {
                self.draft.poll()?;
                Ok(self
                    .draft
                    .define(|| name(&[n]), [[!legal, at(Some(n))], [legal, at(n.checked_sub(1))]]))
            });
            let row = row.collect::<Result<_, Interrupted>>()?;
            counts.push(row);
        }
        Ok(counts)
    }

    /// Rules 1 and 2, and a note for the solver in place of rules 9 to 16.
    fn declare_uniform(&mut self, role: Role, candidates: &[Candidate]) -> Vec<Atom> {
        let moves = self.make_one_legal_move(role, candidates);
        for (candidate, does) in candidates.iter().zip(&moves) {
            let guard = match candidate.legal {
                Truth::Open(legal) => Some(legal.lit()),
                Truth::Known(_) => None,
            };
            self.uniform.push(UniformMember { lit: does.positive().lit(), guard });
        }
        moves
    }

    /// Rules 14 to 16. Of `i` legal moves, the `j`th is forced if `dec_r(j)` is the last of
    /// `dec_r(1..=i)` to hold, which has probability `1/i`. `dec_r(1)` always holds.
    fn move_at_random(
        &mut self,
        role: Role,
        candidates: &[Candidate],
    ) -> Result<Vec<Atom>, Interrupted> {
        let n = candidates.len();
        if n < 2 {
            return Ok(self.make_one_legal_move(role, candidates));
        } else if n > MAX_MOVES_FOR_RULE_16 && !self.draft.is_named() {
            return Ok(self.declare_uniform(role, candidates));
        }
        let counts = self.count_legal(role, candidates)?;
        let (tol_name, dec_name) = (self.namer("tol", role, None), self.namer("dec_r", role, None));
        let mut totals = Vec::new();
        let mut dec = vec![Truth::TRUE; 2];
        for (i, &count) in counts[n - 1].iter().enumerate().skip(2) {
            let total = self.draft.define(|| tol_name(&[i]), [[count]]);
            totals.extend((total != Truth::FALSE).then_some((i, total)));
            let chance = Quantifier::Chance(BigRational::new(1.into(), i.into()));
            dec.push(self.decision(chance, || dec_name(&[i])));
        }
        let moves = self.make_one_legal_move(role, candidates);
        for (place, (candidate, &does)) in candidates.iter().zip(&moves).enumerate() {
            for (j, &count) in counts[place].iter().enumerate().skip(1) {
                // The moves after this one can add only so many to the count.
                for &(i, total) in totals.iter().filter(|&&(i, _)| (j..j + n - place).contains(&i))
                {
                    self.draft.poll()?;
                    let body =
                        [count, !Truth::from(does), candidate.legal, !self.ended, total, dec[j]];
                    self.draft.forbid(body.into_iter().chain(dec[j + 1..=i].iter().map(|&d| !d)));
                }
            }
        }
        Ok(moves)
    }
}
