//! From a file's blocks to the records that a program wrote.

use super::container::Record;

/// The bytes of a block's descriptor and of its first record's.
pub const DESCRIPTORS: usize = 8;
/// A shorter block is filled out to this length.
const SHORTEST_BLOCK: usize = 18;
/// The bits of a segment's code.
const MORE_FOLLOWS: u8 = 1;
const MORE_WENT_BEFORE: u8 = 2;

/// Why a block cannot be divided, in words that follow "record 7".
pub struct BlockFault {
    pub block: usize,
    pub cause: String,
}

struct Segment<'a> {
    code: u8,
    data: &'a [u8],
}

fn part(block: &Record, bytes: &[u8]) -> Record {
    Record { bytes: bytes.to_vec(), is_flagged: block.is_flagged }
}

/// IBM's F and FB: records of one length, end to end.
pub fn fixed(blocks: &[Record], length: usize) -> Result<Vec<Record>, BlockFault> {
    let mut records = Vec::new();
    for (index, block) in blocks.iter().enumerate() {
        let whole = block.bytes.chunks_exact(length);
        // ANSI's tapes fill out a block with circumflexes.
        let is_filler = |bytes: &[u8]| bytes.iter().all(|&byte| byte == b'^');
        if !is_filler(whole.remainder()) && block.bytes.len() != SHORTEST_BLOCK {
            let cause = format!(
                "has {} bytes, which is not a whole number of records of {length}",
                block.bytes.len()
            );
            return Err(BlockFault { block: index, cause });
        }
        records.extend(whole.filter(|bytes| !is_filler(bytes)).map(|bytes| part(block, bytes)));
    }
    Ok(records)
}

/// Nothing unless the descriptors add up to exactly the block.
fn segments(block: &[u8]) -> Option<Vec<Segment<'_>>> {
    let &[high, low, 0, 0] = block.first_chunk()? else { return None };
    let length = usize::from(u16::from_be_bytes([high, low]));
    let mut rest = block.get(4..length).filter(|_| length == block.len() || block.len() == SHORTEST_BLOCK)?;
    let mut segments = Vec::new();
    while segments.is_empty() || !rest.is_empty() {
        let &[high, low, code @ 0..=3, 0] = rest.first_chunk()? else { return None };
        let (segment, after) = rest.split_at_checked(u16::from_be_bytes([high, low]).into())?;
        segments.push(Segment { code, data: segment.get(4..)? });
        rest = after;
    }
    Some(segments)
}

/// Whether a file with no label is in one of IBM's V formats.
pub fn is_variable(blocks: &[Record]) -> bool {
    let tried = blocks.iter().take(20);
    2 * tried.clone().filter(|block| segments(&block.bytes).is_some()).count() > tried.count()
}

/// IBM's V, VB, VS and VBS. A record may span blocks.
pub fn variable(blocks: &[Record]) -> Result<Vec<Record>, BlockFault> {
    let mut records = Vec::new();
    let mut begun: Option<Record> = None;
    for (index, block) in blocks.iter().enumerate() {
        let fault = |cause: &str| BlockFault { block: index, cause: cause.into() };
        for Segment { code, data } in
            segments(&block.bytes).ok_or(fault("has descriptors that do not add up to its length"))?
        {
            if (code & MORE_WENT_BEFORE != 0) != begun.is_some() {
                return Err(fault("has a segment that does not follow from the one before"));
            }
            let record = begun.get_or_insert_with(|| part(block, &[]));
            record.bytes.extend(data);
            records.extend(begun.take_if(|_| code & MORE_FOLLOWS == 0));
        }
    }
    match begun {
        Some(_) => Err(BlockFault {
            block: blocks.len() - 1,
            cause: "ends within a record that should go on".into(),
        }),
        None => Ok(records),
    }
}

/// ANSI's D: each record starts with four digits that give its length, and count themselves.
pub fn decimal(blocks: &[Record]) -> Result<Vec<Record>, BlockFault> {
    let mut records = Vec::new();
    for (index, block) in blocks.iter().enumerate() {
        let mut rest = &block.bytes[..];
        while rest.first().is_some_and(|&byte| byte != b'^') {
            let length = rest.get(..4).and_then(|digits| str::from_utf8(digits).ok()?.parse().ok());
            let Some((record, after)) =
                length.filter(|&length| length >= 4).and_then(|length| rest.split_at_checked(length))
            else {
                return Err(BlockFault {
                    block: index,
                    cause: "has lengths that do not add up to its own".into(),
                });
            };
            records.push(part(block, &record[4..]));
            rest = after;
        }
    }
    Ok(records)
}
