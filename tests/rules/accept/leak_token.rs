//! The token that those methods take cannot be named, so nobody else implements them.

fn size() -> usize {
    size_of::<reliab::Unreliable<()>>()
}

pub fn main() {
    assert_eq!(size(), 0);
}
