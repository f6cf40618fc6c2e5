//! `reliab strike`. The tests that trace a program are opt-in, since a system may forbid that.

use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use serde_json::Value;

use crate::support::{self, Folder};

/// Flips only the zeros that the program watches, or the few bytes beside them.
const WATCHED: &str = "--marked --only target";

/// A folder with the program `target`.
fn compiled() -> Folder {
    let folder = Folder::new();
    folder.write("target.c", include_str!("target.c"));
    let mut cc = Command::new("cc");
    cc.current_dir(folder.path("")).args(["-O2", "-pthread", "target.c", "-o", "target"]);
    assert!(cc.status().unwrap().success());
    folder
}

fn strike(folder: &Folder, arguments: &str, exit: i32) -> Value {
    support::json(folder.command(&format!("strike --json {arguments}")).output().unwrap(), exit)
}

fn judged(folder: &Folder, flags: &str, judge: &str, command: &[&str]) -> Output {
    let mut strike = folder.command(&format!("strike --json {flags}"));
    strike.args(["--judge", judge, "--"]).args(command).output().unwrap()
}

fn count(results: &Value, class: &str) -> u64 {
    results["total"][class]["count"].as_u64().unwrap()
}

fn runs<'a>(results: &'a Value, class: &'a str) -> impl Iterator<Item = &'a Value> {
    results["runs"].as_array().unwrap().iter().filter(move |run| run["class"] == class)
}

/// The flips that a run's report lists, and those that the program saw, as `LOCATION:BIT`.
fn made_and_seen(run: &Value) -> (Vec<String>, Vec<&str>) {
    let name = |hit: &Value| format!("{}:{}", hit["location"].as_str().unwrap(), hit["bit"]);
    let (_, seen) = run["detail"].as_str().unwrap().split_once("; ").unwrap();
    (run["hits"].as_array().unwrap().iter().map(name).collect(), seen.split(' ').collect())
}

fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !done() {
        assert!(began.elapsed() < Duration::from_secs(60), "it never happened that {what}");
        thread::sleep(Duration::from_millis(5));
    }
}

fn start(folder: &Folder, arguments: &str) -> Child {
    folder.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn end(child: Child, signal: &str) -> Output {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    child.wait_with_output().unwrap()
}

fn lines(folder: &Folder, name: &str) -> usize {
    fs::read(folder.path(name)).unwrap_or_default().iter().filter(|&&byte| byte == b'\n').count()
}

#[test]
#[ignore = "needs ptrace"]
fn flips_spoil_a_plain_program_and_not_its_twin_that_votes() {
    let folder = compiled();
    let voting = strike(&folder, "--runs 60 -- ./target voting", 0);
    let plain = strike(&folder, "--runs 60 -- ./target plain", 1);
    for results in [&voting, &plain] {
        assert_eq!(["runs", "struck", "faults_injected"].map(|n| &results["total"][n]), [60; 3]);
    }
    assert_eq!(plain["places"][0]["place"], "target");
    assert!(count(&voting, "silently_wrong") == 0 && count(&voting, "correct") >= 45);
    assert!(count(&plain, "silently_wrong") >= 10);
    assert!(folder.read("strike-report/places.csv").contains("\"target\""));
    assert!(!folder.path("strike-report/journal.jsonl").exists());
}

#[test]
#[ignore = "needs ptrace"]
fn the_program_sees_just_the_flips_that_are_reported() {
    let folder = compiled();
    for arguments in [
        format!("{WATCHED} --flips 5 -- ./target watch"),
        format!("{WATCHED} --flips 2 --jobs 2 -- ./target threads"),
        format!("{WATCHED} --children -- timeout 60 ./target watch"),
        "--marked --only anonymous -- ./target sparse".into(),
    ] {
        let results = strike(&folder, &format!("--runs 12 {arguments}"), 0);
        let exact = runs(&results, "reported_failure").filter(|run| {
            let (made, seen) = made_and_seen(run);
            assert!(seen.iter().all(|flip| made.iter().any(|made| made == flip)), "{run}");
            made.len() == seen.len()
        });
        assert!(exact.count() >= 6, "{arguments}: {results}");
    }
}

#[test]
#[ignore = "needs ptrace"]
#[cfg(target_arch = "x86_64")]
fn a_stuck_bit_outlasts_a_write_and_a_row_has_a_byte_of_each_word() {
    let folder = compiled();
    let under = |fault: &str, program: &str| {
        strike(&folder, &format!("--runs 12 {WATCHED} --fault {fault} -- ./target {program}"), 0)
    };
    assert!(count(&under("flip", "rewritten"), "correct") >= 9);
    let stuck = under("stuck --flips 4", "rewritten");
    let exact = runs(&stuck, "reported_failure").filter(|run| {
        assert!(run["replay"].as_str().unwrap().contains("--fault stuck"));
        let (made, seen) = made_and_seen(run);
        made.len() == seen.len() && made.iter().all(|flip| seen.contains(&flip.as_str()))
    });
    assert!(exact.count() >= 6, "{stuck}");
    let row = under("row", "bytes");
    let is_whole = |run: &&Value| run["detail"].as_str().unwrap().ends_with("; 512 over 4088");
    assert!(runs(&row, "reported_failure").filter(is_whole).count() >= 6, "{row}");
}

#[test]
#[ignore = "needs ptrace"]
#[cfg(target_arch = "x86_64")]
fn a_solve_retires_the_pages_of_stuck_cells() {
    let (folder, reliab) = (Folder::new(), env!("CARGO_BIN_EXE_reliab"));
    let judge =
        format!("cat >> reports; '{reliab}' solve convdiff:16 --x0 {{dir}}/x.mtx --outer 0");
    let solve = [reliab, "solve", "convdiff:16", "--threads", "1", "--out", "{dir}/x.mtx"];
    let output =
        judged(&folder, "--runs 40 --fault stuck --flips 4 --only anonymous", &judge, &solve);
    // With no privilege a cell follows its data to the fresh page.
    let can_escape = !String::from_utf8_lossy(&output.stderr).contains("CAP_SYS_ADMIN");
    let results = support::json(output, 0);
    if can_escape {
        assert!(count(&results, "correct") >= 34, "{results}");
        assert!(folder.read("reports").contains("of faulty memory retired"));
    }
}

#[test]
#[ignore = "needs ptrace"]
fn the_arguments_and_the_environment_are_a_place_apart_from_the_stack() {
    let folder = compiled();
    let seen_in = |place: &str| {
        let flags = format!("--json --runs 20 --marked --only {place}");
        let mut command = folder.command(&format!("strike {flags} -- ./target environment"));
        let output = command.env_clear().env("FILLER", "x".repeat(100_000)).output().unwrap();
        let results = support::json(output, 0);
        let is_seen = |run: &&Value| run["detail"].to_string().contains("exit status: 1; 0x");
        (
            results["places"][0]["place"].clone(),
            runs(&results, "reported_failure").filter(is_seen).count(),
        )
    };
    let (place, seen) = seen_in("arguments");
    assert!(place == "[stack arguments]" && seen >= 10, "{place}: {seen}");
    assert_eq!(seen_in("[stack]"), ("[stack]".into(), 0));
}

#[test]
#[ignore = "needs ptrace"]
#[cfg(target_arch = "x86_64")]
fn registers_are_struck_at_the_reported_bit() {
    let folder = compiled();
    let results =
        strike(&folder, "--runs 50 --target registers --only vector -- ./target vectors", 0);
    assert!(count(&results, "reported_failure") >= 15, "{results}");
    for run in runs(&results, "reported_failure")
        .filter(|run| run["detail"].as_str().unwrap().starts_with("exit status: 1;"))
    {
        let (made, seen) = made_and_seen(run);
        assert!(made[0].ends_with(seen[0]), "{run}");
    }
    let general = "--runs 200 --target registers --only general --time-limit 1 -- ./target plain";
    let results = strike(&folder, general, 1);
    assert!(
        ["correct", "silently_wrong", "crashed"].iter().all(|class| count(&results, class) > 0)
    );
}

#[test]
#[ignore = "needs ptrace"]
fn each_way_to_end_has_its_class() {
    let folder = compiled();
    folder.write("wrapper", "./target crash\nexit $?\n");
    for (command, class, cause) in [
        ("./target crash", "crashed", "SIGABRT"),
        ("./target panic", "crashed", "panicked at a.rs:1: flip"),
        ("sh wrapper", "crashed", "exit status: 134"),
        ("./target 101", "reported_failure", "exit status: 101"),
        ("./target babble", "timed_out", "it wrote more than"),
    ] {
        let results = strike(
            &folder,
            &format!("--runs 4 {WATCHED} --children --time-limit 60 -- {command}"),
            0,
        );
        let mut details = runs(&results, class).map(|run| run["detail"].as_str().unwrap());
        assert!(details.any(|detail| detail.contains(cause)), "{command}: {results}");
    }
}

#[test]
#[ignore = "needs ptrace"]
fn no_process_outlives_a_hang_an_interruption_or_a_kill() {
    let folder = compiled();
    let none_is_left = || {
        let alive = |id: &str| {
            let status = fs::read_to_string(format!("/proc/{id}/stat")).unwrap_or_default();
            status.contains("(target)") && !status.contains(") Z")
        };
        wait_until("all ended", || !folder.read("orphans").lines().any(alive));
        fs::remove_file(folder.path("orphans")).unwrap();
    };
    let results = strike(&folder, &format!("--runs 4 --jobs 4 {WATCHED} -- ./target hang"), 0);
    assert!(runs(&results, "timed_out").any(|run| run["detail"].to_string().contains("limit")));
    none_is_left();
    for signal in ["INT", "KILL"] {
        let child = start(
            &folder,
            &format!("strike {WATCHED} --time-limit 600 --out {signal} -- ./target hang"),
        );
        wait_until("it started", || lines(&folder, "orphans") >= 6);
        thread::sleep(Duration::from_millis(400));
        end(child, signal);
        none_is_left();
    }
}

#[test]
#[ignore = "needs ptrace"]
fn a_judge_gets_the_output_and_a_fresh_folder() {
    let folder = compiled();
    folder.write("input", "question\n");
    let program = r#"test -z "$(ls "$0")" && cat && ./target plain > "$RELIAB_RUN_DIR/x""#;
    let judge = r#"test "$(cat)" = question && ./target plain | cmp - {dir}/x"#;
    let flags = "--runs 25 --jobs 2 --children --only target --stdin input";
    let results = support::json(judged(&folder, flags, judge, &["sh", "-c", program, "{dir}"]), 1);
    assert!(
        runs(&results, "silently_wrong").all(|run| run["detail"].to_string().contains("judge"))
    );
    let lenient = support::json(judged(&folder, "--runs 20", "true", &["./target", "plain"]), 0);
    assert!(count(&lenient, "correct") >= 10);
}

#[test]
#[ignore = "needs ptrace"]
fn a_replay_makes_the_same_flip_and_a_window_holds_it_back() {
    let folder = compiled();
    let results =
        strike(&folder, &format!("--runs 6 {WATCHED} --window 0.002..0.004 -- ./target watch"), 0);
    let run = runs(&results, "reported_failure")
        .min_by_key(|run| (run["hits"][0]["seconds"].as_f64().unwrap() * 1e6) as u64)
        .unwrap();
    assert!(run["hits"][0]["seconds"].as_f64() >= Some(0.002));
    let replay =
        run["replay"].as_str().unwrap().replacen("reliab strike", "\"$0\" strike --json", 1);
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path("")).args(["-c", &replay, env!("CARGO_BIN_EXE_reliab")]);
    let output = shell.output().unwrap();
    let (made, _) = made_and_seen(run);
    assert!(String::from_utf8_lossy(&output.stderr).contains(&made[0]), "{output:?}");
    assert_eq!(support::json(output, 0)["runs"][0]["detail"], run["detail"]);
}

#[test]
#[ignore = "needs ptrace"]
fn a_killed_campaign_carries_on_from_its_journal() {
    let folder = compiled();
    let finished = || lines(&folder, "strike-report/journal.jsonl").saturating_sub(1);
    let child = start(&folder, "strike --runs 100000 -- ./target watch");
    wait_until("five runs ended", || finished() >= 5);
    end(child, "KILL");
    let kept = finished();
    for other in ["--flips 2 -- ./target watch", "--marked -- ./target watch", "-- ./target crash"]
    {
        folder.assert_refused(&format!("strike --runs 100000 {other}"), "from other settings");
    }
    let results = strike(&folder, &format!("--runs {} -- ./target watch", kept + 3), 0);
    assert_eq!([&results["resumed"], &results["total"]["struck"]], [kept, kept + 3]);
    assert_eq!(results["runs"][0]["hits"].as_array().unwrap().len(), 1);
}

#[test]
#[ignore = "needs ptrace"]
fn names_stay_text_and_the_page_has_its_plots() {
    let (folder, name) = (compiled(), "=<b>&c");
    fs::rename(folder.path("target"), folder.path(name)).unwrap();
    strike(&folder, &format!("--runs 3 --marked --only {name} -- ./{name} watch"), 0);
    let html = folder.read("strike-report/report.html");
    assert!(html.contains("=&lt;b&gt;&amp;c") && !html.contains("<b>"));
    let plots =
        Vec::from_iter(html.split("<svg").skip(1).map(|svg| svg.split_once("</svg>").unwrap().0));
    assert!(
        plots.len() == 2 && plots.iter().all(|svg| svg.contains("<rect") && svg.contains("=&lt;b"))
    );
    for table in ["runs", "summary", "places"] {
        let table = folder.read(&format!("strike-report/{table}.csv"));
        assert!(table.contains("\"'=<b>&c\"") && !table.contains("\"="), "{table}");
    }
}

#[test]
#[ignore = "needs ptrace"]
fn a_program_that_cannot_be_measured_is_refused() {
    let folder = compiled();
    for (arguments, cause) in [
        ("-- date +%N", "varies"),
        ("-- ./target", "fails even with no faults (exit status: 2)"),
        ("--judge false -- true", "the judge refused"),
        ("--judge no-such-judge -- true", "not found"),
        ("--time-limit 0.05 -- sleep 60", "--time-limit"),
        ("--marked -- true", "SIGWINCH"),
        ("--window 1000.. -- true", "no part of a run"),
        ("--only nowhere --attempts 3 -- true", "no flip struck in 3 attempts"),
    ] {
        folder.assert_refused(&format!("strike {arguments}"), cause);
    }
}

#[test]
fn the_report_names_a_defective_core() {
    let Some(core) = reliab::cores::current() else { return };
    // The child inherits the one core, and so cannot leave it.
    let solve = || Folder::new().json(&format!("solve poisson:4 --faults core:{core}"), 1);
    let report = reliab::cores::on(Some(core), solve);
    assert_eq!((&report["cause"], &report["suspect_cores"][0]), (&"faults".into(), &core.into()));
}

#[test]
fn bad_arguments_are_exit_2_with_their_cause() {
    let folder = Folder::new();
    folder.write("text", "");
    folder.write("setuid", "");
    fs::set_permissions(folder.path("setuid"), fs::Permissions::from_mode(0o4700)).unwrap();
    for (arguments, cause) in [
        ("", "PROGRAM"),
        ("-- no-such-program", "no such program"),
        ("-- ./absent", "./absent"),
        ("-- ./text", "not an executable"),
        ("-- ./setuid", "setuid or setgid"),
        ("--runs 0 -- true", "--runs"),
        ("--runs 99999999999 -- true", "--runs"),
        ("--flips 0 -- true", "--flips"),
        ("--jobs 0 -- true", "--jobs"),
        ("--target disk -- true", "registers"),
        ("--fault weak -- true", "stuck"),
        ("--fault row --target registers -- true", "--target memory"),
        ("--fault stuck --flips 5 -- true", "stuck"),
        ("--time-limit 0 -- true", "above 0"),
        ("--window 5 -- true", "FROM..TO"),
        ("--window 2..1 -- true", "empty"),
        ("--window ..200% -- true", "100%"),
        ("--replay 1:2 -- true", "SECONDS:LOCATION:BIT"),
        ("--replay 1:rax:2 -- true", "--target registers"),
        ("--target registers --only heap -- true", "--target registers"),
        ("--stdin absent -- true", "absent"),
        ("--seed 18446744073709551615 -- true", "below 2⁶⁴"),
        ("--out text -- true", "text"),
    ] {
        folder.assert_refused(&format!("strike {arguments}"), cause);
    }
    assert!(!folder.path("strike-report").exists());
}
