//! The states that fit what a role has been told.
//!
//! Each step adds a layer, to be filled with those successors of the layer before that agree with
//! what was told of the step. Joint moves are tried in random order, in the latest layer that has
//! any left, and only until the last layer holds a sample. What was left untried stays, so a sample
//! that a later step refutes is refilled by going back. When nothing is left untried, the states
//! are known to be all that fit. A step that is told in full has just one joint move to try.

use std::collections::HashSet;
use std::hash::{BuildHasherDefault, DefaultHasher};

use rand::Rng;
use rand::seq::SliceRandom;

use super::Observation;
use crate::game::{Game, Move, Percept, ReasonError, Reasoner, Role, State};
use crate::support::Budget;

/// The most states that are remembered over all layers.
const MOST_STATES: usize = 40_000;

/// What a step must agree with.
#[derive(Clone)]
struct Constraint {
    /// Each role's move, where it is known.
    moves: Vec<Option<Move>>,
    /// Whether our move is only what we sent, which the manager may have replaced.
    is_presumed: bool,
    /// What we saw, sorted, if we were told that.
    percepts: Option<Vec<Percept>>,
}

impl Constraint {
    fn is_told_in_full(&self) -> bool {
        self.percepts.is_none() && self.moves.iter().all(Option::is_some)
    }
}

/// The joint moves of a state that are still to be tried, counted off like the digits of a number.
#[derive(Clone)]
struct Untried {
    /// Each role's moves, shuffled.
    moves: Vec<Vec<Move>>,
    /// None when every joint move has been tried.
    digits: Option<Vec<usize>>,
}

impl Untried {
    fn first(&self) -> Option<Vec<Move>> {
        Some(self.digits.as_ref()?.iter().zip(&self.moves).map(|(&at, moves)| moves[at]).collect())
    }

    fn drop_first(&mut self) {
        self.digits.take_if(|digits| {
            digits.iter_mut().zip(&self.moves).all(|(at, moves)| {
                *at = (*at + 1) % moves.len();
                *at == 0
            })
        });
    }
}

#[derive(Clone)]
struct Candidate {
    state: State,
    /// None until its legal moves have been listed.
    untried: Option<Untried>,
}

#[derive(Clone, Default)]
struct Layer {
    /// The states with joint moves left to try. In the last layer, that is all of them.
    open: Vec<Candidate>,
    seen: HashSet<State, BuildHasherDefault<DefaultHasher>>,
}

impl Layer {
    fn of(states: impl IntoIterator<Item = State>) -> Self {
        let mut layer = Self::default();
        states.into_iter().for_each(|state| layer.insert(state));
        layer
    }

    fn insert(&mut self, state: State) {
        if self.seen.insert(state.clone()) {
            self.open.push(Candidate { state, untried: None });
        }
    }
}

/// The states that one role may be in. Nothing is worked out until [`Self::fill`] is called.
#[derive(Clone)]
pub struct Belief {
    roles: Vec<Role>,
    us: Role,
    layers: Vec<Layer>,
    /// Step `i` leads from layer `i` to the next.
    steps: Vec<Constraint>,
    /// Whether a state or a constraint was ever given up.
    is_lossy: bool,
}

impl Belief {
    pub fn new(game: &Game, us: Role) -> Self {
        let (roles, layers) = (game.roles().to_vec(), vec![Layer::of([game.initial_state()])]);
        Self { roles, us, layers, steps: Vec::new(), is_lossy: false }
    }

    /// The states found so far that fit everything.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &State> {
        self.layers[self.steps.len()].open.iter().map(|found| &found.state)
    }

    /// Whether just one state can fit, though it may not have been worked out yet.
    pub fn is_certain(&self) -> bool {
        !self.is_lossy
            && self.layers[0].seen.len() == 1
            && self.steps.iter().all(Constraint::is_told_in_full)
    }

    /// Whether it is proved that no state fits.
    pub fn is_refuted(&self) -> bool {
        self.layers.iter().all(|layer| layer.open.is_empty())
    }

    /// Notes a step. `sent` stands in for our move where the manager does not report it.
    pub fn observe(&mut self, observation: &Observation, sent: Option<Move>) {
        let moves = vec![None; self.roles.len()];
        let mut step = Constraint { moves, is_presumed: false, percepts: None };
        match observation {
            Observation::JointMove(moves) => step.moves = moves.iter().copied().map(Some).collect(),
            Observation::Percepts { own_move, percepts } => {
                step.moves[self.us.index()] = own_move.or(sent);
                step.is_presumed = own_move.is_none();
                step.percepts = Some(as_set(percepts.clone()));
            }
            Observation::Lost => {}
        }
        self.steps.push(step);
        self.layers.push(Layer::default());
    }

    /// Looks for states that fit until there are `wanted`, or no more. The budget's work is counted
    /// in joint moves tried. Whatever an interruption cuts short is tried again by the next call.
    pub fn fill(
        &mut self,
        wanted: usize,
        reasoner: &mut Reasoner,
        budget: &Budget,
        rng: &mut impl Rng,
    ) {
        reasoner.set_limits(budget.limits().clone());
        let mut tries = 0;
        while let Some(depth) = self.latest_open_layer() {
            if self.states().len() >= wanted || budget.is_spent(tries) {
                return self.stay_small();
            }
            let open = &mut self.layers[depth].open;
            let mut candidate = open.swap_remove(rng.random_range(0..open.len()));
            let tried = self.try_one(&mut candidate, depth, reasoner, rng);
            let is_interrupted = tried.is_err() && budget.limits().check().is_err();
            if !is_interrupted {
                // A joint move about which the rules cannot answer explains nothing.
                self.is_lossy |= tried.is_err();
                candidate.untried.iter_mut().for_each(Untried::drop_first);
            }
            if is_interrupted || candidate.untried.as_ref().is_some_and(|u| u.digits.is_some()) {
                self.layers[depth].open.push(candidate);
            }
            tries += 1;
        }
        if self.states().len() > 0 {
            // Every state that fits is in the last layer, so the earlier ones are of no more use.
            self.layers.drain(..self.steps.len());
            self.steps.clear();
        }
    }

    /// When nothing fits, the manager reads the rules otherwise or has replaced our move. This asks
    /// less of the first step that could not be explained, so that it is tried again.
    pub fn relax(&mut self) {
        let depth = self.latest_known_layer();
        let step = &mut self.steps[depth];
        let unknown = vec![None; self.roles.len()];
        if std::mem::take(&mut step.is_presumed) {
            step.moves = unknown;
        } else if step.percepts.take().is_none()
            && std::mem::replace(&mut step.moves, unknown).iter().all(Option::is_none)
        {
            // No joint move at all leads on, so stay with the states before the step.
            self.steps.remove(depth);
            self.layers.remove(depth + 1);
        }
        self.is_lossy = true;
        self.layers[depth] = Layer::of(std::mem::take(&mut self.layers[depth].seen));
    }

    /// A state that agrees with the moves that were told, where they are legal, but perhaps not with
    /// the percepts. It is quick to find, and is likely to have the right legal moves.
    pub fn guess(&self, reasoner: &mut Reasoner, rng: &mut impl Rng) -> Result<State, ReasonError> {
        let depth = self.latest_known_layer();
        let mut state = self.layers[depth].seen.iter().next().expect("it is not empty").clone();
        for step in &self.steps[depth..] {
            if let Some(joint_move) = self.joint_moves(&state, step, reasoner, rng)?.first() {
                state = reasoner.next_state(&state, &joint_move)?;
            }
        }
        Ok(state)
    }

    fn latest_open_layer(&self) -> Option<usize> {
        self.layers[..self.steps.len()].iter().rposition(|layer| !layer.open.is_empty())
    }

    /// The first layer always holds a state.
    fn latest_known_layer(&self) -> usize {
        self.layers.iter().rposition(|layer| !layer.seen.is_empty()).unwrap_or(0)
    }

    /// Tries a candidate's first untried joint move, and keeps the next state if it fits.
    fn try_one(
        &mut self,
        Candidate { state, untried }: &mut Candidate,
        depth: usize,
        reasoner: &mut Reasoner,
        rng: &mut impl Rng,
    ) -> Result<(), ReasonError> {
        let step = &self.steps[depth];
        let untried = match untried {
            Some(untried) => untried,
            None => untried.insert(self.joint_moves(state, step, reasoner, rng)?),
        };
        let Some(joint_move) = untried.first() else { return Ok(()) };
        if let Some(received) = &step.percepts
            && as_set(reasoner.percepts(state, &joint_move, self.us)?) != *received
        {
            return Ok(());
        }
        let next = reasoner.next_state(state, &joint_move)?;
        // A belief is wanted only while the match goes on, which rules out the terminal states.
        if step.is_told_in_full() || !reasoner.is_terminal(&next)? {
            self.layers[depth + 1].insert(next);
        }
        Ok(())
    }

    fn joint_moves(
        &self,
        state: &State,
        step: &Constraint,
        reasoner: &mut Reasoner,
        rng: &mut impl Rng,
    ) -> Result<Untried, ReasonError> {
        let mut moves = Vec::new();
        for (&role, &told) in self.roles.iter().zip(&step.moves) {
            let mut legal = match told {
                Some(told) if reasoner.is_legal(state, role, told)? => vec![told],
                Some(_) => Vec::new(),
                None => reasoner.legal_moves(state, role)?,
            };
            legal.shuffle(rng);
            moves.push(legal);
        }
        let digits = moves.iter().all(|legal| !legal.is_empty()).then(|| vec![0; moves.len()]);
        Ok(Untried { moves, digits })
    }

    /// Keeps only a few states of each earlier layer, once there are too many.
    fn stay_small(&mut self) {
        if self.layers.iter().map(|layer| layer.seen.len()).sum::<usize>() > MOST_STATES {
            let most = (MOST_STATES / 2 / self.layers.len()).max(1);
            self.is_lossy = true;
            for layer in &mut self.layers[..self.steps.len()] {
                layer.open.truncate(most);
                let open = layer.open.iter().map(|candidate| candidate.state.clone());
                layer.seen = open.chain(layer.seen.iter().take(1).cloned()).collect();
            }
        }
    }
}

fn as_set(mut percepts: Vec<Percept>) -> Vec<Percept> {
    percepts.sort_unstable();
    percepts.dedup();
    percepts
}
