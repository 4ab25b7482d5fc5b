//! The report's HTML. Maud escapes every name and term; only our own files and plots go in raw.

use anyhow::Result;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::contents::Report;
use super::plot;
use super::viewer::Viewer;
use crate::arena::evaluation::Summary;
use crate::arena::matches::Standings;

/// The page may load nothing from anywhere.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

pub fn page(report: &Report) -> Result<Markup> {
    Ok(html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                title { "ggp-oracle report" }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body { main {
                h1 { "ggp-oracle report" }
                @for description in &report.descriptions { p.note { (description) } }
                @if let Some(shortfall) = report.shortfall() { p.warning { (shortfall) } }
                @if let Some(standings) = &report.standings { (standings_section(standings)) }
                @if let Some(summary) = &report.evaluation { (evaluation_section(summary)?) }
                @if report.viewer.shown() > 0 { (viewer_section(&report.viewer)?) }
            } }
        }
    })
}

fn standings_section(standings: &Standings) -> Markup {
    html! {
        section #standings {
            h2 { "Standings" }
            p.note {
                (standings.matches.len()) " matches. A win scores 1 and a draw a half. "
                "Brackets hold 95% intervals."
            }
            (standings.players_table())
            @if let Some(verdict) = standings.sprt { p { (verdict) } }
            div.pair {
                div #cross-table { h3 { "Cross table" } (standings.cross_table()) }
                div { h3 { "By game" } (standings.games_table()) }
            }
        }
    }
}

fn evaluation_section(summary: &Summary) -> Result<Markup> {
    Ok(html! {
        section #evaluation {
            h2 { "Accuracy of moves" }
            p { (summary.coverage()) }
            @if let Some(note) = summary.objectives_note() { p { (note) } }
            p.note { "The plots pool all games. Bars and brackets are 95% intervals." }
            div.pair { @for panel in plot::panels(summary)? { figure { (PreEscaped(panel)) } } }
            @if let Some(gains) = summary.gains_table() { h3 { "Gain, on the same positions" } (gains) }
            h3 { "By game and budget" }
            (summary.results_table())
            h3 { "The sample" }
            (summary.sampling_table())
        }
    })
}

fn viewer_section(viewer: &Viewer) -> Result<Markup> {
    Ok(html! {
        section #viewer {
            h2 { "Matches" }
            @if viewer.total > viewer.shown() {
                p.note { "The first " (viewer.shown()) " of " (viewer.total) " are shown." }
            }
            noscript { p.warning { "The match viewer needs JavaScript." } }
            select #match aria-label="Match" {}
            div.controls {
                button #back aria-label="Previous step" { "\u{2190}" }
                button #forward aria-label="Next step" { "\u{2192}" }
                input #step type="range" min="0" value="0" aria-label="Step";
                output #position {}
            }
            div.pair {
                div { div #board {} p #fluents {} }
                div {
                    svg #chart viewBox="0 0 440 200" role="img" aria-label="Each player's value" {}
                    p #legend .note {}
                    ol #moves {}
                }
            }
            script #matches type="application/json" { (PreEscaped(viewer.to_json()?)) }
            script { (PreEscaped(include_str!("viewer.js"))) }
        }
    })
}
