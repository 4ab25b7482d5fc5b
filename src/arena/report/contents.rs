//! What a report holds, and how it reads as text.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::viewer::Viewer;
use crate::arena::evaluation::Summary;
use crate::arena::matches::Standings;

pub const SUMMARY_FILE: &str = "evaluation.json";

/// At most one run of each kind, and any records that belong to no run.
#[derive(Default, Serialize)]
pub struct Report {
    /// The path of the page.
    pub(super) report: PathBuf,
    /// Matches and positions that were planned and have no result.
    pub(super) missing: usize,
    pub(super) missing_shards: Vec<String>,
    #[serde(flatten)]
    pub(super) standings: Option<Standings>,
    #[serde(flatten)]
    pub(super) evaluation: Option<Summary>,
    /// The settings of each run, in words.
    #[serde(skip)]
    pub(super) descriptions: Vec<String>,
    #[serde(skip)]
    pub(super) viewer: Viewer,
}

impl Report {
    pub fn page(&self) -> &Path {
        &self.report
    }

    /// Says what is missing, if anything is.
    pub(super) fn shortfall(&self) -> Option<String> {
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
