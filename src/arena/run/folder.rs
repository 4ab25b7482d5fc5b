//! A run on disk: `run.json` holds its plan, and each job's result has a file named by its number.
//!
//! Files appear whole or not at all. So a kill loses only the jobs under way, and any number of
//! shards can share a folder without locks.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::{Plan, Shard};
use crate::support::text;

const PLAN_FILE: &str = "run.json";
/// Holds an empty file for each shard that has started, such as `2-of-4`.
const SHARDS_FOLDER: &str = "shards";
const FORMAT_VERSION: u64 = 1;

/// Is written as the version of our formats, and refuses to be read from any other.
#[derive(Clone, Copy, Default)]
pub struct FormatVersion;

pub struct Folder {
    path: PathBuf,
    pub plan: Plan,
}

#[derive(Serialize, Deserialize)]
struct PlanFile {
    format_version: FormatVersion,
    plan: Plan,
}

impl Folder {
    /// Starts a run here, or goes on with the same one.
    pub fn open(path: &Path, plan: &Plan, shard: Option<Shard>) -> Result<Self> {
        if !Self::is_at(path) {
            let file = PlanFile { format_version: FormatVersion, plan: plan.clone() };
            save_json(&path.join(PLAN_FILE), &file)?;
        }
        let folder = Self::read(path)?;
        folder.check_plan(plan).context("give the same settings, or another --out")?;
        if let Some(shard) = shard {
            save(&path.join(SHARDS_FOLDER).join(shard.to_string().replace('/', "-of-")), b"")?;
        }
        Ok(folder)
    }

    pub fn is_at(path: &Path) -> bool {
        path.join(PLAN_FILE).exists()
    }

    pub fn read(path: &Path) -> Result<Self> {
        let PlanFile { plan, .. } = load_json(&path.join(PLAN_FILE))?;
        Ok(Self { path: path.to_owned(), plan })
    }

    /// Names the first setting in which this folder's plan differs from `plan`.
    pub fn check_plan(&self, plan: &Plan) -> Result<()> {
        let (saved, given) = (serde_json::to_value(&self.plan)?, serde_json::to_value(plan)?);
        match difference("plan", &saved, &given) {
            Some(found) => bail!("{} was made with other settings: {found}", self.path.display()),
            None => Ok(()),
        }
    }

    /// The shards that have started here.
    pub fn shards(&self) -> Vec<Shard> {
        let entries = fs::read_dir(self.path.join(SHARDS_FOLDER)).into_iter().flatten().flatten();
        entries
            .filter_map(|entry| entry.file_name().to_str()?.replace("-of-", "/").parse().ok())
            .collect()
    }

    pub fn save(&self, job: usize, result: &impl Serialize) -> Result<()> {
        save_json(&self.result_path(job), result)
    }

    /// A file that was cut short, as by a failed copy, counts as missing.
    pub fn load<T: DeserializeOwned>(&self, job: usize) -> Result<Option<T>> {
        let path = self.result_path(job);
        if !path.exists() {
            return Ok(None);
        }
        match load_json(&path) {
            Err(error) if error.downcast_ref().is_some_and(serde_json::Error::is_eof) => {
                tracing::warn!("{} is cut short, and counts as missing", path.display());
                Ok(None)
            }
            loaded => loaded.map(Some),
        }
    }

    fn result_path(&self, job: usize) -> PathBuf {
        self.path.join(self.plan.unit()).join(format!("{:06}.json", job + 1))
    }
}

fn difference(name: &str, saved: &Value, given: &Value) -> Option<String> {
    match (saved, given) {
        (Value::Object(saved), Value::Object(given)) if saved.keys().eq(given.keys()) => {
            saved.iter().find_map(|(key, value)| difference(key, value, &given[key]))
        }
        (Value::Array(saved), Value::Array(given)) if saved.len() == given.len() => {
            saved.iter().zip(given).find_map(|(saved, given)| difference(name, saved, given))
        }
        _ if saved == given => None,
        (Value::Object(_) | Value::Array(_), _) => Some(format!("it has other {name}")),
        _ => Some(format!("{name} is {saved} there, and {given} here")),
    }
}

pub fn load_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_str(&text::read(path)?).with_context(|| path.display().to_string())
}

/// Writes ASCII only, since reading a file turns unusual spaces into plain ones.
pub fn save_json(path: &Path, value: &impl Serialize) -> Result<()> {
    let mut ascii = String::new();
    for unit in serde_json::to_string(value)?.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => ascii.push(byte.into()),
            _ => ascii.push_str(&format!("\\u{unit:04x}")),
        }
    }
    save(path, (ascii + "\n").as_bytes())
}

/// Makes a folder ahead of the work whose results go there, so that a bad path shows at once.
pub fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("could not make {}", path.display()))
}

/// Writes a whole file or none, making its folder if need be.
pub fn save(path: &Path, contents: &[u8]) -> Result<()> {
    let draft = path.with_extension(format!("{:016x}.tmp", rand::random::<u64>()));
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let mut file = File::create(&draft)?;
        file.write_all(contents)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    let written = write().inspect_err(|_| drop(fs::remove_file(&draft)));
    written.with_context(|| format!("could not write {}", path.display()))
}

impl Serialize for FormatVersion {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(FORMAT_VERSION)
    }
}

impl<'de> Deserialize<'de> for FormatVersion {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u64::deserialize(deserializer)? {
            FORMAT_VERSION => Ok(Self),
            other => Err(D::Error::custom(format!(
                "the file has format version {other}, and this program reads {FORMAT_VERSION}"
            ))),
        }
    }
}
