//! Ranks the first player's opening moves by the results of random playouts.
//!
//! `cargo run --release --no-default-features --example playouts -- connect-four`

use std::error::Error;
use std::time::Duration;

use ggp_oracle::{Game, Limits};

fn main() -> Result<(), Box<dyn Error>> {
    let game = Game::load(&std::env::args().nth(1).unwrap_or("connect-four".into()))?;
    let (state, role) = (game.initial_state(), game.roles()[0]);
    let mut reasoner = game.reasoner();
    let mut playouts = game.playouts(1, &Limits::none().within(Duration::from_secs(10)));

    // Every other role makes its first legal move, which is to wait where roles take turns.
    let mut joint_move = Vec::new();
    for &role in game.roles() {
        joint_move.push(*reasoner.legal_moves(&state, role)?.first().ok_or("no legal move")?);
    }
    for candidate in reasoner.legal_moves(&state, role)? {
        joint_move[role.index()] = candidate;
        let next = reasoner.next_state(&state, &joint_move)?;
        let totals =
            playouts.run(&next, 100_000, &Limits::none().within(Duration::from_secs(1)))?;
        let (name, goal) = (game.move_name(candidate), totals.mean_goal(role));
        println!("{name}: mean goal {goal:.1} in {} playouts", totals.count());
    }
    Ok(())
}
