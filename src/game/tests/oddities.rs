//! What real rule sheets do, with the right answers written out, and what bad ones are told.

use std::time::Duration;

use super::*;
use crate::support::Interrupted;

/// Ends after one step, in which the move made becomes the state.
const FRAME: &str = "(role r) (<= (next (did ?m)) (does r ?m)) (<= terminal (true (did ?m)))";

fn game(rules: &str) -> Game {
    Game::parse(&format!("{rules}\n{FRAME}")).unwrap()
}

/// The first legal moves, on which all engines must agree.
fn legal(rules: &str) -> String {
    let game = game(rules);
    let on = |engine: &Engine| {
        let simulator = start(engine, &game.initial_state(), 0);
        let mut moves: Vec<_> = simulator
            .legal(0, game.roles()[0])
            .iter()
            .map(|&a| game.show(engine.move_of(a)))
            .collect();
        moves.sort();
        moves.join(" ")
    };
    let answers: Vec<_> = engines(&game).iter().map(on).collect();
    assert!(answers.iter().all(|answer| *answer == answers[0]), "{answers:?}");
    answers[0].clone()
}

fn error(sheet: &str) -> String {
    Game::parse(sheet).err().unwrap().to_string()
}

fn warnings(rules: &str) -> Vec<String> {
    game(&format!("{rules} (goal r 0)")).warnings().iter().map(ToString::to_string).collect()
}

#[test]
fn tests_may_come_before_their_bindings() {
    assert_eq!(
        legal("(n 1) (n 2) (n 3) (odd 1) (<= (legal r ?x) (distinct ?x 3) (not (odd ?x)) (n ?x))"),
        "2"
    );
}

#[test]
fn ground_cycles_have_their_least_fixpoint() {
    let rules =
        "(init (link 1 2)) (init (link 2 1)) (init (link 3 4)) (init (link 4 3)) (init (at 1))
        (<= (reach ?x) (true (at ?x))) (<= (reach ?y) (reach ?x) (true (link ?x ?y)))
        (<= (next (at 3)) (does r 2)) (<= (legal r ?x) (reach ?x))";
    assert_eq!(legal(rules), "1 2");
}

#[test]
fn negation_may_be_stratified_by_arguments_alone() {
    assert_eq!(legal("(<= (legal r a) (not (legal r b))) (<= (legal r b) (true never))"), "a");
    let nim = "(less 3 2) (less 2 1) (less 1 0) (<= (wins ?x) (less ?x ?y) (not (wins ?y)))";
    assert_eq!(legal(&format!("{nim} (<= (legal r ?x) (wins ?x))")), "1 3");
}

#[test]
fn init_may_be_derived_and_base_may_be_wrong() {
    assert_eq!(
        legal(
            "(n 1) (n 2) (<= (init (c ?x)) (n ?x)) (base (c 1)) (input r 7) (<= (legal r ?x) (true (c ?x)))"
        ),
        "1 2"
    );
}

#[test]
fn case_and_empty_parentheses_do_not_matter_but_spelling_is_kept() {
    assert_eq!(
        legal("(Open) (<= (LEGAL R (Go 01 NaN)) open) (<= (legal r (pass)) (open))"),
        "(go 01 nan) (pass)"
    );
    let game = game("(go 1) (<= (seen (gO ?x)) (go ?x)) (legal r (Go A))");
    let chosen = game.read_move(&crate::gdl::read_exprs("(GO a)").unwrap()[0]).unwrap();
    assert_eq!((game.spell(chosen), game.show(chosen)), ("(Go A)".into(), "(go a)".into()));
}

#[test]
fn an_unsafe_helper_works_where_its_arguments_are_given() {
    let rules = "(<= (differ ?x ?y) (distinct ?x ?y)) (n 1) (n 2) (<= (legal r (m ?x ?y)) (differ ?x ?y) (n ?x) (n ?y))";
    assert_eq!(legal(rules), "(m 1 2) (m 2 1)");
    assert_eq!(warnings(rules), ["line 1: nothing in the body binds ?x"]);
}

#[test]
fn and_is_a_connective_unless_the_sheet_defines_it() {
    assert_eq!(legal("p q (<= (legal r a) (or s (and p q))) (<= (legal r b) (and p s))"), "a");
    assert_eq!(legal("(and 1 1 1) (and 1 0 0) (<= (legal r ?z) (and 1 0 ?z))"), "0");
}

#[test]
fn a_negative_cycle_that_the_state_keeps_open_is_played() {
    let rules = "(init a) (<= (legal r x) (true a) (not (legal r y))) (<= (legal r y) (true b) (not (legal r x)))";
    assert_eq!(legal(rules), "x");
}

#[test]
fn many_ors_are_not_multiplied_out() {
    let ors: String = (0..40).map(|n| format!("(or (true (a {n})) (true b))")).collect();
    assert_eq!(legal(&format!("(init b) (<= (legal r m) {ors})")), "m");
}

#[test]
fn flaws_that_do_not_affect_play_are_warnings() {
    assert_eq!(
        warnings("(legal r m)\n(<= (base (prev ?x ?y x)))"),
        ["line 2: nothing in the body binds ?x"]
    );
    assert_eq!(warnings("(legal ?p m)"), ["line 1: nothing binds ?p; it is taken to be any role"]);
    assert_eq!(
        warnings("(<= (legal r m) (not (typo 1)))"),
        ["line 1: no rule defines `typo` with 1 argument, so it never holds"]
    );
}

#[test]
fn a_role_without_a_goal_scores_0_and_one_with_several_the_lowest() {
    let game =
        Game::parse("(role a) (role b) (legal a m) (legal b m) terminal (goal b 70) (goal b 30)")
            .unwrap();
    for engine in engines(&game) {
        let simulator = start(&engine, &game.initial_state(), 0);
        assert_eq!(
            game.roles().iter().map(|&role| simulator.goal(0, role)).collect::<Vec<_>>(),
            [0, 30]
        );
    }
}

#[test]
fn bad_rules_get_their_line_and_cause() {
    let cases = [
        ("(legal r ?m)", "nothing in the body binds ?m"),
        ("(<= (legal r m) (not (true ?x)))", "?x is bound nowhere, but is used in a `not`"),
        (
            "(<= (legal r m) (not p)) (<= p (legal r m))",
            "a `not` in this rule depends on the rule's own conclusion",
        ),
        ("(<= (legal r m) (does r m))", "`legal` cannot depend on `does`"),
        ("(<= (init p) (true q)) (legal r m)", "`init` cannot depend on `true` or `does`"),
        (
            "(<= (role s) (true p)) (legal r m)",
            "a `role` must be a plain fact, without variables or conditions",
        ),
        ("(true p)", "`true` and `does` can only stand in a rule's body"),
        ("(legal m)", "`legal` takes two arguments, in `(legal m)`"),
        ("(<= (legal r m) (?p 1))", "`(?p 1)` must start with the name of a relation"),
        ("(not p)", "`not` cannot stand here, in `(not p)`"),
        ("(<=)", "this rule has no head"),
    ];
    for (rules, cause) in cases {
        assert_eq!(error(&format!("{FRAME}\n{rules}")), format!("line 2: {cause}"));
    }
    assert_eq!(error(FRAME), "no rule defines `legal`");
    let roles: String = (0..256).map(|n| format!("(role {n})")).collect();
    assert_eq!(error(&format!("{FRAME} {roles} (legal r m)")), "there are more than 256 roles");
}

#[test]
fn a_negative_cycle_that_shows_only_in_play_is_an_error_there() {
    let game = game("(e 1 2) (e 2 1)\n(<= (w ?x) (e ?x ?y) (not (w ?y))) (<= (legal r m) (w 1))");
    let answer = game.reasoner().legal_moves(&game.initial_state(), game.roles()[0]);
    assert_eq!(
        answer.unwrap_err().to_string(),
        "line 2: a `not` in this rule depends on the rule's own conclusion"
    );
    assert!(matches!(game.ground(&Limits::none()), Err(GroundError::Unstratified { .. })));
}

#[test]
fn a_game_that_cannot_be_grounded_is_played_on_the_prover() {
    let game = Game::parse(
        "(role r) (init (count z)) (legal r up) (goal r 100)
        (<= (next (count (s ?n))) (true (count ?n))) (<= terminal (true (count (s (s (s z))))))",
    );
    let game = game.unwrap();
    let failure = |limits: Limits| game.compile(&limits).err();
    assert_eq!(failure(Limits::none().with_memory(1 << 20)), Some(Interrupted::Memory.into()));
    assert_eq!(
        failure(Limits::none().within(Duration::from_millis(20))),
        Some(Interrupted::Timeout.into())
    );
    let mut simulator = start(&game.prover_engine(), &game.initial_state(), 0);
    simulator.play_out(&Limits::none()).unwrap();
    assert_eq!((simulator.steps().len(), simulator.mean_goal(0, game.roles()[0])), (3, 100.0));
}

#[test]
fn long_chains_of_rules_do_not_overflow_the_stack() {
    let chain: String = (0..20_000).map(|n| format!("(<= p{n} p{})", n + 1)).collect();
    assert_eq!(legal(&format!("{chain} (init q) (<= p20000 (true q)) (<= (legal r m) p0)")), "m");
}

#[test]
fn a_term_of_exponential_size_is_printed_in_part() {
    let doubling: String =
        (0..60).map(|n| format!("(<= (d{} (f ?x ?x)) (d{n} ?x))", n + 1)).collect();
    assert!(legal(&format!("(d0 a) {doubling} (<= (legal r ?x) (d60 ?x))")).ends_with(" ..."));
}

#[test]
fn bad_moves_get_their_line_and_cause() {
    let game = Game::load("tictactoe-3x3").unwrap();
    let error = |second: &str| {
        game.play_moves(&format!("((mark 1 1) noop)\n{second}")).unwrap_err().to_string()
    };
    assert_eq!(error("(noop (mark 1 1))"), "line 2: (mark 1 1) is not legal for o");
    assert_eq!(error("(noop (jump 1))"), "line 2: `(jump 1)` is not a term of this game");
    assert_eq!(
        error("(mark 1 2)"),
        "line 2: `(mark 1 2)` is not a list of one move for each of (x o)"
    );
}
