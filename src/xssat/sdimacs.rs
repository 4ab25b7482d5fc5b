//! Reads and writes sdimacs, of which qdimacs and DIMACS CNF are special cases.
//!
//! A damaged file is nearly always another valid formula with another value, so the reader
//! holds a file to everything that its header and its closing zeros promise. The header sizes
//! nothing: variables are numbered densely, in the order of their numbers in the file.

use std::io::{self, Write};

use hashbrown::{HashMap, HashSet};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::{Formula, Lit, Quantifier, Var};
use crate::support::Lists;

/// Reducing a fraction is quadratic in its digits. A double written in full needs 1,076.
const MAX_DIGITS: usize = 1100;

/// A probability that needs more decimal places than this is rounded.
const WRITTEN_PLACES: u32 = 40;

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct SyntaxError {
    line: usize,
    cause: String,
}

/// A variable or literal as the file numbers it.
type Number = i32;

#[derive(Default)]
struct Reader {
    header: Option<Header>,
    quantifiers: Vec<Quantifier>,
    blocks: Lists<Number>,
    line_quantified: HashMap<Number, usize>,
    clauses: Lists<Number>,
    open_clause: Vec<Number>,
}

#[derive(Clone, Copy)]
struct Header {
    variables: Number,
    clauses: usize,
    line: usize,
}

/// Reads a formula. A variable that the prefix leaves out is existential and outermost, as qdimacs
/// has it.
pub fn read(text: &str) -> Result<Formula, SyntaxError> {
    let mut reader = Reader::default();
    let mut last = 1;
    for (line, content) in (1..).zip(text.lines()) {
        let content = content.trim();
        // SATLIB's files close with `%` and a stray 0.
        if content == "%" {
            break;
        } else if !content.is_empty() && !content.starts_with('c') {
            for part in joined_lines(content) {
                reader.line(part, line).map_err(|cause| SyntaxError { line, cause })?;
            }
            last = line;
        }
    }
    let (line, cause) = match reader.header {
        None => (last, "there is no `p cnf VARIABLES CLAUSES` line".into()),
        Some(_) if !reader.open_clause.is_empty() => (last, "this clause has no final 0".into()),
        Some(Header { clauses, line, .. }) if clauses != reader.clauses.len() => {
            let found = reader.clauses.len();
            (line, format!("the header announces {clauses} clauses, but the file has {found}"))
        }
        Some(_) => return Ok(reader.into_formula()),
    };
    Err(SyntaxError { line, cause })
}

/// Published benchmarks have prefix lines run together, as in `r 0.5 3 0r 0.85 7 0`.
fn joined_lines(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let is_joint = |bytes: &[u8]| matches!(bytes, [b' ', b'0', b'e' | b'a' | b'r', b' ']);
        let end = rest.as_bytes().windows(4).position(is_joint).map_or(rest.len(), |at| at + 2);
        let line;
        (line, rest) = rest.split_at(end);
        (end > 0).then_some(line)
    })
}

impl Reader {
    fn line(&mut self, content: &str, line: usize) -> Result<(), String> {
        let mut words = content.split_ascii_whitespace();
        let Some(header) = self.header else {
            self.header = Some(Header::read(words, line)?);
            return Ok(());
        };
        let quantifier = match words.next() {
            Some("p") => {
                return Err(format!("a second header; the first is on line {}", header.line));
            }
            Some("e") => Quantifier::Exists,
            Some("a") => Quantifier::ForAll,
            Some("r") => Quantifier::Chance(probability(words.next().unwrap_or_default())?),
            _ => return self.literals(content, header),
        };
        if self.clauses.len() > 0 || !self.open_clause.is_empty() {
            return Err("a prefix line comes after a clause".into());
        }
        let mut vars = words.map(|word| header.literal(word)).collect::<Result<Vec<_>, _>>()?;
        if vars.pop() != Some(0) {
            return Err("this prefix line has no final 0".into());
        }
        for &var in &vars {
            if var <= 0 {
                return Err(format!("expected a variable in the prefix, found `{var}`"));
            } else if let Some(first) = self.line_quantified.insert(var, line) {
                return Err(format!("variable {var} is quantified twice, first on line {first}"));
            }
        }
        self.quantifiers.push(quantifier);
        self.blocks.push(vars);
        Ok(())
    }

    fn literals(&mut self, content: &str, header: Header) -> Result<(), String> {
        for word in content.split_ascii_whitespace() {
            match header.literal(word)? {
                0 => _ = self.clauses.push(self.open_clause.drain(..)),
                literal => self.open_clause.push(literal),
            }
        }
        Ok(())
    }

    fn into_formula(self) -> Formula {
        let mentions = self.blocks.items().iter().chain(self.clauses.items());
        let mut distinct = HashSet::new();
        mentions.for_each(|number| _ = distinct.insert(number.abs()));
        let mut numbers = Vec::from_iter(distinct);
        numbers.sort_unstable();
        let is_dense = numbers.last().is_none_or(|&last| last as usize == numbers.len());
        let var = |number: Number| match is_dense {
            true => Var::from_index(number as usize - 1),
            false => Var::from_index(numbers.partition_point(|&other| other < number)),
        };
        let mut formula = Formula::new(numbers.len());
        let free = numbers.iter().filter(|number| !self.line_quantified.contains_key(*number));
        formula.quantify(Quantifier::Exists, free.map(|&number| var(number)));
        for (quantifier, block) in self.quantifiers.into_iter().zip(self.blocks.iter()) {
            formula.quantify(quantifier, block.iter().map(|&number| var(number)));
        }
        for clause in self.clauses.iter() {
            formula.add_clause(clause.iter().map(|&number| var(number.abs()).lit(number > 0)));
        }
        formula
    }
}

impl Header {
    fn read<'a>(words: impl Iterator<Item = &'a str>, line: usize) -> Result<Self, String> {
        if let ["p", "cnf", variables, clauses] = words.take(5).collect::<Vec<_>>()[..]
            && let (Ok(variables @ 0..), Ok(clauses)) = (variables.parse(), clauses.parse())
        {
            return Ok(Self { variables, clauses, line });
        }
        Err("expected `p cnf VARIABLES CLAUSES`, with fewer than 2^31 variables".into())
    }

    fn literal(self, word: &str) -> Result<Number, String> {
        match word.parse::<i128>().map(|number| (number, number.unsigned_abs())) {
            Ok((number, var)) if var <= self.variables as u128 => Ok(number as Number),
            Ok((_, var)) => Err(format!(
                "variable {var} is out of range: the header announces {}",
                self.variables
            )),
            Err(_) => Err(format!("expected a whole number, found `{}`", excerpt(word))),
        }
    }
}

fn excerpt(word: &str) -> String {
    format!("{word:.40}").escape_debug().to_string()
}

fn probability(word: &str) -> Result<BigRational, String> {
    let unsigned = word.strip_prefix('-');
    match number(unsigned.unwrap_or(word)) {
        Some(p) if p <= BigRational::one() && (unsigned.is_none() || p.is_zero()) => Ok(p),
        Some(_) => Err(format!("the probability {} is outside 0..1", excerpt(word))),
        None => Err(format!(
            "expected a probability such as 0.25 or 1/3, of at most {MAX_DIGITS} digits, found `{}`",
            excerpt(word)
        )),
    }
}

/// `1/3`, `0.25`, `.25` or `2.5e-1`, exactly.
fn number(word: &str) -> Option<BigRational> {
    let whole = |digits: &str| -> Option<BigInt> {
        let valid = digits.len() <= MAX_DIGITS && digits.bytes().all(|b| b.is_ascii_digit());
        valid.then(|| digits.parse().ok())?
    };
    if let Some((numerator, denominator)) = word.split_once('/') {
        let denominator = whole(denominator).filter(|number| !number.is_zero())?;
        return Some(BigRational::new(whole(numerator)?, denominator));
    }
    let (mantissa, exponent) = word.split_once(['e', 'E']).unwrap_or((word, "0"));
    let (units, places) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = whole(&format!("{units}{places}"))?;
    let exponent = i32::from(exponent.parse::<i16>().ok()?) - places.len() as i32;
    if exponent.unsigned_abs() as usize > MAX_DIGITS {
        return None;
    }
    let scale = BigInt::from(10).pow(exponent.unsigned_abs());
    Some(if exponent < 0 { BigRational::new(digits, scale) } else { (digits * scale).into() })
}

/// How to write a probability that needs more decimal places than are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probabilities {
    /// Rounded, so that solvers without fractions can read the file.
    Decimal,
    /// As a fraction.
    Exact,
}

/// Writes the formula with every variable quantified.
pub fn write(formula: &Formula, style: Probabilities, out: impl Write) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    let cnf = formula.cnf();
    writeln!(out, "p cnf {} {}", formula.var_count(), cnf.len())?;
    let innermost = formula.unquantified();
    let blocks = formula.prefix().iter().map(|block| (&block.quantifier, &block.vars));
    let last = (!innermost.is_empty()).then_some((&Quantifier::Exists, &innermost));
    for (quantifier, vars) in blocks.chain(last) {
        match quantifier {
            Quantifier::Exists => write!(out, "e ")?,
            Quantifier::ForAll => write!(out, "a ")?,
            Quantifier::Chance(p) => write!(out, "r {} ", spell(p, style))?,
        }
        write_literals(&mut out, vars.iter().map(|var| var.lit(true)))?;
    }
    for clause in cnf.iter() {
        write_literals(&mut out, clause.iter().copied())?;
    }
    out.flush()
}

fn write_literals(out: &mut impl Write, lits: impl Iterator<Item = Lit>) -> io::Result<()> {
    for lit in lits {
        write!(out, "{}{} ", if lit.is_positive() { "" } else { "-" }, lit.var().index() + 1)?;
    }
    writeln!(out, "0")
}

fn spell(probability: &BigRational, style: Probabilities) -> String {
    let scaled = probability * BigInt::from(10).pow(WRITTEN_PLACES);
    if !scaled.is_integer() && style == Probabilities::Exact {
        return probability.to_string();
    }
    let places = WRITTEN_PLACES as usize;
    let digits = format!("{:01$}", scaled.round().to_integer(), places + 1);
    let decimal = format!("{}.{}", &digits[..1], &digits[1..]);
    decimal.trim_end_matches('0').trim_end_matches('.').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(formula: &Formula, style: Probabilities) -> String {
        let mut text = Vec::new();
        write(formula, style, &mut text).unwrap();
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn probabilities_are_read_exactly() {
        for (word, value) in [
            ("0.25", "1/4"),
            (".5", "1/2"),
            ("1", "1"),
            ("1.", "1"),
            ("0", "0"),
            ("2/6", "1/3"),
            ("1.25E-1", "1/8"),
            ("0.33333333333333331", "33333333333333331/100000000000000000"),
        ] {
            assert_eq!(probability(word).unwrap().to_string(), value);
        }
    }

    #[test]
    fn free_variables_go_outermost_and_unused_ones_take_no_room() {
        let text = "c note\np cnf 2000000000 2\nr 1/3 7 0a 1999999999 0\n7 -9\n0 1999999999 0";
        let formula = read(text).unwrap();
        let exact = "p cnf 3 2\ne 2 0\nr 1/3 1 0\na 3 0\n1 -2 0\n3 0\n";
        assert_eq!(written(&formula, Probabilities::Exact), exact);
        let rounded = exact.replace("1/3", &format!("0.{}", "3".repeat(40)));
        assert_eq!(written(&formula, Probabilities::Decimal), rounded);
    }

    #[test]
    fn finite_decimals_are_written_as_they_are() {
        let text = "p cnf 3 0\nr 0.05 1 0\nr 1 2 0\nr 0 3 0\n";
        assert_eq!(written(&read(text).unwrap(), Probabilities::Exact), text);
    }

    #[test]
    fn malformed_files_are_errors_with_their_line() {
        for (text, error) in [
            ("", "line 1: there is no `p cnf"),
            ("c\ne 1 0", "line 2: expected `p cnf"),
            ("p cnf -1 0", "line 1: expected `p cnf"),
            ("p cnf 1 0\np cnf 1 0", "line 2: a second header"),
            ("p cnf 2 1\na 1\n1 2 0", "line 2: this prefix line has no final 0"),
            ("p cnf 2 0\ne 1 0 2 0", "line 2: expected a variable in the prefix, found `0`"),
            ("p cnf 2 0\ne -1 0", "line 2: expected a variable in the prefix"),
            ("p cnf 2 0\ne 3 0", "line 2: variable 3 is out of range"),
            ("p cnf 2 1\n-2147483648 0", "line 2: variable 2147483648 is out of range"),
            ("p cnf 2 0\ne 1 0\na 1 0", "line 3: variable 1 is quantified twice, first on line 2"),
            ("p cnf 2 1\n1 0\ne 2 0", "line 3: a prefix line comes after a clause"),
            ("p cnf 2 1\n1 2\n\nc end", "line 2: this clause has no final 0"),
            ("p cnf 2 2\n1 2 0", "line 1: the header announces 2 clauses, but the file has 1"),
            ("p cnf 2 1\n1 x 0", "line 2: expected a whole number, found `x`"),
            ("p cnf 2 0\nr 1.5 1 0", "line 2: the probability 1.5 is outside 0..1"),
            ("p cnf 2 0\nr -0.5 1 0", "line 2: the probability -0.5 is outside 0..1"),
            ("p cnf 2 0\nr 1/0 1 0", "line 2: expected a probability"),
            ("p cnf 2 0\nr 0,5 1 0", "line 2: expected a probability"),
            ("p cnf 2 0\nr nan 1 0", "line 2: expected a probability"),
            ("p cnf 2 0\nr 1e-30000 1 0", "line 2: expected a probability"),
        ] {
            let found = read(text).unwrap_err().to_string();
            assert!(found.starts_with(error), "{text:?}: {found}");
        }
    }
}
