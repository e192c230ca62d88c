//! The order in which a person would list labels.

use std::cmp::Ordering;

/// Numbers come first, by their value. Within other labels digits count as numbers, so cell2 precedes cell10.
pub fn natural_order(a: &str, b: &str) -> Ordering {
    let number = |label: &str| label.parse::<f64>().ok().filter(|n| n.is_finite()).unwrap_or(f64::INFINITY);
    (number(a).total_cmp(&number(b))).then_with(|| pieces(a).cmp(pieces(b))).then_with(|| a.cmp(b))
}

/// Stretches of digits, each behind its length so that the longer is the larger, and the text between them.
fn pieces(label: &str) -> impl Iterator<Item = (usize, &[u8])> {
    label.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(|piece| {
        if !piece[0].is_ascii_digit() {
            return (usize::MAX, piece);
        }
        let digits = &piece[piece.iter().take_while(|&&digit| digit == b'0').count()..];
        (digits.len(), digits)
    })
}
