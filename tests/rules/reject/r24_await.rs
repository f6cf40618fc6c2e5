//! A phase cannot be suspended.

use reliab::prelude::*;

#[reliable]
async fn one() -> Unreliable<f64> {
    let x = std::future::ready(1.0).await;
    #[unreliable]
    {
        Unreliable::new(std::future::ready(x).await)
    }
}

pub fn main() {
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    assert!(std::pin::pin!(one()).poll(&mut context).is_ready());
}
