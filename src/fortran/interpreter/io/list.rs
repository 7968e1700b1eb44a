//! List-directed input and output.

use crate::card::format::{MOST_PENDING, ReadError, Value};
use crate::card::namelist::{Constant, Item, Token, next_token};
use crate::card::{Card, Feed};
use crate::diagnostic::Place;
use crate::fortran::syntax::Type;

/// The most cards that one value can run over.
const MOST_CARDS: usize = 100;

pub struct ListReader {
    card: Card,
    at: usize,
    after_value: bool,
    /// A value with repeats still to go.
    pending: Option<Item>,
    is_ended: bool,
}

/// A value's repeat count, and the text after it.
fn without_repeat(text: &str) -> (usize, &str) {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let repeat = text[..digits].parse().ok().filter(|&repeat| repeat > 0);
    repeat.zip(text[digits..].strip_prefix('*')).unwrap_or((1, text))
}

impl ListReader {
    pub fn new(cards: &mut dyn Feed) -> Result<Self, ReadError> {
        Ok(Self {
            card: cards.feed().ok_or(ReadError::End)?,
            at: 0,
            after_value: false,
            pending: None,
            is_ended: false,
        })
    }

    /// Joins the next cards to this one while it ends within a complex value or a quoted text.
    fn complete(&mut self, cards: &mut dyn Feed) -> Result<(), ReadError> {
        for _ in 0..MOST_CARDS {
            let value = without_repeat(self.card.text()[self.at..].trim_start()).1;
            let is_open = match value.chars().next() {
                Some('(') => !value.contains(')'),
                Some(quote @ ('\'' | '"')) => {
                    !value[1..].replace(&format!("{quote}{quote}"), "").contains(quote)
                }
                _ => false,
            };
            if !is_open {
                break;
            }
            let next = cards.feed().ok_or(ReadError::End)?;
            self.card = Card::loose(
                &self.card.source.name,
                self.card.number,
                [self.card.text(), next.text()].concat(),
            );
        }
        Ok(())
    }

    /// A word with no quotes, which for a LOGICAL item needs only to start with T or F.
    fn word(&mut self, ty: Type) -> Option<(Token, Place)> {
        let text = self.card.text();
        let (repeat, value) = without_repeat(text[self.at..].trim_start());
        let word = value
            .split([' ', '\t', ',', '/'])
            .next()
            .filter(|word| !word.is_empty() && !word.starts_with(['\'', '"']))?;
        let constant = match (ty.widened(), word.strip_prefix('.').unwrap_or(word).chars().next()) {
            (Type::Character(_), _) => Constant::Text(word.into()),
            (Type::Logical, Some(letter @ ('T' | 't' | 'F' | 'f'))) => {
                Constant::Logical("Tt".contains(letter))
            }
            _ => return None,
        };
        let start = text.len() - value.len();
        self.at = start + word.len();
        Some((Token::Item(repeat, constant), self.card.place_of(start..self.at)))
    }

    /// The next value, for an item of this type; nothing for a null one, or after a slash.
    pub fn next(&mut self, cards: &mut dyn Feed, ty: Type) -> Result<Option<Item>, ReadError> {
        while self.pending.is_none() && !self.is_ended {
            self.complete(cards)?;
            let token = self.word(ty).map(Ok).or_else(|| next_token(&self.card, &mut self.at));
            match token.transpose().map_err(ReadError::Field)? {
                None => (self.card, self.at) = (cards.feed().ok_or(ReadError::End)?, 0),
                Some((Token::Comma, _)) if std::mem::take(&mut self.after_value) => {}
                Some((Token::Comma, _)) => return Ok(None),
                Some((Token::Terminator, _)) => self.is_ended = true,
                Some((Token::Name(..), place)) => {
                    return Err(ReadError::Field(
                        place.error("a list-directed READ takes only values", "remove the name"),
                    ));
                }
                Some((Token::Item(repeat, constant), place)) => {
                    (self.pending, self.after_value) = (Some(Item { repeat, constant, place }), true)
                }
            }
        }
        let item = self.pending.take();
        self.pending =
            item.clone().filter(|item| item.repeat > 1).map(|item| Item { repeat: item.repeat - 1, ..item });
        Ok(item.filter(|item| item.constant != Constant::Null))
    }
}

/// Lines of values with every digit, spaced as gfortran spaces them.
pub struct ListWriter {
    lines: Vec<Vec<u8>>,
    /// The columns after which a further line is started.
    width: usize,
    bytes: usize,
    after_text: bool,
}

fn real(x: f64) -> String {
    let text = format!("{x:.16E}");
    let (digits, power) =
        text.split_once('E').map_or((&text[..], None), |(digits, power)| (digits, power.parse::<i32>().ok()));
    match power {
        Some(power @ -1..=16) => format!(
            "{:>20}     ",
            format!("{x:#.*}", (16 - power) as usize) + if power == 16 { "." } else { "" }
        ),
        Some(power) => format!("{digits:>20}E{power:+04}"),
        None => format!("{x:25}"),
    }
}

/// One value, or the two of a complex number.
pub fn show(parts: &[Value]) -> Vec<u8> {
    match parts {
        [Value::Real(re), Value::Real(im)] => {
            format!("{:>53}", format!("({},{})", real(*re).trim(), real(*im).trim())).into()
        }
        [Value::Real(x)] => real(*x).into(),
        [Value::Integer(n)] => format!("{n:20}").into(),
        [Value::Logical(truth)] => vec![if *truth { b'T' } else { b'F' }],
        [Value::Text(text)] => text.clone(),
        _ => Vec::new(),
    }
}

impl ListWriter {
    pub fn new(width: usize) -> Self {
        Self { lines: vec![Vec::new()], width, bytes: 0, after_text: false }
    }

    pub fn new_line(&mut self) {
        self.lines.push(Vec::new());
    }

    /// Adds the text after a blank, on a new line if there is no room for it.
    pub fn push(&mut self, text: &[u8]) -> Result<(), String> {
        self.append(&[b" ", text].concat())
    }

    fn append(&mut self, text: &[u8]) -> Result<(), String> {
        match self.lines.last_mut() {
            Some(line) if line.is_empty() || line.len() + text.len() <= self.width => line.extend(text),
            _ => self.lines.push(text.to_vec()),
        }
        self.bytes += text.len() + 1;
        if self.bytes > MOST_PENDING {
            Err(format!("one WRITE passes the output limit of {} MiB", MOST_PENDING >> 20))
        } else {
            Ok(())
        }
    }

    /// Texts in a row touch.
    pub fn put(&mut self, parts: &[Value]) -> Result<(), String> {
        let is_text = matches!(parts, [Value::Text(_)]);
        if std::mem::replace(&mut self.after_text, is_text) && is_text {
            self.append(&show(parts))
        } else {
            self.push(&show(parts))
        }
    }

    pub fn finish(self) -> Vec<Vec<u8>> {
        self.lines
    }
}
