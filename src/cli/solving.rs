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

/// Runs a solver on the threads asked for, or else on all. A terminal shows the nodes searched.
pub fn with_progress<T>(common: &Common, limits: &Limits, solve: impl FnOnce(&Options) -> T) -> T {
    let options =
        Options { threads: common.threads().unwrap_or_else(cores), ..Options::new(limits.clone()) };
    let progress = options.progress.clone();
    let nodes = move |_: &ProgressState, out: &mut dyn fmt::Write| {
        let _ = write!(out, "{}", HumanCount(progress.nodes()));
    };
    let style = ProgressStyle::with_template("{spinner} {elapsed_precise} {nodes} nodes");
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
#[derive(Serialize)]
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
    pub fn new(bounds: Bounds) -> Self {
        let value = bounds.exact().map(BigRational::to_string);
        let end = |end: &BigRational| value.is_none().then(|| end.to_string());
        Self { lower: end(&bounds.lower), upper: end(&bounds.upper), value, bounds }
    }

    pub fn exact(&self) -> Option<&str> {
        self.value.as_deref()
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
