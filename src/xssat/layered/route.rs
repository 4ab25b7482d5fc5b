//! The way from the first stage to the subtree that a question is about.

use super::frame::{Frame, Subtree};
use super::layers::Layers;
use super::search::{AlphaBeta, Node};
use crate::support::interval::{Interval, Window};
use crate::xssat::network::Signal;
use crate::xssat::{Bounds, Fraction};

#[derive(Clone, Copy)]
pub struct Route<'r> {
    pub layers: &'r Layers,
    /// The variable chosen in each of the first layers.
    pub path: &'r [Signal],
    pub window: Window,
}

impl Route<'_> {
    /// The bounds that `solve` gives for the subtree, times the tolls on the way. They are 0 if a
    /// choice on the way is not allowed.
    pub fn follow<'a>(
        self,
        search: &mut AlphaBeta<'a>,
        solve: impl FnOnce(&mut AlphaBeta<'a>, &mut Node<'a>, Subtree, Window) -> Bounds,
    ) -> Bounds {
        let mut node = search.expand(0, &Frame::origin(), 0);
        let mut factor = Fraction::ONE;
        let tree = self.walk(search, &mut node, &mut factor);
        // The way there is no part of the work.
        search.nodes = 0;
        search.recall(&mut node);
        let bounds = match tree {
            None => Interval::ZERO.bounds(),
            Some(tree) if factor.is_one() => solve(search, &mut node, tree, self.window),
            Some(tree) => {
                let Bounds { lower, upper } = solve(search, &mut node, tree, Window::FULL);
                Bounds { lower: lower * factor.to_rational(), upper: upper * factor.to_rational() }
            }
        };
        search.release(node);
        bounds
    }

    fn walk<'a>(
        self,
        search: &mut AlphaBeta<'a>,
        node: &mut Node<'a>,
        factor: &mut Fraction,
    ) -> Option<Subtree> {
        let mut tree = Subtree::default();
        for (layer, &chosen) in self.layers.layers.iter().zip(self.path) {
            if tree.level == node.stage.levels.len() {
                let lane = tree.first_lane;
                if !node.frame.is_open(lane) {
                    break;
                }
                node.frame
                    .tolls(node.stage, lane)
                    .for_each(|toll| *factor = &*factor * &toll.exact_factor);
                let next = search.expand(node.depth + 1, &node.frame, lane);
                search.release(std::mem::replace(node, next));
                tree = Subtree::default();
            }
            (!node.frame.values.is_empty()).then_some(())?;
            let first_id = node.stage.levels[tree.level].branches[0].id;
            let mut children = node.frame.children(node.stage, tree);
            tree = children.find(|(b, _)| layer.branches[b.id - first_id].sets == Some(chosen))?.1;
        }
        Some(tree)
    }
}
