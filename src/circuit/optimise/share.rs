//! Finds operands that several ANDs have in common, and computes their AND once.
//!
//! Greedy, after Paar: the pair in the most gates goes first, together with whatever else all of
//! those gates share.

use std::collections::BinaryHeap;

use super::{Rebuild, count_uses};
use crate::circuit::graph::{Circuit, Kind, Signal};
use crate::logic::strong_components;
use crate::support::{Interrupted, Limits};

/// The search may look at this many operands for each operand of the circuit, up to [`MAX_WORK`].
const WORK_AN_OPERAND: usize = 400;
const MAX_WORK: usize = 50_000_000;

struct Sharing {
    /// Each gate's operands, sorted if it is an AND. New gates follow the circuit's own.
    operands: Vec<Vec<Signal>>,
    /// For each signal, the ANDs that have it as an operand, and some that no longer do.
    users: Vec<Vec<u32>>,
    counts: Vec<u32>,
    work: usize,
}

pub(super) fn share(mut old: Circuit, limits: &Limits) -> Result<Circuit, Interrupted> {
    let uses = count_uses(&mut old);
    let mut sharing = Sharing {
        operands: (0..old.gate_count()).map(|gate| old.operands(gate).to_vec()).collect(),
        users: vec![Vec::new(); 2 * old.gate_count()],
        counts: vec![0; 2 * old.gate_count()],
        work: 0,
    };
    for gate in (0..old.gate_count()).filter(|&gate| uses[gate] > 0 && old.kind(gate) == Kind::And)
    {
        old.operands(gate)
            .iter()
            .for_each(|signal| sharing.users[signal.index()].push(gate as u32));
    }
    sharing.extract_all((WORK_AN_OPERAND * old.size()).min(MAX_WORK), limits)?;

    let gates = sharing.operands.len();
    let mut rebuild = Rebuild::new(&old, gates);
    let roots = (1..old.gate_count()).filter(|&gate| uses[gate] > 0);
    let operands = |gate: usize| sharing.operands[gate].iter().map(|signal| signal.gate());
    strong_components(gates, roots, operands, |component| {
        let gate = component[0];
        let kind = if gate < old.gate_count() { old.kind(gate) } else { Kind::And };
        rebuild.copy(gate, kind, &sharing.operands[gate]);
    });
    Ok(rebuild.finish(old))
}

impl Sharing {
    fn extract_all(&mut self, max_work: usize, limits: &Limits) -> Result<(), Interrupted> {
        // A signal's priority is an upper bound on the gates that it shares with any one other signal.
        let signals = (0..self.operands.len()).map(Signal::of).flat_map(|signal| [signal, !signal]);
        let entries = signals.map(|signal| (self.users[signal.index()].len() as u32, signal));
        let mut queue: BinaryHeap<_> = entries.filter(|&(bound, _)| bound > 1).collect();
        let mut next_check = 0;
        while let Some((bound, signal)) = queue.pop().filter(|_| self.work < max_work) {
            if self.work >= next_check {
                limits.check()?;
                next_check = self.work + (1 << 18);
            }
            let Some((count, partner)) = self.best_partner(signal).filter(|&(n, _)| n > 1) else {
                continue;
            };
            if count >= bound {
                queue.extend(self.extract(signal, partner).map(|shared| (count, shared)));
                queue.push((count, signal));
            } else {
                queue.push((count, signal));
            }
        }
        Ok(())
    }

    fn best_partner(&mut self, signal: Signal) -> Option<(u32, Signal)> {
        let users = &mut self.users[signal.index()];
        users.retain(|&gate| self.operands[gate as usize].binary_search(&signal).is_ok());
        let others = || {
            users.iter().flat_map(|&gate| &self.operands[gate as usize]).filter(|&&s| s != signal)
        };
        let mut best = None;
        for &other in others() {
            self.counts[other.index()] += 1;
            best = best.max(Some((self.counts[other.index()], other)));
            self.work += 2;
        }
        others().for_each(|other| self.counts[other.index()] = 0);
        self.work += 16 * users.len();
        best
    }

    fn extract(&mut self, signal: Signal, partner: Signal) -> Option<Signal> {
        let has =
            |gate: u32, signal: &Signal| self.operands[gate as usize].binary_search(signal).is_ok();
        let gates: Vec<u32> =
            self.users[signal.index()].iter().copied().filter(|&g| has(g, &partner)).collect();
        let smallest =
            gates.iter().map(|&gate| &self.operands[gate as usize]).min_by_key(|all| all.len())?;
        let common: Vec<_> =
            smallest.iter().copied().filter(|s| gates.iter().all(|&g| has(g, s))).collect();
        let added = self.operands.len();
        for &gate in &gates {
            let operands = &mut self.operands[gate as usize];
            self.work += operands.len();
            operands.retain(|operand| common.binary_search(operand).is_err());
            // The newest gate sorts last.
            operands.push(Signal::of(added));
        }
        common.iter().for_each(|operand| self.users[operand.index()].push(added as u32));
        self.operands.push(common);
        self.users.extend([gates, Vec::new()]);
        self.counts.extend([0, 0]);
        Some(Signal::of(added))
    }
}
