//! Gets a message's text out of a request, in the ways that managers send it and hyper does not expect.
//!
//! Java managers count characters where HTTP counts bytes, so a body that is not ASCII runs past
//! its declared end, and hyper drops the rest. A GET has its message in the target, of which hyper
//! takes only 64 kB. So hyper reads through a [`RecordingSocket`], from which both can be had whole.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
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

/// The time to send the headers, and again to send the body.
pub const SENDING_TIME: Duration = Duration::from_secs(20);
/// Where the length cannot be trusted, a pause this long ends the body.
const PAUSE: Duration = Duration::from_millis(200);
/// URL encoding can spell each byte of a message as three.
const MAX_TARGET_BYTES: usize = 3 * MAX_BODY_BYTES + 1;
const PIECE_BYTES: usize = 1 << 14;

/// Why a request is refused.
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
pub struct RecordingSocket(Arc<Mutex<Recording>>);

struct Recording {
    socket: OwnedReadHalf,
    /// What has been passed on. It stops growing a little beyond the largest request.
    received: Vec<u8>,
    /// What has been read ahead, and is still to be passed on.
    unread: Bytes,
    /// The target of a GET, for which hyper is shown `/`.
    get_target: Vec<u8>,
}

impl RecordingSocket {
    pub fn new(socket: OwnedReadHalf) -> Self {
        let (received, unread, get_target) = Default::default();
        Self(Arc::new(Mutex::new(Recording { socket, received, unread, get_target })))
    }

    /// Reads the start of the request and, if it is a GET, takes its target out before hyper sees it.
    pub async fn take_get_target(&self) {
        const GET: &[u8] = b"GET ";
        let (mut socket, mut head, mut searched) = (self.clone(), Vec::new(), GET.len());
        let mut target_end = None;
        while head.iter().zip(GET).all(|(a, b)| a == b) && target_end.is_none() {
            head.reserve(PIECE_BYTES);
            let Ok(1..) = socket.read_buf(&mut head).await else { break };
            let rest = head.get(searched..).filter(|_| head.starts_with(GET)).unwrap_or_default();
            target_end = rest.iter().position(u8::is_ascii_whitespace).map(|at| searched + at);
            searched += rest.len();
            if head.len() > MAX_TARGET_BYTES + GET.len() {
                // What is kept is too long already, so the request need only be ended to be refused.
                target_end = Some(head.len());
                head.extend(b" HTTP/1.0\r\n\r\n");
            }
        }
        let mut recording = self.0.lock();
        if let Some(end) = target_end {
            recording.get_target = head.splice(GET.len()..end, *b"/").collect();
        }
        (recording.received, recording.unread) = (Vec::new(), head.into());
    }

    /// All that has come after the first blank line.
    fn body(&self) -> Vec<u8> {
        let received = &self.0.lock().received;
        let is_end = |&end: &usize| {
            received[..end].ends_with(b"\n\r\n") || received[..end].ends_with(b"\n\n")
        };
        (0..=received.len()).find(is_end).map_or(Vec::new(), |end| received[end..].to_vec())
    }

    /// Reads on until the body's parentheses close. A pause ends it sooner, unless the `declared`
    /// length, taken as a count of characters, says that more is due.
    async fn whole_body(mut self, declared: usize) -> Result<Vec<u8>, Refusal> {
        let mut body = self.body();
        let (mut depth, mut characters) = (depth_of(&body), java_characters(&body));
        let mut piece = vec![0; PIECE_BYTES];
        while body.is_empty() || depth > 0 {
            let patience = if characters < declared { SENDING_TIME } else { PAUSE };
            let Ok(Ok(length @ 1..)) = timeout(patience, self.read(&mut piece)).await else {
                break;
            };
            depth += depth_of(&piece[..length]);
            characters += java_characters(&piece[..length]);
            body.extend(&piece[..length]);
            if body.len() > MAX_BODY_BYTES {
                return Err(Refusal::too_large());
            }
        }
        Ok(body)
    }
}

impl AsyncRead for RecordingSocket {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut recording = self.0.lock();
        let before = buffer.filled().len();
        let polled = if recording.unread.is_empty() {
            Pin::new(&mut recording.socket).poll_read(context, buffer)
        } else {
            let length = buffer.remaining().min(recording.unread.len());
            buffer.put_slice(&recording.unread.split_to(length));
            Poll::Ready(Ok(()))
        };
        if recording.received.len() < MAX_BODY_BYTES + (1 << 20) {
            recording.received.extend(&buffer.filled()[before..]);
        }
        polled
    }
}

/// How many more parentheses these bytes open than they close.
fn depth_of(bytes: &[u8]) -> i64 {
    bytes.iter().map(|&byte| i64::from(byte == b'(') - i64::from(byte == b')')).sum()
}

/// The UTF-16 code units that these bytes of UTF-8 begin, which is what Java counts.
fn java_characters(bytes: &[u8]) -> usize {
    bytes.iter().map(|&byte| usize::from(byte & 0xc0 != 0x80) + usize::from(byte >= 0xf0)).sum()
}

/// The text of the message that a request carries.
pub async fn message_text(
    request: Request<Incoming>,
    socket: RecordingSocket,
) -> Result<String, Refusal> {
    let bytes = match *request.method() {
        Method::GET => decode_target(std::mem::take(&mut socket.0.lock().get_target))?,
        Method::POST => timeout(SENDING_TIME, posted(request, socket)).await.map_err(|_| {
            let cause = format!("a message must arrive within {SENDING_TIME:?}");
            Refusal::new(StatusCode::REQUEST_TIMEOUT, cause)
        })??,
        _ => return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "use POST or GET")),
    };
    Ok(text::decode(&bytes))
}

fn decode_target(mut target: Vec<u8>) -> Result<Vec<u8>, Refusal> {
    target.iter_mut().filter(|byte| **byte == b'+').for_each(|byte| *byte = b' ');
    // A proxy may send the whole URL, with its scheme and host.
    let path = target.strip_prefix(b"http://").map_or(&target[..], |rest| {
        &rest[rest.iter().position(|&byte| byte == b'/').unwrap_or(rest.len())..]
    });
    let decoded = percent_encoding::percent_decode(path).skip_while(|&byte| byte == b'/');
    let message: Vec<u8> = decoded.collect();
    if target.len() > MAX_TARGET_BYTES || message.len() > MAX_BODY_BYTES {
        return Err(Refusal::too_large());
    }
    Ok(message)
}

async fn posted(request: Request<Incoming>, socket: RecordingSocket) -> Result<Vec<u8>, Refusal> {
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
    socket.whole_body(body.len()).await
}
