//! Reading and generating parts of a system, and writing one file from all ranks.

use std::fs;

use reliab_core::protect::Digest;
use reliab_io::Written;
use reliab_io::{self as io, AnyVector, GroupOps};
use reliab_linalg::distributed::Group;
use reliab_linalg::{Csr, Part, Scalar, problems};

fn assert_parts<T: Scalar>(whole: &Csr<T>, part: impl Fn(Part) -> Csr<T>) {
    for count in [2, 3, 7] {
        let parts: Vec<_> = (0..count).map(|index| part(Part::new(index, count))).collect();
        assert!(parts.iter().all(|part| part.columns() == whole.columns()));
        let rows = parts.iter().flat_map(|part| (0..part.rows()).map(|i| part.row(i)));
        assert!(rows.eq((0..whole.rows()).map(|i| whole.row(i))));
    }
}

#[test]
fn the_parts_of_a_problem_make_up_the_whole() {
    assert_parts(&problems::diagonal(), problems::diagonal_part);
    assert_parts(&problems::convection_diffusion(5).unwrap(), |part| {
        problems::convection_diffusion_part(5, part).unwrap()
    });
    assert_parts(&problems::poisson(1).unwrap(), |part| problems::poisson_part(1, part).unwrap());
}

#[test]
fn the_parts_of_a_file_make_up_the_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mtx");
    for body in [
        "coordinate real general\n1 1 1\n1 1 5\n",
        "coordinate real general\n4 4 4\n4 1 1\n2 4 2\n3 1 3\n1 4 4\n",
        "coordinate complex hermitian\n4 4 3\n4 2 1 1\n2 1 2 -1\n4 4 3 0\n",
        "array real symmetric\n3 3\n1\n2\n3\n4\n5\n6\n",
    ] {
        fs::write(&path, format!("%%MatrixMarket matrix {body}")).unwrap();
        let part = |part| io::read_matrix_part(&path, part).unwrap().matrix.into_complex();
        assert_parts(&part(Part::WHOLE), part);
    }
    let array = "%%MatrixMarket matrix array real general\n";
    for header in [String::new(), format!("{array}4 1\n"), format!("{array}1 4\n")] {
        fs::write(&path, header + "1\n2\n3\n4\n").unwrap();
        for (rows, entries) in [(1..3, vec![2.0, 3.0]), (3..9, vec![4.0]), (6..8, vec![])] {
            assert_eq!(io::read_vector_rows(&path, rows).unwrap(), (AnyVector::Real(entries), 4));
        }
    }
}

#[test]
fn all_ranks_write_one_file_or_leave_the_old_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.mtx");
    let mut x: Vec<f64> = (0..70_010).map(|i| f64::from(i) / 4.0).collect();
    let write = |x: &[f64]| {
        Group::on_threads(4, |group| {
            let rows = [0..3, 3..3, 3..70_000, 70_000..70_010][group.rank()].clone();
            group.write_vector(&path, &x[rows]).map_err(|error| error.to_string())
        })
    };
    assert!(write(&x).iter().all(Result::is_ok));
    let written = AnyVector::Real(x.clone());
    x[5] = f64::NAN;
    assert!(write(&x).into_iter().all(|result| result.unwrap_err().contains("row 6 holds NaN")));
    assert_eq!(io::read_vector(&path).unwrap(), written);
}

#[test]
fn sealed_columns_are_written_only_while_they_are_intact() {
    let folder = tempfile::tempdir().unwrap();
    let columns = [[1.5, 0.0, -3.0, 4e-9, 5.0], [6.0, 7.0, -0.0, 9.0, 1e300]];
    for name in ["x.mtx", "x.csv", "x.npy", "x.npz", "x.petsc.gz"] {
        let path = folder.path().join(name);
        let write = |struck_rank| {
            Group::on_threads(3, |group| {
                let mut own = columns.map(|x| x[[0..2, 2..2, 2..5][group.rank()].clone()].to_vec());
                let digests = own.each_ref().map(Digest::of);
                if struck_rank == Some(group.rank()) {
                    own[1][0] = -own[1][0];
                }
                group.write_sealed(&path, &[&own[0], &own[1]], &digests).unwrap()
            })
        };
        assert!(write(Some(2)) == [Written::Damaged; 3] && !path.exists());
        assert_eq!(write(None), [Written::Done; 3]);
        let found = io::Reader::new().columns(&mut io::Source::open(&path).unwrap()).unwrap();
        let found: Vec<_> = found.columns.into_iter().map(|x| x.data).collect();
        assert_eq!(found, columns.map(|x| AnyVector::Real(x.into())));
    }
}
