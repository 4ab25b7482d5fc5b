//! Gives rules to the atoms that are asked for, and to those that these mention in turn.

use std::collections::BTreeMap;

use super::demand::Demand;
use super::limit_check::LimitCheck;
use super::plan::{BoundLiteral, Conjunction, Part, Planner};
use super::propositional::{AtomId, Definitions, GroundProgram, Lit};
use super::reach::Reach;
use super::simplify::{GroundError, simplify};
use crate::logic::program::Program;
use crate::logic::rule::{Comparison, RelationId, Rule, Tuple};
use crate::logic::table::TupleSet;
use crate::logic::term::Term;
use crate::support::{Interrupted, Limits, Lists};

/// Grounds a program for every value that its inputs can take.
///
/// Declare the inputs with [`Self::input`], name the outputs with [`Self::literal`], then
/// [`Self::finish`].
pub struct Grounder<'a> {
    program: &'a Program,
    reach: Reach,
    output: PartialProgram,
}

/// The program being written, and which of its atoms stands for what.
struct PartialProgram {
    ground: GroundProgram,
    /// For each relation, the atom of each tuple, if it has been mentioned.
    atoms: Vec<Vec<Option<AtomId>>>,
    /// The tuples mentioned of the relations that have no table.
    mentioned: Vec<TupleSet>,
    /// Atoms that have no rules yet, by their relation's component and their relation.
    undefined: BTreeMap<(usize, RelationId), Vec<AtomId>>,
    memos: Vec<(TupleSet, Vec<Lit>)>,
    disjunctions: Definitions,
    limits: LimitCheck,
}

/// The relations that instantiation needs as tables: the exact ones, and those that bind variables.
fn tabled_relations(
    program: &Program,
    reach: &Reach,
    outputs: &[RelationId],
) -> impl Iterator<Item = RelationId> + use<> {
    let is_exact = |relation: &RelationId| reach.is_exact[relation.index()];
    let used = program.used_by(outputs);
    let mut tabled: Vec<_> = outputs.iter().copied().filter(is_exact).collect();
    let inexact =
        program.relations().filter(|relation| used[relation.index()] && !is_exact(relation));
    for rule in inexact.flat_map(|relation| &program[relation].rules) {
        let head = rule.head.vars();
        for literal in &rule.body {
            let generates =
                program.binds(literal) && literal.vars().iter().any(|var| !head.contains(var));
            tabled.extend(
                literal.atom().map(|atom| atom.relation).filter(|r| generates || is_exact(r)),
            );
        }
    }
    tabled.into_iter()
}

impl<'a> Grounder<'a> {
    /// `feeds` are rules that derive whatever the inputs can hold. `listed` are the relations
    /// whose tuples will be asked for; `outputs` all those whose atoms will.
    pub fn new(
        program: &'a Program,
        feeds: &[Rule],
        listed: &[RelationId],
        outputs: &[RelationId],
        limits: &Limits,
    ) -> Result<Self, GroundError> {
        let (mut reach, mut limits) = (Reach::new(program), LimitCheck::new(limits));
        let (exact, inexact): (Vec<_>, Vec<_>) =
            tabled_relations(program, &reach, outputs).partition(|r| reach.is_exact[r.index()]);
        reach.fill(
            program,
            feeds,
            listed.iter().copied().chain(exact),
            |_| Vec::new(),
            &mut limits,
        )?;
        let demand = Demand::new(program, &reach, outputs, &mut limits)?;
        reach.fill(program, feeds, inexact.into_iter(), |rule| demand.on(rule), &mut limits)?;
        let output = PartialProgram {
            ground: GroundProgram::new(),
            atoms: reach.tables.iter().map(|table| vec![None; table.tuples.len()]).collect(),
            mentioned: program.relations.iter().map(|r| TupleSet::new(r.arity)).collect(),
            undefined: BTreeMap::new(),
            memos: Vec::new(),
            disjunctions: Definitions::default(),
            limits,
        };
        Ok(Self { program, reach, output })
    }

    /// A superset of the tuples that a listed relation can ever hold.
    pub fn possible(&self, relation: RelationId) -> impl Iterator<Item = &[Term]> {
        self.reach.tables[relation.index()].tuples.iter()
    }

    /// Declares a possible tuple of an input relation. Inputs are numbered from 1, in this order,
    /// and all of them must be declared before anything else is asked for.
    pub fn input(&mut self, relation: RelationId, tuple: &[Term]) {
        self.literal(relation, tuple);
        self.output.undefined.clear();
        self.output.ground.input_count += 1;
    }

    /// The literal for an atom. Its number is provisional until [`Self::finish`] rewrites it.
    pub fn literal(&mut self, relation: RelationId, tuple: &[Term]) -> Lit {
        let mut writer = Writer::new(self.program, &self.reach, &mut self.output);
        if self.reach.is_filled[relation.index()] {
            let number = self.reach.tables[relation.index()].tuples.find(tuple);
            number.map_or(Lit::FALSE, |number| writer.tabled(relation, number))
        } else {
            writer.demanded(relation, tuple)
        }
    }

    /// The simplified program for `outputs`, which are rewritten to its literals.
    pub fn finish(mut self, outputs: &mut [Lit]) -> Result<GroundProgram, GroundError> {
        let program = self.program;
        let mut plans: Vec<Option<Vec<Conjunction>>> = program.relations().map(|_| None).collect();
        while let Some(((_, relation), mut atoms)) = self.output.undefined.pop_last() {
            let plans = match &mut plans[relation.index()] {
                Some(plans) => plans,
                unplanned => unplanned.insert(self.plan(relation)?),
            };
            // Atoms with the same first arguments look up the same tuples, which are then in the cache.
            let ground = &self.output.ground;
            atoms.sort_unstable_by_key(|&atom| ground.name(atom).1);
            let mut writer = Writer::new(program, &self.reach, &mut self.output);
            atoms.into_iter().try_for_each(|atom| writer.define(relation, atom, plans))?;
        }
        let PartialProgram { ground, mut limits, .. } = self.output;
        drop(self.reach);
        limits.held = 0;
        simplify(ground, outputs, &program.terms, &mut limits)
    }

    fn plan(&mut self, relation: RelationId) -> Result<Vec<Conjunction<'a>>, Interrupted> {
        let mut plans = Vec::new();
        for rule in &self.program[relation].rules {
            let (mut arities, first_memo) = (Vec::new(), self.output.memos.len());
            let planner = Planner::new(rule, &self.reach, self.program);
            plans.push(planner.plan(&mut self.reach, self.program, &mut |arity| {
                arities.push(arity);
                first_memo + arities.len() - 1
            }));
            self.output
                .memos
                .extend(arities.into_iter().map(|arity| (TupleSet::new(arity), Vec::new())));
            self.reach.check_memory(self.program, &mut self.output.limits)?;
        }
        Ok(plans)
    }
}

impl PartialProgram {
    fn bytes(
        ground: &GroundProgram,
        mentioned: &[TupleSet],
        memos: &[(TupleSet, Vec<Lit>)],
    ) -> usize {
        let sets = mentioned.iter().chain(memos.iter().map(|(keys, _)| keys));
        ground.bytes() + sets.map(|set| set.bytes() + 8 * set.len()).sum::<usize>()
    }
}

/// Instantiates the rules of one atom.
struct Writer<'w> {
    program: &'w Program,
    reach: &'w Reach,
    output: &'w mut PartialProgram,
    bindings: Tuple,
    /// Stacks of the literals and the finished bodies of the disjunctions under way.
    literals: Vec<Lit>,
    bodies: Lists<Lit>,
}

impl<'w> Writer<'w> {
    fn new(program: &'w Program, reach: &'w Reach, output: &'w mut PartialProgram) -> Self {
        let (bindings, literals, bodies) = Default::default();
        Self { program, reach, output, bindings, literals, bodies }
    }

    fn tabled(&mut self, relation: RelationId, number: usize) -> Lit {
        if self.reach.is_exact[relation.index()] {
            return Lit::TRUE;
        }
        self.atom(relation, number, self.reach.tables[relation.index()].tuples.get(number))
    }

    fn demanded(&mut self, relation: RelationId, tuple: &[Term]) -> Lit {
        let (number, _) = self.output.mentioned[relation.index()].insert(tuple);
        self.atom(relation, number, tuple)
    }

    fn atom(&mut self, relation: RelationId, number: usize, tuple: &[Term]) -> Lit {
        let PartialProgram { ground, atoms, undefined, .. } = self.output;
        let atoms = &mut atoms[relation.index()];
        if number >= atoms.len() {
            atoms.resize(number + 1, None);
        }
        let add = || {
            let atom = ground.add_atom((self.program[relation].name, tuple));
            undefined.entry((self.program[relation].component, relation)).or_default().push(atom);
            atom
        };
        atoms[number].get_or_insert_with(add).positive()
    }

    fn define(
        &mut self,
        relation: RelationId,
        atom: AtomId,
        plans: &[Conjunction],
    ) -> Result<(), Interrupted> {
        let relation = &self.program[relation];
        let tuple = Tuple::from_slice(self.output.ground.name(atom).1);
        if relation.facts.find(&tuple).is_some() {
            self.bodies.push([]);
        }
        for (rule, plan) in relation.rules.iter().zip(plans) {
            self.bindings.clear();
            self.bindings.resize(rule.variables.len(), Term::UNBOUND);
            if rule.head.bind(&tuple, &mut self.bindings, &self.program.terms) {
                self.add_body(plan, None)?;
            }
        }
        self.output.ground.define(atom, self.bodies.iter());
        self.bodies.truncate(0);
        Ok(())
    }

    /// Pushes the body for `plan` unless it is false. Returns whether it is true without any
    /// condition.
    fn add_body(
        &mut self,
        plan: &Conjunction,
        generated: Option<(RelationId, usize)>,
    ) -> Result<bool, Interrupted> {
        let PartialProgram { limits, ground, mentioned, memos, .. } = self.output;
        limits.tick(|| PartialProgram::bytes(ground, mentioned, memos))?;
        let start = self.literals.len();
        let mut holds = plan.tests.iter().all(|test| {
            let literal = self.test(test);
            self.require(literal)
        });
        for part in &plan.parts {
            holds = holds && {
                let literal = self.part(part)?;
                self.require(literal)
            };
        }
        if holds {
            if let Some((relation, number)) = generated {
                let literal = self.tabled(relation, number);
                self.require(literal);
            }
            self.bodies.push(self.literals[start..].iter().copied());
        }
        let is_true = holds && self.literals.len() == start;
        self.literals.truncate(start);
        Ok(is_true)
    }

    fn require(&mut self, literal: Lit) -> bool {
        if literal != Lit::TRUE {
            self.literals.push(literal);
        }
        literal != Lit::FALSE
    }

    fn test(&mut self, test: &BoundLiteral) -> Lit {
        let terms = &self.program.terms;
        match test {
            BoundLiteral::AnyOf(any) => {
                Lit::FALSE.negated_if(Comparison::any_holds(any, &self.bindings, terms))
            }
            BoundLiteral::Tabled { probe, negated } => probe
                .find(&self.bindings, &self.reach.tables)
                .map_or(Lit::FALSE, |number| self.tabled(probe.relation, number))
                .negated_if(*negated),
            BoundLiteral::Demanded { atom, negated } => self
                .demanded(atom.relation, &atom.instantiate(&self.bindings, terms))
                .negated_if(*negated),
        }
    }

    fn part(&mut self, part: &Part) -> Result<Lit, Interrupted> {
        let Some(memo) = &part.memo else { return self.disjunction(part) };
        let key: Tuple = memo.vars.iter().map(|var| self.bindings[var.index()]).collect();
        let (number, is_new) = self.output.memos[memo.number].0.insert(&key);
        if is_new {
            let literal = self.disjunction(part)?;
            self.output.memos[memo.number].1.push(literal);
        }
        Ok(self.output.memos[memo.number].1[number])
    }

    fn disjunction(&mut self, Part { generator, rest, .. }: &Part) -> Result<Lit, Interrupted> {
        let start = self.bodies.len();
        for (number, leaves) in generator.matches(&self.bindings, &self.reach.tables) {
            if generator.bind(leaves, &mut self.bindings)
                && self.add_body(rest, Some((generator.relation, number)))?
            {
                self.bodies.truncate(start);
                return Ok(Lit::TRUE);
            }
        }
        let found = start..self.bodies.len();
        let literal = match *self.bodies.items_of(found.clone()) {
            [] => Lit::FALSE,
            [only] => only,
            _ => {
                let PartialProgram { ground, disjunctions, .. } = self.output;
                ground
                    .find_or_define(disjunctions, (None, &[]), self.bodies.range(found))
                    .positive()
            }
        };
        self.bodies.truncate(start);
        Ok(literal)
    }
}
