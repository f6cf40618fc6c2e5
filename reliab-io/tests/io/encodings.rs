use std::io::Read;

use reliab_io::read_matrix_from;

use crate::support::*;

#[test]
fn line_ends_of_every_system_count_once() {
    for end in ["\n", "\r\n", "\r"] {
        assert_is_a0(A0.replace('\n', end));
        assert_refused(read(A0.replace("2 1 2", "2 1 x").replace('\n', end)), Some(5), "`x`");
    }
}

#[test]
fn utf16_needs_its_mark() {
    let text = format!("\u{feff}{A0}");
    assert_is_a0(&text);
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let bytes: Vec<_> = text.encode_utf16().flat_map(order).collect();
        assert_is_a0(&bytes);
        assert_is_a0(gzip(&bytes));
        assert_refused(read(&bytes[2..]), None, "save it as UTF-8");
    }
}

#[test]
fn comments_need_not_be_utf8() {
    let (banner, body) = A0.as_bytes().split_at(BANNER.len());
    assert_is_a0([banner, b"% M\xfcller \x85 1\n", body, b"% \xff\xfe\n"].concat());
}

#[test]
fn compression_is_told_by_content() {
    let (front, back) = A0.split_at(50);
    for pack in [|text: &str| gzip(text), |text: &str| bzip2(text)] {
        assert_is_a0(pack(A0));
        assert_is_a0([pack(front), pack(back)].concat());
        assert_is_a0(gzip(pack(A0)));
    }
    assert_refused(read(gzip(gzip(gzip(gzip(A0))))), None, "more than 3 times");
}

#[test]
fn damaged_compression_is_refused() {
    for (mut bytes, cause) in
        [(gzip(A0), "gzip data is damaged"), (bzip2(A0), "bzip2 data is damaged")]
    {
        assert_refused(read(&bytes[..bytes.len() - 3]), None, cause);
        let checksum = bytes.len() - 5;
        bytes[checksum] ^= 0xff;
        assert_refused(read(bytes), None, cause);
    }
}

#[test]
fn other_formats_are_named() {
    assert_refused(read(b"PK\x03\x04...."), None, "zip");
    assert_refused(read(b"MATLAB 5.0 MAT-file"), None, "MATLAB");
}

#[test]
fn a_pipe_may_deliver_one_byte_at_a_time() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.by_ref().take(1).read(buffer)
        }
    }
    let file = read_matrix_from(Trickle(&gzip(A0)), "pipe").unwrap();
    assert_eq!(file.matrix.into_complex().values(), complex(A0).values());
}
