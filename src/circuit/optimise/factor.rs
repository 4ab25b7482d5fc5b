//! Flattens gates that are used once, and factors each sum of products by its commonest literals:
//! `ab + ac` becomes `a(b + c)`.

use smallvec::{SmallVec, smallvec};

use super::{Rebuild, count_uses};
use crate::circuit::graph::{Circuit, Kind, Signal};
use crate::support::{Interrupted, Limits};

const MAX_DEPTH: usize = 64;

type Product = SmallVec<[Signal; 4]>;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// The gate is rebuilt, as the negation of a sum.
    Sum,
    /// It is part of an enclosing gate: one of its products, or spliced into it.
    InSum,
    InProduct,
}

pub(super) fn factor(mut old: Circuit, limits: &Limits) -> Result<Circuit, Interrupted> {
    let uses = count_uses(&mut old);
    let places = places(&old, &uses);
    let mut rebuild = Rebuild::new(&old, old.gate_count());
    let mut counts = Vec::new();
    let sums = (1..old.gate_count()).filter(|&gate| uses[gate] > 0 && places[gate] == Place::Sum);
    for (turn, gate) in sums.enumerate() {
        if turn % 1024 == 0 {
            limits.check_holding(old.bytes() + rebuild.new.bytes())?;
        }
        if old.kind(gate) != Kind::And {
            rebuild.copy(gate, old.kind(gate), old.operands(gate));
            continue;
        }
        let product = |operand: Signal| match places[operand.gate()] {
            Place::Sum => smallvec![!rebuild.map(operand)],
            _ => {
                spliced(&old, &places, operand.gate()).into_iter().map(|s| rebuild.map(s)).collect()
            }
        };
        let products = spliced(&old, &places, gate).into_iter().map(product).collect();
        rebuild.image[gate] = !sum(&mut rebuild.new, products, &mut counts, 0);
    }
    Ok(rebuild.finish(old))
}

fn places(circuit: &Circuit, uses: &[u32]) -> Vec<Place> {
    let mut places = vec![Place::Sum; circuit.gate_count()];
    for gate in
        (1..circuit.gate_count()).rev().filter(|&g| uses[g] > 0 && circuit.kind(g) == Kind::And)
    {
        for &operand in circuit.operands(gate) {
            if uses[operand.gate()] == 1 && circuit.kind(operand.gate()) == Kind::And {
                places[operand.gate()] = match (places[gate], operand.is_negated()) {
                    (Place::InProduct, true) => Place::Sum,
                    (Place::InProduct, false) | (_, true) => Place::InProduct,
                    (_, false) => Place::InSum,
                };
            }
        }
    }
    places
}

/// The operands of an AND, with those of the ANDs that are spliced into it.
fn spliced(circuit: &Circuit, places: &[Place], gate: usize) -> Product {
    let mut operands = Product::from_slice(circuit.operands(gate));
    let mut at = 0;
    while let Some(&operand) = operands.get(at) {
        if operand.is_negated() || places[operand.gate()] == Place::Sum {
            at += 1;
        } else {
            operands.swap_remove(at);
            operands.extend_from_slice(circuit.operands(operand.gate()));
        }
    }
    operands
}

/// `counts` is scratch space, all zero between calls.
fn sum(
    circuit: &mut Circuit,
    mut products: Vec<Product>,
    counts: &mut Vec<u32>,
    depth: usize,
) -> Signal {
    if products.iter().any(Product::is_empty) {
        return Signal::TRUE;
    }
    let mut terms = Vec::new();
    // Each round groups every product under its commonest literal; those left alone try again.
    while depth < MAX_DEPTH
        && products.len() > 1
        && products.iter().any(|product| product.len() > 1)
    {
        counts.resize(counts.len().max(2 * circuit.gate_count()), 0);
        products.iter().flatten().for_each(|signal| counts[signal.index()] += 1);
        let commonest =
            |product: &Product| product.iter().copied().max_by_key(|s| (counts[s.index()], *s));
        let mut keyed: Vec<_> =
            products.drain(..).map(|product| (commonest(&product), product)).collect();
        keyed.iter().flat_map(|(_, product)| product).for_each(|signal| counts[signal.index()] = 0);
        keyed.sort_by_key(|&(key, _)| key);
        let found_before = terms.len();
        for group in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
            let common = group[0].0.unwrap_or(Signal::TRUE);
            let mut group: Vec<_> =
                group.iter_mut().map(|(_, product)| std::mem::take(product)).collect();
            if group.len() == 1 {
                products.append(&mut group);
                continue;
            }
            group.iter_mut().for_each(|product| product.retain(|signal| *signal != common));
            let rest = sum(circuit, group, counts, depth + 1);
            terms.push(circuit.and([common, rest]));
        }
        if terms.len() == found_before {
            break;
        }
    }
    terms.extend(products.into_iter().map(|product| circuit.and(product)));
    circuit.or(terms)
}
