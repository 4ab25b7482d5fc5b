//! Serves a player of your own, which makes the move whose random playouts score best.
//!
//! `cargo run --release --example player -- 127.0.0.1:9147`

use std::error::Error;
use std::time::Duration;

use ggp_oracle::{Decision, Fault, Game, Limits, Move, MoveRequest, Player, PlayerFactory};
use ggp_oracle::{Playouts, Role, Seat, Server, State};

struct FlatMonteCarlo {
    game: Game,
    role: Role,
    playouts: Playouts,
}

impl FlatMonteCarlo {
    fn new(seat: &Seat) -> Self {
        let compiling = Limits::none().within(Duration::from_secs(10));
        let playouts = seat.game().playouts(seat.seed(), &compiling);
        Self { game: seat.game().clone(), role: seat.role(), playouts }
    }

    /// Our mean goal after a move, if every other role makes its first legal move.
    fn score(&mut self, state: &State, candidate: Move, limits: &Limits) -> Option<f64> {
        let first_move = |&role| self.game.legal_moves(state, role).ok()?.first().copied();
        let mut moves: Vec<Move> =
            self.game.roles().iter().map(first_move).collect::<Option<_>>()?;
        moves[self.role.index()] = candidate;
        let next = self.game.reasoner().next_state(state, &moves).ok()?;
        Some(self.playouts.run(&next, 2_000, limits).ok()?.mean_goal(self.role))
    }
}

impl Player for FlatMonteCarlo {
    fn think(&mut self, request: &MoveRequest) -> Result<Decision, Fault> {
        let (limits, mut best) = (request.budget().limits(), None);
        for &candidate in request.legal_moves() {
            let score = request.state().and_then(|state| self.score(state, candidate, limits));
            if score > best {
                best = score;
                // If the clock ends first, the last move proposed is sent.
                request.propose(candidate.into());
            }
        }
        Ok(request.proposed())
    }
}

/// Listens at `address`, and makes a new player for each match.
pub fn server(address: &str) -> std::io::Result<Server> {
    Server::bind(address, "flat", PlayerFactory::new(FlatMonteCarlo::new))
}

fn main() -> Result<(), Box<dyn Error>> {
    let server = server(&std::env::args().nth(1).unwrap_or("127.0.0.1:9147".into()))?;
    println!("listening on http://{}", server.address());
    Ok(server.run()?)
}
