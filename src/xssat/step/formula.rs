//! The formula of one step, which the solver repeats.

use crate::xssat::{Formula, Lit, Var};

/// What a run that has ended is worth. The solver decides what to make of the number.
pub type Payoff = u8;

/// How the values of a choice's members combine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Max,
    Min,
    Mean,
}

/// A variable that the step leaves open, and the literal that gives its value in the next step.
#[derive(Clone, Copy, Debug)]
pub struct StateVar {
    pub now: Var,
    pub next: Lit,
}

/// An exactly-one group, quantified as a whole over the members that the clauses allow.
#[derive(Clone, Debug)]
pub struct Choice {
    pub operator: Operator,
    pub members: Vec<Var>,
}

/// A formula whose state variables are open.
///
/// Every variable that is neither state nor a choice's member is the output of one gate, and the
/// gates form no cycle. Each clause forbids one member under a condition on the state alone.
pub struct StepFormula {
    pub formula: Formula,
    pub state: Vec<StateVar>,
    /// Outermost first.
    pub choices: Vec<Choice>,
    /// Depends on the state alone. It must hold wherever some choice has no allowed member.
    pub ended: Lit,
    /// A state that has ended pays the first of these whose literal holds, or else 0.
    pub payoffs: Vec<(Payoff, Lit)>,
    /// Guesses at sets of state variables of which at most one holds. They only make keys shorter.
    pub partitions: Vec<Partition>,
}

/// Disjoint lists of indices into [`StepFormula::state`], which are likely to be all at-most-one
/// groups if any is.
pub type Partition = Vec<Vec<usize>>;
