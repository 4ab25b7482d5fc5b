//! Turns sentences into rules whose bodies are plain conjunctions.
//!
//! An `or` of comparisons stays one literal. An `or` whose branches each bind their own variables
//! becomes a helper relation. Only what is left is multiplied out, since that is exponential.

use std::sync::Arc;

use hashbrown::HashMap;

use super::expr::{Expr, Sentence};
use super::problem::Flaw;
use crate::logic::{Atom, Comparison, Literal, Pattern, ProgramBuilder, Rule, Var};

// These limits on one rule are at least 8 times what any public sheet needs. Planning a join takes
// time quadratic in them, and recurses once for each variable.
const MAX_VARIABLES: usize = 400;
const MAX_LITERALS: usize = 8192;
const MAX_ALTERNATIVES: usize = 1024;
/// The most symbols that multiplying out `or`s may add to a whole sheet.
const MAX_COPIES: usize = 1 << 23;
/// A literal counts as this many symbols, in addition to its arguments.
const LITERAL_SIZE: usize = 4;

const CONNECTIVES: [&str; 4] = ["<=", "not", "or", "distinct"];

/// A body with its negations pushed in to the atoms.
enum BodyFormula {
    Literal(Literal),
    All(Vec<BodyFormula>),
    Any(Vec<BodyFormula>),
}

impl BodyFormula {
    fn count_vars(&self, counts: &mut HashMap<Var, usize>) {
        match self {
            Self::Literal(literal) => {
                literal.vars().into_iter().for_each(|v| *counts.entry(v).or_default() += 1)
            }
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.count_vars(counts))
            }
        }
    }
}

type Body = Vec<Literal>;

fn size_of_pattern(pattern: &Pattern) -> usize {
    match pattern {
        Pattern::Compound(_, args) => 1 + args.iter().map(size_of_pattern).sum::<usize>(),
        Pattern::Ground(_) | Pattern::Var(_) => 1,
    }
}

fn size_of_literal(literal: &Literal) -> usize {
    let compared = |c: &Comparison| size_of_pattern(&c.left) + size_of_pattern(&c.right);
    let symbols: usize = match literal {
        Literal::Positive(atom) | Literal::Negative(atom) => {
            atom.args.iter().map(size_of_pattern).sum()
        }
        Literal::AnyOf(any) => any.iter().map(compared).sum(),
    };
    LITERAL_SIZE + symbols
}

/// Adds sentences to a program.
pub(super) struct RuleBuilder<'a> {
    builder: &'a mut ProgramBuilder,
    pub warnings: Vec<Flaw>,
    /// `and` is no keyword of GDL, so it is a connective only in a sheet that does not define it.
    defines_and: bool,
    copies: usize,
    line: usize,
    variables: Vec<String>,
    /// How many literals of the current rule, its head among them, mention each variable.
    mentions: HashMap<Var, usize>,
    helper_rules: Vec<(Atom, Body)>,
}

impl<'a> RuleBuilder<'a> {
    pub fn new(builder: &'a mut ProgramBuilder, sentences: &[Sentence]) -> Self {
        let mut heads = sentences.iter().filter_map(|sentence| sentence.expr.head());
        let defines_and = heads.any(|(name, _)| name.eq_ignore_ascii_case("and"));
        let (warnings, variables, mentions, helper_rules) = Default::default();
        Self {
            builder,
            warnings,
            defines_and,
            copies: 0,
            line: 0,
            variables,
            mentions,
            helper_rules,
        }
    }

    fn problem(&self, cause: String) -> Flaw {
        Flaw::at(self.line, cause)
    }

    pub fn add(&mut self, sentence: &Sentence) -> Result<(), Flaw> {
        self.line = sentence.line;
        self.variables.clear();
        self.mentions.clear();
        self.helper_rules.clear();
        let (head, body) = match sentence.expr.as_application() {
            Some(("<=", [head, body @ ..])) => (head, body),
            Some(("<=", [])) => return Err(self.problem("this rule has no head".into())),
            _ => (&sentence.expr, &[][..]),
        };
        let head = self.atom(head)?;
        if [self.builder.relation("true", 1), self.builder.relation("does", 2)]
            .contains(&head.relation)
        {
            return Err(self.problem("`true` and `does` can only stand in a rule's body".into()));
        }
        let body = BodyFormula::All(self.conditions(body, false)?);
        BodyFormula::Literal(Literal::Positive(head.clone())).count_vars(&mut self.mentions);
        body.count_vars(&mut self.mentions);
        let bodies = self.bodies(body)?;
        self.check_expansion(bodies.len(), || {
            bodies.len() * head.args.iter().map(size_of_pattern).sum::<usize>()
        })?;
        for mut body in bodies {
            self.bind_role(&head, &mut body);
            self.helper_rules.push((head.clone(), body));
        }
        let variables: Arc<[String]> = self.variables.as_slice().into();
        for (head, body) in self.helper_rules.drain(..) {
            self.builder.add(Rule { head, body, variables: variables.clone(), line: self.line });
        }
        Ok(())
    }

    /// Managers ask for the moves and goals of one role at a time, so some sheets leave it unbound.
    fn bind_role(&mut self, head: &Atom, body: &mut Body) {
        let [role @ Pattern::Var(var), _] = &*head.args else { return };
        let binds =
            |literal: &Literal| matches!(literal, Literal::Positive(a) if a.vars().contains(var));
        let is_by_role = ["legal", "goal", "sees"].map(|name| self.builder.relation(name, 2));
        if is_by_role.contains(&head.relation) && !body.iter().any(binds) {
            let relation = self.builder.relation("role", 1);
            body.insert(0, Literal::Positive(Atom { relation, args: [role.clone()].into() }));
            let name = &self.variables[var.index()];
            self.warnings
                .push(self.problem(format!("nothing binds {name}; it is taken to be any role")));
        }
    }

    fn application<'e>(&self, expr: &'e Expr, what: &str) -> Result<(String, &'e [Expr]), Flaw> {
        match expr.as_application() {
            Some((name, args)) if !name.starts_with('?') => Ok((name.to_lowercase(), args)),
            _ => Err(self.problem(format!("{} must start with the name of {what}", expr.quoted()))),
        }
    }

    fn atom(&mut self, expr: &Expr) -> Result<Atom, Flaw> {
        let (name, args) = self.application(expr, "a relation")?;
        if CONNECTIVES.contains(&name.as_str()) {
            return Err(self.problem(format!("`{name}` cannot stand here, in {}", expr.quoted())));
        }
        let arity = match name.as_str() {
            "terminal" => 0,
            "role" | "init" | "true" | "next" => 1,
            "legal" | "does" | "goal" => 2,
            _ => args.len(),
        };
        self.expect_arguments(expr, &name, args, arity)?;
        Ok(Atom { relation: self.builder.relation(&name, arity), args: self.patterns(args)? })
    }

    fn expect_arguments(
        &self,
        expr: &Expr,
        name: &str,
        args: &[Expr],
        arity: usize,
    ) -> Result<(), Flaw> {
        if args.len() == arity {
            return Ok(());
        }
        let count = ["no arguments", "one argument", "two arguments"][arity.min(2)];
        Err(self.problem(format!("`{name}` takes {count}, in {}", expr.quoted())))
    }

    fn patterns(&mut self, exprs: &[Expr]) -> Result<Box<[Pattern]>, Flaw> {
        exprs.iter().map(|expr| self.pattern(expr)).collect()
    }

    fn pattern(&mut self, expr: &Expr) -> Result<Pattern, Flaw> {
        if let Some(name) = expr.as_symbol().filter(|name| name.starts_with('?')) {
            return self.variable(name.to_lowercase());
        }
        let (name, args) = self.application(expr, "a function")?;
        let functor = self.builder.terms.add_symbol(&name);
        let args = self.patterns(args)?;
        Ok(match args.iter().map(Pattern::as_ground).collect::<Option<Vec<_>>>() {
            Some(ground) => Pattern::Ground(self.builder.terms.make(functor, &ground)),
            None => Pattern::Compound(functor, args),
        })
    }

    fn variable(&mut self, name: String) -> Result<Pattern, Flaw> {
        let known = self.variables.iter().position(|other| *other == name);
        let number = known.unwrap_or(self.variables.len());
        if number == MAX_VARIABLES {
            return Err(self.problem(format!("this rule has more than {MAX_VARIABLES} variables")));
        }
        self.variables.extend(known.is_none().then_some(name));
        Ok(Pattern::Var(Var(number as u32)))
    }

    fn conditions(&mut self, exprs: &[Expr], negated: bool) -> Result<Vec<BodyFormula>, Flaw> {
        exprs.iter().map(|expr| self.condition(expr, negated)).collect()
    }

    fn condition(&mut self, expr: &Expr, negated: bool) -> Result<BodyFormula, Flaw> {
        let (name, args) = self.application(expr, "a relation")?;
        let connective = if self.defines_and && name == "and" { "" } else { &name };
        Ok(match (connective, negated) {
            ("not", _) => {
                self.expect_arguments(expr, &name, args, 1)?;
                self.condition(&args[0], !negated)?
            }
            ("distinct", _) => {
                self.expect_arguments(expr, &name, args, 2)?;
                let (left, right) = (self.pattern(&args[0])?, self.pattern(&args[1])?);
                BodyFormula::Literal(Literal::AnyOf(
                    [Comparison { left, right, equal: negated }].into(),
                ))
            }
            ("or", false) | ("and", true) => BodyFormula::Any(self.conditions(args, negated)?),
            ("and", false) | ("or", true) => BodyFormula::All(self.conditions(args, negated)?),
            (_, false) => BodyFormula::Literal(Literal::Positive(self.atom(expr)?)),
            (_, true) => BodyFormula::Literal(Literal::Negative(self.atom(expr)?)),
        })
    }

    /// The conjunctions of which one must hold.
    fn bodies(&mut self, condition: BodyFormula) -> Result<Vec<Body>, Flaw> {
        let mut inside = HashMap::new();
        if matches!(condition, BodyFormula::Any(_)) {
            condition.count_vars(&mut inside);
        }
        match condition {
            BodyFormula::Literal(literal) => Ok(vec![vec![literal]]),
            BodyFormula::All(parts) => {
                parts.into_iter().try_fold(vec![Body::new()], |bodies, part| {
                    let choices = self.bodies(part)?;
                    self.product(bodies, &choices)
                })
            }
            BodyFormula::Any(parts) => {
                let mut bodies = Vec::new();
                for part in parts {
                    bodies.extend(self.bodies(part)?);
                }
                inside.retain(|var, count| self.mentions[var] > *count);
                Ok(self.disjunction(bodies, inside.into_keys().collect()))
            }
        }
    }

    /// Checks that a rule may have this many alternatives, for which so many symbols are copied.
    fn check_expansion(
        &mut self,
        alternatives: usize,
        copies: impl FnOnce() -> usize,
    ) -> Result<(), Flaw> {
        let copies = if alternatives > 1 { copies() } else { 0 };
        if alternatives > MAX_ALTERNATIVES || self.copies + copies > MAX_COPIES {
            return Err(self.problem("the `or`s of this rule have too many combinations".into()));
        }
        self.copies += copies;
        Ok(())
    }

    fn product(&mut self, mut bodies: Vec<Body>, choices: &[Body]) -> Result<Vec<Body>, Flaw> {
        let size = |bodies: &[Body]| bodies.iter().flatten().map(size_of_literal).sum::<usize>();
        let copies = || bodies.len() * size(choices) + (choices.len() - 1) * size(&bodies);
        self.check_expansion(bodies.len() * choices.len(), copies)?;
        if let [only] = choices {
            bodies.iter_mut().for_each(|body| body.extend_from_slice(only));
        } else {
            let combine =
                |body: &Body| choices.iter().map(|c| [&body[..], c].concat()).collect::<Vec<_>>();
            bodies = bodies.iter().flat_map(combine).collect();
        }
        if bodies.iter().any(|body| body.len() > MAX_LITERALS) {
            return Err(self.problem(format!("this rule has more than {MAX_LITERALS} conditions")));
        }
        Ok(bodies)
    }

    /// Makes one literal of `branches` if it can. `shared` are their variables that occur elsewhere.
    fn disjunction(&mut self, branches: Vec<Body>, mut shared: Vec<Var>) -> Vec<Body> {
        let comparisons = branches.iter().map(|body| match &body[..] {
            [Literal::AnyOf(any)] => Some(any.to_vec()),
            _ => None,
        });
        if let Some(all) = comparisons.collect::<Option<Vec<_>>>() {
            return vec![vec![Literal::AnyOf(all.concat().into())]];
        }
        let stands_alone = |body: &Body| {
            let positive = body.iter().filter(|literal| matches!(literal, Literal::Positive(_)));
            let bound: hashbrown::HashSet<Var> = positive.flat_map(Literal::vars).collect();
            body.iter()
                .flat_map(Literal::vars)
                .chain(shared.iter().copied())
                .all(|v| bound.contains(&v))
        };
        if branches.len() < 2 || !branches.iter().all(stands_alone) {
            return branches;
        }
        shared.sort_unstable();
        let relation = self.builder.helper(shared.len());
        let helper = Atom { relation, args: shared.into_iter().map(Pattern::Var).collect() };
        self.helper_rules.extend(branches.into_iter().map(|body| (helper.clone(), body)));
        vec![vec![Literal::Positive(helper)]]
    }
}
