//! The commonest IRIs, which a look at each byte shows to be valid.

const SCHEMES: [&[u8]; 3] = [b"http://", b"https://", b"urn:"];

/// If not, it may be valid all the same.
#[inline]
pub fn is_plain(iri: &[u8]) -> bool {
    let Some(rest) = SCHEMES
        .into_iter()
        .find_map(|scheme| iri.strip_prefix(scheme))
    else {
        return false;
    };
    // There is no early exit, so that the chunks are vectorised. For the bytes after them, a table is faster.
    let (chunks, tail) = rest.as_chunks::<16>();
    let of_chunks = chunks.as_flattened().iter().map(|&byte| oddness(byte));
    let of_tail = tail.iter().map(|&byte| ODDNESS[usize::from(byte)]);
    rest.len() < usize::from(u8::MAX / 2) && of_chunks.chain(of_tail).fold(0, u8::wrapping_add) <= 1
}

/// Unusual bytes count double, so that one `#` passes.
const fn oddness(byte: u8) -> u8 {
    let is_usual = (byte | 0x20).is_ascii_lowercase()
        | matches!(byte, b'&'..=b'9' | b'_' | b'=' | b'?' | b'~');
    2 * !is_usual as u8 - (byte == b'#') as u8
}

const ODDNESS: [u8; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = oddness(byte as u8);
        byte += 1;
    }
    table
};
