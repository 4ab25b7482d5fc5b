//! A player at a URL.
//!
//! Most players take one match at a time and wait for ever for its next message. So every match
//! that we start, we end: by STOP, or by ABORT on an error, Ctrl-C or SIGTERM.

use std::sync::{Arc, Weak};
use std::time::Duration;

use anyhow::{Result, bail};
use parking_lot::Mutex;

use super::plan::MatchSettings;
use super::scramble::Scrambler;
use crate::arena::entrant::{Entrant, PlayerKind};
use crate::game::Move;
use crate::gdl::{Expr, read_exprs};
use crate::hidden::Observation;
use crate::player::{Decision, Fault, MoveRequest, Player, PlayerFactory, Seat};
use crate::protocol::{Address, CallError, Clocks, Message, Start, Update, termination};
use crate::support::Budget;

/// The time that ggp-base allows for INFO and ABORT.
const SHORT_CALL: Duration = Duration::from_secs(1);
/// The shell's status for a command that a signal ended is this plus its number.
const SIGNALLED: i32 = 128;

/// The matches that remote players are in.
#[derive(Clone, Default)]
pub struct Remotes(Arc<OpenMatches>);

type OpenMatches = Mutex<Vec<OpenMatch>>;

#[derive(Clone, PartialEq)]
struct OpenMatch {
    address: Address,
    match_id: String,
}

impl Remotes {
    /// Checks that each remote player is there, since a mistyped port would otherwise give a
    /// whole run of random moves.
    pub fn connect(players: &[Entrant]) -> Result<Self> {
        let mut any = false;
        for player in players {
            let PlayerKind::Remote(address) = &player.kind else { continue };
            if let Err(CallError::Unreachable(cause)) = address.call(&Message::Info, SHORT_CALL) {
                bail!("no player answers at {address}: {cause}");
            }
            any = true;
        }
        let open_matches = Arc::default();
        if any {
            abort_on_interrupt(Arc::downgrade(&open_matches))?;
        }
        Ok(Self(open_matches))
    }
}

fn abort_on_interrupt(open_matches: Weak<OpenMatches>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let signalled = runtime.block_on(async { termination() })?;
    std::thread::spawn(move || {
        let signal = runtime.block_on(signalled);
        // Holding the lock to the end keeps the spoilt matches from being finished and saved.
        let open_matches = open_matches.upgrade().unwrap_or_default();
        let held = open_matches.lock();
        held.iter().for_each(OpenMatch::abort);
        std::process::exit(SIGNALLED + signal);
    });
    Ok(())
}

impl OpenMatch {
    fn abort(&self) {
        let _ = self.address.call(&Message::Abort { id: self.match_id.clone() }, SHORT_CALL);
    }
}

pub struct Remote {
    seat: Seat,
    settings: MatchSettings,
    open_match: OpenMatch,
    remotes: Remotes,
    scrambler: Scrambler,
    steps: usize,
    /// What the next message will tell.
    update: Update,
    is_stopped: bool,
}

impl Remote {
    /// Stands in for the player at `address`, in the match with this id.
    pub fn factory(
        address: &Address,
        id: &str,
        settings: &MatchSettings,
        hides_moves: bool,
        remotes: &Remotes,
    ) -> PlayerFactory {
        let (address, id, settings, remotes) =
            (address.clone(), id.to_owned(), settings.clone(), remotes.clone());
        PlayerFactory::new(move |seat| {
            // An id for each role lets one server play several.
            let match_id = format!("{id}.{}", seat.role().index() + 1);
            let open_match = OpenMatch { address: address.clone(), match_id };
            remotes.0.lock().push(open_match.clone());
            let scrambler = match settings.scramble {
                true => Scrambler::new(seat.game(), seat.seed()),
                false => Scrambler::default(),
            };
            let update = match hides_moves {
                true => Update::Turn { number: 0, own_move: None, percepts: Vec::new() },
                false => Update::Nothing,
            };
            let (seat, settings, remotes) = (seat.clone(), settings.clone(), remotes.clone());
            Self {
                seat,
                settings,
                open_match,
                remotes,
                scrambler,
                steps: 0,
                update,
                is_stopped: false,
            }
        })
    }

    fn call(&self, message: &Message, clock: Duration) -> Result<String, Fault> {
        let time_limit = self.settings.time_limit(clock);
        self.open_match.address.call(message, time_limit).map_err(|error| match error {
            CallError::Timeout => Fault::Timeout,
            CallError::Unreachable(_) | CallError::Broken(_) => Fault::Connection,
        })
    }

    /// A term as it is sent to this player, scrambled if its rules were.
    fn outgoing(&self, spelling: String) -> Expr {
        let term = read_exprs(&spelling).ok().and_then(|mut terms| terms.pop());
        self.scrambler.scramble(&term.unwrap_or(Expr::Symbol(spelling)))
    }

    /// Reads the first term of an answer, and ignores the rest as ggp-base does.
    fn read_move(&self, answer: &str) -> Option<Move> {
        let term = read_exprs(answer).ok()?.into_iter().next()?;
        self.seat.game().read_move(&self.scrambler.unscramble(&term)).ok()
    }
}

impl Player for Remote {
    fn start(&mut self, _: &Budget) -> Result<(), Fault> {
        let (game, role, settings) = (self.seat.game(), self.seat.role(), &self.settings);
        let start = Message::Start(Start {
            id: self.open_match.match_id.clone(),
            role: self
                .scrambler
                .scramble(&spelt_role(game.sentences(), game.role_name(role)))
                .to_string(),
            rules: game.sentences().iter().map(|rule| self.scrambler.scramble(rule)).collect(),
            clocks: settings.clocks(),
        });
        let is_refused = || {
            self.call(&start, settings.clocks().start)
                .map(|answer| answer.eq_ignore_ascii_case("busy"))
        };
        // A run that was killed, and is now resumed, has left the player in this very match.
        if is_refused()? && {
            self.open_match.abort();
            is_refused()?
        } {
            tracing::warn!("{} is busy with another match", self.open_match.address);
            return Err(Fault::Connection);
        }
        Ok(())
    }

    fn think(&mut self, _: &MoveRequest) -> Result<Decision, Fault> {
        let play =
            Message::Play { id: self.open_match.match_id.clone(), update: self.update.clone() };
        let answer = self.call(&play, self.settings.clocks().play)?;
        self.read_move(&answer).map(Decision::from).ok_or(Fault::Illegal(answer))
    }

    fn observe(&mut self, observation: &Observation) {
        let game = self.seat.game();
        self.steps += 1;
        self.update = match observation {
            Observation::JointMove(moves) => {
                Update::List(moves.iter().map(|&made| self.outgoing(game.spell(made))).collect())
            }
            Observation::Percepts { own_move, percepts } => Update::Turn {
                number: self.steps,
                own_move: own_move.map(|own| self.outgoing(game.spell(own))),
                percepts: percepts.iter().map(|&seen| self.outgoing(game.spell(seen))).collect(),
            },
            Observation::Lost => return,
        };
    }

    fn stop(&mut self) {
        let stop = Message::Stop {
            id: self.open_match.match_id.clone(),
            update: Some(self.update.clone()),
        };
        // A player that is still tidying up would start the next match's clock late.
        let Clocks { start, play } = self.settings.clocks();
        self.is_stopped = self.call(&stop, start.max(play)).is_ok();
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        if !self.is_stopped {
            self.open_match.abort();
        }
        self.remotes.0.lock().retain(|open_match| *open_match != self.open_match);
    }
}

/// A role's name as its `role` fact spells it, for players that tell the cases apart.
fn spelt_role(rules: &[Expr], name: String) -> Expr {
    let declared = rules.iter().find_map(|rule| match rule {
        Expr::List(items) if rule.to_string().eq_ignore_ascii_case(&format!("(role {name})")) => {
            items.last().cloned()
        }
        _ => None,
    });
    declared.unwrap_or(Expr::Symbol(name))
}
