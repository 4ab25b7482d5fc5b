//! Notices when the tree holds many copies of the same undecided nodes.
//!
//! Only decided nodes are shared. So where few states are met by many paths, as in Nim, a broad tree
//! grows exponentially, while a strictly depth-first one meets each state about once.

/// How many recent expansions are remembered.
const SLOTS: usize = 1 << 13;
/// The search turns strict if, of this many expansions...
const WINDOW: u32 = 1024;
/// ...more than this many were of copies.
const MAX_COPIES: u32 = WINDOW / 4 * 3;
/// It then stays so for this many windows.
const STRICT_WINDOWS: u32 = 32;

pub struct Focus {
    hashes: Box<[u32; SLOTS]>,
    expansions: u32,
    copies: u32,
    strict_windows: u32,
}

impl Focus {
    pub fn new() -> Self {
        Self { hashes: Box::new([0; SLOTS]), expansions: 0, copies: 0, strict_windows: 0 }
    }

    /// Whether each node keeps to its best child until that is decided.
    #[inline(always)]
    pub fn is_strict(&self) -> bool {
        self.strict_windows > 0
    }

    /// Makes the search strict for good, or lets it be broad again.
    pub fn set_strict(&mut self, is_strict: bool) {
        self.strict_windows = if is_strict { u32::MAX } else { 0 };
    }

    #[inline(always)]
    pub fn note_expansion(&mut self, hash: u32) {
        let last = std::mem::replace(&mut self.hashes[hash as usize % SLOTS], hash);
        self.copies += u32::from(last == hash);
        self.expansions += 1;
        if self.expansions == WINDOW {
            let renewed = if self.copies > MAX_COPIES { STRICT_WINDOWS } else { 0 };
            self.strict_windows = self.strict_windows.saturating_sub(1).max(renewed);
            (self.expansions, self.copies) = (0, 0);
        }
    }
}
