//! What the commands say of files that could be misread, and the flags that settle them.

use std::fs;

use serde_json::json;

use crate::support::Folder;

const TRIANGLE: &str = "1 1 4.0\n1 2 1.0\n2 2 5.0\n2 3 2.0\n3 3 6.0\n";
const K: [f64; 9] = [4.0, 1.0, 0.0, 1.0, 5.0, 2.0, 0.0, 2.0, 6.0];

#[track_caller]
fn assert_solves(folder: &Folder, arguments: &str, x: [f64; 3]) -> serde_json::Value {
    let report = folder.json(&format!("solve {arguments} --out x.mtx"), 0);
    let found = folder.columns("x.mtx").concat();
    let is_near = found.iter().zip(x).all(|(found, x)| (found / x - 1.0).norm() < 1e-7);
    assert!(found.len() == 3 && is_near, "{arguments}: {found:?}");
    report
}

/// A MATLAB file of version 4 with these arrays of three rows.
fn mat(arrays: &[(&str, &[f64])]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (name, values) in arrays {
        let header = [0, 3, values.len() / 3, 0, name.len() + 1];
        bytes.extend(header.iter().flat_map(|&word| (word as u32).to_le_bytes()));
        bytes.extend(name.bytes().chain([0]));
        bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }
    bytes
}

#[test]
fn each_doubt_names_the_flag_that_settles_it() {
    let folder = Folder::new();
    folder.write("k.sti", TRIANGLE);
    folder.assert_refused("solve k.sti", "--symmetry general, symmetric");
    for (b, flag, answer) in [
        ("id;Last\n1;6.000\n2;17.000\n3;22.000\n", "--decimal", "comma"),
        ("6 100\n17 100\n22 100\n", "--thousands", "yes"),
        ("1,6000.0\n2,17000.0\n3,22000.0\n", "--index-column", "yes"),
        ("1 1 6e3\n2 1 17e3\n3 1 22e3\n", "--table", "triplets"),
    ] {
        folder.write("b.txt", b);
        let system = "k.sti --symmetry symmetric --rhs b.txt";
        folder.assert_refused(&format!("solve {system}"), flag);
        // K⁻¹ 1 is (22, 10, 13) / 98.
        let extra = if flag == "--thousands" { 100.0 / 98.0 } else { 0.0 };
        let x = [1000.0 + 22.0 * extra, 2000.0 + 10.0 * extra, 3000.0 + 13.0 * extra];
        assert_solves(&folder, &format!("{system} {flag} {answer}"), x);
    }
    let campaign = "campaign k.sti --solver ft-gmres --faults none --seeds 1";
    folder.assert_refused(campaign, "--symmetry");
    folder.json(&format!("{campaign} --symmetry symmetric"), 0);

    let singles = [4.0_f32, 0.0, -1.0, 0.0].map(f32::to_be_bytes).concat();
    let vec = [[1_211_214_u32, 2].map(u32::to_be_bytes).concat(), singles].concat();
    fs::write(folder.path("b.petsc"), vec).unwrap();
    folder.assert_refused("convert b.petsc b.csv", "--petsc-precision single");
    assert!(
        folder
            .command("convert b.petsc b.csv --petsc-precision single")
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(folder.columns("b.csv"), [[4.0.into(), (-1.0).into()]]);
}

#[test]
fn the_report_says_what_was_passed_over() {
    let folder = Folder::new();
    folder.write("k.sti", TRIANGLE);
    folder.write("b.csv", "load,remark\n6,wind\n17,snow\n22");
    let system = "k.sti --symmetry symmetric --rhs b.csv";
    let report = assert_solves(&folder, system, [1.0, 2.0, 3.0]);
    let notes = [
        "b.csv: passed over line 1, `load,remark`",
        "b.csv: passed over column 2 (`remark`), which holds text",
    ];
    assert_eq!(report["notes"], json!(notes));
    assert!(report["warnings"][0].as_str().unwrap().contains("b.csv: the last line has no end"));
    let text = folder.command(&format!("solve {system}")).output().unwrap().stdout;
    let converted = folder.command("convert b.csv b.npy").output().unwrap().stderr;
    for said in [text, converted].map(|it| String::from_utf8(it).unwrap()) {
        assert!(notes.iter().all(|note| said.contains(note)) && said.contains("no end"), "{said}");
    }
    assert_eq!(folder.json("info b.csv", 0)["notes"], json!(notes));

    folder.write("b.csv", "6\n\n22\n");
    folder.assert_refused(&format!("solve {system}"), "the empty line or comment on line 2");
}

#[test]
fn a_vector_beside_the_matrix_is_never_ignored() {
    let folder = Folder::new();
    let (f, other): (&[f64], &[f64]) = (&[6.0, 17.0, 22.0], &[5.0, 5.0, 5.0]);
    let save = |arrays: &[_]| fs::write(folder.path("k.mat"), mat(arrays)).unwrap();
    for arrays in [&[("K", &K[..]), ("P", f)][..], &[("K", &K), ("f", f), ("mass", other)]] {
        save(arrays);
        assert_solves(&folder, "k.mat", [1.0, 2.0, 3.0]);
    }
    save(&[("K", &K), ("x", other)]);
    let report = assert_solves(&folder, "k.mat", [1.0; 3]);
    assert!(report["notes"][0].as_str().unwrap().contains("`x`"));

    save(&[("K", &K), ("wind", f), ("snow", other)]);
    folder.assert_refused("solve k.mat", "`wind` (3 x 1), `snow` (3 x 1) could be meant");
    assert_solves(&folder, "k.mat --rhs-name wind", [1.0, 2.0, 3.0]);
    assert_solves(&folder, "k.mat --rhs-name none", [1.0; 3]);
    assert!(folder.json("info k.mat", 0)["rhs_length"].is_null());

    save(&[("K", &K), ("b", &[f, other].concat())]);
    let report = assert_solves(&folder, "k.mat", [1.0, 2.0, 3.0]);
    assert!(report["warnings"][0].as_str().unwrap().contains("only the first"));
}

#[test]
fn a_file_that_a_built_in_name_hides_is_told() {
    let folder = Folder::new();
    folder.write("poisson:2", TRIANGLE);
    let report = folder.json("solve poisson:2", 0);
    assert!(report["warnings"][0].as_str().unwrap().contains("`./poisson:2`"));
}
