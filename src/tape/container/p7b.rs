//! P7B images of seven-track tapes: six bits and their parity to a byte, whose high bit starts a record.

use super::{Container, Image, Record};
use crate::card::encoding;
use std::io::{self, Write};

const START: u8 = 0x80;
const PARITY: u8 = 0x40;
const DATA: u8 = 0x3F;
const MARK: u8 = 0x8F;

fn is_sound(record: &[u8]) -> bool {
    let is_odd = |frame: &u8| (frame & !START).count_ones() % 2 == 1;
    record.iter().all(|frame| is_odd(frame) == is_odd(&record[0]))
}

pub fn is_closed(bytes: &[u8]) -> bool {
    bytes.first() >= Some(&START) && bytes.ends_with(&[MARK]) && std::str::from_utf8(bytes).is_err()
}

pub fn read(bytes: &[u8]) -> Option<Image> {
    bytes.first().filter(|&&first| first >= START)?;
    let records = || bytes.chunk_by(|_, &next| next < START);
    let sound: usize = records().filter(|record| record.len() > 4 && is_sound(record)).map(<[u8]>::len).sum();
    // Some images leave the parity track empty.
    let has_parity = bytes.iter().any(|frame| frame & PARITY != 0);
    let is_ebcdic = || encoding::is_ebcdic(bytes) && !bytes.iter().any(|frame| frame & !START < 4);
    if !is_closed(bytes) && has_parity && (2 * sound < bytes.len() || is_ebcdic()) {
        return None;
    }
    let mut image = Image::new(Container::P7b);
    for record in records() {
        let reach = image.reach + record.len();
        if record == [MARK] {
            image.mark(reach);
        } else {
            let bytes = record.iter().map(|frame| frame & DATA).collect();
            image.add(Record { bytes, is_flagged: has_parity && !is_sound(record) }, reach);
        }
    }
    Some(image.close(Ok(()), bytes.len()))
}

pub fn write(out: &mut dyn Write, records: impl Iterator<Item = Vec<u8>>) -> io::Result<()> {
    for mut record in records {
        record.iter_mut().filter(|frame| frame.count_ones() % 2 == 0).for_each(|frame| *frame |= PARITY);
        record.iter_mut().take(1).for_each(|frame| *frame |= START);
        out.write_all(&record)?;
    }
    out.write_all(&[MARK; 2])
}
