//! A compiled circuit.

use std::fmt;
use std::str::FromStr;

use super::cpu::Isa;
use super::graph::Circuit;
use super::native::{self, Code};
use super::netlist::{Basis, Netlist};
use super::optimise::optimise;
use super::row::{Row, Span};
use super::schedule::{Repeat, Schedule, Slots};
use super::tape::{Tape, group_by_kind};
use crate::support::{Interrupted, Limits};

/// A way to run circuits that works on this machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend {
    isa: Isa,
    is_native: bool,
}

impl Backend {
    /// Fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let native = Isa::available().filter(|&isa| native::is_available(isa));
        let native = native.map(|isa| Self { isa, is_native: true });
        native.chain(Isa::available().map(|isa| Self { isa, is_native: false }))
    }

    pub fn fastest() -> Self {
        Self::available().next().unwrap_or(Self { isa: Isa::widest(), is_native: false })
    }

    pub fn isa(self) -> Isa {
        self.isa
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-{}", if self.is_native { "native" } else { "tape" }, self.isa.name())
    }
}

impl FromStr for Backend {
    type Err = String;

    /// Takes a full name such as `tape-avx2`, or `native` or `tape` for the widest of that kind.
    fn from_str(name: &str) -> Result<Self, String> {
        let is_named = |backend: &Self| {
            let full = backend.to_string();
            full == name || full.split('-').next() == Some(name)
        };
        Self::available().find(is_named).ok_or_else(|| {
            let names: Vec<_> = Self::available().map(|backend| backend.to_string()).collect();
            format!("this machine has {}", names.join(", "))
        })
    }
}

enum Body {
    Tapes(Vec<Tape>),
    Native(Code),
}

/// A block's number in the body, and how it repeats.
struct Entry {
    block: usize,
    repeat: Option<Repeat>,
}

/// Runs a [`Circuit`] on a slice of rows. Any number of threads may share one.
pub struct Kernel {
    body: Body,
    isa: Isa,
    stages: Vec<Vec<Entry>>,
    row_count: usize,
    operations: usize,
}

impl Kernel {
    pub fn compile(
        circuit: Circuit,
        backend: Backend,
        limits: &Limits,
    ) -> Result<Self, Interrupted> {
        let Backend { isa, is_native } = backend;
        let mut stages: Vec<Vec<Entry>> = (0..=circuit.stage()).map(|_| Vec::new()).collect();
        let basis =
            if is_native && native::is_ternary(isa) { Basis::Ternary } else { Basis::Binary };
        let netlist = Netlist::new(optimise(circuit, limits)?, basis, limits)?;
        let schedule = if is_native {
            Schedule::new(netlist, |_, _| {})
        } else {
            Schedule::new(netlist, group_by_kind)
        };
        limits.check()?;
        let (body, row_count) = if is_native {
            // Mapping was tried when the back end was made, so only its size can be refused now.
            let code = native::compile(&schedule, isa, limits)?.ok_or(Interrupted::Memory)?;
            let row_count = code.row_count().max(schedule.row_count);
            (Body::Native(code), row_count)
        } else {
            let (mut slots, last_uses) = (Slots::new(&schedule), schedule.last_uses());
            let tapes = schedule
                .blocks
                .iter()
                .map(|block| Tape::new(&schedule, block, &last_uses, &mut slots));
            (Body::Tapes(tapes.collect()), slots.row_count)
        };
        for (number, block) in
            schedule.blocks.into_iter().enumerate().filter(|(_, b)| !b.steps.is_empty())
        {
            stages[block.stage].push(Entry { block: number, repeat: block.repeat });
        }
        Ok(Self { body, isa, stages, row_count, operations: schedule.steps.len() })
    }

    /// The length of the slice that it runs on: the circuit's rows, then scratch space.
    pub fn row_count(&self) -> usize {
        self.row_count
    }

    /// The number of logic instructions in all stages.
    pub fn operations(&self) -> usize {
        self.operations
    }

    /// Runs one stage. The earlier ones must have run, with no other kernel on these rows since.
    #[inline(always)]
    pub fn run(&self, stage: usize, rows: &mut [Row]) {
        self.run_on(stage, rows, Span::Whole);
    }

    /// As [`Self::run`], but the rest of each row may be left with any value.
    #[inline(always)]
    pub fn run_on(&self, stage: usize, rows: &mut [Row], span: Span) {
        for Entry { block, repeat } in &self.stages[stage] {
            let Some(Repeat { unknowns, flag }) = repeat else {
                self.run_block(*block, rows, span);
                continue;
            };
            unknowns.iter().for_each(|row| rows[row.index()] = Row::NONE);
            self.run_block(*block, rows, Span::Whole);
            while rows[flag.index()].any() {
                self.run_block(*block, rows, Span::Whole);
            }
        }
    }

    #[inline(always)]
    fn run_block(&self, block: usize, rows: &mut [Row], span: Span) {
        match &self.body {
            Body::Tapes(tapes) => tapes[block].run(self.isa, rows),
            Body::Native(code) => code.run(block, rows, span),
        }
    }
}
