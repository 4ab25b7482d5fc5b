//! The search's tunable numbers. None of them can change an answer.

pub struct Parameters {
    /// The most nodes that one round expands. More fill the lanes better, and are more often wasted.
    pub round_nodes: usize,
    /// A node's costs are its children's times this. At 1 the search is best-first, and the nearer to
    /// 0, the longer it keeps to the line that it has begun.
    pub discount: f32,
    /// A node's children are searched side by side if the mover's cost, times this, is above the
    /// other side's: then all of them will probably be needed.
    pub doubt: f32,
    /// A threat of the side that has just moved, and one of the mover, in units of the model's score.
    pub made_threat: f32,
    pub mover_threat: f32,
    pub learning_rate: f32,
    /// How strongly the model's score tilts a new node's costs.
    pub score_scale: f32,
}

pub const PARAMETERS: Parameters = Parameters {
    round_nodes: 48,
    discount: 0.75,
    doubt: 1.0,
    made_threat: 1.0,
    mover_threat: 1.0,
    learning_rate: 0.003,
    score_scale: 1.0,
};
