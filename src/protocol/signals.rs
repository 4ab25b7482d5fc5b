//! The signals on which a server or a manager ends its matches and exits.

/// Completes on SIGTERM or Ctrl-C, with the signal's number. It must be made on a runtime.
#[cfg(unix)]
pub fn termination() -> std::io::Result<impl Future<Output = i32>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => SignalKind::terminate().as_raw_value(),
            _ = interrupt.recv() => SignalKind::interrupt().as_raw_value(),
        }
    })
}

#[cfg(not(unix))]
pub fn termination() -> std::io::Result<impl Future<Output = i32>> {
    Ok(async {
        drop(tokio::signal::ctrl_c().await);
        libc::SIGINT
    })
}
