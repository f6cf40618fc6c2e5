//! The fault models, their logs and replay.

#![forbid(unsafe_code)]

#[cfg(target_os = "linux")]
mod cores;
#[cfg(target_os = "linux")]
mod dram;
mod kinds;
mod logs;

use reliab_core::fault::{Event, FaultModel, Site, Spec};

fn model(text: &str) -> Box<dyn FaultModel> {
    text.parse::<Spec>().unwrap().model()
}

/// Acts at the first step only.
struct Once(Option<fn(&mut Site<'_>)>);

impl FaultModel for Once {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        if let Some(act) = self.0.take_if(|_| event == Event::Step) {
            act(site);
        }
    }
}
