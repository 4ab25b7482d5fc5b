//! `bench`.

use super::common::Common;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, _: &Common) -> anyhow::Result<()> {
    anyhow::bail!("`bench` is not built yet")
}
