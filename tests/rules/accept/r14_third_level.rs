//! There are two levels.

use reliab::prelude::*;

use reliab::UnreliableLevel as Doubtful;
fn is_reliable<L: Level>() -> bool {
    L::RELIABLE
}

pub fn main() {
    assert!(!is_reliable::<Doubtful>());
}
