//! Does the jobs of a run: several at once, each saved as it ends, and none twice.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use crossbeam::channel;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::folder::{self, Folder, Plan};
use super::shard::Shard;

/// How a run's jobs are done. Its results do not depend on these settings.
#[derive(Clone)]
pub struct JobRunner {
    pub out: Option<PathBuf>,
    pub shard: Option<Shard>,
    pub concurrency: NonZeroUsize,
    pub shows_progress: bool,
}

impl JobRunner {
    #[cfg(test)]
    pub fn plain() -> Self {
        Self { out: None, shard: None, concurrency: NonZeroUsize::MIN, shows_progress: false }
    }

    /// The plan that is saved in `out`, if there is one of this kind.
    pub fn saved_plan<P: Plan>(&self) -> Result<Option<P>> {
        let Some(out) = self.out.as_deref().filter(|out| folder::holds_run(out)) else {
            return Ok(None);
        };
        Ok(Folder::read(out)?.map(|folder| folder.plan))
    }

    /// A number that sets this run apart from every other. Once the run has started, it is the same
    /// each time that the run is resumed.
    pub fn tag(&self) -> u64 {
        self.out.as_deref().and_then(folder::tag_of).unwrap_or_else(rand::random)
    }

    /// Gives `take` the result of each job of this shard, whether saved earlier or done now,
    /// until it breaks. The order is not that of the jobs.
    pub fn run<P: Plan, T: Serialize + DeserializeOwned + Send>(
        &self,
        plan: &P,
        work: impl Fn(usize) -> Result<T> + Sync,
        mut take: impl FnMut(usize, T) -> ControlFlow<()>,
    ) -> Result<()> {
        let folder =
            self.out.as_deref().map(|out| Folder::open(out, plan, self.shard)).transpose()?;
        let groups = plan.groups();
        let is_ours = |&job: &usize| self.shard.is_none_or(|shard| shard.holds(groups[job]));
        let (mut waiting, mut done) = (Vec::new(), 0);
        for job in (0..groups.len()).filter(is_ours) {
            match folder.as_ref().map(|folder| folder.load(job)).transpose()?.flatten() {
                Some(saved) => {
                    done += 1;
                    if take(job, saved).is_break() {
                        return Ok(());
                    }
                }
                None => waiting.push(job),
            }
        }
        if done > 0 {
            tracing::info!("{done} of {} {} are already saved", done + waiting.len(), P::JOBS);
        }
        let progress = self.progress_bar(P::JOBS, done, waiting.len());
        let work_and_save = |job| {
            let result = work(job)?;
            folder.as_ref().map(|folder| folder.save(job, &result)).transpose()?;
            progress.inc(1);
            Ok(result)
        };
        let outcome = self.run_in_parallel(waiting, work_and_save, take);
        progress.finish_and_clear();
        outcome
    }

    /// After an error, or once a break is seen, no job is started. Those under way are finished.
    fn run_in_parallel<T: Send>(
        &self,
        jobs: Vec<usize>,
        work: impl Fn(usize) -> Result<T> + Sync,
        mut take: impl FnMut(usize, T) -> ControlFlow<()>,
    ) -> Result<()> {
        let workers = self.concurrency.get().min(jobs.len());
        let jobs = parking_lot::Mutex::new(jobs.into_iter());
        let next_job = || jobs.lock().next();
        let stopped = AtomicBool::new(false);
        std::thread::scope(|scope| {
            let (sender, results) = channel::bounded(0);
            for sender in vec![sender; workers] {
                let (work, stopped) = (&work, &stopped);
                scope.spawn(move || {
                    while let Some(job) = next_job().filter(|_| !stopped.load(Ordering::Relaxed)) {
                        let result = work(job);
                        stopped.fetch_or(result.is_err(), Ordering::Relaxed);
                        let _ = sender.send((job, result));
                    }
                });
            }
            let outcome = results.iter().try_for_each(|(job, result)| match result {
                Ok(result) => take(job, result).map_break(Ok),
                Err(error) => ControlFlow::Break(Err(error)),
            });
            stopped.store(true, Ordering::Relaxed);
            outcome.break_value().unwrap_or(Ok(()))
        })
    }

    /// Indicatif draws it only if standard error is a terminal.
    fn progress_bar(&self, unit: &'static str, done: usize, waiting: usize) -> ProgressBar {
        if !self.shows_progress {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {msg}, {eta} left");
        let bar = ProgressBar::new((done + waiting) as u64)
            .with_style(style.expect("the template is a constant"))
            .with_message(unit)
            .with_position(done as u64);
        bar.reset_eta();
        bar.tick();
        bar
    }
}

/// The seed for one use of a run's seed, which `path` names. Mixed as in SplitMix64.
pub fn derive_seed(seed: u64, path: &[usize]) -> u64 {
    use rand::{RngCore, SeedableRng};
    let mix = |word: u64| rand_xoshiro::SplitMix64::seed_from_u64(word).next_u64();
    path.iter().fold(mix(seed), |seed, &part| mix(seed ^ part as u64))
}
