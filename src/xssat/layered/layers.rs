//! Turns a circuit's decisions into layers: each a maximum, minimum or mean over a few branches.
//!
//! A group, with the selectors that pick its member, is one layer. Any other decision is a layer
//! of two branches, so every formula has layers, though only some have good ones.

use hashbrown::HashMap;
use num_rational::BigRational;
use num_traits::One;

use super::bdd::Diagrams;
use super::recover::{Decision, Recovered};
use super::selectors::{Distribution, Forcing, Prover};
use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::network::{Network, Signal, Signals};
use crate::xssat::step::Operator;
use crate::xssat::{Lit, Quantifier};

/// With no branch allowed, a layer has the value 0. A mean is weighted, over the allowed branches.
pub struct Layer {
    pub operator: Operator,
    pub branches: Vec<Branch>,
    /// For a group: when this holds, the only branch allowed is the one that sets nothing.
    pub idle: Option<Signal>,
}

pub struct Branch {
    /// The one variable of the layer that is true on this branch, if any is.
    pub sets: Option<Signal>,
    /// Depends on earlier layers only.
    pub allowed: Signal,
    pub weight: BigRational,
}

impl Branch {
    fn new(sets: Option<Signal>, allowed: Signal) -> Self {
        Self { sets, allowed, weight: BigRational::one() }
    }
}

impl Layer {
    /// May give a variable several times.
    pub fn variables(&self) -> impl Iterator<Item = Signal> {
        self.branches.iter().filter_map(|branch| branch.sets)
    }
}

/// A clause with a chance variable of its own, summed out: it costs a factor if the rest fails.
pub struct Toll {
    pub unless: Signal,
    pub factor: BigRational,
}

pub struct Layers {
    pub network: Network,
    pub layers: Vec<Layer>,
    /// The value is 0 unless all of these hold.
    pub checks: Vec<Signal>,
    pub tolls: Vec<Toll>,
    /// What each variable of the formula has become.
    pub signals: Vec<Signal>,
}

impl Layers {
    pub fn signal(&self, lit: Lit) -> Signal {
        self.signals[lit.var().index()].negated_if(!lit.is_positive())
    }

    /// For each node, the last layer that it depends on. Constants count as the first.
    pub fn layer_of(&self) -> Vec<usize> {
        let layers = self.layers.iter().enumerate();
        self.network.latest(layers.flat_map(|(at, layer)| layer.variables().map(move |v| (v, at))))
    }

    /// The signals that count for themselves, beside those that allow branches.
    pub fn roots(&self) -> impl Iterator<Item = Signal> {
        let tolls = self.tolls.iter().map(|toll| toll.unless);
        self.checks.iter().copied().chain(tolls)
    }
}

/// A member of an existential group that is to be read as a uniform mean over the members whose
/// guard holds. This spares the cubic number of clauses that would say so.
#[derive(Clone, Copy)]
pub struct UniformMember {
    pub lit: Lit,
    /// None if the member is always allowed.
    pub guard: Option<Lit>,
}

pub fn build(
    circuit: Recovered,
    assumed: &[Lit],
    uniform: &[UniformMember],
    limits: &Limits,
) -> Result<Layers, Interrupted> {
    let Recovered { network, decisions, constraints, signals } = circuit;
    let marks =
        (1..).zip(&decisions).flat_map(|(at, d)| d.variables().iter().map(move |&v| (v, at)));
    let decided_at = network.latest(marks);
    let last_decision = |clause: &[Signal]| clause.iter().map(|s| decided_at[s.node()]).max();
    let clauses = constraints.iter().map(|clause| (last_decision(clause).unwrap_or(0), clause));
    let clauses = Lists::grouped(decisions.len() + 1, clauses);

    let mut uses = network.fanouts();
    let (checks, tolls, layers) = (Vec::new(), Vec::new(), Vec::new());
    let mut result = Layers { network, layers, checks, tolls, signals };
    result.checks = assumed.iter().map(|&lit| result.signal(lit)).collect();
    let guard = |member: &UniformMember| member.guard.map_or(Signal::TRUE, |g| result.signal(g));
    let uniform = uniform.iter().map(|member| (result.signal(member.lit), guard(member))).collect();
    let idles = decisions.iter().filter_map(|decision| match decision {
        Decision::Group { idle, .. } => Some(*idle),
        Decision::Single { .. } => None,
    });
    for signal in result.roots().chain(idles).chain(constraints.items().iter().copied()) {
        uses[signal.node()] += 1;
    }

    let (singles, diagrams) = (Vec::new(), Diagrams::default());
    let mut builder =
        Builder { result, decided_at: &decided_at, uniform, uses, singles, diagrams, limits };
    builder.check_all(&clauses[0]);
    for (at, decision) in (1..).zip(&decisions) {
        limits.check()?;
        match decision {
            Decision::Single { quantifier, variable } => {
                builder.add_single(Single { quantifier, variable: *variable }, &clauses[at]);
            }
            Decision::Group { members, idle } => builder.add_group(members, *idle, &clauses[at]),
        }
    }
    builder.flush_singles();
    limits.check()?;
    Ok(builder.result)
}

#[derive(Clone, Copy)]
struct Single<'a> {
    quantifier: &'a Quantifier,
    variable: Signal,
}

/// A clause whose only link to a group is one member.
struct Direct<'a> {
    member: usize,
    /// The rest of the clause.
    rest: Signals,
    clause: &'a [Signal],
}

/// A group's own clauses.
struct Local<'a> {
    members: &'a [Signal],
    idle: Signal,
    forbidding: Vec<Direct<'a>>,
    forcing: Vec<Direct<'a>>,
}

struct Builder<'a> {
    result: Layers,
    decided_at: &'a [usize],
    /// The guard of each member of a group that the caller has declared a uniform mean.
    uniform: HashMap<Signal, Signal>,
    uses: Vec<usize>,
    /// The decisions since the last group. The latest may prove to be the next group's selectors.
    singles: Vec<Single<'a>>,
    diagrams: Diagrams,
    limits: &'a Limits,
}

impl<'a> Builder<'a> {
    fn check(&mut self, clause: &[Signal]) {
        let holds = self.result.network.or(clause.iter().copied());
        self.result.checks.push(holds);
    }

    fn check_all(&mut self, clauses: &[&[Signal]]) {
        clauses.iter().for_each(|clause| self.check(clause));
    }

    /// `clauses` are those whose last decision this is.
    fn add_single(&mut self, single: Single<'a>, clauses: &[&[Signal]]) {
        let node = single.variable.node();
        if let (Quantifier::Chance(p), [clause], 1) = (single.quantifier, clauses, self.uses[node])
            && let Some(own) = clause.iter().find(|signal| signal.node() == node)
        {
            let unless = self.result.network.or(clause.iter().copied().filter(|s| s != own));
            let factor = if own.is_negated() { BigRational::one() - p } else { p.clone() };
            self.result.tolls.push(Toll { unless, factor });
        } else if self.uses[node] > 0 {
            self.check_all(clauses);
            self.singles.push(single);
        }
    }

    fn flush_singles(&mut self) {
        for Single { quantifier, variable } in self.singles.drain(..) {
            let mut branches = [Some(variable), None].map(|sets| Branch::new(sets, Signal::TRUE));
            let operator = match quantifier {
                Quantifier::Exists => Operator::Max,
                Quantifier::ForAll => Operator::Min,
                Quantifier::Chance(p) => {
                    branches[0].weight = p.clone();
                    branches[1].weight -= p;
                    Operator::Mean
                }
            };
            self.result.layers.push(Layer { operator, branches: branches.into(), idle: None });
        }
    }

    fn add_group(&mut self, members: &[Signal], idle: Signal, clauses: &[&[Signal]]) {
        let local = self.sort_clauses(members, idle, clauses);
        let layer = self.declared_mean(&local).or_else(|| self.selected_layer(&local));
        let mut layer = layer.unwrap_or_else(|| self.free_layer(&local));
        layer.branches.extend((idle != Signal::FALSE).then(|| Branch::new(None, idle)));
        self.flush_singles();
        self.result.layers.push(layer);
    }

    /// Picks out the group's own clauses, and makes checks of the others.
    fn sort_clauses<'c>(
        &mut self,
        members: &'c [Signal],
        idle: Signal,
        clauses: &[&'c [Signal]],
    ) -> Local<'c> {
        let at = self.decided_at[members[0].node()];
        let member_of =
            |signal: &Signal| members.binary_search(&Signal::of_node(signal.node())).ok();
        let mut local = Local { members, idle, forbidding: Vec::new(), forcing: Vec::new() };
        for &clause in clauses {
            let (own, rest): (Signals, Signals) =
                clause.iter().copied().partition(|signal| self.decided_at[signal.node()] == at);
            if let [only] = own[..]
                && let Some(member) = member_of(&only)
            {
                let kind =
                    if only.is_negated() { &mut local.forbidding } else { &mut local.forcing };
                kind.push(Direct { member, rest, clause });
            } else if own.iter().filter(|s| s.is_negated() && member_of(s).is_some()).count() < 2 {
                self.check(clause);
            }
        }
        local
    }

    /// The group as a uniform mean, if the caller has declared it one. A clause that forbids a member
    /// does not stop it from being picked, but makes that pick worth 0.
    fn declared_mean(&mut self, local: &Local) -> Option<Layer> {
        let guards = |member| Some(Signals::from_slice(&[!local.idle, *self.uniform.get(member)?]));
        let guards = local.members.iter().map(guards).collect::<Option<_>>()?;
        local.forbidding.iter().chain(&local.forcing).for_each(|direct| self.check(direct.clause));
        let branches = self.guarded_branches(local, guards);
        Some(Layer { operator: Operator::Mean, branches, idle: Some(local.idle) })
    }

    /// The group as a maximum over the members that no clause forbids.
    fn free_layer(&mut self, local: &Local) -> Layer {
        let mut guards = vec![Signals::from_slice(&[!local.idle]); local.members.len()];
        for direct in &local.forbidding {
            guards[direct.member].push(self.result.network.or(direct.rest.iter().copied()));
        }
        local.forcing.iter().for_each(|direct| self.check(direct.clause));
        let branches = self.guarded_branches(local, guards);
        Layer { operator: Operator::Max, branches, idle: Some(local.idle) }
    }

    fn guarded_branches(&mut self, local: &Local, guards: Vec<Signals>) -> Vec<Branch> {
        let allowed = guards.into_iter().map(|guards| self.result.network.and(guards));
        local
            .members
            .iter()
            .zip(allowed)
            .map(|(&m, allowed)| Branch::new(Some(m), allowed))
            .collect()
    }

    /// The latest decisions, all universal or all chance, that occur only where they force a member.
    fn selectors(&self, local: &Local) -> &[Single<'a>] {
        let mut forcing_uses: HashMap<usize, usize> = HashMap::new();
        for signal in local.forcing.iter().flat_map(|direct| &direct.rest) {
            *forcing_uses.entry(signal.node()).or_default() += 1;
        }
        let kind = |single: &Single| std::mem::discriminant(single.quantifier);
        let selecting = self.singles.iter().rev().take_while(|single| {
            let node = single.variable.node();
            *single.quantifier != Quantifier::Exists
                && Some(kind(single)) == self.singles.last().map(kind)
                && forcing_uses.get(&node) == Some(&self.uses[node])
        });
        &self.singles[self.singles.len() - selecting.count()..]
    }

    /// The group and its selectors as one minimum or mean, if they are proved to be that.
    fn selected_layer(&mut self, local: &Local) -> Option<Layer> {
        let selectors = self.selectors(local).to_vec();
        let is_chance = *selectors.first()?.quantifier != Quantifier::ForAll;
        let forcings = local.forcing.iter().map(|direct| {
            let (code, condition) = direct.rest.iter().map(|&signal| !signal).partition(|signal| {
                selectors.binary_search_by_key(&signal.node(), |s| s.variable.node()).is_ok()
            });
            Forcing { member: direct.member, condition, code }
        });
        let (uncoded, coded): (Vec<_>, Vec<_>) = forcings.partition(|f| f.code.is_empty());
        let (guards, unguarded) = shared_guards(local, &coded);

        let network = &self.result.network;
        let mut prover = Prover::new(&mut self.diagrams, network, &guards, self.limits)?;
        let distribution = if is_chance {
            let chances = selectors.iter().filter_map(|single| match single.quantifier {
                Quantifier::Chance(p) => Some((single.variable.node(), p)),
                _ => None,
            });
            prover.prove_mean(&coded, &chances.collect())?
        } else {
            prover.prove_minimum(&coded).map(|()| Distribution::Uniform)?
        };
        let needed: Vec<_> =
            uncoded.iter().filter(|f| prover.prove_redundant(f).is_none()).collect();

        self.singles.truncate(self.singles.len() - selectors.len());
        self.check_all(&unguarded);
        for forcing in needed {
            let unmet = forcing.condition.iter().map(|&signal| !signal);
            self.check(&unmet.chain([local.members[forcing.member]]).collect::<Signals>());
        }
        let mut branches = self.guarded_branches(local, guards);
        self.weigh(&mut branches, distribution, &coded);
        let operator = if is_chance { Operator::Mean } else { Operator::Min };
        Some(Layer { operator, branches, idle: Some(local.idle) })
    }

    /// Gives a member a further branch for each probability that it can have.
    fn weigh(&mut self, branches: &mut Vec<Branch>, distribution: Distribution, coded: &[Forcing]) {
        let Distribution::Shares(shares) = distribution else { return };
        let network = &mut self.result.network;
        for share in shares {
            let conditions = share.forcings.iter().map(|&index| coded[index].condition.clone());
            let conditions: Signals = conditions.map(|condition| network.and(condition)).collect();
            let allowed = network.or(conditions);
            let alone = &mut branches[share.member];
            alone.allowed = network.and([alone.allowed, !allowed]);
            let sets = alone.sets;
            branches.push(Branch { sets, allowed, weight: share.probability });
        }
    }
}

/// For each member, the guards that all its forcing clauses respect. Any other clause that forbids
/// a member does not stop it from being picked, but makes that pick worth 0: those come second.
fn shared_guards<'c>(local: &Local<'c>, coded: &[Forcing]) -> (Vec<Signals>, Vec<&'c [Signal]>) {
    let by_member = Lists::grouped(local.members.len(), coded.iter().map(|f| (f.member, f)));
    let mut guards = vec![Signals::from_slice(&[!local.idle]); local.members.len()];
    let mut others = Vec::new();
    for direct in &local.forbidding {
        match direct.rest[..] {
            [guard] if by_member[direct.member].iter().all(|f| f.condition.contains(&guard)) => {
                guards[direct.member].push(guard);
            }
            _ => others.push(direct.clause),
        }
    }
    (guards, others)
}
