//! A playable game.
