//! Interned terms, rules, the grounder and a top-down prover.
