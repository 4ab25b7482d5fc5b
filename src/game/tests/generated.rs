//! Random valid rule sheets, with everything that real ones use: joins, `or`, nested terms, tests
//! before their bindings, recursion through the state, frame rules and turn phases.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const CONSTANTS: [&str; 4] = ["1", "2", "3", "4"];
const VARIABLES: [&str; 4] = ["?a", "?b", "?c", "?d"];
const VIEWS: usize = 4;

/// Atoms with `_` for each argument.
const STATE: [&str; 5] =
    ["(true (p _))", "(true (q _ _))", "(true (n (f _) _))", "(edge _ _)", "(path _ _)"];
const MOVES: [&str; 4] =
    ["(does x (go _ _))", "(does o (go _ _))", "(does ?r (go _ _))", "(does ?r (put _))"];

struct Generator {
    rng: Xoshiro256PlusPlus,
    text: String,
}

impl Generator {
    fn fill(&mut self, template: &str, choices: &[&str]) -> String {
        let mut pieces = template.split('_');
        let first = pieces.next().unwrap().to_owned();
        pieces.fold(first, |text, piece| {
            let pool = if choices.is_empty() || self.rng.random_ratio(1, 5) {
                &CONSTANTS[..]
            } else {
                choices
            };
            text + pool.choose(&mut self.rng).unwrap() + piece
        })
    }

    fn any(&mut self, templates: &[String], choices: &[&str]) -> String {
        let template = templates.choose(&mut self.rng).unwrap().clone();
        self.fill(&template, choices)
    }

    /// `first` is a literal that the body must have; only `negatable` atoms are negated.
    fn rule(&mut self, head: &str, first: &str, positive: &[String], negatable: &[String]) {
        let mut body = vec![self.fill(first, &VARIABLES)];
        for _ in 0..self.rng.random_range(0..3) {
            body.push(self.any(positive, &VARIABLES));
        }
        let bound: Vec<_> =
            VARIABLES.into_iter().filter(|v| body.iter().any(|l| l.contains(v))).collect();
        for _ in 0..self.rng.random_range(0..3) {
            let (atom, other) = (self.any(negatable, &bound), self.any(positive, &bound));
            let test = match self.rng.random_range(0..7) {
                0 => "(distinct _ _)".to_owned(),
                1 => "(or (distinct _ _) (not (distinct (g _) (g _))))".to_owned(),
                2 => format!("(or {atom} {other})"),
                3 => format!("(or (not {atom}) {other})"),
                4 => format!("(not (or {atom} (distinct _ _)))"),
                _ => format!("(not {atom})"),
            };
            body.push(self.fill(&test, &bound));
        }
        body.shuffle(&mut self.rng);
        let head = self.fill(head, &bound);
        self.text += &format!("(<= {head} {})\n", body.join(" "));
    }

    fn rules(&mut self, head: &str, firsts: &[&str], positive: &[String], negatable: &[String]) {
        for _ in 0..self.rng.random_range(1..4) {
            let first = *firsts.choose(&mut self.rng).unwrap();
            self.rule(head, first, positive, negatable);
        }
    }
}

pub fn sheet(seed: u64) -> String {
    let text = "(role x) (role o) (init (turn x)) (init (step 0))
        (<= (next (turn x)) (true (turn o))) (<= (next (turn o)) (true (turn x)))
        (<= (next (step ?n)) (true (step ?m)) (succ ?m ?n)) (<= terminal (true (step 8)))
        (succ 0 1) (succ 1 2) (succ 2 3) (succ 3 4) (succ 4 5) (succ 5 6) (succ 6 7) (succ 7 8)
        (<= (path ?a ?b) (edge ?a ?b)) (<= (path ?a ?c) (path ?a ?b) (edge ?b ?c))
        (<= (legal ?r wait) (role ?r) (not (true (turn ?r)))) (<= (legal ?r (put 1)) (true (turn ?r)))
        (<= (next (q ?a ?b)) (true (q ?a ?b)) (does ?r (go ?c ?d)) (or (distinct ?a ?c) (distinct ?b ?d)))
        (<= (next (q ?a ?b)) (true (q ?a ?b)) (does ?r (put ?c)) (distinct ?a ?c))\n";
    let mut generator =
        Generator { rng: Xoshiro256PlusPlus::seed_from_u64(seed), text: text.to_owned() };
    for fact in
        ["(edge _ _)", "(init (q _ _))", "(init (q _ _))", "(init (p _))", "(init (n (f _) _))"]
            .repeat(3)
    {
        let fact = generator.fill(fact, &[]);
        generator.text += &fact;
    }
    let mut known = STATE.map(str::to_owned).to_vec();
    for view in (0..VIEWS).map(|number| format!("(v{number} _ _)")) {
        generator.rules(&view, &STATE, &known, &known);
        // Ground cycles, whose links depend on the state.
        generator.rule(&view, &view, &[&known[..3], std::slice::from_ref(&view)].concat(), &known);
        known.push(view);
    }
    let movers = if seed.is_multiple_of(4) { "(role ?r)" } else { "(true (turn ?r))" };
    let mover = STATE.map(|atom| format!("{movers} {atom}"));
    let mover = mover.each_ref().map(String::as_str);
    generator.rules("(legal ?r (go _ _))", &mover, &known, &known);
    generator.rules("(legal ?r (put _))", &mover, &known, &known);
    generator.rules("(goal ?r _)", &mover, &known, &known);
    generator.rule("terminal", "(true (step 5))", &known, &known);
    let negatable =
        [&known[..], &["(does x (go _ _))".to_owned(), "(legal o (put _))".to_owned()]].concat();
    for fluent in ["(next (p _))", "(next (q _ _))", "(next (n (f _) _))"] {
        generator.rules(fluent, &[&MOVES[..], &STATE[..3]].concat(), &negatable, &negatable);
    }
    generator.text
}
