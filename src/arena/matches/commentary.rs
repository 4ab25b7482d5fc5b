//! Tells a single match as it is played: each move, who chose it, and what it is worth.

use std::io::{self, Write};

use indicatif::HumanCount;

use crate::game::Move;
use crate::hidden::Observation;
use crate::player::Source;
use crate::protocol::{Transcript, Turn, View};
use crate::support::printable;

/// Asks the manager to describe each turn on standard output.
pub struct Commentary;

impl Commentary {
    /// Tells the transcript's last turn, in which the roles had these `legal` moves.
    pub(super) fn on_turn(&self, transcript: &Transcript, legal: &[Vec<Move>]) -> io::Result<()> {
        io::stdout().write_all(describe(transcript, legal).as_bytes())
    }
}

fn describe(transcript: &Transcript, legal: &[Vec<Move>]) -> String {
    let Some((turn @ Turn { step: Observation::JointMove(moves), .. }, earlier)) =
        transcript.turns.split_last()
    else {
        return String::new();
    };
    let game = &transcript.game;
    let seats: Vec<_> = (game.roles().iter().zip(&transcript.player_names))
        .map(|(&role, player)| printable(&format!("{} ({player})", game.role_name(role))))
        .collect();
    let width = seats.iter().map(|seat| seat.chars().count()).max().unwrap_or(0);
    let line = |step: &str, seat: &str, made: &str, account: &str| {
        format!("{step:>4}  {seat:<width$}  {made:<16}  {account}").trim_end().to_owned() + "\n"
    };
    let mut text = String::new();
    if earlier.is_empty() {
        text += &line("step", "role", "move", "chosen by, and value");
    }
    let step = transcript.turns.len().to_string();
    let is_worth_telling = |&role: &usize| legal[role].len() > 1 || turn.faults[role].is_some();
    let told: Vec<_> = (0..moves.len()).filter(is_worth_telling).collect();
    if told.is_empty() {
        let all: Vec<_> = moves.iter().map(|&made| game.show(made)).collect();
        text += &line(&step, "all", &printable(&all.join(" ")), "forced");
    }
    for role in told {
        let is_oracle = |turn: &Turn| {
            turn.views[role].as_ref().is_some_and(|view| view.source == Source::Oracle)
        };
        if is_oracle(turn) && !earlier.iter().any(is_oracle) {
            text += &format!("      -- the oracle takes over for {} --\n", seats[role]);
        }
        let account = match (&turn.faults[role], &turn.views[role]) {
            (Some(fault), _) => format!("the manager: {fault}"),
            (None, Some(view)) => account(view),
            (None, None) => String::new(),
        };
        text += &line(&step, &seats[role], &printable(&game.show(moves[role])), &account);
    }
    text
}

fn account(view: &View) -> String {
    let work = match (view.source, view.oracle_nodes, view.playouts) {
        (Source::Oracle, nodes @ 2.., _) => format!("{} nodes, ", HumanCount(nodes)),
        (Source::Mcts, _, playouts @ 2..) => format!("{} playouts, ", HumanCount(playouts)),
        _ => String::new(),
    };
    format!("{:<6}  {} ({work}{:.2} s)", view.source, view.value(), view.seconds)
}
