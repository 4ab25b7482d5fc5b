//! Stochastic answer set programs.
