//! The matches that a server is playing: which get a place, for how long, and when answers are due.
//!
//! Nothing here reasons about a game on the async runtime. That is handed to blocking threads.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use parking_lot::Mutex;
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::{timeout, timeout_at};

use super::message::{Clocks, Message, Start};
use super::session::{Report, Session};
use super::settings::Settings;
use crate::support::sys::release_freed_memory;
use crate::support::{Limits, printable};

/// A match that is silent for two clocks and this long gives its place to any that wants it.
const OVERDUE_AFTER: Duration = Duration::from_secs(10);
/// Managers give STOP and ABORT a second, so these are answered within half of that.
const ENDING_TIME: Duration = Duration::from_millis(500);
/// The longest that working out a match's last step may take, for its record.
const LAST_STEP_TIME: Duration = Duration::from_secs(1);
/// By this long after a match, its threads have ended and freed their memory.
const WINDING_DOWN: Duration = Duration::from_secs(1);

pub struct Lobby {
    settings: Settings,
    matches: Mutex<HashMap<String, Arc<ServedMatch>>>,
    hasher: RandomState,
}

struct ServedMatch {
    /// A hash of its START, by which a copy of that message is known.
    start_hash: u64,
    clocks: Clocks,
    /// When the clock of the last message runs out.
    clock_ends: Mutex<Instant>,
    /// All work on the match is a part of these limits, which are cancelled when it ends.
    limits: Limits,
    /// Empty until the rules are read, and after the match.
    session: Arc<tokio::sync::Mutex<Option<Session>>>,
}

/// The place that a new match gets.
enum Place {
    None,
    Free,
    /// That of another match, which has it back if the new rules are refused.
    Of(String, Arc<ServedMatch>),
}

impl Lobby {
    pub fn new(settings: Settings) -> Arc<Self> {
        Arc::new(Self { settings, matches: Mutex::default(), hasher: RandomState::new() })
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Answers a message whose clock started at `received`. An error affects no match.
    pub async fn answer(
        self: &Arc<Self>,
        message: Message,
        step_header: Option<u64>,
        received: Instant,
    ) -> Result<String> {
        let report = |update| Report { update, step_header };
        Ok(match message {
            Message::Info => {
                let status = if self.has_room() { "available" } else { "busy" };
                format!("((name {}) (status {status}))", self.settings.name)
            }
            Message::Ping => if self.has_room() { "ready" } else { "busy" }.to_owned(),
            Message::Preview => "ready".to_owned(),
            Message::Start(start) => self.start(start, received).await?.to_owned(),
            Message::Play { id, update } => self.play(&id, report(update), received).await?,
            Message::Stop { id, update } => {
                self.end_promptly(&id, update.map(report), "over").await;
                "done".to_owned()
            }
            Message::Abort { id } => {
                self.end_promptly(&id, None, "aborted").await;
                "aborted".to_owned()
            }
        })
    }

    /// Ends the matches whose managers have gone.
    pub fn expire(self: &Arc<Self>) {
        let matches = self.matches.lock().clone();
        for (id, served) in matches {
            if served.silence() > self.settings.expiry {
                self.end(&id, &served, None, "abandoned by its manager");
            }
        }
    }

    /// Ends every match, and waits until their transcripts are handed over.
    pub async fn close(self: &Arc<Self>) {
        let matches = self.matches.lock().clone();
        for (id, served) in matches {
            let _ = self.end(&id, &served, None, "left, as the server is stopping").await;
        }
    }

    async fn start(self: &Arc<Self>, start: Start, received: Instant) -> Result<&'static str> {
        let (id, clocks) = (start.id.clone(), start.clocks);
        let start_hash = self.hasher.hash_one((&start.role, &start.rules, clocks));
        if let Some(served) = self.find(&id).filter(|served| served.start_hash == start_hash) {
            served
                .with_session(|session| session.iter_mut().for_each(Session::note_repeated_start));
            return Ok("ready");
        }
        let served = Arc::new(ServedMatch {
            start_hash,
            clocks,
            clock_ends: Mutex::new(received + clocks.start),
            limits: Limits::none(),
            session: Arc::default(),
        });
        // The lock is held from before the match has its place, so that a PLAY waits for the rules.
        let mut session = served.session.clone().lock_owned().await;
        let place = self.admit(&id, &served);
        if let Place::None = place {
            tracing::warn!("{}: refused, as the player is busy", printable(&id));
            return Ok("busy");
        }
        let margin = self.margin(clocks.start);
        let (lobby, limits) = (self.clone(), served.limits_until(received + clocks.start - margin));
        let starting = spawn_blocking(move || {
            let (role, new) = (printable(&start.role), Session::new(start, &lobby.settings));
            if new.is_err() {
                lobby.remove(&id, &served);
            }
            match place {
                Place::Of(id, other) if new.is_err() => {
                    drop(lobby.matches.lock().insert(id, other))
                }
                Place::Of(id, other) => {
                    drop(lobby.end(&id, &other, None, "gave way to a new match"))
                }
                Place::Free | Place::None => {}
            }
            let answer = session.insert(new?).start(limits);
            drop(session);
            let Clocks { start, play } = clocks;
            tracing::info!("{}: playing {role} at {start:?} and {play:?}", printable(&id));
            anyhow::Ok(answer.wait())
        });
        // Rules that take longer than the clock to read may yet be played.
        if let Ok(started) =
            timeout_at((received + clocks.start - margin / 2).into(), starting).await
        {
            started??;
        }
        Ok("ready")
    }

    async fn play(self: &Arc<Self>, id: &str, report: Report, received: Instant) -> Result<String> {
        let Some(served) = self.find(id) else {
            // This is what ggp-base's players say of a match that is not theirs.
            tracing::warn!("{}: PLAY for a match that is not being played", printable(id));
            return Ok("busy".to_owned());
        };
        let clock = served.clocks.play;
        *served.clock_ends.lock() = received + clock;
        let limits = served.limits_until(received + clock - self.margin(clock));
        let asking = served.with_session(move |session| {
            let session = session.as_mut().context("the match is over")?;
            anyhow::Ok((session.play(&report, limits)?, session.game().clone()))
        });
        let ((pending, is_due), game) = asking.await???;
        let answer = match is_due {
            true => spawn_blocking(move || pending.wait()).await?,
            false => pending.so_far(),
        };
        if let Some(fault) = answer.fault.filter(|_| is_due) {
            tracing::warn!(
                "{}: the player failed: {}",
                printable(id),
                printable(&fault.to_string())
            );
        }
        let decision = answer.decision.context("no legal move is known")?;
        let text = game.spell(decision.chosen);
        match is_due {
            true => tracing::info!("{}: {} {decision}", printable(id), printable(&text)),
            false => tracing::info!("{}: a late copy of a PLAY is ignored", printable(id)),
        }
        Ok(text)
    }

    /// A manager sends nothing after STOP or ABORT, so either frees the place whatever it says.
    async fn end_promptly(self: &Arc<Self>, id: &str, report: Option<Report>, how: &'static str) {
        if let Some(served) = self.find(id) {
            let _ = timeout(ENDING_TIME, self.end(id, &served, report, how)).await;
        }
    }

    /// Frees a match's place and calls off its work at once. Its transcript is handed over as soon
    /// as its session is not in use.
    fn end(
        self: &Arc<Self>,
        id: &str,
        served: &Arc<ServedMatch>,
        report: Option<Report>,
        how: &'static str,
    ) -> JoinHandle<Result<()>> {
        self.remove(id, served);
        served.limits.cancel();
        let lobby = self.clone();
        served.with_session(move |session| {
            let Some(session) = session.take() else { return };
            let transcript = session.end(report.as_ref(), &Limits::none().within(LAST_STEP_TIME));
            let (id, steps) = (printable(&transcript.id), transcript.turns.len());
            tracing::info!("{id}: {how} after {steps} steps");
            (lobby.settings.on_end)(transcript);
            tokio::spawn(async {
                tokio::time::sleep(WINDING_DOWN).await;
                spawn_blocking(release_freed_memory);
            });
        })
    }

    /// Gives a new match a free place, or that of a match with its id, or of an overdue one.
    fn admit(&self, id: &str, served: &Arc<ServedMatch>) -> Place {
        let mut matches = self.matches.lock();
        let displaced = if matches.contains_key(id) {
            matches.remove_entry(id)
        } else if matches.len() < self.settings.max_matches.get() {
            None
        } else if let Some(overdue) = matches.iter().find(|(_, served)| served.is_overdue()) {
            let overdue_id = overdue.0.clone();
            matches.remove_entry(&overdue_id)
        } else {
            return Place::None;
        };
        matches.insert(id.to_owned(), served.clone());
        displaced.map_or(Place::Free, |(id, served)| Place::Of(id, served))
    }

    fn has_room(&self) -> bool {
        let in_play = self.matches.lock().values().filter(|served| !served.is_overdue()).count();
        in_play < self.settings.max_matches.get()
    }

    fn find(&self, id: &str) -> Option<Arc<ServedMatch>> {
        self.matches.lock().get(id).cloned()
    }

    /// Leaves alone a later match that has taken the same id.
    fn remove(&self, id: &str, served: &Arc<ServedMatch>) {
        let mut matches = self.matches.lock();
        if matches.get(id).is_some_and(|listed| Arc::ptr_eq(listed, served)) {
            matches.remove(id);
        }
    }

    fn margin(&self, clock: Duration) -> Duration {
        self.settings.margin.min(clock / 2)
    }
}

impl ServedMatch {
    fn limits_until(&self, deadline: Instant) -> Limits {
        self.limits.clone().until(deadline)
    }

    fn silence(&self) -> Duration {
        self.clock_ends.lock().elapsed()
    }

    fn is_overdue(&self) -> bool {
        self.silence() > self.clocks.play * 2 + OVERDUE_AFTER
    }

    /// Works on the session on a blocking thread. Tokio's lock is fair, so messages keep their order.
    fn with_session<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Option<Session>) -> T + Send + 'static,
    ) -> JoinHandle<Result<T>> {
        let session = self.session.clone();
        tokio::spawn(async move {
            let mut session = session.lock_owned().await;
            Ok(spawn_blocking(move || work(&mut session)).await?)
        })
    }
}
