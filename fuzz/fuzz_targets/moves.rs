//! `MOVES` files.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ggp_oracle::fuzzing::moves(bytes));
