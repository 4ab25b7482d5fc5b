//! One of several equal parts of a run.

use std::fmt;
use std::str::FromStr;

/// Groups of jobs are dealt to the shards in turn, so that each gets some of every game.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shard {
    /// From 1 to `count`.
    number: usize,
    count: usize,
}

impl Shard {
    pub fn count(self) -> usize {
        self.count
    }

    pub fn holds(self, group: usize) -> bool {
        self.holder(group) == self
    }

    /// The shard of the same split that holds this group.
    pub fn holder(self, group: usize) -> Self {
        Self { number: group % self.count + 1, ..self }
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let shard = text.split_once('/').and_then(|(number, count)| {
            Some(Self { number: number.parse().ok()?, count: count.parse().ok()? })
        });
        shard
            .filter(|shard| (1..=shard.count).contains(&shard.number))
            .ok_or("expected I/N with I from 1 to N, such as 2/4")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}
