//! One thread's depth-first search, on a stack of its own, since a prefix may be of any length.
//!
//! A frame is a component. Each of its branches assumes some literals, and is worth the
//! probability of the chance literals that follow, times the values of the parts that remain.
//! At any moment the stack folds into bounds on the whole formula.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Shared;
use super::components::{Component, Components};
use super::decision::{Decider, Decision};
use super::exact_bounds::{ExactBounds, Window};
use super::problem::{Kind, Problem};
use super::sat::Sat;
use super::work::WorkCounter;
use crate::support::Interrupted;
use crate::xssat::{Fraction, Lit};

/// The branch that is being searched.
struct Branch {
    window: Window,
    /// The weight, times the parts that are done.
    product: ExactBounds,
    /// The last is being searched.
    parts: Vec<Component>,
}

impl Branch {
    fn worth(value: ExactBounds) -> Self {
        Self { window: Window::FULL, product: value, parts: Vec::new() }
    }

    /// Its bounds, given those of the part that is being searched.
    fn bounds(&self, part: &ExactBounds) -> ExactBounds {
        if self.parts.is_empty() {
            return self.product.clone();
        }
        let mut bounds = self.product.join(part, |a, b| a * b);
        if self.parts.len() > 1 {
            bounds.lower = Fraction::ZERO;
        }
        bounds
    }

    /// The part to search next, unless enough is known.
    fn next_part(&self) -> Option<(&Component, Window)> {
        let part = self.parts.last().filter(|_| !self.product.upper.is_zero())?;
        let least = if self.parts.len() == 1 { &self.product.lower } else { &Fraction::ZERO };
        Some((part, self.window.for_factor(least, &self.product.upper)))
    }

    fn finish_part(&mut self, part: &ExactBounds) {
        if part.is_exact() {
            self.product = self.product.join(part, |a, b| a * b);
            self.parts.pop();
        } else {
            // It fell outside its window, and so the branch falls outside its own.
            *self = Self::worth(self.bounds(part));
        }
    }
}

/// A choice between a literal, whose branch is being searched, and its negation.
struct Fork {
    lit: Lit,
    negation: ExactBounds,
    is_first: bool,
}

impl Fork {
    fn combine(&self, branch: &ExactBounds, problem: &Problem) -> ExactBounds {
        match problem.kind(self.lit.var()) {
            Kind::Exists => branch.join(&self.negation, |a, b| a.max(b).clone()),
            Kind::ForAll => branch.join(&self.negation, |a, b| a.min(b).clone()),
            Kind::Chance => {
                let [p, q] = [self.lit, !self.lit].map(|lit| problem.probability(lit));
                branch.join(&self.negation, |a, b| &(p * a) + &(q * b))
            }
        }
    }

    fn branch_window(&self, window: Window, problem: &Problem) -> Window {
        match problem.kind(self.lit.var()) {
            Kind::Exists => window.above(&self.negation.lower),
            Kind::ForAll => window.below(&self.negation.upper),
            Kind::Chance => {
                let [p, q] = [self.lit, !self.lit].map(|lit| problem.probability(lit));
                window.for_share(p, q, &self.negation)
            }
        }
    }
}

struct Frame {
    component: Component,
    window: Window,
    fork: Option<Fork>,
    branch: Branch,
    /// Rises with each frame that is opened.
    serial: u64,
    work_before: u64,
}

impl Frame {
    fn bounds(&self, part: &ExactBounds, problem: &Problem) -> ExactBounds {
        let branch = self.branch.bounds(part);
        self.fork.as_ref().map(|fork| fork.combine(&branch, problem)).unwrap_or(branch)
    }
}

pub struct Search<'a> {
    shared: &'a Shared,
    sat: Sat,
    components: Components,
    decider: Decider,
    stack: Vec<Frame>,
    /// For each variable, the serial of the last frame that held it. Only a frame's descendants
    /// run while it is open, so its variables are those with its serial or a later one.
    holders: Vec<u64>,
    frames_opened: u64,
    /// All threads but the first take the outcomes of chance in a random order.
    shuffle: Option<Xoshiro256PlusPlus>,
}

impl<'a> Search<'a> {
    pub fn new(shared: &'a Shared, worker: usize) -> Self {
        Self {
            shared,
            sat: Sat::default(),
            components: Components::default(),
            decider: Decider::default(),
            stack: Vec::new(),
            holders: vec![0; shared.problem.var_count()],
            frames_opened: 0,
            shuffle: (worker > 0).then(|| Xoshiro256PlusPlus::seed_from_u64(worker as u64)),
        }
    }

    /// Exact once [`Self::run`] has succeeded.
    pub fn proved(&self) -> ExactBounds {
        let fold = |part, frame: &Frame| frame.bounds(&part, &self.shared.problem);
        self.stack.iter().rev().fold(ExactBounds::UNKNOWN, fold)
    }

    pub fn run(&mut self, counter: &mut WorkCounter) -> Result<(), Interrupted> {
        let whole;
        (self.components, whole) = Components::new(&self.shared.problem);
        self.push(whole, Window::FULL, counter);
        let has_model = self.sat.start(&self.shared.problem, counter)?;
        self.enter_branch(has_model, 0, counter)?;
        loop {
            counter.spend(32)?;
            if let Some((part, window)) = self.top().branch.next_part() {
                let part = part.clone();
                let known = self.shared.cache.get(part.key);
                if window.is_settled_by(&known) {
                    self.top().branch.finish_part(&known);
                } else {
                    self.open(part, window, counter)?;
                }
            } else if self.stack.len() > 1 {
                self.leave_branch(counter)?;
            } else {
                return Ok(());
            }
        }
    }

    fn top(&mut self) -> &mut Frame {
        self.stack.last_mut().expect("the whole formula stays on the stack")
    }

    fn push(&mut self, component: Component, window: Window, counter: &mut WorkCounter) {
        counter.count_node();
        self.frames_opened += 1;
        let (serial, work_before) = (self.frames_opened, counter.work());
        self.components.vars(&component).iter().for_each(|var| self.holders[var.index()] = serial);
        let branch = Branch::worth(ExactBounds::UNKNOWN);
        self.stack.push(Frame { component, window, fork: None, branch, serial, work_before });
    }

    fn open(
        &mut self,
        part: Component,
        window: Window,
        counter: &mut WorkCounter,
    ) -> Result<(), Interrupted> {
        let problem = &self.shared.problem;
        let (clauses, vars) = (self.components.clauses(&part), self.components.vars(&part));
        match self.decider.decide(clauses, vars, problem, &mut self.sat, counter)? {
            Decision::Lost => {
                self.top().branch.finish_part(&ExactBounds::exactly(Fraction::ZERO));
                Ok(())
            }
            Decision::Settle(lits) => {
                self.push(part, window, counter);
                self.assume(&lits, counter)
            }
            Decision::Branch(mut lit) => {
                if let (Some(rng), Kind::Chance) = (&mut self.shuffle, problem.kind(lit.var())) {
                    lit = lit.var().lit(rng.random());
                }
                self.push(part, window, counter);
                self.top().fork =
                    Some(Fork { lit, negation: ExactBounds::UNKNOWN, is_first: true });
                self.assume(&[lit], counter)
            }
        }
    }

    fn assume(&mut self, lits: &[Lit], counter: &mut WorkCounter) -> Result<(), Interrupted> {
        let component = self.top().component.clone();
        let has_model = self.sat.assume(lits, self.components.vars(&component), counter)?;
        self.enter_branch(has_model, lits.len(), counter)
    }

    fn enter_branch(
        &mut self,
        has_model: bool,
        assumed: usize,
        counter: &mut WorkCounter,
    ) -> Result<(), Interrupted> {
        let problem = &self.shared.problem;
        let weight = if has_model { self.weight(assumed, counter)? } else { Fraction::ZERO };
        let frame = self.stack.last_mut().expect("a branch belongs to a frame");
        let parts = match weight.is_zero() {
            true => Vec::new(),
            false => self.components.split(&frame.component, problem, &self.sat, counter)?,
        };
        let fork = frame.fork.as_ref();
        let window = fork.map_or(frame.window, |fork| fork.branch_window(frame.window, problem));
        frame.branch = Branch { window, product: ExactBounds::exactly(weight), parts };
        Ok(())
    }

    /// The other value of an implied literal has no model: chance loses that share, and a
    /// universal takes it.
    fn weight(
        &mut self,
        assumed: usize,
        counter: &mut WorkCounter,
    ) -> Result<Fraction, Interrupted> {
        let (problem, serial) = (&self.shared.problem, self.top().serial);
        let mut weight = Fraction::ONE;
        for &lit in &self.sat.last_step()[assumed..] {
            match problem.kind(lit.var()) {
                _ if self.holders[lit.var().index()] < serial => {}
                Kind::Exists => {}
                Kind::ForAll => return Ok(Fraction::ZERO),
                Kind::Chance => {
                    counter.spend(weight.heap_bytes())?;
                    weight = &weight * problem.probability(lit);
                }
            }
        }
        Ok(weight)
    }

    /// Goes on to the frame's second branch if that can matter, and else closes the frame.
    fn leave_branch(&mut self, counter: &mut WorkCounter) -> Result<(), Interrupted> {
        self.sat.retract();
        let problem = &self.shared.problem;
        let frame = self.top();
        let bounds = frame.bounds(&ExactBounds::UNKNOWN, problem);
        counter.spend(bounds.lower.heap_bytes())?;
        if let Some(Fork { lit, is_first: true, .. }) = frame.fork
            && !frame.window.is_settled_by(&bounds)
        {
            let first = std::mem::replace(&mut frame.branch, Branch::worth(ExactBounds::UNKNOWN));
            let negation = first.bounds(&ExactBounds::UNKNOWN);
            frame.fork = Some(Fork { lit: !lit, negation, is_first: false });
            return self.assume(&[!lit], counter);
        }
        let (key, work) = (frame.component.key, counter.work() - frame.work_before);
        self.stack.pop();
        let proved = self.shared.cache.put(key, bounds, work);
        self.top().branch.finish_part(&proved);
        Ok(())
    }
}
