//! The GGP wire protocol.
