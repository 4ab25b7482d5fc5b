//! Puts a netlist's operations in order, and says which results must be written to a row.
//!
//! The order is depth first, so that a value is used soon after it is made. Rows are updated in
//! place: where one is written while its old value is still needed, that value is copied first.

use std::ops::Range;

use hashbrown::HashMap;

use super::graph::Signal;
use super::netlist::{INPUTS, Netlist, Op};
use super::row::RowId;

/// A run of steps that is executed as a whole.
#[derive(Clone)]
pub(super) struct Block {
    pub stage: usize,
    pub steps: Range<usize>,
    pub repeat: Option<Repeat>,
}

/// Makes a block a loop, which first clears `unknowns` and runs until `flag` is zero.
#[derive(Clone)]
pub(super) struct Repeat {
    pub unknowns: Vec<RowId>,
    pub flag: RowId,
}

/// A value is a node's number. `steps` lists those that are computed; the others are read.
pub(super) struct Schedule {
    pub ops: Vec<Op>,
    /// The row that a value is read from, or that it must be written to once computed.
    pub homes: Vec<Option<RowId>>,
    pub steps: Vec<u32>,
    pub blocks: Vec<Block>,
    pub row_count: usize,
    is_ready: Vec<bool>,
}

impl Schedule {
    /// `reorder` may permute each block's steps, as long as operands stay before their users.
    pub fn new(netlist: Netlist, reorder: impl Fn(&mut [u32], &[Op])) -> Self {
        let Netlist { ops, reads, segments, row_count, .. } = netlist;
        let (homes, is_ready) = (vec![None; ops.len()], vec![false; ops.len()]);
        let mut schedule =
            Self { ops, homes, steps: Vec::new(), blocks: Vec::new(), row_count, is_ready };
        for (&node, &row) in &reads {
            (schedule.homes[node as usize], schedule.is_ready[node as usize]) = (Some(row), true);
        }
        let readers: HashMap<RowId, u32> = reads.iter().map(|(&node, &row)| (row, node)).collect();
        for segment in segments {
            let start = schedule.steps.len();
            schedule.add_writes(&segment.writes);
            let Some(flag) = segment.repeat_while else {
                schedule.close_block(segment.stage, schedule.steps.len(), None);
                continue;
            };
            let unknowns: Vec<_> = segment.writes.iter().map(|&(row, _)| row).collect();
            let loop_start =
                schedule.hoist(start, unknowns.iter().filter_map(|row| readers.get(row)));
            schedule.close_block(segment.stage, loop_start, None);
            schedule.close_block(
                segment.stage,
                schedule.steps.len(),
                Some(Repeat { unknowns, flag }),
            );
        }
        for block in &schedule.blocks {
            reorder(&mut schedule.steps[block.steps.clone()], &schedule.ops);
        }
        schedule.save_overwritten(&readers);
        schedule
    }

    fn add_value(&mut self, op: Op, home: Option<RowId>) -> u32 {
        self.ops.push(op);
        self.homes.push(home);
        self.is_ready.push(false);
        self.ops.len() as u32 - 1
    }

    fn add_writes(&mut self, writes: &[(RowId, Signal)]) {
        let mut roots = Vec::new();
        for &(row, signal) in writes {
            let node = signal.gate();
            let table = |plain: u8| if signal.is_negated() { !plain } else { plain };
            roots.push(match self.homes[node] {
                _ if node == 0 => self.add_value(Op::new(table(0xff), &[]), Some(row)),
                Some(home) if home == row && !signal.is_negated() => continue,
                None if !signal.is_negated() && !self.is_ready[node] => {
                    self.homes[node] = Some(row);
                    node as u32
                }
                _ => self.add_value(Op::new(table(INPUTS[0]), &[node as u32]), Some(row)),
            });
        }
        let mut path = Vec::new();
        for root in roots {
            path.push(root);
            while let Some(&node) = path.last() {
                // The newest operand is the rest of a chain. Finishing that first holds few registers.
                let inputs = self.ops[node as usize].inputs().iter();
                match inputs.filter(|&&input| !self.is_ready[input as usize]).max() {
                    Some(&input) => path.push(input),
                    None => {
                        path.pop();
                        if !std::mem::replace(&mut self.is_ready[node as usize], true) {
                            self.steps.push(node);
                        }
                    }
                }
            }
        }
    }

    /// Moves the steps from `start` on that no unknown affects to the front; returns where the rest begin.
    fn hoist<'a>(&mut self, start: usize, unknowns: impl Iterator<Item = &'a u32>) -> usize {
        let mut varies: hashbrown::HashSet<u32> = unknowns.copied().collect();
        for &node in &self.steps[start..] {
            let inputs = self.ops[node as usize].inputs();
            if self.homes[node as usize].is_some()
                || inputs.iter().any(|input| varies.contains(input))
            {
                varies.insert(node);
            }
        }
        self.steps[start..].sort_by_key(|node| varies.contains(node));
        start + self.steps[start..].partition_point(|node| !varies.contains(node))
    }

    fn close_block(&mut self, stage: usize, end: usize, repeat: Option<Repeat>) {
        let start = self.blocks.last().map_or(0, |block| block.steps.end);
        match self.blocks.last_mut() {
            Some(last) if last.stage == stage && last.repeat.is_none() && repeat.is_none() => {
                last.steps.end = end
            }
            _ => self.blocks.push(Block { stage, steps: start..end, repeat }),
        }
    }

    /// For each value, the position of the last step that reads it.
    pub fn last_uses(&self) -> Vec<u32> {
        let mut last = vec![0; self.ops.len()];
        for (position, &node) in self.steps.iter().enumerate() {
            self.ops[node as usize]
                .inputs()
                .iter()
                .for_each(|&input| last[input as usize] = position as u32);
        }
        last
    }

    fn save_overwritten(&mut self, readers: &HashMap<RowId, u32>) {
        let last_uses = self.last_uses();
        let mut renamed: Vec<u32> = (0..self.ops.len() as u32).collect();
        let old_steps = std::mem::take(&mut self.steps);
        for block in 0..self.blocks.len() {
            let start = self.steps.len();
            for position in self.blocks[block].steps.clone() {
                let node = old_steps[position];
                let old = self.homes[node as usize].and_then(|row| readers.get(&row).copied());
                if let Some(old) = old.filter(|&old| last_uses[old as usize] as usize > position) {
                    renamed[old as usize] = self.add_value(Op::new(INPUTS[0], &[old]), None);
                    self.steps.push(renamed[old as usize]);
                }
                self.ops[node as usize]
                    .inputs_mut()
                    .iter_mut()
                    .for_each(|n| *n = renamed[*n as usize]);
                self.steps.push(node);
            }
            self.blocks[block].steps = start..self.steps.len();
        }
    }
}

/// Hands out rows, after the circuit's own, to the values that must be in memory for a while.
pub(super) struct Slots {
    /// Where each value is in memory, if it is.
    pub places: Vec<Option<RowId>>,
    pub row_count: usize,
    first: usize,
    free: Vec<RowId>,
    /// In a loop, values from before it are read again by each round, so they keep their rows.
    in_loop: Option<LoopSlots>,
}

#[derive(Default)]
struct LoopSlots {
    made_inside: hashbrown::HashSet<u32>,
    kept: Vec<RowId>,
}

impl Slots {
    pub fn new(schedule: &Schedule) -> Self {
        let (places, first) = (schedule.homes.clone(), schedule.row_count);
        Self { places, row_count: first, first, free: Vec::new(), in_loop: None }
    }

    pub fn enter(&mut self, block: &Block) {
        self.free.extend(self.in_loop.take().into_iter().flat_map(|slots| slots.kept));
        self.in_loop = block.repeat.as_ref().map(|_| LoopSlots::default());
    }

    pub fn place(&mut self, value: u32) -> RowId {
        *self.places[value as usize].get_or_insert_with(|| {
            if let Some(slots) = &mut self.in_loop {
                slots.made_inside.insert(value);
            }
            self.free.pop().unwrap_or_else(|| {
                self.row_count += 1;
                RowId::new(self.row_count - 1)
            })
        })
    }

    pub fn release(&mut self, value: u32) {
        let Some(row) = self.places[value as usize].take_if(|row| row.index() >= self.first) else {
            return;
        };
        match &mut self.in_loop {
            Some(slots) if !slots.made_inside.contains(&value) => slots.kept.push(row),
            _ => self.free.push(row),
        }
    }
}
