//! What the ranks sent during a solve.

use reliab::distributed::{Group, Traffic};

/// Each count's name, and its value on the rank where that is highest.
pub type Counts = [(&'static str, u64); 7];

pub fn busiest(group: &Group, own: Traffic) -> Counts {
    let mut counts = [
        ("messages", own.messages),
        ("bytes", own.bytes),
        ("reductions", own.reductions),
        ("phase_reductions", own.phase_reductions),
        ("halo_exchanges", own.halo_exchanges),
        ("resent", own.resent),
        ("abandoned_phases", own.abandoned_phases),
    ];
    let highest = group.space().largest(counts.map(|(_, count)| count as f64));
    counts.iter_mut().zip(highest).for_each(|((_, count), highest)| *count = highest as u64);
    counts
}
