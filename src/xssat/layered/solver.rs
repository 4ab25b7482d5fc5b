//! The layered engine's front: a formula, compiled once, that can be asked many questions.

use std::sync::atomic::{AtomicBool, Ordering};

use num_rational::BigRational;

use super::cache::Cache;
use super::cuts::Cuts;
use super::exact::{Exact, Values};
use super::layers::{self, Layers, UniformMember};
use super::route::Route;
use super::search::{AlphaBeta, Memory, Shared, Stop};
use super::{equivalent_outcomes, recover, stages, symmetry};
use crate::support::interval::{Interval, ONE, Window};
use crate::support::{Interrupted, Limits};
use crate::xssat::network::Signal;
use crate::xssat::{Bounds, Formula, Lit, Options, Outcome};

/// The search recurses, and needs up to this much stack for each layer.
const STACK_PER_LAYER: usize = 8 << 10;
/// With no more layers than this, it runs on its caller's stack.
const SHALLOW_LAYERS: usize = 128;
/// Symmetries are looked for once the search has cost several times what looking does.
const NODES_BEFORE_SYMMETRY_PER_GATE: u64 = 2;

/// A formula read as layers.
pub struct Structure(Layers);

impl Structure {
    /// The formula with `assumed` as further unit clauses, and the groups of the `uniform` members
    /// as means.
    pub fn new(
        formula: &Formula,
        assumed: &[Lit],
        uniform: &[UniformMember],
        limits: &Limits,
    ) -> Result<Self, Interrupted> {
        // Reading it makes about three copies of the matrix, and tables by variable.
        limits.check_holding(4 * formula.bytes() + 64 * formula.var_count())?;
        let circuit = recover::recover(formula, limits)?;
        let mut layers = layers::build(circuit, assumed, uniform, limits)?;
        equivalent_outcomes::merge(&mut layers, limits)?;
        Ok(Self(layers))
    }

    /// Whether this engine suits the formula: its layers are groups rather than lone variables.
    pub fn is_layered(&self) -> bool {
        let groups = self.0.layers.iter().filter(|layer| layer.idle.is_some()).count();
        4 * (self.0.layers.len() - groups) < groups
    }
}

/// How much of a value is wanted.
#[derive(Clone, Debug, Default)]
pub enum Demand {
    #[default]
    Exact,
    /// The exact value, or a proof that it is less than this.
    UnlessBelow(BigRational),
}

impl Demand {
    pub fn is_met_by(&self, bounds: &Bounds) -> bool {
        match self {
            Demand::UnlessBelow(floor) if bounds.upper < *floor => true,
            _ => bounds.exact().is_some(),
        }
    }

    fn window(&self) -> Window {
        let alpha = match self {
            Demand::Exact => 0,
            Demand::UnlessBelow(floor) => (Interval::around(floor).high - 1).max(0),
        };
        Window { alpha, beta: ONE }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Question<'a> {
    /// Members of the outermost groups, taken as chosen. No group may be skipped. A literal that
    /// is no group's member is ignored unless it is always false, so it must follow from the rest.
    pub given: &'a [Lit],
    pub demand: Demand,
    /// With one thread, the search stops at the same point every time.
    pub max_nodes: Option<u64>,
}

pub struct Solver {
    layers: Layers,
    cuts: Cuts,
    shared: Shared,
    /// One for each thread that has searched.
    memories: Vec<Memory>,
    values: Values,
    /// `None` once symmetries have been looked for.
    nodes_before_symmetry: Option<u64>,
}

/// What one run of the threads came to.
struct Run {
    bounds: Bounds,
    stop: Option<Stop>,
    nodes: u64,
}

impl Solver {
    pub fn new(Structure(layers): Structure, options: &Options) -> Result<Self, Interrupted> {
        let cuts = Cuts::new(&layers, &options.limits)?;
        let stages = stages::compile(&layers, &cuts, &options.limits)?;
        // The circuit, its programs and each thread's rows, roughly.
        let bytes = |(stage, width): (&stages::Stage, &usize)| {
            (24 + 16 * options.threads.get() * width.div_ceil(64)) * stage.signal_count()
        };
        let rows: usize = stages.iter().zip(&cuts.usual_widths).map(bytes).sum();
        let fixed = 64 * cuts.stage_of.len() + rows;
        options.limits.check_holding(fixed)?;
        let free = options.memory_bytes().saturating_sub(fixed);
        let cache =
            Cache::new(stages.iter().map(stages::Stage::key_words).collect(), free / 10 * 7);
        Ok(Self {
            values: Values::new(stages.len(), free / 10),
            memories: Vec::new(),
            nodes_before_symmetry: Some(
                NODES_BEFORE_SYMMETRY_PER_GATE * cuts.nodes.items().len() as u64,
            ),
            shared: Shared { stages, cache },
            layers,
            cuts,
        })
    }

    /// For each layer, its variable that is given.
    fn chosen(&self, given: &[Lit]) -> Vec<Option<Signal>> {
        let mut signals: Vec<Signal> = given.iter().map(|&lit| self.layers.signal(lit)).collect();
        signals.sort_unstable();
        // Variables are numbered in the order of their layers.
        let last = signals.last().map_or(0, |signal| signal.node());
        let layers = self.layers.layers.iter();
        let reached = layers.take_while(|layer| layer.variables().any(|v| v.node() <= last));
        reached.map(|layer| layer.variables().find(|v| signals.binary_search(v).is_ok())).collect()
    }

    /// Bounds that meet the demand, unless the limits or the nodes ran out first.
    pub fn ask(&mut self, question: &Question, options: &Options) -> Outcome {
        if question.given.iter().any(|&lit| self.layers.signal(lit) == Signal::FALSE) {
            return Outcome { bounds: Interval::ZERO.bounds(), interrupted: None };
        }
        let path: Vec<Signal> = self.chosen(question.given).into_iter().flatten().collect();
        let mut nodes_left = question.max_nodes.unwrap_or(u64::MAX);
        loop {
            let max_nodes = nodes_left.min(self.nodes_before_symmetry.unwrap_or(u64::MAX));
            let Run { bounds, stop, nodes } = self.run(&path, &question.demand, max_nodes, options);
            nodes_left = nodes_left.saturating_sub(nodes);
            self.nodes_before_symmetry
                .iter_mut()
                .for_each(|left| *left = left.saturating_sub(nodes));
            let interrupted = match stop {
                _ if question.demand.is_met_by(&bounds) => None,
                Some(Stop::Interrupted(cause)) => Some(cause),
                Some(Stop::OutOfNodes) if nodes_left > 0 => {
                    match self.use_symmetries(&options.limits) {
                        Ok(()) => continue,
                        Err(cause) => Some(cause),
                    }
                }
                _ => None,
            };
            return Outcome { bounds, interrupted };
        }
    }

    /// What the cache holds stays true: a key's image is the key of a node with the same value.
    fn use_symmetries(&mut self, limits: &Limits) -> Result<(), Interrupted> {
        // An attempt that is cut short is not repeated, or it could eat every short search.
        self.nodes_before_symmetry = None;
        for symmetry in symmetry::find(&self.layers, &self.cuts, limits)? {
            for (stage, places) in self.shared.stages.iter_mut().zip(symmetry) {
                let image = places.into_iter().map(|place| stage.keys[0][place]).collect();
                if !stage.keys.contains(&image) {
                    stage.keys.push(image);
                }
            }
        }
        Ok(())
    }

    fn run(&mut self, path: &[Signal], demand: &Demand, max_nodes: u64, options: &Options) -> Run {
        let is_slight = max_nodes == 0 || self.nodes_before_symmetry.is_some();
        let Self { layers, shared, memories, values, .. } = self;
        let threads = if is_slight { 1 } else { options.threads.get() };
        memories.resize_with(memories.len().max(threads), || Memory::new(&shared.stages));
        let (own, others) = memories[..threads].split_first_mut().expect("at least one thread");
        let (shared, dismissed) = (&*shared, &AtomicBool::new(false));
        let route = Route { layers, path, window: demand.window() };
        let mut lead = move || {
            let mut search = AlphaBeta::new(shared, own, options, max_nodes);
            let bounds = route.follow(&mut search, |search, node, tree, window| {
                let interval = search.search(node, tree, window);
                dismissed.store(true, Ordering::Relaxed);
                if search.stop.is_some() || interval.is_exact() || window.excludes(interval) {
                    return interval.bounds();
                }
                let exact = Exact { search, values }.value(node, tree);
                exact
                    .map_or_else(|| interval.bounds(), |value| Bounds::exactly(value.to_rational()))
            });
            dismissed.store(true, Ordering::Relaxed);
            Run { bounds, stop: search.stop, nodes: search.nodes }
        };
        let stack = (layers.layers.len() + SHALLOW_LAYERS) * STACK_PER_LAYER;
        let thread = || std::thread::Builder::new().stack_size(stack);
        std::thread::scope(|scope| {
            for (number, memory) in (1..).zip(others) {
                // A helper that cannot start is not missed.
                let _ = thread().spawn_scoped(scope, move || {
                    let mut search = AlphaBeta::new(shared, memory, options, u64::MAX)
                        .helping(number, dismissed);
                    route.follow(&mut search, |search, node, tree, window| {
                        search.search(node, tree, window).bounds()
                    });
                });
            }
            if layers.layers.len() <= SHALLOW_LAYERS {
                return lead();
            }
            match thread().spawn_scoped(scope, lead) {
                Ok(lead) => lead.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                Err(_) => {
                    dismissed.store(true, Ordering::Relaxed);
                    let stop = Some(Stop::Interrupted(Interrupted::Memory));
                    Run { bounds: Bounds::unknown(), stop, nodes: 0 }
                }
            }
        })
    }
}
