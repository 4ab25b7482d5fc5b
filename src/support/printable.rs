//! Someone else's text, made safe for one line of a log or a terminal.

const MAX_CHARS: usize = 300;

pub fn printable(text: &str) -> String {
    printable_within(text, MAX_CHARS)
}

/// Escapes what could end the line or reorder it, and cuts the text after `max_chars`.
pub fn printable_within(text: &str, max_chars: usize) -> String {
    let mut line = String::new();
    for (count, c) in text.chars().enumerate() {
        match c {
            _ if count == max_chars => return line + "...",
            _ if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}') => {
                line.extend(c.escape_default());
            }
            _ => line.push(c),
        }
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn printable_text_cannot_forge_a_line() {
        assert_eq!(printable("caf\u{e9}\n\u{1b}[2J"), "caf\u{e9}\\n\\u{1b}[2J");
    }
}
