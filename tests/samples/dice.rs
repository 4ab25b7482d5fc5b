//! The races.

use super::{check, result};

#[test]
fn pig() {
    check("pig", 3, 40, |game| {
        let mut scores = [0, 0];
        for player in (0..20).map(|turn| turn % 2) {
            let mut running = scores[player];
            while let face @ 2.. = game.roll("show", 6) {
                running += face;
                if running >= 50 {
                    return result(Some(player));
                } else if game.choose(player, &["roll", "hold"], String::from) == Some("hold") {
                    scores[player] = running;
                    break;
                }
            }
        }
        result((0..2).find(|&player| scores[player] > scores[1 - player]))
    });
}

#[test]
fn nannon() {
    check("nannon", 3, 40, |game| {
        let mut checkers = [[0, 1, 2]; 2];
        for player in (0..50).map(|turn| turn % 2) {
            let rolled = game.roll("roll", 6);
            let (own, enemy) = (checkers[player], checkers[1 - player]);
            let has_enemy = |point: usize| (1..=6).contains(&point) && enemy.contains(&(7 - point));
            let is_prime =
                |point| has_enemy(point) && (has_enemy(point - 1) || has_enemy(point + 1));
            let can_land = |point| point > 6 || !(own.contains(&point) || is_prime(point));
            let origins: Vec<usize> =
                (0..=6).filter(|from| own.contains(from) && can_land(from + rolled)).collect();
            let Some(from) = game.choose(player, &origins, |from| format!("(move {from})")) else {
                continue;
            };
            let to = from + rolled;
            *checkers[player].iter_mut().find(|point| **point == from).unwrap() = to;
            if has_enemy(to) {
                *checkers[1 - player].iter_mut().find(|point| **point == 7 - to).unwrap() = 0;
            }
            if checkers[player].iter().all(|&point| point > 6) {
                return result(Some(player));
            }
        }
        result(None)
    });
}
