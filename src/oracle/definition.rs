//! Definition 1 of the paper on the prover, with no pruning, and random games to try it on.

use std::collections::HashMap;
use std::fmt::Write;

use num_rational::BigRational;
use num_traits::ToPrimitive;
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use super::{Objective, Opponent, Query};
use crate::game::{Game, Move, Reasoner, Role, State};

/// No random game is longer.
pub const MAX_STEPS: usize = 5;

/// A game of one to four roles over four bits, with `x` among the roles. Moves may be simultaneous,
/// `reach` is a positive loop, and a state may have no legal move, no goal or several.
pub fn random_game(rng: &mut impl Rng) -> Game {
    let odds = [("x", 1.0), ("o", 0.7), ("p", 0.2), ("random", 0.65)];
    let mut roles: Vec<_> =
        odds.iter().filter(|(_, p)| rng.random_bool(*p)).map(|&(r, _)| r).collect();
    roles.shuffle(rng);
    let mut rules = format!(
        "(init (step 0)) (init (bit 0)) (<= terminal (true (step {})))
         (succ 0 1) (succ 1 2) (succ 2 3) (succ 3 4) (succ 4 5)
         (<= (next (step ?b)) (true (step ?a)) (succ ?a ?b))
         (<= (reach ?b) (reach ?a) (link ?a ?b))",
        rng.random_range(3..=MAX_STEPS)
    );
    let mut add =
        |head: String, body: &[String]| write!(rules, "(<= {head} {})", body.join(" ")).unwrap();
    add("(reach 0)".into(), &[bit(rng)]);
    for (from, to) in [(0, 1), (1, 2), (2, 1), (2, 0)] {
        add(format!("(link {from} {to})"), &[bit(rng)]);
    }
    for role in &roles {
        let always = if rng.random_bool(0.9) { vec![] } else { vec![condition(rng)] };
        add(format!("(legal {role} 0)"), &always);
        for (chosen, step) in [1, 2].into_iter().flat_map(|m| (0..MAX_STEPS).map(move |t| (m, t))) {
            let body = [format!("(true (step {step}))"), condition(rng)];
            if rng.random_bool(0.7) {
                add(format!("(legal {role} {chosen})"), &body[..rng.random_range(1..=2)]);
            }
        }
    }
    for index in [0, 1, 2, 3, 0, 1, 2, 3] {
        let does = format!("(does {} {})", roles.choose(rng).unwrap(), rng.random_range(0..3));
        add(format!("(next (bit {index}))"), &[does, condition(rng)][..rng.random_range(1..=2)]);
    }
    add("terminal".into(), &[condition(rng), condition(rng), "(not (true (step 0)))".into()]);
    for value in [0, 30, 50, 100] {
        let body = [condition(rng), condition(rng), condition(rng)];
        add(
            format!("(goal x {value})"),
            &body[..if value == 100 { 1 } else { rng.random_range(2..=3) }],
        );
    }
    let roles: String = roles.iter().map(|role| format!("(role {role})")).collect();
    Game::parse(&(roles + &rules)).unwrap()
}

/// A game whose states repeat. Two tokens move on one random graph, and a mover picks a token and
/// an edge, so swapping the tokens is a symmetry. The turn goes by the edge that was taken.
pub fn random_repeating_game(rng: &mut impl Rng) -> Game {
    let movers = [&["x", "o", "random"][..], &["x", "random"], &["x", "o"], &["x"]];
    let (movers, places) = (*movers.choose(rng).unwrap(), rng.random_range(3..7));
    let mut rules: String = movers.iter().map(|role| format!("(role {role})")).collect();
    rules += "(init (at a 0)) (init (at b 0)) (init (turn x)) (other a b) (other b a)
        (<= (legal ?r (go ?t ?q ?n)) (true (turn ?r)) (true (at ?t ?p)) (edge ?r ?p ?q ?n))
        (<= (legal ?r wait) (role ?r) (not (true (turn ?r))))
        (<= (next (at ?t ?q)) (does ?r (go ?t ?q ?n)))
        (<= (next (at ?u ?p)) (does ?r (go ?t ?q ?n)) (other ?t ?u) (true (at ?u ?p)))
        (<= (next (turn ?n)) (does ?r (go ?t ?q ?n)))
        (<= (goal x ?g) (true (at ?t ?p)) (pays ?p ?g))
        (<= terminal (true (at ?t ?p)) (pays ?p ?g))";
    for (end, goal) in [100, 0, 40].into_iter().enumerate() {
        write!(rules, "(pays {} {goal})", places + end).unwrap();
    }
    for (mover, from) in movers.iter().flat_map(|mover| (0..places).map(move |p| (mover, p))) {
        for _ in 0..rng.random_range(1..=2) + usize::from(*mover == "random") {
            let may_end = rng.random_bool(if *mover == "random" { 0.9 } else { 0.25 });
            let to = rng.random_range(0..places + if may_end { 3 } else { 0 });
            write!(rules, "(edge {mover} {from} {to} {})", movers.choose(rng).unwrap()).unwrap();
        }
    }
    Game::parse(&rules).unwrap()
}

fn maybe_negated(literal: String, rng: &mut impl Rng) -> String {
    if rng.random() { literal } else { format!("(not {literal})") }
}

fn bit(rng: &mut impl Rng) -> String {
    maybe_negated(format!("(true (bit {}))", rng.random_range(0..4)), rng)
}

fn condition(rng: &mut impl Rng) -> String {
    if rng.random_bool(0.8) { bit(rng) } else { maybe_negated("(reach 2)".into(), rng) }
}

pub fn random_query(game: &Game, rng: &mut impl Rng) -> Query {
    let objective = if rng.random() { Objective::Win } else { Objective::Goal };
    let opponent = if rng.random_bool(0.7) { Opponent::Adversarial } else { Opponent::Random };
    Query { role: game.role_named("x").unwrap(), objective, opponent }
}

/// Values are probabilities: an expected goal is divided by 100.
pub struct Definition<'a> {
    game: &'a Game,
    reasoner: Reasoner,
    query: Query,
    known: HashMap<(State, usize), BigRational>,
}

impl<'a> Definition<'a> {
    pub fn new(game: &'a Game, query: Query) -> Self {
        Self { game, reasoner: game.reasoner(), query, known: HashMap::new() }
    }

    pub fn legal(&mut self, state: &State, role: Role) -> Vec<Move> {
        self.reasoner.legal_moves(state, role).unwrap()
    }

    /// A state in which some role has no move counts as terminal.
    pub fn is_over(&mut self, state: &State) -> bool {
        self.reasoner.is_terminal(state).unwrap()
            || self.game.roles().iter().any(|&role| self.legal(state, role).is_empty())
    }

    pub fn value(&mut self, state: &State, steps: usize) -> BigRational {
        if let Some(known) = self.known.get(&(state.clone(), steps)) {
            return known.clone();
        }
        let value = if self.is_over(state) {
            let goal = self.reasoner.goals(state).unwrap()[self.query.role.index()];
            let share = BigRational::new(goal.into(), 100.into());
            if self.query.objective == Objective::Win { share.floor() } else { share }
        } else {
            self.moves(state, steps).into_values().max().unwrap()
        };
        self.known.insert((state.clone(), steps), value.clone());
        value
    }

    pub fn moves(&mut self, state: &State, steps: usize) -> HashMap<Move, BigRational> {
        let mut others = self.game.roles().to_vec();
        others.retain(|&role| role != self.query.role);
        others.sort_by_key(|&role| Some(role) == self.game.chance_role());
        let ours = self.legal(state, self.query.role).into_iter();
        ours.map(|m| (m, self.replies(state, steps, &others, &mut vec![m; others.len() + 1])))
            .collect()
    }

    /// The value once `others`, too, have put their moves into `joint`.
    fn replies(
        &mut self,
        state: &State,
        steps: usize,
        others: &[Role],
        joint: &mut [Move],
    ) -> BigRational {
        let Some((&role, rest)) = others.split_first() else {
            let next = self.reasoner.next_state(state, joint).unwrap();
            return steps.checked_sub(1).map(|left| self.value(&next, left)).unwrap_or_default();
        };
        let values = self.legal(state, role).into_iter().map(|chosen| {
            joint[role.index()] = chosen;
            self.replies(state, steps, rest, joint)
        });
        let values: Vec<BigRational> = values.collect();
        if Some(role) == self.game.chance_role() || self.query.opponent == Opponent::Random {
            values.iter().sum::<BigRational>() / BigRational::from_integer(values.len().into())
        } else {
            values.into_iter().min().unwrap()
        }
    }
}

/// The limit of [`Definition`]'s values as the horizon grows, in floating point, for a game in which
/// at most one role has a choice at a time.
pub struct Limit {
    /// Every reachable state's number, value, and successors with the move of ours that leads there.
    numbers: HashMap<State, usize>,
    values: Vec<f64>,
    successors: Vec<Vec<(Move, usize)>>,
}

impl Limit {
    pub fn new(game: &Game, query: Query) -> Self {
        let mut definition = Definition::new(game, query);
        let mut states = vec![game.initial_state()];
        let numbers = HashMap::from([(game.initial_state(), 0)]);
        let (mut limit, mut movers) =
            (Self { numbers, values: vec![], successors: vec![] }, vec![]);
        while let Some(state) = states.get(movers.len()).cloned() {
            let legal: Vec<_> = game.roles().iter().map(|&r| definition.legal(&state, r)).collect();
            let mover = *game.roles().iter().max_by_key(|r| legal[r.index()].len()).unwrap();
            let choices = if definition.is_over(&state) { &[][..] } else { &legal[mover.index()] };
            let successors = choices.iter().map(|&chosen| {
                let mut joint: Vec<Move> = legal.iter().map(|moves| moves[0]).collect();
                joint[mover.index()] = chosen;
                let next = definition.reasoner.next_state(&state, &joint).unwrap();
                let number = limit.numbers.entry(next.clone()).or_insert_with(|| {
                    states.push(next);
                    states.len() - 1
                });
                (joint[query.role.index()], *number)
            });
            limit.successors.push(successors.collect());
            limit.values.push(definition.value(&state, 0).to_f64().unwrap());
            movers.push(mover);
        }
        let is_random =
            |role| Some(role) == game.chance_role() || query.opponent == Opponent::Random;
        let mut has_risen = true;
        while std::mem::take(&mut has_risen) {
            for (state, successors) in limit.successors.iter().enumerate() {
                let values = successors.iter().map(|&(_, next)| limit.values[next]);
                let value = match movers[state] {
                    _ if successors.is_empty() => continue,
                    mover if mover == query.role => values.fold(0.0, f64::max),
                    mover if is_random(mover) => values.sum::<f64>() / successors.len() as f64,
                    _ => values.fold(1.0, f64::min),
                };
                has_risen |= value > limit.values[state] + 1e-16;
                limit.values[state] = value;
            }
        }
        limit
    }

    pub fn value(&self, state: &State) -> f64 {
        self.values[self.numbers[state]]
    }

    /// The value of each of our legal moves.
    pub fn moves(&self, state: &State) -> HashMap<Move, f64> {
        let successors = &self.successors[self.numbers[state]];
        let is_forced = successors.iter().all(|(chosen, _)| *chosen == successors[0].0);
        let value = |next: usize| if is_forced { self.value(state) } else { self.values[next] };
        successors.iter().map(|&(chosen, next)| (chosen, value(next))).collect()
    }
}
