//! Finds the small patterns that end a game in someone's favour, such as a line of four.
//!
//! `terminal` is multiplied out into conjunctions of fluents, leaving out whatever is too large
//! for that. Who wins by each is found by scoring the state that holds its fluents and no others.
//! Both steps can err, which only makes playouts or learning less clever.

use hashbrown::HashMap;

use crate::circuit::{Circuit, Signal};
use crate::game::{AtomKind, FluentId, GroundGame, Lowering, Role};
use crate::logic::ground::Lit;
use crate::support::{Interrupted, Limits};

const MOST_FLUENTS: usize = 6;
const MOST_PATTERNS: usize = 2048;
const MOST_WORK: usize = 1 << 20;
/// Rules are followed no deeper than this.
const DEEPEST: usize = 12;

/// A sorted list of fluents, each with the value that it must have.
pub type Pattern = Vec<(FluentId, bool)>;

pub struct Ending {
    pub pattern: Pattern,
    pub winner: Role,
}

/// The patterns by which one role alone gets its best goal.
pub fn find(ground: &GroundGame, limits: &Limits) -> Result<Vec<Ending>, Interrupted> {
    let mut endings = Vec::new();
    let mut expander = Expander { ground, known: HashMap::new(), work: 0 };
    for pattern in expander.patterns(ground.terminal(), DEEPEST) {
        limits.check()?;
        let mut state = vec![Signal::FALSE; ground.fluents().len()];
        for &(fluent, value) in &pattern {
            state[fluent.index()] = Signal::constant(value);
        }
        let contenders = ground.roles().iter().filter(|&&role| ground.goals(role).len() > 1);
        let best_goals = contenders.clone().filter_map(|&role| ground.goals(role).last());
        let reached = Lowering::new(ground, &state, limits)
            .signals(&mut Circuit::new(0), best_goals.map(|goal| goal.holds))?;
        let mut winners = contenders.zip(reached).filter(|&(_, reached)| reached == Signal::TRUE);
        if let (Some((&winner, _)), None) = (winners.next(), winners.next()) {
            endings.push(Ending { pattern, winner });
        }
    }
    Ok(endings)
}

/// Multiplies rules out into patterns.
struct Expander<'g> {
    ground: &'g GroundGame,
    known: HashMap<Lit, Vec<Pattern>>,
    /// The number of patterns made so far, whether they were kept or not.
    work: usize,
}

impl Expander<'_> {
    /// Returns patterns each of which makes the literal true.
    fn patterns(&mut self, literal: Lit, depth: usize) -> Vec<Pattern> {
        if let AtomKind::True(fluent) = self.ground.kind(literal.atom()) {
            return vec![vec![(fluent, !literal.is_negated())]];
        }
        if depth == 0 || self.work > MOST_WORK {
            return Vec::new();
        }
        if let Some(found) = self.known.get(&literal) {
            self.work += found.len();
            return found.clone();
        }
        let bodies = self.ground.program().rules(literal.atom());
        let mut found = Vec::new();
        if literal.is_negated() {
            found.push(Pattern::new());
            for body in bodies {
                let failing =
                    body.iter().flat_map(|&part| self.patterns(!part, depth - 1)).collect();
                found = self.both(found, failing);
            }
        } else {
            for body in bodies {
                found.extend(body.iter().fold(vec![Pattern::new()], |so_far, &part| {
                    let next = self.patterns(part, depth - 1);
                    self.both(so_far, next)
                }));
            }
        }
        found.sort_unstable();
        found.dedup();
        found.truncate(MOST_PATTERNS);
        self.known.insert(literal, found.clone());
        found
    }

    /// Joins each pattern of one list with each of the other, unless that would make too many.
    fn both(&mut self, first: Vec<Pattern>, second: Vec<Pattern>) -> Vec<Pattern> {
        if first.len() * second.len() > MOST_PATTERNS {
            return Vec::new();
        }
        self.work += first.len() * second.len();
        first.iter().flat_map(|a| second.iter().filter_map(|b| join(a, b))).collect()
    }
}

fn join(a: &Pattern, b: &Pattern) -> Option<Pattern> {
    let mut both = [&a[..], &b[..]].concat();
    both.sort_unstable();
    both.dedup();
    let is_consistent = both.windows(2).all(|pair| pair[0].0 != pair[1].0);
    (is_consistent && both.len() <= MOST_FLUENTS).then_some(both)
}
