//! A run on disk: `run.json` holds its plan, and each job's result has a file named by its number.
//!
//! Files appear whole or not at all. So a kill loses only the jobs under way, and any number of
//! shards can share a folder without locks.

use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::files::{FormatVersion, load_json, save, save_json};
use super::shard::Shard;

const PLAN_FILE: &str = "run.json";
/// Holds an empty file for each shard that has started, such as `2-of-4`.
const SHARDS_FOLDER: &str = "shards";

/// All the settings that a run's results depend on.
pub trait Plan: Serialize + DeserializeOwned + Sync {
    /// The key under which the plan is saved.
    const KIND: &str;
    /// What the jobs are called, in the plural. It is also the folder of their results.
    const JOBS: &str;

    /// For each job, its group. A group is never split between shards.
    fn groups(&self) -> Vec<usize>;
}

pub struct Folder<P> {
    path: PathBuf,
    pub plan: P,
}

#[derive(Serialize, Deserialize)]
struct PlanFile<P> {
    format_version: FormatVersion,
    /// The one entry is the plan, under its kind.
    plan: BTreeMap<String, P>,
}

pub fn holds_run(path: &Path) -> bool {
    path.join(PLAN_FILE).exists()
}

/// A number that differs between saved runs, and stays the same when a run is resumed.
pub(super) fn tag_of(path: &Path) -> Option<u64> {
    let plan = path.join(PLAN_FILE).canonicalize().ok()?;
    let mut hasher = DefaultHasher::new();
    (plan.metadata().ok()?.modified().ok()?, plan).hash(&mut hasher);
    Some(hasher.finish())
}

impl<P: Plan> Folder<P> {
    /// Starts a run here, or goes on with the same one.
    pub fn open(path: &Path, plan: &P, shard: Option<Shard>) -> Result<Self> {
        if !holds_run(path) {
            let plan = [(P::KIND.to_owned(), plan)].into();
            save_json(&path.join(PLAN_FILE), &PlanFile { format_version: FormatVersion, plan })?;
        }
        let Some(folder) = Self::read(path)? else {
            bail!("{} holds another kind of run: give another --out", path.display());
        };
        folder.check_plan(plan).context("give the same settings, or another --out")?;
        if let Some(shard) = shard {
            save(&path.join(SHARDS_FOLDER).join(shard.to_string().replace('/', "-of-")), b"")?;
        }
        Ok(folder)
    }

    /// The run that is saved here, or None if it is of another kind.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let file = path.join(PLAN_FILE);
        let PlanFile::<Value> { mut plan, .. } = load_json(&file)?;
        let plan = plan.remove(P::KIND).map(serde_json::from_value).transpose();
        let plan = plan.with_context(|| file.display().to_string())?;
        Ok(plan.map(|plan| Self { path: path.to_owned(), plan }))
    }

    /// Names the first setting in which this folder's plan differs from `plan`.
    pub fn check_plan(&self, plan: &P) -> Result<()> {
        let (saved, given) = (serde_json::to_value(&self.plan)?, serde_json::to_value(plan)?);
        match difference("plan", &saved, &given) {
            Some(found) => bail!("{} was made with other settings: {found}", self.path.display()),
            None => Ok(()),
        }
    }

    /// The shards that have started here.
    pub fn shards(&self) -> Vec<Shard> {
        let entries = fs::read_dir(self.path.join(SHARDS_FOLDER)).into_iter().flatten().flatten();
        entries
            .filter_map(|entry| entry.file_name().to_str()?.replace("-of-", "/").parse().ok())
            .collect()
    }

    pub fn save(&self, job: usize, result: &impl Serialize) -> Result<()> {
        save_json(&self.result_path(job), result)
    }

    /// A file that was cut short, as by a failed copy, counts as missing.
    pub fn load<T: DeserializeOwned>(&self, job: usize) -> Result<Option<T>> {
        let path = self.result_path(job);
        if !path.exists() {
            return Ok(None);
        }
        match load_json(&path) {
            Err(error) if error.downcast_ref().is_some_and(serde_json::Error::is_eof) => {
                tracing::warn!("{} is cut short, and counts as missing", path.display());
                Ok(None)
            }
            loaded => loaded.map(Some),
        }
    }

    fn result_path(&self, job: usize) -> PathBuf {
        self.path.join(P::JOBS).join(format!("{:06}.json", job + 1))
    }
}

fn difference(name: &str, saved: &Value, given: &Value) -> Option<String> {
    match (saved, given) {
        (Value::Object(saved), Value::Object(given)) if saved.keys().eq(given.keys()) => {
            saved.iter().find_map(|(key, value)| difference(key, value, &given[key]))
        }
        (Value::Array(saved), Value::Array(given)) if saved.len() == given.len() => {
            saved.iter().zip(given).find_map(|(saved, given)| difference(name, saved, given))
        }
        _ if saved == given => None,
        (Value::Object(_) | Value::Array(_), _) => Some(format!("it has other {name}")),
        _ => Some(format!("{name} is {saved} there, and {given} here")),
    }
}
