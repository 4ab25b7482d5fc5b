//! Configuration files.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ggp_oracle::fuzzing::config(bytes));
