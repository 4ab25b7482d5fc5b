//! Plays many games at once, each role taking the move that the network likes best.
//!
//! The targets are the λ-returns of TD(λ) (Sutton, "Learning to Predict by the Methods of Temporal
//! Differences"), corrected as in Q(λ) (Harutyunyan et al., "Q(λ) with Off-Policy Corrections"):
//!
//! ```text
//! target(s) = backed_up(s) + λ · (target(next) − value(next))
//! ```
//!
//! `backed_up` is the value after the best move, or the mean over chance's outcomes. So neither an
//! exploring move nor a lucky throw is held against the positions before it.
//!
//! Where several roles choose at once, each makes its best reply to a joint move that is random
//! at first. That is far from an equilibrium, but it does find the moves that are plainly good.

use std::ops::Range;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::network::Network;
use super::replay::Replay;
use super::settings::{
    CHOICE_NOISE, EXPLORATION, LAMBDA, MOST_MOVES, MOST_OUTCOMES, OPENING_EXPLORATION,
    OPENING_STEPS, REPLY_AGAIN, RESTART_SHARE, RESTART_STEPS, moves_compared,
};
use crate::circuit::LANES;
use crate::game::{Action, Engine, Role, Transition};
use crate::support::{Interrupted, Limits};

/// A round evaluates nearly this many positions, from as many games as that takes.
const ROUND_POSITIONS: usize = 2 * LANES;
const MOST_GAMES: usize = 256;
/// A game is given up after this many steps, and scored by the network.
const MOST_STEPS: usize = 1000;

type Outputs = SmallVec<[f32; 4]>;

/// A game under way.
#[derive(Default)]
struct Episode {
    /// The description of each position so far. The last is the present one.
    descriptions: Vec<u64>,
    /// For each step and output, the part of the target that does not wait for the game's end.
    partial_targets: Vec<f32>,
    /// The steps since the start, including those of any game that this one branched from.
    steps: usize,
    /// The joint move from which this round's candidates each differ in one role's move.
    joint_move: Vec<Action>,
    stage: Stage,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    /// The position is new.
    #[default]
    Arrived,
    /// The joint move is made of simultaneous replies, which are to be replied to.
    Replying,
    /// The joint move is settled, and only has to be made.
    Settled,
}

/// The moves that one role compares in one game, as positions of the evaluator.
struct Comparison {
    episode: usize,
    role: Role,
    positions: Range<usize>,
    is_simultaneous: bool,
}

/// One thread's games.
pub struct SelfPlay {
    evaluator: Evaluator,
    roles: Vec<Role>,
    /// The description of the position that is being learnt from.
    start: Vec<u64>,
    /// The most steps that a game may keep.
    longest: usize,
    episodes: Vec<Episode>,
    comparisons: Vec<Comparison>,
    /// For each position of the evaluator, the move that was tried.
    tried: Vec<Action>,
    legal: Vec<Vec<Action>>,
    rng: Xoshiro256PlusPlus,
    pub games: u64,
}

impl SelfPlay {
    /// Keeps its games within `bytes`. There is none if the game is over in `start`.
    pub fn new(
        engine: &Engine,
        network: &Network,
        start: &[u64],
        bytes: usize,
        seed: u64,
    ) -> Option<Self> {
        let mut evaluator = Evaluator::new(engine, network)?;
        evaluator
            .push(network, Transition { state: start, joint_move: None }, &Limits::none())
            .ok()?;
        evaluator.finish(network);
        let start = evaluator.description(0).to_vec();
        evaluator.goals(0).is_none().then(|| Self {
            longest: (bytes / MOST_GAMES / size_of_val(&start[..])).clamp(2, MOST_STEPS),
            evaluator,
            roles: engine.roles().to_vec(),
            start,
            episodes: Vec::new(),
            comparisons: Vec::new(),
            tried: Vec::new(),
            legal: Vec::new(),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            games: 0,
        })
    }

    /// Takes a step in each of many games, and hands those that end to `replay`. Returns the
    /// number of positions that it evaluated.
    pub fn play_round(
        &mut self,
        network: &Network,
        replay: &mut Replay,
        limits: &Limits,
    ) -> Result<usize, Interrupted> {
        self.evaluator.clear();
        self.comparisons.clear();
        self.tried.clear();
        for episode in 0..MOST_GAMES {
            if self.tried.len() + MOST_MOVES > ROUND_POSITIONS {
                break;
            }
            if episode == self.episodes.len() {
                self.episodes
                    .push(Episode { descriptions: self.start.clone(), ..Episode::default() });
            }
            self.propose(episode, network, limits)?;
        }
        self.evaluator.finish(network);
        let comparisons = std::mem::take(&mut self.comparisons);
        for of_episode in comparisons.chunk_by(|a, b| a.episode == b.episode) {
            match of_episode {
                [only] if !only.is_simultaneous => self.step(only, network, replay),
                replies => self.reply(replies, network),
            }
        }
        self.comparisons = comparisons;
        Ok(self.tried.len())
    }

    /// Gives the evaluator the joint moves that one game has to compare.
    fn propose(
        &mut self,
        index: usize,
        network: &Network,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        let Self { evaluator, legal, rng, tried, .. } = self;
        let Episode { descriptions, joint_move, stage, .. } = &mut self.episodes[index];
        let description = &descriptions[descriptions.len() - self.start.len()..];
        network.inputs.legal_moves(description, legal);
        if *stage == Stage::Arrived {
            joint_move.clear();
            joint_move.extend(legal.iter().filter_map(|moves| moves.choose(rng)));
        }
        let has_choice = |role: &Role| *stage != Stage::Settled && legal[role.index()].len() > 1;
        let mut choosers: SmallVec<[Role; 4]> =
            self.roles.iter().copied().filter(has_choice).collect();
        let is_simultaneous =
            choosers.len() > 1 && choosers.iter().any(|&role| network.players.contains(role));
        if is_simultaneous {
            choosers.retain(|role| network.players.contains(*role));
        } else if choosers.len() != 1 {
            // There is nothing to compare, so the joint move is the only candidate.
            choosers = SmallVec::from_slice(&self.roles[..1]);
            legal[0].retain(|&action| action == joint_move[0]);
        }
        for role in choosers {
            let most = if network.players.contains(role) {
                moves_compared(self.games)
            } else {
                MOST_OUTCOMES
            };
            let moves = &mut legal[role.index()];
            // Moves in their own order lead to positions that are more alike, and so cost less.
            let moves =
                if moves.len() > most { &*moves.partial_shuffle(rng, most).0 } else { &moves[..] };
            let (first, own) = (tried.len(), joint_move[role.index()]);
            for &action in moves {
                joint_move[role.index()] = action;
                let state = network.inputs.state(description);
                evaluator.push(
                    network,
                    Transition { state, joint_move: Some(joint_move) },
                    limits,
                )?;
            }
            tried.extend(moves);
            joint_move[role.index()] = own;
            self.comparisons.push(Comparison {
                episode: index,
                role,
                positions: first..tried.len(),
                is_simultaneous,
            });
        }
        Ok(())
    }

    /// The best position of a comparison, unless its role moves at random, and the one it goes to.
    fn choose(&mut self, comparison: &Comparison, network: &Network) -> (Option<usize>, usize) {
        let Self { evaluator, rng, .. } = self;
        let Comparison { episode, role, positions, .. } = comparison;
        let is_player = network.players.contains(*role);
        let (mut best, mut favourite) = ((f32::MIN, positions.start), (f32::MIN, positions.start));
        for position in positions.clone().filter(|_| is_player) {
            let value = evaluator.value(network, position, *role);
            let noisy = value + CHOICE_NOISE * rng.random::<f32>();
            best = if value > best.0 { (value, position) } else { best };
            favourite = if noisy > favourite.0 { (noisy, position) } else { favourite };
        }
        let is_opening = self.episodes[*episode].steps < OPENING_STEPS;
        let exploration = if is_opening { OPENING_EXPLORATION } else { EXPLORATION };
        let is_random = !is_player || rng.random::<f32>() < exploration;
        let chosen = if is_random { rng.random_range(positions.clone()) } else { favourite.1 };
        (is_player.then_some(best.1), chosen)
    }

    /// Changes each player's part of a simultaneous move to its reply to the rest.
    fn reply(&mut self, replies: &[Comparison], network: &Network) {
        for comparison in replies {
            let (_, chosen) = self.choose(comparison, network);
            self.episodes[comparison.episode].joint_move[comparison.role.index()] =
                self.tried[chosen];
        }
        let episode = &mut self.episodes[replies[0].episode];
        episode.stage =
            if self.rng.random::<f32>() < REPLY_AGAIN { Stage::Replying } else { Stage::Settled };
        // The replies must not foresee chance, so its moves are drawn again.
        let description = &episode.descriptions[episode.descriptions.len() - self.start.len()..];
        network.inputs.legal_moves(description, &mut self.legal);
        for role in self.roles.iter().filter(|&&role| !network.players.contains(role)) {
            let moves = &self.legal[role.index()];
            episode.joint_move[role.index()] = moves[self.rng.random_range(0..moves.len())];
        }
    }

    /// Moves a game on to one of the positions that were compared.
    fn step(&mut self, comparison: &Comparison, network: &Network, replay: &mut Replay) {
        let (best, chosen) = self.choose(comparison, network);
        let outputs = |position| self.evaluator.outputs(network, position);
        let backed_up = best.map_or(comparison.positions.clone(), |best| best..best + 1);
        let episode = &mut self.episodes[comparison.episode];
        for (output, value) in outputs(chosen).iter().enumerate() {
            let total: f32 = backed_up.clone().map(|position| outputs(position)[output]).sum();
            episode.partial_targets.push(total / backed_up.len() as f32 - LAMBDA * value);
        }
        episode.stage = Stage::Arrived;
        episode.steps += 1;
        let is_too_long = episode.descriptions.len() >= self.longest * self.start.len();
        if self.evaluator.goals(chosen).is_some() || is_too_long {
            let last = Outputs::from_slice(outputs(chosen));
            self.finish(comparison.episode, last, replay);
        } else {
            episode.descriptions.extend_from_slice(self.evaluator.description(chosen));
        }
    }

    /// Hands a game's positions to `replay`, given how it ended, and begins another in its place.
    fn finish(&mut self, episode: usize, mut targets: Outputs, replay: &mut Replay) {
        let (episode, words) = (&mut self.episodes[episode], self.start.len());
        let partial_targets = episode.partial_targets.chunks_exact(targets.len());
        for (description, partial) in
            episode.descriptions.chunks_exact(words).zip(partial_targets).rev()
        {
            for (target, partial) in targets.iter_mut().zip(partial) {
                *target = (partial + LAMBDA * *target).clamp(0.0, 1.0);
            }
            replay.add(description, &targets);
        }
        self.games += 1;
        episode.partial_targets.clear();
        // A game that branches off late reaches endings that are too rare to meet from the start.
        let length = episode.descriptions.len() / words;
        if self.rng.random::<f32>() < RESTART_SHARE {
            let back = self.rng.random_range(1..=length.min(RESTART_STEPS));
            episode
                .descriptions
                .copy_within((length - back) * words..(length - back + 1) * words, 0);
            episode.steps -= back;
        } else {
            episode.descriptions[..words].copy_from_slice(&self.start);
            episode.steps = 0;
        }
        episode.descriptions.truncate(words);
    }
}
