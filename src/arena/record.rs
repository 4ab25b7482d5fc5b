//! A match as it is saved: the JSON that ggp-base reads, and keys of our own that it ignores.

use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::run::{FormatVersion, save_json};
use crate::game::{Game, State};
use crate::hidden::Observation;
use crate::player::Fault;
use crate::protocol::{Transcript, View};
use crate::support::printable;

/// A match is given up after this many steps. GDL demands that every match ends, but nothing checks it.
pub const MAX_STEPS: usize = 100_000;

/// Lists with an entry for each role are in the order of the rules, the chance role included.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    pub match_id: String,
    random_token: String,
    /// Milliseconds since 1970, as are `state_times`.
    start_time: u64,
    /// Whole seconds, rounded up.
    start_clock: u64,
    play_clock: u64,
    #[serde(default)]
    pub player_names_from_host: Vec<String>,
    #[serde(default)]
    scrambled: bool,
    pub is_completed: bool,
    #[serde(default)]
    is_aborted: bool,
    /// The initial state, and the state after each joint move.
    pub states: Vec<String>,
    state_times: Vec<u64>,
    pub moves: Vec<Vec<String>>,
    /// Each role's fault or the empty string: for START, and then for each joint move.
    #[serde(default)]
    pub errors: Vec<Vec<String>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub goal_values: Vec<u8>,

    #[serde(default)]
    format_version: FormatVersion,
    #[serde(default)]
    pub game_name: String,
    #[serde(default)]
    pub roles: Vec<String>,
    #[serde(default)]
    pub chance_role: Option<usize>,
    /// What each player said of its move, for each step and role.
    #[serde(default)]
    pub views: Vec<Vec<Option<View>>>,
    /// The steps after those of `moves`, whose states a served player could not know: it was told
    /// only its percepts, or a message was lost.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub observations: Vec<SavedObservation>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SavedObservation {
    #[serde(rename = "move")]
    pub own_move: Option<String>,
    pub percepts: Vec<String>,
    /// The joint move, if it was told although an earlier one was lost.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub joint_move: Option<Vec<String>>,
}

impl Record {
    /// Terms keep the spelling of the rules, since ggp-base tells the cases apart.
    pub fn of(transcript: &Transcript) -> Result<Self> {
        let game = &transcript.game;
        let mut record = Self::unplayed(transcript);
        let (mut reasoner, mut state) = (game.reasoner(), game.initial_state());
        for turn in &transcript.turns {
            record.views.push(turn.views.clone());
            match &turn.step {
                Observation::JointMove(moves) if record.observations.is_empty() => {
                    state = reasoner.next_state(&state, moves)?;
                    record.moves.push(moves.iter().map(|&made| game.spell(made)).collect());
                    record.states.push(spell_state(game, &state));
                    record.state_times.push(milliseconds(turn.ended));
                    record.errors.push(codes(&turn.faults));
                }
                step => record.observations.push(SavedObservation::of(step, game)),
            }
        }
        if !transcript.aborted && record.observations.is_empty() && reasoner.is_over(&state)? {
            record.goal_values = reasoner.goals(&state)?;
        }
        Ok(record)
    }

    fn unplayed(transcript: &Transcript) -> Self {
        let (game, start_time) = (&transcript.game, milliseconds(transcript.started));
        Self {
            match_id: transcript.id.clone(),
            random_token: format!("{:032x}", rand::random::<u128>()),
            start_time,
            start_clock: transcript.clocks.start.as_secs_f64().ceil() as u64,
            play_clock: transcript.clocks.play.as_secs_f64().ceil() as u64,
            player_names_from_host: transcript.player_names.clone(),
            scrambled: transcript.scrambled,
            is_completed: !transcript.aborted,
            is_aborted: transcript.aborted,
            states: vec![spell_state(game, &game.initial_state())],
            state_times: vec![start_time],
            moves: Vec::new(),
            errors: vec![codes(&transcript.start_faults)],
            goal_values: Vec::new(),
            format_version: FormatVersion,
            game_name: game.name().to_owned(),
            roles: game.role_names(),
            chance_role: game.chance_role().map(|role| role.index()),
            views: Vec::new(),
            observations: Vec::new(),
        }
    }

    /// Saves a served match. The file is not named by the match's id, which comes from the network.
    pub fn save_in(&self, folder: &Path) -> Result<PathBuf> {
        let tag = &self.random_token[..8];
        let path = folder.join(format!("match-{}-{tag}.json", self.start_time));
        save_json(&path, self)?;
        Ok(path)
    }
}

impl SavedObservation {
    fn of(observation: &Observation, game: &Game) -> Self {
        match observation {
            Observation::JointMove(moves) => Self {
                joint_move: Some(moves.iter().map(|&made| game.spell(made)).collect()),
                ..Self::default()
            },
            Observation::Percepts { own_move, percepts } => Self {
                own_move: own_move.map(|own| game.spell(own)),
                percepts: percepts.iter().map(|&percept| game.spell(percept)).collect(),
                joint_move: None,
            },
            Observation::Lost => Self::default(),
        }
    }
}

/// The fluents are sorted, since the order of a state's fluents depends on when each was first met.
fn spell_state(game: &Game, state: &State) -> String {
    let mut fluents: Vec<_> = state.fluents().iter().map(|&fluent| game.spell(fluent)).collect();
    fluents.sort();
    format!("( {} )", fluents.join(" "))
}

/// The codes that ggp-base has for faults.
fn codes(faults: &[Option<Fault>]) -> Vec<String> {
    let code = |fault: &Option<Fault>| match fault {
        None => String::new(),
        Some(Fault::Timeout) => "TO".to_owned(),
        Some(Fault::Connection | Fault::Quit(_)) => "CE".to_owned(),
        Some(Fault::Illegal(answer)) => format!("IL {}", printable(answer)),
    };
    faults.iter().map(code).collect()
}

fn milliseconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as u64
}
