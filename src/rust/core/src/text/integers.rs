//! Lines that hold integers and nothing else. Most large files have no others, and such lines can
//! be read in parallel, since no quote joins them.

use crate::parallel::{self, SHORT_STEPS};
use crate::task;

/// The integer that starts this text, written as R would print it, and the rest of the text.
#[inline(always)]
pub(super) fn leading_integer(text: &[u8]) -> Option<(i32, &[u8])> {
    let (sign, digits) = text.strip_prefix(b"-").map_or((1, text), |digits| (-1, digits));
    let (mut value, mut length) = (0, 0);
    while let Some(digit @ b'0'..=b'9') = digits.get(length).filter(|_| length <= 10) {
        (value, length) = (10 * value + i64::from(digit - b'0'), length + 1);
    }
    let plain = length > 0 && (digits[0] != b'0' || length == 1 && sign == 1);
    Some((sign * i32::try_from(value).ok().filter(|_| plain)?, &digits[length..]))
}

/// The integers of a piece of text, row by row, unless one of its lines holds anything else.
fn rows_of(mut text: &[u8], separator: u8, width: usize) -> Option<Vec<i32>> {
    task::checkpoint();
    let mut values = Vec::new();
    while !text.is_empty() {
        for at in 0..width {
            let field = if at == 0 { text } else { text.strip_prefix(&[separator])? };
            let (value, rest) = leading_integer(field)?;
            values.push(value);
            text = rest;
        }
        text = text.strip_prefix(b"\n").or_else(|| text.strip_prefix(b"\r\n"))?;
    }
    Some(values)
}

/// The columns of some first lines that each hold `width` integers, and those lines' bytes.
pub(super) fn leading_rows(text: &[u8], separator: u8, width: usize) -> (Vec<Vec<i32>>, usize) {
    let (mut pieces, mut rest) = (Vec::new(), text);
    while let Some(end) = rest.iter().take(SHORT_STEPS * width).rposition(|&byte| byte == b'\n') {
        pieces.push(&rest[..=end]);
        rest = &rest[end + 1..];
    }
    let read = parallel::map(&pieces, |piece| rows_of(piece, separator, width));
    let read = Vec::from_iter(read.into_iter().map_while(|values| values));
    let columns = parallel::map(0..width, |at| {
        let mut column = Vec::with_capacity(read.iter().map(Vec::len).sum::<usize>() / width);
        read.iter().for_each(|values| column.extend(values.chunks_exact(width).map(|row| row[at])));
        column
    });
    (columns, pieces[..read.len()].iter().map(|piece| piece.len()).sum())
}
