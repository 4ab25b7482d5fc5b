//! Compiles the formula of one step into an expander of its repetition.
//!
//! A node is a state, with the choices made so far in it, and its key holds no time. It is a
//! maximum, a minimum or a weighted mean over its children. A state that has ended is a leaf.
//!
//! - Reading: a [`formula`] becomes a [`transition`], in which [`equivalent_outcomes`] are merged.
//! - Keys: runs from a start are [`sample`]d to guess a [`packing`] and [`phases`]. The [`layout`]
//!   places the bits, [`symmetry`] finds the keys that are alike, and [`overflow`] serves the
//!   states that do not fit.
//! - Running: the [`expander`] puts each child of a [`batch`] of nodes into one of the [`lanes`]
//!   of the [`kernels`], and gives an [`expansion`]. [`states`] leads from a state to its node.
//! - Hints for a search without chance: [`lookahead`] adds them, and [`outlook`] reads them.

mod batch;
mod equivalent_outcomes;
mod expander;
mod expansion;
mod formula;
mod kernels;
mod lanes;
mod layout;
mod lookahead;
mod outlook;
mod overflow;
mod packing;
mod phases;
mod sample;
mod states;
mod symmetry;
mod transition;

use std::fmt;
use std::sync::OnceLock;

use crate::support::{Interrupted, Limits};
pub use expander::Expander;
pub use expansion::{Child, Expansion, Position};
pub use formula::{Choice, Operator, Partition, Payoff, StateVar, StepFormula};
use kernels::{Kernels, Pass};
pub use lanes::Shape;
use layout::{Layout, PACKED};
pub use outlook::Outlook;
use overflow::Overflow;
use packing::Packing;
use sample::Sampler;
use transition::Transition;

/// About what is held for each node of the network, and for each instruction of a kernel.
const BYTES_PER_GATE: usize = 48;
const BYTES_PER_OPERATION: usize = 24;

/// A compiled step. Any number of threads may share one.
pub struct Step {
    transition: Transition,
    kernels: Kernels,
    overflow: OnceLock<Overflow>,
    payoffs: Vec<Payoff>,
}

impl Step {
    /// `start` lists the state variables that hold at first. Keys are made short, and kernels fast,
    /// for the states that can follow. Any other state is served too, more slowly.
    pub fn compile(
        formula: &StepFormula,
        start: impl IntoIterator<Item = usize>,
        limits: &Limits,
    ) -> Result<Self, Interrupted> {
        let mut transition = Transition::read(formula, limits)?;
        equivalent_outcomes::merge(&mut transition, limits)?;
        let start = transition.state(start);
        let samples = Sampler::new(&transition).runs(&start, limits)?;
        let packing = Packing::guess(&transition, &formula.partitions, &start, &samples, limits)?;
        let symmetries = symmetry::find(&transition, &packing, limits)?;
        let layout = Layout::new(&transition, packing);
        let conditions = phases::guess(&layout, &samples);
        limits.check()?;
        let kernels = Kernels::new(&transition, layout, symmetries, conditions);
        let mut payoffs: Vec<Payoff> = formula.payoffs.iter().map(|&(payoff, _)| payoff).collect();
        payoffs.push(0);
        payoffs.sort_unstable();
        payoffs.dedup();
        Ok(Self { transition, kernels, overflow: OnceLock::new(), payoffs })
    }

    /// Compiles the kernels that would else be compiled when first needed. A search whose limits are
    /// shorter than a kernel takes to compile would never get to run it.
    pub fn prepare(&self, limits: &Limits) -> Result<(), Interrupted> {
        // The last phase has no condition, and is needed only if it is the only one.
        for phase in 0..(self.phase_count() - 1).max(1) {
            for pass in [Pass::Advance, Pass::View] {
                self.kernels.kernel(&self.transition, phase, pass, limits)?;
            }
        }
        Ok(())
    }

    /// The length of every key. The first word of a key is never 0.
    #[inline]
    pub fn key_words(&self) -> usize {
        self.kernels.layout.key_words
    }

    /// The length of a key together with its view.
    #[inline]
    pub fn record_words(&self) -> usize {
        self.kernels.layout.record_words()
    }

    /// Whether some node may be a mean.
    pub fn has_chance(&self) -> bool {
        self.transition.has_chance()
    }

    /// All that a leaf may pay, in rising order.
    pub fn payoffs(&self) -> &[Payoff] {
        &self.payoffs
    }

    pub fn phase_count(&self) -> usize {
        self.kernels.phases.len()
    }

    /// Nodes of one phase are alike in whose turn it is, as far as samples have shown.
    #[inline]
    pub fn phase(&self, key: &[u64]) -> usize {
        self.kernels.phase(key)
    }

    /// Whether no choice has been made yet in this node's state.
    pub fn starts_step(&self, key: &[u64]) -> bool {
        let layout = &self.kernels.layout;
        if key[0] & PACKED != 0 {
            return layout.is_undecided(key);
        }
        self.overflow().kernels.layout.is_undecided(&self.overflow().widen(layout, key))
    }

    /// An estimate of the memory held.
    pub fn bytes(&self) -> usize {
        BYTES_PER_GATE * self.transition.network.node_count()
            + BYTES_PER_OPERATION * self.kernels.operations()
            + self.overflow.get().map_or(0, Overflow::bytes)
    }

    fn overflow(&self) -> &Overflow {
        self.overflow.get_or_init(|| Overflow::new(&self.transition))
    }
}

impl fmt::Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Step")
            .field("key_bits", &self.kernels.layout.state_bits.end)
            .field("phases", &(self.phase_count() - 1))
            .field("symmetries", &self.kernels.symmetries.len())
            .field("operations", &self.kernels.operations())
            .field("overflow_bytes", &self.overflow.get().map_or(0, Overflow::bytes))
            .finish()
    }
}
