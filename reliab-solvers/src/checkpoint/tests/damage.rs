use super::super::format::HEADER_BYTES;
use super::*;

const ROWS: usize = 3;

/// Loads these bytes, and says whether the state survived. If not, the bytes must have been kept.
fn survives(bytes: &[u8], (folder, checkpoint): &(TempDir, Checkpoint)) -> bool {
    fs::write(&checkpoint.path, bytes).unwrap();
    match load_all(checkpoint, &system::<f64>(ROWS, 1.0)).unwrap() {
        Loaded::SetAside { warning } => {
            let aside = folder.path().join("state.damaged");
            assert!(
                warning.contains("damaged, so the solve") && warning.ends_with("state.damaged")
            );
            assert_eq!(names(folder), ["state.damaged"]);
            assert_eq!(fs::read(&aside).unwrap(), bytes);
            fs::remove_file(aside).unwrap();
            false
        }
        loaded => {
            assert_eq!(loaded, resumed(&iterate(ROWS, 5), 5, true));
            true
        }
    }
}

fn saved() -> ((TempDir, Checkpoint), Vec<u8>) {
    let place = scratch();
    save_step(&place.1, &system::<f64>(ROWS, 1.0), 5).unwrap();
    let bytes = fs::read(&place.1.path).unwrap();
    (place, bytes)
}

#[test]
fn every_flip_is_mended_or_set_aside() {
    let (place, sound) = saved();
    for bit in 0..8 * sound.len() {
        let mut bytes = sound.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let in_state = (HEADER_BYTES..sound.len() - HEADER_BYTES).contains(&(bit / 8));
        assert_eq!(survives(&bytes, &place), !in_state, "bit {bit}");
    }
}

#[test]
fn every_cut_is_mended_or_set_aside() {
    let (place, sound) = saved();
    for len in 0..sound.len() {
        assert_eq!(survives(&sound[..len], &place), len >= sound.len() - HEADER_BYTES, "{len}");
    }
}

#[test]
fn wider_damage_is_not_trusted_either() {
    let (place, sound) = saved();
    let with = |change: &dyn Fn(&mut Vec<u8>)| {
        let mut bytes = sound.clone();
        change(&mut bytes);
        survives(&bytes, &place)
    };
    assert!(with(&|bytes| bytes[..HEADER_BYTES].fill(0)));
    assert!(with(&|bytes| bytes.extend(b"appended")));
    assert!(!with(&|bytes| bytes[..100].fill(0)));
    assert!(!with(&|bytes| bytes.insert(0, b'\n')));
    assert!(!with(&|bytes| [3, sound.len() - 1].iter().for_each(|&at| bytes[at] ^= 4)));
}

#[test]
fn a_file_that_was_set_aside_is_not_overwritten_by_the_next() {
    let ((folder, checkpoint), digest) = (scratch(), system::<f64>(ROWS, 1.0));
    for _ in 0..2 {
        fs::write(&checkpoint.path, "").unwrap();
        assert!(matches!(load_all(&checkpoint, &digest), Ok(Loaded::SetAside { .. })));
    }
    save_step(&checkpoint, &digest, 1).unwrap();
    assert_holds(&checkpoint, &digest, 1);
    assert_eq!(names(&folder), ["state", "state.damaged", "state.damaged.2"]);
}

#[test]
fn damage_to_one_right_hand_side_spares_the_others() {
    // In the label of the second of three slots, and in its x.
    for at in [160, 210] {
        let (folder, checkpoint) = scratch();
        let columns = [0, 1, 2].map(|k| (checkpoint.column(k, 3), system::<f64>(ROWS, k as f64)));
        columns.iter().for_each(|(column, digest)| save_step(column, digest, 4).unwrap());
        let mut bytes = fs::read(&checkpoint.path).unwrap();
        bytes[at] ^= 1;
        fs::write(&checkpoint.path, bytes).unwrap();

        let [first, second, third] = &columns;
        // Copying the damaged state must not make it look sound.
        save_step(&first.0, &first.1, 6).unwrap();
        let Ok(Loaded::SetAside { warning }) = load_all(&second.0, &second.1) else { panic!() };
        assert!(warning.contains("right-hand side 2 starts afresh"), "{warning}");
        assert_eq!(load_all(&second.0, &second.1).unwrap(), Loaded::Absent);
        assert_holds(&first.0, &first.1, 6);
        assert_holds(&third.0, &third.1, 4);
        assert_eq!(names(&folder), ["state", "state.damaged"]);
    }
}
