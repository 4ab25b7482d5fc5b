//! A game as a propositional program.
//!
//! The fluents and moves are those that can be reached when negation is relaxed: a superset of
//! the real ones, found without `base` or `input`.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;

use super::domain::{Action, Fluent, FluentId, Move, Role, State};
use super::rules::Rules;
use crate::gdl::{Keywords, goal_value};
use crate::logic::ground::{AtomId, GroundError, GroundProgram, Grounder, Lit};
use crate::logic::{Atom, Literal, Pattern, RelationId, Rule, Term, Terms, Var};
use crate::support::Limits;

/// The limit where the caller sets none. With negation relaxed, some rules derive atoms without
/// end.
pub(super) const DEFAULT_MEMORY_BYTES: usize = 2 << 30;

#[derive(Clone, Copy, Debug)]
pub struct FluentInfo {
    pub fluent: Fluent,
    pub next: Lit,
}

#[derive(Clone, Copy, Debug)]
pub struct ActionInfo {
    pub role: Role,
    pub chosen: Move,
    pub legal: Lit,
}

#[derive(Clone, Copy, Debug)]
pub struct GoalInfo {
    pub value: u8,
    pub holds: Lit,
}

/// What an atom of the ground program stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AtomKind {
    True(FluentId),
    Does(Action),
    /// An atom that rules derive. Atom 0, the constant true, is one of these.
    Derived,
}

/// Only `next` depends on `does`. Fluents, and each role's actions, are in the reasoner's order.
pub struct GroundGame {
    rules: Arc<Rules>,
    program: GroundProgram,
    fluents: Vec<FluentInfo>,
    fluent_ids: HashMap<Fluent, FluentId>,
    actions: Vec<ActionInfo>,
    action_ids: HashMap<(Role, Move), Action>,
    terminal: Lit,
    goals: Vec<Vec<GoalInfo>>,
    /// For each role, a literal for each thing that it may see, if these were asked for.
    percepts: Vec<Vec<Lit>>,
}

/// `true(F) :- init(F)`, `true(F) :- next(F)` and `does(R, M) :- legal(R, M), role(R)`.
fn feeds(Keywords { role, init, holds, does, next, legal, .. }: Keywords) -> [Rule; 3] {
    let atom =
        |relation, arity| Atom { relation, args: (0..arity).map(Var).map(Pattern::Var).collect() };
    let rule = |head, body: &[Atom]| Rule {
        head,
        body: body.iter().cloned().map(Literal::Positive).collect(),
        variables: vec![String::new(); 2].into(),
        line: 0,
    };
    [
        rule(atom(holds, 1), &[atom(init, 1)]),
        rule(atom(holds, 1), &[atom(next, 1)]),
        rule(atom(does, 2), &[atom(legal, 2), atom(role, 1)]),
    ]
}

/// Every `x` for which `relation(given..., x)` is possible, in the reasoner's order.
fn possible(grounder: &Grounder, rules: &Rules, relation: RelationId, given: &[Term]) -> Vec<Term> {
    let matching = grounder.possible(relation).filter_map(|tuple| tuple.strip_prefix(given));
    let mut values: Vec<Term> = matching.map(|rest| rest[0]).collect();
    values.sort_unstable_by(|&a, &b| rules.terms().compare(a, b));
    values
}

impl GroundGame {
    pub(super) fn new(rules: &Arc<Rules>, limits: &Limits) -> Result<Self, GroundError> {
        Self::build(rules, false, limits)
    }

    /// The same fluents and actions, with the `sees` rules too. Play has no use for those.
    pub(super) fn with_percepts(rules: &Arc<Rules>, limits: &Limits) -> Result<Self, GroundError> {
        Self::build(rules, true, limits)
    }

    fn build(rules: &Arc<Rules>, has_percepts: bool, limits: &Limits) -> Result<Self, GroundError> {
        let limits = limits.clone().or_memory(DEFAULT_MEMORY_BYTES);
        let (program, keywords) = (&rules.sheet.program, rules.sheet.keywords);
        let Keywords { holds, does, next, legal, terminal, goal, sees, .. } = keywords;
        let seen: &[_] = if has_percepts { &[sees] } else { &[] };
        let listed = [&[holds, does, goal], seen].concat();
        let outputs = [&[next, legal, terminal, goal], seen].concat();
        let mut grounder = Grounder::new(program, &feeds(keywords), &listed, &outputs, &limits)?;
        let by_role = |grounder: &Grounder, relation| -> Vec<(Role, [Term; 2])> {
            let of_role = |(&role, &name): (&Role, &Term)| {
                possible(grounder, rules, relation, &[name])
                    .into_iter()
                    .map(move |x| (role, [name, x]))
            };
            rules.roles.iter().zip(&rules.role_terms).flat_map(of_role).collect()
        };
        let fluents = possible(&grounder, rules, holds, &[]);
        let (moves, scores) = (by_role(&grounder, does), by_role(&grounder, goal));
        let seen_tuples = if has_percepts { by_role(&grounder, sees) } else { Vec::new() };
        fluents.iter().for_each(|&fluent| grounder.input(holds, &[fluent]));
        moves.iter().for_each(|(_, tuple)| grounder.input(does, tuple));

        let mut lits = vec![grounder.literal(terminal, &[])];
        lits.extend(fluents.iter().map(|&fluent| grounder.literal(next, &[fluent])));
        lits.extend(moves.iter().map(|(_, tuple)| grounder.literal(legal, tuple)));
        lits.extend(scores.iter().map(|(_, tuple)| grounder.literal(goal, tuple)));
        lits.extend(seen_tuples.iter().map(|(_, tuple)| grounder.literal(sees, tuple)));
        let ground = grounder.finish(&mut lits)?;
        let (next_lits, rest) = lits[1..].split_at(fluents.len());
        let (legal_lits, rest) = rest.split_at(moves.len());
        let (goal_lits, percept_lits) = rest.split_at(scores.len());

        let fluent = |(&term, &next): (&Term, &Lit)| FluentInfo { fluent: Fluent(term), next };
        let fluents: Vec<_> = fluents.iter().zip(next_lits).map(fluent).collect();
        let action = |(&(role, [_, term]), &legal): (&(Role, [Term; 2]), &Lit)| ActionInfo {
            role,
            chosen: Move(term),
            legal,
        };
        let actions: Vec<_> = moves.iter().zip(legal_lits).map(action).collect();
        let mut goals = vec![Vec::new(); rules.roles.len()];
        for (&(role, [_, value]), &holds) in scores.iter().zip(goal_lits) {
            goals[role.index()]
                .extend(goal_value(value, &program.terms).map(|value| GoalInfo { value, holds }));
        }
        goals.iter_mut().for_each(|goals| goals.sort_by_key(|goal| goal.value));
        let mut percepts = vec![Vec::new(); rules.roles.len()];
        for (&(role, _), &lit) in seen_tuples.iter().zip(percept_lits) {
            percepts[role.index()].push(lit);
        }
        Ok(Self {
            rules: rules.clone(),
            program: ground,
            fluent_ids: fluents
                .iter()
                .enumerate()
                .map(|(i, f)| (f.fluent, FluentId::new(i)))
                .collect(),
            action_ids: actions
                .iter()
                .enumerate()
                .map(|(i, a)| ((a.role, a.chosen), Action::new(i)))
                .collect(),
            fluents,
            actions,
            terminal: lits[0],
            goals,
            percepts,
        })
    }

    pub fn program(&self) -> &GroundProgram {
        &self.program
    }

    pub fn terms(&self) -> &Terms {
        self.rules.terms()
    }

    pub fn roles(&self) -> &[Role] {
        &self.rules.roles
    }

    pub fn initial_state(&self) -> &State {
        &self.rules.initial_state
    }

    pub fn kind(&self, atom: AtomId) -> AtomKind {
        match atom.index().checked_sub(1) {
            Some(input) if input < self.fluents.len() => AtomKind::True(FluentId::new(input)),
            Some(input) if input < self.fluents.len() + self.actions.len() => {
                AtomKind::Does(Action::new(input - self.fluents.len()))
            }
            _ => AtomKind::Derived,
        }
    }

    /// The literal that says that the fluent is true.
    pub fn holds(&self, fluent: FluentId) -> Lit {
        AtomId::new(1 + fluent.index()).positive()
    }

    /// The literal that says that the action is made.
    pub fn does(&self, action: Action) -> Lit {
        AtomId::new(1 + self.fluents.len() + action.index()).positive()
    }

    /// The atom as a term, for [`Game::show`](super::Game::show); None for a helper atom.
    ///
    /// Atoms that are always equal are merged, and go by one of their names.
    pub fn term(&self, atom: AtomId) -> Option<Term> {
        self.program.term(atom, self.terms())
    }

    /// Indexed by [`FluentId`].
    pub fn fluents(&self) -> &[FluentInfo] {
        &self.fluents
    }

    /// The fluents of a state. One that no legal play can make true is left out.
    pub fn fluent_ids<'a>(&'a self, state: &'a State) -> impl Iterator<Item = FluentId> + 'a {
        state.fluents().iter().filter_map(|fluent| self.fluent_ids.get(fluent).copied())
    }

    /// The actions of all roles, indexed by [`Action`].
    pub fn actions(&self) -> &[ActionInfo] {
        &self.actions
    }

    /// The indices of one role's actions.
    pub fn action_range(&self, role: Role) -> Range<usize> {
        self.actions.partition_point(|a| a.role < role)
            ..self.actions.partition_point(|a| a.role <= role)
    }

    pub fn actions_of(&self, role: Role) -> impl Iterator<Item = Action> + use<> {
        self.action_range(role).map(Action::new)
    }

    /// None if the move is never legal for the role.
    pub fn action(&self, role: Role, chosen: Move) -> Option<Action> {
        self.action_ids.get(&(role, chosen)).copied()
    }

    pub fn terminal(&self) -> Lit {
        self.terminal
    }

    pub(super) fn percepts(&self, role: Role) -> &[Lit] {
        &self.percepts[role.index()]
    }

    /// The role's goals in rising order. Its score is the first that holds, or 0 if none does.
    pub fn goals(&self, role: Role) -> &[GoalInfo] {
        &self.goals[role.index()]
    }
}
