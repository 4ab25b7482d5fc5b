//! What the commands that solve have in common: threads, progress, and how a value is printed.

use std::fmt;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressState, ProgressStyle};
use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde::Serialize;

use super::common::Common;
use super::players::cores;
use crate::support::Limits;
use crate::xssat::{Bounds, Options};

/// Bounds are shown to seven decimal places, rounded outwards.
const SHOWN_UNITS: u64 = 10_000_000;

/// Runs a solver on the threads asked for, or else on all. A terminal shows the nodes searched,
/// and the bounds so far on a scale up to `top`.
pub fn with_progress<T>(
    common: &Common,
    limits: &Limits,
    top: u8,
    solve: impl FnOnce(&Options) -> T,
) -> T {
    let options =
        Options { threads: common.threads().unwrap_or_else(cores), ..Options::new(limits.clone()) };
    let progress = options.progress.clone();
    let nodes = move |_: &ProgressState, out: &mut dyn fmt::Write| {
        let _ = write!(out, "{} nodes", HumanCount(progress.nodes()));
        if let Some(bounds) = progress.bounds() {
            let (low, high) = bounds.scaled(u64::from(top) * SHOWN_UNITS);
            let [low, high] = [low, high].map(|end| end as f64 / SHOWN_UNITS as f64);
            let _ = write!(out, ", between {low:.7} and {high:.7}");
        }
    };
    let style = ProgressStyle::with_template("{spinner} {elapsed_precise} {nodes}");
    let spinner = ProgressBar::new_spinner()
        .with_style(style.expect("the template is a constant").with_key("nodes", nodes));
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(Duration::from_millis(200));
    }
    let result = solve(&options);
    spinner.finish_and_clear();
    result
}

/// An exact value, or else null with the bounds that were proved.
#[derive(Clone, Serialize)]
pub struct Value {
    value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lower: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    upper: Option<String>,
    #[serde(skip)]
    bounds: Bounds,
}

impl Value {
    /// With `shows_bounds`, the bounds are given even where they meet.
    pub fn new(bounds: Bounds, shows_bounds: bool) -> Self {
        let value = bounds.exact().map(BigRational::to_string);
        let end = |end: &BigRational| (shows_bounds || value.is_none()).then(|| end.to_string());
        Self { lower: end(&bounds.lower), upper: end(&bounds.upper), value, bounds }
    }

    pub fn exact(&self) -> Option<String> {
        self.value.clone()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let show = |value: &BigRational| match value.to_f64() {
            Some(decimal) if !value.is_integer() => format!("{value} (about {decimal:.7})"),
            _ => value.to_string(),
        };
        match self.bounds.exact() {
            Some(value) => f.write_str(&show(value)),
            None => write!(
                f,
                "at least {} and at most {}",
                show(&self.bounds.lower),
                show(&self.bounds.upper)
            ),
        }
    }
}
