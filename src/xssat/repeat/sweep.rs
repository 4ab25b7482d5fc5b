//! Solves all that lies below some nodes: expands it, and then backs it up.

use super::components::Backup;
use super::enumerate::Enumeration;
use super::expand::TreeMaker;
use super::table::Table;
use super::tree::Id;
use crate::support::{Interrupted, Limits};

/// Larger rounds of an enumeration would not stay in the processor's cache.
const MOST_TREES_PER_THREAD: usize = 2048;
/// Where nodes have many children, storing those costs more than expanding does.
const NEW_NODES_PER_WORK: usize = 2;

#[derive(Default)]
pub enum Sweep {
    #[default]
    Idle,
    Enumerating(Vec<Id>, Enumeration),
    BackingUp(Backup),
    /// The nodes below the current roots do not fit in the table.
    OutOfReach,
}

impl Sweep {
    pub fn new(table: &Table, roots: Vec<Id>) -> Self {
        let enumeration = Enumeration::new(table, &roots, false);
        Self::Enumerating(roots, enumeration)
    }

    pub fn is_running(&self) -> bool {
        matches!(self, Self::Enumerating(..) | Self::BackingUp(_))
    }

    /// Does about `room` work, and gives how much it was.
    pub fn advance(
        &mut self,
        table: &mut Table,
        maker: &mut TreeMaker,
        room: usize,
        limits: &Limits,
    ) -> Result<u64, Interrupted> {
        match self {
            Self::Enumerating(roots, enumeration) => {
                let most = maker.trees_within(table, room);
                let most = most.min(MOST_TREES_PER_THREAD * maker.threads());
                let work = enumeration.advance(table, maker, most, limits)?;
                if enumeration.is_finished() {
                    *self = Self::BackingUp(Backup::new(table, roots));
                } else if most == 0 || !enumeration.is_in_reach(table) {
                    *self = Self::OutOfReach;
                }
                Ok(work)
            }
            Self::BackingUp(backup) => {
                let work = backup.advance(table, room);
                if backup.is_finished() {
                    *self = Self::Idle;
                }
                Ok(work)
            }
            Self::Idle | Self::OutOfReach => Ok(0),
        }
    }
}

/// Expands the nearest nodes, whether their values are known or not, for about `room` work, and
/// backs them up. That finds the shortest proofs among them. Gives the work done.
pub fn shorten_proofs(
    table: &mut Table,
    maker: &mut TreeMaker,
    roots: &[Id],
    room: usize,
    limits: &Limits,
) -> Result<u64, Interrupted> {
    let (mut enumeration, mut work) = (Enumeration::new(table, roots, true), 0);
    let (mut visited, most_nodes) = (Vec::new(), table.len() + NEW_NODES_PER_WORK * room);
    while !enumeration.is_finished() && table.len() < most_nodes {
        let most = maker.trees_within(table, room.saturating_sub(work as usize).min(room / 16));
        if most == 0 {
            break;
        }
        visited.extend(enumeration.next_nodes().iter().take(most));
        work += enumeration.advance(table, maker, most, limits)?;
    }
    for measure in table.measures().to_vec() {
        visited.iter().rev().for_each(|&id| _ = table.back_up(id, measure));
    }
    Ok(work)
}
