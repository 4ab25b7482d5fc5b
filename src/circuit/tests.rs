//! Holds every back end to a plain reading of random circuits.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::support::Limits;

fn lane(row: &Row, lane: usize) -> bool {
    row.0[lane / 64] >> (lane % 64) & 1 == 1
}

fn number(bits: &[Row], at: usize) -> usize {
    bits.iter().rev().fold(0, |number, row| 2 * number + usize::from(lane(row, at)))
}

fn run(circuit: &Circuit, backend: Backend, stages: usize, start: &[Row]) -> Vec<Row> {
    let kernel = Kernel::compile(circuit.clone(), backend, &Limits::none()).unwrap();
    let mut rows = start.to_vec();
    rows.resize(kernel.row_count(), Row::ALL);
    (0..stages).for_each(|stage| kernel.run(stage, &mut rows));
    rows.truncate(start.len());
    rows
}

/// Signals beside their values, computed as each gate is asked for.
struct Pool {
    circuit: Circuit,
    signals: Vec<(Signal, Row)>,
    rng: Xoshiro256PlusPlus,
}

impl Pool {
    fn any(&mut self) -> (Signal, Row) {
        let from = if self.rng.random() { self.signals.len().saturating_sub(6) } else { 0 };
        let (signal, row) = self.signals[self.rng.random_range(from..self.signals.len())];
        if self.rng.random() { (!signal, !row) } else { (signal, row) }
    }

    fn add_gate(&mut self) {
        let [(a, x), (b, y), (c, z)] = [self.any(), self.any(), self.any()];
        let gate = match self.rng.random_range(0..8) {
            0 => (self.circuit.xor([a, b, c]), x ^ y ^ z),
            1 => (self.circuit.majority([a, b, c]), (x & y) | (x & z) | (y & z)),
            2 => (self.circuit.mux(a, b, c), x.select(y, z)),
            3 => {
                let products = [
                    self.circuit.and([a, b]),
                    self.circuit.and([a, c]),
                    self.circuit.and([!b, !c]),
                ];
                (self.circuit.or(products), (x & y) | (x & z) | (!y & !z))
            }
            4 => (self.circuit.and([a, b, c]), x & y & z),
            _ => (self.circuit.and([a, b]), x & y),
        };
        self.signals.push(gate);
    }

    /// Reachability round a ring whose links are open in some lanes.
    fn add_loop(&mut self) {
        let ring: Vec<_> =
            (0..4).map(|_| (self.circuit.fresh_row(), self.any(), self.any())).collect();
        let mut values = [Row::NONE; 4];
        for at in (0..4).cycle().take(20) {
            let (_, (_, source), (_, link)) = ring[at];
            values[at] = source | (link & values[(at + 1) % 4]);
        }
        let mut equations = Vec::new();
        for (at, &(row, (source, _), (link, _))) in ring.iter().enumerate() {
            let neighbour = self.circuit.input(ring[(at + 1) % 4].0);
            let passed = self.circuit.and([link, neighbour]);
            equations.push((row, self.circuit.or([source, passed])));
            self.signals.push((equations[at].1, values[at]));
        }
        self.circuit.least_fixpoint(equations);
    }
}

#[test]
fn every_back_end_computes_random_circuits_in_place() {
    for seed in 0..150 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (row_count, gates) =
            if seed % 30 == 0 { (700, 2500) } else { (rng.random_range(2..50), 80) };
        let start: Vec<Row> = (0..row_count).map(|_| Row(rng.random())).collect();
        let mut pool =
            Pool { circuit: Circuit::new(row_count), signals: vec![(Signal::TRUE, Row::ALL)], rng };
        pool.signals
            .extend((0..row_count).map(|row| (pool.circuit.input(RowId::new(row)), start[row])));
        let mut expected = start.clone();
        for stage in 0..2 {
            for gate in 0..gates {
                if gate % 40 == 20 && seed % 2 == 0 { pool.add_loop() } else { pool.add_gate() }
            }
            for row in (stage..row_count).step_by(2) {
                let signal;
                (signal, expected[row]) = pool.any();
                pool.circuit.write(RowId::new(row), signal);
            }
            pool.circuit.next_stage();
        }
        for backend in Backend::available() {
            assert!(run(&pool.circuit, backend, 2, &start) == expected, "seed {seed} on {backend}");
        }
    }
}

#[test]
fn a_tally_counts_and_picks_by_rank() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for size in (1..20).chain([31, 32, 64, 100, 300]) {
        let width = Tally::width(size);
        let mut rows: Vec<Row> = (0..size).map(|_| Row(rng.random())).collect();
        let set = |rows: &[Row], at| (0..size).filter(|&i| lane(&rows[i], at)).collect::<Vec<_>>();
        let before: Vec<_> = (0..LANES).map(|at| set(&rows, at)).collect();
        let ranks: Vec<_> =
            before.iter().map(|set| rng.random_range(0..set.len().max(1))).collect();
        for bit in 0..width {
            let word = |w: usize| (0..64).map(|i| (ranks[64 * w + i] as u64 >> bit & 1) << i).sum();
            rows.push(Row(std::array::from_fn(word)));
        }
        let mut circuit = Circuit::new(size + width);
        let inputs: Vec<_> = (0..size + width).map(|row| circuit.input(RowId::new(row))).collect();
        let tally = Tally::new(&mut circuit, &inputs[..size]);
        let any = circuit.or(inputs[..size].iter().copied());
        let picked = tally.pick(&mut circuit, &inputs[size..], any);
        for (row, &signal) in picked.iter().chain(tally.bits()).enumerate() {
            circuit.write(RowId::new(row), signal);
        }
        let after = run(&circuit, Backend::fastest(), 1, &rows);
        for at in 0..LANES {
            assert_eq!(number(&after[size..], at), before[at].len());
            assert_eq!(set(&after, at), Vec::from_iter(before[at].get(ranks[at]).copied()));
        }
    }
}

#[test]
fn ranks_are_uniform_below_each_lanes_own_count() {
    const DRAWS: usize = 200;
    for counts in
        [[1, 2, 3, 3], [5, 7, 8, 9], [17, 33, 63, 6], [129, 300, 1, 64], [1025, 3, 2, 700]]
    {
        let width = Tally::width(counts.into_iter().max().unwrap());
        let word = |bit: usize| (0..64).map(|at| (counts[at % 4] as u64 >> bit & 1) << at).sum();
        let mut seen = counts.map(|count| vec![0.0; count]);
        let mut drawer = RankDrawer::new(&mut Xoshiro256PlusPlus::seed_from_u64(2));
        for isa in Isa::available().cycle().take(DRAWS) {
            let count: Vec<_> = (0..width).map(|bit| Row::splat(word(bit))).collect();
            let mut rows = vec![Row::ALL; width];
            drawer.draw(isa, &count, &Row::ALL, &mut rows);
            (0..LANES).for_each(|at| seen[at % 4][number(&rows, at)] += 1.0);
        }
        for seen in seen {
            let (expected, freedom) =
                ((DRAWS * LANES / 4) as f64 / seen.len() as f64, seen.len() as f64 - 1.0);
            let chi_square: f64 = seen.iter().map(|n| (n - expected).powi(2) / expected).sum();
            assert!(
                chi_square <= freedom + 6.0 * (2.0 * freedom).sqrt(),
                "{chi_square} on {} ranks",
                seen.len()
            );
        }
    }
}
