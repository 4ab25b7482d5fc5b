//! A value that takes long to build: it is built by one thread at a time, and kept on success.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::Mutex;

use crate::support::{Interrupted, Limits};

pub(super) struct Cached<T> {
    value: OnceLock<T>,
    building: Mutex<()>,
}

impl<T: Clone> Cached<T> {
    pub fn new() -> Arc<Self> {
        Arc::new(Self { value: OnceLock::new(), building: Mutex::new(()) })
    }

    pub fn get(&self) -> Option<T> {
        self.value.get().cloned()
    }

    pub fn get_or_build<E: From<Interrupted>>(
        &self,
        limits: &Limits,
        build: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let _turn = loop {
            match self.building.try_lock_for(Duration::from_millis(1)) {
                Some(turn) => break turn,
                None => limits.check()?,
            }
        };
        match self.get() {
            Some(value) => Ok(value),
            None => build().map(|value| self.value.get_or_init(|| value).clone()),
        }
    }
}
