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
use super::contestant::{Contestant, MatchContext, Seated};
use super::plan::MatchSettings;
use super::remote::Remotes;
use crate::arena::record::MAX_STEPS;
use crate::game::{Game, Move, Reasoner, Role, State};
use crate::hidden::Observation;
use crate::player::{Answer, Fault, Position, RandomPlayer, Seat};
use crate::protocol::{Transcript, Turn, View};

/// What records call the player of the chance role.
const CHANCE: &str = "chance";

/// Who plays one match, and with what luck.
pub struct LineUp {
    pub id: String,
    /// For each role, its player. The chance role has none.
    pub entries: Vec<Option<SeatEntry>>,
    pub chance_seed: u64,
    /// The seed of the moves that are made in place of late or illegal ones.
    pub replacement_seed: u64,
}

pub struct SeatEntry {
    pub name: String,
    pub contestant: Contestant,
    pub seed: u64,
}

pub struct Manager {
    game: Arc<Game>,
    reasoner: Reasoner,
    state: State,
    /// For each role, its player. The chance role has none.
    players: Vec<Option<Seated>>,
    hides_moves: bool,
    chance: RandomPlayer,
    replacements: Xoshiro256PlusPlus,
    transcript: Transcript,
}

impl Manager {
    pub fn new(
        game: &Arc<Game>,
        line_up: LineUp,
        settings: &MatchSettings,
        remotes: &Remotes,
    ) -> Self {
        let LineUp { id, entries, chance_seed, replacement_seed } = line_up;
        let hides_moves = game.has_percepts() && !settings.full_information;
        let context = MatchContext { id: &id, settings, hides_moves, remotes };
        let seat = |(&role, entry): (&Role, &Option<SeatEntry>)| {
            let SeatEntry { contestant, seed, .. } = entry.as_ref()?;
            Some(Seated::new(contestant, Seat::new(game.clone(), role, *seed), &context))
        };
        let players = game.roles().iter().zip(&entries).map(seat).collect();
        let name = |entry: Option<SeatEntry>| entry.map_or(CHANCE.to_owned(), |entry| entry.name);
        let names = entries.into_iter().map(name).collect();
        let mut transcript = Transcript::new(id, game.clone(), names, settings.clocks());
        transcript.scrambled = settings.scramble;
        Self {
            game: game.clone(),
            reasoner: game.reasoner(),
            state: game.initial_state(),
            players,
            hides_moves,
            chance: RandomPlayer::new(chance_seed),
            replacements: Xoshiro256PlusPlus::seed_from_u64(replacement_seed),
            transcript,
        }
    }

    /// Gives the transcript, and each role's goal. Remote players are told if an error ends the match.
    pub fn play(mut self, commentary: Option<&Commentary>) -> Result<(Transcript, Vec<u8>)> {
        let goals = self.play_to_the_end(commentary);
        let players = self.players.into_iter().flatten();
        let leaving: Vec<_> = players.map(|player| player.finish(goals.is_ok())).collect();
        leaving.iter().for_each(|player| drop(player.wait()));
        Ok((self.transcript, goals?))
    }

    fn play_to_the_end(&mut self, commentary: Option<&Commentary>) -> Result<Vec<u8>> {
        let answers = all_at_once(&mut self.players, |_, player| player.start())?;
        self.transcript.start_faults = answers.into_iter().map(|answer| answer?.fault).collect();
        while !self.reasoner.is_over(&self.state)? {
            if self.transcript.turns.len() == MAX_STEPS {
                bail!("the game has not ended after {MAX_STEPS} steps");
            }
            let legal = self.legal_moves()?;
            let turn = self.take_turn(&legal)?;
            self.transcript.turns.push(turn);
            if let Some(commentary) = commentary {
                commentary.on_turn(&self.transcript, &legal)?;
            }
        }
        Ok(self.reasoner.goals(&self.state)?)
    }

    /// Each role's moves, in the order of their names, so that a seed means the same in every run.
    fn legal_moves(&mut self) -> Result<Vec<Vec<Move>>> {
        let of_role = |&role: &Role| {
            let mut moves = self.reasoner.legal_moves(&self.state, role)?;
            moves.sort_by_cached_key(|&legal| self.game.show(legal));
            Ok(moves)
        };
        self.game.roles().iter().map(of_role).collect()
    }

    fn take_turn(&mut self, legal: &[Vec<Move>]) -> Result<Turn> {
        let answers = all_at_once(&mut self.players, |role, player| {
            player.ask(Position::known(self.state.clone(), legal[role].clone()))
        })?;
        let (mut moves, mut views, mut faults) = (Vec::new(), Vec::new(), Vec::new());
        for (answer, legal) in answers.into_iter().zip(legal) {
            let decision = match answer {
                None => Ok(self.chance.draw(legal).into()),
                Some(Answer { fault: Some(fault), .. }) => Err(fault),
                Some(Answer { decision, .. }) => decision.ok_or(Fault::Timeout),
            };
            views.push(decision.as_ref().ok().and_then(|decision| View::of(decision, &self.game)));
            // A player that works out its own position can be wrong about its legal moves.
            let chosen = decision.and_then(|decision| match legal.contains(&decision.chosen) {
                true => Ok(decision.chosen),
                false => Err(Fault::Illegal(self.game.show(decision.chosen))),
            });
            let replacement = |_| legal[self.replacements.random_range(0..legal.len())];
            moves.push(chosen.clone().unwrap_or_else(replacement));
            faults.push(chosen.err());
        }
        self.announce(&moves)?;
        self.state = self.reasoner.next_state(&self.state, &moves)?;
        Ok(Turn { step: Observation::JointMove(moves), views, faults, ended: SystemTime::now() })
    }

    fn announce(&mut self, moves: &[Move]) -> Result<()> {
        for (&role, player) in self.game.roles().iter().zip(&mut self.players) {
            let Some(player) = player else { continue };
            player.observe(if self.hides_moves {
                let percepts = self.reasoner.percepts(&self.state, moves, role)?;
                Observation::Percepts { own_move: Some(moves[role.index()]), percepts }
            } else {
                Observation::JointMove(moves.to_vec())
            });
        }
        Ok(())
    }
}

/// Asks every player, each from a thread of its own. It is an error if one of them quits.
fn all_at_once(
    players: &mut [Option<Seated>],
    ask: impl Fn(usize, &mut Seated) -> Answer + Sync,
) -> Result<Vec<Option<Answer>>> {
    let ask = &ask;
    let answers: Vec<Option<Answer>> = std::thread::scope(|scope| {
        let asking: Vec<_> = (players.iter_mut().enumerate())
            .map(|(role, player)| player.as_mut().map(|one| scope.spawn(move || ask(role, one))))
            .collect();
        let joined =
            asking.into_iter().map(|thread| thread.map(|thread| thread.join()).transpose());
        joined
            .map(|answer| answer.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    for answer in answers.iter().flatten() {
        if let Some(Fault::Quit(cause)) = &answer.fault {
            bail!("{cause}");
        }
    }
    Ok(answers)
}
