//! A value function over a game's fluents, and the self-play that trains it.
