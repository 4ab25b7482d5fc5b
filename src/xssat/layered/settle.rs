//! Finds the signals that settle the rest of the formula to 1, such as "the game has ended".
//!
//! The candidate at a cut is the signal that idles the next group. Going backwards, it settles if
//! simulating the next stage with all else unknown shows every group idle, every check and toll
//! passed, and the following cut settled.

use super::cuts::Cuts;
use super::layers::Layers;
use crate::support::Lists;
use crate::xssat::network::Signal;

/// For each stage, a signal under which nothing after it can lower the value.
pub fn settling_signals(layers: &Layers, cuts: &Cuts) -> Vec<Signal> {
    let count = cuts.stages.len();
    let tolls = layers.tolls.iter().map(|toll| toll.unless);
    let demands = layers.checks.iter().copied().chain(tolls);
    let demands = Lists::grouped(count, demands.map(|s| (cuts.stage_of[s.node()], s)));
    let mut simulation = Simulation { layers, values: vec![None; cuts.stage_of.len()] };
    simulation.values[0] = Some(true);

    let mut settling = vec![Signal::FALSE; count];
    settling[count - 1] = Signal::TRUE;
    for stage in (1..count).rev() {
        let own = &layers.layers[cuts.stages[stage].clone()];
        let Some(candidate) = own.iter().find_map(|layer| layer.idle.filter(|s| s.node() > 0))
        else {
            break;
        };
        simulation.values[candidate.node()] = Some(!candidate.is_negated());
        simulation.run(&cuts.nodes[stage - 1]);
        let mut settles = own.iter().filter_map(|layer| layer.idle).all(|s| simulation.holds(s));
        for group in own.iter().filter(|layer| layer.idle.is_some()) {
            group.variables().for_each(|member| simulation.values[member.node()] = Some(false));
        }
        simulation.run(&cuts.nodes[stage]);
        settles &= demands[stage].iter().chain([&settling[stage]]).all(|&s| simulation.holds(s));
        if !settles {
            break;
        }
        settling[stage - 1] = candidate;
        let touched = cuts.nodes[stage - 1].iter().chain(&cuts.nodes[stage]).copied();
        touched.chain([candidate.node()]).for_each(|node| simulation.values[node] = None);
    }
    settling
}

struct Simulation<'a> {
    layers: &'a Layers,
    values: Vec<Option<bool>>,
}

impl Simulation<'_> {
    fn holds(&self, signal: Signal) -> bool {
        self.values[signal.node()] == Some(!signal.is_negated())
    }

    /// Evaluates those gates among `nodes` that have no value yet.
    fn run(&mut self, nodes: &[usize]) {
        for &node in nodes {
            let inputs = self.layers.network.inputs(node);
            if inputs.is_empty() || self.values[node].is_some() {
                continue;
            } else if inputs.iter().any(|&input| self.holds(!input)) {
                self.values[node] = Some(false);
            } else if inputs.iter().all(|&input| self.holds(input)) {
                self.values[node] = Some(true);
            }
        }
    }
}
