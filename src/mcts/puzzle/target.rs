//! Reads off the rules what a state must look like to earn a puzzle's best goal.
//!
//! Where the rules leave a choice of ways to the goal, the first is taken. The target only
//! orders a beam, so a poor one costs time and nothing else.

use crate::game::{AtomKind, Engine, Role};
use crate::logic::ground::Lit;

pub struct Target {
    /// The best goal that the rules have.
    pub goal: u8,
    /// The fluents that matter, and those among them that should hold, as packed states.
    relevant: Vec<u64>,
    wanted: Vec<u64>,
}

impl Target {
    pub fn of(engine: &Engine, role: Role) -> Self {
        let mut target = Self { goal: 100, relevant: Vec::new(), wanted: Vec::new() };
        let Some(ground) = engine.ground() else { return target };
        target.relevant = vec![0; ground.fluents().len().div_ceil(64)];
        target.wanted = target.relevant.clone();
        let Some(best) = ground.goals(role).iter().rfind(|goal| goal.holds != Lit::FALSE) else {
            return target;
        };
        target.goal = best.value;
        let mut seen = vec![false; ground.program().atom_count()];
        let mut needed = vec![best.holds];
        while let Some(literal) = needed.pop() {
            if std::mem::replace(&mut seen[literal.atom().index()], true) {
                continue;
            }
            let mut bodies = ground.program().rules(literal.atom());
            if let AtomKind::True(fluent) = ground.kind(literal.atom()) {
                let (word, bit) = (fluent.index() / 64, fluent.index() % 64);
                target.relevant[word] |= 1 << bit;
                target.wanted[word] |= u64::from(!literal.is_negated()) << bit;
            } else if literal.is_negated() {
                needed.extend(bodies.filter(|body| body.len() == 1).map(|body| !body[0]));
            } else {
                needed.extend(bodies.next().unwrap_or_default());
            }
        }
        target
    }

    /// The number of fluents that are not as they should be.
    #[inline]
    pub fn distance(&self, state: &[u64]) -> u32 {
        let words = state.iter().zip(&self.wanted).zip(&self.relevant);
        words.map(|((state, wanted), relevant)| ((state ^ wanted) & relevant).count_ones()).sum()
    }
}
