//! The file that keeps each run as it finishes: a header, then one JSON object a line.

use std::collections::HashMap;
use std::fs::{File, TryLockError};
use std::hash::{BuildHasher, BuildHasherDefault};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::run::subject_name;
use crate::trial::Trial;
use crate::{Error, Run};

const HEADER: &[u8] = b"{\"reliab_campaign_journal\":1}\n";

#[derive(Serialize, Deserialize)]
struct Line<R> {
    settings: String,
    run: R,
}

pub(crate) struct Journal {
    path: PathBuf,
    file: File,
}

/// All but the names that can change how a trial ends.
fn settings(trial: &Trial) -> String {
    let hasher = BuildHasherDefault::<twox_hash::XxHash3_64>::default();
    let hash = hasher.hash_one((trial.subject.fingerprint, trial.limits));
    format!("{hash:016x}{}", if trial.watched { "+doors" } else { "" })
}

impl Journal {
    /// Opens or creates the file and its folder, and keeps other campaigns out of it.
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let open = || {
            path.parent().map(std::fs::create_dir_all).transpose()?;
            let mut file = File::options().read(true).append(true).create(true).open(path)?;
            if !file.metadata()?.is_file() {
                return Err(io::Error::other("a journal must be an ordinary file"));
            }
            // A file system with no locks is no reason to refuse.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                return Err(io::Error::other("another campaign is using this journal"));
            }
            let mut start = Vec::new();
            (&file).take(HEADER.len() as u64).read_to_end(&mut start)?;
            let missing = HEADER
                .strip_prefix(&start[..])
                .ok_or_else(|| io::Error::other("this is not the journal of a campaign"))?;
            file.write_all(missing)?;
            Ok(Self { path: path.to_owned(), file })
        };
        open().map_err(Error::in_file(path))
    }

    /// Puts each run in the file at its place in `runs`.
    pub(crate) fn restore(
        &mut self,
        plan: &[Trial],
        runs: &mut [Option<Run>],
    ) -> Result<(), Error> {
        self.read(plan, runs).map_err(Error::in_file(&self.path))
    }

    fn read(&self, plan: &[Trial], runs: &mut [Option<Run>]) -> io::Result<()> {
        let places: HashMap<_, _> = plan
            .iter()
            .map(|trial| {
                (
                    (
                        &*trial.subject.algorithm,
                        &*trial.subject.problem,
                        &*trial.faults.name,
                        trial.seed,
                    ),
                    trial.index,
                )
            })
            .collect();
        let (mut reader, mut text, mut whole) =
            (BufReader::new(&self.file), Vec::new(), HEADER.len());
        for number in 2.. {
            text.clear();
            reader.read_until(b'\n', &mut text)?;
            if !text.ends_with(b"\n") {
                break;
            }
            whole += text.len();
            let refuse = |cause| io::Error::other(format!("line {number}: {cause}"));
            let line: Line<Run> = serde_json::from_slice(&text)
                .map_err(|error| refuse(format!("not a run: {error}")))?;
            let run = line.run;
            let place =
                places.get(&(&*run.algorithm, &*run.problem, &*run.faults, run.seed)).copied();
            let index = place.filter(|&index| settings(&plan[index]) == line.settings).ok_or_else(|| {
                refuse(format!(
                    "the run of {} under {} with seed {} is from another campaign, or from other settings; \
                     finish that campaign, or delete its journal",
                    subject_name(&run.algorithm, &run.problem), run.faults, run.seed
                ))
            })?;
            runs[index] = Some(Run { index, ..run });
        }
        // A kill can leave half a line at the end.
        self.file.set_len(whole as u64)
    }

    /// One unbuffered write, so that the run survives the process.
    pub(crate) fn append(&mut self, trial: &Trial, run: &Run) -> Result<(), Error> {
        let mut write = || {
            let mut text = serde_json::to_vec(&Line { settings: settings(trial), run })?;
            text.push(b'\n');
            self.file.write_all(&text)
        };
        write().map_err(Error::in_file(&self.path))
    }
}
