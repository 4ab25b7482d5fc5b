//! The matches that a server is playing: who gets a place, for how long, and when replies are due.
//!
//! Nothing here reasons about a game on the async runtime. That is handed to blocking threads,
//! while the runtime only waits for a reply's deadline.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::task::{JoinHandle, spawn_blocking};

use super::message::{Clocks, Message, Start};
use super::reply::{Answer, Reply};
use super::seat::{Report, Seat};
use super::thinker::Strategy;
use super::transcript::Transcript;
use crate::player::Config;
use crate::support::printable;
use crate::support::sys::release_freed_memory;

/// A match that is silent for two clocks and this long gives its place to any that wants it.
const OVERDUE_AFTER: Duration = Duration::from_secs(10);
/// Managers give STOP and ABORT a second.
const FAREWELL_TIME: Duration = Duration::from_millis(500);
/// The longest that a manager waits beyond the clock: Tiltyard's.
const OVERTIME: Duration = Duration::from_secs(5);
/// By this long after a match, its threads have ended and freed their memory.
const WINDING_DOWN: Duration = Duration::from_secs(1);

pub struct Settings {
    pub name: String,
    pub strategy: Strategy,
    /// For each match.
    pub config: Config,
    /// Time kept back from each clock, for the network.
    pub margin: Duration,
    pub max_matches: NonZeroUsize,
    /// How long a manager may be silent after its clock ends.
    pub expiry: Duration,
    /// Is given each match as it ends, on a thread that may block.
    pub on_end: Box<dyn Fn(Transcript) + Send + Sync>,
}

pub struct Lobby {
    settings: Settings,
    tables: Mutex<HashMap<String, Arc<Table>>>,
}

struct Table {
    clocks: Clocks,
    /// When the clock of the last message runs out.
    clock_ends: Mutex<Instant>,
    /// Empty until the rules are read, and after the match.
    seat: Arc<tokio::sync::Mutex<Option<Seat>>>,
}

/// The search stops a margin before the clock ends, and the reply leaves half a margin later
/// whether or not the search has stopped.
struct Deadlines {
    search: Instant,
    reply: Instant,
}

impl Lobby {
    pub fn new(settings: Settings) -> Arc<Self> {
        Arc::new(Self { settings, tables: Mutex::default() })
    }

    /// Answers a message whose clock started at `received`.
    pub(super) async fn answer(
        self: &Arc<Self>,
        message: Message,
        step_header: Option<u64>,
        received: Instant,
    ) -> Answer {
        match message {
            Message::Info => {
                let status = if self.has_room() { "available" } else { "busy" };
                Answer::word(&format!("((name {}) (status {status}))", self.settings.name))
            }
            Message::Ping => Answer::word(if self.has_room() { "ready" } else { "busy" }),
            Message::Preview => Answer::word("ready"),
            Message::Start(start) => self.start(start, received).await,
            Message::Play { id, update } => {
                self.play(&id, Report { update, step_header }, received).await
            }
            Message::Stop { id, update } => self.stop(&id, Report { update, step_header }).await,
            Message::Abort { id } => {
                if let Some(table) = self.table(&id) {
                    let ended = self.end(&id, &table, "aborted");
                    let _ = tokio::time::timeout(FAREWELL_TIME, ended).await;
                }
                Answer::word("aborted")
            }
        }
    }

    /// Ends the matches whose managers have gone.
    pub(super) fn expire(self: &Arc<Self>) {
        let tables = self.tables.lock().clone();
        for (id, table) in tables {
            if table.silence() > self.settings.expiry {
                self.end(&id, &table, "abandoned by its manager");
            }
        }
    }

    /// Ends every match, and waits until their transcripts are handed over.
    pub(super) async fn close(self: &Arc<Self>) {
        let tables = self.tables.lock().clone();
        for (id, table) in tables {
            let _ = self.end(&id, &table, "left, as the server is stopping").await;
        }
    }

    async fn start(self: &Arc<Self>, start: Start, received: Instant) -> Answer {
        let (id, clocks) = (start.id.clone(), start.clocks);
        let table = Arc::new(Table {
            clocks,
            clock_ends: Mutex::new(received + clocks.start),
            seat: Arc::default(),
        });
        // Held from before the match has its place, so that a PLAY waits for the rules.
        let mut seat = table.seat.clone().lock_owned().await;
        let place = self.admit(&id, &table);
        if let Place::None = place {
            tracing::warn!("{}: refused, as the player is busy", printable(&id));
            return Answer::word("busy");
        }
        let (deadlines, reply) =
            (self.deadlines(received, clocks.start), Reply::new(Answer::word("ready")));
        let (lobby, draft) = (self.clone(), reply.clone());
        spawn_blocking(move || {
            let role = printable(&start.role);
            match Seat::take(start, &lobby.settings) {
                Ok(taken) => {
                    let Clocks { start, play } = clocks;
                    tracing::info!("{}: playing {role} at {start:?} and {play:?}", printable(&id));
                    if let Place::Of(other_id, other) = place {
                        lobby.end(&other_id, &other, "gave way to a new match");
                    }
                    seat.insert(taken).prepare(deadlines.search, draft);
                }
                Err(error) => {
                    lobby.remove(&id, &table);
                    if let Place::Of(other_id, other) = place {
                        lobby.tables.lock().insert(other_id, other);
                    }
                    draft.settle(Answer::error(format!("{error:#}")));
                }
            }
        });
        reply.by(deadlines.reply).await
    }

    async fn play(self: &Arc<Self>, id: &str, report: Report, received: Instant) -> Answer {
        let Some(table) = self.table(id) else {
            // What ggp-base's players say of a match that is not theirs.
            tracing::warn!("{}: PLAY for a match that is not being played", printable(id));
            return Answer::word("busy");
        };
        *table.clock_ends.lock() = received + table.clocks.play;
        let deadlines = self.deadlines(received, table.clocks.play);
        let reply = Reply::new(Answer::error("no legal move is known"));
        let draft = reply.clone();
        table.with_seat(move |seat| {
            let played =
                seat.as_mut().map(|seat| seat.play(report, deadlines.search, draft.clone()));
            match played {
                Some(Ok(())) => {}
                Some(Err(error)) => draft.settle(Answer::error(format!("{error:#}"))),
                None => draft.settle(Answer::error("the match is over")),
            }
        });
        let answer = reply.by_or_soon_after(deadlines.reply, OVERTIME).await;
        if let Some(account) = &answer.account {
            tracing::info!("{}: {} {account}", printable(id), printable(&answer.text));
        }
        answer
    }

    async fn stop(self: &Arc<Self>, id: &str, report: Report) -> Answer {
        let reply = Reply::new(Answer::word("done"));
        let Some(table) = self.table(id) else { return reply.close() };
        let (lobby, id, draft) = (self.clone(), id.to_owned(), reply.clone());
        table.clone().with_seat(move |seat| {
            if let Some(Err(error)) = seat.as_mut().map(|seat| seat.check(&report)) {
                return draft.settle(Answer::error(format!("{error:#}")));
            }
            lobby.remove(&id, &table);
            lobby.hand_over(seat, Some(report), "over");
            draft.close();
        });
        reply.by(Instant::now() + FAREWELL_TIME).await
    }

    /// Aborts a match: frees its place at once, and its seat when that is not in use.
    fn end(self: &Arc<Self>, id: &str, table: &Arc<Table>, how: &'static str) -> JoinHandle<()> {
        self.remove(id, table);
        let lobby = self.clone();
        table.with_seat(move |seat| lobby.hand_over(seat, None, how))
    }

    fn hand_over(&self, seat: &mut Option<Seat>, report: Option<Report>, how: &str) {
        if let Some(transcript) = seat.take().map(|seat| seat.leave(report)) {
            let (id, steps) = (printable(&transcript.id), transcript.turns.len());
            tracing::info!("{id}: {how} after {steps} steps");
            (self.settings.on_end)(transcript);
            tokio::spawn(async {
                tokio::time::sleep(WINDING_DOWN).await;
                spawn_blocking(release_freed_memory);
            });
        }
    }

    /// Gives a new match a free place, or that of a match with its id, or of an overdue one.
    fn admit(&self, id: &str, table: &Arc<Table>) -> Place {
        let mut tables = self.tables.lock();
        let displaced = if tables.contains_key(id) {
            tables.remove_entry(id)
        } else if tables.len() < self.settings.max_matches.get() {
            None
        } else if let Some(overdue) = tables.iter().find(|(_, table)| table.is_overdue()) {
            let overdue_id = overdue.0.clone();
            tables.remove_entry(&overdue_id)
        } else {
            return Place::None;
        };
        tables.insert(id.to_owned(), table.clone());
        displaced.map_or(Place::Free, |(id, table)| Place::Of(id, table))
    }

    fn has_room(&self) -> bool {
        let in_play = self.tables.lock().values().filter(|table| !table.is_overdue()).count();
        in_play < self.settings.max_matches.get()
    }

    fn table(&self, id: &str) -> Option<Arc<Table>> {
        self.tables.lock().get(id).cloned()
    }

    /// Leaves alone a later match that has taken the same id.
    fn remove(&self, id: &str, table: &Arc<Table>) {
        let mut tables = self.tables.lock();
        if tables.get(id).is_some_and(|listed| Arc::ptr_eq(listed, table)) {
            tables.remove(id);
        }
    }

    fn deadlines(&self, received: Instant, clock: Duration) -> Deadlines {
        let margin = self.settings.margin.min(clock / 2);
        Deadlines { search: received + (clock - margin), reply: received + (clock - margin / 2) }
    }
}

/// The place that a new match gets.
enum Place {
    None,
    Free,
    /// That of another match, which has it back if the new rules are refused.
    Of(String, Arc<Table>),
}

impl Table {
    fn silence(&self) -> Duration {
        self.clock_ends.lock().elapsed()
    }

    fn is_overdue(&self) -> bool {
        self.silence() > self.clocks.play * 2 + OVERDUE_AFTER
    }

    /// Works on the seat on a blocking thread. Tokio's lock is fair, so messages keep their order.
    fn with_seat(&self, work: impl FnOnce(&mut Option<Seat>) + Send + 'static) -> JoinHandle<()> {
        let seat = self.seat.clone();
        tokio::spawn(async move {
            let mut seat = seat.lock_owned().await;
            let _ = spawn_blocking(move || work(&mut seat)).await;
        })
    }
}
