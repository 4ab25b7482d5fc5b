//! The small patterns that end a game in someone's favour, such as a line of four.
//!
//! `terminal` is multiplied out into conjunctions of fluents, leaving out whatever is too large
//! for that. Who wins by each is found by scoring the state that holds its fluents and no others.
//! Both steps can err, which only makes playouts less clever.

use hashbrown::HashMap;

use crate::circuit::{Circuit, Signal};
use crate::game::sliced::lower::Lowering;
use crate::game::{AtomKind, FluentId, GroundGame, Role};
use crate::limits::{Interrupted, Limits};
use crate::logic::ground::Lit;

const MOST_FLUENTS: usize = 6;
const MOST_PATTERNS: usize = 2048;
/// Rules are followed no deeper than this.
const DEEPEST: usize = 12;

/// Fluents, sorted, each with the value that it must have.
pub type Pattern = Vec<(FluentId, bool)>;

pub struct Ending {
    pub pattern: Pattern,
    pub winner: Role,
}

/// The patterns by which one role alone gets its best goal.
pub fn find(ground: &GroundGame, limits: &Limits) -> Result<Vec<Ending>, Interrupted> {
    let mut endings = Vec::new();
    for pattern in patterns(ground, ground.terminal(), DEEPEST, &mut HashMap::new()) {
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

/// Patterns each of which makes the literal true.
fn patterns(
    ground: &GroundGame,
    literal: Lit,
    depth: usize,
    known: &mut HashMap<Lit, Vec<Pattern>>,
) -> Vec<Pattern> {
    if let AtomKind::True(fluent) = ground.kind(literal.atom()) {
        return vec![vec![(fluent, !literal.is_negated())]];
    }
    if let Some(found) = known.get(&literal) {
        return found.clone();
    }
    let Some(depth) = depth.checked_sub(1) else { return Vec::new() };
    let bodies = ground.program().rules(literal.atom());
    let mut of = |literal| patterns(ground, literal, depth, known);
    let mut found: Vec<Pattern> = if literal.is_negated() {
        all_of(bodies.map(|body| body.iter().flat_map(|&literal| of(!literal)).collect()))
    } else {
        let each = bodies.flat_map(|body| all_of(body.iter().map(|&literal| of(literal))));
        each.take(MOST_PATTERNS).collect()
    };
    found.sort_unstable();
    found.dedup();
    known.insert(literal, found.clone());
    found
}

/// The ways of joining one pattern from each list: none, if there are too many.
fn all_of(lists: impl Iterator<Item = Vec<Pattern>>) -> Vec<Pattern> {
    let mut joined = vec![Pattern::new()];
    for list in lists {
        if joined.is_empty() || joined.len() * list.len() > MOST_PATTERNS {
            return Vec::new();
        }
        joined = joined.iter().flat_map(|a| list.iter().filter_map(|b| join(a, b))).collect();
    }
    joined
}

fn join(a: &Pattern, b: &Pattern) -> Option<Pattern> {
    let mut both = [&a[..], &b[..]].concat();
    both.sort_unstable();
    both.dedup();
    let is_consistent = both.windows(2).all(|pair| pair[0].0 != pair[1].0);
    (is_consistent && both.len() <= MOST_FLUENTS).then_some(both)
}
