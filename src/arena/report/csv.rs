//! Rows of results as CSV: their JSON keys, with two columns for each interval.

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::Value;

pub fn to_csv(rows: &[impl Serialize]) -> Result<Vec<u8>> {
    let mut csv = ::csv::Writer::from_writer(Vec::new());
    for (index, row) in rows.iter().enumerate() {
        let row = serde_json::to_value(row)?;
        let mut columns = Vec::new();
        for (key, value) in row.as_object().context("a row has keys")? {
            match key.strip_suffix("_interval") {
                Some(stem) => columns.extend([
                    (format!("{stem}_low"), &value[0]),
                    (format!("{stem}_high"), &value[1]),
                ]),
                None => columns.push((key.clone(), value)),
            }
        }
        if index == 0 {
            csv.write_record(columns.iter().map(|(key, _)| key))?;
        }
        csv.write_record(columns.iter().map(|(_, value)| cell(value)))?;
    }
    Ok(csv.into_inner()?)
}

fn cell(value: &Value) -> String {
    match value {
        // A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        number => number.to_string(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_stays_text_and_a_number_a_number() {
        let row = serde_json::json!({ "name": "=1+1,\"", "elo": -5, "elo_interval": [null, 3] });
        let csv = String::from_utf8(super::to_csv(&[row]).unwrap()).unwrap();
        assert_eq!(csv, "name,elo,elo_low,elo_high\n\"'=1+1,\"\"\",-5,,3\n");
    }
}
