//! `reliab campaign`.

use serde_json::Value;

use crate::support::{self, Folder};

fn runs(results: &Value) -> &[Value] {
    results["runs"].as_array().unwrap()
}

/// All that must repeat of a run.
fn essence(run: &Value) -> [&Value; 6] {
    ["faults", "seed", "class", "error", "steps", "faults_injected"].map(|field| &run[field])
}

#[test]
fn ft_gmres_pays_little_for_a_flip_a_step() {
    let campaign =
        "campaign convdiff:16 --precond none --inner 25 --solver ft-gmres --faults flips:1";
    let results = Folder::new().json(campaign, 0);
    let total = &results["total"];
    assert_eq!([&total["runs"], &total["struck"], &total["correct"]["count"]], [100; 3]);
    let fault_free = results["fault_free"][0]["steps"].as_f64().unwrap();
    assert!(total["median_steps"].as_f64().unwrap() <= 1.5 * fault_free);
}

#[test]
fn only_the_trusting_baseline_is_silently_wrong() {
    let folder = Folder::new();
    let results = folder.json("campaign poisson:5 convdiff:5 --precond none --seeds 5", 0);
    assert_eq!(runs(&results).len(), (6 + 4) * 5 * 5, "convdiff leaves out the forms of CG");
    for summary in results["algorithms"].as_array().unwrap() {
        let wrong = summary["silently_wrong"]["count"] != 0;
        assert_eq!(wrong, summary["algorithm"] == "trusting-gmres", "{summary}");
        assert!(summary["struck"] != 0);
    }
    let saved: Value = serde_json::from_str(&folder.read("campaign-report/results.json")).unwrap();
    assert_eq!(saved, results);
    assert_eq!(folder.read("campaign-report/runs.csv").lines().count(), 1 + 250);
    assert_eq!(folder.read("campaign-report/summary.csv").lines().count(), 1 + 50);
    assert!(folder.read("campaign-report/report.html").contains("Correct runs under flips:R"));
    assert!(!folder.path("campaign-report/journal.jsonl").exists());
}

#[test]
fn a_list_of_faults_takes_rates_and_settings() {
    let faults = "--faults flips:1,2,single:0,5,0,none --faults pattern:10,001";
    let results =
        Folder::new().json(&format!("campaign poisson:2 --solver cg --seeds 1 {faults}"), 0);
    let names = Vec::from_iter(runs(&results).iter().map(|run| &run["faults"]));
    assert_eq!(names, ["flips:1", "flips:2", "single:0,5,0", "none", "pattern:10", "pattern:001"]);
}

#[test]
#[cfg(target_os = "linux")]
fn the_replay_commands_repeat_their_runs() {
    let (folder, name) = (Folder::new(), "=it's <b> $x.mtx");
    let a = reliab::linalg::problems::convection_diffusion(6).unwrap();
    reliab::linalg::io::write_matrix(folder.path(name), &a).unwrap();
    let mut campaign = folder.command(
        "campaign --precond none --inner 20 --outer 2 --rtol 1e-30 --solver gmres,trusting-gmres \
         --seed 5 --seeds 1 --faults flips:1,dram:1e9,silent=1 --json",
    );
    let results = support::json(campaign.arg(name).output().unwrap(), 0);
    let html = folder.read("campaign-report/report.html");
    assert!(html.contains("it&#x27;s &lt;b&gt;") && !html.contains("<b>"));
    assert!(folder.read("campaign-report/runs.csv").contains("\"'=it's <b> $x\""));

    for algorithm in ["gmres", "trusting-gmres"] {
        for faults in ["flips:1", "dram:1e9,silent=1"] {
            let chosen = |run: &&Value| run["algorithm"] == algorithm && run["faults"] == faults;
            let run = runs(&results).iter().find(chosen).unwrap();
            let replay =
                run["replay"].as_str().unwrap().replacen("reliab", "\"$0\"", 1) + " --json";
            let mut shell = std::process::Command::new("sh");
            shell.current_dir(folder.path("")).args(["-c", &replay, env!("CARGO_BIN_EXE_reliab")]);
            let again = support::json(shell.output().unwrap(), i32::from(algorithm == "gmres"));
            if algorithm == "gmres" {
                let residual = format!("at {:.1e}", again["relative_residual"].as_f64().unwrap());
                assert!(run["detail"].as_str().unwrap().ends_with(&residual), "{replay}");
                assert_eq!(again["faults_injected"], run["faults_injected"]);
            } else {
                assert_eq!(essence(&runs(&again)[0])[1..], essence(run)[1..], "{replay}");
            }
        }
    }
}

#[test]
fn an_exhaustive_campaign_maps_the_weak_places() {
    let folder = Folder::new();
    let campaign =
        "campaign --exhaustive convdiff:3 --precond none --solver ft-gmres,trusting-gmres";
    let results = folder.json(campaign, 0);
    let steps = (0..2).map(|k| results["fault_free"][k]["steps"].as_u64().unwrap());
    assert_eq!(runs(&results).len() as u64, 64 * steps.sum::<u64>());
    assert!(runs(&results).iter().all(|run| run["faults_injected"] == 1));
    let [tolerant, trusting] = [0, 1].map(|k| results["maps"][k]["vulnerable"].as_array().unwrap());
    assert!(tolerant.is_empty() && !trusting.is_empty());
    assert!(trusting.iter().all(|cell| cell["bit"].as_u64() > Some(15)), "low bits do no harm");
    assert!(folder.read("campaign-report/report.html").contains("one flip did to ft-gmres"));
}

#[test]
#[cfg(unix)]
fn an_interrupted_campaign_keeps_its_runs_and_carries_on() {
    use std::process::{Command, Stdio};

    let folder = Folder::new();
    let campaign = "campaign poisson:4 --solver ft-cg --faults flips:1 --threads 1 --out c --seeds";
    let finished = || {
        let journal = std::fs::read(folder.path("c/journal.jsonl")).unwrap_or_default();
        journal.iter().filter(|&&byte| byte == b'\n').count().saturating_sub(1)
    };
    let interrupt = |signal: &str| {
        let enough = finished() + 5;
        let mut command = folder.command(&format!("{campaign} 200000 --json"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        while finished() < enough {
            assert!(child.try_wait().unwrap().is_none(), "{:?}", child.wait_with_output());
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        let kill = format!("kill -{signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        child.wait_with_output().unwrap()
    };
    interrupt("KILL");
    let survivors = finished();
    let stopped = support::json(interrupt("INT"), 1);
    assert_eq!((&stopped["ending"], &stopped["resumed"]), (&"stopped".into(), &survivors.into()));
    assert_eq!(folder.read("c/runs.csv").lines().count(), 1 + finished());
    assert!(folder.read("c/report.html").contains("incomplete"));

    folder.assert_refused(&format!("{campaign} 200000 --rtol 1e-3"), "from other settings");
    let kept = finished();
    let resumed = folder.json(&format!("{campaign} {}", kept + 5), 0);
    let fresh = folder.json(&format!("{campaign} {}", kept + 5), 0);
    assert_eq!([&resumed["resumed"], &fresh["resumed"]], [kept, 0]);
    assert!(runs(&resumed).iter().map(essence).eq(runs(&fresh).iter().map(essence)));
}

#[test]
fn a_bad_run_of_a_certified_solver_is_exit_1() {
    let campaign = "campaign poisson:3 --solver ft-gmres --seeds 1 --faults none --time-limit 1e-9";
    assert_eq!(Folder::new().json(campaign, 1)["total"]["timed_out"]["count"], 1);
}

#[test]
fn bad_input_is_exit_2_with_its_cause() {
    let folder = Folder::new();
    folder.write("swap.mtx", "%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n");
    for (arguments, cause) in [
        ("absent.mtx", "absent.mtx"),
        ("poisson:2 --solver magic", "trusting-gmres"),
        ("poisson:2 --solver cg,cg", "twice"),
        ("poisson:2 --faults flips:1,many", "many"),
        ("poisson:2 --faults single:1", "single:STEP,BIT"),
        ("poisson:2 --seeds 0", "--seeds"),
        ("poisson:2 --seeds 99999999999", "more than 1000000 runs"),
        ("poisson:2 --seed 18446744073709551615", "below 2⁶⁴"),
        ("poisson:2 --rtol 0", "above 0"),
        ("poisson:2 --time-limit 0", "above 0"),
        ("poisson:2 poisson:3 --rhs swap.mtx", "exactly one MATRIX"),
        ("poisson:2 --out swap.mtx", "swap.mtx"),
        ("poisson:2 --solver fgmres --exhaustive", "offers no data"),
        ("poisson:12 --exhaustive=every-number", "more than 1000000 runs"),
        ("convdiff:3 --solver ft-cg", "not symmetric"),
        ("swap.mtx --precond ilu0", "zero pivot"),
    ] {
        folder.assert_refused(&format!("campaign {arguments}"), cause);
    }
    assert!(!folder.path("campaign-report/report.html").exists());
}
