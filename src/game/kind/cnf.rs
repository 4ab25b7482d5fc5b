//! Gates and ground rules as clauses in a SAT solver, by Tseitin's encoding.

use batsat::{Callbacks, ClauseKind, Solver, SolverInterface, SolverOpts, lbool};
use hashbrown::HashMap;

use crate::logic::ground::{self, AtomId, GroundProgram};
use crate::support::{Interrupted, Limits};

pub(super) use batsat::Lit;

/// All queries on one formula may take this many propagations, which is a few tenths of a second.
const MAX_PROPAGATIONS: u64 = 1_500_000;
/// One query may take this many. A proof that succeeds is usually made of much easier ones.
const MAX_PROPAGATIONS_A_QUERY: u64 = 400_000;
const CONFLICTS_BETWEEN_CHECKS: usize = 200;

/// Why a query has no answer.
pub(super) enum Unanswered {
    TooHard,
    Interrupted(Interrupted),
}

/// Makes the solver return now and then, so that its work can be checked against the limits.
#[derive(Default)]
struct ConflictCount(usize);

impl Callbacks for ConflictCount {
    fn on_start(&mut self) {
        self.0 = 0;
    }

    fn on_new_clause(&mut self, _: &[Lit], _: ClauseKind) {
        self.0 += 1;
    }

    fn stop(&self) -> bool {
        self.0 >= CONFLICTS_BETWEEN_CHECKS
    }
}

pub(super) struct Cnf {
    solver: Solver<ConflictCount>,
    truth: Lit,
    conjunctions: HashMap<Vec<Lit>, Lit>,
}

/// The solver's literal for each atom of a ground program that has been encoded.
pub(super) struct EncodedAtoms(Vec<Lit>);

impl EncodedAtoms {
    pub fn get(&self, lit: ground::Lit) -> Lit {
        self.0[lit.atom().index()] ^ lit.is_negated()
    }
}

impl Cnf {
    pub fn new() -> Self {
        let mut solver = Solver::new(SolverOpts::default(), ConflictCount::default());
        let truth = Lit::new(solver.new_var_default(), true);
        solver.add_clause_reuse(&mut vec![truth]);
        Self { solver, truth, conjunctions: HashMap::new() }
    }

    pub fn variable(&mut self) -> Lit {
        Lit::new(self.solver.new_var_default(), true)
    }

    /// Adds a clause.
    pub fn require_any(&mut self, lits: impl IntoIterator<Item = Lit>) {
        self.solver.add_clause_reuse(&mut lits.into_iter().collect());
    }

    pub fn and(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let mut lits: Vec<_> = lits.into_iter().filter(|&lit| lit != self.truth).collect();
        lits.sort_unstable();
        lits.dedup();
        match lits[..] {
            [] => return self.truth,
            [only] => return only,
            _ if lits.contains(&!self.truth) => return !self.truth,
            _ => {}
        }
        if let Some(&gate) = self.conjunctions.get(&lits) {
            return gate;
        }
        let gate = self.variable();
        lits.iter().for_each(|&lit| self.require_any([!gate, lit]));
        self.require_any(lits.iter().map(|&lit| !lit).chain([gate]));
        self.conjunctions.insert(lits, gate);
        gate
    }

    pub fn or(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.and(lits.into_iter().map(|lit| !lit))
    }

    /// Holds if the literals of some pair have different values.
    pub fn any_differ(&mut self, pairs: impl IntoIterator<Item = (Lit, Lit)>) -> Lit {
        let cases = pairs.into_iter().flat_map(|(a, b)| [[a, !b], [!a, b]]);
        let cases: Vec<_> = cases.map(|case| self.and(case)).collect();
        self.or(cases)
    }

    pub fn at_least_two(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let (mut any_earlier, mut pairs) = (!self.truth, Vec::new());
        for lit in lits {
            pairs.push(self.and([any_earlier, lit]));
            any_earlier = self.or([any_earlier, lit]);
        }
        self.or(pairs)
    }

    /// Encodes the atoms that `roots` depend on, given literals for the program's first inputs.
    ///
    /// The atoms of a loop may take any fixpoint (Clark's completion). The least is among them, so
    /// what has no model here cannot happen in the program.
    pub fn encode(
        &mut self,
        program: &GroundProgram,
        inputs: &[Lit],
        roots: impl IntoIterator<Item = ground::Lit>,
    ) -> EncodedAtoms {
        let mut is_needed = vec![false; program.atom_count()];
        let mut pending: Vec<AtomId> = roots.into_iter().map(ground::Lit::atom).collect();
        while let Some(atom) = pending.pop() {
            if !std::mem::replace(&mut is_needed[atom.index()], true) {
                pending.extend(program.operands(atom).iter().map(|lit| lit.atom()));
            }
        }
        let mut atoms = EncodedAtoms([&[self.truth], inputs].concat());
        atoms.0.resize(program.atom_count(), !self.truth);
        for component in program.components() {
            let needed = component.atoms().filter(|atom| is_needed[atom.index()]);
            if component.is_loop {
                needed.clone().for_each(|atom| atoms.0[atom.index()] = self.variable());
            }
            for atom in needed {
                let body = |body: &[ground::Lit]| self.and(body.iter().map(|&lit| atoms.get(lit)));
                let bodies: Vec<_> = program.rules(atom).map(body).collect();
                let derived = self.or(bodies);
                let own = std::mem::replace(&mut atoms.0[atom.index()], derived);
                if component.is_loop {
                    self.require_any([!own, derived]);
                    self.require_any([own, !derived]);
                }
            }
        }
        atoms
    }

    pub fn is_satisfiable(&mut self, assumed: &[Lit], limits: &Limits) -> Result<bool, Unanswered> {
        let end = MAX_PROPAGATIONS.min(self.solver.num_propagations() + MAX_PROPAGATIONS_A_QUERY);
        while self.solver.num_propagations() < end {
            limits.check().map_err(Unanswered::Interrupted)?;
            let answer = self.solver.solve_limited(assumed);
            if answer != lbool::UNDEF {
                return Ok(answer == lbool::TRUE);
            }
        }
        Err(Unanswered::TooHard)
    }

    /// The literal's value in the model of the last query, which was satisfiable.
    pub fn value(&self, lit: Lit) -> bool {
        self.solver.value_lit(lit) == lbool::TRUE
    }
}
