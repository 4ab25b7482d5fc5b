//! The commands, as people run them.

mod serving;

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A folder to run commands in.
struct Desk(TempDir);

struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Desk {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Self(folder)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ggp-oracle"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    fn run(&self, line: &str) -> Ran {
        let output = self.command(line).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Ran { status: output.status.code().unwrap(), out, err }
    }

    fn json(&self, line: &str) -> Value {
        let ran = self.run(&format!("{line} --json"));
        assert_eq!(ran.status, 0, "{}", ran.err);
        serde_json::from_str(&ran.out).unwrap()
    }
}

#[test]
fn a_match_ends_where_a_role_has_no_move() {
    let rules =
        "(role r) (init s) (<= (legal r m) (true s)) (next t) (<= terminal (true z)) (goal r 50)";
    let result = Desk::with(&[("stuck.kif", rules)]).json("match stuck.kif mcts --playouts 10");
    assert_eq!(result["matches"][0]["goals"][0], 50);
}

#[test]
fn a_chance_role_that_the_game_lacks_is_pointed_out() {
    let desk = Desk::with(&[]);
    let solve = "solve tictactoe-3x3-p80 --role x --horizon 1";
    assert!(desk.run(&format!("{solve} --chance-role randon")).err.contains("no role randon"));
    assert_eq!(desk.run(solve).err, "");
}

#[test]
fn a_typed_budget_overrides_the_playouts_of_a_file() {
    let desk = Desk::with(&[("c.toml", "[evaluate]\nplayouts = [100]")]);
    let evaluate = "evaluate tictactoe-3x3 --positions 1 --players random --config c.toml";
    assert_eq!(desk.json(evaluate)["results"][0]["budget"], 100);
    assert_eq!(desk.json(&format!("{evaluate} --budget 0.5"))["results"][0]["budget"], 0.5);
}

#[test]
fn encode_takes_every_flag_of_solve() {
    let (desk, encode) = (Desk::with(&[]), "encode tictactoe-3x3 --role x --horizon 1 --to sqasp");
    let ran = desk.run(&format!("{encode} --all-moves --method xssat"));
    assert_eq!((ran.status, ran.out), (0, desk.run(encode).out));
}

#[test]
fn a_group_too_large_to_spell_out_meets_the_memory_limit() {
    let program = "{p(1..70000)}=1. {c}. _chance(1,1,2,c). :- c,p(1). :- c,p(2).";
    let desk = Desk::with(&[("wide.lp", program)]);
    for line in ["sqasp wide.lp --memory 500", "sqasp wide.lp --to sdimacs"] {
        let ran = desk.run(line);
        assert!(ran.status == 3 && ran.err.contains("memory limit"), "{line}: {}", ran.err);
    }
}

#[test]
fn a_long_head_is_not_copied_for_every_combination() {
    let (head, ors) = ("a ".repeat(100_000), "(or (not (p ?x)) (not (q ?x)))".repeat(10));
    let ran =
        Desk::with(&[("long.kif", &format!("(<= (h {head}) (n ?x) {ors})"))]).run("check long.kif");
    assert!(ran.status == 1 && (ran.out + &ran.err).contains("too many combinations"));
}
