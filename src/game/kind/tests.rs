use super::Evidence::{Proved, Refuted, Sampled, Unknown};
use super::*;
use crate::game::Game;
use crate::game::tests::generated;

fn kind(game: &Game) -> Kind {
    game.kind(&game.compile(&Limits::none()).unwrap(), &Limits::none())
}

fn evidence(game: &Game) -> [Evidence; 3] {
    let kind = kind(game);
    [kind.turn_taking, kind.constant_sum, kind.minimax()]
}

/// `a` and `b` take turns to stop or go on. Only those who go on 30 times come to `late`.
fn race(late: &str) -> Game {
    let succ: String = (0..32).map(|n| format!("(succ {n} {})", n + 1)).collect();
    let sheet = format!(
        "(role a) (role b) (other a b) (other b a) (init (turn a)) (init (step 0)) {succ}
        (<= (legal ?r go) (role ?r)) (<= (legal ?r stop) (true (turn ?r)))
        (<= (next (turn ?q)) (true (turn ?p)) (other ?p ?q))
        (<= (next (step ?n)) (true (step ?m)) (succ ?m ?n)) (<= (next stopped) (does ?r stop))
        (<= late (true (step 30))) (<= terminal (true stopped)) (<= terminal (true (step 32)))
        (<= (goal ?r 50) (role ?r)) {late}"
    );
    Game::parse(&sheet).unwrap()
}

#[test]
fn games_with_too_many_states_to_visit_are_proved_by_induction() {
    for name in ["connect-four", "pig", "einstein", "breakthrough", "connect4-5x4-p80"] {
        assert_eq!(evidence(&Game::load(name).unwrap()), [Proved; 3], "{name}");
    }
}

#[test]
fn what_no_playout_reaches_is_still_refuted() {
    assert_eq!(evidence(&race("")), [Proved; 3]);
    assert_eq!(evidence(&race("(<= (goal a 0) late)")), [Proved, Refuted, Refuted]);
    assert_eq!(evidence(&race("(<= (legal b stop) late)")), [Refuted, Proved, Refuted]);
}

#[test]
fn the_prover_only_samples_and_an_interrupted_answer_is_not_kept() {
    let game = race("(<= (goal a 0) late)");
    assert_eq!(game.kind(&game.prover_engine(), &Limits::none()).minimax(), Sampled);
    let (engine, cancelled) = (game.compile(&Limits::none()).unwrap(), Limits::none());
    cancelled.cancel();
    assert_eq!(game.kind(&engine, &cancelled).minimax(), Unknown);
    assert_eq!(game.kind(&engine, &Limits::none()).minimax(), Refuted);
    assert_eq!(game.kind(&engine, &cancelled).minimax(), Refuted);
    assert_eq!(kind(&game.with_chance_role("a")).minimax(), Proved);
}

#[test]
fn information_is_hidden_unless_every_player_sees_every_move() {
    let hides = |sees: &str| kind(&race(sees)).may_hide_information;
    assert!(!hides(""));
    assert!(!hides("(<= (sees ?r (did ?q ?m)) (role ?r) (does ?q ?m))"));
    assert!(!hides("(<= (sees ?r stopping) (other ?r ?q) (does ?q stop))"));
    assert!(hides("(<= (sees a (did ?q ?m)) (does ?q ?m))"));
    assert!(hides("(<= (sees ?r (did ?q ?m)) (role ?r) (does ?q ?m) (not late))"));
}

/// The induction is asked about every property, also where playouts have refuted it.
#[test]
fn induction_proves_nothing_that_a_visit_of_all_states_refutes() {
    let (limits, mut proved, mut refuted) = (Limits::none(), 0, 0);
    for seed in 0..60 {
        let sheet = generated::sheet(seed);
        let engine = Game::parse(&sheet).unwrap().compile(&limits).unwrap();
        let ground = engine.ground().unwrap();
        let mut survey = Survey::new(&engine, None);
        survey.sample(seed, &limits).unwrap();
        // With the initial state as its only sample, the induction makes many false guesses.
        survey.steps.truncate(if seed % 2 == 0 { 0 } else { 200 });
        let sum = survey.sums.iter().copied().min().unwrap();
        let proofs = [Property::TurnTaking, Property::ConstantSum(sum)]
            .map(|property| induction::prove(property, ground, &survey, &limits).unwrap());
        survey.visit_all_states(&limits).unwrap();
        // Every fourth sheet may break turn-taking in its initial state, which no step leads to.
        let simultaneous = survey.saw_simultaneous_choices && seed % 4 != 0;
        for (is_proved, is_refuted) in proofs.into_iter().zip([simultaneous, survey.sums.len() > 1])
        {
            assert!(!(is_proved && is_refuted), "{sheet}");
            proved += usize::from(is_proved);
            refuted += usize::from(is_refuted);
        }
    }
    assert!(proved > 30 && refuted > 5, "{proved} proved, {refuted} refuted");
}
