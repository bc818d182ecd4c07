//! Encodings and line ends.

use std::borrow::Cow;
use std::io::{self, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::invalid;

/// The bytes with any byte-order mark gone, UTF-16 made UTF-8, and every line ended by `\n`.
pub fn normalised<'a>(mut source: impl Read + 'a) -> io::Result<impl Read + 'a> {
    let mut start = Vec::new();
    source.by_ref().take(256).read_to_end(&mut start)?;
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match start[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(invalid("it is in UTF-32: save it as UTF-8"));
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err(invalid("it is a workbook, a document or an archive: save it as plain text or CSV"));
        }
        [0x1f, 0x8b, ..] => return Err(invalid("it is compressed with gzip: unpack it first")),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => None,
        _ if zeros(1) > start.len() / 4 && zeros(0) < start.len() / 16 + 1 => Some(UTF_16LE),
        _ if zeros(0) > start.len() / 4 && zeros(1) < start.len() / 16 + 1 => Some(UTF_16BE),
        _ if start.contains(&0) => return Err(invalid("it is not a text file")),
        _ => None,
    };
    let decoded = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(io::Cursor::new(start).chain(source));
    Ok(LineEnds { source: decoded, last: b'\n', after_return: false })
}

struct LineEnds<R> {
    source: R,
    last: u8,
    after_return: bool,
}

impl<R: Read> Read for LineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (read, mut kept) = (self.source.read(buffer)?, 0);
            if read == 0 && self.last != b'\n' && !buffer.is_empty() {
                (buffer[0], self.last) = (b'\n', b'\n');
                return Ok(1);
            }
            if read > 0 && !self.after_return && !buffer[..read].contains(&b'\r') {
                self.last = buffer[read - 1];
                return Ok(read);
            }
            for at in 0..read {
                let byte = buffer[at];
                if !(byte == b'\n' && self.after_return) {
                    self.last = if byte == b'\r' { b'\n' } else { byte };
                    buffer[kept] = self.last;
                    kept += 1;
                }
                self.after_return = byte == b'\r';
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}

/// UTF-8 if it can be, and otherwise Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// A whole text of at most `limit` bytes, in UTF-8, UTF-16 or Windows-1252, with any kind of line end.
pub fn read_text(source: impl Read, limit: usize) -> io::Result<String> {
    let mut bytes = Vec::new();
    normalised(source)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit {
        return Err(invalid(format!("it is larger than the limit of {limit} bytes")));
    }
    // Line by line, since an editor may have added to a file in another encoding. DOS ended files with Ctrl-Z.
    let text: String = bytes.split_inclusive(|&byte| byte == b'\n').map(decode).collect();
    Ok(text.strip_suffix("\u{1a}\n").map_or(text.clone(), str::to_owned))
}
