//! Guesses a step's phases: values of a few key bits, such as whose turn it is, under which most of
//! the circuit folds away.
//!
//! A wrong guess costs only speed, since a key gets a phase's kernels only if it has those values.

use super::layout::Layout;
use super::sample::Sample;

const MAX_PHASES: usize = 8;
/// A bit may tell phases apart if it changes in one of this many steps...
const MARKER_PERIOD: u32 = 4;
/// ...and leaves at most this share of the members that were seen allowed.
const MARKER_GAIN: f64 = 0.9;
/// A bit that changes in one of this many steps, but never within a phase, is taken as fixed there.
const FIXED_PERIOD: u32 = 8;

/// Places in the key, and the values that they must have.
pub type Condition = Vec<(usize, bool)>;

/// Some of the sampled states: for each sample, a set of its runs.
type Class = Vec<u64>;

pub fn guess(layout: &Layout, samples: &[Sample]) -> Vec<Condition> {
    let bits: Vec<Vec<u64>> =
        samples.iter().map(|sample| layout.packing.encode(&mut (), &sample.state).0).collect();
    let everything: Class = samples.iter().map(|sample| sample.running).collect();
    let changes = |place: usize| -> u32 {
        let pairs = bits.windows(2).zip(&everything);
        pairs.map(|(pair, runs)| ((pair[0][place] ^ pair[1][place]) & runs).count_ones()).sum()
    };
    let steps = size(&everything);
    let changing_every = |period: u32| -> Vec<usize> {
        (0..layout.state_bits.len()).filter(|&place| changes(place) * period > steps).collect()
    };
    let split = |classes: &[Class], place: usize| -> Vec<Class> {
        let part = |class: &Class, flip: u64| -> Class {
            class.iter().zip(&bits).map(|(runs, bits)| runs & (bits[place] ^ flip)).collect()
        };
        let parts = classes.iter().flat_map(|class| [part(class, 0), part(class, u64::MAX)]);
        parts.filter(|part| size(part) > 0).collect()
    };
    let (markers, mut classes) = (changing_every(MARKER_PERIOD), vec![everything.clone()]);
    loop {
        let finer = markers.iter().map(|&place| split(&classes, place));
        let costed = finer.filter(|f| f.len() <= MAX_PHASES).map(|f| (cost(&f, samples), f));
        match costed.min_by_key(|&(cost, _)| cost) {
            Some((less, finer)) if (less as f64) < MARKER_GAIN * cost(&classes, samples) as f64 => {
                classes = finer;
            }
            _ => break,
        }
    }
    if classes.len() == 1 {
        return Vec::new();
    }
    let busy = changing_every(FIXED_PERIOD);
    let condition = |class: &Class| {
        let fixed = busy.iter().filter_map(|&place| {
            let set = class.iter().zip(&bits).map(|(runs, bits)| (runs & bits[place]).count_ones());
            let set: u32 = set.sum();
            (set == 0 || set == size(class)).then_some((layout.state_bits.start + place, set > 0))
        });
        fixed.collect()
    };
    classes.iter().map(condition).collect()
}

fn size(class: &Class) -> u32 {
    class.iter().map(|runs| runs.count_ones()).sum()
}

/// The sum, over the sampled states, of the number of members ever allowed in the state's class.
fn cost(classes: &[Class], samples: &[Sample]) -> usize {
    let of_class = |class: &Class| {
        let is_seen = |&member: &usize| {
            class.iter().zip(samples).any(|(runs, sample)| runs & sample.allowed[member] != 0)
        };
        (0..samples[0].allowed.len()).filter(is_seen).count() * size(class) as usize
    };
    classes.iter().map(of_class).sum()
}
