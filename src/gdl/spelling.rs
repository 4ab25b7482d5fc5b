//! How a sheet spells its terms.
//!
//! GDL ignores case and takes `(p)` for `p`, but some managers compare moves letter by letter.
//! Where a sheet spells a symbol in several ways, the one in a `legal` head is what they expect.

use hashbrown::HashMap;

use super::expr::Expr;
use crate::logic::{Symbol, Term, Terms};

#[derive(Default)]
pub struct Spellings {
    /// By symbol, and by whether it has arguments. A constant's spelling includes any parentheses.
    written: HashMap<(Symbol, bool), String>,
}

impl Spellings {
    pub(super) fn new(sentences: &[Expr], terms: &Terms) -> Self {
        let mut spellings = Self::default();
        let heads = sentences.iter().filter_map(Expr::head);
        let (legal, others): (Vec<_>, Vec<_>) =
            heads.partition(|(name, _)| name.eq_ignore_ascii_case("legal"));
        // A term can only be built in a head, so the bodies need not be read.
        legal
            .iter()
            .chain(&others)
            .flat_map(|(_, args)| *args)
            .for_each(|arg| spellings.note(arg, terms));
        spellings
    }

    fn note(&mut self, term: &Expr, terms: &Terms) {
        let Some((name, args)) = term.as_application() else { return };
        if let Some(symbol) = terms.symbol(&name.to_lowercase()) {
            let spelling = || if args.is_empty() { term.to_string() } else { name.to_owned() };
            self.written.entry((symbol, !args.is_empty())).or_insert_with(spelling);
        }
        args.iter().for_each(|arg| self.note(arg, terms));
    }

    /// The term as the sheet would write it.
    pub fn spell(&self, term: Term, terms: &Terms) -> String {
        terms.print(term, |text, symbol, has_args| {
            text.push_str(self.written.get(&(symbol, has_args)).map_or(terms.name(symbol), |s| s));
        })
    }
}
