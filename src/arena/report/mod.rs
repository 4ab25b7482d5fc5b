//! Gathers the results in some folders, and writes them up as one page that needs nothing else.

mod contents;
mod csv;
mod gather;
mod page;
mod plot;
mod viewer;

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::run::save;
use contents::{Report, SUMMARY_FILE};
use csv::to_csv;

const PAGE_FILE: &str = "report.html";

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
