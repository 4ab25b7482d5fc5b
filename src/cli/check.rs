//! `check`.

use super::common::Common;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, _: &Common) -> anyhow::Result<()> {
    anyhow::bail!("`check` is not built yet")
}
