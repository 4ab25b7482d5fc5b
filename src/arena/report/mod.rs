//! Gathers the results in some folders, and writes them up as one page that needs nothing else.

mod csv;
mod gather;
mod page;
mod plot;
mod viewer;

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Serialize;

use super::evaluation::Summary;
use super::matches::Standings;
use super::run::{Plan, save};
use csv::to_csv;
use viewer::Viewer;

const PAGE_FILE: &str = "report.html";
const SUMMARY_FILE: &str = "evaluation.json";

/// At most one run of each kind, and any records that belong to no run.
#[derive(Default, Serialize)]
pub struct Report {
    /// The page, once it is written.
    report: PathBuf,
    /// Matches and positions that were planned and have no result.
    missing: usize,
    missing_shards: Vec<String>,
    #[serde(flatten)]
    standings: Option<Standings>,
    #[serde(flatten)]
    evaluation: Option<Summary>,
    #[serde(skip)]
    plans: Vec<Plan>,
    #[serde(skip)]
    viewer: Viewer,
}

/// Reports on `folders` and the runs directly within them, and writes the files into `out`.
pub fn write_report(folders: &[PathBuf], out: &Path) -> Result<Report> {
    let report = Report { report: out.join(PAGE_FILE), ..gather::gather(folders)? };
    if let Some(standings) = &report.standings {
        save(&out.join("standings.csv"), &to_csv(&standings.players)?)?;
    }
    if let Some(summary) = &report.evaluation {
        save(&out.join(SUMMARY_FILE), &serde_json::to_vec_pretty(summary)?)?;
        save(&out.join("evaluation.csv"), &to_csv(&summary.results)?)?;
        save(&out.join("evaluation.svg"), plot::overview(summary)?.as_bytes())?;
    }
    save(&report.report, page::page(&report)?.into_string().as_bytes())?;
    Ok(report)
}

/// The page for one record, without touching the disk.
#[cfg(any(test, fuzzing))]
pub fn page_of(record: &super::Record) -> Result<String> {
    let mut report = Report::default();
    report.viewer.add(&record.match_id, record);
    Ok(page::page(&report)?.into_string())
}

impl Report {
    pub fn page(&self) -> &Path {
        &self.report
    }

    /// Says what is missing, if anything is.
    fn shortfall(&self) -> Option<String> {
        let shards = match &self.missing_shards[..] {
            [] => String::new(),
            shards => format!(" Missing or unfinished shards: {}.", shards.join(", ")),
        };
        (self.missing > 0)
            .then(|| format!("Incomplete: results missing: {}.{shards}", self.missing))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let standings = self.standings.as_ref().map(Standings::to_string);
        let evaluation = self.evaluation.as_ref().map(Summary::to_string);
        for part in [standings, evaluation, self.shortfall()].into_iter().flatten() {
            writeln!(f, "{}\n", part.trim())?;
        }
        write!(f, "Wrote {}", self.report.display())
    }
}
