//! Loops with their lengths as constants.

/// Runs `$body` with the commonest values of a short length as constants, so that its loops unroll.
macro_rules! unrolled {
    ($length:ident in [$($common:literal),+], $body:block) => {
        match $length {
            $($common => { let $length: usize = $common; $body })+
            _ => $body,
        }
    };
}

/// Runs a loop over many short rows, unrolled in their `$width` and with the widest instructions.
macro_rules! over_rows {
    ($width:ident, $body:block) => {
        ftt_dense::vectorised(#[inline(always)] || unrolled!($width in [2, 3, 4, 9, 16], $body))
    };
}
