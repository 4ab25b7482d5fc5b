//! Renames a game's symbols, so that a player cannot recognise it.
//!
//! Keywords, whole numbers and the chance role keep their names, as in ggp-base.

use std::collections::HashMap;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::game::Game;
use crate::gdl::Expr;
use crate::protocol::is_keyword;

/// The default scrambler renames nothing. Its names are in lower case, and variables lack their
/// `?`.
#[derive(Default)]
pub struct Scrambler {
    aliases: HashMap<String, String>,
    originals: HashMap<String, String>,
}

impl Scrambler {
    pub fn new(game: &Game, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let chance = game.chance_role().map(|role| game.role_name(role));
        let mut scrambler = Self::default();
        let mut unread: Vec<&Expr> = game.sentences().iter().collect();
        while let Some(expr) = unread.pop() {
            match expr {
                Expr::List(items) => unread.extend(items),
                Expr::Symbol(symbol) => {
                    let name = symbol.trim_start_matches('?').to_lowercase();
                    let is_number = name.bytes().all(|byte| byte.is_ascii_digit());
                    if !is_number && !is_keyword(&name) && chance.as_ref() != Some(&name) {
                        scrambler.add(name, &mut rng);
                    }
                }
            }
        }
        scrambler
    }

    pub fn scramble(&self, expr: &Expr) -> Expr {
        rename(expr, &self.aliases)
    }

    pub fn unscramble(&self, expr: &Expr) -> Expr {
        rename(expr, &self.originals)
    }

    /// Gives the name an alias of four random syllables, which cannot be a keyword.
    fn add(&mut self, name: String, rng: &mut impl Rng) {
        while !self.aliases.contains_key(&name) {
            let letters = [&b"bdfgklmnprstvz"[..], b"aeiou"].into_iter().cycle().take(8);
            let alias: String =
                letters.filter_map(|set| set.choose(rng)).map(|&c| char::from(c)).collect();
            if !self.originals.contains_key(&alias) {
                self.originals.insert(alias.clone(), name.clone());
                self.aliases.insert(name.clone(), alias);
            }
        }
    }
}

fn rename(expr: &Expr, names: &HashMap<String, String>) -> Expr {
    match expr {
        Expr::List(items) => Expr::List(items.iter().map(|item| rename(item, names)).collect()),
        Expr::Symbol(symbol) => {
            let name = symbol.trim_start_matches('?');
            let marks = &symbol[..symbol.len() - name.len()];
            let renamed = names.get(&name.to_lowercase()).map(|new| format!("{marks}{new}"));
            Expr::Symbol(renamed.unwrap_or_else(|| symbol.clone()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_game_s_own_words_change() {
        let game = Game::load("tictactoe-3x3-p80").unwrap();
        let scrambler = Scrambler::new(&game, 1);
        let scrambled: Vec<_> =
            game.sentences().iter().map(|rule| scrambler.scramble(rule)).collect();
        let restored: Vec<_> = scrambled.iter().map(|rule| scrambler.unscramble(rule)).collect();
        assert_eq!(restored, game.sentences());
        let text = Expr::List(scrambled).to_string();
        assert!(
            text.contains("(goal random 0)") && !text.contains("cell") && !text.contains("?p ")
        );
    }
}
