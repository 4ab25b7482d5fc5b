//! The states that fit what a role has seen.
//!
//! Where joint moves are told there is one. In GDL-II each step adds a layer, to be filled with
//! the successors of the layer before that give the percepts received. Joint moves are tried in
//! random order, in the latest layer that has any left, and only until the last layer holds a
//! sample. What was left untried stays, so a sample that a later percept refutes is refilled by
//! going back, and when nothing is left untried the states are known to be all that fit.

use std::collections::HashSet;
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use rand::Rng;
use rand::seq::SliceRandom;

use crate::game::{Game, Move, Percept, ReasonError, Reasoner, Role, State};
use crate::support::Limits;

/// States searched at once when more than that fit.
const SAMPLE: usize = 48;
/// States remembered over all layers.
const MOST_STATES: usize = 40_000;

/// What a role learns of one step.
#[derive(Clone, Debug)]
pub struct Sighting {
    /// Our move, if it is known.
    pub own: Option<Move>,
    /// Whether `own` is only what we sent, which the manager may have replaced.
    pub presumed: bool,
    /// Sorted; none once they have proved impossible to explain.
    pub percepts: Option<Vec<Percept>>,
}

/// The joint moves of a state that are still to be tried: an odometer over shuffled moves.
struct Untried {
    moves: Vec<Vec<Move>>,
    /// None when every joint move has been tried.
    digits: Option<Vec<usize>>,
}

impl Iterator for Untried {
    type Item = Vec<Move>;

    fn next(&mut self) -> Option<Vec<Move>> {
        let digits = self.digits.as_mut()?;
        let joint_move = digits.iter().zip(&self.moves).map(|(&at, moves)| moves[at]).collect();
        let carries = digits.iter_mut().zip(&self.moves).all(|(at, moves)| {
            *at = (*at + 1) % moves.len();
            *at == 0
        });
        if carries {
            self.digits = None;
        }
        Some(joint_move)
    }
}

struct Candidate {
    state: State,
    untried: Option<Untried>,
}

#[derive(Default)]
struct Layer {
    /// Those with joint moves left to try: in the last layer, all.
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

pub struct Belief {
    game: Arc<Game>,
    role: Role,
    reasoner: Reasoner,
    layers: Vec<Layer>,
    /// Sighting `i` leads from layer `i` to the next.
    sightings: Vec<Sighting>,
    /// Whether a state or a sighting was ever given up.
    lossy: bool,
    /// Whether a sighting was doubted since the last warning.
    doubted: bool,
}

impl Belief {
    pub fn new(game: Arc<Game>, role: Role, state: State) -> Self {
        let (reasoner, layers) = (game.reasoner(), vec![Layer::of([state])]);
        Self { game, role, reasoner, layers, sightings: Vec::new(), lossy: false, doubted: false }
    }

    /// The states found so far that fit everything.
    pub fn states(&self) -> impl Iterator<Item = &State> {
        self.layers.last().into_iter().flat_map(|layer| &layer.open).map(|found| &found.state)
    }

    /// The state, if just one fits and that is proved.
    pub fn certain(&self) -> Option<&State> {
        let proved = !self.lossy && self.layers.len() == 1 && self.states().count() == 1;
        self.states().next().filter(|_| proved)
    }

    /// Our moves in a state that fits, or failing that in the latest state that did.
    pub fn legal_moves(&mut self) -> Result<Vec<Move>, ReasonError> {
        match self.layers.iter().rev().find_map(|layer| layer.seen.iter().next()) {
            Some(state) => self.reasoner.legal_moves(state, self.role),
            None => Ok(Vec::new()),
        }
    }

    /// Takes in a joint move that was told in full.
    pub fn advance(&mut self, joint_move: &[Move]) -> Result<(), ReasonError> {
        let states: Vec<State> = self.states().cloned().collect();
        let next = states.iter().map(|state| self.reasoner.next_state(state, joint_move));
        let layer = Layer::of(next.collect::<Result<Vec<_>, _>>()?);
        self.lossy |= self.layers.len() > 1;
        self.layers = vec![layer];
        self.sightings.clear();
        Ok(())
    }

    /// Notes a step, leaving the work to [`Self::fill`].
    pub fn observe(&mut self, sighting: Sighting) {
        self.sightings.push(sighting);
        self.layers.push(Layer::default());
    }

    /// Only for when a move is asked for. No state fits a match's last step either, and that is no
    /// cause for alarm.
    pub fn warn_if_guessing(&mut self) {
        if std::mem::take(&mut self.doubted) {
            tracing::warn!("no state fits the moves and percepts received; guessing");
        }
    }

    /// Whether [`Self::fill`] has nothing to do.
    pub fn is_filled(&self) -> bool {
        self.layers.len() == 1 || self.states().count() >= SAMPLE
    }

    /// Looks for states that fit, trying at most `tries` joint moves.
    pub fn fill(&mut self, tries: u64, limits: &Limits, rng: &mut impl Rng) {
        for _ in 0..tries {
            if self.is_filled() || limits.check().is_err() {
                break;
            }
            let earlier = &self.layers[..self.sightings.len()];
            match earlier.iter().rposition(|layer| !layer.open.is_empty()) {
                // A joint move about which the rules cannot answer explains nothing.
                Some(depth) => self.lossy |= self.try_one(depth, rng).is_err(),
                None if self.states().next().is_some() => self.forget_the_past(),
                None => self.doubt_a_sighting(),
            }
        }
        self.stay_small();
    }

    fn try_one(&mut self, depth: usize, rng: &mut impl Rng) -> Result<(), ReasonError> {
        let open = &mut self.layers[depth].open;
        let Candidate { state, untried } = open.swap_remove(rng.random_range(0..open.len()));
        let mut untried = match untried {
            Some(untried) => untried,
            None => self.joint_moves(&state, self.sightings[depth].own, rng)?,
        };
        let Some(joint_move) = untried.next() else { return Ok(()) };
        let next = self.successor(&state, &joint_move, depth);
        if untried.digits.is_some() {
            self.layers[depth].open.push(Candidate { state, untried: Some(untried) });
        }
        next?.into_iter().for_each(|next| self.layers[depth + 1].insert(next));
        Ok(())
    }

    fn joint_moves(
        &mut self,
        state: &State,
        own: Option<Move>,
        rng: &mut impl Rng,
    ) -> Result<Untried, ReasonError> {
        let mut moves = Vec::new();
        for &role in self.game.roles() {
            let mut legal = self.reasoner.legal_moves(state, role)?;
            legal.retain(|&legal| role != self.role || own.is_none_or(|own| own == legal));
            legal.shuffle(rng);
            moves.push(legal);
        }
        let digits = moves.iter().all(|legal| !legal.is_empty()).then(|| vec![0; moves.len()]);
        Ok(Untried { moves, digits })
    }

    /// The next state, if the step gives the percepts received and the match goes on.
    fn successor(
        &mut self,
        state: &State,
        joint_move: &[Move],
        depth: usize,
    ) -> Result<Option<State>, ReasonError> {
        if let Some(received) = &self.sightings[depth].percepts {
            let mut percepts = self.reasoner.percepts(state, joint_move, self.role)?;
            percepts.sort_unstable();
            percepts.dedup();
            if percepts != *received {
                return Ok(None);
            }
        }
        let next = self.reasoner.next_state(state, joint_move)?;
        Ok((!self.reasoner.is_terminal(&next)?).then_some(next))
    }

    fn forget_the_past(&mut self) {
        self.layers.drain(..self.sightings.len());
        self.sightings.clear();
    }

    /// Nothing fits, so the manager reads the rules otherwise, or replaced our move. Asks less of
    /// the first step that could not be explained, and tries it again.
    fn doubt_a_sighting(&mut self) {
        let explained = self.layers.iter().rposition(|layer| !layer.seen.is_empty());
        let Some(depth) = explained else { return self.forget_the_past() };
        let sighting = &mut self.sightings[depth];
        if std::mem::take(&mut sighting.presumed) {
            sighting.own = None;
        } else if sighting.percepts.take().is_none() && sighting.own.take().is_none() {
            // Not even any joint move leads on: stay with the states before the step.
            self.sightings.remove(depth);
            self.layers.remove(depth + 1);
        }
        self.doubted = true;
        self.lossy = true;
        self.layers[depth] = Layer::of(std::mem::take(&mut self.layers[depth].seen));
    }

    /// Keeps only a few states of each earlier layer, once there are too many.
    fn stay_small(&mut self) {
        if self.layers.iter().map(|layer| layer.seen.len()).sum::<usize>() > MOST_STATES {
            let most = (MOST_STATES / 2 / self.layers.len()).max(1);
            for layer in &mut self.layers[..self.sightings.len()] {
                self.lossy |= layer.open.len() > most;
                layer.open.truncate(most);
                let open = layer.open.iter().map(|candidate| candidate.state.clone());
                layer.seen = open.chain(layer.seen.iter().take(1).cloned()).collect();
            }
        }
    }
}
