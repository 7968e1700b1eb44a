//! List-directed input and output.

use crate::card::format::{ReadError, Value, exponential};
use crate::card::namelist::{Constant, Item, Token, next_token};
use crate::card::{Card, Feed};

const MOST_LINES: usize = 500_000;

pub struct ListReader {
    card: Card,
    at: usize,
    after_value: bool,
    /// A value with repeats still to go.
    pending: Option<Item>,
    is_ended: bool,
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

    /// The next value; nothing for a null one, or after a slash.
    pub fn next(&mut self, cards: &mut dyn Feed) -> Result<Option<Item>, ReadError> {
        while self.pending.is_none() && !self.is_ended {
            match next_token(&self.card, &mut self.at).transpose().map_err(ReadError::Field)? {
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

#[derive(Default)]
pub struct ListWriter {
    lines: Vec<Vec<u8>>,
}

/// One value, or the two of a complex number, with every digit.
pub fn show(parts: &[Value]) -> Vec<u8> {
    match parts {
        [Value::Real(re), Value::Real(im)] => {
            format!("({},{})", exponential(*re, 25, 16).trim(), exponential(*im, 25, 16).trim()).into()
        }
        [Value::Real(x)] => exponential(*x, 24, 16).into(),
        [Value::Integer(n)] => format!("{n:11}").into(),
        [Value::Logical(truth)] => vec![if *truth { b'T' } else { b'F' }],
        [Value::Text(text)] => text.clone(),
        _ => Vec::new(),
    }
}

impl ListWriter {
    pub fn new_line(&mut self) {
        self.lines.push(Vec::new());
    }

    /// Adds a blank and the text, on a new line if it would pass the printer's 132 columns.
    pub fn push(&mut self, text: &[u8]) -> Result<(), String> {
        if self.lines.last().is_none_or(|line| !line.is_empty() && line.len() + text.len() > 132) {
            self.new_line();
        }
        self.lines.last_mut().into_iter().for_each(|line| line.extend([b" ", text].concat()));
        if self.lines.len() > MOST_LINES {
            Err(format!("one WRITE passes the output limit of {MOST_LINES} lines"))
        } else {
            Ok(())
        }
    }

    pub fn put(&mut self, parts: &[Value]) -> Result<(), String> {
        self.push(&show(parts))
    }

    pub fn finish(mut self) -> Vec<Vec<u8>> {
        self.lines.resize(self.lines.len().max(1), Vec::new());
        self.lines
    }
}
