//! The configuration file.
//!
//! Its top level is a player's settings. A table named after a command holds values for that
//! command's flags, which are checked by the flags' own parsers and then added to the arguments.
//! So a command's own flags can all be set, and the two cannot drift apart.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, CommandFactory};
use serde::Deserialize;
use toml::de::{DeTable, DeValue};

use super::Cli;
use crate::player::Config;
use crate::support::text;

const MAX_BYTES: u64 = 1 << 20;
/// The flags that `playouts` replaces. Typing one of them overrides it in the file.
const CLOCKS: [&str; 2] = ["budget", "play_clock"];

#[derive(Default)]
pub struct ConfigFile {
    pub player: Config,
    sets_memory: bool,
    flags: Vec<Flag>,
}

/// One key of a command's table.
struct Flag {
    command: String,
    id: clap::Id,
    /// As they would be typed.
    arguments: Vec<String>,
}

/// Reads the file that `--config` names, and adds its flags to those that were typed.
pub fn complete_arguments(mut arguments: Vec<OsString>) -> Result<(Vec<OsString>, ConfigFile)> {
    // A required flag may be in the file, so errors are left to the second reading.
    let typed = Cli::command().ignore_errors(true).try_get_matches_from(&arguments).ok();
    let Some((command, typed)) = typed.as_ref().and_then(|typed| typed.subcommand()) else {
        return Ok((arguments, ConfigFile::default()));
    };
    let Ok(Some(path)) = typed.try_get_one::<PathBuf>("config") else {
        return Ok((arguments, ConfigFile::default()));
    };
    let file = ConfigFile::read(path)?;
    let is_typed = |id: &str| {
        typed.ids().any(|known| known == id)
            && typed.value_source(id) == Some(ValueSource::CommandLine)
    };
    let added = (file.flags.iter())
        .filter(|flag| flag.command == command)
        .filter(|flag| !is_typed(flag.id.as_str()))
        .filter(|flag| flag.id != "playouts" || !CLOCKS.into_iter().any(is_typed))
        .flat_map(|flag| flag.arguments.iter().map(OsString::from));
    let end = arguments.iter().position(|argument| argument == "--").unwrap_or(arguments.len());
    arguments.splice(end..end, added);
    Ok((arguments, file))
}

impl ConfigFile {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read_at_most(path, MAX_BYTES)?)
            .with_context(|| path.display().to_string())
    }

    pub fn parse(text: &str) -> Result<Self> {
        let line_of = |offset: usize| format!("line {}", text[..offset].matches('\n').count() + 1);
        let explain = |error: toml::de::Error| {
            anyhow!("{}", error.message())
                .context(line_of(error.span().map_or(0, |span| span.start)))
        };
        let mut document = DeTable::parse(text).map_err(explain)?;
        let mut flags = Vec::new();
        for command in Cli::command().get_subcommands() {
            let Some(table) = document.get_mut().remove(command.get_name()) else { continue };
            let not_table =
                || format!("{}: {command} must be a table", line_of(table.span().start));
            for (key, value) in table.get_ref().as_table().with_context(not_table)? {
                let flag = Flag::read(command, key.get_ref(), value.get_ref());
                flags.push(flag.with_context(|| line_of(key.span().start))?);
            }
        }
        let sets_memory = document.get_ref().contains_key("memory");
        let player = Config::deserialize(toml::Deserializer::from(document)).map_err(explain)?;
        Ok(Self { player, sets_memory, flags })
    }

    /// The memory that the file sets. A player's default is not that of the other commands.
    pub fn memory(&self) -> Option<NonZeroUsize> {
        self.sets_memory.then_some(self.player.memory)
    }
}

impl Flag {
    fn read(command: &clap::Command, key: &str, value: &DeValue) -> Result<Self> {
        let long = key.replace('_', "-");
        let Some(arg) = command.get_arguments().find(|arg| arg.get_long() == Some(&long)) else {
            let known: Vec<_> = command.get_arguments().filter_map(Arg::get_long).collect();
            let known = known.join(", ").replace('-', "_");
            bail!("unknown key `{key}` in [{command}], which may have: {known}");
        };
        let arguments = match (arg.get_action(), value) {
            (ArgAction::SetTrue, value) => {
                let is_set =
                    value.as_bool().with_context(|| format!("`{key}` is true or false"))?;
                is_set.then(|| format!("--{long}")).into_iter().collect()
            }
            (ArgAction::Append, DeValue::Array(values)) => (values.iter())
                .map(|value| argument(arg, &long, value.get_ref()))
                .collect::<Result<_>>()?,
            (_, value) => vec![argument(arg, &long, value)?],
        };
        Ok(Self { command: command.get_name().to_owned(), id: arg.get_id().clone(), arguments })
    }
}

/// `--long=value`, if that is a value which the flag takes.
fn argument(arg: &Arg, long: &str, value: &DeValue) -> Result<String> {
    let text = match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix())?.to_string()
        }
        DeValue::Float(number) => number.as_str().to_owned(),
        other => bail!("`{long}` cannot be of type {}", other.type_str()),
    };
    let alone = Arg::new("value").value_parser(arg.get_value_parser().clone());
    let alone = alone.value_delimiter(arg.get_value_delimiter());
    let checked =
        clap::Command::new("check").arg(alone).try_get_matches_from(["check", "--", &text]);
    let cause = checked.as_ref().err().and_then(std::error::Error::source);
    let cause = cause.map_or("see --help".to_owned(), ToString::to_string);
    ensure!(checked.is_ok(), "`{long}` cannot be {text:?}: {cause}");
    Ok(format!("--{long}={text}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn the_file_fills_in_the_flags_that_were_not_typed() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let text = "threads = 3\n[serve]\nport = 1\nmax_matches = 4\nallow = ['10.0.0.0/8']\n\
                    [match]\nscramble = true";
        std::fs::write(&file, text).unwrap();
        let typed = ["ggp-oracle", "--config", file.path().to_str().unwrap(), "serve", "--port=2"];
        let (arguments, file) = complete_arguments(typed.map(OsString::from).into()).unwrap();
        let mut added = arguments[typed.len()..].to_vec();
        added.sort();
        assert_eq!(added, ["--allow=10.0.0.0/8", "--max-matches=4"]);
        assert_eq!((file.player.threads, file.memory()), (NonZeroUsize::new(3), None));
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (text, expected) in [
            ("seed = 1\nthraeds = 2", "line 2: unknown field `thraeds`"),
            ("[serve]\n\nprot = 1", "line 3: unknown key `prot` in [serve]"),
            ("[serve]\nport = 70000", "line 2: `port` cannot be \"70000\""),
            ("[match]\nscramble = 'yes'", "line 2: `scramble` is true or false"),
            ("serve = 1", "line 1: serve must be a table"),
            ("\n\nseed = ", "line 3: "),
        ] {
            let error = format!("{:#}", ConfigFile::parse(text).err().unwrap());
            assert!(error.starts_with(expected), "{error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_refusal_names_a_line(
            text in r"((\[serve\]|\[x|(seed|port|allow|é) ?= ?(1|-1|0x10|nan|'é'|\[1\]|\{\}|))\n){0,4}"
        ) {
            if let Err(error) = ConfigFile::parse(&text) {
                prop_assert!(error.to_string().starts_with("line "));
            }
        }
    }
}
