//! What the network sees of a position, worked out from a sample of random play.
//!
//! There is an input for each bit of a position's description: each fluent, legal move and threat.
//! The legal moves cost nothing to find, and show mobility and captures that the fluents only imply.
//! An input is on where its bit differs from its usual value, so that few are on at once.

use std::ops::Range;
use std::sync::Arc;

use rand::Rng;
use rand::seq::IndexedRandom;

use super::describer::Describer;
use super::threats::Threats;
use crate::game::{Action, Engine, Transition};
use crate::support::{Interrupted, Limits, set_bits};

const SAMPLE_WALKS: usize = 64;
const SAMPLE_STEPS: usize = 128;
const MOST_MARKERS: usize = 8;
/// A fluent marks a turn only if it holds at one choice in this many, or more often.
const RAREST_MARKER: usize = 12;

/// How to read the descriptions of one game's positions.
#[derive(Debug)]
pub struct Inputs {
    pub threats: Arc<Threats>,
    state_words: usize,
    /// For each role, the range of its actions.
    actions: Vec<Range<usize>>,
    /// The description in which no input is on.
    pub usual: Vec<u64>,
    /// For each input, the fraction of the sample in which it is on.
    pub frequencies: Vec<f32>,
    /// Fluents that say whose turn it is. Each kind of turn has output weights of its own.
    markers: Vec<usize>,
}

/// A position of the sample in which someone has a choice.
struct Choice {
    description: Vec<u64>,
    /// One bit for each role that has, with the roles past the 64th wrapping round.
    choosers: u64,
}

impl Inputs {
    /// Samples play from `start`. The engine must be a circuit.
    pub fn sample(
        engine: &Engine,
        start: &[u64],
        rng: &mut impl Rng,
        limits: &Limits,
    ) -> Option<Self> {
        let ground = engine.ground()?;
        let threats = engine.derived(|| Threats::find(ground, limits)).ok()?;
        let describer = Describer::new(engine, &threats)?;
        let mut inputs = Self {
            threats,
            state_words: start.len(),
            actions: engine.roles().iter().map(|&role| ground.action_range(role)).collect(),
            usual: vec![0; describer.words()],
            frequencies: Vec::new(),
            markers: Vec::new(),
        };
        let sample = inputs.walk(describer, start, rng, limits).ok().filter(|s| !s.is_empty())?;
        let counts = count_bits(sample.iter(), inputs.usual.len());
        for (bit, &count) in counts.iter().enumerate() {
            inputs.usual[bit / 64] |= u64::from(2 * count > sample.len()) << (bit % 64);
            inputs.frequencies.push(count.min(sample.len() - count) as f32 / sample.len() as f32);
        }
        inputs.markers = find_markers(&sample, &counts[..64 * start.len()]);
        Some(inputs)
    }

    fn walk(
        &self,
        mut describer: Describer,
        start: &[u64],
        rng: &mut impl Rng,
        limits: &Limits,
    ) -> Result<Vec<Choice>, Interrupted> {
        let (mut sample, mut descriptions, mut legal) = (Vec::new(), Vec::new(), Vec::new());
        let mut walks = vec![(start.to_vec(), None::<Vec<Action>>); SAMPLE_WALKS];
        for _ in 0..SAMPLE_STEPS {
            limits.check_holding(sample.len() * size_of_val(&self.usual[..]))?;
            for (state, joint_move) in &walks {
                describer.successors.push(Transition { state, joint_move: joint_move.as_deref() });
            }
            descriptions.clear();
            describer.describe(&mut descriptions);
            for (lane, description) in descriptions.chunks(self.usual.len()).enumerate() {
                if describer.successors.is_terminal(lane) {
                    walks[lane] = (start.to_vec(), None);
                    continue;
                }
                self.legal_moves(description, &mut legal);
                let joint_move = legal.iter().map(|moves| moves.choose(rng).copied()).collect();
                walks[lane] = (self.state(description).to_vec(), joint_move);
                let roles = (0..legal.len()).filter(|&role| legal[role].len() > 1);
                let choosers = roles.fold(0, |choosers, role| choosers | 1 << (role % 64));
                if choosers != 0 {
                    sample.push(Choice { description: description.to_vec(), choosers });
                }
            }
        }
        Ok(sample)
    }

    /// The length of a description.
    #[inline]
    pub fn words(&self) -> usize {
        self.usual.len()
    }

    #[inline]
    pub fn state<'d>(&self, description: &'d [u64]) -> &'d [u64] {
        &description[..self.state_words]
    }

    /// Lists each role's legal moves.
    #[inline]
    pub fn legal_moves(&self, description: &[u64], legal: &mut Vec<Vec<Action>>) {
        legal.resize(self.actions.len(), Vec::new());
        for (moves, range) in legal.iter_mut().zip(&self.actions) {
            moves.clear();
            for word in range.start / 64..range.end.div_ceil(64) {
                let before = range.start.saturating_sub(64 * word);
                let after = (64 * (word + 1)).saturating_sub(range.end);
                let bits =
                    description[self.state_words + word] & u64::MAX << before & u64::MAX >> after;
                set_bits(bits).for_each(|bit| moves.push(Action::new(64 * word + bit)));
            }
        }
    }

    pub fn turn_kinds(&self) -> usize {
        self.markers.len() + 1
    }

    /// The first marker that holds in the position, or one past them if none does.
    #[inline(always)]
    pub fn turn_kind(&self, description: &[u64]) -> usize {
        let first = self.markers.iter().position(|&marker| has_bit(description, marker));
        first.unwrap_or(self.markers.len())
    }
}

#[inline(always)]
fn has_bit(words: &[u64], bit: usize) -> bool {
    words[bit / 64] >> (bit % 64) & 1 == 1
}

/// For each bit of a description, the number of choices in which it is set.
fn count_bits<'c>(choices: impl Iterator<Item = &'c Choice>, words: usize) -> Vec<usize> {
    let mut counts = vec![0; 64 * words];
    for choice in choices {
        for (word, &bits) in choice.description.iter().enumerate() {
            set_bits(bits).for_each(|bit| counts[64 * word + bit] += 1);
        }
    }
    counts
}

/// The commonest fluents that each hold only when certain roles choose, and never together.
fn find_markers(sample: &[Choice], counts: &[usize]) -> Vec<usize> {
    let mut fluents: Vec<usize> = (0..counts.len())
        .filter(|&fluent| counts[fluent] * RAREST_MARKER >= sample.len())
        .collect();
    fluents.sort_by_key(|&fluent| std::cmp::Reverse(counts[fluent]));
    let mut markers = Vec::new();
    for fluent in fluents {
        let mut holding = sample.iter().filter(|choice| has_bit(&choice.description, fluent));
        let Some(&Choice { choosers, .. }) = holding.clone().next() else { continue };
        let is_new = |choice: &Choice| !markers.iter().any(|&m| has_bit(&choice.description, m));
        let is_marker = holding.all(|choice| choice.choosers == choosers && is_new(choice))
            && sample.iter().any(|choice| choice.choosers != choosers);
        if is_marker && markers.len() < MOST_MARKERS {
            markers.push(fluent);
        }
    }
    markers
}
