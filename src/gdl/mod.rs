//! Reading and validating rule sheets.
