//! Seeded mutations of sound files. `RELIAB_FUZZ_ROUNDS` makes a longer run of each parser, and
//! `RELIAB_FUZZ_SEED` another one.

use std::panic::{AssertUnwindSafe, catch_unwind};

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use reliab_io::Reader;
use reliab_linalg::Part;

use crate::allocations::with_largest_allocation;
use crate::samples::*;
use crate::support::*;

/// No file of a few hundred bytes may make a reader ask for more at once.
const LARGEST: usize = 16 << 20;

const NUMBERS: [u64; 14] = [
    0,
    1,
    2,
    3,
    5,
    8,
    14,
    255,
    65_536,
    99_999_999,
    (1 << 31) - 1,
    (1 << 32) - 1,
    1 << 63,
    u64::MAX,
];

const WORDS: [&str; 24] = [
    "\n", " ", ",", ";", "\"", "(", ")", "-", ".", "E", "D", "P", "X", "M", "C", "S", "Z", "j",
    "é", "nan", "1e308", "sep=", "#", "\0",
];

fn pick<'a, T>(rng: &mut TestRng, list: &'a [T]) -> &'a T {
    &list[rng.random_range(0..list.len())]
}

fn mutate(rng: &mut TestRng, bytes: &mut Vec<u8>) {
    for _ in 0..rng.random_range(1..=3) {
        if bytes.is_empty() {
            return;
        }
        let (at, number) = (rng.random_range(0..bytes.len()), *pick(rng, &NUMBERS));
        let span = at..bytes.len().min(at + rng.random_range(0..12));
        let (span, new) = match rng.random_range(0..9) {
            0 => (at..at + 1, vec![bytes[at] ^ 1 << rng.random_range(0..8)]),
            1 => (at..at + 1, vec![number as u8]),
            2 | 3 => {
                let width = *pick(rng, &[4, 8]);
                let mut word = number.to_le_bytes()[..width].to_vec();
                if rng.random() {
                    word.reverse();
                }
                (at / 4 * 4..bytes.len().min(at / 4 * 4 + width), word)
            }
            4 => (at..at + 1, number.to_string().into()),
            5 => (at..at + rng.random_range(0..2), (*pick(rng, &WORDS)).into()),
            6 => (span, Vec::new()),
            7 => (at..at, bytes[rng.random_range(at.saturating_sub(80)..=at)..at].into()),
            _ => (at..bytes.len(), Vec::new()),
        };
        bytes.splice(span, new);
    }
}

fn mutant(rng: &mut TestRng, seeds: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = pick(rng, seeds).clone();
    mutate(rng, &mut bytes);
    bytes
}

/// Whether the file is accepted in the way that this round reads it.
fn is_accepted(bytes: &[u8], round: usize) -> bool {
    let (reader, source) = (Reader::new().most_empty_rows(100_000), &mut source(bytes));
    match round % 4 {
        0 => reader.matrix(source).is_ok(),
        1 => reader.part(Part::new(round / 4 % 2, 2)).matrix(source).is_ok(),
        2 => reader.expect_rows(2).rows(1..2).columns(source).is_ok(),
        _ => reader.contents(source).is_ok(),
    }
}

fn fuzz(mut next: impl FnMut(&mut TestRng) -> Vec<u8>) {
    let setting = |name, default| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let (rounds, seed) = (setting("RELIAB_FUZZ_ROUNDS", 3000), setting("RELIAB_FUZZ_SEED", 0));
    let seed = (u128::from_le_bytes([7; 16]) ^ seed as u128).to_le_bytes();
    let (rng, mut accepted) = (&mut TestRng::from_seed(RngAlgorithm::XorShift, &seed), 0);
    for round in 0..rounds {
        let bytes = next(rng);
        let read = AssertUnwindSafe(|| is_accepted(&bytes, round));
        match with_largest_allocation(|| catch_unwind(read)) {
            (Ok(is_accepted), ..=LARGEST) => accepted += usize::from(is_accepted),
            (_, largest) => {
                panic!("round {round} asks for {largest} bytes: {}", bytes.escape_ascii())
            }
        }
    }
    assert!(rounds / 100 < accepted && accepted < rounds, "{accepted} of {rounds} are accepted");
}

#[test]
fn boeing() {
    let compressed = BOEING.replace("F     ", "M 1 2 ").replace(" 6.0", "13\n12\n 6.0");
    let complex =
        "T\n4 1 1 2\ncha 2 2 2\n(3I2) (2(1X,I1)) (-1P,2E8.1E1)\n 1 3 3\n 1 2\n4. 0\n1.+001 2E+ 1\n";
    let seeds = [BOEING, ELEMENTS, &compressed, complex].map(Vec::from);
    fuzz(|rng| mutant(rng, &seeds));
}

#[test]
fn tables() {
    let seeds = [
        "0 0 4\n0 1 1\n1 0 2\n1 1 3\n",
        "2 2 2\n1 1 4 \n2 2 3.5\n",
        "2 2\n1 1 4 1\n2 2 3 -1\n",
        ",col,row,data\n0,0,0,(4+1j)\n1,1,1,1.0\n",
        "sep=;\nTitle;;\nNr;Last\n1;1,5\n2;-2\n",
        "\"\",\"x\"\n\"a\",1.5\n\"b\",-2\n",
        "0\n1.5\n2\n",
        "row,col,value\n1,1,2,5\n2,2,3\n",
        "# re im\n12\u{202f}000,5 5 %\n1.250 1 + 2i\n",
        "load\tremark\n1 250\twind # gusty\n\n2024-01-31\t\n",
        "id,re,j,i,im\n1.0,2,1,1,3\n2.0,4,2,2,5\n",
    ]
    .map(Vec::from);
    fuzz(|rng| mutant(rng, &seeds));
}

#[test]
fn numpy() {
    let by_columns = raw_npy(">c8", true, "2, 2", &numbers(">c8", &A.concat()));
    let seeds = [flat("<f8", &B), npy("<i2", "2, 4", &A.concat()), by_columns];
    fuzz(|rng| mutant(rng, &seeds));
}

/// Most mutations lie inside a member, where the archive's checksum does not stop them.
#[test]
fn scipy() {
    let mut seeds = scipy_layouts();
    seeds.iter_mut().for_each(|members| members.push(("b", flat("<f8", &B))));
    fuzz(|rng| {
        let mut members = pick(rng, &seeds).clone();
        if rng.random_ratio(1, 4) {
            let archive = npz(&members, rng.random_ratio(1, 8));
            return mutant(rng, &[archive]);
        }
        let k = rng.random_range(0..members.len());
        let content = &mut members[k].1;
        let header = content.iter().position(|&byte| byte == b'\n').unwrap() + 1;
        let mut rest = content.split_off(if rng.random() { header } else { 0 });
        mutate(rng, &mut rest);
        content.extend(rest);
        npz(&members, false)
    });
}

#[test]
fn petsc() {
    let dense = [numbers(">i4", &[1_211_216.0, 2.0, 1.0, -1.0]), numbers(">f8", &B)].concat();
    let seeds = [
        [petsc_mat(">i4", false), integers(">i4", &[1_211_218, 1, 0]), petsc_vec(">i4", &B, false)]
            .concat(),
        [petsc_mat(">i8", true), petsc_vec(">i8", &B, true)].concat(),
        petsc_vec(">i4", &B, false).repeat(2),
        dense,
    ];
    fuzz(|rng| mutant(rng, &seeds));
}

#[test]
fn matlab_4() {
    let seeds = ['<', '>'].map(|order| Mat(order).version_4());
    fuzz(|rng| mutant(rng, &seeds));
}

#[test]
fn matlab_5() {
    let seeds = ['<', '>'].map(Mat).map(|mat| {
        (mat, [mat.problem(), mat.sparse("A", true), mat.dense("A", &[2, 4], &A.concat())])
    });
    fuzz(|rng| {
        let (mat, variables) = pick(rng, &seeds);
        let file = mat.file(&[mutant(rng, variables)], rng.random_ratio(1, 8));
        if rng.random_ratio(1, 8) { mutant(rng, &[file]) } else { file }
    });
}
