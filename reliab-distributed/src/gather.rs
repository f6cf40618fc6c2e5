//! Writing a vector whose entries are shared among the ranks.

use std::path::Path;

use reliab_linalg::{Error, Scalar, io};

use crate::Group;

/// The most entries that rank 0 holds of another rank's at once.
const PIECE: usize = 1 << 16;

impl Group {
    /// Writes the entries `x` of all ranks to one file, as [`io::write_vector`] does. Rank 0 fetches
    /// them piece by piece and writes them; if it fails, all ranks get the error.
    pub fn write_vector<T: Scalar>(&self, path: impl AsRef<Path>, x: &[T]) -> Result<(), Error> {
        let space = self.space();
        let starts = space.starts(x.len());
        let pieces = (1..self.size()).flat_map(|owner| {
            let len = starts[owner + 1] - starts[owner];
            (0..len).step_by(PIECE).map(move |start| (owner, start..len.min(start + PIECE)))
        });
        let mut fetched = pieces.flat_map(|(owner, piece)| {
            let (partners, sent): (&[usize], &[T]) = match self.rank() {
                0 => (&[owner], &[]),
                rank if rank == owner => (&[0], &x[piece]),
                _ => (&[], &[]),
            };
            // The first exchange holds the owner back until rank 0 has room.
            self.link().trade::<u8>("ready", partners, |_| Vec::new());
            self.link().trade("piece", partners, |_| sent.to_vec()).concat()
        });
        let failure = (self.rank() == 0).then(|| {
            let entries = x.iter().copied().chain(&mut fetched);
            io::write_vector_from(path, starts[self.size()], entries).err()
        });
        fetched.for_each(drop);
        let message = failure.flatten().map(|error| error.to_string());
        match space.communicator().first(message.as_deref()) {
            Some((rank, message)) => Err(Error::Elsewhere { rank, message }),
            None => Ok(()),
        }
    }
}
