//! A READ, a WRITE or a tape statement, from its beginning through its items to its finish.

use super::channel::{Channel, Inside, caught};
use super::image::StorageImage;
use super::list::{ListReader, ListWriter};
use super::tapes::{File, LastRead};
use crate::card::format::{MOST_COLUMNS, ReadError, Reader, Value, Writer};
use crate::diagnostic::Diagnostic;
use crate::fortran::element::Element;
use crate::fortran::interpreter::{Halt, Interpreter, Record};
use crate::fortran::ir::program::{Action, Layout, Medium, Run, Transfer};
use crate::fortran::pointer::{MOST_LENGTH, PER_WORD};
use crate::fortran::syntax::{Type, Verb};
use crate::tape::Words;
use std::sync::Arc;

enum TransferStream {
    Reader(Reader),
    ListReader(ListReader),
    /// A record, and how much of it has been read.
    Binary(Vec<u8>, Words, usize),
    Image(Arc<StorageImage>, usize),
    Text(Vec<u8>),
    Writer(Writer),
    ListWriter(ListWriter),
    ImageWriter(StorageImage),
    Done,
}

/// A statement between its beginning and its finish.
pub struct Active<'a> {
    transfer: &'a Transfer,
    unit: i64,
    channel: Channel,
    stream: TransferStream,
}

impl<'a> Interpreter<'a> {
    /// Does one action of a statement. Gives the instruction to go to after END= or ERR=.
    pub fn input_output(&mut self, action: &'a Action) -> Result<Option<usize>, Halt> {
        let mut active = match action {
            Action::Begin(transfer) => {
                Active { transfer, unit: 0, channel: Channel::Printer, stream: TransferStream::Done }
            }
            _ => self
                .transfers
                .pop()
                .ok_or_else(|| self.fault(self.at, "no READ or WRITE is under way", ""))?,
        };
        let result = match action {
            Action::Begin(_) => self.begin(&mut active),
            Action::Item(run) => self.item(&mut active, run),
            Action::Text(text) => put_text(&mut active.stream, text),
            _ => self.finish(&mut active),
        };
        let transfer = active.transfer;
        let Err(error) = result else {
            self.transfers.extend((!matches!(action, Action::Finish)).then_some(active));
            return Ok(None);
        };
        let fault = match (error, transfer.end, transfer.error) {
            (ReadError::End, Some(_), _) if transfer.must_ask && self.last_read(&active.channel).met_end => {
                Diagnostic::error(
                    "this READ goes past the end of the file again, and the job has not asked EOF in between",
                    "add the missing cards, or test EOF after the READ",
                )
            }
            (ReadError::End, Some(label), _) => {
                self.last_read(&active.channel).met_end = true;
                self.warn_of_empty_lines(&active.channel);
                return Ok(Some(self.program.targets[label as usize] as usize));
            }
            (ReadError::Field(_), _, Some(label)) => {
                return Ok(Some(self.program.targets[label as usize] as usize));
            }
            (ReadError::Field(error), ..) => error,
            (ReadError::Format(cause), ..) => {
                Diagnostic::error(cause, "check the list against the FORMAT, and the unit's number")
            }
            (ReadError::End, ..) => self.past_the_end(&active.channel),
        };
        Err(Halt::Fault(self.traced(fault, self.at)))
    }

    fn connect(&mut self, active: &mut Active) -> Result<Channel, ReadError> {
        let verb = active.transfer.verb;
        let inside = |next, width, records_left| {
            Ok(Channel::Inside(Inside { next, width, records_left, records_done: 0 }))
        };
        active.unit = match &active.transfer.medium {
            Medium::Unit(unit) => self.whole(*unit),
            Medium::Usual if verb == Verb::Punch => 7,
            Medium::Usual if verb != Verb::Read => return Ok(Channel::Printer),
            Medium::Usual
                if self.tapes.files.get(&File::Unit(5)).is_some_and(|tape| tape.mounted.is_some()) =>
            {
                5
            }
            Medium::Usual => return Ok(Channel::Cards),
            Medium::Internal(run) => {
                return self
                    .elements(run)
                    .and_then(|(first, count)| inside(first, first.pointer.length, count));
            }
            Medium::Coded(run, width) => match usize::try_from(self.whole(*width)) {
                Ok(width @ ..MOST_LENGTH) => return inside(self.first(run)?, width, usize::MAX),
                _ => {
                    return caught(
                        format!("the count of characters is {}", self.whole(*width)),
                        "correct it",
                    );
                }
            },
        };
        self.channel(active.unit, verb)
    }

    fn begin(&mut self, active: &mut Active) -> Result<(), ReadError> {
        let transfer = active.transfer;
        if matches!(transfer.verb, Verb::Open | Verb::Close | Verb::Inquire) {
            return self.file_statement(transfer);
        }
        active.channel = self.connect(active)?;
        if let Some(record) = transfer.record {
            self.seek(&active.channel, self.whole(record), transfer.verb)?;
        }
        active.stream = match transfer.verb {
            Verb::Read => self.begin_reading(active)?,
            Verb::Write | Verb::Punch => match &transfer.layout {
                Layout::Unformatted if !matches!(active.channel, Channel::Tape(_)) => {
                    return needs_format(active.unit);
                }
                Layout::Unformatted => TransferStream::ImageWriter(StorageImage::new(self.texts.word)),
                Layout::Namelist(name, members) => {
                    TransferStream::ListWriter(self.write_namelist(name, members)?)
                }
                Layout::ListDirected => TransferStream::ListWriter(ListWriter::new(MOST_COLUMNS)),
                layout => {
                    let mut writer = Writer::new(self.format(layout)?);
                    writer.zero_has_no_sign = self.program.dialect.is_77();
                    TransferStream::Writer(writer)
                }
            },
            verb => self.position(verb, &active.channel).map(|()| TransferStream::Done)?,
        };
        Ok(())
    }

    fn begin_reading(&mut self, active: &mut Active) -> Result<TransferStream, ReadError> {
        let Active { transfer, unit, ref mut channel, .. } = *active;
        self.console.is_line_open &= !matches!(channel, Channel::Cards);
        Ok(match (&transfer.layout, &*channel) {
            (Layout::Unformatted, Channel::Tape(_)) => match self.tapes.read(unit) {
                Some(Record::Binary(bytes, words)) => TransferStream::Binary(bytes, words, 0),
                Some(Record::Image(image)) => TransferStream::Image(image, 0),
                Some(Record::Text(card)) if transfer.is_buffered => TransferStream::Text(card.columns()),
                Some(Record::Text(_)) => {
                    return caught(
                        format!("unit {unit} holds a formatted record here"),
                        "read it with a FORMAT",
                    );
                }
                _ => return Err(ReadError::End),
            },
            (Layout::Unformatted, _) => return needs_format(unit),
            (Layout::Namelist(name, members), _) => {
                self.read_namelist(channel, name, members).map(|()| TransferStream::Done)?
            }
            (Layout::ListDirected, _) => {
                TransferStream::ListReader(ListReader::new(&mut self.cards(channel).0)?)
            }
            (layout, _) => {
                let mut reader = Reader::new(self.format(layout)?, &mut self.cards(channel).0)?;
                let connection =
                    self.tapes.connections.get(&unit).filter(|_| matches!(transfer.medium, Medium::Unit(_)));
                if connection.map_or(self.program.dialect.is_77(), |connection| !connection.blanks_are_zeros)
                {
                    reader.ignore_blanks();
                }
                reader.commas_end_fields = self.program.dialect.commas_end_fields();
                TransferStream::Reader(reader)
            }
        })
    }

    fn item(&mut self, active: &mut Active, run: &Run) -> Result<(), ReadError> {
        let (first, count) = self.elements(run)?;
        let elements = (0..count).map(|index| first.nth(index));
        let mut parts = elements.clone().flat_map(Element::parts);
        let channel = &mut active.channel;
        let is_whole = match &mut active.stream {
            TransferStream::Reader(reader) => {
                return parts.try_for_each(|part| self.read_field(reader, channel, part));
            }
            TransferStream::Writer(writer) => {
                return parts.try_for_each(|part| self.write_field(writer, part));
            }
            TransferStream::ListReader(reader) => {
                for element in elements {
                    if let Some(item) = reader.next(&mut self.cards(channel).0, element.ty)? {
                        self.assign(element, &item)?;
                    }
                }
                true
            }
            TransferStream::ListWriter(writer) => {
                for element in elements {
                    writer.put(&self.values(element)?).map_err(ReadError::Format)?;
                }
                true
            }
            TransferStream::ImageWriter(image) => {
                image.push(&self.words, first, count)?;
                return self.tapes.has_room(image.size()).map_err(ReadError::Format);
            }
            TransferStream::Image(image, used) => image.take(used, &mut self.words, first, count)?,
            TransferStream::Binary(bytes, words, used) => parts.try_fold(true, |all, part| {
                Ok::<_, ReadError>(all && self.take_binary(bytes, *words, used, part)?)
            })?,
            TransferStream::Text(text) => {
                text.truncate(count * first.capacity(self.texts.word));
                return self.set_running_text(first, text);
            }
            TransferStream::Done => true,
        };
        if is_whole || active.transfer.is_buffered || active.transfer.record.is_some() {
            return Ok(());
        }
        caught(
            format!("the list is longer than this record of unit {}", active.unit),
            "read no more than was written",
        )
    }

    /// Reads from a record of a mounted tape, and says whether it had the part.
    fn take_binary(
        &mut self,
        bytes: &[u8],
        words: Words,
        used: &mut usize,
        part: Element,
    ) -> Result<bool, ReadError> {
        let length = match part.ty {
            Type::Double => words.double_bytes(),
            ty if ty.is_character() || (ty.is_narrow() && words == Words::Ibm360) => part.pointer.length,
            _ => words.bytes(),
        };
        let Some(field) = bytes.get(*used..*used + length) else { return Ok(false) };
        *used += length;
        let value = match part.ty {
            Type::Character(_) => Value::Text(field.to_vec()),
            _ if length < words.bytes() => {
                Value::Integer(field.iter().fold(0, |bits, &byte| bits << 8 | i64::from(byte)))
            }
            ty if ty <= Type::Integer => Value::Integer(words.integer(field)),
            _ => Value::Real(words.real(field)),
        };
        self.set_value(part, value)?;
        Ok(true)
    }

    fn finish(&mut self, active: &mut Active) -> Result<(), ReadError> {
        let channel = &mut active.channel;
        let mut words_read = 0;
        match std::mem::replace(&mut active.stream, TransferStream::Done) {
            TransferStream::Reader(reader) => {
                self.has_just_read_blank_line = reader.has_read_blank_line;
                let format = reader.finish(&mut self.cards(channel).0)?;
                if let Layout::Fixed(index) = active.transfer.layout {
                    self.formats[index] = format;
                }
            }
            TransferStream::Binary(_, words, used) => words_read = used / words.bytes(),
            TransferStream::Image(_, used) => words_read = used.div_ceil(PER_WORD),
            TransferStream::Text(text) => words_read = text.len().div_ceil(self.texts.word.characters()),
            TransferStream::ImageWriter(image) => {
                self.tapes.write(active.unit, Record::Image(image.into())).map_err(ReadError::Format)?
            }
            TransferStream::Writer(mut writer) => {
                let records = writer.finish().map_err(ReadError::Format)?;
                records.iter().try_for_each(|record| self.write_record(channel, record))?;
                self.console.is_line_open |= writer.stays_on_line() && matches!(channel, Channel::Printer);
            }
            TransferStream::ListWriter(writer) => {
                writer.finish().iter().try_for_each(|record| self.write_record(channel, record))?
            }
            TransferStream::ListReader(_) | TransferStream::Done => {}
        }
        if active.transfer.must_ask {
            *self.last_read(channel) = LastRead { met_end: false, words: words_read };
        }
        match (&*channel, self.tapes.connections.get(&active.unit).and_then(|connection| connection.next)) {
            (Channel::Tape(unit), Some(variable)) => {
                let next = self.tapes.unit(*unit).position + 1;
                Ok(self.set_number(variable, next as f64)?)
            }
            _ => Ok(()),
        }
    }
}

fn needs_format<T>(unit: i64) -> Result<T, ReadError> {
    Err(ReadError::Format(format!("unit {unit} needs a FORMAT")))
}

fn put_text(stream: &mut TransferStream, text: &[u8]) -> Result<(), ReadError> {
    let value = Value::Text(text.to_vec());
    match stream {
        TransferStream::Writer(writer) => writer.put(&value),
        TransferStream::ListWriter(writer) => writer.put(&[value]),
        _ => Err("text in quotes needs a FORMAT".into()),
    }
    .map_err(ReadError::Format)
}
