//! IBM's standard labels, and ANSI's, which are the same in ASCII. Each data set lies between a file of
//! HDR labels and one of EOF or EOV labels.

use super::container::Record;
use crate::card::encoding::from_ebcdic;
use crate::card::from_latin1;
use std::ops::RangeInclusive;

const KINDS: [&str; 7] = ["VOL", "HDR", "EOF", "EOV", "UVL", "UHL", "UTL"];

struct TapeLabel(Vec<char>);

impl TapeLabel {
    fn read(record: &Record) -> Option<Self> {
        let bytes = Some(&record.bytes).filter(|bytes| (80..=84).contains(&bytes.len()))?;
        let text = if bytes[0] < 0x80 { from_latin1(bytes) } else { from_ebcdic(bytes) };
        let is_numbered = text.chars().nth(3).is_some_and(|number| number.is_ascii_alphanumeric());
        (is_numbered && KINDS.iter().any(|kind| text.starts_with(kind))).then(|| Self(text.chars().collect()))
    }

    fn field(&self, columns: RangeInclusive<usize>) -> String {
        let text = self.0[columns.start() - 1..*columns.end()].iter().filter(|c| !c.is_control());
        text.collect::<String>().trim().into()
    }

    fn number(&self, columns: RangeInclusive<usize>) -> Option<usize> {
        self.field(columns).parse().ok().filter(|&number| number > 0)
    }
}

fn find(file: &[Record], kind: &str) -> Option<TapeLabel> {
    file.iter().map_while(TapeLabel::read).find(|label| label.field(1..=4) == kind)
}

/// Whether a file holds labels and nothing else.
pub fn are_labels(file: &[Record]) -> bool {
    ["VOL1", "HDR1", "EOF1", "EOV1"].iter().any(|kind| find(file, kind).is_some())
        && file.iter().all(|record| (80..=84).contains(&record.bytes.len()))
}

/// The volume's serial number.
pub fn volume(files: &[Vec<Record>]) -> Option<String> {
    Some(find(files.first()?, "VOL1")?.field(5..=10))
}

#[derive(Debug)]
pub struct DataSet {
    pub name: String,
    /// F, V, U or D, with B if it is blocked and S if it is spanned. Empty if there is no HDR2.
    pub format: String,
    pub record_length: Option<usize>,
    /// The blocks that the closing label counts.
    pub blocks: Option<usize>,
    pub goes_on: bool,
    pub is_closed: bool,
}

impl DataSet {
    /// What the labels on each side say of a file, counted from 0.
    pub fn of(files: &[Vec<Record>], file: usize) -> Option<Self> {
        let before = files.get(file.checked_sub(1)?).filter(|_| !are_labels(&files[file]))?;
        let name = find(before, "HDR1")?.field(5..=21);
        let layout = find(before, "HDR2");
        let format = |label: &TapeLabel| match label.field(39..=39).as_str() {
            "R" => label.field(5..=5) + "BS",
            blocking @ ("B" | "S") => label.field(5..=5) + blocking,
            _ => label.field(5..=5),
        };
        let after = files.get(file + 1).map_or(&[][..], Vec::as_slice);
        let closing = find(after, "EOF1").or(find(after, "EOV1"));
        Some(Self {
            name,
            format: layout.as_ref().map(format).unwrap_or_default(),
            record_length: layout.and_then(|label| label.number(11..=15)),
            blocks: closing.as_ref().and_then(|label| label.number(55..=60)),
            goes_on: find(after, "EOV1").is_some(),
            is_closed: closing.is_some(),
        })
    }
}
