//! A step's formula read as a circuit, from the state and the choices to the next state.
//!
//! Only what can matter is read: a state variable is kept if the end, a payoff or a guard depends
//! on it, at once or after some steps.

use std::ops::Range;

use super::formula::{Operator, Payoff, StepFormula};
use crate::circuit::{Circuit, Signal as Wire};
use crate::support::{Interrupted, Limits};
use crate::xssat::Lit;
use crate::xssat::network::{Network, Signal};

/// A state variable that matters.
pub struct Variable {
    /// Its place among the formula's state variables.
    pub index: usize,
    pub now: Signal,
    pub next: Signal,
}

pub struct Member {
    pub chosen: Signal,
    /// Whether the state allows it.
    pub guard: Signal,
    /// How many equivalent members it stands for; 0 if another stands for it.
    pub weight: u32,
}

pub struct Choice {
    pub operator: Operator,
    /// In [`Transition::members`].
    pub members: Range<usize>,
}

pub struct Transition {
    pub network: Network,
    pub variables: Vec<Variable>,
    /// For each of the formula's state variables, its place in `variables`.
    pub places: Vec<Option<usize>>,
    pub choices: Vec<Choice>,
    pub members: Vec<Member>,
    pub ended: Signal,
    pub payoffs: Vec<(Payoff, Signal)>,
    /// The gates that `ended` and the guards need, in an order of evaluation.
    pub view_gates: Vec<usize>,
    /// Likewise for the next state.
    pub next_gates: Vec<usize>,
    pub payoff_gates: Vec<usize>,
}

impl Transition {
    pub fn read(step: &StepFormula, limits: &Limits) -> Result<Self, Interrupted> {
        let mut reader = Reader::new(step, limits);
        let (choices, members) = reader.choices()?;
        let ended = reader.signal(step.ended)?;
        let payoffs = step.payoffs.iter().map(|&(payoff, lit)| Ok((payoff, reader.signal(lit)?)));
        let payoffs: Vec<_> = payoffs.collect::<Result<_, Interrupted>>()?;
        let mut variables = Vec::new();
        while let Some((index, now)) = reader.unread_state.pop() {
            variables.push(Variable { index, now, next: reader.signal(step.state[index].next)? });
        }
        variables.sort_by_key(|variable| variable.index);
        let mut places = vec![None; step.state.len()];
        variables.iter().enumerate().for_each(|(place, own)| places[own.index] = Some(place));
        let network = reader.network;
        Ok(Self {
            view_gates: network.cone(members.iter().map(|member| member.guard).chain([ended])),
            next_gates: network.cone(variables.iter().map(|variable| variable.next)),
            payoff_gates: network.cone(payoffs.iter().map(|&(_, signal)| signal)),
            network,
            variables,
            places,
            choices,
            members,
            ended,
            payoffs,
        })
    }

    /// The value of each variable that matters, from the formula's state variables that hold.
    pub fn state(&self, holding: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut state = vec![false; self.variables.len()];
        holding.into_iter().filter_map(|index| self.places[index]).for_each(|at| state[at] = true);
        state
    }

    /// Whether some node may be a mean.
    pub fn has_chance(&self) -> bool {
        self.choices.iter().any(|own| own.operator == Operator::Mean && own.members.len() > 1)
    }

    /// An evaluation in which the state variables have these values, and no gate has one yet.
    pub fn valuation<V: Value>(&self, state: &[V]) -> Valuation<'_, V> {
        let values = vec![V::TRUE; self.network.node_count()];
        let mut valuation = Valuation { transition: self, values };
        valuation.set_state(state);
        valuation
    }
}

/// What a signal can be evaluated to: a bit for each of some lanes, say, or a wire of a circuit.
pub trait Value: Copy + std::ops::Not<Output = Self> {
    /// What `and` needs beside its operands.
    type Context;

    const TRUE: Self;

    fn and(context: &mut Self::Context, operands: impl Iterator<Item = Self>) -> Self;
}

impl Value for u64 {
    type Context = ();

    const TRUE: Self = Self::MAX;

    fn and((): &mut (), operands: impl Iterator<Item = Self>) -> Self {
        operands.fold(Self::MAX, |all, operand| all & operand)
    }
}

impl Value for Wire {
    type Context = Circuit;

    const TRUE: Self = Wire::TRUE;

    fn and(circuit: &mut Circuit, operands: impl Iterator<Item = Self>) -> Self {
        circuit.and(operands)
    }
}

/// A value for each node of a transition's network.
pub struct Valuation<'a, V> {
    transition: &'a Transition,
    values: Vec<V>,
}

impl<V: Value> Valuation<'_, V> {
    pub fn get(&self, signal: Signal) -> V {
        let value = self.values[signal.node()];
        if signal.is_negated() { !value } else { value }
    }

    pub fn set_state(&mut self, state: &[V]) {
        for (variable, &value) in self.transition.variables.iter().zip(state) {
            self.values[variable.now.node()] = value;
        }
    }

    pub fn choose(&mut self, member: usize, value: V) {
        self.values[self.transition.members[member].chosen.node()] = value;
    }

    pub fn evaluate(&mut self, context: &mut V::Context, gates: &[usize]) {
        for &gate in gates {
            let inputs = self.transition.network.inputs(gate).iter();
            self.values[gate] = V::and(context, inputs.map(|&input| self.get(input)));
        }
    }

    /// Evaluates `ended` and the guards.
    pub fn view(&mut self, context: &mut V::Context) {
        self.evaluate(context, &self.transition.view_gates);
    }

    /// A member's guard, after [`Self::view`]. It is false if another member stands for this one.
    pub fn allows(&self, member: usize) -> V {
        let member = &self.transition.members[member];
        if member.weight == 0 { !V::TRUE } else { self.get(member.guard) }
    }

    /// The same valuation with one variable made true. Of `gates`, which must have been evaluated,
    /// only those that this changes are evaluated again.
    pub fn with(&self, context: &mut V::Context, variable: usize, gates: &[usize]) -> Self
    where
        V: PartialEq,
    {
        let Self { transition, values } = self;
        let mut changed = Self { transition, values: values.clone() };
        changed.values[transition.variables[variable].now.node()] = V::TRUE;
        for &gate in gates {
            let mut inputs = transition.network.inputs(gate).iter().map(|input| input.node());
            if inputs.any(|input| changed.values[input] != values[input]) {
                changed.evaluate(context, &[gate]);
            }
        }
        changed
    }

    /// For each payoff, whether it is the first whose signal holds.
    pub fn payoffs(&mut self, context: &mut V::Context) -> Vec<(Payoff, V)> {
        self.evaluate(context, &self.transition.payoff_gates);
        let mut none_yet = V::TRUE;
        let case = |&(payoff, signal)| {
            let is_first = V::and(context, [none_yet, self.get(signal)].into_iter());
            none_yet = V::and(context, [none_yet, !self.get(signal)].into_iter());
            (payoff, is_first)
        };
        self.transition.payoffs.iter().map(case).collect()
    }

    /// The next state, once every member has been chosen or not.
    pub fn next_state(&mut self, context: &mut V::Context) -> Vec<V> {
        self.evaluate(context, &self.transition.next_gates);
        self.transition.variables.iter().map(|variable| self.get(variable.next)).collect()
    }
}

/// How a variable of the formula gets its value.
#[derive(Clone, Copy)]
enum Source<'a> {
    Member,
    State(usize),
    /// The output, which may be negated, and the inputs.
    Gate(Lit, &'a [Lit]),
}

/// Copies into a network the gates that the literals asked for depend on.
struct Reader<'a> {
    step: &'a StepFormula,
    limits: &'a Limits,
    network: Network,
    sources: Vec<Source<'a>>,
    signals: Vec<Option<Signal>>,
    /// The state variables that have been met, and whose next value has not been read.
    unread_state: Vec<(usize, Signal)>,
    turns: usize,
}

impl<'a> Reader<'a> {
    fn new(step: &'a StepFormula, limits: &'a Limits) -> Self {
        let count = step.formula.var_count();
        let mut sources = vec![Source::Member; count];
        for (output, inputs) in step.formula.gates() {
            sources[output.var().index()] = Source::Gate(output, inputs);
        }
        for (index, variable) in step.state.iter().enumerate() {
            sources[variable.now.index()] = Source::State(index);
        }
        let (network, signals) = (Network::with_capacity(count), vec![None; count]);
        Self { step, limits, network, sources, signals, unread_state: Vec::new(), turns: 0 }
    }

    fn known(&self, lit: Lit) -> Option<Signal> {
        Some(self.signals[lit.var().index()]?.negated_if(!lit.is_positive()))
    }

    fn signal(&mut self, lit: Lit) -> Result<Signal, Interrupted> {
        let mut pending = vec![lit];
        while let Some(&top) = pending.last() {
            self.turns += 1;
            self.limits.poll(self.turns)?;
            let var = top.var().index();
            let signal = match (self.signals[var], self.sources[var]) {
                (Some(known), _) => known,
                (None, Source::Member) => self.network.variable(),
                (None, Source::State(index)) => {
                    let now = self.network.variable();
                    self.unread_state.push((index, now));
                    now
                }
                (None, Source::Gate(output, inputs)) => {
                    let known: Option<Vec<_>> = inputs.iter().map(|&i| self.known(i)).collect();
                    let Some(known) = known else {
                        pending.extend(inputs.iter().filter(|&&input| self.known(input).is_none()));
                        continue;
                    };
                    self.network.and(known).negated_if(!output.is_positive())
                }
            };
            self.signals[var] = Some(signal);
            pending.pop();
        }
        Ok(self.known(lit).expect("it was the last to be popped"))
    }

    /// A member's guard is the rest of each clause that forbids it.
    fn choices(&mut self) -> Result<(Vec<Choice>, Vec<Member>), Interrupted> {
        let step = self.step;
        let mut conditions = vec![Vec::new(); self.sources.len()];
        for clause in step.formula.clauses().iter() {
            let is_member = |lit: &Lit| matches!(self.sources[lit.var().index()], Source::Member);
            let (members, rest): (Vec<Lit>, Vec<Lit>) = clause.iter().partition(|l| is_member(l));
            let [member] = members[..] else { unreachable!("each clause forbids one member") };
            let rest = rest.into_iter().map(|lit| self.signal(lit));
            let rest: Vec<_> = rest.collect::<Result<_, _>>()?;
            conditions[member.var().index()].push(self.network.or(rest));
        }
        let (mut choices, mut members) = (Vec::new(), Vec::new());
        for choice in &step.choices {
            let first = members.len();
            for var in &choice.members {
                let guard = self.network.and(conditions[var.index()].iter().copied());
                members.push(Member { chosen: self.signal(var.lit(true))?, guard, weight: 1 });
            }
            choices.push(Choice { operator: choice.operator, members: first..members.len() });
        }
        Ok((choices, members))
    }
}
