//! Reads and writes the files of runs and records.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::support::text;

const FORMAT_VERSION: u64 = 1;

/// A field that is written as the version of our formats, and fails to be read from any other.
#[derive(Clone, Copy, Default)]
pub struct FormatVersion;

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
    let temporary = path.with_extension(format!("{:016x}.tmp", rand::random::<u64>()));
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let mut file = File::create(&temporary)?;
        file.write_all(contents)?;
        file.sync_all()?;
        fs::rename(&temporary, path)
    };
    let written = write().inspect_err(|_| drop(fs::remove_file(&temporary)));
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
