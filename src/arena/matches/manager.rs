//! Referees one match on the plain prover, so that no player's circuit is its own judge.
//!
//! As with real managers, all players think at once, and the match goes on whatever they do: a
//! late or illegal move is noted, and replaced by a random legal one.

use std::sync::Arc;
use std::time::SystemTime;

use anyhow::{Result, bail};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::commentary::Commentary;
use super::contestant::{BuiltIn, Choice, Contestant, Position, Random, Seating};
use super::human::Human;
use super::plan::{Fixture, MatchPlan};
use super::remote::{Remote, Remotes};
use crate::arena::MAX_STEPS;
use crate::arena::entrant::Kind;
use crate::arena::run::derive_seed;
use crate::game::{Game, Move, Reasoner, Role, State};
use crate::protocol::{Fault, Step, Transcript, Turn};

/// What records call the player of the chance role.
const CHANCE: &str = "chance";

/// The uses of a run's seed.
enum Stream {
    Chance,
    Player,
    Replacement,
}

pub struct Manager<'a> {
    game: &'a Arc<Game>,
    reasoner: Reasoner,
    state: State,
    /// For each role.
    contestants: Vec<Box<dyn Contestant + 'a>>,
    /// Whether players are told their percepts in place of joint moves.
    hides_moves: bool,
    replacements: Xoshiro256PlusPlus,
    transcript: Transcript,
}

impl<'a> Manager<'a> {
    pub fn new(
        plan: &'a MatchPlan,
        fixture: &Fixture,
        game: &'a Arc<Game>,
        remotes: &'a Remotes,
    ) -> Self {
        let id = format!("oracle.{:x}.{}", plan.seed, fixture.index + 1);
        let hides_moves = game.has_percepts() && !plan.rules.full_information;
        let contestant = |(&role, seat): (&Role, &Option<usize>)| -> Box<dyn Contestant + 'a> {
            let Some(player) = *seat else {
                // Lone players share their luck each round, as a group's matches do.
                let is_alone = plan.games[fixture.game].seats() == 1;
                let luck = if is_alone { fixture.round } else { fixture.group };
                let path = [Stream::Chance as usize, fixture.game, luck];
                return Box::new(Random::new(derive_seed(plan.seed, &path)));
            };
            let seed =
                derive_seed(plan.seed, &[Stream::Player as usize, fixture.index, role.index()]);
            let seating = Seating { game, role, rules: &plan.rules, hides_moves, seed };
            match &plan.players[player].kind {
                Kind::Search(config) => Box::new(BuiltIn::new(seating, config)),
                Kind::Random => Box::new(Random::new(seed)),
                Kind::Human => Box::new(Human::new(seating)),
                Kind::Remote(address) => Box::new(Remote::new(seating, address, &id, remotes)),
            }
        };
        let contestants = game.roles().iter().zip(&fixture.seats).map(contestant).collect();
        let name = |seat: &Option<usize>| {
            seat.map_or(CHANCE, |player| &plan.players[player].name).to_owned()
        };
        let names = fixture.seats.iter().map(name).collect();
        let mut transcript = Transcript::new(id, game.clone(), names, plan.rules.clocks());
        transcript.scrambled = plan.rules.scramble;
        let seed = derive_seed(plan.seed, &[Stream::Replacement as usize, fixture.index]);
        Self {
            game,
            reasoner: game.reasoner(),
            state: game.initial_state(),
            contestants,
            hides_moves,
            replacements: Xoshiro256PlusPlus::seed_from_u64(seed),
            transcript,
        }
    }

    pub fn play(mut self, commentary: Option<&Commentary>) -> Result<Transcript> {
        let faults = all_at_once(&mut self.contestants, |_, contestant| contestant.start());
        self.transcript.start_faults = faults.into_iter().map(Result::err).collect();
        while !self.reasoner.is_over(&self.state)? {
            if self.transcript.turns.len() == MAX_STEPS {
                bail!("the game has not ended after {MAX_STEPS} steps");
            }
            let legal = self.legal_moves()?;
            let turn = self.take_turn(&legal)?;
            self.transcript.turns.push(turn);
            commentary
                .map(|commentary| commentary.on_turn(&self.transcript, &legal))
                .transpose()?;
        }
        all_at_once(&mut self.contestants, |_, contestant| contestant.stop());
        Ok(self.transcript)
    }

    /// For each role, in the order of their names, so that a seed means the same in every run.
    fn legal_moves(&mut self) -> Result<Vec<Vec<Move>>> {
        let of_role = |&role: &Role| {
            let mut moves = self.reasoner.legal_moves(&self.state, role)?;
            moves.sort_by_cached_key(|&legal| self.game.show(legal));
            Ok(moves)
        };
        self.game.roles().iter().map(of_role).collect()
    }

    fn take_turn(&mut self, legal: &[Vec<Move>]) -> Result<Turn> {
        let state = &self.state;
        let choices = all_at_once(&mut self.contestants, |role, contestant| {
            contestant.choose(Position { state, legal: &legal[role] })
        });
        let (mut moves, mut views, mut faults) = (Vec::new(), Vec::new(), Vec::new());
        for (choice, legal) in choices.into_iter().zip(legal) {
            let Choice { chosen, view } = choice?;
            let chosen = chosen.and_then(|chosen| match legal.contains(&chosen) {
                true => Ok(chosen),
                false => Err(Fault::Illegal(self.game.show(chosen))),
            });
            let replacement = |_| legal[self.replacements.random_range(0..legal.len())];
            moves.push(chosen.clone().unwrap_or_else(replacement));
            faults.push(chosen.err());
            views.push(view);
        }
        self.announce(&moves)?;
        self.state = self.reasoner.next_state(&self.state, &moves)?;
        Ok(Turn { step: Step::Joint(moves), views, faults, ended: SystemTime::now() })
    }

    fn announce(&mut self, moves: &[Move]) -> Result<()> {
        for (&role, contestant) in self.game.roles().iter().zip(&mut self.contestants) {
            contestant.tell(if self.hides_moves {
                let percepts = self.reasoner.percepts(&self.state, moves, role)?;
                Step::Observed { own_move: Some(moves[role.index()]), percepts }
            } else {
                Step::Joint(moves.to_vec())
            });
        }
        Ok(())
    }
}

/// Asks every role's contestant. Those that take time get a thread each.
fn all_at_once<'a, T: Send>(
    contestants: &mut [Box<dyn Contestant + 'a>],
    ask: impl Fn(usize, &mut dyn Contestant) -> T + Sync,
) -> Vec<T> {
    enum Pending<'scope, T> {
        Done(T),
        Thinking(std::thread::ScopedJoinHandle<'scope, T>),
    }
    let ask = &ask;
    std::thread::scope(|scope| {
        let pending: Vec<_> = (contestants.iter_mut().enumerate())
            .map(|(role, contestant)| match contestant.takes_time() {
                true => Pending::Thinking(scope.spawn(move || ask(role, contestant.as_mut()))),
                false => Pending::Done(ask(role, contestant.as_mut())),
            })
            .collect();
        let finish = |pending| match pending {
            Pending::Done(answer) => answer,
            Pending::Thinking(thread) => {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }
        };
        pending.into_iter().map(finish).collect()
    })
}
