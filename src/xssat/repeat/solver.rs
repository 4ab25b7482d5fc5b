//! The front: a table, the options at the current root, and the choice of how to fill the table.
//!
//! Best-first search never expands more nodes than a sweep, and often far fewer, so it goes first.
//! But in a long game whose paths keep meeting, each pass goes through many old nodes to find a few
//! new ones. That waste earns a sweep its turns, for as long as the sweep seems to fit.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::best_first::BestFirst;
use super::components::Backup;
use super::exact::{Exact, Status, Value};
use super::expand::TreeMaker;
use super::index::hash;
use super::pace::{Pace, Stop};
use super::payoffs::Payoffs;
use super::sweep::{self, Sweep};
use super::table::Table;
use super::target::{self, Need, Question};
use super::thresholds::{Root, Thresholds};
use super::tree::{Id, Item, Measure, Proved, Word};
use crate::support::{Budget, Interrupted, Interval, Limits};
use crate::xssat::Options;
use crate::xssat::step::{Expander, Position, Step};

/// A best-first pass may go through this many old nodes for each new one before it is wasteful.
const USEFUL_PASSING: i64 = 4;
/// Each node of waste earns a sweep this much work.
const SWEEP_WORK_PER_WASTE: i64 = 16;
/// A pass expands about one node for each so much work done at this root. Smaller passes choose
/// their nodes better, and larger ones cost less for each.
const WORK_PER_WANTED_NODE: u64 = 128;
const LEAST_WANTED_NODES: u64 = 16;
/// A half-full table from earlier roots is kept until this much work shows that it lacks the answer.
const WORK_BEFORE_EMPTYING: u64 = 50_000;
/// The most work that goes into looking for a shorter way to the top payoff.
const SHORTENING_WORK: usize = 8_000;
/// A round is planned to end in time. If it overruns by less than this, its work is not thrown away.
const GRACE: Duration = Duration::from_millis(10);

pub struct Solver {
    step: Arc<Step>,
    payoffs: Payoffs,
    settings: Options,
    table: Table,
    maker: TreeMaker,
    pace: Pace,
    best_first: BestFirst,
    /// `None` if there is chance.
    thresholds: Option<Thresholds>,
    sweep: Sweep,
    /// The work that the sweep has earned and not done. Thrifty passes make it negative.
    sweep_credit: i64,
    /// Leaves and stored nodes. The root is the maximum of the options.
    root: Item,
    options: Vec<Item>,
    /// The count of nodes when the root was set, and whether the table then held much.
    root_start: u64,
    is_stale: bool,
}

impl Solver {
    /// It keeps bounds for `measures`, on the threads and within the memory of `settings`.
    pub fn new(step: Arc<Step>, measures: &[Measure], settings: &Options) -> Self {
        let payoffs = Payoffs::of(&step);
        let mut kept: Vec<Measure> = measures.iter().map(|&m| payoffs.kept(m)).collect();
        kept.dedup();
        let bytes = settings.memory_bytes();
        let searched = if step.has_chance() { 0 } else { bytes / 2 };
        Self {
            table: Table::new(step.key_words(), &kept, bytes - searched),
            thresholds: (!step.has_chance())
                .then(|| Thresholds::new(&step, settings.threads.get(), searched)),
            root: Item::Leaf(0),
            maker: TreeMaker::new(Arc::clone(&step), settings.threads),
            pace: Pace::new(settings.progress.clone()),
            best_first: BestFirst::new(),
            sweep: Sweep::Idle,
            sweep_credit: 0,
            options: Vec::new(),
            root_start: 0,
            is_stale: false,
            settings: settings.clone(),
            step,
            payoffs,
        }
    }

    /// The work done so far: nodes expanded, and stored nodes visited again.
    pub fn nodes(&self) -> u64 {
        self.settings.progress.nodes()
    }

    pub fn expander(&mut self) -> &mut Expander {
        self.maker.expander()
    }

    /// Whether some node has been found to lead back to itself.
    pub fn has_cycles(&self) -> bool {
        self.table.has_cycles || self.thresholds.as_ref().is_some_and(Thresholds::has_met_cycle)
    }

    /// Whether options that tie on one measure may differ on the other.
    pub fn do_measures_differ(&self) -> bool {
        self.payoffs.do_measures_differ()
    }

    /// An estimate of the work that a sweep has left, if one is running.
    pub fn work_left(&self) -> Option<u64> {
        match &self.sweep {
            Sweep::Enumerating(_, enumeration) => Some(enumeration.work_left()),
            Sweep::BackingUp(backup) => Some(backup.work_left()),
            Sweep::Idle | Sweep::OutOfReach => None,
        }
    }

    /// Takes a new root, which is the maximum of `options`, and reads what the table knows of them.
    pub fn set_root(
        &mut self,
        root: &Position,
        options: &[Position],
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        self.root = self.store(root);
        self.thresholds.iter_mut().for_each(Thresholds::change_root);
        self.options = options.iter().map(|position| self.store(position)).collect();
        self.best_first.change_root();
        (self.root_start, self.sweep_credit) = (self.nodes(), 0);
        self.is_stale = 3 * self.table.bytes() > self.table.free_bytes();
        self.sweep = match std::mem::take(&mut self.sweep) {
            Sweep::Enumerating(_, old) if old.has_paid_for_restart() => Sweep::Idle,
            Sweep::OutOfReach => Sweep::Idle,
            running => running,
        };
        // Options that were in line in other trees are new, but their children may be known.
        let mut roots = self.stored_options();
        roots.retain(|&id| !self.table.is_expanded(id));
        let work = self.maker.expand(&mut self.table, &roots, &limits.extended(GRACE))?;
        self.settings.progress.add(work);
        for measure in self.table.measures().to_vec() {
            self.stored_options().into_iter().for_each(|id| _ = self.table.back_up(id, measure));
        }
        Ok(())
    }

    fn store(&mut self, position: &Position) -> Item {
        match position {
            Position::Leaf(payoff) => Item::Leaf(*payoff),
            Position::Node(key) => Item::Stored(self.table.store(hash(key), key)),
        }
    }

    fn stored_options(&self) -> Vec<Id> {
        let mut ids: Vec<Id> = self.options.iter().filter_map(|item| item.stored()).collect();
        ids.sort_unstable_by_key(|id| id.0);
        ids.dedup();
        ids
    }

    /// What is proved of one of the root's options.
    pub fn bounds(&self, option: usize, measure: Measure) -> Proved {
        self.combine(measure, |kept| self.table.bounds_of(self.options[option], kept))
    }

    /// Bounds on a measure, from a node's bounds on those that the table keeps.
    fn combine(&self, measure: Measure, kept: impl Fn(Measure) -> Proved) -> Proved {
        let each =
            self.table.measures().iter().map(|&own| self.payoffs.convert(kept(own), own, measure));
        each.reduce(Proved::and).unwrap_or(Proved::UNKNOWN)
    }

    /// Bounds on the expected payoff of any positions. It stores nothing.
    pub fn look_up(
        &mut self,
        positions: &[Position],
        limits: &Limits,
    ) -> Result<Vec<Interval>, Interrupted> {
        let item = |position: &Position| match position {
            Position::Leaf(payoff) => Ok(Item::Leaf(*payoff)),
            Position::Node(key) => self.table.find(key).map(Item::Stored).ok_or(key.clone()),
        };
        let items: Vec<Result<Item, Box<[u64]>>> = positions.iter().map(item).collect();
        let missing = items.iter().filter_map(|item| item.as_ref().err()).flatten();
        let missing: Vec<u64> = missing.copied().collect();
        let mut ahead = self.maker.look_ahead(&self.table, &missing, limits)?.into_iter();
        let bounds = items.into_iter().map(|item| match item {
            Ok(item) => self.combine(Measure::Payoff, |kept| self.table.bounds_of(item, kept)),
            Err(_) => {
                let both = ahead.next().expect("there is a tree for each missing key");
                self.combine(Measure::Payoff, |kept| both[kept as usize])
            }
        });
        Ok(bounds.map(|proved| proved.value).collect())
    }

    /// Takes in bounds on a position's expected payoff that were proved elsewhere, if there is room.
    pub fn record(&mut self, position: &Position, value: Interval) {
        if self.table.free_bytes() == 0 || value == Interval::UNKNOWN {
            return;
        }
        let Item::Stored(id) = self.store(position) else { return };
        for measure in self.table.measures().to_vec() {
            let proved = Proved { value, steps: Proved::UNKNOWN_STEPS };
            self.table.narrow(id, measure, self.payoffs.convert(proved, Measure::Payoff, measure));
        }
    }

    /// A question's options without repeats, which symmetry makes common, and their bounds.
    fn distinct(&self, options: &[usize], measure: Measure) -> (Vec<Item>, Vec<Interval>) {
        let mut seen = hashbrown::HashSet::new();
        let first = options.iter().filter(|&&option| seen.insert(Word::new(self.options[option])));
        first.map(|&option| (self.options[option], self.bounds(option, measure).value)).unzip()
    }

    /// For each of these options, how far the best of them may be above it.
    pub fn regrets(&self, options: &[usize], measure: Measure) -> Vec<i64> {
        let (items, bounds) = self.distinct(options, measure);
        let place = |option: usize| items.iter().position(|&item| item == self.options[option]);
        options.iter().filter_map(|&o| Some(target::regret(&bounds, place(o)?))).collect()
    }

    pub fn is_met(&self, question: Question) -> bool {
        question.target.needs(&self.distinct(question.options, question.measure).1).is_empty()
    }

    /// Works until the question's target is met. Asking again goes on from where it stopped.
    pub fn pursue(&mut self, question: Question, budget: &Budget) -> Result<(), Stop> {
        let (start, measure) = (self.nodes(), self.payoffs.kept(question.measure));
        loop {
            if let Some(thresholds) = &self.thresholds {
                thresholds.reconcile(&mut self.table, self.root, &self.options);
            }
            let (items, bounds) = self.distinct(question.options, question.measure);
            let needs = question.target.needs(&bounds);
            self.show_bounds();
            if needs.is_empty() {
                return Ok(());
            }
            let room = self.room(budget, start, 0)?;
            if !self.table.keep(measure) {
                return Err(Interrupted::Memory.into());
            } else if self.should_empty() {
                self.empty();
                continue;
            }
            let is_for_depth_first = self.is_for_depth_first();
            if let Some(thresholds) = self.thresholds.as_mut().filter(|_| is_for_depth_first) {
                let is_whole = question.options.len() == self.options.len();
                let root = Root { node: self.root, options: &items, is_whole };
                let turn = thresholds.plan(&self.table, root, question, &needs);
                let (turn, started) = (turn.ok_or(Stop::Converged)?, Instant::now());
                let (work, result) = thresholds.run(&mut self.table, &turn, room, &budget.limits);
                self.pace.count(work, started);
                result?;
                continue;
            }
            let root = |need: &Need| Some((items[need.option].stored()?, need.weight));
            self.round(measure, &Vec::from_iter(needs.iter().filter_map(root)), room, budget)?;
        }
    }

    /// The work that the next round may do. The table leaves `held` bytes free, and those of the
    /// step, which grows as it compiles kernels and meets odd states.
    fn room(&mut self, budget: &Budget, start: u64, held: usize) -> Result<usize, Stop> {
        self.table.set_borrowed_bytes(self.step.bytes() + held);
        self.pace.room(budget, start)
    }

    /// Depth-first search is slow where nodes repeat, so a sweep is tried there first.
    fn is_for_depth_first(&self) -> bool {
        self.thresholds.is_some() && (!self.has_cycles() || matches!(self.sweep, Sweep::OutOfReach))
    }

    /// Lets another thread watch the root's bounds, on the first measure.
    fn show_bounds(&self) {
        let measure = self.table.measures()[0];
        let each = self.options.iter().map(|&item| self.table.bounds_of(item, measure).value);
        self.settings.progress.show(each.fold(Interval::ZERO, Interval::max));
    }

    /// Solves every node below the root, unless they turn out not to fit.
    pub fn sweep(&mut self, budget: &Budget) -> Result<(), Stop> {
        let start = self.nodes();
        let is_open = |table: &Table, id: &Id| table.is_open(*id);
        if matches!(self.sweep, Sweep::Idle)
            && !self.is_for_depth_first()
            && self.stored_options().iter().any(|id| is_open(&self.table, id))
        {
            self.sweep = Sweep::new(&self.table, self.stored_options());
        }
        while self.sweep.is_running() {
            let room = self.room(budget, start, 0)?;
            self.advance_sweep(room, budget)?;
        }
        Ok(())
    }

    fn advance_sweep(&mut self, room: usize, budget: &Budget) -> Result<(), Stop> {
        let (started, limits) = (Instant::now(), budget.limits.extended(GRACE));
        let work = self.sweep.advance(&mut self.table, &mut self.maker, room, &limits)?;
        self.sweep_credit -= work as i64;
        self.pace.count(work, started);
        Ok(())
    }

    /// Does about `room` work towards narrowing the bounds of these weighted nodes.
    fn round(
        &mut self,
        measure: Measure,
        roots: &[(Id, f32)],
        room: usize,
        budget: &Budget,
    ) -> Result<(), Stop> {
        let ids = || roots.iter().map(|&(id, _)| id).collect::<Vec<_>>();
        let most_new = self.maker.trees_within(&self.table, room / 2 + 1);
        if self.thresholds.is_some() {
            // Without chance the table is filled this way only if nodes repeat.
            self.sweep_credit = room as i64;
        }
        match self.sweep {
            Sweep::Idle if self.sweep_credit > 0 => self.sweep = Sweep::new(&self.table, ids()),
            Sweep::BackingUp(_) => return self.advance_sweep(room, budget),
            Sweep::Enumerating(..) if self.sweep_credit > 0 => {
                return self.advance_sweep(room, budget);
            }
            _ if most_new == 0 => return Err(Interrupted::Memory.into()),
            _ => {}
        }
        let wanted = (self.nodes() - self.root_start) / WORK_PER_WANTED_NODE;
        let wanted = (wanted.max(LEAST_WANTED_NODES) as usize).min(most_new.div_ceil(2));
        let (started, limits) = (Instant::now(), budget.limits.extended(GRACE));
        self.best_first.descend(&mut self.table, measure, roots, wanted, room);
        let pass = self.best_first.expand(&mut self.table, &mut self.maker, measure, &limits)?;
        self.pace.count(pass.work, started);
        let waste = pass.passed as i64 - USEFUL_PASSING * pass.expanded as i64;
        self.sweep_credit += SWEEP_WORK_PER_WASTE * waste;
        if pass.is_exhausted {
            return Err(Stop::Converged);
        } else if pass.is_stuck {
            self.sweep = Sweep::BackingUp(Backup::new(&self.table, &ids()));
        }
        Ok(())
    }

    /// Whether what earlier roots left must give way.
    fn should_empty(&self) -> bool {
        let is_crowded = self.table.bytes() > self.table.free_bytes()
            && self.nodes() - self.root_start > WORK_BEFORE_EMPTYING;
        let is_full = self.maker.trees_within(&self.table, usize::MAX) == 0;
        self.is_stale
            && match self.sweep {
                Sweep::Idle | Sweep::OutOfReach => is_crowded || is_full,
                Sweep::Enumerating(..) => is_full,
                Sweep::BackingUp(_) => false,
            }
    }

    /// Forgets all but the root's options.
    fn empty(&mut self) {
        let emptied = self.table.emptied();
        let old = std::mem::replace(&mut self.table, emptied);
        for item in self.options.iter_mut().chain([&mut self.root]) {
            let Item::Stored(was) = *item else { continue };
            let id = self.table.store(hash(old.key(was)), old.key(was));
            old.measures().iter().for_each(|&m| _ = self.table.narrow(id, m, old.bounds(was, m)));
            *item = Item::Stored(id);
        }
        self.thresholds.iter_mut().for_each(Thresholds::change_root);
        (self.sweep, self.is_stale) = (Sweep::Idle, false);
    }

    /// Looks a little way below the root for shorter proofs of the options' lower bounds.
    pub fn shorten_proofs(&mut self, budget: &Budget) -> Result<(), Stop> {
        let room =
            self.pace.room(budget, self.nodes())?.clamp(SHORTENING_WORK / 16, SHORTENING_WORK);
        let (roots, limits) = (self.stored_options(), budget.limits.extended(GRACE));
        let (table, maker) = (&mut self.table, &mut self.maker);
        let work = sweep::shorten_proofs(table, maker, &roots, room, &limits)?;
        self.settings.progress.add(work);
        Ok(())
    }

    /// The exact values of some options. Asking again starts the arithmetic again.
    pub fn exact(
        &mut self,
        options: &[usize],
        measure: Measure,
        budget: &Budget,
    ) -> Result<Vec<Value>, Stop> {
        let is_open = |&&option: &&usize| !self.bounds(option, measure).value.is_exact();
        let roots = options.iter().filter(is_open).filter_map(|&o| self.options[o].stored());
        let mut exact = Exact::new(self.payoffs.kept(measure), &Vec::from_iter(roots));
        let result = self.complete(&mut exact, budget);
        let value =
            |&option: &usize| exact.value(self.options[option], self.bounds(option, measure));
        result
            .and_then(|()| options.iter().map(value).collect::<Option<_>>().ok_or(Stop::Converged))
    }

    fn complete(&mut self, exact: &mut Exact, budget: &Budget) -> Result<(), Stop> {
        let (start, measure) = (self.nodes(), exact.measure());
        while !exact.is_finished() {
            let (room, started, mut work) =
                (self.room(budget, start, exact.bytes())?, Instant::now(), 0);
            // A value of many digits takes a few hundred bytes.
            let room = room.min(self.table.free_bytes() / 256);
            if room == 0 {
                return Err(Interrupted::Memory.into());
            }
            let status = exact.advance(&self.table, room as u64, &mut work);
            self.pace.count(work, started);
            match status {
                Status::Working => {}
                Status::Failed => return Err(Stop::Converged),
                Status::Needs(ids) => self.close(ids, measure, budget, start)?,
            }
        }
        Ok(())
    }

    /// Expands these nodes, and narrows their bounds as far as rounding allows.
    fn close(
        &mut self,
        mut ids: Vec<Id>,
        measure: Measure,
        budget: &Budget,
        start: u64,
    ) -> Result<(), Stop> {
        ids.sort_unstable_by_key(|id| id.0);
        ids.dedup();
        let new: Vec<Id> = ids.iter().copied().filter(|&id| !self.table.is_expanded(id)).collect();
        self.settings.progress.add(self.maker.expand(&mut self.table, &new, &budget.limits)?);
        loop {
            ids.retain(|&id| self.table.bounds(id, measure).is_open());
            if ids.is_empty() {
                return Ok(());
            }
            let roots: Vec<_> = ids.iter().map(|&id| (id, 1.0 / ids.len() as f32)).collect();
            self.round(measure, &roots, self.pace.room(budget, start)?, budget)?;
        }
    }
}
