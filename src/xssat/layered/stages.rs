//! Compiles each stage to a short straight-line program over rows of 64 lanes.
//!
//! A lane is one way through the stage's layers. A stage's rows are: the constant, the signals
//! carried over from the stage before, its variables, its gates. Each is stored beside its
//! negation, so a gate is four loads and three ANDs whatever its signs.

use super::cuts::Cuts;
use super::layers::{Layer, Layers};
use super::settle::settling_signals;
use crate::support::interval::{Interval, Weights};
use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::Fraction;
use crate::xssat::network::Signal;
use crate::xssat::step::Operator;

/// The place of a signal among a stage's rows. The signal's negation is its neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row(u32);

impl Row {
    const TRUE: Self = Self(0);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub struct Stage {
    /// Rows of the stage before, in the order in which this stage stores them.
    pub carried: Vec<Row>,
    pub variable_count: usize,
    pub levels: Vec<Level>,
    pub gates: Vec<[Row; 4]>,
    /// Where this is false the value is 0.
    pub passes: Row,
    /// Where this is true the later stages have the value 1.
    pub settled: Row,
    pub tolls: Vec<Toll>,
    /// The key of the next cut, then its image under each symmetry.
    pub keys: Vec<Vec<Row>>,
}

impl Stage {
    /// Counts a signal and its negation as one.
    #[inline]
    pub fn signal_count(&self) -> usize {
        1 + self.carried.len() + self.variable_count + self.gates.len()
    }

    #[inline]
    pub fn key_words(&self) -> usize {
        self.keys[0].len().div_ceil(64)
    }
}

/// A layer within its stage.
pub struct Level {
    pub operator: Operator,
    pub branches: Vec<Branch>,
    /// See [`Weights`].
    pub slack: i64,
}

pub struct Branch {
    /// A row of the stage before.
    pub allowed: Row,
    pub sets: Option<Row>,
    pub weight: i64,
    pub exact_weight: Fraction,
    /// Its number among the branches of all stages.
    pub id: usize,
}

pub struct Toll {
    pub unless: Row,
    pub factor: Interval,
    pub exact_factor: Fraction,
}

pub fn compile(layers: &Layers, cuts: &Cuts, limits: &Limits) -> Result<Vec<Stage>, Interrupted> {
    let by_stage = |signals: &mut dyn Iterator<Item = Signal>| {
        let pairs: Vec<_> =
            signals.enumerate().map(|(i, s)| (cuts.stage_of[s.node()], i)).collect();
        Lists::grouped(cuts.stages.len(), pairs.into_iter())
    };
    let checks = by_stage(&mut layers.checks.iter().copied());
    let tolls = by_stage(&mut layers.tolls.iter().map(|toll| toll.unless));
    let settling = settling_signals(layers, cuts);

    let mut tape = Tape { rows: vec![Row::TRUE; cuts.stage_of.len()], ..Tape::default() };
    let mut stages = Vec::with_capacity(cuts.stages.len());
    for (at, range) in cuts.stages.iter().enumerate() {
        limits.check()?;
        let own = &layers.layers[range.clone()];
        let guards: Vec<Vec<Row>> =
            own.iter().map(|l| l.branches.iter().map(|b| tape.row(b.allowed)).collect()).collect();
        let carried: Vec<Row> = cuts.carried[at].iter().map(|&node| tape.rows[node]).collect();
        let (variables, gates): (Vec<usize>, Vec<usize>) =
            cuts.nodes[at].iter().partition(|&&node| layers.network.inputs(node).is_empty());
        tape.start(cuts.carried[at].iter().chain(&variables));
        for gate in gates {
            tape.rows[gate] = tape.and(layers.network.inputs(gate).iter().copied());
        }
        stages.push(Stage {
            carried,
            variable_count: variables.len(),
            levels: own.iter().zip(guards).map(|(layer, rows)| tape.level(layer, rows)).collect(),
            passes: tape.and(checks[at].iter().map(|&index| layers.checks[index])),
            settled: tape.row(settling[at]),
            tolls: tolls[at].iter().map(|&index| tape.toll(&layers.tolls[index])).collect(),
            keys: vec![cuts.keys[at].iter().map(|&node| tape.rows[node]).collect()],
            gates: std::mem::take(&mut tape.gates),
        });
    }
    Ok(stages)
}

#[derive(Default)]
struct Tape {
    /// Each node's row in the latest stage that has one for it.
    rows: Vec<Row>,
    last_row: u32,
    gates: Vec<[Row; 4]>,
    branch_count: usize,
}

impl Tape {
    fn row(&self, signal: Signal) -> Row {
        Row(self.rows[signal.node()].0 ^ u32::from(signal.is_negated()))
    }

    fn next_row(&mut self) -> Row {
        self.last_row += 2;
        Row(self.last_row)
    }

    fn start<'a>(&mut self, inputs: impl Iterator<Item = &'a usize>) {
        self.last_row = 0;
        for &node in inputs {
            self.rows[node] = self.next_row();
        }
    }

    /// A wide gate becomes a tree, whose branches the processor can work on side by side.
    fn and(&mut self, inputs: impl Iterator<Item = Signal>) -> Row {
        let mut rows: smallvec::SmallVec<[Row; 16]> = inputs.map(|input| self.row(input)).collect();
        let mut done = 0;
        while rows.len() - done > 1 {
            self.gates.push(std::array::from_fn(|i| *rows.get(done + i).unwrap_or(&Row::TRUE)));
            done = rows.len().min(done + 4);
            rows.push(self.next_row());
        }
        rows.last().copied().unwrap_or(Row::TRUE)
    }

    fn level(&mut self, layer: &Layer, guards: Vec<Row>) -> Level {
        let weights = Weights::new(layer.branches.iter().map(|branch| &branch.weight));
        let first_id = self.branch_count;
        self.branch_count += layer.branches.len();
        let branches = layer.branches.iter().enumerate().map(|(index, branch)| Branch {
            allowed: guards[index],
            sets: branch.sets.map(|variable| self.row(variable)),
            weight: weights.integers[index],
            exact_weight: Fraction::from(&branch.weight),
            id: first_id + index,
        });
        Level { operator: layer.operator, branches: branches.collect(), slack: weights.slack }
    }

    fn toll(&self, toll: &super::layers::Toll) -> Toll {
        let (factor, exact_factor) = (Interval::around(&toll.factor), Fraction::from(&toll.factor));
        Toll { unless: self.row(toll.unless), factor, exact_factor }
    }
}
