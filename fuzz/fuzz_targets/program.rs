//! SQASP programs, as text and as aspif.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ggp_oracle::fuzzing::program(bytes));
