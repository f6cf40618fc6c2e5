//! The traits behind the levels cannot be implemented.

struct Doubtful;

impl Default for Doubtful {
    fn default() -> Self {
        Self
    }
}

pub fn main() {
    assert_eq!(size_of::<Doubtful>(), 0);
}
