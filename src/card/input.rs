//! A file as it was handed in. A long one stays on disk, and a compressed one is expanded as it is read.

use crate::diagnostic::{Diagnostic, Result};
use bzip2::read::MultiBzDecoder;
use flate2::bufread::GzDecoder;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// A file up to this size is held in memory.
pub const SHORT: usize = 4 << 20;
const MOST_BYTES: u64 = 4 << 30;
/// Of a file that is read whole, and of what a compressed one expands to.
pub const MOST_WHOLE: u64 = 1 << 30;

#[derive(Clone, Debug)]
enum Stored {
    Memory(Arc<Vec<u8>>),
    Disk(Arc<Mutex<File>>),
}

#[derive(Clone, Debug)]
pub struct Input {
    pub path: PathBuf,
    stored: Stored,
}

/// One of several readers of a file.
struct Cursor<'a> {
    file: &'a Mutex<File>,
    position: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|&length| self.position += length as u64)
    }
}

/// A gzip file's members in turn. Like gzip itself, it passes over the zeros that fill a tape's last block.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                self.0 = Some(member);
                return Ok(length);
            }
            let mut rest = member.into_inner();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            self.0 = (!rest.fill_buf()?.is_empty()).then(|| GzDecoder::new(rest));
        }
        Ok(0)
    }
}

fn unreadable(path: &Path, error: &io::Error, remedy: &str) -> Diagnostic {
    Diagnostic::error(format!("cannot read {}: {error}", path.display()), remedy)
}

fn too_long(path: &Path, limit: u64, of_what: &str) -> Diagnostic {
    let cause = format!("{} passes the limit of {} GiB for {of_what}", path.display(), limit >> 30);
    Diagnostic::error(cause, "divide it, or keep only the rows and columns that are needed")
}

impl Input {
    pub fn held(name: &str, bytes: Vec<u8>) -> Self {
        Self { path: name.into(), stored: Stored::Memory(bytes.into()) }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let opened = File::open(path).and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file) = opened.map_err(|error| unreadable(path, &error, "check the file's name"))?;
        match metadata.len() {
            length if length <= SHORT as u64 || !metadata.is_file() => Self::from_stream(path, file, length),
            ..=MOST_BYTES => Ok(Self { path: path.into(), stored: Stored::Disk(Arc::new(file.into())) }),
            _ => Err(too_long(path, MOST_BYTES, "a file")),
        }
    }

    /// What can be read only once. If it is long it is copied to a file with no name, which cannot be left behind.
    pub fn from_stream(path: &Path, mut stream: impl Read, likely_length: u64) -> Result<Self> {
        let mut head = Vec::with_capacity(SHORT.min(likely_length as usize) + 1);
        let read = stream.by_ref().take(SHORT as u64 + 1).read_to_end(&mut head);
        if read.map_err(|error| unreadable(path, &error, "check the file's name"))? <= SHORT {
            return Ok(Self { path: path.into(), stored: Stored::Memory(head.into()) });
        }
        let no_copy = |error| unreadable(path, &error, "check TMPDIR and its free space");
        let mut copy = tempfile::tempfile().map_err(no_copy)?;
        if io::copy(&mut head.chain(stream).take(MOST_BYTES + 1), &mut copy).map_err(no_copy)? > MOST_BYTES {
            return Err(too_long(path, MOST_BYTES, "a file"));
        }
        Ok(Self { path: path.into(), stored: Stored::Disk(Arc::new(copy.into())) })
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }

    /// The bytes as they are stored.
    pub fn raw(&self) -> Box<dyn Read + '_> {
        match &self.stored {
            Stored::Memory(bytes) => Box::new(&bytes[..]),
            Stored::Disk(file) => Box::new(Cursor { file, position: 0 }),
        }
    }

    fn expander(&self) -> Option<Box<dyn Read + '_>> {
        let mut magic = [0; 10];
        self.raw().read_exact(&mut magic).ok()?;
        match magic {
            [0x1F, 0x8B, 8, ..] => {
                Some(Box::new(GzipMembers(Some(GzDecoder::new(BufReader::new(self.raw()))))))
            }
            [b'B', b'Z', b'h', _, rest @ ..] if rest == *b"1AY&SY" => {
                Some(Box::new(MultiBzDecoder::new(self.raw())))
            }
            _ => None,
        }
    }

    /// The bytes, expanded if they are compressed.
    pub fn contents(&self) -> Box<dyn Read + '_> {
        self.expander().unwrap_or_else(|| self.raw())
    }

    /// The error for a fault in reading [`Self::contents`].
    pub fn fault(&self, error: &io::Error) -> Diagnostic {
        let is_damage = self.expander().is_some() && error.kind() != io::ErrorKind::OutOfMemory;
        unreadable(
            &self.path,
            error,
            if is_damage { "the compressed file is damaged or cut short: copy it again" } else { "" },
        )
    }

    /// The contents, or the first `length` bytes of them.
    pub fn head(&self, length: usize) -> Result<Vec<u8>> {
        let likely_length = match &self.stored {
            Stored::Memory(bytes) => bytes.len(),
            Stored::Disk(_) => SHORT,
        };
        let mut head = Vec::with_capacity(likely_length.min(length) + 1);
        self.contents().take(length as u64).read_to_end(&mut head).map_err(|error| self.fault(&error))?;
        Ok(head)
    }

    /// Refuses a compressed file that is damaged or expands past the limit, without holding any of it.
    pub fn check_expansion(&self) -> Result<()> {
        let Some(expander) = self.expander() else { return Ok(()) };
        match io::copy(&mut expander.take(MOST_WHOLE + 1), &mut io::sink())
            .map_err(|error| self.fault(&error))?
        {
            ..=MOST_WHOLE => Ok(()),
            _ => Err(too_long(&self.path, MOST_WHOLE, "what a compressed file holds")),
        }
    }

    pub fn bytes(&self) -> Result<Vec<u8>> {
        self.check_expansion()?;
        if let Stored::Disk(file) = &self.stored
            && file.lock().is_ok_and(|file| file.metadata().is_ok_and(|metadata| metadata.len() > MOST_WHOLE))
        {
            return Err(too_long(&self.path, MOST_WHOLE, "a file that is not a table in text"));
        }
        self.head(MOST_WHOLE as usize)
    }
}
