//! Reads aspif, the ground programs that gringo prints.
//!
//! Atoms have numbers here, and names only where the program shows them. The prefix is found by
//! name, so it and the atoms that it quantifies must be shown.

mod groups;

use std::str::SplitAsciiWhitespace;

use hashbrown::{HashMap, HashSet};

use super::loops::find_loops;
use super::prefix::{Declarations, is_quantifier};
use super::source::{Error, Source};
use super::{Atom, Head, Literal, Program, Rule, WeightRule, Weighted};
use crate::support::{Interrupted, Limits};

/// A line, and what is wrong with it.
type Fault = (usize, String);

/// About the memory that a byte of the file takes once it is read.
const BYTES_PER_BYTE: usize = 12;

pub fn is_aspif(text: &str) -> bool {
    text.trim_start().strip_prefix("asp").is_some_and(|rest| {
        rest.starts_with([' ', '\t']) && rest.trim_start().starts_with(|c: char| c.is_ascii_digit())
    })
}

struct Disjunction {
    atoms: Vec<Atom>,
    body: Vec<Literal>,
    line: usize,
}

struct Shown<'a> {
    name: &'a str,
    condition: Vec<Literal>,
    line: usize,
}

#[derive(Default)]
struct Reader<'a> {
    program: Program,
    atoms: HashMap<u64, Atom>,
    disjunctions: Vec<Disjunction>,
    /// The rule, if any, that each external atom has unless the program defines it.
    externals: Vec<(Atom, Option<Head>)>,
    shown: Vec<Shown<'a>>,
}

pub fn read(source: &Source, limits: &Limits) -> Result<Program, Error> {
    let file = || source.name.clone();
    let invalid = |(line, cause): Fault| Error::Invalid { file: file(), line, cause };
    let stopped = |line| move |source| Error::Interrupted { file: file(), line, source };
    let mut lines = (1..).zip(source.text.lines()).filter(|(_, text)| !text.trim().is_empty());
    let (mut last, header) = lines.next().unwrap_or((1, ""));
    if !header.split_ascii_whitespace().take(2).eq(["asp", "1"]) {
        return Err(invalid((last, "expected the header of aspif 1, `asp 1 0 0`".into())));
    }
    let (mut reader, mut has_ended) = (Reader::default(), false);
    for (line, text) in lines {
        limits.check_holding(source.text.len() * BYTES_PER_BYTE).map_err(stopped(line))?;
        if has_ended {
            return Err(invalid((line, "the program goes on after its final 0".into())));
        }
        has_ended = text.trim() == "0";
        if !has_ended {
            reader.statement(text.trim_start(), line).map_err(|cause| invalid((line, cause)))?;
        }
        last = line;
    }
    if !has_ended {
        return Err(invalid((last, "the program has no final 0: was it cut short?".into())));
    }
    if let Some(line) = reader.shift_disjunctions(limits).map_err(stopped(last))? {
        let cause =
            "two atoms of this disjunction are on one positive loop, which is not supported";
        return Err(invalid((line, cause.into())));
    }
    reader.define_externals();
    let mut program = reader.quantify().map_err(invalid)?;
    groups::recover(&mut program);
    Ok(program)
}

struct Numbers<'a>(SplitAsciiWhitespace<'a>);

impl Numbers<'_> {
    fn signed(&mut self) -> Result<i64, String> {
        let word = self.0.next().ok_or("the statement is cut short")?;
        word.parse().map_err(|_| format!("expected a number, found {:?}", format!("{word:.40}")))
    }

    fn unsigned(&mut self) -> Result<u64, String> {
        let number = self.signed()?;
        number.try_into().map_err(|_| format!("expected a count or a weight, found {number}"))
    }

    /// Reads a count, and that many items. No memory is reserved for the count, which may be false.
    fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, String>,
    ) -> Result<Vec<T>, String> {
        (0..self.unsigned()?).map(|_| item(self)).collect()
    }
}

impl<'a> Reader<'a> {
    fn statement(&mut self, text: &'a str, line: usize) -> Result<(), String> {
        let numbers = &mut Numbers(text.split_ascii_whitespace());
        match numbers.unsigned()? {
            1 => self.rule(numbers, line)?,
            4 => {
                let (name, rest) =
                    split_name(text).ok_or("the name is not as long as announced")?;
                *numbers = Numbers(rest.split_ascii_whitespace());
                let condition = numbers.list(|numbers| self.literal(numbers))?;
                self.shown.push(Shown { name, condition, line });
            }
            5 => {
                let atom = self.atom(numbers)?;
                let heads = [Some(Head::Choice(atom)), Some(Head::Normal(atom)), None, None];
                let head =
                    heads.get(numbers.unsigned()? as usize).ok_or("an unknown truth value")?;
                self.externals.push((atom, head.clone()));
            }
            6 => {
                for literal in numbers.list(|numbers| self.literal(numbers))? {
                    self.program.add_rule(Head::Constraint, [!literal]);
                }
            }
            // Projections, heuristics and comments leave the stable models as they are.
            3 | 7 | 10 => return Ok(()),
            2 => return Err("`#minimize` and weak constraints have no meaning in SQASP".into()),
            8 => return Err("`#edge` is not supported".into()),
            9 => return Err("theory atoms are not supported".into()),
            other => return Err(format!("aspif has no statement of type {other}")),
        }
        numbers
            .0
            .next()
            .map_or(Ok(()), |_| Err("the statement is longer than its counts say".into()))
    }

    fn literal(&mut self, numbers: &mut Numbers) -> Result<Literal, String> {
        let number = numbers.signed()?;
        let atom =
            *self.atoms.entry(number.unsigned_abs()).or_insert_with(|| self.program.new_atom());
        match number {
            0 => Err("0 is not an atom".into()),
            1.. => Ok(atom.positive()),
            _ => Ok(atom.negative()),
        }
    }

    fn atom(&mut self, numbers: &mut Numbers) -> Result<Atom, String> {
        let literal = Some(self.literal(numbers)?).filter(|literal| literal.is_positive());
        Ok(literal.ok_or("expected an atom, found a negative literal")?.atom())
    }

    fn rule(&mut self, numbers: &mut Numbers, line: usize) -> Result<(), String> {
        let head_type = numbers.unsigned()?;
        let mut atoms = numbers.list(|numbers| self.atom(numbers))?;
        atoms.sort_unstable();
        atoms.dedup();
        let mut body = self.body(numbers)?;
        // Each atom of the head gets a rule of its own, so a long body is named once and shared.
        if atoms.len() > 1 && body.len() > 1 {
            let holds = self.program.new_atom();
            self.program.add_rule(Head::Normal(holds), body);
            body = vec![holds.positive()];
        }
        match (head_type, &atoms[..]) {
            (0, []) => self.program.add_rule(Head::Constraint, body),
            (0, &[atom]) => self.program.add_rule(Head::Normal(atom), body),
            (0, _) => self.disjunctions.push(Disjunction { atoms, body, line }),
            (1, _) => {
                atoms.iter().for_each(|&a| self.program.add_rule(Head::Choice(a), body.clone()))
            }
            _ => return Err(format!("aspif has no head of type {head_type}")),
        }
        Ok(())
    }

    fn body(&mut self, numbers: &mut Numbers) -> Result<Vec<Literal>, String> {
        match numbers.unsigned()? {
            0 => numbers.list(|numbers| self.literal(numbers)),
            1 => {
                let bound = numbers.signed()?.max(0) as u64;
                let terms = numbers.list(|numbers| {
                    Ok(Weighted { literal: self.literal(numbers)?, weight: numbers.unsigned()? })
                })?;
                let head = self.program.new_atom();
                self.program.weight_rules.push(WeightRule { head, bound, terms });
                Ok(vec![head.positive()])
            }
            other => Err(format!("aspif has no body of type {other}")),
        }
    }

    /// `a | b :- B.` becomes `a :- B, not b.` and `b :- B, not a.` That is sound unless `a` and `b`
    /// are on one positive loop: then this returns the line.
    fn shift_disjunctions(&mut self, limits: &Limits) -> Result<Option<usize>, Interrupted> {
        if self.disjunctions.is_empty() {
            return Ok(None);
        }
        let mut bytes = 0;
        for Disjunction { atoms, body, .. } in &self.disjunctions {
            bytes += atoms.len() * atoms.len() * 8 * size_of::<Literal>();
            limits.check_holding(bytes)?;
            for &atom in atoms {
                let others = atoms.iter().filter(|&&other| other != atom).map(|a| a.negative());
                self.program.add_rule(Head::Normal(atom), body.iter().copied().chain(others));
            }
        }
        let mut loop_of = HashMap::new();
        for (index, atoms) in find_loops(&self.program, limits)?.into_iter().enumerate() {
            loop_of.extend(atoms.into_iter().map(|atom| (atom, index)));
        }
        let is_cyclic = |disjunction: &&Disjunction| {
            let mut seen = HashSet::new();
            disjunction.atoms.iter().filter_map(|atom| loop_of.get(atom)).any(|l| !seen.insert(l))
        };
        Ok(self.disjunctions.iter().find(is_cyclic).map(|disjunction| disjunction.line))
    }

    /// The last statement about an atom counts.
    fn define_externals(&mut self) {
        let heads = self.program.rules.iter().flat_map(|rule| rule.head.atoms());
        let mut defined: HashSet<Atom> = heads.copied().collect();
        for (atom, head) in self.externals.drain(..).rev() {
            if let (true, Some(head)) = (defined.insert(atom), head) {
                self.program.add_rule(head, []);
            }
        }
    }

    /// Gives each shown name an atom of its own.
    fn name_atoms(&mut self) -> HashMap<&'a str, Atom> {
        let mut named = HashMap::new();
        self.shown.sort_by_key(|shown| shown.name);
        for group in self.shown.chunk_by(|a, b| a.name == b.name) {
            let atom = match (group, &group[0].condition[..]) {
                _ if declares(group[0].name) => continue,
                ([_], [only]) if only.is_positive() && self.program.name(only.atom()).is_none() => {
                    only.atom()
                }
                _ => {
                    let atom = self.program.new_atom();
                    for shown in group {
                        self.program.add_rule(Head::Normal(atom), shown.condition.iter().copied());
                    }
                    atom
                }
            };
            self.program.set_name(atom, group[0].name);
            named.insert(group[0].name, atom);
        }
        named
    }

    fn quantify(mut self) -> Result<Program, Fault> {
        let named = self.name_atoms();
        let Self { mut program, mut shown, .. } = self;
        let fact_of = |rule: &Rule| match rule.head {
            Head::Normal(atom) if rule.body.is_empty() => Some(atom.positive()),
            _ => None,
        };
        let facts: HashSet<Literal> = program.rules.iter().filter_map(fact_of).collect();
        let is_hidden_choice =
            |rule: &Rule| matches!(rule.head, Head::Choice(atom) if program.name(atom).is_none());
        let hides_atoms = program.rules.iter().any(is_hidden_choice);
        shown.retain(|shown| declares(shown.name));
        shown.sort_by_key(|shown| shown.line);
        let (mut declarations, mut unknown) = (Declarations::default(), None);
        for &Shown { name: fact, ref condition, line } in &shown {
            let is_certain = condition.iter().all(|literal| facts.contains(literal));
            let atom_named = |name: &str| {
                named.get(name).copied().unwrap_or_else(|| {
                    unknown.get_or_insert_with(|| {
                        (line, format!("`{name:.200}` is quantified but not shown"))
                    });
                    program.new_atom()
                })
            };
            declarations.declare(fact, is_certain, atom_named).map_err(|cause| (line, cause))?;
        }
        declarations.apply(&mut program);
        const REMEDY: &str = "remove the program's `#show` lines, which hide atoms from the prefix";
        match unknown {
            Some((line, cause)) if hides_atoms => return Err((line, format!("{cause}: {REMEDY}"))),
            Some((_, cause)) => tracing::warn!("{cause}, so it is taken to be always false"),
            None if shown.is_empty() && hides_atoms => {
                tracing::warn!("no prefix is shown: {REMEDY}")
            }
            None => {}
        }
        Ok(program)
    }
}

fn declares(name: &str) -> bool {
    is_quantifier(name.split_once('(').map_or(name, |(predicate, _)| predicate))
}

/// Splits `4 LENGTH NAME REST`. The name may hold spaces.
fn split_name(statement: &str) -> Option<(&str, &str)> {
    let blank = [' ', '\t'];
    let (length, rest) = statement.split_once(blank)?.1.trim_start().split_once(blank)?;
    rest.split_at_checked(length.parse().ok()?).filter(|(_, rest)| rest.starts_with(blank))
}
