//! Gets a message's text out of a request, however its sender counted the length.
//!
//! Java managers count characters where HTTP counts bytes, so a body that is not ASCII runs past
//! its declared end, and hyper drops the rest. Hence hyper reads through a [`Tap`], from which
//! the body can be had whole.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::{Body, Incoming};
use hyper::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use hyper::{Method, Request, StatusCode};
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncReadExt, ReadBuf};
use tokio::net::tcp::OwnedReadHalf;
use tokio::time::timeout;

use super::MAX_BODY_BYTES;
use crate::support::text;

/// For the whole of a body, and again for the headers.
pub const SENDING_TIME: Duration = Duration::from_secs(20);
/// Where the length cannot be trusted, a pause this long ends the body.
const PAUSE: Duration = Duration::from_millis(200);

/// Why a request gets no hearing.
pub struct Refusal {
    pub status: StatusCode,
    pub cause: String,
}

impl Refusal {
    pub fn new(status: StatusCode, cause: impl ToString) -> Self {
        Self { status, cause: cause.to_string() }
    }

    fn too_large() -> Self {
        let cause = format!("a message may have at most {} MB", MAX_BODY_BYTES >> 20);
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, cause)
    }
}

/// A socket that remembers what was read from it. Clones are one socket.
#[derive(Clone)]
pub struct Tap(Arc<Mutex<Tapped>>);

struct Tapped {
    socket: OwnedReadHalf,
    /// Stops growing a little beyond the largest request.
    received: Vec<u8>,
}

impl Tap {
    pub fn new(socket: OwnedReadHalf) -> Self {
        Self(Arc::new(Mutex::new(Tapped { socket, received: Vec::new() })))
    }

    /// All that has come after the first blank line.
    fn body(&self) -> Vec<u8> {
        let received = &self.0.lock().received;
        let is_end = |&end: &usize| {
            received[..end].ends_with(b"\n\r\n") || received[..end].ends_with(b"\n\n")
        };
        (0..=received.len()).find(is_end).map_or(Vec::new(), |end| received[end..].to_vec())
    }

    /// Reads on until the body's parentheses close or its sender pauses.
    async fn whole_body(mut self) -> Result<Vec<u8>, Refusal> {
        let depth_of = |bytes: &[u8]| -> i64 {
            bytes.iter().map(|&byte| i64::from(byte == b'(') - i64::from(byte == b')')).sum()
        };
        let mut body = self.body();
        let mut depth = depth_of(&body);
        let mut piece = vec![0; 1 << 14];
        while body.is_empty() || depth > 0 {
            let Ok(Ok(length @ 1..)) = timeout(PAUSE, self.read(&mut piece)).await else { break };
            depth += depth_of(&piece[..length]);
            body.extend(&piece[..length]);
            if body.len() > MAX_BODY_BYTES {
                return Err(Refusal::too_large());
            }
        }
        Ok(body)
    }
}

impl AsyncRead for Tap {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut tapped = self.0.lock();
        let before = buffer.filled().len();
        let polled = Pin::new(&mut tapped.socket).poll_read(context, buffer);
        if tapped.received.len() < MAX_BODY_BYTES + (1 << 20) {
            tapped.received.extend(&buffer.filled()[before..]);
        }
        polled
    }
}

/// The text of the message that a request carries.
pub async fn message_text(request: Request<Incoming>, tap: Tap) -> Result<String, Refusal> {
    let bytes = match *request.method() {
        Method::GET => {
            let target = request.uri().path_and_query().map_or("", |target| target.as_str());
            let encoded = target.trim_start_matches('/').replace('+', " ");
            percent_encoding::percent_decode_str(&encoded).collect()
        }
        Method::POST => timeout(SENDING_TIME, posted(request, tap)).await.map_err(|_| {
            let cause = format!("a message must arrive within {SENDING_TIME:?}");
            Refusal::new(StatusCode::REQUEST_TIMEOUT, cause)
        })??,
        _ => return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "use POST or GET")),
    };
    Ok(text::decode(&bytes))
}

async fn posted(request: Request<Incoming>, tap: Tap) -> Result<Vec<u8>, Refusal> {
    if request.body().size_hint().lower() > MAX_BODY_BYTES as u64 {
        return Err(Refusal::too_large());
    }
    let is_chunked = request.headers().contains_key(TRANSFER_ENCODING);
    let has_length = request.headers().contains_key(CONTENT_LENGTH);
    let body = match Limited::new(request.into_body(), MAX_BODY_BYTES).collect().await {
        Ok(body) => body.to_bytes(),
        Err(error) if error.is::<LengthLimitError>() => return Err(Refusal::too_large()),
        Err(error) => return Err(Refusal::new(StatusCode::BAD_REQUEST, error)),
    };
    if is_chunked || (has_length && body.is_ascii()) {
        return Ok(body.into());
    }
    tap.whole_body().await
}
