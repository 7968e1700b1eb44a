//! How records are framed in an image. The container is told from the content.

use super::{Record, Tape};
use crate::card::encoding;
use crate::diagnostic::Diagnostic;

const END_OF_MEDIUM: u32 = 0xFFFF_FFFF;
const GAP: u32 = 0xFFFF_FFFE;
const BAD: u32 = 1 << 31;
const RECORD_START: u8 = 0x80;
const P7B_MARK: u8 = 0x8F;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Container {
    Gfortran,
    #[value(skip)]
    GfortranBigEndian,
    Simh,
    P7b,
}

impl Container {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gfortran => "gfortran sequential",
            Self::GfortranBigEndian => "gfortran sequential, big-endian",
            Self::Simh => "SIMH",
            Self::P7b => "P7B",
        }
    }
}

pub fn read(name: &str, bytes: &[u8]) -> Option<Tape> {
    // Every length has a zero byte or is a marker, and no text starts so, unless it is UTF-16.
    let is_framed = bytes.get(..4)?.contains(&0) || bytes[1..4] == [0xFF; 3];
    if is_framed {
        let attempts = [Container::Simh, Container::GfortranBigEndian, Container::Gfortran]
            .map(|container| framed(name, bytes, container));
        let merit = |(tape, reach): &(Tape, usize)| {
            (
                *reach,
                tape.damage.is_none(),
                !tape.files.iter().flatten().any(|record| record.bytes.is_empty()),
            )
        };
        let (tape, reach) = attempts.into_iter().max_by_key(merit)?;
        if reach > 0 || encoding::unicode_encoding(bytes).is_none() {
            return Some(tape);
        }
    }
    (bytes[0] >= RECORD_START && encoding::unicode_encoding(bytes).is_none())
        .then(|| p7b(name, bytes))
        .flatten()
}

fn without_empty_end(mut tape: Tape) -> Tape {
    if tape.files.len() > 1 && tape.damage.is_none() {
        tape.files.pop_if(|file| file.is_empty());
    }
    tape
}

/// Reads records between lengths as far as they go. Also gives how many bytes were sound.
fn framed(name: &str, bytes: &[u8], container: Container) -> (Tape, usize) {
    let is_simh = container == Container::Simh;
    let decode =
        if container == Container::GfortranBigEndian { u32::from_be_bytes } else { u32::from_le_bytes };
    let length_at = |at: usize| bytes.get(at..)?.first_chunk().copied().map(decode);
    let mut tape = Tape { name: name.into(), container, files: vec![Vec::new()], damage: None };
    let mut at = 0;
    let mut after_mark = false;
    while at < bytes.len() {
        let head = length_at(at);
        match head.filter(|_| is_simh) {
            Some(END_OF_MEDIUM) => return (without_empty_end(tape), at + 4),
            Some(0) if after_mark => return (without_empty_end(tape), at + 4),
            Some(marker @ (0 | GAP)) => {
                tape.files.extend((marker == 0).then(Vec::new));
                at = at + 4;
                after_mark = after_mark || marker == 0;
                continue;
            }
            _ => {}
        }
        let length = head.map_or(0, |head| if is_simh { head & !BAD } else { head }) as usize;
        let end = at + 4 + length + if is_simh { length % 2 } else { 0 };
        let file = tape.files.len() - 1;
        let record = tape.files.last().map_or(0, Vec::len);
        let fault = |cause: String| -> Option<Diagnostic> {
            Some(tape.fault(
                file,
                record,
                &cause,
                "copy the image again; `deckfit tape dump` shows the records before it",
            ))
        };
        let damage = match (head, length_at(end)) {
            (Some(head), Some(tail)) if head == tail || (is_simh && head ^ tail == BAD) => None,
            (Some(_), Some(tail)) => {
                fault(format!("has lengths that do not match: {length} before it and {tail} after"))
            }
            (Some(_), None) => fault(format!(
                "is cut short: it needs {} bytes, and {} are left",
                end + 4 - at,
                bytes.len() - at
            )),
            (None, _) => fault("is cut short within its length".into()),
        };
        if damage.is_some() {
            return (Tape { damage, ..tape }, at);
        }
        let is_flagged = [head, length_at(end)].into_iter().flatten().any(|length| length & BAD != 0);
        tape.files[file].push(Record { bytes: bytes[at + 4..][..length].to_vec(), is_flagged });
        at = end + 4;
        after_mark = false;
    }
    (without_empty_end(tape), at)
}

fn p7b(name: &str, bytes: &[u8]) -> Option<Tape> {
    let records: Vec<&[u8]> = bytes.chunk_by(|_, &next| next < RECORD_START).collect();
    let is_odd = |frame: &u8| (frame & 0x7F).count_ones() % 2 == 1;
    let is_sound = |record: &[u8]| record.iter().all(|frame| is_odd(frame) == is_odd(&record[0]));
    let sound: usize =
        records.iter().filter(|record| record.len() > 4 && is_sound(record)).map(|record| record.len()).sum();
    // Some images leave the parity track empty.
    let has_parity = bytes.iter().any(|frame| frame & 0x40 != 0);
    let is_closed = bytes.ends_with(&[P7B_MARK]) && std::str::from_utf8(bytes).is_err();
    if !is_closed
        && has_parity
        && (2 * sound < bytes.len()
            || encoding::is_ebcdic(bytes) && !bytes.iter().any(|b| b & 0x3F < 4 && b & 0x40 == 0))
    {
        return None;
    }
    let mut tape =
        Tape { name: name.into(), container: Container::P7b, files: vec![Vec::new()], damage: None };
    for record in records {
        let file = tape.files.len() - 1;
        match record {
            [P7B_MARK] if file > 0 && tape.files[file].is_empty() => break,
            [P7B_MARK] => tape.files.push(Vec::new()),
            _ => tape.files[file].push(Record {
                bytes: record.iter().map(|frame| frame & 0x3F).collect(),
                is_flagged: has_parity && !is_sound(record),
            }),
        }
    }
    Some(without_empty_end(tape))
}

/// Writes one file of records. For P7B they hold six bits a byte, and none is empty.
pub fn write(
    out: &mut dyn std::io::Write,
    container: Container,
    records: impl Iterator<Item = Vec<u8>>,
) -> std::io::Result<()> {
    for mut record in records {
        let length = (record.len() as u32).to_le_bytes();
        if container == Container::P7b {
            record.iter_mut().filter(|frame| frame.count_ones() % 2 == 0).for_each(|frame| *frame |= 0x40);
            record.iter_mut().take(1).for_each(|frame| *frame |= RECORD_START);
            out.write_all(&record)?;
        } else {
            record.extend((container == Container::Simh && record.len() % 2 == 1).then_some(0));
            [&length[..], &record, &length].iter().try_for_each(|part| out.write_all(part))?;
        }
    }
    match container {
        Container::Simh => out.write_all(&[0; 8]),
        Container::P7b => out.write_all(&[P7B_MARK; 2]),
        _ => Ok(()),
    }
}
