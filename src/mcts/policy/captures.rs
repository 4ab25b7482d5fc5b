//! Finds which of a role's moves take another role's piece.
//!
//! Uniform playouts leave pieces hanging for many moves, and so misjudge every exchange. A move's
//! targets are found by making it on boards with enemy pieces at random, and it is taken to capture
//! wherever one of them stands. That can err, so it is kept only if capturing beats uniform play.

use hashbrown::HashMap;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::piece_ownership::PieceOwnership;
use crate::circuit::Row;
use crate::game::{Action, Choice, Engine, GroundGame, Policy, Role, SLOTS, Simulator, Transition};
use crate::support::{Limits, Lists};

/// A game whose step takes more instructions than this is too slow to sample.
const MOST_OPERATIONS: usize = 1 << 18;
/// Each move is made on this many boards, each of which reveals a target with a chance of at least
/// one in four.
const BOARDS: usize = 16;
/// Random play gets this many steps to reach a turn of the role.
const LONGEST_WALK: usize = 64;
/// The points that capturing must gain, which is over two standard errors of a batch.
const LEAST_GAIN: f32 = 7.0;

/// The targets of each role, or none for a role that gains nothing by capturing.
pub struct Captures(Vec<Option<Targets>>);

/// The fluents that one role's moves would remove. Moves to one cell share a list.
pub struct Targets {
    lists: Lists<usize>,
    /// For each action, the index of its list.
    list_of: Vec<u32>,
}

impl Captures {
    /// Finds every role's targets. There are none on the prover, or where capturing gains nothing.
    pub fn find(engine: &Engine, limits: &Limits) -> Option<Self> {
        let ground = engine.ground()?;
        if ground.roles().len() < 2 || engine.operations().into_iter().max()? > MOST_OPERATIONS {
            return None;
        }
        let (mut simulator, mut ownership) = (engine.simulator(0), PieceOwnership::new(ground));
        let uniform = play_out(engine, ground, &mut simulator, &mut ownership, limits)?;
        let of_role = |&role: &Role| {
            let targets =
                Targets::find(engine, ground, role, &ownership.enemy_pieces(role), limits)?;
            let mut greedy = Greedy { role, targets, occupied: Vec::new() };
            let goals = play_out(engine, ground, &mut simulator, &mut greedy, limits)?;
            (goals[role.index()] >= uniform[role.index()] + LEAST_GAIN).then_some(greedy.targets)
        };
        let all: Vec<_> = ground.roles().iter().map(of_role).collect();
        all.iter().any(Option::is_some).then_some(Self(all))
    }

    #[inline]
    pub fn of(&self, role: Role) -> Option<&Targets> {
        self.0[role.index()].as_ref()
    }
}

/// Each role's mean goal over a batch from the initial state.
fn play_out(
    engine: &Engine,
    ground: &GroundGame,
    simulator: &mut Simulator,
    policy: &mut impl Policy,
    limits: &Limits,
) -> Option<Vec<f32>> {
    let state = engine.pack(ground.initial_state());
    simulator.expand(&[Transition { state: &state, joint_move: None }; SLOTS], limits).ok()?;
    simulator.play_out_with(policy, limits).ok()?;
    let mean = |&role| (0..SLOTS).map(|slot| simulator.mean_goal(slot, role)).sum::<f32>();
    Some(ground.roles().iter().map(|role| mean(role) / SLOTS as f32).collect())
}

impl Targets {
    fn find(
        engine: &Engine,
        ground: &GroundGame,
        role: Role,
        enemies: &[usize],
        limits: &Limits,
    ) -> Option<Self> {
        enemies.first()?;
        let mut removed = removals(engine, ground, role, enemies, limits)?;
        // A fluent that most moves remove, such as the number of the step, is not a piece.
        let mut removers = vec![0; ground.fluents().len()];
        removed.iter().flatten().for_each(|&fluent| removers[fluent] += 1);
        let moves = ground.action_range(role).len();
        let (mut lists, mut known) = (Lists::default(), HashMap::new());
        let mut list_of = Vec::new();
        for mut fluents in removed.drain(..) {
            fluents.retain(|&fluent| 2 * removers[fluent] < moves);
            let list = known.entry(fluents).or_insert_with_key(|new| lists.push(new.clone()));
            list_of.push(*list as u32);
        }
        (!lists.items().is_empty()).then_some(Self { lists, list_of })
    }

    /// Returns a function from any of the role's actions to the lanes in which it would capture.
    #[inline(always)]
    pub fn in_state<'a>(
        &'a self,
        state: &[Row],
        occupied: &'a mut Vec<Row>,
    ) -> impl Fn(Action) -> Row + 'a {
        occupied.clear();
        for fluents in self.lists.iter() {
            occupied.push(fluents.iter().fold(Row::NONE, |any, &fluent| any | state[fluent]));
        }
        |action| occupied[self.list_of[action.index()] as usize]
    }
}

/// Lists, for each action, the `enemies` that it was seen to remove, in order.
fn removals(
    engine: &Engine,
    ground: &GroundGame,
    role: Role,
    enemies: &[usize],
    limits: &Limits,
) -> Option<Vec<Vec<usize>>> {
    let (mut simulator, mut rng) = (engine.simulator(0), Xoshiro256PlusPlus::seed_from_u64(0));
    let (mut board, joint_move) = turn_of(engine, ground, role, &mut simulator, &mut rng)?;
    let with_action = |action| {
        let mut joint_move = joint_move.clone();
        joint_move[role.index()] = Action::new(action);
        joint_move
    };
    let joint_moves: Vec<Vec<Action>> = ground.action_range(role).map(with_action).collect();
    let holds = |state: &[u64], fluent: usize| state[fluent / 64] >> (fluent % 64) & 1 == 1;
    let mut removed = vec![Vec::new(); ground.actions().len()];
    for _ in 0..BOARDS {
        enemies
            .iter()
            .for_each(|at| board[at / 64] ^= u64::from(rng.random::<bool>()) << (at % 64));
        let present: Vec<usize> = enemies.iter().copied().filter(|&at| holds(&board, at)).collect();
        for batch in joint_moves.chunks(SLOTS) {
            limits.check().ok()?;
            let steps =
                batch.iter().map(|made| Transition { state: &board, joint_move: Some(made) });
            simulator.expand(&steps.collect::<Vec<_>>(), &Limits::none()).ok()?;
            for (slot, made) in batch.iter().enumerate() {
                let fluents = &mut removed[made[role.index()].index()];
                fluents.extend(present.iter().filter(|&&at| !holds(simulator.state(slot), at)));
                fluents.sort_unstable();
                fluents.dedup();
            }
        }
    }
    Some(removed)
}

/// A state of random play in which the role has a choice, and a legal joint move there.
fn turn_of(
    engine: &Engine,
    ground: &GroundGame,
    role: Role,
    simulator: &mut Simulator,
    rng: &mut impl Rng,
) -> Option<(Vec<u64>, Vec<Action>)> {
    let (mut state, mut last) = (engine.pack(ground.initial_state()), None::<Vec<Action>>);
    for _ in 0..LONGEST_WALK {
        let step = Transition { state: &state, joint_move: last.as_deref() };
        simulator.expand(&[step], &Limits::none()).ok().filter(|()| !simulator.is_terminal(0))?;
        state = simulator.state(0).to_vec();
        let draw = |&role| simulator.legal(0, role).choose(rng).copied();
        last = ground.roles().iter().map(draw).collect();
        if simulator.legal(0, role).len() > 1 {
            return Some((state, last?));
        }
    }
    None
}

/// Leaves only the captures, in each of the `greedy` lanes that has one.
#[inline(always)]
pub fn narrow(
    actions: &[Action],
    legal: &mut [Row],
    captures: impl Fn(Action) -> Row,
    greedy: Row,
) {
    let mut can_capture = Row::NONE;
    for (&action, &legal) in actions.iter().zip(&*legal) {
        can_capture |= legal & captures(action);
    }
    let is_free = !(can_capture & greedy);
    for (&action, legal) in actions.iter().zip(legal) {
        *legal &= captures(action) | is_free;
    }
}

/// A policy in which one role captures whenever it can.
struct Greedy {
    role: Role,
    targets: Targets,
    occupied: Vec<Row>,
}

impl Policy for Greedy {
    fn narrow(
        &mut self,
        Choice { role, actions, .. }: Choice,
        legal: &mut [Row],
        state: &[Row],
        _: Row,
    ) {
        if role == self.role {
            narrow(actions, legal, self.targets.in_state(state, &mut self.occupied), Row::ALL);
        }
    }

    fn played(&mut self, _: Role, _: &[Action], _: &[Row]) {}
}
