//! Matches, evaluation and reports.
