//! Carries one connection's message to the lobby, and the answer back.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode, header};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::CONTENT_TYPE;
use super::request::{RecordingSocket, Refusal, SENDING_TIME, message_text};
use crate::protocol::lobby::Lobby;
use crate::protocol::message::Message;
use crate::support::printable;

const LONG_MESSAGE_BYTES: usize = 1 << 16;
/// Closing a socket with input unread resets it, and the sender may then lose the reply.
const LINGER: Duration = Duration::from_millis(500);

pub async fn serve(socket: TcpStream, peer: IpAddr, lobby: Arc<Lobby>) {
    // Dresden's clock runs from connecting.
    let received = Instant::now();
    let _ = socket.set_nodelay(true);
    let (reader, writer) = socket.into_split();
    let recording = RecordingSocket::new(reader);
    if timeout(SENDING_TIME, recording.take_get_target()).await.is_err() {
        return;
    }
    let service = service_fn(|request| {
        let (recording, lobby) = (recording.clone(), lobby.clone());
        async move {
            Ok::<_, Infallible>(match answer(request, recording, &lobby, received).await {
                Ok(text) => response(StatusCode::OK, text),
                Err(refusal) => response(refusal.status, explain(peer, &refusal)),
            })
        }
    });
    // An error here is the peer's: it hung up, stalled or spoke no HTTP, which hyper has told it.
    let _ = http1::Builder::new()
        .half_close(true)
        .keep_alive(false)
        .title_case_headers(true)
        .timer(TokioTimer::new())
        .header_read_timeout(SENDING_TIME)
        .serve_connection(TokioIo::new(tokio::io::join(recording.clone(), writer)), service)
        .await;
    linger(recording).await;
}

async fn answer(
    request: Request<Incoming>,
    recording: RecordingSocket,
    lobby: &Arc<Lobby>,
    received: Instant,
) -> Result<String, Refusal> {
    if request.method() == Method::OPTIONS {
        return Ok(String::new());
    }
    let step_header = request.headers().get("ggp-match-step");
    let step_header = step_header.and_then(|step| step.to_str().ok()?.parse().ok());
    let text = message_text(request, recording).await?;
    let answer = lobby.answer(parse(text).await?, step_header, received).await;
    answer.map_err(|error| Refusal::new(StatusCode::BAD_REQUEST, format!("{error:#}")))
}

/// A parsed message is many times the size of its text, so long ones are parsed one at a time.
async fn parse(text: String) -> Result<Message, Refusal> {
    static TURN: Semaphore = Semaphore::const_new(1);
    let _turn = if text.len() > LONG_MESSAGE_BYTES { TURN.acquire().await.ok() } else { None };
    tokio::task::spawn_blocking(move || Message::parse(&text))
        .await
        .map_err(|error| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, error))?
        .map_err(|error| Refusal::new(StatusCode::BAD_REQUEST, error))
}

fn response(status: StatusCode, text: String) -> Response<Full<Bytes>> {
    Response::builder()
        .status(status)
        .header(header::CONTENT_TYPE, CONTENT_TYPE)
        .header(header::ACCESS_CONTROL_ALLOW_ORIGIN, "*")
        .header(header::ACCESS_CONTROL_ALLOW_METHODS, "POST, GET, OPTIONS")
        .header(header::ACCESS_CONTROL_ALLOW_HEADERS, "Content-Type")
        .body(text.into())
        .expect("the headers are constants")
}

/// Logs a refusal, and returns the body that tells of it.
fn explain(peer: IpAddr, refusal: &Refusal) -> String {
    let cause = printable(&refusal.cause);
    tracing::warn!("refused a message from {peer}: {cause}");
    format!("(error \"{}\")", cause.replace('"', "'"))
}

/// Refuses a connection without waiting for its request.
pub async fn refuse(mut socket: TcpStream, peer: IpAddr, refusal: Refusal) {
    let body = explain(peer, &refusal);
    let (status, length) = (refusal.status, body.len());
    let head =
        format!("HTTP/1.0 {status}\r\nContent-Type: {CONTENT_TYPE}\r\nContent-Length: {length}");
    if socket.write_all(format!("{head}\r\n\r\n{body}").as_bytes()).await.is_ok() {
        let _ = socket.shutdown().await;
        linger(socket).await;
    }
}

async fn linger(mut socket: impl AsyncRead + Unpin) {
    let _ = timeout(LINGER, tokio::io::copy(&mut socket, &mut tokio::io::sink())).await;
}
