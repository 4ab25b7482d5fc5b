//! Solves games of one role.
//!
//! No one can prevent a line that has once been seen. So the best line of any playout is kept, and
//! is left only for a better one.

mod beam;
mod target;

use parking_lot::Mutex;

use super::Effort;
use super::batch::Worker;
use super::tree::Tree;
use crate::game::{Action, Engine, Role, Simulator, Transition};
use crate::support::{Budget, Limits};
use beam::Beam;
use target::Target;

/// A sequence of moves from the current state to the end of the game.
#[derive(Default)]
struct Line {
    steps: Vec<Step>,
    goal: u8,
    /// Whether no line scores more.
    is_best: bool,
}

struct Step {
    state: Vec<u64>,
    action: Action,
}

pub struct Puzzle {
    role: Role,
    target: Target,
    bytes: usize,
    /// The current state, if it is known.
    state: Option<Vec<u64>>,
    line: Mutex<Line>,
    /// The width of the next beam search.
    width: usize,
}

impl Puzzle {
    pub fn new(engine: &Engine, role: Role, bytes: usize) -> Self {
        let target = Target::of(engine, role);
        Self { role, target, bytes, state: None, line: Mutex::default(), width: beam::NARROWEST }
    }

    /// Follows the line to `state`, or forgets the line if play has left it.
    pub fn move_to(&mut self, state: Option<&Vec<u64>>) {
        if self.state.as_ref() == state {
            return;
        }
        let line = self.line.get_mut();
        match line.steps.iter().position(|step| Some(&step.state) == state) {
            Some(played) => drop(line.steps.drain(..played)),
            None => *line = Line::default(),
        }
        self.state = state.cloned();
        // Nearer the end a narrower beam may be wide enough, and the clock may be shorter.
        self.width = (self.width / beam::WIDENING.pow(2)).max(beam::NARROWEST);
    }

    pub fn is_solved(&self) -> bool {
        self.line.lock().is_best
    }

    /// The best line's next move, and its goal.
    pub fn next_move(&self) -> Option<(Action, u8)> {
        let line = self.line.lock();
        Some((line.steps.first()?.action, line.goal))
    }

    /// The least goal that would be an improvement.
    fn goal_to_beat(&self) -> u8 {
        self.next_move().map_or(0, |(_, goal)| goal + 1)
    }

    /// Keeps the best playout of a worker's last batch, if it is the best yet. Says whether the
    /// puzzle is solved.
    pub fn keep_best_line(&self, worker: &mut Worker, tree: &Tree, slots: usize) -> bool {
        let best = worker.guide.best_playout(&worker.simulator, slots, self.goal_to_beat());
        if let Some((slot, playout)) = best {
            let mut moves = worker.path(tree, slot);
            moves.extend(playout);
            self.consider(&moves, &mut worker.simulator);
        }
        self.is_solved()
    }

    /// Keeps `moves` if they end the game better than the line does.
    fn consider(&self, moves: &[Action], simulator: &mut Simulator) {
        let Some(found) = self.replay(moves, simulator) else { return };
        let mut line = self.line.lock();
        if line.steps.is_empty() || found.goal > line.goal {
            *line = found;
        }
    }

    /// Makes a line of `moves`, putting in any forced moves. There is none unless they are legal
    /// and end the game.
    fn replay(&self, moves: &[Action], simulator: &mut Simulator) -> Option<Line> {
        let (mut moves, mut steps) = (moves.iter().peekable(), Vec::<Step>::new());
        while steps.len() < beam::DEEPEST {
            let transition = match steps.last() {
                Some(Step { state, action }) => {
                    Transition { state, joint_move: Some(std::slice::from_ref(action)) }
                }
                None => Transition { state: self.state.as_ref()?, joint_move: None },
            };
            simulator.expand(&[transition], &Limits::none()).ok()?;
            if simulator.is_terminal(0) {
                let goal = simulator.goal(0, self.role);
                return Some(Line { steps, goal, is_best: goal >= self.target.goal });
            }
            let legal = simulator.legal(0, self.role);
            let forced = legal.first().filter(|_| legal.len() == 1);
            let &action = moves.next_if(|action| legal.contains(action)).or(forced)?;
            steps.push(Step { state: simulator.state(0).to_vec(), action });
        }
        None
    }

    /// Runs ever wider beam searches. One that drops no state has tried every line.
    pub fn enumerate(&mut self, simulator: &mut Simulator, budget: &Budget) -> Effort {
        let mut nodes = 0;
        while let Some(state) = self.state.as_ref().filter(|_| !self.is_solved()) {
            let budget = budget.after(nodes);
            let beam = Beam::new(self.role, &self.target, self.width, self.bytes, &budget);
            let outcome = beam.search(simulator, state);
            nodes += outcome.nodes;
            self.consider(&outcome.best_line, simulator);
            match outcome.end {
                beam::End::Exhausted => self.line.get_mut().is_best = true,
                beam::End::TooNarrow => self.width *= beam::WIDENING,
                beam::End::Interrupted => break,
            }
        }
        // Reaching a state costs about as much as a playout.
        Effort { nodes, playouts: nodes }
    }
}
