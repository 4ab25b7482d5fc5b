//! Reads a formula as a circuit: a few variables are decided, and the rest are computed.
//!
//! Blocks are taken outermost first. An existential variable that a gate or a group determines from
//! variables already placed has only one value that can satisfy the matrix, so it becomes that
//! function of them. The others become decisions. Whatever defined nothing remains a constraint.

use std::cmp::Reverse;

use num_traits::{One, Zero};

use super::patterns::{self, Matrix};
use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::network::{Network, Signal, Signals, conjuncts};
use crate::xssat::{Block, Formula, Lit, Quantifier, Var};

pub enum Decision {
    Single {
        quantifier: Quantifier,
        variable: Signal,
    },
    /// Existential variables, all false if `idle` holds, and otherwise all but one.
    Group {
        members: Vec<Signal>,
        idle: Signal,
    },
}

impl Decision {
    pub fn variables(&self) -> &[Signal] {
        match self {
            Decision::Single { variable, .. } => std::slice::from_ref(variable),
            Decision::Group { members, .. } => members,
        }
    }
}

pub struct Recovered {
    pub network: Network,
    /// In an order that the prefix allows.
    pub decisions: Vec<Decision>,
    /// Clauses, none of which names a node twice.
    pub constraints: Lists<Signal>,
    /// What each variable of the formula has become.
    pub signals: Vec<Signal>,
}

pub fn recover(formula: &Formula, limits: &Limits) -> Result<Recovered, Interrupted> {
    let innermost = Block { quantifier: Quantifier::Exists, vars: formula.unquantified() };
    let blocks: Vec<&Block> = formula.prefix().iter().chain([&innermost]).collect();
    let mut block_of = vec![0; formula.var_count()];
    for (index, block) in blocks.iter().enumerate() {
        block.vars.iter().for_each(|var| block_of[var.index()] = index);
    }
    let mut matrix = patterns::find(formula, &block_of, limits)?;
    super::ladders::join(&mut matrix, &block_of);
    let uses = Uses::new(&matrix, &blocks, block_of);
    limits.check()?;
    let mut recovery = Recovery::new(&matrix, &uses, limits);
    recovery.propagate()?;
    for (index, block) in blocks.iter().enumerate() {
        recovery.place_block(index, block)?;
    }
    recovery.finish()
}

/// Where each variable occurs.
struct Uses {
    block_of: Vec<usize>,
    is_existential: Vec<bool>,
    is_output: Vec<bool>,
    gates_reading: Lists<u32>,
    groups_holding: Lists<u32>,
    /// For each literal, those that binary clauses make it imply.
    implied: Lists<Lit>,
    /// For each block, the groups that may be decided in it, in the order to try them.
    block_groups: Lists<usize>,
}

impl Uses {
    fn new(matrix: &Matrix, blocks: &[&Block], block_of: Vec<usize>) -> Self {
        let count = block_of.len();
        let is_existential: Vec<bool> =
            block_of.iter().map(|&block| blocks[block].quantifier == Quantifier::Exists).collect();
        let mut is_output = vec![false; count];
        matrix.gates.iter().for_each(|gate| is_output[gate[0].var().index()] = true);
        let occurrences = |lists: &Lists<Lit>, skip: usize| {
            let pairs = lists.iter().zip(0..).flat_map(|(list, index)| {
                list[skip..].iter().map(move |lit| (lit.var().index(), index))
            });
            Lists::grouped(count, pairs)
        };
        let binaries = matrix.clauses.iter().filter(|clause| clause.len() == 2);
        let implications =
            binaries.flat_map(|c| [((!c[0]).index(), c[1]), ((!c[1]).index(), c[0])]);
        let homes = group_order(matrix, &is_existential).into_iter().flat_map(|group| {
            let mut homes: Vec<_> =
                matrix.groups[group].iter().map(|lit| block_of[lit.var().index()]).collect();
            homes.sort_unstable();
            // A member that is quantified innermost may still be known early.
            let shared = homes.chunk_by(|a, b| a == b).filter(|run| run.len() > 1);
            shared.map(|run| (run[0], group)).collect::<Vec<_>>()
        });
        Self {
            gates_reading: occurrences(&matrix.gates, 1),
            groups_holding: occurrences(&matrix.groups, 0),
            implied: Lists::grouped(2 * count, implications),
            block_groups: Lists::grouped(blocks.len(), homes.collect::<Vec<_>>().into_iter()),
            block_of,
            is_existential,
            is_output,
        }
    }
}

/// First the groups that answer a universal or chance variable, since they belong next to it, and
/// last the pairs found in clauses, since most of those are mere equivalences.
fn group_order(matrix: &Matrix, is_existential: &[bool]) -> Vec<usize> {
    let mut answers = vec![false; is_existential.len()];
    for clause in matrix.clauses.iter() {
        if clause.iter().any(|lit| !is_existential[lit.var().index()]) {
            clause
                .iter()
                .filter(|lit| lit.is_positive())
                .for_each(|l| answers[l.var().index()] = true);
        }
    }
    let mut order: Vec<usize> = (0..matrix.groups.len()).collect();
    order.sort_by_cached_key(|&group| {
        let members = &matrix.groups[group];
        let answering = members.iter().filter(|l| l.is_positive() && answers[l.var().index()]);
        (Reverse(answering.count() > 1), group >= matrix.declared_groups && members.len() == 2)
    });
    order
}

struct Recovery<'a> {
    matrix: &'a Matrix,
    uses: &'a Uses,
    limits: &'a Limits,
    network: Network,
    decisions: Vec<Decision>,
    signals: Vec<Option<Signal>>,
    /// How many inputs of each gate, and members of each group, have no signal yet.
    gate_waits: Vec<usize>,
    group_waits: Vec<usize>,
    /// Gates and groups that may now define a variable.
    ready_gates: Vec<usize>,
    ready_groups: Vec<usize>,
    group_used: Vec<bool>,
    /// The output and the value of each gate that defined nothing.
    equations: Vec<(Lit, Signal)>,
    constraints: Lists<Signal>,
    turns: usize,
}

impl<'a> Recovery<'a> {
    fn new(matrix: &'a Matrix, uses: &'a Uses, limits: &'a Limits) -> Self {
        let gate_waits: Vec<usize> = matrix.gates.iter().map(|gate| gate.len() - 1).collect();
        let group_waits: Vec<usize> = matrix.groups.iter().map(<[Lit]>::len).collect();
        Self {
            matrix,
            uses,
            limits,
            network: Network::with_capacity(matrix.gates.len()),
            decisions: Vec::new(),
            signals: vec![None; uses.block_of.len()],
            ready_gates: (0..gate_waits.len()).filter(|&gate| gate_waits[gate] == 0).collect(),
            ready_groups: (0..group_waits.len()).filter(|&group| group_waits[group] == 1).collect(),
            gate_waits,
            group_used: vec![false; group_waits.len()],
            group_waits,
            equations: Vec::new(),
            constraints: Lists::default(),
            turns: 0,
        }
    }

    fn poll(&mut self) -> Result<(), Interrupted> {
        self.turns += 1;
        self.limits.poll(self.turns)
    }

    fn signal(&self, lit: Lit) -> Option<Signal> {
        Some(self.signals[lit.var().index()]?.negated_if(!lit.is_positive()))
    }

    fn known(&self, lits: &[Lit]) -> Signals {
        lits.iter().filter_map(|&lit| self.signal(lit)).collect()
    }

    fn unknown(&self, lits: &[Lit]) -> Vec<Lit> {
        lits.iter().copied().filter(|&lit| self.signal(lit).is_none()).collect()
    }

    fn is_definable(&self, lit: Lit) -> bool {
        self.signal(lit).is_none() && self.uses.is_existential[lit.var().index()]
    }

    fn assign(&mut self, lit: Lit, signal: Signal) {
        let var = lit.var().index();
        self.signals[var] = Some(signal.negated_if(!lit.is_positive()));
        for gate in self.uses.gates_reading[var].iter().map(|&gate| gate as usize) {
            self.gate_waits[gate] -= 1;
            self.ready_gates.extend((self.gate_waits[gate] == 0).then_some(gate));
        }
        for group in self.uses.groups_holding[var].iter().map(|&group| group as usize) {
            self.group_waits[group] -= 1;
            self.ready_groups.extend((self.group_waits[group] == 1).then_some(group));
        }
    }

    fn require(&mut self, clause: impl IntoIterator<Item = Signal>) {
        if let Some(negated) = conjuncts(clause.into_iter().map(|signal| !signal)) {
            self.constraints.push(negated.into_iter().map(|signal| !signal));
        }
    }

    /// Defines every variable that can be defined. Gates go first, since they have a direction.
    fn propagate(&mut self) -> Result<(), Interrupted> {
        let matrix = self.matrix;
        loop {
            self.poll()?;
            if let Some(gate) = self.ready_gates.pop() {
                self.apply_gate(&matrix.gates[gate]);
            } else if let Some(group) = self.ready_groups.pop() {
                if let [last] = self.unknown(&matrix.groups[group])[..]
                    && self.is_definable(last)
                {
                    let idle = self.use_group(group);
                    self.assign(last, !idle);
                }
            } else {
                return Ok(());
            }
        }
    }

    fn apply_gate(&mut self, gate: &[Lit]) {
        let value = self.network.and(self.known(&gate[1..]));
        if self.is_definable(gate[0]) {
            self.assign(gate[0], value);
        } else {
            self.equations.push((gate[0], value));
        }
    }

    /// Requires at most one of the group's known members, and returns whether any holds.
    fn use_group(&mut self, group: usize) -> Signal {
        self.group_used[group] = true;
        let mut any = Signal::FALSE;
        for member in self.known(&self.matrix.groups[group]) {
            self.require([!any, !member]);
            any = self.network.or([any, member]);
        }
        any
    }

    fn place_block(&mut self, index: usize, block: &Block) -> Result<(), Interrupted> {
        if block.quantifier == Quantifier::Exists {
            self.decide_groups(index)?;
        }
        // The output of a gate is decided only if that is the way to break a cycle.
        for outputs_too in [false, true] {
            for &var in &block.vars {
                if self.signals[var.index()].is_none()
                    && (outputs_too || !self.uses.is_output[var.index()])
                {
                    self.decide_single(var, &block.quantifier);
                    self.propagate()?;
                }
            }
        }
        Ok(())
    }

    fn decide_single(&mut self, var: Var, quantifier: &Quantifier) {
        let signal = match quantifier {
            Quantifier::Chance(p) if p.is_zero() => Signal::FALSE,
            Quantifier::Chance(p) if p.is_one() => Signal::TRUE,
            _ => {
                let variable = self.network.variable();
                self.decisions.push(Decision::Single { quantifier: quantifier.clone(), variable });
                variable
            }
        };
        self.assign(var.lit(true), signal);
    }

    fn decide_groups(&mut self, block: usize) -> Result<(), Interrupted> {
        loop {
            let before = self.decisions.len();
            for &group in &self.uses.block_groups[block] {
                self.poll()?;
                if self.group_waits[group] > 1 && self.is_open(group, block) {
                    self.decide_group(group);
                    self.propagate()?;
                }
            }
            if self.decisions.len() == before {
                return Ok(());
            }
        }
    }

    /// Whether the group's unknown members are distinct variables of the block, with no gate.
    fn is_open(&self, group: usize, block: usize) -> bool {
        let mut vars: Vec<usize> =
            self.unknown(&self.matrix.groups[group]).iter().map(|lit| lit.var().index()).collect();
        vars.sort_unstable();
        vars.windows(2).all(|pair| pair[0] != pair[1])
            && vars.iter().all(|&v| self.uses.block_of[v] == block && !self.uses.is_output[v])
    }

    fn decide_group(&mut self, group: usize) {
        let idle = self.use_group(group);
        let (possible, impossible): (Vec<Lit>, Vec<Lit>) =
            self.unknown(&self.matrix.groups[group]).into_iter().partition(|member| {
                let implied = &self.uses.implied[member.index()];
                idle != Signal::TRUE
                    && implied.iter().all(|&l| self.signal(l) != Some(Signal::FALSE))
            });
        impossible.into_iter().for_each(|member| self.assign(member, Signal::FALSE));
        match possible[..] {
            [] => self.require([idle]),
            [only] => self.assign(only, !idle),
            _ => {
                let members: Vec<Signal> =
                    possible.iter().map(|_| self.network.variable()).collect();
                possible.iter().zip(&members).for_each(|(&lit, &member)| self.assign(lit, member));
                self.decisions.push(Decision::Group { members, idle });
            }
        }
    }

    fn finish(mut self) -> Result<Recovered, Interrupted> {
        let matrix = self.matrix;
        for clause in matrix.clauses.iter() {
            self.poll()?;
            self.require(self.known(clause));
        }
        for (output, value) in std::mem::take(&mut self.equations) {
            let output = self.signal(output).expect("every block is placed");
            self.require([!output, value]);
            self.require([output, !value]);
        }
        for group in 0..matrix.groups.len() {
            if !self.group_used[group] {
                self.poll()?;
                let any = self.use_group(group);
                self.require([any]);
            }
        }
        let Self { network, decisions, constraints, signals, .. } = self;
        let signals = signals.into_iter().map(|s| s.expect("every block is placed")).collect();
        Ok(Recovered { network, decisions, constraints, signals })
    }
}
