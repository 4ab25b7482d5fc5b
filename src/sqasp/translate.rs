//! From SQASP to XSSAT, by Clark's completion.
//!
//! The models of a tight program's completion are its stable models, so the same prefix gives the
//! same value (He and Thielscher's Theorem 2). Atom `i` becomes variable `i`, whether or not a rule uses
//! it: a quantified atom that cannot be derived still decides the value.

use super::{Atom, Head, Literal, Program, Rule};
use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::{Formula, Lit, Var};

/// The formula with the program's value.
pub fn translate(mut program: Program, limits: &Limits) -> Result<Formula, Interrupted> {
    super::weights::normalise(&mut program, limits)?;
    super::loops::unroll(&mut program, limits)?;
    let heads = program
        .rules
        .iter()
        .flat_map(|rule| rule.head.atoms().iter().map(move |atom| (atom.index(), rule)));
    let mut completion = Completion {
        supports: Lists::grouped(program.atom_count(), heads),
        formula: Formula::new(program.atom_count()),
    };
    for block in &program.prefix {
        let vars = block.atoms.iter().map(|atom| atom.var());
        completion.formula.quantify(block.quantifier.clone(), vars);
    }
    for (index, rule) in program.rules.iter().enumerate() {
        limits.poll(index)?;
        completion.restrict(rule);
    }
    for index in 0..program.atom_count() {
        limits.poll(index)?;
        completion.complete(Atom::from_index(index));
    }
    Ok(completion.formula)
}

impl Atom {
    /// The atom's variable in the translation.
    pub fn var(self) -> Var {
        Var::from_index(self.index())
    }
}

impl Literal {
    /// The literal in the translation.
    pub fn lit(self) -> Lit {
        self.atom().var().lit(self.is_positive())
    }
}

struct Completion<'a> {
    /// For each atom, the rules that can derive it.
    supports: Lists<&'a Rule>,
    formula: Formula,
}

impl Completion<'_> {
    /// What a rule forbids, beside deriving its head.
    fn restrict(&mut self, rule: &Rule) {
        match &rule.head {
            Head::Constraint => self.formula.add_clause(rule.body.iter().map(|l| !l.lit())),
            Head::ExactlyOne(atoms) => {
                let body = self.conjunction(&rule.body);
                let mut members: Vec<Lit> = atoms.iter().map(|a| a.var().lit(true)).collect();
                // Atoms with no other rule are false unless the body holds. Others need masking.
                if !self.is_sole_support(rule) {
                    for member in &mut members {
                        *member = self.gate([*member, body]);
                    }
                }
                members.extend((!rule.body.is_empty()).then_some(!body));
                self.formula.add_exactly_one(members);
            }
            Head::Normal(_) | Head::Choice(_) => {}
        }
    }

    fn is_sole_support(&self, rule: &Rule) -> bool {
        rule.head.atoms().iter().all(|atom| self.supports[atom.index()].len() == 1)
    }

    /// An atom holds if one of its normal rules applies, and only if one of its rules does.
    fn complete(&mut self, atom: Atom) {
        let head = atom.var().lit(true);
        let count = self.supports[atom.index()].len();
        if let [Rule { head: Head::Normal(_), body }] = self.supports[atom.index()] {
            return self.formula.add_gate(head, body.iter().map(|literal| literal.lit()));
        }
        if let [Rule { head: Head::Choice(_) | Head::ExactlyOne(_), body }] =
            self.supports[atom.index()]
            && body.is_empty()
        {
            return;
        }
        let bodies: Vec<Lit> = (0..count)
            .map(|index| self.conjunction(&self.supports[atom.index()][index].body))
            .collect();
        let rules = &self.supports[atom.index()];
        let is_normal = |rule: &Rule| matches!(rule.head, Head::Normal(_));
        if rules.iter().all(|rule| is_normal(rule)) {
            return self.formula.add_gate(!head, bodies.iter().map(|&body| !body));
        }
        self.formula.add_clause(bodies.iter().copied().chain([!head]));
        for (_, &body) in rules.iter().zip(&bodies).filter(|(rule, _)| is_normal(rule)) {
            self.formula.add_clause([!body, head]);
        }
    }

    fn conjunction(&mut self, body: &[Literal]) -> Lit {
        match body {
            [only] => only.lit(),
            _ => self.gate(body.iter().map(|literal| literal.lit())),
        }
    }

    fn gate(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let output = self.formula.new_var().lit(true);
        self.formula.add_gate(output, inputs);
        output
    }
}
