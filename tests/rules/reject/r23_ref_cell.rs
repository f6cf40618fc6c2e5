//! A phase cannot reach a `RefCell`.

use reliab::prelude::*;
use std::cell::RefCell;

#[reliable]
pub fn main() {
    let log = RefCell::new(vec![1.0_f64]);
    let result = #[unreliable]
    {
        // The log is the outer one.
        log.borrow_mut().push(2.0);
        Unreliable::new(log.take())
    };
    assert_eq!((result.len(), log.take()), (1, vec![1.0]));
}
