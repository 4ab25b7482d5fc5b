//! The messages that a manager sends, read in every dialect and written in the plainest.

use std::fmt;
use std::time::Duration;

use crate::gdl::{self, Expr};

/// Public servers give a few minutes at most.
const MAX_CLOCK: Duration = Duration::from_secs(24 * 60 * 60);
const MAX_ID_BYTES: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    Info,
    /// The oldest form of INFO, whose answer is one word.
    Ping,
    Preview,
    Start(Start),
    Play {
        id: String,
        update: Update,
    },
    Stop {
        id: String,
        /// None if it cannot be read. The match is over all the same.
        update: Option<Update>,
    },
    Abort {
        id: String,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Start {
    pub id: String,
    pub role: String,
    pub rules: Vec<Expr>,
    pub clocks: Clocks,
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub struct Clocks {
    pub start: Duration,
    pub play: Duration,
}

/// What PLAY and STOP say of the step just taken.
#[derive(Clone, Debug, PartialEq)]
pub enum Update {
    /// No step has been taken yet.
    Nothing,
    /// A joint move, or percepts in the GDL-II of 2011. Only the game can tell which.
    List(Vec<Expr>),
    /// GDL-II. Turns count the steps taken, so turn 0 has no move.
    Turn { number: usize, own_move: Option<Expr>, percepts: Vec<Expr> },
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadMessage(pub String);

impl Message {
    pub fn parse(text: &str) -> Result<Self, BadMessage> {
        // Stanford's later notes write this one message in infix.
        if text.trim().eq_ignore_ascii_case("info()") {
            return Ok(Self::Info);
        }
        let exprs = gdl::read_exprs(text).map_err(|error| BadMessage(error.to_string()))?;
        let [Expr::List(items)] = &exprs[..] else {
            return Err(BadMessage("expected one message in parentheses, such as (INFO)".into()));
        };
        let [Expr::Symbol(kind), arguments @ ..] = &items[..] else {
            return Err(BadMessage("a message starts with its name".into()));
        };
        let expected = |form: &str| Err(BadMessage(format!("expected {form}")));
        match (kind.to_ascii_uppercase().as_str(), arguments) {
            ("INFO", _) => Ok(Self::Info),
            ("PING", _) => Ok(Self::Ping),
            ("PREVIEW", _) => Ok(Self::Preview),
            // Some managers add arguments of their own, which no player needs.
            ("START", [id, Expr::Symbol(role), Expr::List(rules), start, play, ..]) => {
                let clocks = Clocks { start: read_clock(start)?, play: read_clock(play)? };
                let (role, rules) = (role.clone(), rules.clone());
                Ok(Self::Start(Start { id: read_id(id)?, role, rules, clocks }))
            }
            ("PLAY", [id, rest @ ..]) => {
                Ok(Self::Play { id: read_id(id)?, update: Update::read(rest)? })
            }
            ("STOP", [id, rest @ ..]) => {
                Ok(Self::Stop { id: read_id(id)?, update: Update::read(rest).ok() })
            }
            ("ABORT", [id, ..]) => Ok(Self::Abort { id: read_id(id)? }),
            ("START", _) => expected("(START id role (rules) startclock playclock)"),
            ("PLAY" | "STOP" | "ABORT", _) => expected(&format!("a match id after {kind}")),
            _ => expected(&format!("INFO, PREVIEW, START, PLAY, STOP or ABORT, not {kind}")),
        }
    }
}

impl Update {
    fn read(arguments: &[Expr]) -> Result<Self, BadMessage> {
        let is_nil = |expr: &Expr| matches!(expr, Expr::Symbol(s) if s.eq_ignore_ascii_case("nil"));
        let bad = || BadMessage("expected NIL, (moves) or TURN MOVE (percepts)".into());
        match arguments {
            [only] if is_nil(only) => Ok(Self::Nothing),
            [Expr::List(items)] => Ok(Self::List(items.clone())),
            [Expr::Symbol(number), own_move, percepts] => {
                let number = number.parse().map_err(|_| bad())?;
                let percepts = match percepts {
                    Expr::List(percepts) => percepts.clone(),
                    nil if is_nil(nil) => Vec::new(),
                    Expr::Symbol(_) => return Err(bad()),
                };
                // After turn 0, NIL can only be the name of a move.
                Ok(Self::Turn {
                    number,
                    own_move: (number > 0).then(|| own_move.clone()),
                    percepts,
                })
            }
            _ => Err(bad()),
        }
    }
}

fn read_id(expr: &Expr) -> Result<String, BadMessage> {
    match expr {
        Expr::Symbol(id) if id.len() <= MAX_ID_BYTES => Ok(id.clone()),
        _ => Err(BadMessage(format!("a match id is one word of at most {MAX_ID_BYTES} bytes"))),
    }
}

fn read_clock(expr: &Expr) -> Result<Duration, BadMessage> {
    let seconds = expr.to_string().parse().ok();
    let clock = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    clock.filter(|&clock| clock <= MAX_CLOCK).ok_or_else(|| {
        BadMessage(format!("a clock is from 0 to {} seconds, not {expr}", MAX_CLOCK.as_secs()))
    })
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Info => write!(f, "(INFO)"),
            Self::Ping => write!(f, "(PING)"),
            Self::Preview => write!(f, "(PREVIEW () 0)"),
            Self::Start(Start { id, role, rules, clocks }) => {
                let (start, play) = (clocks.start.as_secs_f64(), clocks.play.as_secs_f64());
                write!(f, "(START {id} {role} {} {start} {play})", list(rules))
            }
            Self::Play { id, update } => write!(f, "(PLAY {id} {update})"),
            Self::Stop { id, update: Some(update) } => write!(f, "(STOP {id} {update})"),
            Self::Stop { id, update: None } => write!(f, "(STOP {id})"),
            Self::Abort { id } => write!(f, "(ABORT {id})"),
        }
    }
}

impl fmt::Display for Update {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nothing => write!(f, "NIL"),
            Self::List(items) => write!(f, "{}", list(items)),
            Self::Turn { number, own_move: None, .. } => write!(f, "{number} NIL NIL"),
            Self::Turn { number, own_move: Some(own), percepts } => {
                write!(f, "{number} {own} {}", list(percepts))
            }
        }
    }
}

fn list(items: &[Expr]) -> Expr {
    Expr::List(items.to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn each_form_is_written_as_it_is_read() {
        for text in [
            "(INFO)",
            "(START Match.a_1 NAN ((ROLE NAN) (INIT (BASE 01))) 10 0.5)",
            "(PLAY m NIL)",
            "(PLAY m (nil))",
            "(PLAY m ())",
            "(PLAY m 0 NIL NIL)",
            "(PLAY m 1 NIL ())",
            "(STOP m 2 (GO 1) ((DID RANDOM (ROLL 2))))",
            "(ABORT m)",
        ] {
            assert_eq!(Message::parse(text).unwrap().to_string(), text);
        }
    }

    #[test]
    fn a_bad_message_is_told_what_was_expected() {
        for (text, cause) in [
            ("", "one message"),
            ("(dance)", "not dance"),
            ("(START m x (rules) 10)", "startclock playclock"),
            ("(START m x (rules) 10 nan)", "not nan"),
            ("(START m x (rules) 1e9 5)", "86400 seconds"),
            ("(PLAY (m) NIL)", "match id"),
            ("(PLAY m noop)", "expected NIL"),
        ] {
            let error = Message::parse(text).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn whatever_is_read_is_read_again_alike(
            text in r#"\((play|STOP|start|abort) m( (nil|0|1|x|"|\(\)|\(a \(b\)\))){0,4}\)"#
        ) {
            if let Ok(message) = Message::parse(&text) {
                prop_assert_eq!(Message::parse(&message.to_string()).unwrap().to_string(), message.to_string());
            }
        }
    }
}
