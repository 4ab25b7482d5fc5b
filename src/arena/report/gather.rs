//! Reads folders into a report. A job that two folders both hold is counted once.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;

use super::{Report, SUMMARY_FILE};
use crate::arena::evaluation::Summary;
use crate::arena::matches::Results;
use crate::arena::record::Record;
use crate::arena::run::{Folder, Plan, Shard, load_json};

pub fn gather(paths: &[PathBuf]) -> Result<Report> {
    let mut report = Report::default();
    let mut runs: BTreeMap<&str, Vec<Folder>> = BTreeMap::new();
    for path in paths {
        let entries = if Folder::is_at(path) { vec![path.clone()] } else { entries(path)? };
        for entry in entries {
            if Folder::is_at(&entry) {
                let folder = Folder::read(&entry)?;
                runs.entry(folder.plan.unit()).or_default().push(folder);
            } else if entry.extension().is_some_and(|extension| extension == "json")
                && !entry.ends_with(SUMMARY_FILE)
            {
                match load_json::<Record>(&entry) {
                    Ok(record) => report.viewer.add(&record.match_id, &record),
                    Err(error) => tracing::warn!("not a match record: {error:#}"),
                }
            }
        }
    }
    ensure!(
        !runs.is_empty() || report.viewer.offered > 0,
        "found no run and no match record there"
    );
    runs.values().try_for_each(|folders| add_run(&mut report, folders))?;
    Ok(report)
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let list = || -> std::io::Result<Vec<_>> {
        folder.read_dir()?.map(|entry| Ok(entry?.path())).collect()
    };
    let mut entries = list().with_context(|| folder.display().to_string())?;
    entries.sort();
    Ok(entries)
}

fn add_run(report: &mut Report, folders: &[Folder]) -> Result<()> {
    let plan = &folders[0].plan;
    for folder in folders {
        folder.check_plan(plan).context("these are not shards of one run")?;
    }
    let groups = plan.groups();
    let mut missing = Vec::new();
    match plan {
        Plan::Matches(plan) => {
            let mut results = Results::new(plan);
            for (job, &group) in groups.iter().enumerate() {
                match find::<Record>(folders, job)? {
                    _ if results.is_decided() => break,
                    None => missing.push(group),
                    Some(record) => {
                        results.add(job, &record);
                        report.viewer.add(&format!("{}. {}", job + 1, record.game_name), &record);
                    }
                }
            }
            report.standings = Some(results.standings());
        }
        Plan::Evaluation(plan) => {
            let mut trials = BTreeMap::new();
            for (job, &group) in groups.iter().enumerate() {
                match find(folders, job)? {
                    None => missing.push(group),
                    Some(trial) => drop(trials.insert(job, trial)),
                }
            }
            report.evaluation = Some(Summary::of(plan, &trials));
        }
    }
    report.missing += missing.len();
    // Of several splits, the finest says most exactly what is left to do.
    if let Some(split) = folders.iter().flat_map(Folder::shards).max_by_key(|shard| shard.count()) {
        let shards: BTreeSet<Shard> = missing.iter().map(|&group| split.holder(group)).collect();
        report.missing_shards.extend(shards.iter().map(Shard::to_string));
    }
    report.plans.push(plan.clone());
    Ok(())
}

fn find<T: DeserializeOwned>(folders: &[Folder], job: usize) -> Result<Option<T>> {
    folders.iter().find_map(|folder| folder.load(job).transpose()).transpose()
}
