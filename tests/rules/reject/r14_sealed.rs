//! The traits behind the levels cannot be implemented.

struct Doubtful;

impl reliab::level::FlowsTo<reliab::ReliableLevel> for Doubtful {}

pub fn main() {
    assert_eq!(size_of::<Doubtful>(), 0);
}
