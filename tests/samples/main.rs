//! Holds the sample rule sheets to the games that they describe.
//!
//! Each game is written a second time, as a plain function that plays one random match. `replay`
//! must then offer the same moves at every step, and end with the same goals.

mod boards;
mod dice;

use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

/// Picks moves at random, and notes what was offered and played.
struct Match {
    rng: Xoshiro256PlusPlus,
    roles: usize,
    legal: Vec<Vec<Vec<String>>>,
    moves: String,
}

impl Match {
    /// One step, in which every other role plays `noop`. So does this one if it has no options.
    fn choose<T: Copy>(
        &mut self,
        role: usize,
        options: &[T],
        name: impl Fn(T) -> String,
    ) -> Option<T> {
        let mut legal = vec![vec!["noop".to_owned()]; self.roles];
        let mut joint_move = vec!["noop".to_owned(); self.roles];
        let chosen =
            (!options.is_empty()).then(|| options[self.rng.random_range(0..options.len())]);
        if let Some(chosen) = chosen {
            legal[role] = options.iter().map(|&option| name(option)).collect();
            legal[role].sort();
            joint_move[role] = name(chosen);
        }
        self.legal.push(legal);
        self.moves += &format!("({})\n", joint_move.join(" "));
        chosen
    }

    /// Chance is the last role.
    fn roll(&mut self, verb: &str, faces: usize) -> usize {
        let faces: Vec<usize> = (1..=faces).collect();
        self.choose(self.roles - 1, &faces, |face| format!("({verb} {face})")).unwrap()
    }
}

/// The goals of two players.
fn result(winner: Option<usize>) -> Vec<u8> {
    winner
        .map_or(vec![50, 50], |winner| (0..2).map(|p| if p == winner { 100 } else { 0 }).collect())
}

fn check(sample: &str, roles: usize, matches: u64, play: fn(&mut Match) -> Vec<u8>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    for seed in 0..matches {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut played = Match { rng, roles, legal: Vec::new(), moves: String::new() };
        let mut goals = play(&mut played);
        goals.resize(roles, 0);
        std::fs::write(&file, &played.moves).unwrap();
        let mut replay = Command::new(env!("CARGO_BIN_EXE_ggp-oracle"));
        let output = replay.args(["replay", "--json", sample]).arg(file.path()).output().unwrap();
        let context = format!("seed {seed}: {}", String::from_utf8_lossy(&output.stderr));
        let mut replayed: Value = serde_json::from_slice(&output.stdout).expect(&context);
        let mut legal: Vec<Vec<Vec<String>>> =
            serde_json::from_value(replayed["legal"].take()).unwrap();
        legal.iter_mut().flatten().for_each(|moves| moves.sort());
        assert_eq!(legal, played.legal, "{context}");
        assert_eq!(replayed["goals"], json!(goals), "{context}");
    }
}
