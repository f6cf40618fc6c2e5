//! `--deny`, `--deny-unreached` and `--baseline`. Each holds on its own: a baseline excuses no denied site.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use super::baseline::{Baseline, Entry};
use super::site::{Kind, Site};

/// The sites, judged.
pub struct Verdict {
    pub findings: Vec<Finding>,
    /// The reliable data that no seal covers.
    pub unguarded: Vec<Finding>,
    /// What the baseline holds and the audit did not find. Only a phase breaks the policy.
    pub absent: Vec<Entry>,
}

/// A site, judged.
pub struct Finding {
    pub site: Site,
    pub denied: bool,
    /// Whether it had to be reached by a struck value, and was not.
    pub unreached: bool,
    /// Whether the baseline lacks it, if there is one. Among identical sites the last are new.
    pub new: Option<bool>,
}

/// Judges the sites.
pub fn apply(
    sites: Vec<Site>,
    unguarded: Vec<Site>,
    deny: &[Kind],
    deny_unreached: bool,
    baseline: Option<&Baseline>,
) -> Verdict {
    let mut unclaimed = BTreeMap::new();
    for entry in baseline.iter().flat_map(|baseline| &baseline.sites) {
        let slot = unclaimed.entry(entry.identity.key());
        let (_, count) = slot.or_insert((&entry.identity, 0));
        *count = entry.count.get().saturating_add(*count);
    }
    let mut claim = |site: &Site| match unclaimed.get_mut(&site.identity.key()) {
        Some((_, count @ 1..)) => {
            *count -= 1;
            true
        }
        _ => false,
    };
    let findings = sites.into_iter().map(|site| Finding {
        denied: deny.contains(&site.identity.kind),
        unreached: deny_unreached && site.record.is_some_and(|record| record.struck == 0),
        new: baseline.map(|_| !claim(&site)),
        site,
    });
    let findings = findings.collect();
    let absent = unclaimed.into_values().filter_map(|(identity, count)| {
        Some(Entry { identity: identity.clone(), count: NonZeroUsize::new(count)? })
    });
    let denied = deny.contains(&Kind::Unguarded);
    let unguarded =
        unguarded.into_iter().map(|site| Finding { site, denied, unreached: false, new: None });
    Verdict { findings, unguarded: unguarded.collect(), absent: absent.collect() }
}

impl Verdict {
    /// Whether the policy holds.
    pub fn passed(&self) -> bool {
        self.findings.iter().chain(&self.unguarded).all(|f| f.objection().is_none())
            && self.lost_phases().count() == 0
    }

    /// The baseline's phases that are gone. What ran in them now meets no fault.
    pub fn lost_phases(&self) -> impl Iterator<Item = &Entry> {
        self.absent.iter().filter(|entry| entry.identity.kind == Kind::Phase)
    }
}

impl Finding {
    /// Why the site breaks the policy, if it does.
    pub fn objection(&self) -> Option<&'static str> {
        match (self.denied, self.new) {
            (true, _) => Some("denied"),
            (_, Some(true)) => Some("not in the baseline"),
            _ if self.unreached => Some("no fault reached it"),
            _ => None,
        }
    }
}
