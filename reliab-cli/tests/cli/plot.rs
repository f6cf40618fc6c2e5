//! `reliab solve --plot`.

use crate::support::Folder;

#[test]
fn the_picture_has_a_dot_an_iteration_and_marks_the_faulty_ones() {
    let folder = Folder::new();
    let solve = "solve convdiff:8 --as-published --inner 5 --outer 6";
    folder.json(&format!("{solve} --plot clean.svg"), 1);
    let report = folder.json(&format!("{solve} --faults solves:001 --plot faulty.svg"), 1);
    assert_eq!(report["faults_injected"], 2);
    let [clean, faulty] = ["clean.svg", "faulty.svg"].map(|name| folder.read(name));
    assert!(faulty.contains("convdiff:8 under solves:001") && faulty.contains("faults: 2 in all"));
    assert!(clean.contains("1e-1") && !clean.contains("faults"));

    // The legend has one dot and one cross, and a cross is two strokes.
    assert_eq!(clean.matches("<circle").count(), 7 + 1);
    assert_eq!(faulty.matches("#3C3C3C").count(), 2 * (2 + 1));
}

#[test]
fn a_solve_of_no_iteration_is_drawn_too() {
    let folder = Folder::new();
    folder.write("b", "0\n");
    folder.json("solve poisson:1 --rhs b --plot p.svg", 0);
    assert!(folder.read("p.svg").contains("converged"));
}

#[test]
fn bad_destinations_are_refused_before_the_solve() {
    let folder = Folder::new();
    folder.assert_refused("solve poisson:2 --plot p.png", "must end in .svg");
    folder.assert_refused("solve poisson:2 --plot no/p.svg", "does not exist");
    folder.assert_refused("solve poisson:2 --plot p.svg --out p.svg", "of its own");
}
