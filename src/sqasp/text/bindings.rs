//! Evaluates terms under an assignment to their variables, and matches them against values.
//!
//! As in clingo, arithmetic with no result (`1/0`, `a+1`) silently drops the instance of the rule.
//! Overflow is an error, since the result exists and only we cannot hold it.

use super::syntax::{Binary, Term, Unary, Variable};
use super::values::{Arguments, Form, MAX_SIZE, Value, Values};

#[derive(Debug, thiserror::Error)]
pub enum TermError {
    #[error("arithmetic overflows 64 bits")]
    Overflow,
    #[error("a term grows past {MAX_SIZE} symbols: does this rule recurse without end?")]
    TooLarge,
    #[error("classical negation is not supported")]
    NegatedSymbol,
}

pub struct Bindings {
    values: Vec<Option<Value>>,
    trail: Vec<Variable>,
}

impl Bindings {
    pub fn new(variables: usize) -> Self {
        Self { values: vec![None; variables], trail: Vec::new() }
    }

    /// A point that [`Self::undo`] can return to.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for variable in self.trail.drain(mark..) {
            self.values[variable.0] = None;
        }
    }

    /// `None` if the term is undefined, or has an unbound variable.
    pub fn evaluate(&self, term: &Term, values: &mut Values) -> Result<Option<Value>, TermError> {
        let mut parts = Arguments::new();
        for part in term.parts() {
            let Some(value) = self.evaluate(part, values)? else { return Ok(None) };
            parts.push(value);
        }
        let number = |index: usize| values.as_number(parts[index]);
        let result = match *term {
            Term::Value(value) => return Ok(Some(value)),
            Term::Variable(variable) => return Ok(self.values[variable.0]),
            Term::Function(name, _) => {
                return values.function(name, parts).map(Some).ok_or(TermError::TooLarge);
            }
            Term::Unary(operator, _) => match (operator, values.form(parts[0])) {
                (Unary::Minus, Form::Function(..)) => return Err(TermError::NegatedSymbol),
                _ => number(0).map(|a| unary(operator, a)).transpose()?,
            },
            Term::Binary(operator, _) => match number(0).zip(number(1)) {
                Some((a, b)) => binary(operator, a, b)?,
                None => None,
            },
            Term::Pool(_) => unreachable!("pools are rewritten first"),
        };
        Ok(result.map(|result| values.number(result)))
    }

    /// Binds variables so that a solvable term has this value. A failure may leave some bound.
    pub fn unify(
        &mut self,
        term: &Term,
        value: Value,
        values: &mut Values,
    ) -> Result<bool, TermError> {
        match term {
            &Term::Variable(variable) if self.values[variable.0].is_none() => {
                self.values[variable.0] = Some(value);
                self.trail.push(variable);
                Ok(true)
            }
            Term::Function(name, parts) => {
                let arguments = match values.form(value) {
                    Form::Function(f, arguments) if f == name && arguments.len() == parts.len() => {
                        arguments.clone()
                    }
                    _ => return Ok(false),
                };
                for (part, argument) in parts.iter().zip(arguments) {
                    if !self.unify(part, argument, values)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            _ => match Linear::of(term, values) {
                Some(linear) => match values.as_number(value).and_then(|y| linear.solve(y)) {
                    Some(x) => self.unify(linear.unknown, values.number(x), values),
                    None => Ok(false),
                },
                None => Ok(self.evaluate(term, values)? == Some(value)),
            },
        }
    }
}

/// A term of the form `factor * unknown + offset`, whose value determines that of `unknown`.
pub struct Linear<'a> {
    pub unknown: &'a Term,
    factor: i128,
    offset: i128,
}

impl<'a> Linear<'a> {
    pub fn of(term: &'a Term, values: &Values) -> Option<Self> {
        let constant = |term: &Term| match *term {
            Term::Value(value) => values.as_number(value).map(i128::from),
            _ => None,
        };
        let (operator, [left, right]) = match term {
            Term::Unary(Unary::Minus, unknown) => {
                return Some(Self { unknown, factor: -1, offset: 0 });
            }
            Term::Binary(operator, parts) => (operator, &**parts),
            _ => return None,
        };
        let unknown = if constant(left).is_some() { right } else { left };
        let (factor, offset) = match (operator, constant(left), constant(right)) {
            (Binary::Add, Some(c), _) | (Binary::Add, _, Some(c)) => (1, c),
            (Binary::Subtract, Some(c), _) => (-1, c),
            (Binary::Subtract, _, Some(c)) => (1, -c),
            (Binary::Multiply, Some(c), _) | (Binary::Multiply, _, Some(c)) => (c, 0),
            _ => return None,
        };
        (factor != 0).then_some(Self { unknown, factor, offset })
    }

    fn solve(&self, value: i64) -> Option<i64> {
        let scaled = i128::from(value) - self.offset;
        i64::try_from(scaled / self.factor).ok().filter(|_| scaled % self.factor == 0)
    }
}

fn unary(operator: Unary, a: i64) -> Result<i64, TermError> {
    let result = match operator {
        Unary::Minus => a.checked_neg(),
        Unary::Complement => Some(!a),
        Unary::Absolute => a.checked_abs(),
    };
    result.ok_or(TermError::Overflow)
}

fn binary(operator: Binary, a: i64, b: i64) -> Result<Option<i64>, TermError> {
    let result = match operator {
        Binary::Divide | Binary::Remainder if b == 0 => return Ok(None),
        Binary::Power if b < 0 => return Ok((a != 0).then_some(0)),
        Binary::Xor => Some(a ^ b),
        Binary::Or => Some(a | b),
        Binary::And => Some(a & b),
        Binary::Add => a.checked_add(b),
        Binary::Subtract => a.checked_sub(b),
        Binary::Multiply => a.checked_mul(b),
        Binary::Divide => a.checked_div(b),
        Binary::Remainder => a.checked_rem(b),
        Binary::Power if (-1..=1).contains(&a) && b > 0 => a.checked_pow(2 + (b % 2) as u32),
        Binary::Power => u32::try_from(b).ok().and_then(|b| a.checked_pow(b)),
        Binary::Interval => unreachable!("intervals are rewritten first"),
    };
    result.map(Some).ok_or(TermError::Overflow)
}
