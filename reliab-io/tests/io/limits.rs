//! Headers that lie, and small files that would take all time or memory.

use crate::allocations::with_largest_allocation;
use crate::samples::*;
use crate::support::*;

#[test]
fn a_lying_header_is_refused_before_it_takes_memory() {
    let mat = Mat('<');
    let mut zip = npz(&vec![("x", npy("<f8", "25000000,", &B))], true);
    let directory = zip.windows(4).position(|it| it == b"PK\x01\x02").unwrap();
    zip[directory + 24..][..4].copy_from_slice(&200_000_000_u32.to_le_bytes());
    let mut variable = mat.dense("x", &[2, 1], &B);
    variable[4..8].copy_from_slice(&200_000_000_u32.to_le_bytes());
    for (bytes, cause) in [
        (npy("<f8", "1000000, 1000000", &B), "cut short"),
        (npy("<f8", "4294967296, 4294967296", &B), "cut short"),
        (zip, "cannot hold 200000000 bytes"),
        (integers(">i4", &[1_211_216, 2_000_000_000, 2_000_000_000, 2_000_000_000]), "cut short"),
        (integers(">i8", &[1_211_216, 2, 2, 1 << 50]), "over the limit"),
        (integers(">i8", &[1_211_214, 1 << 40]), "over the limit"),
        (mat.file(&[mat.dense("x", &[1_000_000, 1_000_000], &B)], true), "2 numbers stand where"),
        (mat.file(&[variable], true), "cannot hold 200000000 bytes"),
        ([mat.words(&[0, 1 << 30, 1 << 30, 1, 2]), b"A\0".into()].concat(), "cut short"),
    ] {
        let (result, largest) = with_largest_allocation(|| read(&bytes));
        assert_refused(result, None, cause);
        assert!(largest < 1 << 20, "{cause}");
    }
}

#[test]
fn expansion_without_end_is_cut_off() {
    // Members of a gzip file follow each other, so one piece is compressed for all.
    let endless =
        |start: &[u8], piece: Vec<u8>| gzip([gzip(start), gzip(piece).repeat(2000)].concat());
    let text = endless(BANNER.as_bytes(), format!("%{:>1000}\n", "").repeat(1000).into());
    assert_refused(read(text), None, "expands past the limit");
    let binary = endless(&npy("<f8", "1000000000,", &[]), vec![0; 1 << 20]);
    assert_refused(read(binary), None, "expands past the limit");
}

#[test]
fn arrays_without_number_are_cut_off() {
    let mat = Mat('<');
    let fields = vec![("f", mat.words(&[14, 0])); 100_001];
    for bytes in [
        mat.file(&[mat.structure("s", &fields)], true),
        [mat.words(&[1, 0, 0, 0, 1]), vec![0]].concat().repeat(100_001),
        integers(">i4", &[1_211_218, 0]).repeat(100_001),
    ] {
        assert_refused(read(bytes), None, "limit of 100000 arrays");
    }
}
