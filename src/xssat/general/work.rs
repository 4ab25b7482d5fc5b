//! Counts work, and looks at the limits once so much is done, however large a single node is.

use crate::support::Interrupted;
use crate::xssat::Options;

/// In visits to a literal: some tens of microseconds.
const CHECK_INTERVAL: u64 = 1 << 13;

pub struct WorkCounter<'a> {
    options: &'a Options,
    work: u64,
    next_check: u64,
    unreported_nodes: u64,
}

impl<'a> WorkCounter<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self { options, work: 0, next_check: 0, unreported_nodes: 0 }
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn count_node(&mut self) {
        self.unreported_nodes += 1;
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Interrupted> {
        self.work += work as u64;
        if self.work < self.next_check { Ok(()) } else { self.check() }
    }

    #[cold]
    fn check(&mut self) -> Result<(), Interrupted> {
        self.next_check = self.work + CHECK_INTERVAL;
        self.options.progress.add(std::mem::take(&mut self.unreported_nodes));
        self.options.limits.check()
    }
}

impl Drop for WorkCounter<'_> {
    fn drop(&mut self) {
        self.options.progress.add(self.unreported_nodes);
    }
}
