//! Lists the rule sheets of `gdl-samples/`, so that each is built into the binary by its name.

use std::fmt::Write;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=gdl-samples");
    let mut names = Vec::new();
    for entry in std::fs::read_dir("gdl-samples")? {
        let file = entry?.file_name();
        names.extend(file.to_str().and_then(|name| name.strip_suffix(".kif")).map(str::to_owned));
    }
    names.sort();
    let mut list = String::from("&[\n");
    for name in names {
        let path = format!("/gdl-samples/{name}.kif");
        writeln!(
            list,
            "({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),"
        )?;
    }
    list.push(']');
    Ok(std::fs::write(PathBuf::from(std::env::var("OUT_DIR")?).join("samples.rs"), list)?)
}
