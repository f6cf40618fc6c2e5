//! Signs of life during a cold build, where cargo draws no bar of its own.

use std::io::{self, BufRead, BufReader, Read};
use std::process::{Command, Output, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use cargo_metadata::Message;

use super::package_name;
use crate::note;

/// The least time between two lines, and before the first.
const INTERVAL: Duration = Duration::from_secs(5);

/// [`Command::output`], with a line now and then on the crates that `cargo` has finished.
pub fn output(cargo: &mut Command, profile: &str) -> io::Result<Output> {
    let mut child =
        cargo.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let pipes = child.stdout.take().zip(child.stderr.take());
    let (messages, mut complaints) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let mut pace = Pace { crates: 0, due: Instant::now() + INTERVAL };
    let read = thread::scope(|scope| {
        scope.spawn(|| complaints.read_to_end(&mut stderr));
        BufReader::new(messages).split(b'\n').try_for_each(|line| {
            let line = line?;
            if let Some(news) = pace.news(&line, Instant::now()) {
                note(&format!("auditing under {profile}: {news}"));
            }
            stdout.extend(line.into_iter().chain([b'\n']));
            Ok::<_, io::Error>(())
        })
    });
    let status = child.wait()?;
    read.map(|()| Output { status, stdout, stderr })
}

struct Pace {
    crates: usize,
    due: Instant,
}

impl Pace {
    fn news(&mut self, message: &[u8], now: Instant) -> Option<String> {
        let Some(Ok(Message::CompilerArtifact(artifact))) = Message::parse_stream(message).next()
        else {
            return None;
        };
        self.crates += 1;
        (!artifact.fresh && now >= self.due).then(|| {
            self.due = now + INTERVAL;
            format!("crate {} is done ({})", self.crates, package_name(&artifact.package_id))
        })
    }
}

#[test]
fn only_a_slow_build_has_news_and_not_too_often() {
    let start = Instant::now();
    let mut pace = Pace { crates: 0, due: start + INTERVAL };
    let mut news = |fresh: bool, seconds| {
        let message = serde_json::json!({
            "reason": "compiler-artifact", "package_id": "path+file:///grid#0.1.0", "fresh": fresh,
            "target": { "kind": ["lib"], "name": "grid", "src_path": "lib.rs" },
            "profile": { "opt_level": "0", "debug_assertions": true, "overflow_checks": true, "test": false },
            "features": [], "filenames": [],
        });
        pace.news(message.to_string().as_bytes(), start + Duration::from_secs(seconds))
    };
    assert_eq!([news(false, 1), news(true, 6)], [None, None]);
    assert_eq!(news(false, 7).unwrap(), "crate 3 is done (grid)");
    assert!(news(false, 8).is_none() && news(false, 12).is_some());
}
