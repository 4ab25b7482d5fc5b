//! Orders schemas so that a predicate is finished before any rule outside its recursion uses it.

use hashbrown::HashMap;

use super::atoms::Predicate;
use super::schema::Schema;
use super::values::Values;
use crate::logic::strong_components;
use crate::support::Lists;

pub struct Strata<'a> {
    /// The schemas of each stratum. Those that derive no atom are in the last.
    pub schemas: Vec<Vec<&'a Schema>>,
    of_predicate: HashMap<Predicate, usize>,
}

impl<'a> Strata<'a> {
    pub fn new(schemas: &'a [Schema], values: &Values) -> Self {
        // The graph's nodes are the schemas, and then the predicates.
        let mut nodes: HashMap<Predicate, usize> = HashMap::new();
        let mut node = |predicate| {
            let next = schemas.len() + nodes.len();
            *nodes.entry(predicate).or_insert(next)
        };
        let mut needs = Vec::new();
        for (index, Schema { conclusion, body, .. }) in schemas.iter().enumerate() {
            let negative = body.negative.iter().map(|(_, atom)| atom);
            let used = body.positive.iter().chain(negative).map(|atom| Predicate::of(atom, values));
            let ground = body.ground.iter().map(|&atom| Predicate::of_value(atom, values));
            needs.extend(used.chain(ground).map(|predicate| (index, node(predicate))));
            let made = conclusion.atoms().iter().map(|atom| Predicate::of(atom, values));
            needs.extend(made.map(|predicate| (node(predicate), index)));
        }
        let graph = Lists::grouped(schemas.len() + nodes.len(), needs.iter().copied());
        let mut stratum_of_node = vec![0; graph.len()];
        let (mut strata, mut last) = (Vec::new(), Vec::new());
        let successors = |node: usize| graph[node].iter().copied();
        strong_components(graph.len(), 0..graph.len(), successors, |component| {
            component.iter().for_each(|&node| stratum_of_node[node] = strata.len());
            let members = component.iter().filter_map(|&node| schemas.get(node));
            let (idle, deriving): (Vec<_>, Vec<_>) =
                members.partition(|schema| schema.conclusion.atoms().is_empty());
            last.extend(idle);
            strata.push(deriving);
        });
        strata.push(last);
        nodes.values_mut().for_each(|node| *node = stratum_of_node[*node]);
        Self { schemas: strata, of_predicate: nodes }
    }

    /// Whether all of the predicate's atoms are known when this stratum starts.
    pub fn is_finished(&self, predicate: Predicate, stratum: usize) -> bool {
        self.of_predicate.get(&predicate).is_none_or(|&own| own < stratum)
    }
}
