//! The depth-first search against value iteration and the definition, in random games.

use std::collections::HashMap;
use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::GameStep;
use crate::game::Game;
use crate::oracle::definition::{Definition, MAX_STEPS, random_game};
use crate::oracle::{Objective, Opponent, Query};
use crate::support::Limits;
use crate::xssat::depth_first::{DepthFirst, Proof, Proofs, Question};
use crate::xssat::step::{Payoff, Position};

#[derive(Default)]
struct Kept(HashMap<Vec<u64>, Proof>);

impl Proofs for Kept {
    fn get(&self, key: &[u64]) -> Proof {
        self.0.get(key).copied().unwrap_or(Proof::UNKNOWN)
    }

    fn narrow(&mut self, key: &[u64], proof: Proof) {
        self.0.insert(key.to_vec(), self.get(key).and(proof));
    }
}

fn compile(game: &Game) -> (GameStep, Position) {
    let (limits, start) = (&Limits::none(), &game.initial_state());
    let (ground, role) = (&game.ground(limits).unwrap(), game.role_named("x").unwrap());
    let step = GameStep::compile(game, ground, start, role, Opponent::Adversarial, limits).unwrap();
    let position = step.position(ground, start, limits).unwrap();
    (step, position)
}

/// Asks in slices of a few nodes, until there is an answer.
fn reaches(
    search: &mut DepthFirst,
    key: &[u64],
    threshold: Payoff,
    kept: &mut Kept,
    threads: usize,
) -> bool {
    let question = Question { key, threshold, preferred: &[] };
    let slice = |nodes| search.reaches(question, kept, threads, nodes, &Limits::none()).unwrap();
    (1..).map(|turn| turn * turn).find_map(slice).unwrap()
}

/// A token moves along the edges of a graph, by the choice of each vertex's owner.
struct Graph {
    /// By vertex. One that has no edge pays its payoff.
    edges: Vec<Vec<usize>>,
    is_ours: Vec<bool>,
    payoffs: Vec<Payoff>,
}

impl Graph {
    fn random(rng: &mut Random) -> Self {
        let (size, has_cycles) = (rng.random_range(4..24), rng.random_bool(0.7));
        let mut edges_of = |from: usize| {
            let count = if from + 3 < size { rng.random_range(1..4) } else { 0 };
            (0..count)
                .map(|_| rng.random_range(if has_cycles { 0 } else { from + 1 }..size))
                .collect()
        };
        let edges = (0..size).map(&mut edges_of).collect();
        let is_ours = (0..size).map(|_| rng.random_bool(0.6)).collect();
        let payoffs = (0..size).map(|_| [0, 30, 50, 100][rng.random_range(0..4)]).collect();
        Self { edges, is_ours, payoffs }
    }

    fn game(&self) -> Game {
        let mut rules =
            "(role x) (role o) (init (at 0)) (<= (next (at ?v)) (does ?p (go ?v)))".to_owned();
        for (from, edges) in self.edges.iter().enumerate() {
            let (owner, other) = if self.is_ours[from] { ("x", "o") } else { ("o", "x") };
            let heads = edges.iter().map(|to| format!("(legal {owner} (go {to}))"));
            let always =
                [format!("(legal {other} wait)"), format!("(goal x {})", self.payoffs[from])];
            for head in heads.chain(always).chain(edges.is_empty().then(|| "terminal".to_owned())) {
                write!(rules, "(<= {head} (true (at {from})))").unwrap();
            }
        }
        Game::parse(&rules).unwrap()
    }

    /// Each vertex's value if play that has not ended after this many steps is worth 0.
    fn values(&self, steps: u32) -> Vec<Payoff> {
        (0..=steps).fold(vec![0; self.edges.len()], |later, _| {
            let value = |from: usize| {
                let children = self.edges[from].iter().map(|&to| later[to]);
                let best = if self.is_ours[from] { children.max() } else { children.min() };
                best.unwrap_or(self.payoffs[from])
            };
            (0..later.len()).map(value).collect()
        })
    }
}

#[test]
fn games_whose_states_repeat_have_their_values_and_every_proof_is_true() {
    let (limits, mut repeating) = (&Limits::none(), 0);
    for seed in 0..150 {
        let rng = &mut Random::seed_from_u64(seed);
        let graph = Graph::random(rng);
        let (game, values) = (&graph.game(), graph.values(graph.edges.len() as u32));
        let ((step, _), ground) = (compile(game), game.ground(limits).unwrap());
        let mut keys = HashMap::new();
        for (index, info) in ground.fluents().iter().enumerate() {
            let vertex: usize =
                game.show(info.fluent).trim_matches(|c: char| !c.is_numeric()).parse().unwrap();
            if let Position::Node(key) = step.step().expander().position([index], limits).unwrap() {
                keys.insert(vertex, key);
            }
        }
        let mut search = DepthFirst::new(step.step().clone(), 1 << 20);
        let (kept, threads) = (&mut Kept::default(), rng.random_range(1..3));
        for _ in 0..8 {
            let (vertex, threshold) =
                (rng.random_range(0..values.len()), rng.random_range(0..=100));
            let Some(key) = keys.get(&vertex) else { continue };
            let found = reaches(&mut search, key, threshold, kept, threads);
            assert_eq!(found, values[vertex] >= threshold, "seed {seed}");
        }
        for (&vertex, key) in &keys {
            let Proof { lower, upper, steps } = kept.get(key);
            assert!(lower <= graph.values(steps)[vertex] && values[vertex] <= upper, "seed {seed}");
        }
        repeating += usize::from(search.repeats());
    }
    assert!(repeating > 40, "only {repeating} searches met a repetition");
}

#[test]
fn games_with_simultaneous_moves_have_their_defined_values() {
    let games = (0..200).map(|seed| (seed, random_game(&mut Random::seed_from_u64(seed))));
    for (seed, game) in games.filter(|(_, game)| game.chance_role().is_none()) {
        let (step, Position::Node(key)) = compile(&game) else { continue };
        let role = game.role_named("x").unwrap();
        let query = Query { role, objective: Objective::Goal, opponent: Opponent::Adversarial };
        let value = Definition::new(&game, query).value(&game.initial_state(), MAX_STEPS);
        let mut search = DepthFirst::new(step.step().clone(), 1 << 20);
        for threshold in [100, 30, 50] {
            let expected = value >= num_rational::BigRational::new(threshold.into(), 100.into());
            let found = reaches(&mut search, &key, threshold, &mut Kept::default(), 1);
            assert_eq!(found, expected, "seed {seed}");
        }
    }
}

#[test]
fn threads_and_a_small_memory_leave_the_answer_alone() {
    let (step, Position::Node(key)) = compile(&Game::load("connect4-4x4").unwrap()) else {
        panic!()
    };
    let nodes = |bytes, threads| {
        let (mut search, kept) =
            (DepthFirst::new(step.step().clone(), bytes), &mut Kept::default());
        assert!(reaches(&mut search, &key, 50, kept, threads));
        assert!(!reaches(&mut search, &key, 100, kept, threads));
        assert!(search.bytes() <= bytes);
        search.nodes()
    };
    assert_eq!(nodes(1 << 24, 1), nodes(1 << 24, 1));
    assert_ne!(nodes(1 << 18, 1), nodes(1 << 24, 1));
    nodes(1 << 24, 3);
}

/// About 1,000 states are met by some 10^12 paths.
#[test]
fn a_long_game_of_few_states_takes_few_nodes() {
    let numbers: String = (0..61).map(|n| format!("(succ {n} {})", n + 1)).collect();
    let rules = "(role x) (role o) (other x o) (other o x) (init (pile 61)) (init (step 0))
        (init (turn x)) (<= (next (turn ?q)) (true (turn ?p)) (other ?p ?q))
        (<= (less ?n ?m) (succ ?m ?n)) (<= (less ?n ?l) (succ ?m ?n) (succ ?l ?m))
        (<= (legal ?p (leave ?m)) (true (turn ?p)) (true (pile ?n)) (less ?n ?m))
        (<= (legal ?p wait) (true (turn ?q)) (other ?p ?q))
        (<= (next (pile ?m)) (does ?p (leave ?m)))
        (<= (next (step ?n)) (true (step ?m)) (succ ?m ?n))
        (<= terminal (true (pile 0))) (<= terminal (true (step 61)))
        (<= (goal x 100) (true (pile 0)) (true (turn o)))";
    let (step, start) = compile(&Game::parse(&(numbers + rules)).unwrap());
    let Position::Node(key) = start else { panic!("the game has not ended") };
    let mut search = DepthFirst::new(step.step().clone(), 1 << 26);
    let question = Question { key: &key, threshold: 100, preferred: &[] };
    let answer = search.reaches(question, &mut Kept::default(), 1, 50_000, &Limits::none());
    assert_eq!(answer, Ok(Some(true)));
}
