//! Trains a network on several threads, until the time or a count of evaluations runs out.
//!
//! Each thread plays and learns with a copy of its own, and now and then pools its changes with
//! the others' (local SGD). Their mean is less noisy than any one, which allows larger steps.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::ScopedJoinHandle;
use std::time::Instant;

use parking_lot::Mutex;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::inputs::Inputs;
use super::network::Network;
use super::players::Players;
use super::replay::Replay;
use super::self_play::SelfPlay;
use super::settings::{
    FIRST_RATE, LAST_RATE_SHARE, MOST_UPDATES_PER_POSITION, UPDATES_PER_EVALUATION,
};
use super::units::Units;
use super::weights::Weights;
use crate::circuit::Isa;
use crate::game::Engine;
use crate::support::{Limits, SOLVER_BYTES};

/// Threads pool their changes after this many updates for each row of weights.
const UPDATES_PER_ROW_BETWEEN_POOLING: usize = 8;
/// Self-play takes over the new weights after one update for every this many rows of them.
const ROWS_PER_UPDATE_BETWEEN_ROUNDING: usize = 4;
/// More threads than this do not raise the learning rate any further.
const MOST_THREADS_FOR_RATE: usize = 4;
/// Between these shares of the budget, the pace shows whether the game is too slow to learn.
const PACE_SHARES: Range<f32> = 0.08..0.5;

/// What to learn, and with what means.
pub struct Training<'a> {
    pub engine: &'a Engine,
    pub players: Players,
    /// The packed state that games start from.
    pub start: &'a [u64],
    pub threads: usize,
    pub seed: u64,
    /// Their memory is for all threads together.
    pub limits: Limits,
    /// Training ends after this many evaluations, if the limits have not ended it.
    pub evaluations: u64,
    /// Training is given up early if its pace would not reach this many.
    pub fewest_evaluations: u64,
}

/// What training came to.
#[derive(Default)]
pub struct Trained {
    /// There is none if the game has no circuit or no choices, or is too large or slow to learn.
    pub network: Option<Network>,
    pub games: u64,
    pub evaluations: u64,
}

/// What the threads share.
struct Progress {
    started: Instant,
    pooled: Mutex<Weights>,
    games: AtomicU64,
    evaluations: AtomicU64,
}

impl Training<'_> {
    /// With one thread and no deadline, the same seed gives the same network.
    pub fn run(&self) -> Trained {
        let (started, mut rng) = (Instant::now(), Xoshiro256PlusPlus::seed_from_u64(self.seed));
        let inputs = Inputs::sample(self.engine, self.start, &mut rng, &self.limits);
        let Some(inputs) = inputs.filter(|_| !self.players.owners().is_empty()) else {
            return Trained::default();
        };
        // Half of the memory is for the weights, of which each thread has two and a half copies.
        let bytes = self.limits.memory_bytes().unwrap_or(SOLVER_BYTES);
        let copies = bytes / 2 / (64 * inputs.words() * size_of::<Units>());
        let threads = self.threads.min(copies.saturating_sub(2) * 2 / 5);
        if threads == 0 {
            return Trained::default();
        }
        let mut network = Network::new(inputs, self.players.clone());
        let pooled = Mutex::new(Weights::random(&network, &mut rng));
        let (games, evaluations) = Default::default();
        let progress = Progress { started, pooled, games, evaluations };
        let results = on_threads(threads, rng.random(), |seed| {
            self.work(network.clone(), &progress, threads, bytes / 2 / threads, seed)
        });
        network.set_weights(&progress.pooled.lock().rows);
        let is_complete = results.iter().all(Option::is_some);
        Trained {
            network: is_complete.then_some(network),
            games: progress.games.into_inner(),
            evaluations: progress.evaluations.into_inner(),
        }
    }

    /// Lets a network play itself until the limits end, and counts the positions that it evaluates.
    pub fn play_without_learning(&self, network: &Network) -> u64 {
        let bytes = self.limits.memory_bytes().unwrap_or(SOLVER_BYTES) / 2 / self.threads.max(1);
        let play = |seed| {
            let mut self_play = SelfPlay::new(self.engine, network, self.start, bytes, seed)?;
            let mut replay = Replay::new(network, bytes);
            let round = || {
                self.limits
                    .check()
                    .and_then(|()| self_play.play_round(network, &mut replay, &self.limits))
                    .ok()
            };
            Some(std::iter::from_fn(round).sum::<usize>() as u64)
        };
        on_threads(self.threads, self.seed, play).into_iter().flatten().sum()
    }

    /// One thread's part, which gives none if training was given up.
    fn work(
        &self,
        mut network: Network,
        progress: &Progress,
        threads: usize,
        bytes: usize,
        seed: u64,
    ) -> Option<()> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut weights = progress.pooled.lock().clone();
        let mut last_pooled = weights.rows.clone();
        network.set_weights(&weights.rows);
        let mut replay = Replay::new(&network, bytes / 2);
        let mut self_play =
            SelfPlay::new(self.engine, &network, self.start, bytes / 4, rng.random())?;
        let isa = self.engine.backend().map_or_else(Isa::widest, |backend| backend.isa());
        let first_rate = FIRST_RATE * (threads.min(MOST_THREADS_FOR_RATE) as f32).sqrt();
        let (mut updates, mut next_rounding, mut next_pooling) = (0, 0, 0);
        while let Some(spent) = self.spent(progress) {
            let expected = progress.evaluations.load(Relaxed) as f32 / spent;
            if PACE_SHARES.contains(&spent) && expected < self.fewest_evaluations as f32 {
                return None;
            }
            let Ok(evaluations) = self_play.play_round(&network, &mut replay, &self.limits) else {
                break;
            };
            progress.evaluations.fetch_add(evaluations as u64, Relaxed);
            let due = (evaluations as f32 * UPDATES_PER_EVALUATION).ceil() as usize;
            let due = due.min(replay.added() * MOST_UPDATES_PER_POSITION - updates);
            let rate = first_rate * (1.0 - spent).max(LAST_RATE_SHARE);
            isa.run(
                #[inline(always)]
                || replay.teach(&network, &mut weights, due, rate, &mut rng),
            );
            updates += due;
            if threads > 1 && updates >= next_pooling {
                pool(&mut progress.pooled.lock(), &mut weights, &mut last_pooled, threads);
                next_pooling = updates + UPDATES_PER_ROW_BETWEEN_POOLING * weights.rows.len();
            }
            if updates >= next_rounding {
                isa.run(
                    #[inline(always)]
                    || network.set_weights(&weights.rows),
                );
                next_rounding = updates + weights.rows.len() / ROWS_PER_UPDATE_BETWEEN_ROUNDING;
            }
        }
        pool(&mut progress.pooled.lock(), &mut weights, &mut last_pooled, threads);
        progress.games.fetch_add(self_play.games, Relaxed);
        Some(())
    }

    /// The fraction of the budget that is spent, or none once all is.
    fn spent(&self, Progress { started, evaluations, .. }: &Progress) -> Option<f32> {
        self.limits.check().ok()?;
        let of_time = self.limits.deadline().map_or(0.0, |deadline| {
            started.elapsed().div_duration_f32(deadline.saturating_duration_since(*started))
        });
        let evaluations = evaluations.load(Relaxed);
        (evaluations < self.evaluations)
            .then(|| of_time.max(evaluations as f32 / self.evaluations as f32))
    }
}

/// Does the work on this thread and on others, each with a seed of its own. A thread that the
/// system refuses only slows the learning.
fn on_threads<T: Send>(threads: usize, seed: u64, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let spawn = |thread: usize| {
            let (work, seed) = (&work, seed.wrapping_add(thread as u64));
            std::thread::Builder::new().spawn_scoped(scope, move || work(seed)).ok()
        };
        let others: Vec<_> = (1..threads).filter_map(spawn).collect();
        let own = work(seed);
        let join = |other: ScopedJoinHandle<T>| other.join().expect("a learning thread panicked");
        others.into_iter().map(join).chain([own]).collect()
    })
}

/// Adds a thread's share of its changes since `last_pooled` to the pool, and takes the result.
fn pool(pooled: &mut Weights, own: &mut Weights, last_pooled: &mut [Units], threads: usize) {
    for ((pooled, own), last) in pooled.rows.iter_mut().zip(&mut own.rows).zip(last_pooled) {
        pooled.add_scaled(1.0 / threads as f32, &own.zip(last, |own, last| own - last));
        (*own, *last) = (*pooled, *pooled);
    }
}
