//! What the command line says of how to read a tape.

use super::words::Words;

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Choice {
    /// The words on a tape [default: f64]
    #[arg(long, value_name = "KIND")]
    pub words: Option<Words>,
    /// Which file of a tape to read [default: the first that holds data]
    #[arg(long, value_name = "N", alias = "file", value_parser = clap::value_parser!(u32).range(1..))]
    pub tape_file: Option<u32>,
    /// Control words to pass over at the head of each record
    #[arg(long, value_name = "N", alias = "skip", default_value_t = 0, hide_default_value = true)]
    pub skip_words: usize,
    /// The length of the records in a tape's blocks, if no label gives it
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub record_bytes: Option<u32>,
}

impl Choice {
    /// The file that is named, counted from 0.
    pub fn file(&self) -> Option<usize> {
        self.tape_file.map(|file| file as usize - 1)
    }
}
