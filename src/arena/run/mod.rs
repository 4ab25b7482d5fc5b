//! A run is a plan that fixes a numbered list of jobs, each seeded by its number. So any job can be
//! done at any time on any machine, which is all that resuming and shards need.

mod files;
mod folder;
mod jobs;
mod shard;

pub use files::{FormatVersion, load_json, make_folder, save, save_json};
pub use folder::{Folder, Plan, holds_run};
pub use jobs::{JobRunner, derive_seed};
pub use shard::Shard;
