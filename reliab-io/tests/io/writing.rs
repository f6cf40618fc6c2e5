use std::fs;

use reliab_io::{AnyVector, read_vector, write_atomically, write_vector};

use crate::support::assert_refused;

const X: &str = "%%MatrixMarket matrix array real general\n2 1\n1.0\n2.5e-9\n";

#[test]
fn the_name_chooses_the_compression() {
    let folder = tempfile::tempdir().unwrap();
    for (name, start) in [("x.mtx", X.as_bytes()), ("x.gz", b"\x1f\x8b"), ("x.bz2", b"BZh")] {
        let path = folder.path().join(name);
        write_vector(&path, &[1.0, 2.5e-9]).unwrap();
        assert!(fs::read(&path).unwrap().starts_with(start));
        assert_eq!(read_vector(&path).unwrap(), AnyVector::Real(vec![1.0, 2.5e-9]));
    }
}

#[test]
fn no_name_gets_another_format() {
    let folder = tempfile::tempdir().unwrap();
    write_vector(folder.path().join("x.npy"), &[1.0]).unwrap();
    assert!(fs::read(folder.path().join("x.npy")).unwrap().starts_with(b"\x93NUMPY"));
    assert_refused(
        write_vector(folder.path().join("x.mat"), &[1.0]),
        None,
        "`.mat` is not written",
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_failure_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.mtx");
    fs::write(&path, "old").unwrap();
    let failed = write_atomically(&path, |out| {
        out.write_all(&[b'x'; 200_000])?;
        Err(std::io::Error::other("disk full"))
    });
    assert_refused(failed, None, "x.mtx: cannot write: disk full");
    assert_refused(write_vector(&path, &[1.0, f64::NAN]), None, "row 2 holds NaN");
    assert_refused(write_vector(&folder, &[1.0]), None, "cannot write");
    assert_refused(write_vector(folder.path().join("absent/x.mtx"), &[1.0]), None, "absent");
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
mod unix {
    use std::io::Write;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

    use super::*;

    #[test]
    fn permissions_are_the_usual_ones_or_the_old_file_s() {
        let folder = tempfile::tempdir().unwrap();
        let (path, usual) = (folder.path().join("x.mtx"), folder.path().join("usual"));
        let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        fs::write(&usual, "").unwrap();
        write_vector(&path, &[1.0]).unwrap();
        assert_eq!(mode(&path), mode(&usual));
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        write_vector(&path, &[2.0]).unwrap();
        assert_eq!(mode(&path), 0o640);
    }

    #[test]
    fn links_are_followed_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let (link, cycle) = (folder.path().join("link"), folder.path().join("cycle"));
        symlink("x.mtx", &link).unwrap();
        write_vector(&link, &[0.0]).unwrap();
        write_vector(&link, &[1.0, 2.5e-9]).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(folder.path().join("x.mtx")).unwrap(), X);
        symlink("cycle", &cycle).unwrap();
        assert_refused(write_vector(&cycle, &[1.0]), None, "symbolic links");
    }

    #[test]
    fn a_fifo_is_written_directly() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("fifo");
        assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
        let source = path.clone();
        let reader = std::thread::spawn(|| fs::read_to_string(source).unwrap());
        write_vector(&path, &[1.0, 2.5e-9]).unwrap();
        assert!(fs::metadata(&path).unwrap().file_type().is_fifo());
        assert_eq!(reader.join().unwrap(), X);
    }

    #[test]
    fn a_file_behind_a_descriptor_is_added_to() {
        let mut log = tempfile::NamedTempFile::new().unwrap();
        log.write_all(b"log\n").unwrap();
        write_vector(format!("/dev/fd/{}", log.as_raw_fd()), &[1.0, 2.5e-9]).unwrap();
        assert_eq!(fs::read_to_string(&log).unwrap(), format!("log\n{X}"));
    }
}
