//! Files as people save them: compressed, with a byte-order mark, or in UTF-16.

use crate::diagnostic::{Code, Diagnostic, Error};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};
use flate2::bufread::GzDecoder;
use std::io::{self, BufRead, BufReader, Cursor, Read};

/// Compressed bytes read at a time.
const GZIP_BUFFER: usize = 1 << 15;

/// The bytes of `reader` as UTF-8 without a byte-order mark. They are not validated here.
pub fn decoded<'a>(reader: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let (mut start, mut rest) = peek(Box::new(reader))?;
    if start.starts_with(&[0x1F, 0x8B]) {
        let compressed = BufReader::with_capacity(GZIP_BUFFER, Cursor::new(start).chain(rest));
        (start, rest) = peek(Box::new(Gzip {
            member: Some(GzDecoder::new(compressed)),
        }))?;
    }
    let (encoding, mark) = match (Encoding::for_bom(&start), start.as_slice()) {
        (_, [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF]) => return Err(misencoded("it is UTF-32")),
        (None, [0, 1..=0xFF, 0, 1..=0xFF] | [1..=0xFF, 0, 1..=0xFF, 0]) => {
            return Err(misencoded("it looks like UTF-16 without a byte-order mark"));
        }
        (found, _) => found.unwrap_or((UTF_8, 0)),
    };
    let bytes = Box::new(Cursor::new(start.split_off(mark)).chain(rest));
    Ok(if encoding == UTF_8 {
        bytes
    } else {
        transcoded(bytes, encoding)
    })
}

pub fn transcoded<'a>(
    bytes: Box<dyn Read + 'a>,
    encoding: &'static Encoding,
) -> Box<dyn Read + 'a> {
    let decoder = Some(encoding.new_decoder_without_bom_handling());
    Box::new(Transcoder {
        bytes: BufReader::new(bytes),
        decoder,
        ready: Cursor::default(),
    })
}

fn peek<'a>(mut reader: Box<dyn Read + 'a>) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    reader.by_ref().take(4).read_to_end(&mut start)?;
    Ok((start, reader))
}

/// The members of a gzip file. Unlike `MultiGzDecoder`, this passes over the zeros that pad a file to whole blocks.
struct Gzip<R> {
    /// `None` once the input has ended.
    member: Option<GzDecoder<R>>,
}

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let length = member.read(buffer).map_err(explain_damage)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.member = self
                .member
                .take()
                .filter(|_| has_more)
                .map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Says whether anything follows them.
fn skip_zeros(reader: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = reader.fill_buf()?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!bytes.is_empty());
        }
        reader.consume(zeros);
    }
}

fn explain_damage(cause: io::Error) -> io::Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => {
            io::Error::other(format!("the gzip data is cut off or damaged ({cause})"))
        }
        _ => cause,
    }
}

/// Unlike `encoding_rs_io`, this fails on a broken sequence instead of replacing it.
struct Transcoder<R> {
    bytes: R,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
    ready: Cursor<Vec<u8>>,
}

impl<R: BufRead> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty()
            && let Some(decoder) = &mut self.decoder
        {
            let input = self.bytes.fill_buf()?;
            let last = input.is_empty();
            let mut output = vec![0; 3 * input.len() + 16];
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(input, &mut output, last);
            if matches!(result, DecoderResult::Malformed(..)) {
                return Err(misencoded(&format!(
                    "it is not valid {}",
                    decoder.encoding().name()
                )));
            }
            self.bytes.consume(read);
            output.truncate(written);
            self.ready = Cursor::new(output);
            if last {
                self.decoder = None;
            }
        }
        self.ready.read(buffer)
    }
}

fn misencoded(cause: &str) -> io::Error {
    let diagnostic = Diagnostic::new(Code::Encoding, cause).advise("save the file as UTF-8");
    io::Error::other(Error::from(diagnostic))
}

/// The error for a failed read. Our own readers put a diagnostic inside the I/O error.
pub fn read_error(name: &str, cause: io::Error) -> Error {
    match cause.downcast::<Error>() {
        Ok(error) => error.map(|diagnostic| diagnostic.prefixed(&format!("cannot read {name}"))),
        // Oxigraph's parsers refuse a token of more than 16 MiB in this way.
        Err(cause) if cause.kind() == io::ErrorKind::OutOfMemory => Diagnostic::new(
            Code::TooLarge,
            format!("{name} has a term or comment larger than the limit of 16 MiB"),
        )
        .into(),
        Err(cause) => Error::io(format_args!("read {name}"), cause),
    }
}

pub fn utf8_error(byte: u8) -> Diagnostic {
    Diagnostic::new(Code::Encoding, format!("the byte 0x{byte:02X} is not valid UTF-8"))
        .advise("the file may be in Latin-1 or Windows-1252: save it as UTF-8, or run `iconv -f windows-1252 -t utf-8`")
}

/// Advice for a character that word processors and web pages put in place of a plain one.
pub fn suspicious_character(c: char) -> Option<&'static str> {
    Some(match c {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
            "this is a curly quote: type a straight one, `\"` or `'`"
        }
        '\u{A0}' | '\u{202F}' | '\u{2007}' => "this is a no-break space: type an ordinary space",
        '\u{2000}'..='\u{200B}' | '\u{2060}' | '\u{3000}' | '\u{FEFF}' => {
            "this is an invisible Unicode character: delete it, or type an ordinary space"
        }
        '–' | '—' | '−' => "this is a dash: type a hyphen, `-`",
        _ => return None,
    })
}
