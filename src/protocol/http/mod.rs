//! HTTP as game managers speak it: one connection a message, never chunked, then closed.

mod client;
mod connection;
mod request;
mod server;

pub use client::{Address, CallError};
pub use server::{RunningServer, Server};

const CONTENT_TYPE: &str = "text/acl";

/// The largest body. The largest public rule sheet is under 1 MB.
const MAX_BODY_BYTES: usize = 8 << 20;
