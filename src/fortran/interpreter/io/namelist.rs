//! NAMELIST input and output for a job's variables.

use super::channel::Channel;
use super::list::{ListWriter, show};
use super::section::ArraySection;
use crate::card::format::{ReadError, Value};
use crate::card::namelist::{self, Constant, Entry, Item};
use crate::card::{Feed, to_latin1};
use crate::diagnostic::{count, suggestion};
use crate::fortran::element::Element;
use crate::fortran::interpreter::Interpreter;
use crate::fortran::ir::program::Member;
use crate::fortran::syntax::Type;

impl Interpreter<'_> {
    /// Passes over cards up to the group's opener, and reads the group.
    pub fn read_namelist(
        &mut self,
        channel: &mut Channel,
        name: &str,
        members: &[Member],
    ) -> Result<(), ReadError> {
        let (mut cards, _) = self.cards(channel);
        while cards.peek().is_none_or(|card| namelist::opener(&card).is_none_or(|(opener, _)| opener != name))
        {
            cards.feed().ok_or(ReadError::End)?;
        }
        let mut first_fault = None;
        let group =
            namelist::read_group(&mut cards, &mut |fault| first_fault = first_fault.take().or(Some(fault)))?;
        first_fault.map_or(Ok(()), |fault| Err(ReadError::Field(fault)))?;
        for entry in &group.entries {
            let Some(member) = members.iter().find(|member| member.name == entry.name) else {
                let remedy = suggestion(&entry.name, members.iter().map(|member| member.name.as_str()))
                    .unwrap_or("add it to the NAMELIST statement".into());
                return Err(ReadError::Field(
                    entry.place.error(format!("NAMELIST {name} has no variable {}", entry.name), remedy),
                ));
            };
            self.read_entry(entry, member)?;
        }
        Ok(())
    }

    fn read_entry(&mut self, entry: &Entry, member: &Member) -> Result<(), ReadError> {
        let (first, length) = self.elements(&member.run)?;
        let bounds = member.dimensions.iter().map(|&(lower, extent)| (self.whole(lower), self.whole(extent)));
        let section = ArraySection::new(entry, bounds.collect())?;
        // Hollerith text that is longer than its element runs on into the next ones.
        let capacity = first.capacity(self.texts.word);
        let mut spilled = 0;
        for (offset, item) in entry.values() {
            let pieces = match &item.constant {
                Constant::Text(text) if length > 1 && text.len() > capacity && !first.ty.is_character() => {
                    let piece = |bytes: &[u8]| Item {
                        constant: Constant::Text(crate::card::from_latin1(bytes)),
                        ..item.clone()
                    };
                    to_latin1(text).chunks(capacity).map(piece).collect()
                }
                _ => vec![item.clone()],
            };
            for (index, piece) in pieces.iter().enumerate() {
                let element = section.element(offset + spilled + index).unwrap_or(-1);
                if !(0..length as i64).contains(&element) {
                    let cause = format!(
                        "this value falls outside {}, which has {}",
                        entry.name,
                        count(length, "element")
                    );
                    return Err(ReadError::Field(
                        item.place
                            .error(cause, "check the subscript, the number of values and the DIMENSION"),
                    ));
                }
                self.assign(first.nth(element as usize), piece)?;
            }
            spilled += pieces.len() - 1;
        }
        Ok(())
    }

    pub fn assign(&mut self, element: Element, item: &Item) -> Result<(), ReadError> {
        let values = match (&item.constant, element.ty.widened()) {
            (Constant::Text(text), _) => return Ok(self.set_value(element, Value::Text(to_latin1(text)))?),
            (&Constant::Logical(truth), Type::Logical) => Some([Value::Logical(truth), Value::Real(0.0)]),
            (&Constant::Complex(re, im), Type::Complex) => Some([re, im].map(Value::Real)),
            (_, Type::Logical | Type::Character(_)) => None,
            (constant, Type::Integer) => constant.integer().map(|n| [n, 0].map(Value::Integer)),
            (constant, _) => constant.real().map(|x| [x, 0.0].map(Value::Real)),
        };
        let Some(values) = values else {
            let cause = format!("{} does not suit a variable that is {}", item.constant, element.ty.name());
            return Err(ReadError::Field(item.place.error(cause, "correct the value or the declaration")));
        };
        Ok(element.parts().zip(values).try_for_each(|(part, value)| self.set_value(part, value))?)
    }

    /// The element's value, or the two of a complex one.
    pub fn values(&self, element: Element) -> Result<Vec<Value>, ReadError> {
        Ok(element.parts().map(|part| self.value(part)).collect::<Result<_, _>>()?)
    }

    /// In a form that can be read back.
    pub fn write_namelist(&self, name: &str, members: &[Member]) -> Result<ListWriter, ReadError> {
        let mut writer = ListWriter::new(80);
        writer.push(format!("${name}").as_bytes()).map_err(ReadError::Format)?;
        for Member { name, run, .. } in members {
            writer.new_line();
            writer.push(format!("{name} =").as_bytes()).map_err(ReadError::Format)?;
            let (first, length) = self.elements(run)?;
            for index in 0..length {
                let text = match &self.values(first.nth(index))?[..] {
                    [Value::Text(text)] => {
                        to_latin1(&format!("'{}'", crate::card::from_latin1(text).replace('\'', "''")))
                    }
                    parts => show(parts),
                };
                writer.push(&[text.trim_ascii(), b","].concat()).map_err(ReadError::Format)?;
            }
        }
        writer.new_line();
        writer.push(b"$END").map_err(ReadError::Format)?;
        Ok(writer)
    }
}
