use reliab_io::AnyVector;

use crate::support::*;

const TWO_COLUMNS: &str = "%%MatrixMarket matrix array real general\n2 2\n6\n8\n1\n1\n";

#[test]
fn members_come_in_any_order() {
    for folder in ["", "a_b/"] {
        let members = [
            ("a_b.mtx", A0),
            ("a_b_b.mtx", TWO_COLUMNS),
            ("a_b_x.mtx", TWO_COLUMNS),
            ("a_b_coord.mtx", "not needed, so not judged"),
            ("a_b_notes.txt", "notes"),
            ("._a_b.mtx", "\0"),
        ]
        .map(|(name, text)| (format!("{folder}{name}"), text));
        let mut members = members.each_ref().map(|(path, text)| (path.as_str(), *text));
        for _ in 0..members.len() {
            members.rotate_left(1);
            let archive = gzip(tar(&members));
            let b = AnyVector::Real(vec![6.0, 8.0]);
            assert_is_a0(&archive);
            assert_eq!(read(&archive).unwrap().rhs.unwrap(), b);
            assert_eq!(read_vector(&archive).unwrap(), b);
        }
    }
}

#[test]
fn the_folder_names_the_matrix_among_strangers() {
    let archive = tar(&[("a/other.mtx", TWO_COLUMNS), ("a/a.mtx", A0)]);
    assert_is_a0(&archive);
    assert!(read(&archive).unwrap().rhs.is_none());
}

#[test]
fn no_matrix_or_several_are_refused() {
    assert_refused(read(tar(&[("README", "text")])), None, "no .mtx file");
    assert_refused(read(tar(&[("p.mtx", A0), ("q.mtx", A0)])), None, "`p` and `q`");
}

#[test]
fn a_fault_names_its_member() {
    let archive = tar(&[("a/a.mtx", A0), ("a/a_b.mtx", &TWO_COLUMNS.replace('8', "nan"))]);
    assert_refused(read(archive), Some(4), "a.mtx, member `a/a_b.mtx`: line 4");
}

#[test]
fn an_archive_cut_short_is_refused() {
    let archive = tar(&[("a/a.mtx", A0), ("a/a_b.mtx", TWO_COLUMNS)]);
    assert_refused(read(&archive[..1100]), None, "archive cannot be read");
    let packed = gzip(archive);
    assert_refused(read(&packed[..packed.len() - 2]), None, "damaged or cut short");
}
