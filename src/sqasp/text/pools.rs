//! Expands pools: `p(a;b)` becomes `p(a)` and `p(b)`, each in a copy of what surrounds it.

use super::syntax::{Literal, Term};

/// How many symbols rewriting may still copy. Pools multiply, so a short text could fill memory.
pub struct Budget(usize);

#[derive(Debug, thiserror::Error)]
#[error("pools and choices expand to more than {} million symbols", Budget::SYMBOLS / 1_000_000)]
pub struct TooManyCopies;

/// One form of a rule or element, without pools.
pub struct Expansion {
    pub leading: Vec<Term>,
    pub literals: Vec<Literal>,
}

impl Budget {
    const SYMBOLS: usize = 10_000_000;

    pub fn new() -> Self {
        Self(Self::SYMBOLS)
    }

    pub fn spend(&mut self, symbols: usize) -> Result<(), TooManyCopies> {
        self.0 = self.0.checked_sub(symbols).ok_or(TooManyCopies)?;
        Ok(())
    }

    /// The lists of terms without pools that this list stands for.
    pub fn expand(&mut self, terms: &[Term]) -> Result<Vec<Vec<Term>>, TooManyCopies> {
        let mut lists = vec![Vec::new()];
        let mut size = 0;
        for term in terms {
            size += term.size();
            let options = self.options(term)?;
            if options.len() > 1 || lists.len() > 1 {
                let copied = if options.len() > 1 { size } else { term.size() };
                self.spend(lists.len().saturating_mul(options.len()).saturating_mul(copied))?;
            }
            if let [only] = &options[..] {
                lists.iter_mut().for_each(|list| list.push(only.clone()));
            } else {
                let extended = |list: &Vec<Term>| {
                    let with = |last| [list, std::slice::from_ref(last)].concat();
                    options.iter().map(with).collect::<Vec<_>>()
                };
                lists = lists.iter().flat_map(extended).collect();
            }
        }
        Ok(lists)
    }

    fn options(&mut self, term: &Term) -> Result<Vec<Term>, TooManyCopies> {
        let mut options = Vec::new();
        if let Term::Pool(parts) = term {
            for part in parts {
                options.extend(self.options(part)?);
            }
        } else if !has_pool(term) {
            options.push(term.clone());
        } else {
            options.extend(self.expand(term.parts())?.into_iter().map(|p| term.with_parts(p)));
        }
        Ok(options)
    }

    /// The forms without pools of a rule, or an element, that has these leading terms and literals.
    pub fn expand_rule(
        &mut self,
        leading: &[Term],
        literals: &[Literal],
    ) -> Result<Vec<Expansion>, TooManyCopies> {
        let terms = leading.iter().chain(literals.iter().flat_map(Literal::terms));
        let lists = self.expand(&terms.cloned().collect::<Vec<_>>())?;
        let reassemble = |list: Vec<Term>| {
            let mut terms = list.into_iter();
            let mut next = || terms.next().expect("one term for each that was given");
            let leading = leading.iter().map(|_| next()).collect();
            let literals = literals.iter().map(|literal| match *literal {
                Literal::Atom(sign, _) => Literal::Atom(sign, next()),
                Literal::Comparison(relation, _) => Literal::Comparison(relation, [next(), next()]),
            });
            Expansion { leading, literals: literals.collect() }
        };
        Ok(lists.into_iter().map(reassemble).collect())
    }
}

fn has_pool(term: &Term) -> bool {
    matches!(term, Term::Pool(_)) || term.parts().iter().any(has_pool)
}
