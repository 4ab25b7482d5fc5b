//! Proves a property of all reachable states by induction over one step, with a SAT solver.
//!
//! The formula describes any state that is not terminal, any legal joint move in it, and the state
//! that follows. A property is proved if no such step breaks it. That usually needs invariants that
//! rule out unreachable states. They are guessed from playouts, and those that a step can break are
//! dropped until the rest support each other, as in Houdini (Flanagan and Leino, 2001).

use std::collections::BTreeMap;

use super::cnf::{Cnf, EncodedAtoms, Lit, Unanswered};
use super::invariants::{self, Invariant};
use super::survey::Survey;
use crate::game::domain::Role;
use crate::game::ground::GroundGame;
use crate::support::{Interrupted, Limits};

/// A ground program of more literals takes too long to encode, and its proofs rarely finish.
const MAX_PROGRAM_SIZE: usize = 200_000;

#[derive(Clone, Copy)]
pub(super) enum Property {
    /// At most one player has a choice in any state.
    TurnTaking,
    /// The players' goals add up to this wherever the game ends.
    ConstantSum(u32),
    /// A player who knows the state can tell the joint move from its own move and its percepts.
    PerceptsTellAll,
}

pub(super) fn is_small_enough(ground: &GroundGame) -> bool {
    ground.program().size() + ground.program().atom_count() <= MAX_PROGRAM_SIZE
}

/// Whether a proof was found. The survey must have seen the property hold in the initial state.
pub(super) fn prove(
    property: Property,
    ground: &GroundGame,
    survey: &Survey,
    limits: &Limits,
) -> Result<bool, Interrupted> {
    if !is_small_enough(ground) {
        return Ok(false);
    }
    let mut step = InductionStep::new(ground);
    let violation = match property {
        Property::TurnTaking => step.several_choose(survey.players()),
        Property::ConstantSum(sum) => step.ends_without_sum(survey.players(), sum),
        Property::PerceptsTellAll => step.looks_like_another_move(survey.players()),
    };
    // The turn is often all that a proof needs, and it is far cheaper than the other guesses.
    for guess in [invariants::about_turns, invariants::about_arguments] {
        let added = step.add_invariants(&guess(ground, survey), limits);
        match added.and_then(|()| step.cnf.is_satisfiable(&[violation], limits)) {
            Ok(false) => return Ok(true),
            Ok(true) => {}
            Err(Unanswered::TooHard) => break,
            Err(Unanswered::Interrupted(cause)) => return Err(cause),
        }
    }
    Ok(false)
}

/// A state that is not terminal, a legal joint move in it, and the state that follows.
struct InductionStep<'a> {
    ground: &'a GroundGame,
    cnf: Cnf,
    /// These two have a literal for each fluent.
    before: Vec<Lit>,
    after: Vec<Lit>,
    /// The atoms of the first state and the joint move.
    atoms: EncodedAtoms,
}

impl<'a> InductionStep<'a> {
    fn new(ground: &'a GroundGame) -> Self {
        let mut cnf = Cnf::new();
        let before: Vec<_> = ground.fluents().iter().map(|_| cnf.variable()).collect();
        let atoms = legal_step(&mut cnf, ground, &before);
        let after = ground.fluents().iter().map(|fluent| atoms.get(fluent.next)).collect();
        Self { ground, cnf, before, after, atoms }
    }

    /// Adds to the formula the largest subset of the guesses that no step can break.
    fn add_invariants(&mut self, guesses: &[Invariant], limits: &Limits) -> Result<(), Unanswered> {
        let mut encode = |guess: &Invariant| {
            [&self.before, &self.after].map(|state| match guess {
                Invariant::AtMostOne(group) => {
                    !self.cnf.at_least_two(group.iter().map(|fluent| state[fluent.index()]))
                }
                Invariant::AtLeastOne(group) => {
                    self.cnf.or(group.iter().map(|fluent| state[fluent.index()]))
                }
            })
        };
        let mut kept: Vec<[Lit; 2]> = guesses.iter().map(&mut encode).collect();
        loop {
            let any_breaks = self.cnf.or(kept.iter().map(|&[_, after]| !after));
            let assumed: Vec<_> =
                kept.iter().map(|&[before, _]| before).chain([any_breaks]).collect();
            if !self.cnf.is_satisfiable(&assumed, limits)? {
                kept.into_iter().flatten().for_each(|lit| self.cnf.require_any([lit]));
                return Ok(());
            }
            kept.retain(|&[_, after]| self.cnf.value(after));
        }
    }

    /// The atoms of the second state, and whether the game ends there. It also ends where some role
    /// has no legal move.
    fn next_state(&mut self, goals_of: &[Role]) -> (EncodedAtoms, Lit) {
        let Self { ground, cnf, after, .. } = self;
        let legal = ground.actions().iter().map(|action| action.legal);
        let goals = goals_of.iter().flat_map(|&role| ground.goals(role)).map(|goal| goal.holds);
        let roots = legal.chain(goals).chain([ground.terminal()]);
        let atoms = cnf.encode(ground.program(), after, roots);
        let is_stuck = |&role: &Role| !cnf.or(legal_moves(ground, &atoms, role));
        let stuck: Vec<_> = ground.roles().iter().map(is_stuck).collect();
        let ends = cnf.or(stuck.into_iter().chain([atoms.get(ground.terminal())]));
        (atoms, ends)
    }

    fn several_choose(&mut self, players: &[Role]) -> Lit {
        let (atoms, ends) = self.next_state(&[]);
        let Self { ground, cnf, .. } = self;
        let has_choice = |&role: &Role| cnf.at_least_two(legal_moves(ground, &atoms, role));
        let choosers: Vec<_> = players.iter().map(has_choice).collect();
        let several = cnf.at_least_two(choosers);
        cnf.and([several, !ends])
    }

    fn ends_without_sum(&mut self, players: &[Role], sum: u32) -> Lit {
        let (atoms, ends) = self.next_state(players);
        let Self { ground, cnf, .. } = self;
        // For each sum that the players so far can have, the ways in which they come to it.
        let mut sums = BTreeMap::from([(0, vec![cnf.and([])])]);
        for (index, &role) in players.iter().enumerate() {
            let scores = scores(cnf, ground, &atoms, role);
            for (so_far, ways) in std::mem::take(&mut sums) {
                let reached = cnf.or(ways);
                for &(score, holds) in &scores {
                    let total = so_far + score;
                    if total == sum || (total < sum && index + 1 < players.len()) {
                        sums.entry(total).or_default().push(cnf.and([reached, holds]));
                    }
                }
            }
        }
        let has_sum = cnf.or(sums.remove(&sum).unwrap_or_default());
        cnf.and([ends, !has_sum])
    }

    /// Holds if some player cannot tell the joint move from another that is legal in the same state.
    fn looks_like_another_move(&mut self, players: &[Role]) -> Lit {
        let Self { ground, cnf, before, atoms, .. } = self;
        let other = legal_step(cnf, ground, before);
        let in_both = |lit| (atoms.get(lit), other.get(lit));
        let moves = |role| ground.actions_of(role).map(|action| in_both(ground.does(action)));
        let moves_differ = cnf.any_differ(ground.roles().iter().copied().flat_map(moves));
        let cannot_tell = |&role: &Role| {
            let percepts = ground.percepts(role).iter().copied().map(in_both);
            !cnf.any_differ(moves(role).chain(percepts))
        };
        let deceived: Vec<_> = players.iter().map(cannot_tell).collect();
        let any_deceived = cnf.or(deceived);
        cnf.and([moves_differ, any_deceived])
    }
}

/// Adds new variables for a joint move. The state must not be terminal, and the move must be legal.
fn legal_step(cnf: &mut Cnf, ground: &GroundGame, state: &[Lit]) -> EncodedAtoms {
    let does: Vec<_> = ground.actions().iter().map(|_| cnf.variable()).collect();
    let legal = ground.actions().iter().map(|action| action.legal);
    let next = ground.fluents().iter().map(|fluent| fluent.next);
    let percepts = ground.roles().iter().flat_map(|&role| ground.percepts(role)).copied();
    let roots = legal.chain(next).chain(percepts).chain([ground.terminal()]);
    let atoms = cnf.encode(ground.program(), &[state, &does].concat(), roots);
    cnf.require_any([!atoms.get(ground.terminal())]);
    for (action, &is_made) in ground.actions().iter().zip(&does) {
        cnf.require_any([!is_made, atoms.get(action.legal)]);
    }
    for &role in ground.roles() {
        let own = does[ground.action_range(role)].iter().copied();
        let several = cnf.at_least_two(own.clone());
        cnf.require_any(own);
        cnf.require_any([!several]);
    }
    atoms
}

fn legal_moves(ground: &GroundGame, atoms: &EncodedAtoms, role: Role) -> impl Iterator<Item = Lit> {
    ground.actions()[ground.action_range(role)].iter().map(|action| atoms.get(action.legal))
}

/// Each score that the role can get, and when: the lowest goal that holds, or 0 if none does.
fn scores(cnf: &mut Cnf, ground: &GroundGame, atoms: &EncodedAtoms, role: Role) -> Vec<(u32, Lit)> {
    let (mut none_lower, mut scores) = (cnf.and([]), Vec::new());
    for goal in ground.goals(role) {
        scores.push((goal.value.into(), cnf.and([none_lower, atoms.get(goal.holds)])));
        none_lower = cnf.and([none_lower, !atoms.get(goal.holds)]);
    }
    scores.push((0, none_lower));
    scores
}
