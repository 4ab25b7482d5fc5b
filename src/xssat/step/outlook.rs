//! What a node's record tells without expanding it.

use super::Step;
use super::formula::{Operator, Payoff};
use super::lanes::Shape;
use super::layout::{ENDED, MAX_WINS, MIN_WINS, THREAT_BITS, THREATS_SHIFT};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlook {
    /// The value is this payoff, and the run ends with it in this many steps: 0 or 1.
    Decided { payoff: Payoff, steps: u32 },
    /// The node's operator and its number of children. For an overflow key they are only a guess.
    Open { operator: Operator, children: u32 },
}

impl Step {
    #[inline(always)]
    pub fn outlook(&self, shape: Shape, record: &[u64]) -> Outlook {
        let flags = record[shape.key_words];
        if flags & (ENDED | MAX_WINS | MIN_WINS) != 0 {
            return match (flags & ENDED, flags & MAX_WINS) {
                (0, 0) => Outlook::Decided { payoff: 0, steps: 1 },
                (0, _) => {
                    Outlook::Decided { payoff: self.payoffs[self.payoffs.len() - 1], steps: 1 }
                }
                _ => Outlook::Decided { payoff: flags as Payoff, steps: 0 },
            };
        }
        for choice in &self.kernels.phases[self.kernels.phases.len() - 1].open_choices {
            let allowed =
                choice.allowed.iter().map(|&(word, mask)| (record[word] & mask).count_ones());
            let children = allowed.sum();
            if children > 1 && record[choice.code_word] & choice.code_mask == 0 {
                return Outlook::Open { operator: choice.operator, children };
            }
        }
        Outlook::Open { operator: Operator::Max, children: 1 }
    }

    /// How many variables would each, by becoming true, end the run with the greatest payoff, and how
    /// many with payoff 0. It is only a hint, and 0 where it would be dear to compute.
    #[inline(always)]
    pub fn threats(&self, shape: Shape, record: &[u64]) -> [u32; 2] {
        let count = |side: usize| record[shape.key_words] >> (THREATS_SHIFT + side * THREAT_BITS);
        [0, 1].map(|side| count(side) as u32 % (1 << THREAT_BITS))
    }

    /// Runs `work` with the widest instructions, and with the shape as a constant if it is common.
    /// Only what is inlined gains.
    #[inline(always)]
    pub fn specialised<R>(&self, work: impl FnMut(Shape) -> R) -> R {
        self.kernels.specialised(work)
    }
}
