//! What is wanted of the options at the root, and which of them that needs work on.

use super::tree::{Measure, Proved};
use crate::support::Interval;

/// A tolerance is in the units of an [`Interval`]'s ends. It is never less than rounding needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// The best option's value, to within this.
    Value(i64),
    /// An option that is within this of the best.
    Best(i64),
    /// Of each option, that it is worse than another, or else its value to within this.
    Ties(i64),
    /// The value of each option, to within this.
    Each(i64),
}

/// What is wanted of some of the options.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub measure: Measure,
    /// Their places among the root's options, the likeliest first.
    pub options: &'a [usize],
    pub target: Target,
    /// Whether their order is a good guess, and the work may be cut short. A move that is sure of
    /// something is then worth having before the best one is.
    pub is_for_play: bool,
}

/// An option that needs more work.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub option: usize,
    /// Its part of the next round. One that is 0 matters too, but can wait.
    pub weight: f32,
    /// Once the option is worth no more than this, it does not matter how much less.
    pub floor: i64,
}

impl Target {
    /// Empty once the target is met. Otherwise the weights sum to 1.
    pub fn needs(self, options: &[Interval]) -> Vec<Need> {
        let (Self::Value(tolerance)
        | Self::Best(tolerance)
        | Self::Ties(tolerance)
        | Self::Each(tolerance)) = self;
        let tolerance = tolerance.max(Proved::ROUNDING);
        let best = options.iter().copied().fold(Interval::ZERO, Interval::max);
        let above = |floor: i64| (0..options.len()).filter(move |&o| options[o].high > floor);
        let is_wide = |&option: &usize| options[option].gap() > tolerance;
        let by_gap = |floor| move |option| Need { option, weight: 1.0, floor };
        let mut needs: Vec<Need> = match self {
            Self::Value(_) => {
                let need = |option: usize| {
                    let weight = f32::from(options[option].high == best.high);
                    Need { option, weight, floor: best.low }
                };
                above(best.low + tolerance).map(need).collect()
            }
            Self::Best(_) => separate(options, tolerance),
            Self::Ties(_) if above(best.low - tolerance).count() == 1 => Vec::new(),
            Self::Ties(_) => {
                above(best.low - tolerance).filter(is_wide).map(by_gap(best.low - 1)).collect()
            }
            Self::Each(_) => above(-1).filter(is_wide).map(by_gap(-1)).collect(),
        };
        let total: f32 = needs.iter().map(|need| need.weight).sum();
        needs.iter_mut().for_each(|need| need.weight /= total);
        needs
    }
}

/// How far the best of the other options may be above this one.
pub fn regret(options: &[Interval], option: usize) -> i64 {
    let others = options.iter().enumerate().filter(|&(other, _)| other != option);
    others.map(|(_, other)| other.high - options[option].low).fold(0, i64::max)
}

/// Shares the work between the likeliest option, whose lower bound must rise, and its rivals, whose
/// upper bounds must fall, as in B* (Berliner 1979).
fn separate(options: &[Interval], tolerance: i64) -> Vec<Need> {
    let all = 0..options.len();
    let is_met = all.clone().any(|option| regret(options, option) <= tolerance);
    let likeliest = all.clone().rev().max_by_key(|&o| options[o].low + options[o].high);
    let Some(leader) = likeliest.filter(|_| !is_met) else { return Vec::new() };
    let floor = options.iter().map(|option| option.low).fold(0, i64::max);
    let excess = |option: usize| (options[option].high - floor) as f32;
    let open = all.filter(|&option| options[option].high > floor + tolerance);
    let rivals: f32 = open.clone().filter(|&option| option != leader).map(excess).sum();
    let weight = |option| if option == leader { 1.0 } else { excess(option) / rivals };
    open.map(|option| Need { option, weight: weight(option), floor }).collect()
}
