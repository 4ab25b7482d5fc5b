//! Proves that some universal or chance variables do nothing but pick a member of a group.
//!
//! Such *selectors* occur only in clauses that force a member: "if this condition on earlier
//! signals holds, and the selectors match this code, then this member". If the proof succeeds, the
//! selectors and their clauses go, and the group is a plain minimum or mean over its allowed
//! members. The proof covers every value of the guards, and assumes nothing about who wrote them.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::One;

use super::bdd::{Bdd, Diagrams};
use crate::support::Limits;
use crate::xssat::network::{Network, Signal, Signals};

/// A clause that forces a member.
pub struct Forcing {
    pub member: usize,
    /// A conjunction of signals that do not depend on the selectors.
    pub condition: Signals,
    /// A conjunction of selectors.
    pub code: Signals,
}

/// A way for chance to pick a member.
pub struct Share {
    /// Indices of the forcing clauses that give the member this probability.
    pub forcings: Vec<usize>,
    pub member: usize,
    pub probability: BigRational,
}

pub enum Distribution {
    Uniform,
    /// Where several members are allowed. One that is alone is certain, and has no share.
    Shares(Vec<Share>),
}

/// Every method gives `None` if it cannot prove its claim, or runs out of room or time.
pub struct Prover<'a> {
    diagrams: &'a mut Diagrams,
    network: &'a Network,
    limits: &'a Limits,
    /// Guards are taken as free, and so is anything older than all of them.
    oldest_guard: usize,
    functions: HashMap<usize, Bdd>,
    free_count: usize,
    allowed: Vec<Bdd>,
}

impl<'a> Prover<'a> {
    /// `guards` has, for each member, the signals that must all hold for it to be allowed.
    pub fn new(
        diagrams: &'a mut Diagrams,
        network: &'a Network,
        guards: &[Signals],
        limits: &'a Limits,
    ) -> Option<Self> {
        diagrams.make_room();
        let nodes = || guards.iter().flatten().map(|guard| guard.node()).filter(|&node| node > 0);
        let mut prover = Self {
            diagrams,
            network,
            limits,
            oldest_guard: nodes().min().unwrap_or(usize::MAX),
            functions: HashMap::from_iter([(0, Bdd::TRUE)]),
            free_count: 0,
            allowed: Vec::new(),
        };
        for node in nodes() {
            if !prover.functions.contains_key(&node) {
                prover.set_free(node)?;
            }
        }
        prover.allowed = guards.iter().map(|all| prover.conjunction(all)).collect::<Option<_>>()?;
        Some(prover)
    }

    /// Each allowed member is forced by some code, and no code forces anything else or two things.
    /// A code that forces nothing leaves the choice free, which is no better for the minimiser.
    pub fn prove_minimum(&mut self, forcings: &[Forcing]) -> Option<()> {
        let mut conditions = vec![Bdd::FALSE; self.allowed.len()];
        let mut codes = conditions.clone();
        for forcing in forcings {
            let (condition, code) = (self.conjunction(&forcing.condition)?, self.code(forcing)?);
            conditions[forcing.member] = self.diagrams.or(conditions[forcing.member], condition)?;
            codes[forcing.member] = self.diagrams.or(codes[forcing.member], code)?;
        }
        let mut taken = Bdd::FALSE;
        codes.into_iter().try_for_each(|code| self.diagrams.add_disjoint(&mut taken, code))?;
        (conditions == self.allowed).then_some(())
    }

    /// Whenever m > 1 members are allowed, m codes divide the selectors' values among them, one
    /// each. `chances` gives each selector's probability by its node.
    pub fn prove_mean(
        &mut self,
        forcings: &[Forcing],
        chances: &HashMap<usize, &BigRational>,
    ) -> Option<Distribution> {
        let counts = self.diagrams.counts(&self.allowed)?;
        let mut by_code: BTreeMap<&Signals, Vec<usize>> = BTreeMap::new();
        for (index, forcing) in forcings.iter().enumerate() {
            by_code.entry(&forcing.code).or_default().push(index);
        }
        let mut families = vec![Family::default(); counts.len()];
        let mut served = vec![Bdd::FALSE; self.allowed.len()];
        let mut shares: BTreeMap<(usize, BigRational), Vec<usize>> = BTreeMap::new();
        let mut is_uniform = true;
        for (code, indices) in by_code {
            // The code picks one member, and does so exactly when `size` members are allowed.
            let mut in_use = Bdd::FALSE;
            for forcing in indices.iter().map(|&index| &forcings[index]) {
                let condition = self.conjunction(&forcing.condition)?;
                self.diagrams.add_disjoint(&mut in_use, condition)?;
                self.diagrams.add_disjoint(&mut served[forcing.member], condition)?;
            }
            if in_use == Bdd::FALSE {
                continue;
            }
            let size = counts.iter().position(|&count| count == in_use).filter(|&size| size > 1)?;
            let values = self.code(&forcings[indices[0]])?;
            self.diagrams.add_disjoint(&mut families[size].values, values)?;
            families[size].codes += 1;
            let probability = probability_of(code, chances);
            is_uniform &= probability.numer().is_one() && *probability.denom() == size.into();
            for index in indices {
                shares
                    .entry((forcings[index].member, probability.clone()))
                    .or_default()
                    .push(index);
            }
        }
        for (size, family) in families.iter().enumerate().skip(2) {
            let is_whole = family.codes == size && family.values == Bdd::TRUE;
            (is_whole || counts[size] == Bdd::FALSE).then_some(())?;
        }
        for (&allowed, served) in self.allowed.iter().zip(served) {
            (self.diagrams.and(allowed, !counts[1])? == served).then_some(())?;
        }
        let shares = shares.into_iter().map(|((member, probability), forcings)| Share {
            forcings,
            member,
            probability,
        });
        Some(if is_uniform {
            Distribution::Uniform
        } else {
            Distribution::Shares(shares.collect())
        })
    }

    /// The clause forces its member only when no other is allowed, so it says nothing new.
    pub fn prove_redundant(&mut self, forcing: &Forcing) -> Option<()> {
        let condition = self.conjunction(&forcing.condition)?;
        for (member, &allowed) in self.allowed.iter().enumerate() {
            let expected = allowed.negated_if(member != forcing.member);
            self.diagrams.implies(condition, expected)?.then_some(())?;
        }
        Some(())
    }

    fn code(&mut self, forcing: &Forcing) -> Option<Bdd> {
        self.conjunction(&forcing.code)
    }

    fn conjunction(&mut self, signals: &[Signal]) -> Option<Bdd> {
        self.limits.check().ok()?;
        self.evaluate(signals)?;
        self.combine(signals)
    }

    fn combine(&mut self, signals: &[Signal]) -> Option<Bdd> {
        signals.iter().try_fold(Bdd::TRUE, |all, signal| {
            self.diagrams.and(all, self.functions[&signal.node()].negated_if(signal.is_negated()))
        })
    }

    /// Gives each of `signals` its function of the free nodes.
    fn evaluate(&mut self, signals: &[Signal]) -> Option<()> {
        let network = self.network;
        let mut gates = HashSet::new();
        let mut stack: Vec<usize> = signals.iter().map(|signal| signal.node()).collect();
        while let Some(node) = stack.pop() {
            if self.functions.contains_key(&node) {
                continue;
            } else if node < self.oldest_guard || network.inputs(node).is_empty() {
                self.set_free(node)?;
            } else if gates.insert(node) {
                stack.extend(network.inputs(node).iter().map(|input| input.node()));
            }
        }
        let mut gates: Vec<usize> = gates.into_iter().collect();
        gates.sort_unstable();
        for gate in gates {
            self.limits.check().ok()?;
            let function = self.combine(network.inputs(gate))?;
            self.functions.insert(gate, function);
        }
        Some(())
    }

    fn set_free(&mut self, node: usize) -> Option<()> {
        self.functions.insert(node, self.diagrams.variable(self.free_count)?);
        self.free_count += 1;
        Some(())
    }
}

/// The codes that are in use when some number of members are allowed.
#[derive(Clone)]
struct Family {
    codes: usize,
    values: Bdd,
}

impl Default for Family {
    fn default() -> Self {
        Self { codes: 0, values: Bdd::FALSE }
    }
}

fn probability_of(code: &[Signal], chances: &HashMap<usize, &BigRational>) -> BigRational {
    let (mut numerator, mut denominator) = (BigInt::one(), BigInt::one());
    for selector in code {
        let p = chances[&selector.node()];
        numerator *= if selector.is_negated() { p.denom() - p.numer() } else { p.numer().clone() };
        denominator *= p.denom();
    }
    BigRational::new(numerator, denominator)
}
