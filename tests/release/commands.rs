//! The command line, against what the release accepted, printed and saved.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::{Map, Value};
use tempfile::TempDir;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release").join(name)
}

fn read_json(path: &Path) -> Map<String, Value> {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// All files under a folder, in order, by their paths within it.
fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        match entry.path().is_dir() {
            true => files.extend(files_in(&entry.path()).iter().map(|file| name.join(file))),
            false => files.push(name),
        }
    }
    files.sort();
    files
}

fn copy_of(name: &str) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    for file in files_in(&fixture(name)) {
        fs::create_dir_all(copy.path().join(&file).parent().unwrap()).unwrap();
        fs::copy(fixture(name).join(&file), copy.path().join(&file)).unwrap();
    }
    copy
}

fn attempt(folder: &TempDir, line: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ggp-oracle"));
    command.args(line.split(' ')).current_dir(folder.path()).output().unwrap()
}

fn run(folder: &TempDir, line: &str) -> Vec<u8> {
    let output = attempt(folder, line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn json(folder: &TempDir, line: &str) -> Value {
    serde_json::from_slice(&run(folder, &format!("{line} --json"))).unwrap()
}

#[derive(Clone, Copy, PartialEq)]
enum Kept {
    Types,
    Values,
}

/// Every key of `old` must be in `new`, which may have more.
fn assert_kept(kept: Kept, old: &Value, new: &Value, at: &str) {
    match (old, new) {
        // The keys of these are data, and differ from one sample to the next.
        _ if kept == Kept::Types && at.ends_with("unknown_by_steps_remaining") => {}
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                let new = new.get(key).unwrap_or_else(|| panic!("{at}: `{key}` is gone"));
                assert_kept(kept, old, new, &format!("{at}: {key}"));
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            let is_whole = old.len() == new.len() || kept == Kept::Types && !new.is_empty();
            assert!(is_whole, "{at}: {} items have become {}", old.len(), new.len());
            old.iter().zip(new).for_each(|(old, new)| assert_kept(kept, old, new, at));
        }
        _ if kept == Kept::Values => assert_eq!(old, new, "{at}"),
        // A figure is null where there is nothing to take it from, which depends on the play.
        (Value::Null, _) | (Value::Number(_), Value::Null) => {}
        _ => assert!(
            std::mem::discriminant(old) == std::mem::discriminant(new),
            "{at}: {old} has become {new}"
        ),
    }
}

#[test]
fn every_flag_is_still_accepted() {
    let folder = tempfile::tempdir().unwrap();
    let is_known = |command: &str, flag: &str| {
        let output = attempt(&folder, &format!("{command} {flag} --help"));
        let error = String::from_utf8_lossy(&output.stderr);
        !error.contains("unexpected argument") && !error.contains("unrecognized subcommand")
    };
    assert!(!is_known("solve", "--no-such-flag") && !is_known("no-such-command", "--json"));
    for (command, flags) in read_json(&fixture("flags.json")) {
        for flag in flags.as_array().unwrap() {
            assert!(is_known(&command, flag.as_str().unwrap()), "{command} has lost {flag}");
        }
    }
}

/// Some of these commands read the release's configuration files.
#[test]
fn commands_print_the_same_keys_and_the_same_exact_values() {
    let folder = copy_of("inputs");
    for (line, recorded) in read_json(&fixture("outputs.json")) {
        let old = &recorded["output"];
        if old.is_null() {
            assert!(!run(&folder, &line).is_empty(), "{line}");
            continue;
        }
        let new = json(&folder, &line);
        assert_kept(Kept::Types, old, &new, &line);
        for key in recorded["fixed"].as_array().unwrap().iter().map(|key| key.as_str().unwrap()) {
            assert_kept(Kept::Values, &old[key], &new[key], &format!("{line}: {key}"));
        }
    }
}

#[test]
fn a_saved_run_gives_the_same_report() {
    let folder = copy_of("saved");
    for (name, recorded) in read_json(&fixture("saved/runs.json")) {
        let report = json(&folder, &format!("report {name}"));
        assert_kept(Kept::Values, &recorded["report"], &report, &name);
    }
    for table in ["match/standings.csv", "evaluation/evaluation.csv"] {
        let [old, new] = [fixture("saved"), folder.path().into()]
            .map(|root| fs::read_to_string(root.join(table)).unwrap());
        assert_eq!(old.lines().count(), new.lines().count());
        assert!(old.lines().zip(new.lines()).all(|(old, new)| new.starts_with(old)), "{new}");
    }
}

#[test]
fn a_page_shows_the_exact_values_that_a_saved_match_holds() {
    let folder = copy_of("saved");
    run(&folder, "report match");
    let page = fs::read_to_string(folder.path().join("match/report.html")).unwrap();
    let record = read_json(&fixture("saved/match/matches/000002.json"));
    let views = record["views"].as_array().unwrap().iter().flat_map(|v| v.as_array().unwrap());
    let values: Vec<_> = views.filter_map(|view| view["exact"]["value"].as_str()).collect();
    assert!(!values.is_empty());
    for value in values {
        let is_shown = |text: &str| text.split('"').next().unwrap().contains(value);
        assert!(page.split("\"in_words\":\"").skip(1).any(is_shown), "{value}");
    }
}

#[test]
fn a_saved_run_is_resumed_and_its_results_are_kept() {
    let folder = copy_of("saved");
    for (name, recorded) in read_json(&fixture("saved/runs.json")) {
        let (old, new) = (fixture("saved").join(&name), folder.path().join(&name));
        let mut results = files_in(&old);
        results.retain(|file| file.starts_with("matches") || file.starts_with("positions"));
        let lost = results.pop().unwrap();
        fs::remove_file(new.join(&lost)).unwrap();
        run(&folder, &format!("{} --out {name}", recorded["command"].as_str().unwrap()));
        for key in read_json(&old.join(&lost)).keys() {
            assert!(read_json(&new.join(&lost)).contains_key(key), "{name}: `{key}` is gone");
        }
        for file in results.iter().chain([&PathBuf::from("run.json")]) {
            assert_eq!(read_json(&old.join(file)), read_json(&new.join(file)), "{name}");
        }
    }
}
