use std::ops::Range;

use reliab_linalg::distributed::{DistributedCsr, Group};

use super::*;

/// Longer than one piece, with a first row that is longer than one run of the digest.
const ROWS: usize = 17_000;

/// Where each rank's rows start and end: alone, unevenly, and with none on rank 0.
const SPLITS: [&[usize]; 3] = [&[0, ROWS], &[0, 11, 16_500, ROWS], &[0, 0, 300, ROWS]];

type Wide = Complex<f64>;

fn on_ranks<R: Send>(
    split: &[usize],
    program: impl Fn(&Space, SystemDigest, Range<usize>) -> R + Sync,
) -> Vec<R> {
    let b = iterate::<Wide>(ROWS, 9);
    Group::on_threads(split.len() - 1, |group| {
        let own = split[group.rank()]..split[group.rank() + 1];
        let columns = |i: usize| (i * 7919 % ROWS..ROWS).step_by(if i == 0 { 20 } else { 9000 });
        let entries = own.clone().flat_map(|i| columns(i).map(move |j| (i, j)));
        let entries = Vec::from_iter(entries.map(|(i, j)| (i - own.start, j, b[i] + b[j])));
        let rows = Csr::from_triplets(own.len(), ROWS, &entries).unwrap();
        let a = DistributedCsr::new(&group, rows).unwrap();
        program(&group.space(), SystemDigest::of(a.share(), &b[own.clone()]), own)
    })
}

#[test]
fn any_split_writes_the_same_file_and_resumes_that_of_any_other() {
    let ((_folder, checkpoint), mut x) = (scratch(), iterate::<Wide>(ROWS, 3));
    x[400] = Complex::new(-0.0, 5e-324);
    let files = SPLITS.map(|split| {
        on_ranks(split, |space, digest, own| {
            save(&checkpoint, &digest, space, &x[own.clone()], 3, 30).unwrap();
            let loaded = load(&checkpoint, &digest, space, own.clone()).unwrap();
            assert!(loaded == resumed(&x[own], 3, false));
        });
        fs::read(&checkpoint.path).unwrap()
    });
    assert!(files.iter().all(|file| *file == files[0]));
}

#[test]
fn all_ranks_end_alike() {
    let (_folder, checkpoint) = scratch();
    let outcome = |expected: &str| {
        let said = on_ranks(SPLITS[2], |space, digest, own| {
            format!("{:?}", load::<Wide>(&checkpoint, &digest, space, own))
        });
        assert!(said.iter().all(|one| *one == said[0] && one.contains(expected)), "{said:?}");
    };
    outcome("Absent");
    on_ranks(SPLITS[0], |space, digest, _| {
        save(&checkpoint, &digest, space, &iterate::<Wide>(ROWS, 1), 1, 10).unwrap();
    });
    let mut bytes = fs::read(&checkpoint.path).unwrap();
    bytes[5000] ^= 1;
    fs::write(&checkpoint.path, bytes).unwrap();
    outcome("SetAside");
    save_step(&checkpoint, &system::<f64>(2, 1.0), 1).unwrap();
    outcome("another system");
}
