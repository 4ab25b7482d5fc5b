//! Finds, for each argument of a relation, the values with which it can be asked about.
//!
//! Helper relations often range over far more than play needs: a "square to ignore" may be any
//! pair of coordinates, files and ranks alike. Their tables are filled only within these values.

use hashbrown::HashSet;

use super::limit_check::LimitCheck;
use super::reach::Reach;
use crate::logic::program::Program;
use crate::logic::rule::{Literal, Pattern, RelationId, Rule, Var};
use crate::logic::term::Term;
use crate::support::Interrupted;

/// A table with more tuples than this is not read to narrow down a variable's values.
const MAX_TUPLES_READ: usize = 1 << 16;

/// The values that an argument can have. None stands for all terms.
type ArgumentValues = Option<HashSet<Term>>;

/// The values asked for, by relation and argument. A relation without entries is not restricted.
#[derive(Default)]
pub(super) struct Demand(Vec<Vec<ArgumentValues>>);

impl Demand {
    /// The demand on the relations that have no table yet, from `outputs` and from those that have.
    pub fn new(
        program: &Program,
        reach: &Reach,
        outputs: &[RelationId],
        limits: &mut LimitCheck,
    ) -> Result<Self, Interrupted> {
        let is_open = |relation: RelationId| !reach.is_filled[relation.index()];
        let mut demand = Self(vec![Vec::new(); program.relations.len()]);
        outputs
            .iter()
            .for_each(|output| demand.0[output.index()] = vec![None; program[*output].arity]);
        let (mut pending, mut is_reached) =
            (outputs.to_vec(), vec![false; program.relations.len()]);
        while let Some(relation) = pending.pop() {
            for rule in &program[relation].rules {
                let narrowed =
                    rule.uses().any(is_open).then(|| demand.values_in(rule, program, reach));
                for atom in rule.body.iter().filter_map(Literal::atom) {
                    let widened = narrowed.as_ref().is_some_and(|values| {
                        is_open(atom.relation) && demand.widen(atom.relation, &atom.args, values)
                    });
                    if !std::mem::replace(&mut is_reached[atom.relation.index()], true) || widened {
                        pending.push(atom.relation);
                    }
                }
                limits.check(0)?;
            }
        }
        Ok(demand)
    }

    /// The head variables of `rule` that are restricted, each with its values.
    pub fn on<'a>(&'a self, rule: &Rule) -> Vec<(Var, &'a HashSet<Term>)> {
        let demanded = self.0.get(rule.head.relation.index()).into_iter().flatten();
        let restriction = |(arg, values): (&Pattern, &'a ArgumentValues)| match arg {
            Pattern::Var(var) => Some((*var, values.as_ref()?)),
            _ => None,
        };
        rule.head.args.iter().zip(demanded).filter_map(restriction).collect()
    }

    /// For each variable, the values that the head's demand and the body's tables allow.
    fn values_in(&self, rule: &Rule, program: &Program, reach: &Reach) -> Vec<ArgumentValues> {
        let mut values: Vec<ArgumentValues> = vec![None; rule.variables.len()];
        let mut narrow = |var: Var, allowed: &HashSet<Term>| match &mut values[var.index()] {
            Some(own) => own.retain(|term| allowed.contains(term)),
            any => *any = Some(allowed.clone()),
        };
        self.on(rule).into_iter().for_each(|(var, allowed)| narrow(var, allowed));
        let mut bindings = rule.unbound();
        for literal in &rule.body {
            let Literal::Positive(atom) = literal else { continue };
            let (vars, tuples) = (atom.vars(), &reach.tables[atom.relation.index()].tuples);
            if vars.is_empty()
                || !reach.is_filled[atom.relation.index()]
                || tuples.len() > MAX_TUPLES_READ
            {
                continue;
            }
            let mut seen = vec![HashSet::new(); vars.len()];
            for tuple in tuples.iter() {
                vars.iter().for_each(|var| bindings[var.index()] = Term::UNBOUND);
                if atom.bind(tuple, &mut bindings, &program.terms) {
                    seen.iter_mut()
                        .zip(&vars)
                        .for_each(|(seen, var)| _ = seen.insert(bindings[var.index()]));
                }
            }
            vars.into_iter().zip(&seen).for_each(|(var, allowed)| narrow(var, allowed));
        }
        values
    }

    /// Adds one use of a relation; returns whether that asks for anything new.
    fn widen(&mut self, relation: RelationId, args: &[Pattern], values: &[ArgumentValues]) -> bool {
        let demanded = &mut self.0[relation.index()];
        demanded.resize(args.len(), Some(HashSet::new()));
        let mut widened = false;
        for (own, arg) in demanded.iter_mut().zip(args) {
            let Some(set) = own else { continue };
            let before = set.len();
            match arg {
                Pattern::Ground(term) => _ = set.insert(*term),
                Pattern::Var(var) if values[var.index()].is_some() => {
                    set.extend(values[var.index()].iter().flatten())
                }
                _ => *own = None,
            }
            widened |= own.as_ref().is_none_or(|set| set.len() > before);
        }
        widened
    }
}
