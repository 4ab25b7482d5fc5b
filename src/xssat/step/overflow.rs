//! Keys for the nodes that do not fit the packing.
//!
//! Such a node has a wide key, with a bit for each variable. Wide keys are numbered as they are met,
//! and the number stands in for the key. So a wrong guess at the packing costs time, and never
//! changes a value.

use hashbrown::HashMap;
use parking_lot::Mutex;

use super::kernels::Kernels;
use super::layout::{Layout, PACKED};
use super::packing::Packing;
use super::transition::Transition;

/// What a numbered key costs beside its two copies.
const BYTES_PER_KEY: usize = 64;

#[derive(Default)]
struct Numbering {
    numbers: HashMap<Vec<u64>, u64>,
    /// End to end.
    keys: Vec<u64>,
}

pub struct Overflow {
    pub kernels: Kernels,
    numbering: Mutex<Numbering>,
}

impl Overflow {
    pub fn new(transition: &Transition) -> Self {
        let layout = Layout::new(transition, Packing::plain(transition));
        let kernels = Kernels::new(transition, layout, Vec::new(), Vec::new());
        Self { kernels, numbering: Mutex::default() }
    }

    pub fn bytes(&self) -> usize {
        let Numbering { numbers, keys } = &*self.numbering.lock();
        BYTES_PER_KEY * numbers.len() + 2 * size_of_val(&keys[..])
    }

    /// The wide key of a state in which no choice has been made.
    pub fn wide_key(&self, state: &[bool]) -> Vec<u64> {
        self.kernels.layout.key(state).expect("every state fits the plain packing")
    }

    /// The wide key of any node.
    pub fn widen(&self, packed: &Layout, key: &[u64]) -> Vec<u64> {
        let layout = &self.kernels.layout;
        if key[0] & PACKED == 0 {
            let start = (key[0] as usize / 2 - 1) * layout.key_words;
            return self.numbering.lock().keys[start..][..layout.key_words].to_vec();
        }
        let mut wide = self.wide_key(&packed.state(key));
        for choice in 0..layout.choices.len() {
            if let Some(member) = packed.chosen(key, choice) {
                layout.choose(&mut wide, choice, member);
            }
        }
        wide
    }

    /// The key of the node that has this wide key.
    pub fn narrow(&self, packed: &Kernels, wide: &[u64]) -> Vec<u64> {
        let layout = &self.kernels.layout;
        if layout.is_undecided(wide)
            && let Some(key) = packed.least_key(&layout.state(wide))
        {
            return key;
        }
        let Numbering { numbers, keys } = &mut *self.numbering.lock();
        let next = numbers.len() as u64 + 1;
        let number = *numbers.entry_ref(wide).or_insert_with(|| {
            keys.extend(wide);
            next
        });
        let mut key = vec![0; packed.layout.key_words];
        key[0] = 2 * number;
        key
    }
}
