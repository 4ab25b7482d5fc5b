//! Sends a message to a player, as a manager does.

use std::str::FromStr;
use std::time::Duration;
use std::{fmt, io};

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::client::conn::http1;
use hyper::{Request, Uri, Version, header};
use hyper_util::rt::TokioIo;
use serde::{Deserialize, Serialize};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout_at};

use super::{CONTENT_TYPE, MAX_BODY_BYTES};
use crate::protocol::message::Message;
use crate::support::text;

const CUSTOMARY_PORT: u16 = 9147;

/// Where a player listens: `http://host:port`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Address {
    /// An IPv6 address keeps its brackets.
    host: String,
    port: u16,
    path: String,
}

#[derive(Debug, thiserror::Error)]
pub enum CallError {
    #[error("no answer in time")]
    Timeout,
    #[error("{0}")]
    Unreachable(io::Error),
    #[error("{0}")]
    Broken(anyhow::Error),
}

impl Address {
    /// Sends a message and blocks until its answer has come, for at most `patience`.
    pub fn call(&self, message: &Message, patience: Duration) -> Result<String, CallError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(CallError::Unreachable)?;
        let answer = runtime.block_on(async {
            let deadline = Instant::now() + patience;
            let socket = timeout_at(deadline, TcpStream::connect(self.authority())).await;
            let socket = socket.unwrap_or_else(|elapsed| Err(elapsed.into()));
            let answer =
                timeout_at(deadline, self.post(socket.map_err(CallError::Unreachable)?, message));
            answer.await.map_err(|_| CallError::Timeout)?.map_err(CallError::Broken)
        });
        // A name lookup that hangs must not hold up the match.
        runtime.shutdown_background();
        answer
    }

    fn authority(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    async fn post(&self, socket: TcpStream, message: &Message) -> anyhow::Result<String> {
        socket.set_nodelay(true)?;
        let (mut sender, connection) =
            http1::Builder::new().title_case_headers(true).handshake(TokioIo::new(socket)).await?;
        tokio::spawn(connection);
        let request = Request::post(&self.path)
            .version(Version::HTTP_10)
            .header(header::ACCEPT, "text/delim")
            .header(header::HOST, self.authority())
            .header("sender", "GAMESERVER")
            .header("receiver", "PLAYER")
            .header(header::CONTENT_TYPE, CONTENT_TYPE)
            .body(Full::new(Bytes::from(message.to_string())))?;
        // Managers ignore the status code.
        let body = sender.send_request(request).await?.into_body();
        let body = Limited::new(body, MAX_BODY_BYTES).collect().await;
        let body = body.map_err(anyhow::Error::from_boxed)?.to_bytes();
        Ok(text::decode(&body).trim().to_owned())
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let bad = || format!("{url} is not of the form http://host:port");
        let uri: Uri = url.parse().map_err(|_| bad())?;
        let authority =
            uri.authority().filter(|_| uri.scheme_str() == Some("http")).ok_or_else(bad)?;
        let host = authority.host().to_owned();
        let port = match authority.port_u16() {
            Some(port) => port,
            None if authority.as_str() == host => CUSTOMARY_PORT,
            None => return Err(bad()),
        };
        Ok(Self { host, port, path: uri.path().to_owned() })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "http://{}{}", self.authority(), self.path.trim_end_matches('/'))
    }
}
