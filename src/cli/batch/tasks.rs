//! The runs that a batch's command line stands for, in order.

use crate::card::Input;
use crate::cli::files;
use crate::diagnostic::{Diagnostic, Result};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

const MOST_DEPTH: usize = 40;
/// What a batch writes at the top of its folder.
const OWN: [&str; 4] = ["summary.csv", "index.html", "records", "journal"];

pub struct Run {
    deck: PathBuf,
    /// The deck's contents, where many records share them.
    cards: Option<Arc<Input>>,
    data: Option<PathBuf>,
    /// Whether there are several decks, so that the data alone do not say which run this is.
    names_deck: bool,
}

impl Run {
    pub fn read(&self) -> Result<(Input, Option<Input>)> {
        Ok((
            self.cards.as_deref().cloned().map_or_else(|| Input::read(&self.deck), Ok)?,
            self.data.as_deref().map(Input::read).transpose()?,
        ))
    }

    /// What the summary's `file` column shows.
    pub fn file(&self) -> String {
        self.data.as_ref().unwrap_or(&self.deck).display().to_string()
    }

    pub fn other_deck(&self) -> Option<String> {
        self.names_deck.then(|| self.deck.display().to_string())
    }

    pub fn key(&self) -> String {
        format!("{:?} {:?}", self.deck, self.data)
    }

    /// Where one of the record's own files goes in the batch's folder. The input's whole path is kept,
    /// so that records of one name in different folders cannot collide.
    pub fn product(&self, extension: &str) -> PathBuf {
        let inputs =
            [&self.deck].into_iter().filter(|_| self.names_deck || self.data.is_none()).chain(&self.data);
        let parts = inputs.flat_map(|path| path.components()).filter_map(|part| match part {
            Component::CurDir => None,
            Component::Normal(name) if name.to_string_lossy().starts_with('_') => {
                Some(format!("_{}", name.to_string_lossy()).into())
            }
            Component::Normal(name) => Some(name.to_os_string()),
            Component::ParentDir => Some("_up".into()),
            Component::RootDir => Some("_root".into()),
            Component::Prefix(prefix) => Some(volume(&prefix.as_os_str().to_string_lossy()).into()),
        });
        let mut path = PathBuf::from_iter(["records".into()].into_iter().chain(parts));
        path.as_mut_os_string().push(format!(".{extension}"));
        path
    }
}

/// A folder's name for a drive or a share of Windows, such as `D:`.
fn volume(prefix: &str) -> String {
    format!("_on_{}", prefix.to_uppercase().replace(['\\', '/', ':', '?'], "_"))
}

/// Adds a file, or all under a folder by name. Hidden files, the batch's own and links to folders are passed over.
fn gather(path: &Path, outputs: &[PathBuf], depth: usize, found: &mut Vec<PathBuf>) -> Result<()> {
    if !path.is_dir() {
        found.push(path.into());
        return Ok(());
    }
    let unreadable = |error| {
        Diagnostic::error(
            format!("cannot read the folder {}: {error}", path.display()),
            "check its permissions",
        )
    };
    let mut entries =
        std::fs::read_dir(path).and_then(Iterator::collect::<std::io::Result<Vec<_>>>).map_err(unreadable)?;
    entries.sort_by_cached_key(std::fs::DirEntry::file_name);
    let folder = files::resolve(path);
    for entry in entries.iter().filter(|entry| {
        !entry.file_name().to_string_lossy().starts_with('.')
            && !outputs.contains(&folder.join(entry.file_name()))
    }) {
        let inner = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_file()) {
            found.push(inner);
        } else if inner.is_file() || (inner.is_dir() && !inner.is_symlink() && depth < MOST_DEPTH) {
            gather(&inner, outputs, depth + 1, found)?;
        }
    }
    Ok(())
}

pub fn list(decks: &[PathBuf], data: &[PathBuf], out: &Path) -> Result<Vec<Run>> {
    let outputs = OWN.map(|name| files::resolve(out).join(name));
    // In a folder that no batch has used, files of these names are somebody's input.
    let passed_over = if outputs[3].is_dir() { &outputs[..] } else { &[] };
    let existing: Vec<&PathBuf> = outputs.iter().filter(|output| output.exists()).collect();
    let [found_decks, records] = [decks, data].map(|paths| {
        let mut found = Vec::new();
        paths.iter().try_for_each(|path| gather(path, passed_over, 0, &mut found))?;
        if let Some(input) =
            found.iter().find(|input| existing.iter().any(|output| files::resolve(input).starts_with(output)))
        {
            return Err(Diagnostic::error(
                format!("{} is an input, and the batch would overwrite it", input.display()),
                "give --out another folder",
            ));
        }
        match paths.first().filter(|_| found.is_empty()) {
            Some(folder) => Err(Diagnostic::error(
                format!("{} holds no files", folder.display()),
                "check the folder's name",
            )),
            None => Ok(found),
        }
    });
    let decks = found_decks?;
    let records = records?;
    let shared = |deck: &PathBuf| (!records.is_empty()).then(|| Input::read(deck).map(Arc::new)).transpose();
    let cards = decks.iter().map(shared).collect::<Result<Vec<_>>>()?;
    let names_deck = decks.len() > 1 && !records.is_empty();
    let deck_files: Vec<PathBuf> = decks.iter().map(|deck| files::resolve(deck)).collect();
    // A deck may lie in the folder of its records.
    let is_record = |record: &&PathBuf| {
        !deck_files
            .iter()
            .any(|deck| deck.file_name() == record.file_name() && *deck == files::resolve(record))
            || data.contains(record)
    };
    let records: Vec<Option<PathBuf>> = if records.is_empty() {
        vec![None]
    } else {
        records.iter().filter(is_record).cloned().map(Some).collect()
    };
    let runs = decks.iter().zip(&cards).flat_map(|(deck, cards)| {
        records.iter().map(move |data| Run {
            deck: deck.clone(),
            cards: cards.clone(),
            data: data.clone(),
            names_deck,
        })
    });
    Ok(runs.collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_drive_and_share_has_a_plain_name_of_its_own() {
        let names = ["c:", "D:", r"\\lab\runs"].map(super::volume);
        assert_eq!(names, ["_on_C_", "_on_D_", "_on___LAB_RUNS"]);
    }
}
