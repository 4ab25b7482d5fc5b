//! The games that are played on a grid. Cells are (column, row), counted from 1.

use std::collections::BTreeMap;

use super::{Match, check, result};

type Cell = (i32, i32);

fn cells(side: i32) -> impl Iterator<Item = Cell> + Clone {
    (1..=side).flat_map(move |column| (1..=side).map(move |row| (column, row)))
}

fn is_inside((column, row): Cell, side: i32) -> bool {
    (1..=side).contains(&column) && (1..=side).contains(&row)
}

#[test]
fn connect_four() {
    check("connect-four", 2, 30, |game| {
        let mut discs: BTreeMap<Cell, usize> = BTreeMap::new();
        for player in (0..42).map(|turn| turn % 2) {
            let open: Vec<i32> = (1..=7).filter(|&c| !discs.contains_key(&(c, 6))).collect();
            let c = game.choose(player, &open, |c| format!("(drop {c})")).unwrap();
            discs.insert(
                (1..).map(|r| (c, r)).find(|cell| !discs.contains_key(cell)).unwrap(),
                player,
            );
            let is_line = |(c, r): Cell, (dc, dr): Cell| {
                (0..4).all(|i| discs.get(&(c + i * dc, r + i * dr)) == Some(&player))
            };
            let ways = [(1, 0), (0, 1), (1, 1), (1, -1)];
            if cells(7).any(|start| ways.iter().any(|&way| is_line(start, way))) {
                return result(Some(player));
            }
        }
        result(None)
    });
}

#[test]
fn breakthrough() {
    check("breakthrough", 2, 5, |game| {
        let home = cells(8).filter(|&(_, row)| !(3..=6).contains(&row));
        let mut pawns: BTreeMap<Cell, usize> = home.map(|c| (c, usize::from(c.1 > 6))).collect();
        let mut player = 0;
        loop {
            let mut moves = Vec::new();
            for (&(c, r), _) in pawns.iter().filter(|pawn| *pawn.1 == player) {
                let targets = (c - 1..=c + 1).map(|d| (d, r + [1, -1][player]));
                let is_open = |to: &Cell| pawns.get(to).is_none_or(|&p| p != player && to.0 != c);
                moves.extend(
                    targets.filter(|&to| is_inside(to, 8)).filter(is_open).map(|to| ((c, r), to)),
                );
            }
            let name = |((c, r), (d, s))| format!("(move {c} {r} {d} {s})");
            let (from, to) = game.choose(player, &moves, name).unwrap();
            pawns.remove(&from);
            pawns.insert(to, player);
            if to.1 == [8, 1][player] || pawns.values().all(|&owner| owner == player) {
                return result(Some(player));
            }
            player = 1 - player;
        }
    });
}

#[test]
fn einstein() {
    check("einstein", 3, 20, |game: &mut Match| {
        let corner = [(1, 1), (2, 2), (3, 1), (1, 3), (2, 1), (1, 2)];
        let mut cubes = [corner, corner.map(|(c, r)| (6 - c, 6 - r))].map(|side| side.map(Some));
        let mut player = 0;
        loop {
            let rolled = game.roll("roll", 6) - 1;
            let own = cubes[player];
            let is_left = |cube: &usize| own[*cube].is_some();
            let mut called = Vec::from_iter(
                (0..=rolled).rfind(is_left).into_iter().chain((rolled..6).find(is_left)),
            );
            called.dedup();
            let (sign, mut moves) = ([1, -1][player], Vec::new());
            for cube in called {
                let (c, r) = own[cube].unwrap();
                let ways = [
                    ("across", (c + sign, r)),
                    ("along", (c, r + sign)),
                    ("diagonal", (c + sign, r + sign)),
                ];
                moves.extend(
                    ways.into_iter().filter(|way| is_inside(way.1, 5)).map(|way| (cube, way)),
                );
            }
            let name = |(cube, (way, _))| format!("(move {} {way})", cube + 1);
            let (cube, (_, to)) = game.choose(player, &moves, name).unwrap();
            cubes.iter_mut().flatten().for_each(|cube| _ = cube.take_if(|cell| *cell == to));
            cubes[player][cube] = Some(to);
            if to == [(5, 5), (1, 1)][player] || cubes[1 - player] == [None; 6] {
                return result(Some(player));
            }
            player = 1 - player;
        }
    });
}

type Tiles = BTreeMap<Cell, u32>;

fn slid(tiles: &Tiles, way: &str) -> Tiles {
    let mut after = Tiles::new();
    for lane in 1..=3 {
        let cell = |i: i32| match way {
            "left" => (i, lane),
            "right" => (4 - i, lane),
            "down" => (lane, i),
            _ => (lane, 4 - i),
        };
        let mut before = (1..=3).filter_map(|i| tiles.get(&cell(i))).peekable();
        let merged = std::iter::from_fn(|| {
            let tile = before.next()?;
            Some(tile + before.next_if_eq(&tile).unwrap_or(&0))
        });
        after.extend((1..).map(cell).zip(merged));
    }
    after
}

#[test]
fn twenty_forty_eight() {
    check("2048-3x3", 2, 10, |game| {
        let add_tile = |game: &mut Match, tiles: &mut Tiles| {
            let empty: Vec<Cell> = cells(3).filter(|cell| !tiles.contains_key(cell)).collect();
            let cell = game.choose(1, &empty, |(c, r)| format!("(place {c} {r})")).unwrap();
            tiles.insert(cell, if game.roll("draw", 10) == 10 { 4 } else { 2 });
        };
        let mut tiles = Tiles::new();
        add_tile(game, &mut tiles);
        while tiles.values().all(|&tile| tile < 256) {
            add_tile(game, &mut tiles);
            let mut ways = vec!["left", "right", "up", "down"];
            ways.retain(|way| slid(&tiles, way) != tiles);
            if ways.is_empty() {
                break;
            }
            tiles = slid(&tiles, game.choose(0, &ways, |way| format!("(slide {way})")).unwrap());
        }
        vec![[0, 0, 0, 0, 10, 20, 40, 70, 100][tiles.values().max().unwrap().ilog2() as usize]]
    });
}
