//! Solves a game, an SQASP program and an XSSAT formula.
//!
//!     cargo run --release --example solve -- nannon

use std::time::Duration;

use ggp_oracle::{Game, Limits, Objective, Solver};

/// We pick a door, and then chance hides the prize behind the left one with probability 2/3.
const PROGRAM: &str = "
    { pick_left }. { prize_left }.
    :- pick_left, not prize_left.
    :- prize_left, not pick_left.
    _exists(1, pick_left). _chance(2, 2, 3, prize_left).";

/// The same question, in sdimacs.
const FORMULA: &str = "p cnf 2 2\ne 1 0\nr 2/3 2 0\n-1 2 0\n1 -2 0\n";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let solver = Solver::new().limits(Limits::none().within(Duration::from_secs(60)));
    println!("program: {}", solver.sqasp(PROGRAM)?.bounds);
    println!("formula: {}", solver.xssat(FORMULA)?.bounds);

    let game = Game::load(&std::env::args().nth(1).unwrap_or("tictactoe-3x3-p80".into()))?;
    let role = game.roles()[0];
    let solution = solver.objective(Objective::Goal).game(&game, &game.initial_state(), role)?;
    if let Some(claim) = solution.claim {
        println!("{} {claim}", game.role_name(role));
    }
    if let Some(best) = solution.best_move {
        println!("best move: {}", game.move_name(best));
    }
    Ok(())
}
