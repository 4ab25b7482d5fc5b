//! Strongly connected components, by Tarjan's algorithm (1972) on an explicit stack.
//!
//! Ground programs have millions of edges and paths as long, so the graph is never copied and
//! the search does not recurse.

const UNSEEN: u32 = u32::MAX;
const DONE: u32 = u32::MAX - 1;

/// Calls `emit` with each component that `roots` reach, every component after those it reaches.
///
/// Within a component, a node comes after the nodes first reached through it.
pub fn strong_components<I: Iterator<Item = usize>>(
    nodes: usize,
    roots: impl IntoIterator<Item = usize>,
    successors: impl Fn(usize) -> I,
    mut emit: impl FnMut(&[usize]),
) {
    struct Visit<I> {
        node: usize,
        edges: I,
        lowest: u32,
        first_finished: usize,
    }
    let mut numbers = vec![UNSEEN; nodes];
    let mut count = 0;
    let mut finished = Vec::new();
    let mut path: Vec<Visit<I>> = Vec::new();
    for root in roots {
        let mut entering = (numbers[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                numbers[node] = count;
                let first_finished = finished.len();
                path.push(Visit { node, edges: successors(node), lowest: count, first_finished });
                count += 1;
            }
            let Some(visit) = path.last_mut() else { break };
            match visit.edges.next() {
                Some(next) if numbers[next] == UNSEEN => entering = Some(next),
                Some(next) => visit.lowest = visit.lowest.min(numbers[next]),
                None => {
                    let Visit { node, lowest, first_finished, .. } = *visit;
                    path.pop();
                    finished.push(node);
                    if lowest == numbers[node] {
                        emit(&finished[first_finished..]);
                        finished.drain(first_finished..).for_each(|node| numbers[node] = DONE);
                    } else if let Some(parent) = path.last_mut() {
                        parent.lowest = parent.lowest.min(lowest);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_come_after_those_they_reach() {
        let edges: [&[usize]; 6] = [&[1], &[2, 4], &[0, 3], &[3], &[3], &[0]];
        let mut found = Vec::new();
        strong_components(6, [0], |n| edges[n].iter().copied(), |c| found.push(c.to_vec()));
        assert_eq!(found, [vec![3], vec![4], vec![2, 1, 0]]);
    }

    #[test]
    fn a_long_cycle_does_not_overflow_the_stack() {
        let n = 500_000;
        let mut sizes = Vec::new();
        strong_components(n, [0], |i| std::iter::once((i + 1) % n), |c| sizes.push(c.len()));
        assert_eq!(sizes, [n]);
    }
}
