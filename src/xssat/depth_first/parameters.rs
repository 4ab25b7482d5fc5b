//! The search's tunable numbers. None of them can change an answer.

pub struct Parameters {
    /// The most nodes that one round expands. More fill the lanes better, and are more often wasted.
    pub round_nodes: usize,
    /// A node's costs are its children's times this. At 1 the search is best-first, and the nearer to
    /// 0, the longer it keeps to the line that it has begun.
    pub discount: f32,
    /// The discount is multiplied by the node's work to this power, since a wrong choice costs more
    /// in a large subtree.
    pub discount_growth: f32,
    /// A threat of the side that has just moved, and one of the mover, in units of the model's score.
    pub made_threat: f32,
    pub mover_threat: f32,
    pub learning_rate: f32,
    /// How much more a node teaches the model for each doubling of its work.
    pub weight_of_work: f32,
}

pub const PARAMETERS: Parameters = Parameters {
    round_nodes: 48,
    discount: 0.55,
    discount_growth: 0.05,
    made_threat: 1.5,
    mover_threat: 1.0,
    learning_rate: 0.015,
    weight_of_work: 0.2,
};
