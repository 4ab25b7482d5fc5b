//! Rule sheets, in KIF and in infix GDL.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ggp_oracle::fuzzing::rules(bytes));
