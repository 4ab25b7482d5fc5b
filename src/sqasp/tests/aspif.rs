//! aspif, as gringo prints it and as it gets damaged.

use super::{answers, assert_errors, parsed, value};
use crate::sqasp::Head;

fn aspif(statements: &str) -> String {
    format!("asp 1 0 0\n{}\n0\n", statements.replace("; ", "\n"))
}

#[test]
fn statements_have_their_stable_models() {
    for (statements, expected) in [
        ("1 1 2 1 2 0 0; 1 0 0 1 3 2 1 2 -2 1", "a b | b | {}"),
        ("1 0 2 1 2 0 0", "a | b"),
        ("1 0 1 1 1 1 1 2 1; 1 0 1 2 0 1 1", "{}"),
        ("5 1 0; 5 2 1; 6 1 -1; 10 a remark", "b"),
        ("5 1 1; 5 1 2; 1 1 1 2 0 0; 4 7 p(\"x y\" 1 -2", "b | p(\"x y\""),
    ] {
        let text = aspif(&format!("{statements}; 4 1 a 1 1; 4 1 b 1 2"));
        assert_eq!(answers(&text), expected, "{statements}");
    }
}

#[test]
fn exactly_one_is_found_again() {
    let counters = "1 0 1 4 1 1 2 1 1 2 1; 1 0 1 5 1 2 2 1 1 2 1; 1 0 1 6 0 2 4 -5";
    let shown = "4 1 a 1 1; 4 1 b 1 2; 4 1 c 1 3";
    let text = aspif(&format!("1 1 1 3 0 0; 1 1 2 1 2 0 1 3; {counters}; 1 0 0 0 2 3 -6; {shown}"));
    assert_eq!(answers(&text), "a c | b c | {}");
    assert!(parsed(&text).unwrap().rules.iter().any(|r| matches!(r.head, Head::ExactlyOne(_))));
}

#[test]
fn the_prefix_is_found_by_name() {
    let prefix = "4 16 _chance(1,1,3,a) 0; 4 16 _chance(1,1,5,b) 0";
    // `a` and `b` name one atom, and so must agree.
    let text = aspif(&format!("1 1 1 7 0 0; 4 1 a 1 7; 4 1 b 1 7; {prefix}"));
    assert_eq!(value(parsed(&text).unwrap()).to_string(), "3/5");
}

#[test]
fn damage_is_an_error_with_its_line() {
    assert_errors(&[
        ("asp 2 0 0\n0", "line 1: expected the header of aspif 1"),
        ("asp 1 0 0\n1 0 1 1 0 0\n", "line 2: the program has no final 0"),
        ("asp 1 0 0\n0\n1 0 1 1 0 0\n0", "line 3: the program goes on after its final 0"),
        (&aspif("1 0 99999999999999 1"), "line 2: the statement is cut short"),
        (&aspif("1 0 1 1 0 0 5"), "line 2: the statement is longer"),
        (&aspif("1 0 1 0 0 0"), "line 2: 0 is not an atom"),
        (&aspif("1 0 1 1 1 1 1 2 -1"), "line 2: expected a count or a weight, found -1"),
        (&aspif("4 9 a 0"), "line 2: the name is not as long as announced"),
        (&aspif("2 0 1 1 1"), "line 2: `#minimize`"),
        (&aspif("1 0 2 1 2 0 0; 1 0 1 1 0 1 2; 1 0 1 2 0 1 1"), "line 2: two atoms of this"),
        (&aspif("1 1 1 1 0 0; 4 12 _exists(1,a) 0"), "line 3: `a` is quantified but not shown"),
        (&aspif("1 1 1 1 0 0; 4 12 _exists(1,a) 1 1"), "line 3: `_exists(1,a)` is not a fact"),
    ]);
}
