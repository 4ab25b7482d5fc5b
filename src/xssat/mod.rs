//! XSSAT formulas and their solver.
