//! Runs a plan: finds each assignment to a body's variables under which the body may hold.

use super::Fault;
use super::atoms::Rank;
use super::bindings::{Bindings, TermError};
use super::ground::Grounder;
use super::plan::{Shape, Step};
use super::schema::Conjunction;
use super::syntax::Term;
use super::values::{Arguments, Value};

/// Which atoms a join may use. In a recursion each instance must be found once: when the last of
/// its atoms arrives, and at the first position that has this atom.
#[derive(Clone, Copy)]
pub struct Visible {
    pub below: Rank,
    /// Positions before this one do not see the newest visible atom.
    pub newest_from: usize,
}

impl Visible {
    pub const ALL: Self = Self { below: Rank::MAX, newest_from: 0 };
}

pub struct Join<'a> {
    pub body: &'a Conjunction,
    pub visible: Visible,
    pub bindings: &'a mut Bindings,
    /// The atoms that the positive patterns have matched so far.
    pub matched: Vec<Value>,
}

type Action<'a, 'g> = dyn FnMut(&mut Grounder<'g>, &mut Join) -> Result<(), Fault> + 'a;

impl<'g> Grounder<'g> {
    pub fn join(
        &mut self,
        join: &mut Join,
        steps: &[Step],
        action: &mut Action<'_, 'g>,
    ) -> Result<(), Fault> {
        self.poll()?;
        let Some((step, rest)) = steps.split_first() else { return action(self, join) };
        match *step {
            Step::Match { position, ref shape } => {
                let pattern = &join.body.positive[position];
                let mut known = Arguments::new();
                let found = self.known_parts(shape, pattern, join.bindings, &mut known);
                self.place.blame(found)?;
                let below = join.visible.below - usize::from(position < join.visible.newest_from);
                let ranks = self.atoms.matching(shape, &known, self.values);
                for rank in ranks.into_iter().take_while(|&rank| rank < below) {
                    let atom = self.atoms.found()[rank].atom;
                    join.matched.push(atom);
                    self.join_with(join, (pattern, atom), rest, action)?;
                    join.matched.pop();
                }
            }
            Step::Assign { pattern, value } => {
                if let Some(value) = self.evaluate(value, join.bindings)? {
                    self.join_with(join, (pattern, value), rest, action)?;
                }
            }
            Step::Compare(relation, [left, right]) => {
                if let Some(left) = self.evaluate(left, join.bindings)?
                    && let Some(right) = self.evaluate(right, join.bindings)?
                    && relation.holds(self.values.compare(left, right))
                {
                    self.join(join, rest, action)?;
                }
            }
            Step::Enumerate(variable, [first, last]) => {
                if let [Some(first), Some(last)] = self.numbers([first, last], join.bindings)? {
                    for number in first..=last {
                        let value = self.values.number(number);
                        self.join_with(join, (variable, value), rest, action)?;
                    }
                }
            }
            Step::CheckRange(variable, [first, last]) => {
                if let [Some(first), Some(number), Some(last)] =
                    self.numbers([first, variable, last], join.bindings)?
                    && (first..=last).contains(&number)
                {
                    self.join(join, rest, action)?;
                }
            }
        }
        Ok(())
    }

    /// Goes on with the pattern bound to the value, if they match.
    pub fn join_with(
        &mut self,
        join: &mut Join,
        (pattern, value): (&Term, Value),
        rest: &[Step],
        action: &mut Action<'_, 'g>,
    ) -> Result<(), Fault> {
        self.poll()?;
        let mark = join.bindings.mark();
        if self.place.blame(join.bindings.unify(pattern, value, self.values))? {
            self.join(join, rest, action)?;
        }
        join.bindings.undo(mark);
        Ok(())
    }

    pub fn evaluate(&mut self, term: &Term, bindings: &Bindings) -> Result<Option<Value>, Fault> {
        self.place.blame(bindings.evaluate(term, self.values))
    }

    fn numbers<const N: usize>(
        &mut self,
        terms: [&Term; N],
        bindings: &Bindings,
    ) -> Result<[Option<i64>; N], Fault> {
        let mut numbers = [None; N];
        for (number, term) in numbers.iter_mut().zip(terms) {
            *number = self.evaluate(term, bindings)?.and_then(|value| self.values.as_number(value));
        }
        Ok(numbers)
    }

    fn known_parts(
        &mut self,
        shape: &Shape,
        pattern: &Term,
        bindings: &Bindings,
        known: &mut Arguments,
    ) -> Result<(), TermError> {
        match shape {
            Shape::Open => {}
            Shape::Known => known.extend(bindings.evaluate(pattern, self.values)?),
            Shape::Function(_, shapes) => {
                for (shape, part) in shapes.iter().zip(pattern.parts()) {
                    self.known_parts(shape, part, bindings, known)?;
                }
            }
        }
        Ok(())
    }
}
