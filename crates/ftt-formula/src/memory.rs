//! Amounts of memory, as people write them.

/// What each prefix multiplies by, as a power of a thousand or of 1024.
const PREFIXES: [&str; 5] = ["", "k", "m", "g", "t"];

/// The bytes in an amount such as `500MB`, `2 GiB` or `1.5g`. A bare number is in megabytes.
pub fn memory_size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let number = text.trim_end_matches(|sign: char| sign.is_ascii_alphabetic());
    let unit = if number == text { "m" } else { &text[number.len()..] };
    let (prefix, base) = match unit.strip_suffix("ib") {
        Some(prefix) => (prefix, 1024f64),
        None => (unit.strip_suffix('b').unwrap_or(unit), 1000f64),
    };
    let power = PREFIXES.iter().position(|known| *known == prefix);
    let bytes = number
        .trim()
        .parse()
        .ok()
        .zip(power)
        .map(|(number, power): (f64, _)| number * base.powi(power as i32));
    bytes
        .filter(|bytes| *bytes >= 1.0 && bytes.is_finite())
        .map(|bytes| bytes as u64)
        .ok_or("expected an amount of memory, such as 500MB or 2GB")
}

#[test]
fn amounts_are_read_in_their_units() {
    for (text, bytes) in [
        ("500MB", 5e8),
        (" 2 GiB", 2147483648.0),
        ("1.5g", 1.5e9),
        ("200", 2e8),
        ("1e3", 1e9),
        ("4096b", 4096.0),
    ] {
        assert_eq!(memory_size(text), Ok(bytes as u64), "{text}");
    }
    for text in ["", "MB", "-1GB", "0", "2 parsecs", "inf", "nan", "1,5GB"] {
        assert!(memory_size(text).is_err(), "{text}");
    }
}
