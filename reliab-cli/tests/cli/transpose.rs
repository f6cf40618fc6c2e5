//! `--transpose`.

use reliab::Complex;

use crate::support::Folder;

#[test]
fn each_letter_solves_its_own_system() {
    let folder = Folder::new();
    let header = "%%MatrixMarket matrix coordinate complex general\n2 2 3\n";
    folder.write("a.mtx", &format!("{header}1 1 1 0\n1 2 0 2\n2 2 1 0\n"));
    folder.write("b.txt", "1.0\n1.0\n");
    let (one, i) = (Complex::new(1.0, 0.0), Complex::new(0.0, 1.0));
    for (flag, letter, exact) in [
        ("", "N", [one - 2.0 * i, one]),
        ("--transpose", "T", [one, one - 2.0 * i]),
        ("--transpose=H", "H", [one, one + 2.0 * i]),
    ] {
        let report = folder.json(&format!("solve {flag} a.mtx --rhs b.txt --out x.mtx"), 0);
        let x = folder.columns("x.mtx").remove(0);
        assert!(x.iter().zip(exact).all(|(x, exact)| (x - exact).norm() < 1e-8), "{flag}: {x:?}");
        assert_eq!(report["transpose"], letter);
    }
    folder.assert_refused("solve a.mtx --transpose=C", "N, T, H");
}
