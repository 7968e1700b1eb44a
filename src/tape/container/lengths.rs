//! SIMH's images and gfortran's sequential files, in which a record stands between two 4-byte lengths.

use super::{Container, Image, Record, cut_short};
use std::io::{self, Write};

const END_OF_MEDIUM: u32 = 0xFFFF_FFFF;
const HALF_GAP: u32 = 0xFFFE_FFFF;
/// The top four bits of a SIMH word are its class.
const CLASS_AT: u32 = 28;
const GOOD: u32 = 0;
const BAD: u32 = 8;
const MARKERS: [u32; 2] = [7, 15];

fn word(bytes: &[u8], at: usize) -> Option<[u8; 4]> {
    bytes.get(at..)?.first_chunk().copied()
}

fn head(bytes: &[u8], at: usize) -> Result<[u8; 4], String> {
    word(bytes, at).ok_or("is cut short within its length".into())
}

/// The word that closes a record which starts `at`, and has `stored` bytes.
fn tail(bytes: &[u8], at: usize, stored: usize) -> Result<[u8; 4], String> {
    word(bytes, at + 4 + stored).ok_or_else(|| cut_short(stored + 8, bytes.len() - at))
}

fn mismatch(before: usize, after: u32) -> String {
    format!("has lengths that do not match: {before} before it and {after} after")
}

pub fn simh(bytes: &[u8]) -> Image {
    let mut image = Image::new(Container::Simh);
    let ended = read_simh(bytes, &mut image);
    image.close(ended, bytes.len())
}

fn read_simh(bytes: &[u8], image: &mut Image) -> Result<(), String> {
    let mut at = 0;
    while at < bytes.len() {
        let head = u32::from_le_bytes(head(bytes, at)?);
        let class = head >> CLASS_AT;
        match head {
            END_OF_MEDIUM => {
                image.reach = at + 4;
                break;
            }
            0 => {
                at += 4;
                image.mark(at);
            }
            HALF_GAP => at += 2,
            _ if MARKERS.contains(&class) => at += 4,
            _ => {
                let length = (head & ((1 << CLASS_AT) - 1)) as usize;
                let tail = u32::from_le_bytes(tail(bytes, at, length.next_multiple_of(2))?);
                if head != tail && head ^ tail != BAD << CLASS_AT {
                    return Err(mismatch(length, tail));
                }
                let data = &bytes[at + 4..][..length];
                at += length.next_multiple_of(2) + 8;
                // The other classes are private, reserved or a description, and are no data.
                if [GOOD, BAD].contains(&class) {
                    image.add(
                        Record { bytes: data.to_vec(), is_flagged: (head | tail) >> CLASS_AT == BAD },
                        at,
                    );
                }
            }
        }
    }
    Ok(())
}

pub fn gfortran(bytes: &[u8], is_big_endian: bool) -> Image {
    let mut image =
        Image::new(if is_big_endian { Container::GfortranBigEndian } else { Container::Gfortran });
    let ended =
        read_gfortran(bytes, if is_big_endian { i32::from_be_bytes } else { i32::from_le_bytes }, &mut image);
    image.close(ended, bytes.len())
}

/// A record may lie in subrecords. A negative first length says that more follows, and a negative second
/// that more went before.
fn read_gfortran(bytes: &[u8], decode: fn([u8; 4]) -> i32, image: &mut Image) -> Result<(), String> {
    let mut at = 0;
    let mut begun: Option<Vec<u8>> = None;
    while at < bytes.len() || begun.is_some() {
        let head = decode(head(bytes, at)?);
        let length = head.unsigned_abs() as usize;
        let tail = decode(tail(bytes, at, length)?);
        if tail.unsigned_abs() as usize != length || (length > 0 && (tail < 0) != begun.is_some()) {
            return Err(mismatch(length, tail as u32));
        }
        begun.get_or_insert_default().extend(&bytes[at + 4..][..length]);
        at += length + 8;
        if let Some(bytes) = begun.take_if(|_| head >= 0) {
            image.add(Record { bytes, is_flagged: false }, at);
        }
    }
    Ok(())
}

pub fn write(out: &mut dyn Write, is_simh: bool, records: impl Iterator<Item = Vec<u8>>) -> io::Result<()> {
    for mut record in records {
        let length = (record.len() as u32).to_le_bytes();
        record.extend((is_simh && record.len() % 2 == 1).then_some(0));
        [&length[..], &record, &length].iter().try_for_each(|part| out.write_all(part))?;
    }
    if is_simh { out.write_all(&[0; 8]) } else { Ok(()) }
}
