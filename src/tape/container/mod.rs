//! How blocks are framed in an image. The container is told from the content.

mod aws;
mod lengths;
mod p7b;

use crate::card::encoding;
use std::io::{self, Write};

/// More marks than this at the end of an image are zeros, where records may have been.
const MOST_MARKS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Container {
    Gfortran,
    #[value(skip)]
    GfortranBigEndian,
    Simh,
    P7b,
    #[value(skip)]
    Aws,
    #[value(skip)]
    Het,
}

impl Container {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gfortran => "gfortran sequential",
            Self::GfortranBigEndian => "gfortran sequential, big-endian",
            Self::Simh => "SIMH",
            Self::P7b => "P7B",
            Self::Aws => "AWS",
            Self::Het => "HET",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Record {
    pub bytes: Vec<u8>,
    /// Whether the drive could not read it cleanly.
    pub is_flagged: bool,
}

/// The blocks of an image, as far as they could be read.
pub struct Image {
    pub container: Container,
    pub files: Vec<Vec<Record>>,
    /// What is wrong with the block after the last, in words that follow "record 7".
    pub damage: Option<String>,
    /// The bytes up to the end of the last sound block or mark.
    pub reach: usize,
    /// The same, without the marks after that block.
    recorded: usize,
    /// The bytes after a closing double mark that could not be read, as an earlier recording leaves them.
    pub stale: usize,
}

impl Image {
    fn new(container: Container) -> Self {
        Self { container, files: vec![Vec::new()], damage: None, reach: 0, recorded: 0, stale: 0 }
    }

    fn add(&mut self, record: Record, reach: usize) {
        let last = self.files.len() - 1;
        self.files[last].push(record);
        self.recorded = reach;
        self.reach = reach;
    }

    fn mark(&mut self, reach: usize) {
        self.files.push(Vec::new());
        self.reach = reach;
    }

    /// `ended` says why the reading stopped short of the image's `length`, if it did.
    fn close(mut self, ended: Result<(), String>, length: usize) -> Self {
        let is_past_double_mark = matches!(&self.files[..], [_, .., a, b] if a.is_empty() && b.is_empty());
        let marks = self.files.iter().rev().take_while(|file| file.is_empty()).count();
        match ended {
            Ok(()) if marks > MOST_MARKS && marks < self.files.len() => self.stale = length - self.recorded,
            Err(_) if is_past_double_mark => self.stale = length - self.reach,
            ended => self.damage = ended.err(),
        }
        while self.damage.is_none()
            && self.files.len() > 1
            && self.files.pop_if(|file| file.is_empty()).is_some()
        {}
        self
    }
}

fn cut_short(needed: usize, left: usize) -> String {
    format!("is cut short: it needs {needed} bytes, and {left} are left")
}

/// Nothing if the bytes are not a tape image.
pub fn read(bytes: &[u8]) -> Option<Image> {
    let first = bytes.get(..4)?;
    let is_unicode = || encoding::unicode_encoding(bytes).is_some();
    // Every length has a zero byte or is negative, and no text starts so, unless it is UTF-16.
    if first.contains(&0) || first.windows(2).any(|pair| pair == [0xFF; 2]) {
        let attempts =
            [lengths::simh(bytes), lengths::gfortran(bytes, true), lengths::gfortran(bytes, false)];
        let merit = |image: &Image| {
            let has_empty_record = image.files.iter().flatten().any(|record| record.bytes.is_empty());
            (image.reach, image.damage.is_none(), !has_empty_record)
        };
        let image = attempts.into_iter().chain(aws::read(bytes)).max_by_key(merit)?;
        if image.reach > 0 || !is_unicode() && !p7b::is_closed(bytes) {
            return Some(image);
        }
    }
    p7b::read(bytes).filter(|_| !is_unicode())
}

/// Writes one file of records. For P7B they hold six bits a byte, and none is empty.
pub fn write(
    out: &mut dyn Write,
    container: Container,
    records: impl Iterator<Item = Vec<u8>>,
) -> io::Result<()> {
    match container {
        Container::P7b => p7b::write(out, records),
        _ => lengths::write(out, container == Container::Simh, records),
    }
}
