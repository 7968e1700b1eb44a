//! One file's records, as bytes that are ready to be cut into words.

use super::container::Record;
use super::words::Words;
use std::borrow::Cow;

/// The frames of the trailer that the CDC's system may add to a block, alone and with a frame of padding.
const TRAILERS: [usize; 2] = [8, 9];

pub struct Contents<'a> {
    pub records: Cow<'a, [Record]>,
    /// Whether a label, descriptors or the command line has divided the blocks into these records.
    pub is_divided: bool,
    /// The bytes of descriptors that stood before the first record of each block.
    pub descriptors: usize,
}

/// Nine tracks hold four frames in three bytes.
fn unpacked(bytes: &[u8]) -> Vec<u8> {
    let frame = |index: usize| {
        let at = index * 6 / 8;
        let pair = u16::from_be_bytes([bytes[at], bytes.get(at + 1).copied().unwrap_or(0)]);
        (pair >> (10 - index * 6 % 8)) as u8 & 0x3F
    };
    (0..bytes.len() * 8 / 6).map(frame).collect()
}

impl Contents<'_> {
    /// Each record without its first `skip` words. They count from the head of a block, so they include its descriptors.
    pub fn payloads(&self, words: Words, skip: usize) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let skipped = skip.saturating_mul(words.bytes()).saturating_sub(self.descriptors);
        let head = self.records.iter().flat_map(|record| &record.bytes).take(8000);
        let is_packed = words == Words::Cdc && head.copied().any(|byte| byte >= 0x80);
        self.records.iter().map(move |record| {
            if words != Words::Cdc {
                return Cow::Borrowed(record.bytes.get(skipped..).unwrap_or_default());
            }
            let mut frames = if is_packed { unpacked(&record.bytes) } else { record.bytes.clone() };
            let spare = frames.len() % words.bytes();
            frames.truncate(frames.len() - if TRAILERS.contains(&spare) { spare } else { 0 });
            Cow::Owned(frames.split_off(skipped.min(frames.len())))
        })
    }
}
