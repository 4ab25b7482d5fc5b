//! One entry point for each parser, for the fuzzers in `fuzz/` and for a seeded test.
//!
//! Each takes any bytes, and must return soon and without a panic. What parses is then put to
//! use, within limits, since a parser's gaps show in the code that trusts it.

use std::sync::LazyLock;
use std::time::Duration;

use super::config::ConfigFile;
use crate::arena::{Record, page_of};
use crate::game::{Game, ReasonError};
use crate::protocol::Message;
use crate::sqasp::{self, Source};
use crate::support::Limits;
use crate::support::text::decode;
use crate::xssat::sdimacs::{self, Probabilities};
use crate::xssat::{self, Formula, Options, general};

fn limits() -> Limits {
    Limits::none().within(Duration::from_millis(50)).with_memory(4 << 20)
}

/// A rule sheet, in KIF or in infix GDL.
pub fn rules(bytes: &[u8]) {
    let Ok(game) = Game::parse(&decode(bytes)) else { return };
    _ = game.ground(&limits());
    _ = first_step(&game);
}

fn first_step(game: &Game) -> Result<Vec<u8>, ReasonError> {
    let (mut reasoner, state) = (game.reasoner(), game.initial_state());
    reasoner.set_limits(limits());
    let mut joint_move = Vec::new();
    for &role in game.roles() {
        let Some(&first) = reasoner.legal_moves(&state, role)?.first() else { return Ok(vec![]) };
        joint_move.push(first);
    }
    let next = reasoner.next_state(&state, &joint_move)?;
    reasoner.is_terminal(&next)?;
    reasoner.goals(&next)
}

/// A `MOVES` file for tic-tac-toe.
pub fn moves(bytes: &[u8]) {
    static GAME: LazyLock<Game> = LazyLock::new(|| Game::load("tictactoe-3x3").unwrap());
    _ = GAME.play_moves(&decode(bytes));
}

/// An SQASP program, as text or as aspif.
pub fn program(bytes: &[u8]) {
    let source = Source { name: String::new(), text: decode(bytes) };
    if let Ok(program) = sqasp::read(&[source], &[], &limits())
        && let Ok(formula) = sqasp::translate(program, &limits())
    {
        solve(&formula);
    }
}

/// An sdimacs file, which must also survive being written.
pub fn formula(bytes: &[u8]) {
    let Ok(formula) = sdimacs::read(&decode(bytes)) else { return };
    let mut written = Vec::new();
    sdimacs::write(&formula, Probabilities::Decimal, &mut written).unwrap();
    assert_eq!(sdimacs::read(&decode(&written)).unwrap().cnf(), formula.cnf());
    solve(&formula);
}

/// Whichever engine the formula goes to must agree with the general one.
fn solve(formula: &Formula) {
    let [chosen, general] =
        [xssat::solve, general::solve].map(|solve| solve(formula, &Options::new(limits())).bounds);
    assert!(chosen.lower.max(general.lower) <= chosen.upper.min(general.upper));
}

/// A manager's message.
pub fn message(bytes: &[u8]) {
    if let Ok(message) = Message::parse(&decode(bytes)) {
        Message::parse(&message.to_string()).unwrap();
    }
}

/// A configuration file.
pub fn config(bytes: &[u8]) {
    _ = ConfigFile::parse(&decode(bytes));
}

/// A saved match, and its part of a report.
pub fn record(bytes: &[u8]) {
    if let Ok(record) = serde_json::from_str::<Record>(&decode(bytes)) {
        page_of(&record).unwrap();
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    const RULES: [&str; 2] = [include_str!("seeds/kif"), include_str!("seeds/infix")];
    const PROGRAMS: [&str; 2] = [include_str!("seeds/sqasp"), include_str!("seeds/aspif")];
    const MOVES: &str = include_str!("seeds/moves");
    const FORMULA: &str = include_str!("seeds/sdimacs");
    const MESSAGE: &str = include_str!("seeds/message");
    const CONFIG: &str = include_str!("seeds/config");
    const RECORD: &str = include_str!("seeds/record");

    /// Replaces a few short stretches by others of the same text, or by awkward words.
    fn damaged(seed: &str, rng: &mut impl Rng) -> Vec<u8> {
        const AWKWARD: [&[u8]; 8] =
            [b"", b"0", b"-", b"\"", b"\xff\0", b"\xc3\xa9", b"18446744073709551616", b"((((((((("];
        let mut bytes = seed.as_bytes().to_vec();
        for _ in 0..rng.random_range(1..4) {
            let [target, source] = [(); 2].map(|()| {
                let start = rng.random_range(0..=bytes.len());
                start..bytes.len().min(start + rng.random_range(0..6))
            });
            let patch = if rng.random() { &bytes[source] } else { AWKWARD.choose(rng).unwrap() };
            bytes = [&bytes[..target.start], patch, &bytes[target.end..]].concat();
        }
        bytes
    }

    #[test]
    fn the_seeds_are_valid() {
        for game in RULES.map(|text| Game::parse(text).unwrap()) {
            assert!(!game.reasoner().is_terminal(&game.initial_state()).unwrap());
        }
        for text in PROGRAMS {
            let source = Source { name: String::new(), text: text.into() };
            assert!(!sqasp::read(&[source], &[], &Limits::none()).unwrap().prefix.is_empty());
        }
        Game::load("tictactoe-3x3").unwrap().play_moves(MOVES).unwrap();
        sdimacs::read(FORMULA).unwrap();
        Message::parse(MESSAGE).unwrap();
        ConfigFile::parse(CONFIG).unwrap();
        serde_json::from_str::<Record>(RECORD).unwrap();
    }

    #[test]
    fn no_parser_panics_on_damaged_input() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut check = |parser: fn(&[u8]), seed: &str| {
            for bytes in (0..400).map(|_| damaged(seed, &mut rng)) {
                let outcome = std::panic::catch_unwind(|| parser(&bytes));
                assert!(outcome.is_ok(), "{}", bytes.escape_ascii());
            }
        };
        RULES.iter().for_each(|seed| check(rules, seed));
        PROGRAMS.iter().for_each(|seed| check(program, seed));
        check(moves, MOVES);
        check(formula, FORMULA);
        check(message, MESSAGE);
        check(config, CONFIG);
        check(record, RECORD);
    }
}
