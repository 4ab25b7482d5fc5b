//! Listens for game managers, and lets in only so many connections, from the allowed addresses.

use std::io;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use hyper::StatusCode;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, oneshot};
use tokio::time::timeout;

use super::connection;
use super::request::Refusal;
use crate::player::PlayerFactory;
use crate::protocol::lobby::Lobby;
use crate::protocol::settings::{Settings, check_name};
use crate::protocol::signals::termination;

const MAX_CONNECTIONS: u32 = 128;
/// How long the last replies and records may take when the server stops.
const CLOSING_TIME: Duration = Duration::from_secs(3);

/// Plays for any game manager that connects, one match at a time. The protocol has no
/// authentication, so listen on a loopback address unless other machines are meant to call.
///
/// Its methods block, and are not for use inside an async runtime.
pub struct Server {
    listener: std::net::TcpListener,
    address: SocketAddr,
    settings: Settings,
}

/// A [`Server`] on a thread of its own. Dropping this stops it.
pub struct RunningServer {
    address: SocketAddr,
    thread: Option<(oneshot::Sender<()>, JoinHandle<io::Result<()>>)>,
}

impl Server {
    /// Listens at `address`, where port 0 takes any that is free. Managers are told the `name`,
    /// which is one ASCII word.
    pub fn bind(
        address: impl ToSocketAddrs,
        name: &str,
        players: PlayerFactory,
    ) -> io::Result<Self> {
        check_name(name).map_err(|cause| io::Error::new(io::ErrorKind::InvalidInput, cause))?;
        Self::with_settings(address, Settings::new(name, players))
    }

    pub(crate) fn with_settings(
        address: impl ToSocketAddrs,
        settings: Settings,
    ) -> io::Result<Self> {
        let listener = std::net::TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        Ok(Self { address: listener.local_addr()?, listener, settings })
    }

    /// Sets the time that is kept back from each clock for the network. It is half a second at
    /// first, and never takes more than half of a clock.
    pub fn margin(mut self, margin: Duration) -> Self {
        self.settings.margin = margin;
        self
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until SIGTERM or Ctrl-C. Then each waiting manager gets the best move so far.
    pub fn run(self) -> io::Result<()> {
        self.run_until(termination)
    }

    /// Serves in the background.
    pub fn spawn(self) -> io::Result<RunningServer> {
        let (address, (stop, stopped)) = (self.address, oneshot::channel());
        let builder = std::thread::Builder::new().name("server".to_owned());
        let thread = builder.spawn(move || self.run_until(|| Ok(stopped)))?;
        Ok(RunningServer { address, thread: Some((stop, thread)) })
    }

    /// Serves until the future completes, which `stop` makes on the runtime.
    pub(crate) fn run_until<F: Future>(
        self,
        stop: impl FnOnce() -> io::Result<F>,
    ) -> io::Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let served = runtime.block_on(async {
            accept(TcpListener::from_std(self.listener)?, Lobby::new(self.settings), stop()?).await;
            Ok(())
        });
        // A match may be reading rules that nobody is waiting for.
        runtime.shutdown_background();
        served
    }
}

impl RunningServer {
    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Drop for RunningServer {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            if let Ok(Err(error)) = thread.join() {
                tracing::error!("the server failed: {error}");
            }
        }
    }
}

async fn accept(listener: TcpListener, lobby: Arc<Lobby>, stop: impl Future) {
    let connections = Arc::new(Semaphore::new(MAX_CONNECTIONS as usize));
    let mut seconds = tokio::time::interval(Duration::from_secs(1));
    tokio::pin!(stop);
    loop {
        tokio::select! {
            _ = &mut stop => break,
            _ = seconds.tick() => lobby.expire(),
            accepted = listener.accept() => match accepted {
                Ok((socket, peer)) => admit(socket, peer.ip().to_canonical(), &lobby, &connections),
                Err(error) => {
                    // Most likely the file descriptors have run out, and some will soon be closed.
                    tracing::warn!("could not accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
            },
        }
    }
    drop(listener);
    let closed = async {
        lobby.close().await;
        let _ = connections.acquire_many(MAX_CONNECTIONS).await;
    };
    let _ = timeout(CLOSING_TIME, closed).await;
}

fn admit(socket: TcpStream, peer: IpAddr, lobby: &Arc<Lobby>, connections: &Arc<Semaphore>) {
    let allowed = &lobby.settings().allowed;
    let refusal = if !allowed.is_empty() && !allowed.iter().any(|net| net.contains(&peer)) {
        Refusal::new(StatusCode::FORBIDDEN, "this address is not allowed")
    } else if let Ok(permit) = connections.clone().try_acquire_owned() {
        let lobby = lobby.clone();
        tokio::spawn(async move {
            connection::serve(socket, peer, lobby).await;
            drop(permit);
        });
        return;
    } else {
        let cause = format!("more than {MAX_CONNECTIONS} connections are open");
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, cause)
    };
    tokio::spawn(connection::refuse(socket, peer, refusal));
}
