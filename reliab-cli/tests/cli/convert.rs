//! `reliab convert`, and the other formats on the command line.

use reliab::linalg::io::{AnyVector, read_matrix, read_vector};

use crate::support::{Folder, shared};

const NAMES: [&str; 8] = ["mtx", "npy", "npz", "csv", "petsc", "NPY.gz", "npz.bz2", "petsc.gz"];

/// [[4, 1], [2, 3]], with the right-hand side for x = (1, 2).
const BOEING: &str = "Title\n4 1 1 1 1\nRUA 2 2 4 0\n(3I2) (4I2) (4F3.0) (2F3.0)\nF 1\n 1 3 5\n 1 2 1 2\n 4. 2. 1. 3.\n 6. 8.\n";

/// Gives the standard output and the standard error.
fn convert(folder: &Folder, arguments: &str) -> [String; 2] {
    let output = folder.command(&format!("convert {arguments}")).output().unwrap();
    let texts = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{arguments}: {}", texts[1]);
    texts
}

#[test]
fn every_format_keeps_every_bit() {
    let folder = Folder::new();
    for body in [
        "coordinate real general\n3 3 4\n1 1 0.1\n1 3 -0.0\n2 2 5e-324\n3 3 1.7976931348623157e308\n",
        "coordinate complex general\n2 2 2\n1 2 0.30000000000000004 -0.0\n2 1 1e-7 2.0\n",
        "array real general\n3 1\n0.0\n-0.0\n1e300\n",
        "array real general\n3 2\n0.0\n1.0\n2.0\n0.1\n-2.5\n1e16\n",
        "array complex general\n2 1\n1.5 -0.0\n-1e-9 2e-9\n",
    ] {
        let text = format!("%%MatrixMarket matrix {body}");
        folder.write("in", &text);
        for name in NAMES {
            convert(&folder, &format!("in out.{name}"));
            assert_eq!(convert(&folder, &format!("out.{name} -"))[0], text, "{name}");
        }
    }
}

#[test]
fn triplets_keep_the_shape_of_a_matrix_with_empty_edges() {
    let folder = Folder::new();
    folder.write("a", "%%MatrixMarket matrix coordinate real general\n4 5 1\n2 2 7\n");
    convert(&folder, "a a.csv");
    let a = read_matrix(folder.path("a.csv")).unwrap().matrix.into_complex();
    assert_eq!((a.rows(), a.columns(), a.get(1, 1).re), (4, 5, 7.0));
}

#[test]
fn a_system_is_solved_from_each_format_into_each() {
    let folder = Folder::new();
    folder.write("system", BOEING);
    for name in NAMES {
        let note = &convert(&folder, &format!("system a.{name}"))[1];
        assert_eq!(note.contains("--vectors"), !name.starts_with("petsc"));
        convert(&folder, &format!("system b.{name} --vectors"));
        let rhs = if note.is_empty() { String::new() } else { format!("--rhs b.{name}") };
        folder.json(&format!("solve a.{name} {rhs} --out x.{name}"), 0);
        let [b, x] =
            ["b", "x"].map(|it| std::fs::read(folder.path(&format!("{it}.{name}"))).unwrap());
        assert!(name == "csv" || b[..3] == x[..3], "{name}");
        let AnyVector::Real(x) = read_vector(folder.path(&format!("x.{name}"))).unwrap() else {
            panic!("x is complex")
        };
        assert!((x[0] - 1.0).abs() < 1e-6 && (x[1] - 2.0).abs() < 1e-6, "{name}");
    }
}

#[test]
fn a_question_names_the_flag_that_answers_it() {
    let folder = Folder::new();
    convert(&folder, "poisson:2 a.petsc");
    std::fs::write(folder.path("two"), std::fs::read(folder.path("a.petsc")).unwrap().repeat(2))
        .unwrap();
    folder.write("base", "2 2 1.5\n3 3 2.5\n");
    folder.write("square", "4 1 0\n1 4 1\n0 1 4\n");
    folder.write("comma", "3,5\n7,25\n");
    for (name, flag, answer) in [
        ("two", "--matrix-name", "2"),
        ("base", "--index-base", "1"),
        ("square", "--table", "dense"),
        ("comma", "--decimal", "comma"),
    ] {
        folder.assert_refused(&format!("convert {name} out.mtx"), &format!("choose with {flag}"));
        convert(&folder, &format!("{name} out.mtx {flag} {answer}"));
    }
}

#[test]
fn a_failure_leaves_the_old_file() {
    let folder = Folder::new();
    folder.write("out.npy", "old");
    folder.write("cut", &BOEING[..BOEING.len() - 12]);
    folder.assert_refused("convert cut out.npy", "the file ends");
    folder.assert_refused("convert poisson:40 out.npy", "use .npz");
    folder.assert_refused("convert poisson:2 out.xlsx", "must end in");
    assert_eq!(folder.read("out.npy"), "old");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
#[ignore = "needs the shared data"]
fn public_systems_are_solved_with_their_own_right_hand_sides() {
    let (folder, formats) = (Folder::new(), shared("formats"));
    let index = std::fs::read_to_string(formats.join("INDEX.tsv")).unwrap();
    let rows = index.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let systems: Vec<_> = rows.filter(|row| row[5] == "yes" && row[2] == row[3]).collect();
    assert!(!systems.is_empty());
    for row in systems {
        std::fs::write(folder.path("system"), std::fs::read(formats.join(row[0])).unwrap())
            .unwrap();
        folder.json("solve system --rtol 1e-6 --out x.npy", 0);
        let file = read_matrix(folder.path("system")).unwrap();
        let (a, b) = (file.matrix.into_complex(), file.rhs.unwrap().into_complex());
        let (x, mut r) = (read_vector(folder.path("x.npy")).unwrap().into_complex(), b.clone());
        a.triplets().for_each(|(i, j, value)| r[i] -= value * x[j]);
        let [r, b] = [r, b].map(|v| v.iter().map(|z| z.norm_sqr()).sum::<f64>().sqrt());
        assert!(r <= 2e-6 * b, "{}: {r} of {b}", row[0]);
    }
}
