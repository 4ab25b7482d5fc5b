//! Programs with variables, beside the stable models that clingo gives them.

use super::{answers, assert_errors, parsed, value};
use crate::sqasp::{Head, Source, read};
use crate::support::Limits;

#[test]
fn terms_are_evaluated_and_matched() {
    for (text, expected) in [
        ("p(1+2*3, 2**3**2, -7/2, -7\\2, |1-4|, 6&3?8^1, ~0).", "p(7,512,-3,-1,3,11,-1)"),
        ("p(1**5000000000, 0**5000000000, (-1)**5000000001).", "p(1,0,-1)"),
        ("p(1..2, (a;b)).", "p(1,a) p(1,b) p(2,a) p(2,b)"),
        ("p(1;2,3). q(3..1). r(1/0). s(a+1).", "p(1) p(2,3)"),
        ("p((1,2), (a,), (), \"x \\\" y\", f()).", "p((1,2),(a,),(),\"x \\\" y\",f)"),
        ("p(3;4). q(X) :- p(2*X+1). r(X) :- p(X-1), p(X).", "p(3) p(4) q(1) r(4)"),
        ("p(X,Y) :- (X,f(Y)) = (1,f(Z)), Z = 1..2, Z != X.", "p(1,2)"),
        ("a :- 9 < b, b < \"a\", \"z\" < f(1), g(1) < f(1,1). b :- not 1 < 2.", "a"),
        ("#const n = m+1. #const m = 1. n. p(n). q(f(n)).", "n p(2) q(f(2))"),
        ("a. % b.\n%* c. %* d. *%\n e. *% #show a/0. #show. #program base. f :- #true.", "a f"),
    ] {
        assert_eq!(answers(text), expected, "{text}");
    }
}

#[test]
fn rules_have_their_stable_models() {
    for (text, expected) in [
        ("a :- not b. b :- not a.", "a | b"),
        ("a :- b. b :- a.", "{}"),
        ("a :- not not a.", "a | {}"),
        ("a :- not a.", ""),
        ("n(0). n(X+1) :- n(X), not stop(X). stop(2).", "n(0) n(1) n(2) stop(2)"),
        ("{ p(1,1..2) }. q :- not p(1,_). :- not q.", "q"),
        ("p(1,2). p(2,3). p(X,Z) :- p(X,Y), p(Y,Z).", "p(1,2) p(1,3) p(2,3)"),
        ("1 { a; b; a } 1.", "a | b"),
        ("2 { p(1..3) }. :- p(1), p(2).", "p(1) p(3) | p(2) p(3)"),
        ("{ a; b } != 1.", "a b | {}"),
        ("0 < { a; b } < 2.", "a | b"),
        ("1 { } 1.", ""),
        ("{ c }. 1 { a : c; b } 1. a.", "a b | a c"),
        ("d(1..2). { p(X,Y) : d(Y), Y >= X } = 1 :- d(X). :- p(1,1).", "d(1) d(2) p(1,2) p(2,2)"),
        ("{ a : b }. { b : a }.", "{}"),
    ] {
        assert_eq!(answers(text), expected, "{text}");
    }
}

#[test]
fn exactly_one_stays_a_group() {
    let program = parsed("d(1..9). { e }. 1 { p(X) : d(X) } 1 :- not e.").unwrap();
    assert!(program.rules.iter().any(|r| matches!(&r.head, Head::ExactlyOne(a) if a.len() == 9)));
}

#[test]
fn the_prefix_goes_by_level() {
    let guess = "{ coin; call }. :- coin, not call. :- call, not coin.";
    for (prefix, expected) in [
        ("_exists(2,call). _chance(10,1,3,coin).", "2/3"),
        ("_chance(-1,1,3,coin). _exists(2,call).", "1"),
        ("_chance(1,1,3,coin). _forall(2,call).", "0"),
        ("_chance(1,1,3,coin). _chance(1,1,4,call).", "7/12"),
        ("_chance(1,1,4,never).", "3/4"),
        ("_forall(1,never).", "0"),
    ] {
        assert_eq!(value(parsed(&format!("{guess} {prefix}")).unwrap()).to_string(), expected);
    }
}

#[test]
fn files_join_and_constants_override() {
    let source = |name: &str, text: &str| Source { name: name.into(), text: text.into() };
    let files = [source("one", "#const n=2. {a}."), source("two", ":- not a.\n_chance(1,1,n,a).")];
    let read = |constant| read(&files, &[source("--const", constant)], &Limits::none());
    assert_eq!(value(read("n=5").unwrap()).to_string(), "1/5");
    assert!(read("n=0").unwrap_err().to_string().starts_with("two: line 2: `_chance(1,1,0,a)`"));
    assert!(read("n").unwrap_err().to_string().starts_with("--const: line 1: expected `=`"));
}

#[test]
fn mistakes_are_errors_with_their_line() {
    assert_eq!(parsed("\n").unwrap_err(), "f is empty");
    assert_errors(&[
        ("a.\nb\n\n% end", "line 2: expected `.`, found the end of the file"),
        ("#show a/0\nb.", "line 2: expected `.`, found `b`"),
        ("a.\n%* b.", "line 2: this `%*` comment has no `*%`"),
        ("p(\"a).", "line 1: this string has no closing"),
        ("a :- 3.", "line 1: expected an atom"),
        ("a. $", "line 1: unexpected character '$'"),
        ("a.\np(X) :- not q(X).", "line 2: the variable `X` is unsafe"),
        ("p(X) :- q(X*X).", "line 1: the variable `X` is unsafe"),
        ("p :- never, Y < 2.", "line 1: the variable `Y` is unsafe"),
        ("{ p(X) : q(Y) }.", "line 1: the variable `X` is unsafe"),
        ("N { p(N) : q(N) }.", "line 1: the variable `N` is unsafe"),
        ("p(2**63).", "line 1: arithmetic overflows"),
        ("#const a=b. #const b=a.", "line 1: constants are defined in a circle"),
        ("#const a=1.\n#const a=2.", "line 2: the constant `a` is defined twice"),
        ("_exists(1,a).\n_forall(2,a).", "line 2: `a` is quantified twice"),
        ("_exists(1,a).\n_forall(1,b).", "line 2: `_forall(1,b)` shares its level"),
        ("_chance(1,3,2,a).", "line 1: `_chance(1,3,2,a)` has a probability outside 0..1"),
        ("_chance(1,-1,2,a).", "line 1: `_chance(1,-1,2,a)` has a probability outside 0..1"),
        ("_chance(1,0.5,a).", "line 1: numbers are whole"),
        ("_chance(1,1,a).", "line 1: `_chance(1,1,a)` is not `_exists(L,A)`"),
        ("_exists(1,a,b).", "line 1: `_exists(1,a,b)` is not `_exists(L,A)`"),
        ("_exists(1,2).", "line 1: `_exists(1,2)` is not `_exists(L,A)`"),
        ("{b}.\n_exists(1,a) :- b.", "line 2: `_exists(1,a)` is not a fact"),
    ]);
}

#[test]
fn the_rest_of_clingo_is_refused_by_name() {
    assert_errors(&[
        ("a | b.", "line 1: a disjunction or condition in a head is not supported"),
        ("a :- 1 { b }.", "line 1: an aggregate is not supported"),
        ("a :- 1 < #sum { 1 : b }.", "line 1: `#sum` is not supported"),
        ("1 #count { a } 2.", "line 1: `#count` is not supported"),
        ("a :- b : c.", "line 1: a conditional literal in a body is not supported"),
        ("-a.", "line 1: classical negation is not supported"),
        ("a.\n#external b.", "line 2: `#external` is not supported"),
        (":~ a. [1]", "line 1: a weak constraint is not supported"),
    ]);
}

#[test]
fn runaway_programs_are_stopped() {
    assert_errors(&[
        (&format!("p{}", "(".repeat(100_000)), "line 1: a term is nested more than 100 deep"),
        (&format!("p(1{}).", "+1".repeat(10_000)), "line 1: a term is nested more than 100 deep"),
        (&format!("p({}0).", "(1;2;3;4;5;6;7;8),".repeat(40)), "line 1: pools and choices expand"),
        ("p(a).\np(f(X,X)) :- p(X).", "line 2: a term grows past 1000 symbols"),
        ("p(0).\np(X+1) :- p(X).", "line 2: stopped at this rule"),
        (":- X = 1..9999999999, X < 0.", "line 1: stopped at this rule"),
    ]);
}
