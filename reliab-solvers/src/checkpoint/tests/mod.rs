mod damage;
#[cfg(unix)]
mod failures;
mod ranks;

use std::fs;

use reliab_core::{Complex, Vector};
use reliab_linalg::{Csr, Scalar, Space};
use tempfile::TempDir;

use super::{Checkpoint, Loaded, SystemDigest, load, save};
use crate::Error;

/// A checkpoint in a folder of its own.
fn scratch() -> (TempDir, Checkpoint) {
    let folder = tempfile::tempdir().unwrap();
    let checkpoint = Checkpoint::new(folder.path().join("state"));
    (folder, checkpoint)
}

fn names(folder: &TempDir) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names = Vec::from_iter(entries.map(|e| e.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

/// The digest of `I x = b`, where every entry of b is `rhs`.
fn system<T: Scalar>(rows: usize, rhs: f64) -> SystemDigest {
    let a = Csr::from_diagonal(&vec![T::one(); rows]).unwrap();
    SystemDigest::of((&a).into(), &vec![T::from_f64(rhs); rows])
}

fn iterate<T: Scalar>(rows: usize, step: usize) -> Vec<T> {
    let entry = |i: usize| T::narrow(Complex::new(1.0 / (i + step) as f64, i as f64));
    Vec::from_iter((0..rows).map(entry))
}

/// Saves `iterate(step)`, after `step` outer iterations of ten inner ones.
fn save_step(checkpoint: &Checkpoint, digest: &SystemDigest, step: usize) -> Result<(), Error> {
    save(checkpoint, digest, &Space::serial(), &iterate::<f64>(digest.rows, step), step, 10 * step)
}

fn resumed<T: Scalar>(x: &[T], step: usize, mended: bool) -> Loaded<T> {
    let (outer_iterations, inner_iterations) = (step, 10 * step);
    Loaded::Resumed { x: Vector::from(x), outer_iterations, inner_iterations, mended }
}

fn load_all(checkpoint: &Checkpoint, digest: &SystemDigest) -> Result<Loaded<f64>, Error> {
    load(checkpoint, digest, &Space::serial(), 0..digest.rows)
}

#[track_caller]
fn assert_holds(checkpoint: &Checkpoint, digest: &SystemDigest, step: usize) {
    let expected = resumed(&iterate(digest.rows, step), step, false);
    assert_eq!(load_all(checkpoint, digest).unwrap(), expected);
}

#[track_caller]
fn assert_fails<R: std::fmt::Debug>(
    result: Result<R, Error>,
    checkpoint: &Checkpoint,
    cause: &str,
) {
    let error = result.unwrap_err();
    let (message, path) = (error.to_string(), checkpoint.path.to_str().unwrap());
    assert!(matches!(error, Error::Checkpoint { .. }), "{error:?}");
    assert!(message.contains(path) && message.contains(cause), "{message}");
}

/// Both loading and saving fail with `cause`, and change nothing.
#[track_caller]
fn assert_refused(checkpoint: &Checkpoint, digest: &SystemDigest, cause: &str) {
    let before = fs::read(&checkpoint.path).ok();
    assert_fails(load_all(checkpoint, digest), checkpoint, cause);
    assert_fails(save_step(checkpoint, digest, 1), checkpoint, cause);
    assert_eq!(fs::read(&checkpoint.path).ok(), before);
}

fn round_trip<T: Scalar>(rows: usize) {
    let ((folder, checkpoint), digest, space) =
        (scratch(), system::<T>(rows, 1.0), Space::serial());
    assert_eq!(load::<T>(&checkpoint, &digest, &space, 0..rows).unwrap(), Loaded::Absent);
    assert!(names(&folder).is_empty());
    for step in [1, 2] {
        let x = iterate::<T>(rows, step);
        save(&checkpoint, &digest, &space, &x, step, 10 * step).unwrap();
        assert_eq!(load(&checkpoint, &digest, &space, 0..rows).unwrap(), resumed(&x, step, false));
    }
    assert_eq!(names(&folder), ["state"]);
}

#[test]
fn each_scalar_comes_back_as_it_was_saved() {
    round_trip::<f32>(5);
    round_trip::<f64>(0);
    round_trip::<f64>(20_000);
    round_trip::<Complex<f32>>(5);
    round_trip::<Complex<f64>>(5);
}

#[test]
fn version_1_keeps_its_bytes() {
    let (_folder, checkpoint) = scratch();
    save_step(&checkpoint, &system::<f64>(2, 1.0), 2).unwrap();
    let bytes = fs::read(&checkpoint.path).unwrap();
    let word = |at: usize| u64::from_le_bytes(bytes[at..at + 8].try_into().unwrap());
    assert_eq!(bytes[..24], *b"reliab checkpoint 1\n\x08\0\x01\0");
    assert_eq!([24, 32, 64, 72, 96, 104].map(word), [2, 1, 0, 1, 2, 20]);
    assert_eq!([120, 128].map(word).map(f64::from_bits), [0.5, 1.0 / 3.0]);
    assert_eq!(bytes[144..], bytes[..64]);
    // These checksums cover the digests, which a later release must compute alike to resume the file.
    assert_eq!(
        [56, 112, 136].map(word),
        [0x68054afa52d52b8e, 0x5d09a473159f2364, 0xbc3304193e9d6ec]
    );
}

#[test]
fn the_digest_tells_systems_apart_and_ignores_stored_zeros() {
    let of = |entries: &[(usize, usize, f64)], b: [f64; 2]| {
        SystemDigest::of((&Csr::from_triplets(2, 2, entries).unwrap()).into(), &b)
    };
    let digests = [
        of(&[(0, 0, 1.0), (1, 1, 2.0)], [0.0, 3.0]),
        of(&[(0, 0, 1.0), (1, 1, 2.0)], [3.0, 0.0]),
        of(&[(0, 0, 2.0), (1, 1, 1.0)], [0.0, 3.0]),
        of(&[(0, 1, 1.0), (1, 0, 2.0)], [0.0, 3.0]),
        of(&[(1, 0, 1.0), (0, 1, 2.0)], [0.0, 3.0]),
        of(&[(0, 0, 1.0_f64.next_up()), (1, 1, 2.0)], [0.0, 3.0]),
        system::<f64>(2, 1.0),
        system::<f32>(2, 1.0),
        system::<Complex<f32>>(2, 1.0),
    ];
    assert!((0..digests.len()).all(|k| !digests[..k].contains(&digests[k])));
    assert_eq!(of(&[(0, 0, 1.0), (0, 1, 0.0), (1, 1, 2.0)], [-0.0, 3.0]), digests[0]);
}

#[test]
fn another_system_s_checkpoint_is_refused_and_left_alone() {
    let ((folder, checkpoint), digest) = (scratch(), system::<f64>(3, 1.0));
    save_step(&checkpoint, &digest, 4).unwrap();
    let doubled = Csr::from_diagonal(&[1.0, 1.0, 2.0]).unwrap();
    assert_refused(&checkpoint, &SystemDigest::of((&doubled).into(), &[1.0; 3]), "another matrix");
    assert_refused(&checkpoint, &system::<f64>(3, 2.0), "another right-hand side");
    assert_refused(&checkpoint, &system::<f64>(4, 1.0), "3 rows and not 4");
    assert_refused(&checkpoint.column(1, 2), &digest, "1 right-hand sides and not 2");
    let single = load::<f32>(&checkpoint, &system::<f32>(3, 1.0), &Space::serial(), 0..3);
    assert_fails(single, &checkpoint, "another type of number");
    assert_eq!(names(&folder), ["state"]);
}

#[test]
fn other_files_and_later_versions_are_refused_and_left_alone() {
    let ((folder, checkpoint), digest) = (scratch(), system::<f64>(3, 1.0));
    let matrix = "%%MatrixMarket matrix array real general\n1 1\n1.0\n".repeat(9);
    for (content, cause) in [
        (&matrix[..], "not a checkpoint"),
        ("x", "not a checkpoint"),
        ("reliab checkpoints are kept in this folder\n", "not a checkpoint"),
        ("reliab checkpoint 2\nwhatever comes next", "version 2"),
        ("reliab checkpoint 10\n", "version 10"),
    ] {
        fs::write(&checkpoint.path, content).unwrap();
        assert_refused(&checkpoint, &digest, cause);
    }
    fs::remove_file(&checkpoint.path).unwrap();
    save_step(&checkpoint, &digest, 1).unwrap();
    let mut bytes = fs::read(&checkpoint.path).unwrap();
    bytes[18] = b'2';
    fs::write(&checkpoint.path, bytes).unwrap();
    assert_refused(&checkpoint, &digest, "version 2");
    assert_refused(&Checkpoint::new(folder.path()), &digest, "not a regular file");
    assert_refused(&Checkpoint::new(folder.path().join("absent/state")), &digest, "cannot write");
    assert_eq!(names(&folder), ["state"]);
}

#[test]
fn each_right_hand_side_keeps_its_own_state() {
    let (_folder, checkpoint) = scratch();
    let [first, second, third] =
        [0, 1, 2].map(|k| (checkpoint.column(k, 3), system::<f64>(4, k as f64)));
    save_step(&third.0, &third.1, 7).unwrap();
    save_step(&first.0, &first.1, 1).unwrap();
    save_step(&first.0, &first.1, 2).unwrap();
    assert_holds(&first.0, &first.1, 2);
    assert_eq!(load_all(&second.0, &second.1).unwrap(), Loaded::Absent);
    assert_holds(&third.0, &third.1, 7);
    assert_refused(&third.0, &first.1, "another right-hand side");
    // A free slot is not free for another matrix.
    let other = Csr::from_diagonal(&[2.0; 4]).unwrap();
    assert_refused(&second.0, &SystemDigest::of((&other).into(), &[1.0; 4]), "another matrix");
}

#[test]
fn an_unusable_x_does_not_replace_a_state() {
    let ((_folder, checkpoint), digest) = (scratch(), system::<f64>(2, 1.0));
    save_step(&checkpoint, &digest, 1).unwrap();
    let attempt = |x: &[f64]| save(&checkpoint, &digest, &Space::serial(), x, 2, 20);
    assert_fails(attempt(&[1.0, f64::NAN]), &checkpoint, "NaN");
    assert!(matches!(attempt(&[1.0]), Err(Error::Length { .. })));
    assert_holds(&checkpoint, &digest, 1);
}
