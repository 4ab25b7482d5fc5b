//! The relations and values to which GDL gives a meaning.

use crate::logic::{ProgramBuilder, RelationId, Term, Terms, Tier};

/// `base` and `input` are left out, because public sheets too often get them wrong.
#[derive(Clone, Copy)]
pub struct Keywords {
    pub role: RelationId,
    pub init: RelationId,
    /// The relation that GDL calls `true`.
    pub holds: RelationId,
    pub does: RelationId,
    pub next: RelationId,
    pub legal: RelationId,
    pub terminal: RelationId,
    pub goal: RelationId,
    pub sees: RelationId,
}

impl Keywords {
    pub(super) fn declare(builder: &mut ProgramBuilder) -> Self {
        Self {
            role: builder.relation("role", 1),
            init: builder.relation("init", 1),
            holds: builder.input("true", 1, Tier::Slow),
            does: builder.input("does", 2, Tier::Fast),
            next: builder.relation("next", 1),
            legal: builder.relation("legal", 2),
            terminal: builder.relation("terminal", 0),
            goal: builder.relation("goal", 2),
            sees: builder.relation("sees", 2),
        }
    }

    /// The relations that play asks about.
    pub(super) fn outputs(&self) -> [RelationId; 6] {
        [self.init, self.next, self.legal, self.terminal, self.goal, self.sees]
    }
}

/// The score that a term names, if it is a whole number from 0 to 100.
pub fn goal_value(term: Term, terms: &Terms) -> Option<u8> {
    let (symbol, args) = terms.parts(term);
    terms.name(symbol).parse().ok().filter(|&value| value <= 100 && args.is_empty())
}
