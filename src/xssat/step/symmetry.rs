//! The symmetries of a step that also keep its packing.

use hashbrown::HashMap;

use super::formula::Payoff;
use super::packing::{Field, Packing};
use super::transition::Transition;
use crate::support::{Interrupted, Limits};
use crate::xssat::network::{GraphBuilder, Signal, automorphisms};

/// A permutation that changes neither what is allowed, nor what follows, nor any payoff.
pub struct Symmetry {
    /// In the image of a state, variable `v` has the value that `variables[v]` had.
    pub variables: Vec<usize>,
    /// Likewise for whether a member is allowed.
    pub members: Vec<usize>,
}

impl Symmetry {
    pub fn image<V: Copy>(&self, state: &[V]) -> Vec<V> {
        self.variables.iter().map(|&source| state[source]).collect()
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Label {
    /// Tells the edge to a variable from the edge to the signal that goes with it.
    Owner,
    Next {
        constant: Option<bool>,
    },
    Member {
        choice: usize,
        weight: u32,
    },
    Group,
    Either,
    Ended,
    Payoff {
        rank: usize,
        payoff: Payoff,
    },
}

/// Symmetries other than the identity, each verified gate by gate.
pub fn find(
    transition: &Transition,
    packing: &Packing,
    limits: &Limits,
) -> Result<Vec<Symmetry>, Interrupted> {
    let Transition { network, variables, members, .. } = transition;
    let nodes = 1..network.node_count();
    let Some(mut graph) = GraphBuilder::new(network, nodes, |_| false, limits)? else {
        return Ok(Vec::new());
    };
    let mut link = |label, owner: Signal, signal: Signal| {
        let owner = graph.add(Label::Owner, vec![graph.edge(owner)]);
        graph.add(label, vec![owner, graph.edge(signal)]);
    };
    for (variable, &constant) in variables.iter().zip(&packing.constants) {
        link(Label::Next { constant }, variable.now, variable.next);
    }
    for (choice, own) in transition.choices.iter().enumerate() {
        for member in &members[own.members.clone()] {
            link(Label::Member { choice, weight: member.weight }, member.chosen, member.guard);
        }
    }
    for field in &packing.fields {
        let label = if matches!(field, Field::Group(_)) { Label::Group } else { Label::Either };
        graph.add(label, field.variables().iter().map(|&v| graph.edge(variables[v].now)).collect());
    }
    graph.add(Label::Ended, vec![graph.edge(transition.ended)]);
    for (rank, &(payoff, signal)) in transition.payoffs.iter().enumerate() {
        graph.add(Label::Payoff { rank, payoff }, vec![graph.edge(signal)]);
    }
    let state: Vec<usize> = variables.iter().map(|own| graph.edge(own.now).node()).collect();
    let chosen: Vec<usize> = members.iter().map(|own| graph.edge(own.chosen).node()).collect();
    let varying = state.iter().zip(&packing.constants).filter(|(_, constant)| constant.is_none());
    let varying: Vec<usize> = varying.map(|(&vertex, _)| vertex).collect();
    let permutation = |vertices: &[usize], images: &[usize]| {
        let place_of: HashMap<usize, usize> = vertices.iter().copied().zip(0..).collect();
        vertices.iter().map(|&vertex| place_of[&images[vertex]]).collect()
    };
    let found = automorphisms(&graph.finish(), &varying, limits)?;
    let symmetry = |images: &Vec<usize>| Symmetry {
        variables: permutation(&state, images),
        members: permutation(&chosen, images),
    };
    Ok(found.iter().map(symmetry).collect())
}
