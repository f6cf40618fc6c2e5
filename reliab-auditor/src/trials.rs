//! What campaigns saw at each door, from their `results.json`.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use reliab_campaign::Door;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::cargo::{Workspace, relative};
use super::site::Site;
use crate::Error;

/// The doors whose values a campaign counts. The others lend data, or are inside a library.
const WATCHED: [&str; 5] = ["promote", "promote_into", "vote", "vote_on", "endorse"];

/// The counts of one site, over all the campaigns.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Record {
    pub values: u64,
    pub struck: u64,
    pub rejected: u64,
    pub repaired: u64,
    pub wrong: u64,
}

#[derive(Deserialize)]
struct Results {
    doors: Option<Value>,
}

/// The doors of some campaigns, each given by its `results.json` or by the folder of that.
pub fn read(paths: &[PathBuf]) -> Result<Vec<Door>, Error> {
    let mut doors = Vec::new();
    for path in paths {
        let path = if path.is_dir() { path.join("results.json") } else { path.clone() };
        doors.extend(doors_of(&path).map_err(|cause| {
            Error::new(format!("cannot read the campaign {}: {cause}", path.display()))
        })?);
    }
    Ok(doors)
}

fn doors_of(path: &Path) -> Result<Vec<Door>, Box<dyn std::error::Error>> {
    let results: Results = serde_json::from_reader(BufReader::new(File::open(path)?))?;
    let doors = results.doors.ok_or("it has no doors; run it with `Campaign::watch_doors`")?;
    if doors["version"] != Door::VERSION {
        let (found, known) = (&doors["version"], Door::VERSION);
        return Err(
            format!("its doors have version {found}, and this program reads {known}").into()
        );
    }
    Ok(Vec::deserialize(&doors["sites"])?)
}

/// Gives a record to each site that a campaign can watch. The result is the warnings.
pub fn join(sites: &mut [Site], doors: &[Door], workspace: &Workspace) -> Vec<String> {
    for site in sites.iter_mut().filter(|site| WATCHED.contains(&&*site.identity.door)) {
        site.record = Some(Record::default());
    }
    let mut stale = BTreeSet::new();
    for door in doors {
        let file = relative(&workspace.root, &workspace.resolve(Path::new(&door.file)));
        // The campaign was built in another folder than the audit.
        let is_in_file = |site: &Site| match site.identity.file.strip_prefix("$OUT_DIR/") {
            Some(generated) => file.ends_with(&format!("/out/{generated}")),
            None => site.identity.file == file,
        };
        // A call by path is placed at the start of the path, and its site at the door's name.
        let follows = |site: &Site| {
            let after = site.line == door.line as usize && site.column >= door.column as usize;
            site.record.is_some() && after && is_in_file(site)
        };
        let column = sites.iter().filter(|site| follows(site)).map(|site| site.column).min();
        if column.is_none() && sites.iter().any(is_in_file) {
            stale.insert(format!("{file}:{}:{}", door.line, door.column));
        }
        let matching = sites.iter_mut().filter(|site| follows(site) && Some(site.column) == column);
        matching.filter_map(|site| site.record.as_mut()).for_each(|record| record.add(door));
    }
    let warn = |place| {
        format!("{place}: a campaign has a door here and the audit has none; has the code changed?")
    };
    stale.into_iter().map(warn).collect()
}

impl Record {
    fn add(&mut self, door: &Door) {
        self.values = self.values.saturating_add(door.values);
        self.struck = self.struck.saturating_add(door.struck);
        self.rejected = self.rejected.saturating_add(door.rejected);
        self.repaired = self.repaired.saturating_add(door.repaired);
        self.wrong = self.wrong.saturating_add(door.wrong);
    }

    /// The counts in a line.
    pub fn text(&self) -> String {
        let Self { values, struck, rejected, repaired, wrong } = self;
        let passed = struck.saturating_sub(*rejected).saturating_sub(*repaired);
        match struck {
            0 => format!("0 of {values} values struck"),
            _ => format!(
                "{struck} of {values} values struck: {rejected} rejected, {repaired} repaired, \
                 {passed} passed; {wrong} ended in a wrong answer"
            ),
        }
    }
}
