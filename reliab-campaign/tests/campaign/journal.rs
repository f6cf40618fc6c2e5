//! Stopping a campaign, and carrying on.

use std::fs;
use std::ops::ControlFlow;

use reliab_campaign::{Campaign, Ending, Results};

use crate::{adder, campaign, essence};

fn plan() -> Campaign {
    campaign(adder("sum"), "flips:1").seeds(0..40).threads(1)
}

fn stop_after(runs: usize, campaign: &Campaign) -> Results {
    let stop =
        |finished| if finished < runs { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    campaign.run_observed(|progress| stop(progress.finished)).unwrap()
}

#[test]
fn a_stopped_campaign_carries_on_to_the_same_results() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/journal");
    let kept = plan().journal(&path);
    let first = stop_after(15, &kept);
    assert_eq!((first.ending, first.runs.len(), first.planned), (Ending::Stopped, 15, 40));
    assert!(first.to_string().contains("incomplete"));

    // A kill can cut the last line short.
    let text = fs::read(&path).unwrap();
    fs::write(&path, &text[..text.len() - 9]).unwrap();
    let second = kept.run().unwrap();
    assert_eq!((second.ending, second.resumed), (Ending::Complete, 14));
    assert_eq!(essence(&second), essence(&plan().run().unwrap()));
    assert_eq!(kept.seeds(0..50).run().unwrap().resumed, 40);
}

#[test]
fn a_file_that_is_not_this_campaigns_journal_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    plan().journal(&path).run().unwrap();
    let journal = fs::read_to_string(&path).unwrap();
    let changed = campaign(adder("sum").fingerprint("version 2"), "flips:1");
    for (campaign, text, cause) in [
        (plan(), "my notes\n".into(), "not the journal"),
        (plan(), journal.replacen("\"run\"", "run", 1), "line 2: not a run"),
        (plan().seeds(0..10), journal.clone(), "seed 10 is from another campaign"),
        (plan().step_limit(7), journal.clone(), "other settings"),
        (changed, journal.clone(), "other settings"),
    ] {
        fs::write(&path, &text).unwrap();
        let error = campaign.journal(&path).run().unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("journal"), "{error}");
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    }
}

#[test]
fn two_campaigns_cannot_share_a_journal() {
    let folder = tempfile::tempdir().unwrap();
    let (campaign, mut refusal) = (plan().journal(folder.path().join("journal")), None);
    let intrude = |_: &_| {
        refusal = campaign.run().err();
        ControlFlow::Break(())
    };
    campaign.run_observed(intrude).unwrap();
    assert!(refusal.unwrap().to_string().contains("another campaign is using"));
}
