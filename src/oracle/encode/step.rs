//! One step of a game as an SQASP program whose fluents are open, compiled for any number of steps.
//!
//! The program has the paper's rules 1 to 3 for one time. Rules 7 to 16 only make an opponent's or
//! chance's group of `does` atoms a minimum or a uniform mean, and here the solver is told so.

use std::sync::Arc;

use hashbrown::HashMap;

use super::draft::{Draft, Truth};
use super::extension::{Extension, Phase};
use super::{Prefix, operator, order_of_moves};
use crate::game::{FluentId, Game, GroundGame, Move, Role, State};
use crate::gdl::{Expr, read_exprs};
use crate::oracle::Opponent;
use crate::sqasp::{self, Atom, Head};
use crate::support::{Interrupted, Limits};
use crate::xssat::step::{Choice, Partition, Position, StateVar, Step, StepFormula};
use crate::xssat::{Lit, Quantifier};

/// Of a fluent with more arguments than this, only the last ones are tried as a group's values.
const MAX_VARIED_ARGUMENTS: usize = 5;

/// A game's step, seen by one role. A leaf pays that role's goal.
pub struct GameStep {
    step: Arc<Step>,
    /// The role's moves: the members of the first choice.
    moves: Vec<Move>,
}

impl GameStep {
    /// Keys are shortest, and the step fastest, for the states that can follow `start`.
    pub fn compile(
        game: &Game,
        ground: &GroundGame,
        start: &State,
        role: Role,
        opponent: Opponent,
        limits: &Limits,
    ) -> Result<Self, Interrupted> {
        let formula = encode(game, ground, role, opponent, limits)?;
        let step = Arc::new(Step::compile(&formula, indices(ground, start), limits)?);
        let moves = ground.actions()[ground.action_range(role)].iter().map(|info| info.chosen);
        Ok(Self { step, moves: moves.collect() })
    }

    pub fn step(&self) -> &Arc<Step> {
        &self.step
    }

    pub fn position(
        &self,
        ground: &GroundGame,
        state: &State,
        limits: &Limits,
    ) -> Result<Position, Interrupted> {
        self.step.expander().position(indices(ground, state), limits)
    }

    /// Each of the role's legal moves, with the position whose value it has. None if play is over.
    pub fn moves(
        &self,
        ground: &GroundGame,
        state: &State,
        limits: &Limits,
    ) -> Result<Vec<(Move, Position)>, Interrupted> {
        let options = self.step.expander().options(indices(ground, state), limits)?;
        Ok(options.into_iter().map(|(member, position)| (self.moves[member], position)).collect())
    }
}

fn indices(ground: &GroundGame, state: &State) -> Vec<usize> {
    ground.fluent_ids(state).map(FluentId::index).collect()
}

fn encode(
    game: &Game,
    ground: &GroundGame,
    role: Role,
    opponent: Opponent,
    limits: &Limits,
) -> Result<StepFormula, Interrupted> {
    let mut draft = Draft::new(false, limits);
    let open = |_| {
        let atom = draft.chosen(Quantifier::Exists, || None);
        draft.rule(Head::Choice(atom), []);
        atom
    };
    let fluents: Vec<Atom> = ground.fluents().iter().map(open).collect();
    let mut extension = Extension::new(game, ground, role);
    for (index, &atom) in fluents.iter().enumerate() {
        extension.set_fluent(FluentId::new(index), atom.into());
    }
    extension.copy(&mut draft, Phase::BeforeMoves, 0)?;

    let (mut choices, mut endings) = (Vec::new(), vec![vec![extension.truth(ground.terminal())]]);
    for mover in order_of_moves(game, role) {
        let (mut members, mut stuck) = (Vec::new(), Vec::new());
        for action in ground.action_range(mover) {
            let legal = extension.truth(ground.actions()[action].legal);
            let does = draft.chosen(Quantifier::Exists, || None);
            extension.set_does(action, does.into());
            draft.forbid([!legal, does.into()]);
            members.push(does);
            stuck.push(!legal);
        }
        endings.push(stuck);
        let operator = operator(game, role, opponent, mover);
        choices.push(Choice { operator, members: members.iter().map(|does| does.var()).collect() });
        draft.rule(Head::ExactlyOne(members.into()), []);
    }
    let ended = draft.define(|| None, endings);
    extension.copy(&mut draft, Phase::AfterMoves, 0)?;

    let ended = lit(&mut draft, ended);
    let goals = ground.goals(role).iter();
    let payoffs = goals.map(|g| (g.value, lit(&mut draft, extension.truth(g.holds)))).collect();
    let state = fluents.iter().zip(ground.fluents()).map(|(atom, info)| StateVar {
        now: atom.var(),
        next: lit(&mut draft, extension.truth(info.next)),
    });
    let state = state.collect();
    let formula = sqasp::translate(draft.finish(Prefix::Baseline), limits)?;
    Ok(StepFormula {
        formula,
        state,
        choices,
        ended,
        payoffs,
        partitions: partitions(game, ground),
    })
}

/// A literal of the translation that has this truth. What is known needs an atom of its own.
fn lit(draft: &mut Draft, truth: Truth) -> Lit {
    match truth {
        Truth::Open(literal) => literal.lit(),
        Truth::Known(value) => draft.derived(|| None).var().lit(!value),
    }
}

/// For each relation and each set of its arguments, the groups of fluents that differ only in those.
/// So one partition has a group for each `(cell 1 2 ?piece)`, and another for each `(cell ?x ?y king)`.
fn partitions(game: &Game, ground: &GroundGame) -> Vec<Partition> {
    let texts = ground.fluents().iter().map(|info| game.show(info.fluent));
    let fluents: Vec<Option<Expr>> = texts.map(|text| read_exprs(&text).ok()?.pop()).collect();
    let mut partitions: Vec<Partition> = Vec::new();
    let (mut partition_of, mut group_of) = (HashMap::new(), HashMap::new());
    for (index, fluent) in fluents.iter().enumerate() {
        let Some((name, args)) = fluent.as_ref().and_then(Expr::as_application) else { continue };
        for varied in 1..1_usize << args.len().min(MAX_VARIED_ARGUMENTS) {
            let partition = *partition_of.entry((name, args.len(), varied)).or_insert_with(|| {
                partitions.push(Vec::new());
                partitions.len() - 1
            });
            let is_fixed = |at: usize| at >= MAX_VARIED_ARGUMENTS || varied >> at & 1 == 0;
            let fixed = args.iter().rev().enumerate().filter(|&(at, _)| is_fixed(at));
            let groups = &mut partitions[partition];
            let group = *group_of.entry((partition, Vec::from_iter(fixed))).or_insert(groups.len());
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].push(index);
        }
    }
    partitions
}
