//! Counts of communication.

/// What one rank has sent since its [`Group`](crate::distributed::Group) was made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Frames, with acknowledgements and repeats.
    pub messages: u64,
    /// Their bytes, with the control words.
    pub bytes: u64,
    /// Operations over all ranks, such as sums.
    pub reductions: u64,
    /// Those of them that were inside unreliable phases.
    pub phase_reductions: u64,
    /// Exchanges of a vector's entries with the neighbours.
    pub halo_exchanges: u64,
    /// Reliable messages that failed their checksum and were sent again.
    pub resent: u64,
    /// Phases in which this rank found that another had gone a different way.
    pub abandoned_phases: u64,
}

impl Traffic {
    /// The counts that were added after `earlier` was read.
    #[must_use]
    pub fn since(self, earlier: Self) -> Self {
        macro_rules! each {
            ($($field:ident),*) => { Self { $($field: self.$field.saturating_sub(earlier.$field)),* } };
        }
        each!(
            messages,
            bytes,
            reductions,
            phase_reductions,
            halo_exchanges,
            resent,
            abandoned_phases
        )
    }
}
