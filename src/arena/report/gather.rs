//! Reads folders into a report. A job that two folders both hold is counted once.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;

use super::contents::{Report, SUMMARY_FILE};
use crate::arena::evaluation::{EvaluationPlan, Summary};
use crate::arena::matches::{MatchPlan, Scoreboard};
use crate::arena::record::Record;
use crate::arena::run::{Folder, Plan, Shard, holds_run, load_json};

pub fn gather(paths: &[PathBuf]) -> Result<Report> {
    let (mut report, mut runs) = (Report::default(), Vec::new());
    for path in paths {
        for entry in if holds_run(path) { vec![path.clone()] } else { entries(path)? } {
            if holds_run(&entry) {
                runs.push(entry);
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
    add_matches(&mut report, &shards_among(&runs)?)?;
    add_evaluation(&mut report, &shards_among(&runs)?)?;
    let is_empty = report.descriptions.is_empty() && report.viewer.total == 0;
    ensure!(!is_empty, "found no run and no match record there");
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

/// The runs of one kind, which must all have the same plan.
fn shards_among<P: Plan>(runs: &[PathBuf]) -> Result<Vec<Folder<P>>> {
    let folders = runs.iter().filter_map(|path| Folder::read(path).transpose());
    let folders: Vec<Folder<P>> = folders.collect::<Result<_>>()?;
    for folder in &folders {
        folder.check_plan(&folders[0].plan).context("these are not shards of one run")?;
    }
    Ok(folders)
}

fn add_matches(report: &mut Report, folders: &[Folder<MatchPlan>]) -> Result<()> {
    let Some(Folder { plan, .. }) = folders.first() else { return Ok(()) };
    let (mut scoreboard, mut missing) = (Scoreboard::new(plan), Vec::new());
    for (job, group) in plan.groups().into_iter().enumerate() {
        match find::<Record>(folders, job)? {
            _ if scoreboard.is_decided() => break,
            None => missing.push(group),
            Some(record) => {
                scoreboard.add(job, &record);
                report.viewer.add(&format!("{}. {}", job + 1, record.game_name), &record);
            }
        }
    }
    report.standings = Some(scoreboard.standings());
    report.descriptions.push(plan.describe());
    add_missing(report, folders, &missing);
    Ok(())
}

fn add_evaluation(report: &mut Report, folders: &[Folder<EvaluationPlan>]) -> Result<()> {
    let Some(Folder { plan, .. }) = folders.first() else { return Ok(()) };
    let (mut trials, mut missing) = (BTreeMap::new(), Vec::new());
    for (job, group) in plan.groups().into_iter().enumerate() {
        match find(folders, job)? {
            None => missing.push(group),
            Some(trial) => drop(trials.insert(job, trial)),
        }
    }
    report.evaluation = Some(Summary::of(plan, &trials));
    report.descriptions.push(plan.describe());
    add_missing(report, folders, &missing);
    Ok(())
}

/// `missing` has the group of each job that has no result.
fn add_missing(report: &mut Report, folders: &[Folder<impl Plan>], missing: &[usize]) {
    report.missing += missing.len();
    // Of several splits, the finest says most exactly what is left to do.
    if let Some(split) = folders.iter().flat_map(Folder::shards).max_by_key(|shard| shard.count()) {
        let shards: BTreeSet<Shard> = missing.iter().map(|&group| split.holder(group)).collect();
        report.missing_shards.extend(shards.iter().map(Shard::to_string));
    }
}

fn find<T: DeserializeOwned>(folders: &[Folder<impl Plan>], job: usize) -> Result<Option<T>> {
    folders.iter().find_map(|folder| folder.load(job).transpose()).transpose()
}
