//! Guesses invariants of a game from sampled states. A guess is of no use until it is proved.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::survey::{Survey, Words};
use crate::game::domain::FluentId;
use crate::game::ground::GroundGame;

/// Whose turn it is is looked for among this many of the fluents that change most often.
const MAX_TURN_FLUENTS: usize = 32;

/// A claim about every reachable state.
pub(super) enum Invariant {
    AtMostOne(Vec<FluentId>),
    AtLeastOne(Vec<FluentId>),
}

/// Guesses about the fluents that say whose turn it is, which change often and exclude each other.
pub(super) fn about_turns(ground: &GroundGame, survey: &Survey) -> Vec<Invariant> {
    let times_switched_on = |&fluent: &FluentId| {
        let is_on = |[old, new]: &&[Words; 2]| !holds(old, fluent) && holds(new, fluent);
        survey.steps.iter().filter(is_on).count()
    };
    let mut fluents: Vec<_> = (0..ground.fluents().len()).map(FluentId::new).collect();
    fluents.sort_by_cached_key(|fluent| Reverse(times_switched_on(fluent)));
    let mut group = Vec::new();
    for fluent in fluents.into_iter().take(MAX_TURN_FLUENTS) {
        group.push(fluent);
        if counts(&group, survey).any(|count| count > 1) {
            group.pop();
        } else if counts(&group, survey).all(|count| count == 1) {
            break;
        }
    }
    about_group(group, survey).collect()
}

/// Guesses about each set of fluents that differ in one argument, such as a cell's contents.
pub(super) fn about_arguments(ground: &GroundGame, survey: &Survey) -> Vec<Invariant> {
    let mut groups = HashMap::<_, Vec<FluentId>>::new();
    for (index, info) in ground.fluents().iter().enumerate() {
        let (functor, args) = ground.terms().parts(info.fluent.into());
        for varying in 0..args.len() {
            let key = (functor, &args[..varying], &args[varying + 1..]);
            groups.entry(key).or_default().push(FluentId::new(index));
        }
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_unstable();
    groups.into_iter().flat_map(|group| about_group(group, survey)).collect()
}

/// What held of a group in every sampled state. The initial state is always among those.
fn about_group(group: Vec<FluentId>, survey: &Survey) -> impl Iterator<Item = Invariant> + use<> {
    let at_most = group.len() > 1 && counts(&group, survey).all(|count| count <= 1);
    let at_least = counts(&group, survey).all(|count| count >= 1);
    let at_most = at_most.then(|| Invariant::AtMostOne(group.clone()));
    at_most.into_iter().chain(at_least.then_some(Invariant::AtLeastOne(group)))
}

/// How many of the fluents hold, in the initial state and in each sampled one.
fn counts(group: &[FluentId], survey: &Survey) -> impl Iterator<Item = usize> {
    let count = |state: &Words| group.iter().filter(|&&fluent| holds(state, fluent)).count();
    let initial = count(&survey.initial_state());
    [initial].into_iter().chain(survey.steps.iter().map(move |[_, state]| count(state)))
}

fn holds(state: &[u64], fluent: FluentId) -> bool {
    state[fluent.index() / 64] >> (fluent.index() % 64) & 1 == 1
}
