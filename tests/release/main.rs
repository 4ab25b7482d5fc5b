//! What release 7d92ccb promised: its library, flags, JSON keys, configurations and saved runs.
//!
//! The files beside these tests were made by that release, through `record.py`. A test that fails
//! here shows a break for its users, so mend the code and leave the files as they are.

mod library;

#[cfg(feature = "cli")]
mod commands;
