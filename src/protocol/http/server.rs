//! Accepts connections, within limits, and carries their messages to the lobby and back.

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode, header};
use hyper_util::rt::{TokioIo, TokioTimer};
use ipnet::IpNet;
use tokio::io::{AsyncRead, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::CONTENT_TYPE;
use super::request::{Refusal, SENDING_TIME, Tap, message_text};
use crate::protocol::lobby::Lobby;
use crate::protocol::message::Message;
use crate::support::printable;

const MAX_CONNECTIONS: u32 = 128;
const LONG_MESSAGE_BYTES: usize = 1 << 16;
/// Closing a socket with input unread resets it, and the sender may then lose the reply.
const LINGER: Duration = Duration::from_millis(500);
/// How long the last replies and records may take when the server stops.
const CLOSING_TIME: Duration = Duration::from_secs(3);

pub struct Server {
    listener: TcpListener,
    /// Empty lets everyone in.
    allowed: Vec<IpNet>,
    lobby: Arc<Lobby>,
}

impl Server {
    pub async fn bind(
        host: &str,
        port: u16,
        allowed: Vec<IpNet>,
        lobby: Arc<Lobby>,
    ) -> io::Result<Self> {
        Ok(Self { listener: TcpListener::bind((host, port)).await?, allowed, lobby })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until `stop` completes. Then each waiting manager gets the best move so far.
    pub async fn run(self, stop: impl Future<Output = ()>) {
        let connections = Arc::new(Semaphore::new(MAX_CONNECTIONS as usize));
        let mut seconds = tokio::time::interval(Duration::from_secs(1));
        tokio::pin!(stop);
        loop {
            tokio::select! {
                () = &mut stop => break,
                _ = seconds.tick() => self.lobby.expire(),
                accepted = self.listener.accept() => match accepted {
                    Ok((socket, peer)) => self.admit(socket, peer.ip().to_canonical(), &connections),
                    Err(error) => {
                        // Out of file descriptors, most likely, and some will soon be closed.
                        tracing::warn!("could not accept a connection: {error}");
                        tokio::time::sleep(Duration::from_millis(50)).await;
                    }
                },
            }
        }
        drop(self.listener);
        let closed = async {
            self.lobby.close().await;
            let _ = connections.acquire_many(MAX_CONNECTIONS).await;
        };
        let _ = timeout(CLOSING_TIME, closed).await;
    }

    fn admit(&self, socket: TcpStream, peer: IpAddr, connections: &Arc<Semaphore>) {
        let refusal =
            if !self.allowed.is_empty() && !self.allowed.iter().any(|net| net.contains(&peer)) {
                Refusal::new(StatusCode::FORBIDDEN, "this address is not allowed")
            } else if let Ok(permit) = connections.clone().try_acquire_owned() {
                let lobby = self.lobby.clone();
                tokio::spawn(async move {
                    converse(socket, peer, lobby).await;
                    drop(permit);
                });
                return;
            } else {
                let cause = format!("more than {MAX_CONNECTIONS} connections are open");
                Refusal::new(StatusCode::SERVICE_UNAVAILABLE, cause)
            };
        tokio::spawn(turn_away(socket, peer, refusal));
    }
}

async fn converse(socket: TcpStream, peer: IpAddr, lobby: Arc<Lobby>) {
    // Dresden's clock runs from connecting.
    let received = Instant::now();
    let _ = socket.set_nodelay(true);
    let (reader, writer) = socket.into_split();
    let tap = Tap::new(reader);
    let service = service_fn(|request| {
        let (tap, lobby) = (tap.clone(), lobby.clone());
        async move {
            Ok::<_, Infallible>(match answer(request, tap, &lobby, received).await {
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
        .serve_connection(TokioIo::new(tokio::io::join(tap.clone(), writer)), service)
        .await;
    linger(tap).await;
}

async fn answer(
    request: Request<Incoming>,
    tap: Tap,
    lobby: &Arc<Lobby>,
    received: Instant,
) -> Result<String, Refusal> {
    if request.method() == Method::OPTIONS {
        return Ok(String::new());
    }
    let step_header = request.headers().get("ggp-match-step");
    let step_header = step_header.and_then(|step| step.to_str().ok()?.parse().ok());
    let text = message_text(request, tap).await?;
    let answer = lobby.answer(parse(text).await?, step_header, received).await;
    if answer.is_error {
        return Err(Refusal::new(StatusCode::BAD_REQUEST, answer.text));
    }
    Ok(answer.text)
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
async fn turn_away(mut socket: TcpStream, peer: IpAddr, refusal: Refusal) {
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
