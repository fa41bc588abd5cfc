//! The commonest IRIs, which a look at each byte shows to be valid.

const SCHEMES: [&[u8]; 3] = [b"http://", b"https://", b"urn:"];

/// If not, it may be valid all the same.
#[inline]
pub fn is_plain(iri: &[u8]) -> bool {
    let Some(rest) = SCHEMES.into_iter().find_map(|scheme| iri.strip_prefix(scheme)) else { return false };
    // Other bytes count double, so that one `#` passes. There is no early exit, so that the loop is vectorised.
    let oddness = |&byte: &u8| {
        let is_usual = (byte | 0x20).is_ascii_lowercase() | matches!(byte, b'&'..=b'9' | b'_' | b'=' | b'?' | b'~');
        2 * u8::from(!is_usual) - u8::from(byte == b'#')
    };
    rest.len() < usize::from(u8::MAX / 2) && rest.iter().map(oddness).fold(0, u8::wrapping_add) <= 1
}
