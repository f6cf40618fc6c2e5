//! One reading of a file: from its bytes, through the reader of its format, to assembled data.

use reliab_linalg::Csr;

use super::allowance::Earning;
use super::any::{AnyMatrix, AnyVector};
use super::binary::Blob;
use super::checked::{Attempt, Checked, Data, with_digest};
use super::decode::{Bytes, Decoded, Kind, decode};
use super::entries::AnyEntries;
use super::error::{Error, Problem, quoted};
use super::fingerprint::Fingerprint;
use super::header::Header;
use super::note::Note;
use super::reader::{Columns, Contents, System};
use super::request::{Goal, Request};
use super::tap::{Crc, Tap};
use super::text::Text;
use super::{archive, boeing, table};

/// What a request is after, and the right-hand side that comes with it.
pub(super) type Found = (AnyEntries, Option<AnyEntries>);

/// A matrix or a vector that a file holds.
pub(super) struct Member {
    /// What errors call it.
    pub name: String,
    /// A fault counts only if this member turns out to be needed.
    pub entries: Result<AnyEntries, Problem>,
}

impl Member {
    /// Assembles the data. It is confirmed if its fingerprint is the one that a witness found.
    fn convert<T>(
        self,
        assemble: impl FnOnce(AnyEntries) -> Result<(T, Fingerprint), Problem>,
    ) -> Result<Attempt<T>, Error> {
        let attempt = self.entries.and_then(|entries| {
            let witnessed = entries.witnessed();
            let (data, fingerprint) = assemble(entries)?;
            Ok(Attempt { data, fingerprint, confirmed: witnessed == Some(fingerprint) })
        });
        attempt.map_err(|problem| problem.in_file(self.name))
    }
}

pub(super) fn system(
    bytes: Bytes,
    name: &str,
    request: &Request,
) -> Result<Attempt<System>, Error> {
    assemble_system(members(bytes, name, request)?, request)
}

pub(super) fn contents(
    bytes: Bytes,
    name: &str,
    request: &Request,
) -> Result<Attempt<Contents>, Error> {
    match members(bytes, name, request)? {
        (only, None) if only.entries.as_ref().is_ok_and(|it| it.header().is_vectors(Goal::Any)) => {
            Ok(only.convert(|it| assemble_columns(it, false, request))?.map(Contents::Columns))
        }
        members => Ok(assemble_system(members, request)?.map(Contents::System)),
    }
}

fn assemble_system(
    (matrix, rhs): (Member, Option<Member>),
    request: &Request,
) -> Result<Attempt<System>, Error> {
    let rhs = rhs.filter(|_| request.options.with_rhs);
    if let Some(name) = request.options.vector_name.as_ref().filter(|_| request.options.with_rhs)
        && rhs.is_none()
        && matrix.entries.is_ok()
    {
        let cause = format!("the file holds no right-hand side called {}", quoted(name));
        return Err(Problem::new(cause).in_file(matrix.name));
    }
    let Attempt { data: matrix, mut fingerprint, mut confirmed } =
        matrix.convert(|entries| assemble_matrix(entries, request))?;
    let rhs = rhs.map(|rhs| rhs.convert(|entries| assemble_columns(entries, true, request)));
    let rhs = rhs.transpose()?.and_then(|mut rhs| {
        (fingerprint, confirmed) = (fingerprint.then(rhs.fingerprint), confirmed && rhs.confirmed);
        request.notes.replace(rhs.data.notes);
        rhs.data.columns.pop()
    });
    Ok(Attempt {
        data: System { matrix, rhs, notes: request.notes.take() },
        fingerprint,
        confirmed,
    })
}

pub(super) fn columns(
    bytes: Bytes,
    name: &str,
    request: &Request,
) -> Result<Attempt<Columns>, Error> {
    match members(bytes, name, request)? {
        (_, Some(rhs)) => rhs.convert(|entries| assemble_columns(entries, true, request)),
        (only, None) => only.convert(|entries| assemble_columns(entries, false, request)),
    }
}

/// What the request is after, and the right-hand side that comes with it.
pub(super) fn members(
    bytes: Bytes,
    name: &str,
    request: &Request,
) -> Result<(Member, Option<Member>), Error> {
    let pair = |(main, rhs): Found| {
        let member = |entries| Member { name: name.into(), entries: Ok(entries) };
        (member(main), rhs.map(member))
    };
    let allowance = &request.allowance;
    let members = decode(Box::new(Earning(bytes, allowance)), allowance).and_then(|decoded| {
        let Decoded { kind, mut bytes, was_compressed } = decoded;
        if request.options.checked {
            bytes = Box::new(Tap(bytes, &request.crc));
        }
        match (kind, &request.file) {
            (Kind::Tar, _) => archive::read(bytes, name, request),
            (Kind::Text, _) => text(bytes, Crc::default(), request).map(pair),
            (Kind::Binary(parse), file) => {
                allowance.raise_for_binary();
                let blob = match file.as_ref().filter(|_| !was_compressed) {
                    Some(file) => {
                        Blob::of_file(file.try_clone()?).inspect(|it| allowance.earn(it.len))
                    }
                    None => Blob::of_stream(bytes),
                };
                parse(&blob?, request).map(pair)
            }
        }
    });
    members.map_err(|problem| problem.in_file(name))
}

/// Reads text of any format, which follows bytes with the checksum `before`.
pub(super) fn text(bytes: Bytes, before: Crc, request: &Request) -> Result<Found, Problem> {
    let text = &mut Text::new(bytes);
    if boeing::is_boeing(text.start()?) {
        return boeing::read(text, request);
    }
    let entries = match Header::read(text)? {
        Some(header) => AnyEntries::read(text, header, before, request),
        None => table::read(text, request),
    };
    let entries = entries.map_err(|problem| problem.perhaps_cut(text.open_line))?;
    if text.open_line.is_some() {
        let risk = "the last line has no end, so a cut inside its last number would not show";
        request.note(Note::warning(risk));
    }
    Ok((entries, None))
}

fn assemble_matrix(
    entries: AnyEntries,
    request: &Request,
) -> Result<(Checked<AnyMatrix>, Fingerprint), Problem> {
    let header = entries.header();
    if request.options.symmetry.is_some_and(|told| told.mirrors() && told != header.symmetry) {
        let cause = "the file has another symmetry; one can be chosen only for plain triplets";
        return Err(header.problem(cause.into()));
    }
    let matrix = if header.rows == 1 && request.wanted(1).is_empty() {
        AnyMatrix::Real(Csr::from_triplets(0, header.columns as usize, &[])?)
    } else {
        header.check_filled(request.options.most_empty_rows)?;
        entries.into_matrix()?
    };
    let matrix = with_digest(matrix, request.options.checked);
    let fingerprint = matrix.digest.map_or_else(Fingerprint::default, |_| {
        matrix.data.fingerprint() + Fingerprint::shape(header.rows as usize, 0)
    });
    Ok((matrix, fingerprint))
}

fn assemble_columns(
    entries: AnyEntries,
    first_only: bool,
    request: &Request,
) -> Result<(Columns, Fingerprint), Problem> {
    let (header, expected) = (entries.header(), request.options.expected_rows);
    let is_row = header.rows == 1 && header.columns != 1 && expected != Some(1);
    let (rows, count) = if is_row { (header.columns, 1) } else { (header.rows, header.columns) };
    if count == 0 || count > 1 && !first_only && request.goal == Goal::Vector {
        let cause = format!("expected a vector of one row or column, found {rows} x {count}");
        return Err(header.problem(cause));
    }
    if first_only && count > 1 {
        request.note(Note::warning(format!("of {count} right-hand sides only the first is taken")));
    }
    let count = if first_only { 1 } else { count };
    let vectors = if expected.is_some_and(|expected| expected != rows as usize) {
        vec![AnyVector::Real(Vec::new())]
    } else {
        header.check_dense(rows, count, if is_row { "columns" } else { "rows" })?;
        let mut vectors = entries.into_columns(is_row, count)?;
        if header.rows == 1 {
            vectors.iter_mut().for_each(|x| x.keep(request.wanted(rows as usize)));
        }
        vectors
    };
    let checked = request.options.checked;
    let columns: Vec<_> = vectors.into_iter().map(|x| with_digest(x, checked)).collect();
    let mut fingerprint = Fingerprint::shape(rows as usize, 0);
    if checked {
        fingerprint += Fingerprint::shape(columns[0].data.len(), columns.len());
        fingerprint += columns.iter().enumerate().map(|(j, x)| x.data.fingerprint_as(j)).sum();
    }
    Ok((Columns { columns, rows: rows as usize, notes: request.notes.take() }, fingerprint))
}
