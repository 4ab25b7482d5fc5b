//! Reads statements in clingo's syntax, by recursive descent.
//!
//! What clingo has and this language lacks is recognised and refused by name, never skipped.

use hashbrown::HashMap;

use super::lexer::{Lexer, Token};
use super::syntax::{
    Binary, Constant, Element, Guard, Head, Literal, Relation, Sign, Statement, Syntax, Term,
    Unary, Variable,
};
use super::values::{Name, Values};
use super::{Fault, Place};
use crate::support::Limits;

/// The depth of terms is limited, since every later pass recurses over them.
pub const MAX_NESTING: usize = 100;

/// About the memory that a token takes, as syntax and then as part of a schema.
const TOKEN_BYTES: usize = 150;

const AGGREGATES: [&str; 4] = ["#count", "#sum", "#min", "#max"];

pub struct Parser<'a> {
    lexer: Lexer<'a>,
    token: Token<'a>,
    place: Place,
    values: &'a mut Values,
    variables: Vec<Name>,
    variables_by_name: HashMap<&'a str, Variable>,
    nesting: usize,
    pub tokens: usize,
    limits: &'a Limits,
}

impl<'a> Parser<'a> {
    pub fn new(
        text: &'a str,
        file: usize,
        values: &'a mut Values,
        limits: &'a Limits,
    ) -> Result<Self, Fault> {
        let mut lexer = Lexer::new(text, file);
        let (token, place) = lexer.next()?;
        let (variables, variables_by_name) = Default::default();
        Ok(Self {
            lexer,
            token,
            place,
            values,
            variables,
            variables_by_name,
            nesting: 0,
            tokens: 0,
            limits,
        })
    }

    /// Adds the next statement to `syntax`. False at the end of the text.
    pub fn statement(&mut self, syntax: &mut Syntax) -> Result<bool, Fault> {
        let place = self.place;
        match self.token {
            Token::End => return Ok(false),
            Token::Directive("#const") => {
                self.advance()?;
                syntax.constants.push(self.constant()?);
            }
            // These steer what clingo prints, and leave the stable models as they are.
            Token::Directive("#show" | "#defined") => self.skip_output_directive()?,
            Token::Directive("#program") => {
                self.advance()?;
                if self.advance()? != Token::Name("base") {
                    return Err(place.unsupported("a `#program` part other than `base`"));
                }
            }
            Token::Symbol(":~") => return Err(place.unsupported("a weak constraint")),
            _ => {
                let head = self.head()?;
                let body = if self.skip(":-")? { self.body()? } else { Vec::new() };
                let variables = std::mem::take(&mut self.variables);
                syntax.statements.push(Statement { head, body, variables, place });
            }
        }
        self.variables.clear();
        self.variables_by_name = HashMap::new();
        self.expect(".")?;
        Ok(true)
    }

    /// A whole text of the form `name=term`.
    pub fn definition(mut self) -> Result<Constant, Fault> {
        let constant = self.constant()?;
        if self.token == Token::End { Ok(constant) } else { Err(self.expected("nothing more")) }
    }

    fn constant(&mut self) -> Result<Constant, Fault> {
        let place = self.place;
        let Token::Name(name) = self.token else { return Err(self.expected("a name")) };
        self.advance()?;
        self.expect("=")?;
        Ok(Constant { name: self.values.name(name), term: self.term()?, place })
    }

    /// Parsed in full, or a missing `.` would swallow the next rule.
    fn skip_output_directive(&mut self) -> Result<(), Fault> {
        self.advance()?;
        if self.token != Token::Symbol(".") {
            self.term()?;
            if self.skip(":")? {
                self.body()?;
            }
        }
        Ok(())
    }

    fn head(&mut self) -> Result<Head, Fault> {
        match self.token {
            Token::Symbol(":-") => return Ok(Head::Empty),
            Token::Symbol("{") => return self.choice(Vec::new()),
            Token::Directive("#false") => return self.advance().map(|_| Head::Empty),
            Token::Name("not") => return Err(self.place.unsupported("`not` in a head")),
            _ => {}
        }
        let term = self.term()?;
        let relation = self.relation()?;
        if relation.is_some() || self.starts_aggregate() {
            let relation = relation.map_or(Relation::AtLeast, Relation::mirrored);
            return self.choice(vec![Guard { relation, bound: term }]);
        }
        if matches!(self.token, Token::Symbol(";" | "|" | "," | ":")) {
            return Err(self.place.unsupported("a disjunction or condition in a head"));
        }
        self.atom(term).map(Head::Atom)
    }

    fn choice(&mut self, mut guards: Vec<Guard>) -> Result<Head, Fault> {
        if !self.skip("{")? {
            return Err(self.expected("`{`"));
        }
        let mut elements = Vec::new();
        while !self.skip("}")? {
            if !elements.is_empty() && !self.skip(";")? {
                return Err(self.expected("`;` or `}`"));
            }
            elements.push(self.element()?);
        }
        if !matches!(self.token, Token::Symbol("." | ":-") | Token::End) {
            let relation = self.relation()?.unwrap_or(Relation::AtMost);
            guards.push(Guard { relation, bound: self.term()? });
        }
        Ok(Head::Choice { elements, guards })
    }

    fn element(&mut self) -> Result<Element, Fault> {
        if self.token == Token::Name("not") {
            return Err(self.place.unsupported("`not` in a head"));
        }
        let term = self.term()?;
        let mut element = Element { atom: self.atom(term)?, condition: Vec::new() };
        let mut more = self.skip(":")? && !matches!(self.token, Token::Symbol(";" | "}"));
        while more {
            element.condition.push(self.literal()?);
            more = self.skip(",")?;
        }
        Ok(element)
    }

    fn body(&mut self) -> Result<Vec<Literal>, Fault> {
        let mut body = Vec::new();
        let mut more = self.token != Token::Symbol(".");
        while more {
            body.push(self.literal()?);
            if self.token == Token::Symbol(":") {
                return Err(self.place.unsupported("a conditional literal in a body"));
            }
            more = self.skip(",")? || self.skip(";")?;
        }
        Ok(body)
    }

    fn literal(&mut self) -> Result<Literal, Fault> {
        let mut sign = Sign::Plain;
        while sign != Sign::NotNot && self.token == Token::Name("not") {
            self.advance()?;
            sign = if sign == Sign::Plain { Sign::Not } else { Sign::NotNot };
        }
        let comparison = |relation: Relation, sides| {
            Literal::Comparison(
                if sign == Sign::Not { relation.negated() } else { relation },
                sides,
            )
        };
        if let Token::Directive(truth @ ("#true" | "#false")) = self.token {
            self.advance()?;
            let sides =
                [1, i64::from(truth == "#true")].map(|n| Term::Value(self.values.number(n)));
            return Ok(comparison(Relation::Equal, sides));
        }
        let left = self.term()?;
        match self.relation()? {
            Some(relation) => Ok(comparison(relation, [left, self.term()?])),
            None if self.starts_aggregate() => Err(self.place.unsupported("an aggregate")),
            None => Ok(Literal::Atom(sign, self.atom(left)?)),
        }
    }

    fn starts_aggregate(&self) -> bool {
        matches!(self.token, Token::Directive(word) if AGGREGATES.contains(&word))
            || self.token == Token::Symbol("{")
    }

    fn atom(&self, term: Term) -> Result<Term, Fault> {
        let named = |term: &Term| match *term {
            Term::Function(name, _) => !self.values.text(name).is_empty(),
            _ => false,
        };
        match &term {
            Term::Pool(atoms) if atoms.iter().all(named) => Ok(term),
            _ if named(&term) => Ok(term),
            Term::Unary(Unary::Minus, _) => Err(self.place.unsupported("classical negation")),
            _ => Err(self.place.fault(format!("expected an atom before {}", self.token))),
        }
    }

    fn relation(&mut self) -> Result<Option<Relation>, Fault> {
        let relation = match self.token {
            Token::Symbol("<") => Relation::Less,
            Token::Symbol("<=") => Relation::AtMost,
            Token::Symbol("=" | "==") => Relation::Equal,
            Token::Symbol("!=" | "<>") => Relation::Unequal,
            Token::Symbol(">=") => Relation::AtLeast,
            Token::Symbol(">") => Relation::Greater,
            _ => return Ok(None),
        };
        self.advance().map(|_| Some(relation))
    }

    fn term(&mut self) -> Result<Term, Fault> {
        self.operation(0)
    }

    /// A term whose operators bind at least as tightly as `weakest`.
    fn operation(&mut self, weakest: u8) -> Result<Term, Fault> {
        self.nesting += 1;
        let mut term = None;
        while self.nesting + term.as_ref().map_or(0, Term::height) <= MAX_NESTING {
            let Some(left) = term else {
                term = Some(self.operand()?);
                continue;
            };
            let Some((operator, strength)) = infix(self.token).filter(|op| op.1 >= weakest) else {
                self.nesting -= 1;
                return Ok(left);
            };
            self.advance()?;
            let right = self.operation(strength + u8::from(operator != Binary::Power))?;
            term = Some(Term::Binary(operator, Box::new([left, right])));
        }
        Err(self.place.fault(format!("a term is nested more than {MAX_NESTING} deep")))
    }

    fn operand(&mut self) -> Result<Term, Fault> {
        let unary = |operator, term| Term::Unary(operator, Box::new(term));
        let (place, found) = (self.place, self.token);
        Ok(match self.advance()? {
            Token::Number(number) => Term::Value(self.values.number(number)),
            Token::Quoted(text) => Term::Value(self.values.quoted(text)),
            Token::Variable(name) => Term::Variable(self.variable(name)),
            Token::Name(name) if name != "not" => match self.skip("(")? {
                true => self.arguments(name)?,
                false => Term::Function(self.values.name(name), Vec::new()),
            },
            Token::Symbol("(") => self.arguments("")?,
            Token::Symbol("-") => unary(Unary::Minus, self.operation(u8::MAX)?),
            Token::Symbol("~") => unary(Unary::Complement, self.operation(u8::MAX)?),
            Token::Symbol("|") => {
                let term = self.term()?;
                self.expect("|")?;
                unary(Unary::Absolute, term)
            }
            Token::Symbol("{") => return Err(place.unsupported("an aggregate")),
            Token::Symbol("@") => return Err(place.unsupported("an external function")),
            Token::Symbol("&") => return Err(place.unsupported("a theory atom")),
            Token::Directive(_) => return Err(place.unsupported(found)),
            _ => return Err(place.fault(format!("expected a term, found {found}"))),
        })
    }

    /// What follows `name(`. With no name it is a tuple, or just a term in parentheses.
    fn arguments(&mut self, name: &str) -> Result<Term, Fault> {
        let mut pool = Vec::new();
        loop {
            let (mut arguments, mut comma) = (Vec::new(), true);
            while comma && !matches!(self.token, Token::Symbol(")" | ";")) {
                arguments.push(self.term()?);
                comma = self.skip(",")?;
            }
            pool.push(match name.is_empty() && arguments.len() == 1 && !comma {
                true => arguments.remove(0),
                false => Term::Function(self.values.name(name), arguments),
            });
            if !self.skip(";")? {
                self.expect(")")?;
                return Ok(if pool.len() == 1 { pool.remove(0) } else { Term::Pool(pool) });
            }
        }
    }

    fn variable(&mut self, name: &'a str) -> Variable {
        let fresh = Variable(self.variables.len());
        let variable = match name {
            "_" => fresh,
            _ => *self.variables_by_name.entry(name).or_insert(fresh),
        };
        if variable == fresh {
            self.variables.push(self.values.name(name));
        }
        variable
    }

    /// Moves past a token, and returns it.
    fn advance(&mut self) -> Result<Token<'a>, Fault> {
        let passed = self.token;
        self.tokens += 1;
        if self.tokens.is_multiple_of(1024) {
            let fits = self.limits.check_holding(self.tokens * TOKEN_BYTES);
            fits.map_err(|reason| self.place.interrupted(reason))?;
        }
        if passed != Token::End {
            (self.token, self.place) = self.lexer.next()?;
        }
        Ok(passed)
    }

    fn skip(&mut self, symbol: &'static str) -> Result<bool, Fault> {
        if self.token == Token::Symbol(symbol) { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn expect(&mut self, symbol: &'static str) -> Result<(), Fault> {
        if self.skip(symbol)? { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn expected(&self, what: &str) -> Fault {
        match self.token {
            Token::Directive(word) if AGGREGATES.contains(&word) => {
                self.place.unsupported(self.token)
            }
            found => self.place.fault(format!("expected {what}, found {found}")),
        }
    }
}

/// An operator, and how tightly it binds.
fn infix(token: Token) -> Option<(Binary, u8)> {
    let Token::Symbol(symbol) = token else { return None };
    Some(match symbol {
        ".." => (Binary::Interval, 0),
        "^" => (Binary::Xor, 1),
        "?" => (Binary::Or, 2),
        "&" => (Binary::And, 3),
        "+" => (Binary::Add, 4),
        "-" => (Binary::Subtract, 4),
        "*" => (Binary::Multiply, 5),
        "/" => (Binary::Divide, 5),
        "\\" => (Binary::Remainder, 5),
        "**" => (Binary::Power, 6),
        _ => return None,
    })
}
