//! The sites that a project has accepted, as a file to commit.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::num::NonZeroUsize;
use std::path::Path;

use reliab_core::file::{self, Replacement};
use serde::{Deserialize, Serialize};

use super::site::{Identity, Site};
use super::source::canonical;
use crate::Error;

const FORMAT: &str = "reliab-audit-baseline";
const VERSION: u64 = 1;

/// A sorted list of sites with no line numbers, so that it changes only when they do.
#[derive(Serialize, Deserialize)]
pub struct Baseline {
    format: String,
    version: u64,
    pub sites: Vec<Entry>,
}

/// A site, and how many there are that differ from it only by their place in the function.
#[derive(Serialize, Deserialize)]
pub struct Entry {
    #[serde(flatten)]
    pub identity: Identity,
    pub count: NonZeroUsize,
}

impl Identity {
    /// Equal for two sites that differ only by formatting.
    pub fn key(&self) -> Self {
        Self {
            function: self.function.as_deref().map(canonical),
            check: self.check.as_deref().map(canonical),
            ..self.clone()
        }
    }
}

impl Baseline {
    /// The baseline that accepts exactly these sites.
    pub fn of(sites: &[Site]) -> Self {
        let mut entries = BTreeMap::new();
        for Site { identity, .. } in sites {
            entries
                .entry(identity.key())
                .and_modify(|entry: &mut Entry| entry.count = entry.count.saturating_add(1))
                .or_insert_with(|| Entry { identity: identity.clone(), count: NonZeroUsize::MIN });
        }
        Self { format: FORMAT.to_owned(), version: VERSION, sites: entries.into_values().collect() }
    }

    /// Reads a baseline of this program's version.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let refuse = |cause: String| {
            let path = path.display();
            Error::new(format!("cannot read the baseline {path}: {cause}"))
        };
        let file = fs::File::open(path).map_err(|error| {
            refuse(match error.kind() {
                io::ErrorKind::NotFound => "no such file; --write-baseline makes one".to_owned(),
                _ => error.to_string(),
            })
        })?;
        let json: serde_json::Value = serde_json::from_reader(io::BufReader::new(file))
            .map_err(|error| refuse(error.to_string()))?;
        if json["format"] != FORMAT {
            return Err(refuse(format!("its \"format\" is not \"{FORMAT}\"")));
        }
        if json["version"] != VERSION {
            let found = &json["version"];
            return Err(refuse(format!(
                "it has version {found}, and this program reads version {VERSION}"
            )));
        }
        serde_json::from_value(json).map_err(|error| refuse(error.to_string()))
    }

    /// Replaces the file at `path` in one step.
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        let content = |out: &mut dyn io::Write| {
            serde_json::to_writer_pretty(&mut *out, self)?;
            writeln!(out)
        };
        file::write(path, content).map_err(|error| unwritable(path, &error))
    }
}

/// Refuses, before the slow build, a path that cannot be written or that holds something else.
pub fn check_destination(path: &Path) -> Result<(), Error> {
    let check = || {
        // By its text, since a baseline with a merge conflict in it is one to write anew.
        let is_baseline = |text: String| text.is_empty() || text.contains(FORMAT);
        if path.exists() && !(path.is_file() && fs::read_to_string(path).is_ok_and(is_baseline)) {
            return Err(io::Error::other("it exists and is not a baseline"));
        }
        Replacement::of(path).map(drop)
    };
    check().map_err(|error| unwritable(path, &error))
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    let path = path.display();
    Error::new(format!("cannot write the baseline {path}: {error}"))
}
