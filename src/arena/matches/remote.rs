//! A player at a URL.
//!
//! Most players take one match at a time and wait for ever for its next message. So every match
//! that we start, we end: by STOP, or by ABORT on an error, Ctrl-C or SIGTERM.

use std::sync::{Arc, Weak};
use std::time::Duration;

use anyhow::{Result, bail};
use parking_lot::Mutex;

use super::plan::Rules;
use super::scramble::Scrambler;
use crate::arena::entrant::{Entrant, Kind};
use crate::game::Move;
use crate::gdl::{Expr, read_exprs};
use crate::hidden::Observation;
use crate::player::{Decision, Fault, MoveRequest, Player, PlayerFactory, Seat};
use crate::protocol::{Address, CallError, Clocks, Message, Start, Update, termination};
use crate::support::Budget;

/// What ggp-base allows for INFO and ABORT.
const SHORT_CALL: Duration = Duration::from_secs(1);
/// The shell's status for a command that a signal ended is this plus its number.
const SIGNALLED: i32 = 128;

/// The matches that remote players are in.
#[derive(Clone, Default)]
pub struct Remotes(Arc<Engagements>);

type Engagements = Mutex<Vec<Engagement>>;

#[derive(Clone, PartialEq)]
struct Engagement {
    address: Address,
    match_id: String,
}

impl Remotes {
    /// Checks that each remote player is there, since a mistyped port would otherwise give a
    /// whole run of random moves.
    pub fn reach(players: &[Entrant]) -> Result<Self> {
        let mut any = false;
        for player in players {
            let Kind::Remote(address) = &player.kind else { continue };
            if let Err(CallError::Unreachable(cause)) = address.call(&Message::Info, SHORT_CALL) {
                bail!("no player answers at {address}: {cause}");
            }
            any = true;
        }
        let engagements = Arc::default();
        if any {
            abort_on_interrupt(Arc::downgrade(&engagements))?;
        }
        Ok(Self(engagements))
    }
}

fn abort_on_interrupt(engagements: Weak<Engagements>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let signalled = runtime.block_on(async { termination() })?;
    std::thread::spawn(move || {
        let signal = runtime.block_on(signalled);
        // Holding the lock to the end keeps the spoilt matches from being finished and saved.
        let engagements = engagements.upgrade().unwrap_or_default();
        let held = engagements.lock();
        held.iter().for_each(Engagement::abort);
        std::process::exit(SIGNALLED + signal);
    });
    Ok(())
}

impl Engagement {
    fn abort(&self) {
        let _ = self.address.call(&Message::Abort { id: self.match_id.clone() }, SHORT_CALL);
    }
}

pub struct Remote {
    seat: Seat,
    rules: Rules,
    engagement: Engagement,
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
        rules: &Rules,
        hides_moves: bool,
        remotes: &Remotes,
    ) -> PlayerFactory {
        let (address, id, rules, remotes) =
            (address.clone(), id.to_owned(), rules.clone(), remotes.clone());
        PlayerFactory::new(move |seat| {
            // An id for each role lets one server play several.
            let match_id = format!("{id}.{}", seat.role().index() + 1);
            let engagement = Engagement { address: address.clone(), match_id };
            remotes.0.lock().push(engagement.clone());
            let scrambler = match rules.scramble {
                true => Scrambler::new(seat.game(), seat.seed()),
                false => Scrambler::default(),
            };
            let update = match hides_moves {
                true => Update::Turn { number: 0, own_move: None, percepts: Vec::new() },
                false => Update::Nothing,
            };
            let (seat, rules, remotes) = (seat.clone(), rules.clone(), remotes.clone());
            Self {
                seat,
                rules,
                engagement,
                remotes,
                scrambler,
                steps: 0,
                update,
                is_stopped: false,
            }
        })
    }

    fn call(&self, message: &Message, clock: Duration) -> Result<String, Fault> {
        let patience = self.rules.patience(clock);
        self.engagement.address.call(message, patience).map_err(|error| match error {
            CallError::Timeout => Fault::Timeout,
            CallError::Unreachable(_) | CallError::Broken(_) => Fault::Connection,
        })
    }

    /// A term, as this player knows it.
    fn outgoing(&self, spelling: String) -> Expr {
        let term = read_exprs(&spelling).ok().and_then(|mut terms| terms.pop());
        self.scrambler.scramble(&term.unwrap_or(Expr::Symbol(spelling)))
    }

    /// As ggp-base does, ignores what follows the move.
    fn read_move(&self, answer: &str) -> Option<Move> {
        let term = read_exprs(answer).ok()?.into_iter().next()?;
        self.seat.game().read_move(&self.scrambler.unscramble(&term)).ok()
    }
}

impl Player for Remote {
    fn start(&mut self, _: &Budget) -> Result<(), Fault> {
        let (game, role, rules) = (self.seat.game(), self.seat.role(), &self.rules);
        let start = Message::Start(Start {
            id: self.engagement.match_id.clone(),
            role: self
                .scrambler
                .scramble(&spelt_role(game.sentences(), game.role_name(role)))
                .to_string(),
            rules: game.sentences().iter().map(|rule| self.scrambler.scramble(rule)).collect(),
            clocks: rules.clocks(),
        });
        let is_refused = || {
            self.call(&start, rules.clocks().start)
                .map(|answer| answer.eq_ignore_ascii_case("busy"))
        };
        // A run that was killed, and is now resumed, has left the player in this very match.
        if is_refused()? && {
            self.engagement.abort();
            is_refused()?
        } {
            tracing::warn!("{} is busy with another match", self.engagement.address);
            return Err(Fault::Connection);
        }
        Ok(())
    }

    fn think(&mut self, _: &MoveRequest) -> Result<Decision, Fault> {
        let play =
            Message::Play { id: self.engagement.match_id.clone(), update: self.update.clone() };
        let answer = self.call(&play, self.rules.clocks().play)?;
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
            id: self.engagement.match_id.clone(),
            update: Some(self.update.clone()),
        };
        // A player that is still tidying up would start the next match's clock late.
        let Clocks { start, play } = self.rules.clocks();
        self.is_stopped = self.call(&stop, start.max(play)).is_ok();
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        if !self.is_stopped {
            self.engagement.abort();
        }
        self.remotes.0.lock().retain(|engagement| *engagement != self.engagement);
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
