//! Finds a game's turn phases, from how its fluents behave and not from their names.
//!
//! A fluent marks the turn if random playouts switch it on again and again, nearly all at the same
//! steps. The phases are the combinations of such fluents that occur. A wrong guess costs only
//! speed, since a lane runs a phase's circuit only while it fits the condition.

use hashbrown::HashSet;

use super::circuits::Circuits;
use super::phase::Condition;
use super::playout::Lanes;
use crate::circuit::{LANES, Row};
use crate::game::domain::FluentId;
use crate::support::{Interrupted, Limits};

const STEPS_WATCHED: usize = 48;
const MAX_PHASES: usize = 12;
const MAX_MARKERS: usize = 16;

/// A fluent's value at each step, as a bit mask.
type History = u64;

pub(super) fn find_phases(
    circuits: &Circuits,
    limits: &Limits,
) -> Result<Vec<Condition>, Interrupted> {
    let (histories, steps) = observe(circuits, limits)?;
    let times_switched_on = |history: History| (history & !(history << 1)).count_ones();
    let mut candidates: Vec<_> =
        histories.into_iter().filter(|&(_, history)| times_switched_on(history) > 1).collect();
    candidates.sort_by_key(|&(_, history)| std::cmp::Reverse(times_switched_on(history)));
    let mut markers = Vec::new();
    for candidate in candidates.into_iter().take(MAX_MARKERS) {
        markers.push(candidate);
        if conditions(&markers, steps).len() > MAX_PHASES.min(steps / 2) {
            markers.pop();
        }
    }
    Ok(if markers.is_empty() { Vec::new() } else { conditions(&markers, steps) })
}

/// The combinations that occur, in the order in which they first do.
fn conditions(markers: &[(FluentId, History)], steps: usize) -> Vec<Condition> {
    let at = |step| {
        markers.iter().map(|&(fluent, history)| (fluent, history >> step & 1 == 1)).collect()
    };
    let mut seen = HashSet::<Condition>::new();
    (0..steps).map(at).filter(|condition: &Condition| seen.insert(condition.clone())).collect()
}

/// The fluents on which the playouts agree at every step, and the number of steps watched.
fn observe(
    circuits: &Circuits,
    limits: &Limits,
) -> Result<(Vec<(FluentId, History)>, usize), Interrupted> {
    let mut lanes = Lanes::new(circuits, 0);
    let mut histories: Vec<_> =
        (0..circuits.ground.fluents().len()).map(|at| (FluentId::new(at), 0)).collect();
    let mut live = Row::ALL;
    for step in 0..STEPS_WATCHED {
        limits.check()?;
        let playing = live.count();
        if (playing as usize) < LANES / 4 {
            return Ok((histories, step));
        }
        histories.retain_mut(|(fluent, history)| {
            let set = (lanes.state(circuits)[fluent.index()] & live).count();
            *history |= History::from(2 * set > playing) << step;
            set.min(playing - set) <= playing / 8
        });
        live = lanes.general_step(circuits, live);
    }
    Ok((histories, STEPS_WATCHED))
}
