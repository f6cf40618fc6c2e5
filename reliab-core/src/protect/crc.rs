//! CRC-32 from a table, which spares a `no_std` build two crates.

const POLYNOMIAL: u32 = 0xedb8_8320;

static TABLE: [u32; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < table.len() {
        let (mut remainder, mut bit) = (byte as u32, 0);
        while bit < 8 {
            remainder = (remainder >> 1) ^ (POLYNOMIAL * (remainder & 1));
            bit += 1;
        }
        table[byte] = remainder;
        byte += 1;
    }
    table
};

/// The checksum of some bytes whose own is `so_far`, followed by `bytes`.
pub(crate) fn extend(so_far: u32, bytes: &[u8]) -> u32 {
    !bytes.iter().fold(!so_far, |crc, &byte| (crc >> 8) ^ TABLE[usize::from(crc as u8 ^ byte)])
}

#[test]
fn a_target_and_its_host_get_the_same_checksums() {
    let bytes: [u8; 1000] = core::array::from_fn(|i| (i * i / 7) as u8);
    for (so_far, len) in [(0, 0), (0, 9), (!0, 1), (0x1234_5678, 1000)] {
        assert_eq!(extend(so_far, &bytes[..len]), super::checksum::extend(so_far, &bytes[..len]));
    }
}
