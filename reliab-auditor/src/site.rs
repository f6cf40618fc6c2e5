//! From the compiler's warnings to sites.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use cargo_metadata::CompilerMessage;
use cargo_metadata::diagnostic::DiagnosticSpan;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::cargo::{Build, Workspace, package_name, relative};
use super::source::{self, Bindings, Cursor, Sources};
use super::trials::Record;
use crate::Error;

/// What stands between the door's path and its kind in the compiler's message.
const NOTE: &str = "`: reliab-audit:";

/// The reason of a promotion that is listed as an endorsement.
const VACUOUS: &str = "no integer fails this check";

/// That of a phase which hands out more structure than sizes.
const STRUCTURE: &str =
    "a `#[failable(structure)]` field that is no size or index leaves the phase";

/// The kinds of door, and the lack of a guard.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Unreliable data made reliable through a check
    Promote,
    /// Unreliable data made reliable with no check
    Endorse,
    /// An unreliable phase
    Phase,
    /// Reliable data that no seal covers
    Unguarded,
}

impl Kind {
    /// The kinds that a baseline records.
    pub const SITES: [Self; 3] = [Self::Promote, Self::Endorse, Self::Phase];
}

/// A use of a door in the audited code.
pub struct Site {
    pub identity: Identity,
    pub line: usize,
    pub column: usize,
    /// Where the door is named, if a macro's definition does that.
    pub definition: Option<Place<String>>,
    /// Where the site's file and the definition's are on disk, if a build script generated them.
    pub generated: [Option<PathBuf>; 2],
    /// The variable or field that has no guard. Why it has none is in place of the check.
    pub variable: Option<String>,
    /// What campaigns saw there, if any were given and they can watch this door.
    pub record: Option<Record>,
}

/// All of a site that stays when its lines move.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Identity {
    pub package: String,
    /// From the workspace's root, or from `$OUT_DIR` for generated code.
    pub file: String,
    pub function: Option<String>,
    pub kind: Kind,
    /// The door's own name, such as `endorse_ref`.
    pub door: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The macro whose call this site is.
    #[serde(rename = "macro", skip_serializing_if = "Option::is_none")]
    pub through: Option<String>,
}

/// A line and a column, both from 1.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Place<F> {
    pub file: F,
    pub line: usize,
    pub column: usize,
}

/// A use as the compiler tells it. Each target and profile that compiles the code tells the same.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Use<'b> {
    /// Each macro call on the way, outermost first, and then the door's name.
    trail: Vec<Place<String>>,
    package: &'b str,
    kind: Kind,
    door: &'b str,
    /// The check or the reason of a door that has its own, and so takes none.
    own: Option<&'b str>,
}

/// The sites of the audited packages, in order of file and line.
pub fn describe(workspace: &Workspace, build: &Build) -> Result<Vec<Site>, Error> {
    let reader = Reader { workspace, build };
    let mut uses = BTreeMap::new();
    for remark in &build.deprecations {
        if let Some(found) = reader.read(remark)? {
            // The choice among duplicates must not depend on the order of the build.
            let known: &mut &CompilerMessage = uses.entry(found).or_insert(remark);
            if remark.target.src_path < known.target.src_path {
                *known = remark;
            }
        }
    }
    let mut sources = Sources::default();
    let sites = uses.into_iter();
    let sites = sites.filter_map(|(found, remark)| reader.site(found, remark, &mut sources));
    Ok(sites.collect())
}

struct Reader<'b> {
    workspace: &'b Workspace,
    build: &'b Build,
}

impl<'b> Reader<'b> {
    /// The use that a deprecation warning is about, if it is about a door.
    fn read(&self, remark: &'b CompilerMessage) -> Result<Option<Use<'b>>, Error> {
        let message = &remark.message.message;
        let Some((path, kind)) = message.split_once(NOTE) else {
            return Ok(None);
        };
        let (kind, own) = kind.split_once(':').map_or((kind, None), |(kind, c)| (kind, Some(c)));
        let trail = trail(remark).into_iter().map(|span| Place {
            file: self.name(&span.file_name),
            line: span.line_start,
            column: span.column_start,
        });
        let trail: Vec<_> = trail.collect();
        match (Kind::from_str(kind, false), trail.is_empty()) {
            (Ok(kind), false) => Ok(Some(Use {
                trail,
                package: package_name(&remark.package_id),
                kind,
                door: path.rsplit([':', '`']).next().unwrap_or(path),
                own,
            })),
            _ => Err(Error::new(format!(
                "this version of reliab cannot audit this door:\n\n{}",
                remark.message.rendered.as_ref().unwrap_or(message)
            ))),
        }
    }

    /// Describes a use from its source, as far as that can be read. An import is no site.
    fn site(&self, found: Use, remark: &CompilerMessage, sources: &mut Sources) -> Option<Site> {
        let spans = trail(remark);
        let path = |span: &DiagnosticSpan| self.workspace.resolve(&span.file_name);
        let root = self.workspace.resolve(&remark.target.src_path);
        let mut scope = match self.generated(&path(spans[0])) {
            Some(_) => Vec::new(),
            None => source::module_of(&path(spans[0]), &root),
        };

        let (mut cursor, mut bindings) = (None::<Cursor>, Bindings::new());
        let mut last_place = None;
        for span in &spans {
            // An attribute's expansion has the attribute itself as its place.
            let place = Some((&span.file_name, span.line_start, span.column_start));
            if std::mem::replace(&mut last_place, place) == place {
                continue;
            }
            let inner = sources.at(&path(span), span.line_start, span.column_start);
            bindings = match (&inner, &cursor) {
                (Some(inner), Some(call)) => inner.bind(call, &bindings),
                _ => Bindings::new(),
            };
            scope.extend(inner.iter().flat_map(|inner| inner.scope(&bindings)));
            cursor = inner;
        }
        if cursor.as_ref().is_some_and(Cursor::is_import) {
            return None;
        }
        let variable = cursor.as_ref().filter(|_| found.kind == Kind::Unguarded).map(Cursor::place);
        let calls = cursor.map(|door| door.calls(&bindings)).unwrap_or_default();
        let detail = |kind, read: fn(&_) -> Option<String>| {
            let details: Vec<_> = calls.iter().filter_map(read).collect();
            (found.kind == kind && !details.is_empty()).then(|| details.join("; "))
        };
        let own = found.own.map(str::to_owned);
        let (check, reason) = match found.kind {
            Kind::Endorse => (None, own.or_else(|| detail(Kind::Endorse, source::reason))),
            _ => (own.or_else(|| detail(Kind::Promote, source::check)), None),
        };
        let (kind, reason) = match spans.last() {
            Some(door) if self.is_vacuous(door) => (Kind::Endorse, Some(VACUOUS.to_owned())),
            _ if found.door == "structure" => (found.kind, Some(STRUCTURE.to_owned())),
            _ => (found.kind, reason),
        };

        let mut trail = found.trail.into_iter();
        let place = trail.next()?;
        let outermost = spans.get(1).and_then(|span| span.expansion.as_ref());
        Some(Site {
            definition: trail.next_back().filter(|door| *door != place),
            generated: [spans[0], spans[spans.len() - 1]]
                .map(|span| Some(path(span)).filter(|file| self.generated(file).is_some())),
            variable,
            record: None,
            line: place.line,
            column: place.column,
            identity: Identity {
                package: found.package.to_owned(),
                file: place.file,
                function: (!scope.is_empty()).then(|| scope.join("::")),
                kind,
                door: found.door.to_owned(),
                check,
                reason,
                through: outermost.map(|call| call.macro_decl_name.clone()),
            },
        })
    }

    fn is_vacuous(&self, door: &DiagnosticSpan) -> bool {
        let end =
            |span: &DiagnosticSpan| (self.name(&span.file_name), span.line_start, span.column_end);
        let mut spans = self.build.vacuous.iter().flat_map(|remark| &remark.message.spans);
        spans.any(|span| end(span) == end(door))
    }

    /// A file's name in reports, the same on every machine and under every profile.
    fn name(&self, file: impl AsRef<Path>) -> String {
        let file = self.workspace.resolve(file);
        match self.generated(&file) {
            Some(folder) => format!("$OUT_DIR/{}", relative(folder, &file)),
            None => relative(&self.workspace.root, &file),
        }
    }

    /// The build script's folder that holds `file`.
    fn generated(&self, file: &Path) -> Option<&PathBuf> {
        self.build.out_dirs.iter().find(|dir| file.starts_with(dir))
    }
}

/// The spans from the user's own code, through each macro, to the door's name.
fn trail(remark: &CompilerMessage) -> Vec<&DiagnosticSpan> {
    let door = remark.message.spans.iter().find(|span| span.is_primary);
    let outwards = std::iter::successors(door, |span| Some(&span.expansion.as_ref()?.span));
    let mut spans: Vec<_> = outwards.collect();
    spans.reverse();
    spans
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Promote => "promote",
            Self::Endorse => "endorse",
            Self::Phase => "phase",
            Self::Unguarded => "unguarded",
        })
    }
}
