//! A CDCL solver that holds the search's assignment, and a model of the matrix that extends it.
//!
//! Learned clauses follow from the whole matrix. They are sound for one component only while the
//! others are satisfiable, or a contradiction next door would leak into its cached value. So the
//! search takes no step before the model is repaired: a step that has no model is worth 0, and a
//! component of existentials alone is worth 1.

use std::ops::Range;

use super::order::Order;
use super::problem::Problem;
use super::work::WorkCounter;
use crate::support::Interrupted;
use crate::xssat::{Lit, Var};

const FIRST_RESTART: usize = 100;
const LEARNED_CLAUSES: usize = 10_000;

#[derive(Clone, Copy, PartialEq, Eq)]
struct ClauseId(u32);

/// Its first two literals are watched. If it is a reason, the first is the one that it implied.
struct Clause {
    lits: Range<usize>,
    /// The decision levels that it spanned when it was learned. Few means useful.
    glue: u32,
}

#[derive(Clone, Copy)]
struct Watch {
    clause: ClauseId,
    /// If this holds, the clause need not be read.
    blocker: Lit,
}

#[derive(Clone, Copy, Default)]
struct Origin {
    level: u32,
    reason: Option<ClauseId>,
}

#[derive(Default)]
pub struct Sat {
    lits: Vec<Lit>,
    clauses: Vec<Clause>,
    given_clauses: usize,
    /// Nothing watches these, so each step asserts them again.
    units: Vec<Lit>,
    watches: Vec<Vec<Watch>>,
    holds: Vec<bool>,
    origins: Vec<Origin>,
    trail: Vec<Lit>,
    level_starts: Vec<usize>,
    propagated: usize,
    model: Vec<bool>,
    phases: Vec<bool>,
    order: Order,
    seen: Vec<bool>,
}

impl Sat {
    /// Loads the matrix and finds its first model. False if there is none.
    pub fn start(
        &mut self,
        problem: &Problem,
        counter: &mut WorkCounter,
    ) -> Result<bool, Interrupted> {
        let count = problem.var_count();
        let vars: Vec<Var> = (0..count).map(Var::from_index).collect();
        // Outer variables first: in a circuit they determine the rest without a conflict.
        self.order =
            Order::new(vars.iter().map(|&var| 1.0 / (2.0 + f64::from(problem.level(var)))));
        self.watches = vec![Vec::new(); 2 * count];
        self.holds = vec![false; 2 * count];
        self.origins = vec![Origin::default(); count];
        [self.model, self.phases, self.seen] = [(); 3].map(|()| vec![false; count]);
        for clause in problem.clauses.iter() {
            counter.spend(8 + clause.len())?;
            match *clause {
                [] => return Ok(false),
                [unit] if !self.try_assign(unit) => return Ok(false),
                [_] => {}
                _ => _ = self.add_clause(clause, 0),
            }
        }
        self.given_clauses = self.clauses.len();
        self.repair_model(&vars, counter)
    }

    #[inline]
    pub fn holds(&self, lit: Lit) -> bool {
        self.holds[lit.index()]
    }

    /// The variable's literal in the model.
    pub fn modelled(&self, var: Var) -> Lit {
        var.lit(self.model[var.index()])
    }

    /// Changes the model to hold a literal whose negation is in no open clause.
    pub fn adopt_pure(&mut self, lit: Lit) {
        self.model[lit.var().index()] = lit.is_positive();
    }

    /// What the last step assigned: its own literals first, then what follows from them.
    pub fn last_step(&self) -> &[Lit] {
        &self.trail[self.level_starts.last().copied().unwrap_or(0)..]
    }

    /// Assumes some unassigned literals of the component with these variables. False if that
    /// leaves no model. Either way [`Self::retract`] undoes it.
    pub fn assume(
        &mut self,
        lits: &[Lit],
        component: &[Var],
        counter: &mut WorkCounter,
    ) -> Result<bool, Interrupted> {
        self.level_starts.push(self.trail.len());
        let units = std::mem::take(&mut self.units);
        let consistent = lits.iter().chain(&units).all(|&lit| self.try_assign(lit));
        self.units = units;
        if !consistent || self.propagate(counter)?.is_some() {
            return Ok(false);
        }
        let is_modelled = lits.iter().all(|&lit| self.modelled(lit.var()) == lit);
        Ok(is_modelled || self.repair_model(component, counter)?)
    }

    pub fn retract(&mut self) {
        self.backtrack(self.level() - 1);
    }

    /// Searches above the present level, and returns to it.
    fn repair_model(
        &mut self,
        vars: &[Var],
        counter: &mut WorkCounter,
    ) -> Result<bool, Interrupted> {
        let base = self.level();
        let (mut conflicts, mut restart_at) = (0, FIRST_RESTART);
        vars.iter().for_each(|var| self.phases[var.index()] = self.model[var.index()]);
        self.offer(vars, counter)?;
        loop {
            if let Some(conflict) = self.propagate(counter)? {
                if self.level() == base {
                    return Ok(false);
                }
                self.learn(conflict, base);
                conflicts += 1;
            } else if conflicts >= restart_at {
                restart_at += FIRST_RESTART + restart_at / 16;
                self.backtrack(base);
                self.offer(vars, counter)?;
            } else if self.clauses.len() > self.given_clauses + LEARNED_CLAUSES + self.trail.len() {
                self.forget();
            } else if let Some(var) = self.order.pop() {
                counter.spend(4)?;
                if self.is_open(var) {
                    self.level_starts.push(self.trail.len());
                    self.assign(var.lit(self.phases[var.index()]), None);
                }
            } else {
                vars.iter().for_each(|&var| self.model[var.index()] = self.holds(var.lit(true)));
                self.order.restrict(std::iter::empty());
                self.backtrack(base);
                return Ok(true);
            }
        }
    }

    fn offer(&mut self, vars: &[Var], counter: &mut WorkCounter) -> Result<(), Interrupted> {
        let is_open = |var: &Var| [true, false].iter().all(|&v| !self.holds[var.lit(v).index()]);
        self.order.restrict(vars.iter().copied().filter(is_open));
        counter.spend(vars.len())
    }

    fn level(&self) -> usize {
        self.level_starts.len()
    }

    pub fn is_open(&self, var: Var) -> bool {
        !self.holds(var.lit(true)) && !self.holds(var.lit(false))
    }

    fn try_assign(&mut self, lit: Lit) -> bool {
        if self.is_open(lit.var()) {
            self.assign(lit, None);
        }
        self.holds(lit)
    }

    fn assign(&mut self, lit: Lit, reason: Option<ClauseId>) {
        self.holds[lit.index()] = true;
        self.origins[lit.var().index()] = Origin { level: self.level() as u32, reason };
        self.trail.push(lit);
    }

    fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.level_starts.get(level) else { return };
        for lit in self.trail.drain(start..) {
            self.holds[lit.index()] = false;
            self.phases[lit.var().index()] = lit.is_positive();
            self.order.release(lit.var());
        }
        self.level_starts.truncate(level);
        self.propagated = start;
    }

    fn add_clause(&mut self, lits: &[Lit], glue: u32) -> ClauseId {
        let clause = ClauseId(self.clauses.len() as u32);
        self.clauses.push(Clause { lits: self.lits.len()..self.lits.len() + lits.len(), glue });
        self.lits.extend(lits);
        self.watches[lits[0].index()].push(Watch { clause, blocker: lits[1] });
        self.watches[lits[1].index()].push(Watch { clause, blocker: lits[0] });
        clause
    }

    fn lits_of(&self, clause: ClauseId) -> Range<usize> {
        self.clauses[clause.0 as usize].lits.clone()
    }

    /// Returns a clause that is false, if it meets one.
    fn propagate(&mut self, counter: &mut WorkCounter) -> Result<Option<ClauseId>, Interrupted> {
        let mut conflict = None;
        while let (None, Some(&lit)) = (conflict, self.trail.get(self.propagated)) {
            self.propagated += 1;
            counter.spend(1 + 2 * self.watches[(!lit).index()].len())?;
            let mut watches = std::mem::take(&mut self.watches[(!lit).index()]);
            watches.retain_mut(|watch| {
                if conflict.is_some() || self.holds(watch.blocker) {
                    return true;
                }
                let stays = !self.move_watch(watch, !lit);
                if stays && self.holds(!watch.blocker) {
                    conflict = Some(watch.clause);
                } else if stays && !self.holds(watch.blocker) {
                    self.assign(watch.blocker, Some(watch.clause));
                }
                stays
            });
            self.watches[(!lit).index()] = watches;
        }
        Ok(conflict)
    }

    /// Makes the other watched literal the blocker and, unless it holds, tries to watch a third.
    #[inline]
    fn move_watch(&mut self, watch: &mut Watch, falsified: Lit) -> bool {
        let range = self.lits_of(watch.clause);
        let lits = &mut self.lits[range];
        if lits[0] == falsified {
            lits.swap(0, 1);
        }
        watch.blocker = lits[0];
        if self.holds[lits[0].index()] {
            return false;
        }
        let Some(other) = (2..lits.len()).find(|&at| !self.holds[(!lits[at]).index()]) else {
            return false;
        };
        lits.swap(1, other);
        self.watches[lits[1].index()].push(*watch);
        true
    }

    /// Learns the clause of the first unique implication point, and jumps back, but not past `base`.
    fn learn(&mut self, conflict: ClauseId, base: usize) {
        let mut learned = self.analyse(conflict);
        let level_of = |lit: &Lit| self.origins[lit.var().index()].level;
        learned.sort_unstable_by_key(|lit| std::cmp::Reverse(level_of(lit)));
        let glue = learned.chunk_by(|a, b| level_of(a) == level_of(b)).count() as u32;
        let target = learned.get(1).map_or(0, level_of) as usize;
        self.backtrack(target.max(base));
        let reason = (learned.len() > 1).then(|| self.add_clause(&learned, glue));
        self.units.extend((reason.is_none() && base > 0).then_some(learned[0]));
        self.assign(learned[0], reason);
        self.order.decay();
    }

    fn analyse(&mut self, conflict: ClauseId) -> Vec<Lit> {
        let (mut earlier, mut unresolved) = (Vec::new(), 0);
        let mut antecedents = self.lits_of(conflict);
        let mut position = self.trail.len();
        let point = loop {
            for &lit in &self.lits[antecedents] {
                let level = self.origins[lit.var().index()].level as usize;
                if level > 0 && !std::mem::replace(&mut self.seen[lit.var().index()], true) {
                    self.order.bump(lit.var());
                    if level == self.level() { unresolved += 1 } else { earlier.push(lit) }
                }
            }
            let is_seen = |lit: &Lit| self.seen[lit.var().index()];
            position = self.trail[..position].iter().rposition(is_seen).expect("one is unresolved");
            let lit = self.trail[position];
            self.seen[lit.var().index()] = false;
            unresolved -= 1;
            if unresolved == 0 {
                break lit;
            }
            antecedents = self.antecedents(lit).expect("only a level's first literal is decided");
        };
        let is_redundant = |lit: Lit| {
            let is_seen = |lit: &Lit| self.seen[lit.var().index()];
            self.antecedents(lit).is_some_and(|range| self.lits[range].iter().all(is_seen))
        };
        let needed = earlier.iter().copied().filter(|&lit| !is_redundant(lit));
        let learned = needed.chain([!point]).collect();
        earlier.iter().for_each(|lit| self.seen[lit.var().index()] = false);
        learned
    }

    /// The false literals that made propagation assign this variable.
    fn antecedents(&self, lit: Lit) -> Option<Range<usize>> {
        let range = self.lits_of(self.origins[lit.var().index()].reason?);
        Some(range.start + 1..range.end)
    }

    /// Drops all learned clauses but the reasons and the best others.
    fn forget(&mut self) {
        let given = self.given_clauses;
        let learned = self.clauses.split_off(given);
        let mut ranked: Vec<usize> = (0..learned.len()).rev().collect();
        ranked.sort_by_key(|&index| learned[index].glue);
        let mut is_kept = vec![false; learned.len()];
        let reasons = self.trail.iter().filter_map(|lit| self.origins[lit.var().index()].reason);
        let reasons = reasons.filter_map(|clause| (clause.0 as usize).checked_sub(given));
        ranked.into_iter().take(LEARNED_CLAUSES / 2).chain(reasons).for_each(|i| is_kept[i] = true);

        let mut end = learned[0].lits.start;
        let mut moved = vec![None; learned.len()];
        for (index, clause) in learned.into_iter().enumerate().filter(|(i, _)| is_kept[*i]) {
            moved[index] = Some(ClauseId(self.clauses.len() as u32));
            let lits = end..end + clause.lits.len();
            self.lits.copy_within(clause.lits, end);
            end = lits.end;
            self.clauses.push(Clause { lits, glue: clause.glue });
        }
        self.lits.truncate(end);
        let renamed =
            |id: ClauseId| (id.0 as usize).checked_sub(given).map_or(Some(id), |i| moved[i]);
        for watches in &mut self.watches {
            watches.retain_mut(|watch| renamed(watch.clause).map(|id| watch.clause = id).is_some());
        }
        for lit in &self.trail {
            let reason = &mut self.origins[lit.var().index()].reason;
            *reason = reason.and_then(renamed);
        }
    }
}
