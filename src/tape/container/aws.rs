//! AWS images, and Hercules's compressed form of them, HET.
//!
//! A block lies in one chunk or more, each under six bytes: its length, that of the chunk before, flags and a zero.

use super::{Container, Image, Record, cut_short};
use crate::card::input::MOST_WHOLE;
use bzip2::read::BzDecoder;
use flate2::read::ZlibDecoder;
use std::io::Read;

const HEAD: usize = 6;
const STARTS: u8 = 0x80;
const MARK: u8 = 0x40;
const ENDS: u8 = 0x20;
const ZLIB: u8 = 0x01;
const BZIP2: u8 = 0x02;

/// Nothing unless the first head is one that can start an image.
pub fn read(bytes: &[u8]) -> Option<Image> {
    let &[_, _, 0, 0, flags, 0] = bytes.first_chunk()? else { return None };
    let starts_block = flags & !(ENDS | ZLIB | BZIP2) == STARTS;
    (starts_block || flags == MARK).then(|| {
        let mut image = Image::new(Container::Aws);
        let ended = read_chunks(bytes, &mut image);
        image.close(ended, bytes.len())
    })
}

fn read_chunks(bytes: &[u8], image: &mut Image) -> Result<(), String> {
    let mut at = 0;
    let mut last_length = 0;
    let mut room = MOST_WHOLE;
    let mut begun: Option<Vec<u8>> = None;
    while at < bytes.len() || begun.is_some() {
        let &[a, b, c, d, flags, _] = bytes[at..].first_chunk().ok_or("is cut short within its head")?;
        let length = usize::from(u16::from_le_bytes([a, b]));
        let before = usize::from(u16::from_le_bytes([c, d]));
        if before != last_length || (flags & (STARTS | MARK) != 0) == begun.is_some() {
            return Err("has a head that does not follow from the one before".into());
        }
        let data =
            bytes[at + HEAD..].get(..length).ok_or_else(|| cut_short(HEAD + length, bytes.len() - at))?;
        at += HEAD + length;
        last_length = length;
        if flags & MARK != 0 {
            image.mark(at);
            continue;
        }
        begun.get_or_insert_default().extend(data);
        if let Some(mut block) = begun.take_if(|_| flags & ENDS != 0) {
            if flags & (ZLIB | BZIP2) != 0 {
                image.container = Container::Het;
                block = expand(&block, flags, room)?;
                room -= block.len() as u64;
            }
            image.add(Record { bytes: block, is_flagged: false }, at);
        }
    }
    Ok(())
}

fn expand(stored: &[u8], flags: u8, room: u64) -> Result<Vec<u8>, String> {
    let expander: Box<dyn Read> =
        if flags & ZLIB != 0 { Box::new(ZlibDecoder::new(stored)) } else { Box::new(BzDecoder::new(stored)) };
    let mut block = Vec::new();
    match expander.take(room + 1).read_to_end(&mut block) {
        Ok(length) if length as u64 <= room => Ok(block),
        Ok(_) => {
            Err(format!("passes the limit of {} GiB for what a compressed file holds", MOST_WHOLE >> 30))
        }
        Err(error) => Err(format!("cannot be expanded: {error}")),
    }
}
