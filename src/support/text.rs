//! Turns files, as people save them, into the one form that every parser reads.
//!
//! The result has no byte-order mark, ends lines with LF, and has plain spaces for Unicode ones.
//! Line numbers are those that the user's editor shows.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// The largest input, after decompression. The largest public rule sheet is under 1 MB, and a
/// formula of this size is far beyond any solver.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A file that could not be read as text.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct ReadError {
    path: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("larger than the limit of {} MB", .0 >> 20)]
    TooLarge(u64),
}

/// Reads a file of at most [`MAX_FILE_BYTES`], compressed with gzip or not.
pub fn read(path: &Path) -> Result<String, ReadError> {
    read_at_most(path, MAX_FILE_BYTES)
}

/// As [`read`], for a format with a limit of its own.
pub fn read_at_most(path: &Path, limit: u64) -> Result<String, ReadError> {
    let contents = || -> Result<Vec<u8>, Cause> {
        let bytes = take(File::open(path)?, limit)?;
        if bytes.starts_with(&GZIP_MAGIC) {
            return take(flate2::read::MultiGzDecoder::new(&bytes[..]), limit);
        }
        Ok(bytes)
    };
    contents().map(|bytes| decode(&bytes)).map_err(|cause| ReadError { path: path.into(), cause })
}

fn take(source: impl Read, limit: u64) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    source.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(Cause::TooLarge(limit));
    }
    Ok(bytes)
}

/// Reads UTF-8, or UTF-16 of either byte order. Bytes that are not UTF-8 are read as Latin-1.
pub fn decode(bytes: &[u8]) -> String {
    // Every format here starts with an ASCII character, so a zero byte shows unmarked UTF-16.
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8_or_latin1(bytes),
    };
    normalise(&text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf8_or_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}

/// Brings text that is already decoded into the form described at the top of this file.
pub fn normalise(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '\r' => {
                chars.next_if_eq(&'\n');
                plain.push('\n');
            }
            // Joined files carry marks in the middle, and DOS editors end a file with Ctrl-Z.
            '\u{feff}' | '\u{200b}' | '\u{1a}' => {}
            _ if !c.is_ascii() && c.is_whitespace() => plain.push(' '),
            _ => plain.push(c),
        }
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    const PLAIN: &str = "(role x) ; caf\u{e9}\n(init p)\n";

    #[test]
    fn every_encoding_reads_alike() {
        let marked = format!("\u{feff}{PLAIN}");
        let latin1: Vec<u8> = PLAIN.chars().map(|c| c as u8).collect();
        let mut files = vec![marked.clone().into_bytes(), latin1];
        for text in [PLAIN, &marked] {
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        for (from, to) in [("\n", "\r\n"), ("\n", "\r"), (" ", "\u{a0}")] {
            files.push(PLAIN.replace(from, to).into_bytes());
        }
        for file in files {
            assert_eq!(decode(&file), PLAIN);
        }
    }

    #[test]
    fn the_limit_applies_after_decompression() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut gzip = flate2::write::GzEncoder::new(file.as_file(), Default::default());
        gzip.write_all(&vec![b'a'; 2 << 20]).unwrap();
        gzip.finish().unwrap();
        assert_eq!(read(file.path()).unwrap().len(), 2 << 20);
        let error = read_at_most(file.path(), 1 << 20).unwrap_err().to_string();
        assert!(error.ends_with("larger than the limit of 1 MB"), "{error}");
    }
}
