//! A second derivation of a Matrix Market file's entries, made while its text is in the cache.
//!
//! The witness parses the header and each chunk again, keeps only a fingerprint, and then takes
//! the CRC of that text. If the CRC is the file's, both parsers saw the file's text. If the
//! fingerprint is that of the assembled data, nothing was damaged from there on.

use std::ops::Range;

use super::fingerprint::Fingerprint;
use super::header::{Header, Layout, Symmetry};
use super::line::{careful, quick};
use super::request::Request;
use super::tap::Crc;
use super::text::{Text, split_line};

/// What a witness needs to parse a chunk, which it shares with no other parser.
pub(super) struct Witness {
    header: Header,
    rows: Range<u32>,
}

/// What it has found so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    pub fingerprint: Fingerprint,
    pub entries: u64,
    pub text: Crc,
}

impl Witness {
    /// Starts on the header's text, which follows bytes with the checksum `before`.
    pub fn new(head: &[u8], before: Crc, request: &Request) -> Option<(Self, Evidence)> {
        let header = Header::read(&mut Text::new(Box::new(head))).ok()??;
        let rows = request.rows(header.rows);
        let fingerprint = Fingerprint::shape(rows.len(), header.columns as usize)
            + Fingerprint::shape(header.rows as usize, 0);
        let evidence = Evidence { fingerprint, entries: 0, text: before.after(head) };
        let known = header.layout != Layout::Array || header.symmetry == Symmetry::General;
        known.then_some((Self { header, rows }, evidence))
    }

    /// Whether [`Self::parse`] needs the number of earlier entries.
    pub fn is_sequential(&self) -> bool {
        self.header.layout == Layout::Array
    }

    /// The fingerprint of the wanted entries in `text`, and the number of all its entries.
    #[inline(never)]
    pub fn parse(&self, mut text: &[u8], earlier: u64) -> (Fingerprint, u64) {
        let Self { header, rows } = self;
        let (mut sum, mut count) = (Fingerprint::default(), 0);
        while !text.is_empty() {
            let entry;
            (entry, text) = match quick(text, header) {
                Some((entry, rest)) => (Some(entry), rest),
                None => {
                    let (line, rest) = split_line(text);
                    (careful(line, header).unwrap_or_default(), rest)
                }
            };
            let Some(entry) = entry else { continue };
            let (i, j, value) = (entry.row, entry.column, entry.value);
            if self.is_sequential() {
                let (place, height) = (earlier + count, u64::from(header.rows).max(1));
                let (i, j) = ((place % height) as u32, (place / height) as u32);
                if rows.contains(&i) {
                    sum += Fingerprint::cell(i - rows.start, j, value);
                }
            } else {
                if rows.contains(&i) {
                    sum += Fingerprint::entry(i - rows.start, j, value);
                }
                if header.symmetry != Symmetry::General && i != j && rows.contains(&j) {
                    sum += Fingerprint::entry(j - rows.start, i, header.image(value));
                }
            }
            count += 1;
        }
        (sum, count)
    }
}
