//! The shell command that repeats one run.

use std::ffi::OsStr;
use std::path::Path;

use reliab::campaign::Run;

use super::Args;
use super::entrant::Entrant;

/// It is `reliab solve` where that has the solver and the faults, and else a campaign of one run.
pub fn command(args: &Args, matrix: &Path) -> impl Fn(&Run) -> String + Send + Sync + use<> {
    let dashed = matrix.to_string_lossy().starts_with('-') && matrix != Path::new("-");
    let matrix = if dashed { Path::new(".").join(matrix) } else { matrix.to_owned() };
    let words = [matrix.as_os_str()].into_iter().chain(args.passed_on.0.iter().map(|word| &**word));
    let (system, out) = (Vec::from_iter(words.map(quoted)).join(" "), args.out.clone());
    move |run| {
        let faults = match run.log_file() {
            Some(log) => format!("replay:{}", out.join(log).display()),
            None => run.faults.clone(),
        };
        let common = format!(
            "{system} --solver {} --faults {} --seed {}",
            run.algorithm,
            quoted(faults),
            run.seed
        );
        if run.algorithm == Entrant::TRUSTING || run.flip().is_some() {
            format!("reliab campaign {common} --seeds 1 --out={}", quoted(out.join("replay")))
        } else {
            format!("reliab solve {common} --threads 1")
        }
    }
}

/// One word for a POSIX shell.
pub fn quoted(word: impl AsRef<OsStr>) -> String {
    let word = word.as_ref().to_string_lossy();
    if !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_=+:,./".contains(c))
    {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
