//! An answer that improves until it is due.
//!
//! Whoever works on a message offers a safe answer first and settles on the best later. The
//! server sends what it holds at the deadline, so it never waits for a thread that has stalled.

use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::transcript::View;
use crate::game::Move;

#[derive(Clone, Default)]
pub struct Answer {
    pub text: String,
    /// The message could not be obeyed, and `text` says why.
    pub is_error: bool,
    pub chosen: Option<Move>,
    pub view: Option<View>,
    /// The line to log if this is the answer that goes out.
    pub account: Option<String>,
}

impl Answer {
    pub fn word(text: &str) -> Self {
        Self { text: text.to_owned(), ..Self::default() }
    }

    pub fn error(cause: impl ToString) -> Self {
        Self { text: cause.to_string(), is_error: true, ..Self::default() }
    }
}

/// Clones are one reply. Once it is settled or sent, it no longer changes.
#[derive(Clone)]
pub struct Reply(watch::Sender<Draft>);

struct Draft {
    answer: Answer,
    is_final: bool,
}

impl Reply {
    pub fn new(answer: Answer) -> Self {
        Self(watch::Sender::new(Draft { answer, is_final: false }))
    }

    /// Sends this answer unless a better one comes in time.
    pub fn offer(&self, answer: Answer) {
        self.update(Some(answer), false);
    }

    /// Sends this answer now.
    pub fn settle(&self, answer: Answer) {
        self.update(Some(answer), true);
    }

    /// Sends the best answer so far now, and returns what was sent.
    pub fn close(&self) -> Answer {
        self.update(None, true);
        self.so_far()
    }

    /// The best answer so far, which may yet improve.
    pub fn so_far(&self) -> Answer {
        self.0.borrow().answer.clone()
    }

    /// The answer to send, as soon as it is settled and no later than `deadline`.
    pub async fn by(&self, deadline: Instant) -> Answer {
        self.wait(deadline, |draft| draft.is_final).await;
        self.close()
    }

    /// As [`Self::by`], but while all that it holds is an error, it waits up to `overtime` more.
    pub async fn by_or_soon_after(&self, deadline: Instant, overtime: Duration) -> Answer {
        self.wait(deadline, |draft| draft.is_final).await;
        self.wait(deadline + overtime, |draft| draft.is_final || !draft.answer.is_error).await;
        self.close()
    }

    async fn wait(&self, deadline: Instant, is_ready: impl FnMut(&Draft) -> bool) {
        let mut drafts = self.0.subscribe();
        let ready = async { drafts.wait_for(is_ready).await.is_ok() };
        let _ = tokio::time::timeout_at(deadline.into(), ready).await;
    }

    fn update(&self, answer: Option<Answer>, is_final: bool) {
        self.0.send_modify(|draft| {
            if !draft.is_final {
                draft.is_final = is_final;
                if let Some(answer) = answer {
                    draft.answer = answer;
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_stalled_search_leaves_the_safe_answer() {
        let reply = Reply::new(Answer::word("nothing"));
        reply.offer(Answer::word("safe"));
        assert_eq!(reply.by(Instant::now()).await.text, "safe");
        reply.settle(Answer::word("late"));
        assert_eq!(reply.close().text, "safe");
    }

    #[tokio::test]
    async fn a_late_move_is_better_than_none() {
        let reply = Reply::new(Answer::error("no move"));
        let sending = reply.by_or_soon_after(Instant::now(), Duration::from_secs(600));
        let finding = async {
            tokio::time::sleep(Duration::from_millis(20)).await;
            reply.offer(Answer::word("late"));
        };
        assert_eq!(tokio::join!(sending, finding).0.text, "late");
    }
}
