//! Tar archives as the SuiteSparse collection ships them: `NAME.mtx` beside companions such as
//! `NAME_b.mtx` and `NAME_x.mtx`, in any order. The archive is read once, from start to end.

use std::io;
use std::path::Path;

use super::decode::{Bytes, Kind, decode};
use super::error::{Choice, Problem, quoted};
use super::load::{self, Member};
use super::request::Request;

/// The most members that may be candidates for the matrix at once.
const MAX_CANDIDATES: usize = 1000;

struct Candidate {
    stem: String,
    is_boeing: bool,
    named_as_folder: bool,
    member: Member,
}

/// What a companion's name adds to its matrix's: `b` for `NAME_b`.
fn role<'a>(companion: &'a str, matrix: &str) -> Option<&'a str> {
    companion.strip_prefix(matrix)?.strip_prefix('_')
}

/// The name of a matrix's member without its endings. macOS adds hidden twins of each file.
fn stem(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let name = [".gz", ".bz2"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(&name);
    let stem = [".mtx", ".rb"].iter().find_map(|end| name.strip_suffix(end))?;
    (!stem.starts_with('.')).then(|| stem.to_owned())
}

/// The matrix, and its right-hand side if there is one.
pub(super) fn read(
    bytes: Bytes,
    name: &str,
    request: &Request,
) -> Result<(Member, Option<Member>), Problem> {
    let (mut found, seen) = candidates(bytes, name, request)?;
    let is_root = |k: &usize| found.iter().all(|c| role(&found[*k].stem, &c.stem).is_none());
    let mut roots: Vec<_> = (0..found.len()).filter(is_root).collect();
    if let Some(name) = &request.options.matrix_name {
        roots = found.iter().position(|c| c.stem == name.to_lowercase()).into_iter().collect();
        if roots.is_empty() {
            return Err(Problem::new(format!(
                "the archive holds no matrix called {}",
                quoted(name)
            )));
        }
    } else if roots.iter().any(|&k| found[k].named_as_folder) {
        roots.retain(|&k| found[k].named_as_folder);
    }
    let mut matrix = match roots[..] {
        [] => return Err(Problem::new("the archive holds no .mtx file and no .rb file")),
        [k] => found.swap_remove(k),
        [k, l, ..] => {
            let (one, other) = (quoted(&found[k].stem), quoted(&found[l].stem));
            let cause = format!("the archive holds several matrices, such as {one} and {other}");
            return Err(Problem::new(cause).settled_by(Choice::MatrixName));
        }
    };
    let wanted = request.options.vector_name.as_deref().unwrap_or("b").to_lowercase();
    let is_rhs = |c: &Candidate| {
        role(&c.stem, &matrix.stem).is_some_and(|it| [it, &c.stem].contains(&&*wanted))
    };
    let rhs = found.into_iter().find(is_rhs);
    // A witness vouches for a member's entries, and not for the choice among the members.
    if let (true, Ok(entries)) = (seen > 1 + usize::from(rhs.is_some()), &mut matrix.member.entries)
    {
        entries.forget_witness();
    }
    Ok((matrix.member, rhs.map(|c| c.member)))
}

/// The members that may be needed, and the number of all that hold a matrix.
fn candidates(
    bytes: Bytes,
    name: &str,
    request: &Request,
) -> Result<(Vec<Candidate>, usize), Problem> {
    let names = [&request.options.matrix_name, &request.options.vector_name];
    let is_unneeded = |companion: &str, matrix: &str| {
        role(companion, matrix).is_some_and(|role| role != "b")
            && names.iter().all(|it| it.is_none())
    };
    let mut archive = tar::Archive::new(bytes);
    let (mut found, mut seen) = (Vec::<Candidate>::new(), 0);
    for file in archive.entries()? {
        let file = file.map_err(damaged)?;
        let path = file.path()?.into_owned();
        let Some(stem) = stem(&path) else { continue };
        seen += 1;
        let kind = file.header().entry_type();
        let has_content = kind.is_file() || kind.is_gnu_sparse();
        // Of one matrix in both formats, the Matrix Market file counts.
        let is_boeing = !path.to_string_lossy().to_lowercase().contains(".mtx");
        let is_twin = |c: &Candidate| c.stem == stem && c.is_boeing != is_boeing;
        let is_superseded = |c: &Candidate| is_unneeded(&stem, &c.stem) || is_boeing && is_twin(c);
        if !has_content || found.iter().any(is_superseded) {
            continue;
        }
        found.retain(|c| !is_unneeded(&c.stem, &stem) && !is_twin(c));
        if found.len() == MAX_CANDIDATES {
            return Err(Problem::new(format!("the archive holds over {MAX_CANDIDATES} matrices")));
        }
        let before = request.crc.get();
        let entries = decode(Box::new(file), &request.allowance).and_then(|it| match it.kind {
            Kind::Text => Ok(load::text(it.bytes, before, request)?.0),
            _ => Err(Problem::new("the member is not text")),
        });
        let folder = path.parent().and_then(Path::file_name);
        let named_as_folder = folder.is_some_and(|f| f.to_string_lossy().to_lowercase() == stem);
        let name = format!("{name}, member {}", quoted(&path.to_string_lossy()));
        found.push(Candidate {
            stem,
            is_boeing,
            named_as_folder,
            member: Member { name, entries },
        });
    }
    // A compressed stream is checked against its checksum only at its very end.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    Ok((found, seen))
}

fn damaged(error: io::Error) -> Problem {
    Problem::new(format!("the archive cannot be read: {}", error.to_string().escape_debug()))
}
