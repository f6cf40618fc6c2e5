//! CRC-32 with a table of 1 KiB, where `crc32fast` would take 16 KiB of a small processor's flash.

use crc::{CRC_32_ISO_HDLC, Crc};

static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// The checksum of some bytes whose own is `so_far`, followed by `bytes`.
pub(crate) fn extend(so_far: u32, bytes: &[u8]) -> u32 {
    let mut digest = CRC.digest_with_initial((!so_far).reverse_bits());
    digest.update(bytes);
    digest.finalize()
}

#[test]
fn a_target_and_its_host_get_the_same_checksums() {
    let bytes: [u8; 1000] = core::array::from_fn(|i| (i * i / 7) as u8);
    for (so_far, len) in [(0, 0), (0, 9), (!0, 1), (0x1234_5678, 1000)] {
        assert_eq!(extend(so_far, &bytes[..len]), super::checksum::extend(so_far, &bytes[..len]));
    }
}
