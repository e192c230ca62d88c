//! How a quantity moves along a swept key, in words, and only as far as its Monte Carlo errors bear out.

/// Two values differ if they lie this many standard errors apart. It is above 2 since a sweep has many pairs to compare.
const CLEAR: f64 = 3.0;

pub struct Point {
    /// Such as "H = 0.35".
    pub place: String,
    pub value: f64,
    pub error: f64,
    /// The value as it is written.
    pub words: String,
}

impl Point {
    fn is_clearly_below(&self, other: &Self) -> bool {
        other.value - self.value > CLEAR * self.error.hypot(other.error)
    }

    fn placed(&self) -> String {
        format!("{} at {}", self.words, self.place)
    }
}

/// "rises from 0.1 at H = 0.2 to 0.3 at H = 0.8". The points are in the order of the key. None without any.
pub fn course(points: &[Point]) -> Option<String> {
    let (first, last) = points.first().zip(points.last())?;
    let by_value = |a: &&Point, b: &&Point| a.value.total_cmp(&b.value);
    let (least, most) = points.iter().min_by(by_value).zip(points.iter().max_by(by_value))?;
    let [from, to] = [first, last].map(Point::placed);
    Some(if least.is_clearly_below(first) && least.is_clearly_below(last) {
        format!("falls from {from} to {}, and rises again to {to}", least.placed())
    } else if first.is_clearly_below(most) && last.is_clearly_below(most) {
        format!("rises from {from} to {}, and falls again to {to}", most.placed())
    } else if first.is_clearly_below(last) {
        format!("rises from {from} to {to}")
    } else if last.is_clearly_below(first) {
        format!("falls from {from} to {to}")
    } else if points.len() == 1 {
        format!("is {from}")
    } else {
        format!("shows no clear change, from {from} to {to}")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(values: &[f64], error: f64) -> String {
        let point = |(place, &value): (usize, &f64)| Point {
            place: format!("#{place}"),
            value,
            error,
            words: value.to_string(),
        };
        course(&values.iter().enumerate().map(point).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn a_change_or_a_turn_is_named_only_beyond_the_errors() {
        assert_eq!(of(&[3.0, 1.0, 5.0], 0.1), "falls from 3 at #0 to 1 at #1, and rises again to 5 at #2");
        assert_eq!(of(&[1.1, 1.0, 5.0], 0.1), "rises from 1.1 at #0 to 5 at #2");
        assert_eq!(of(&[1.0, 4.0, 2.0], 0.1), "rises from 1 at #0 to 4 at #1, and falls again to 2 at #2");
        assert!(
            [1.0, f64::NAN].iter().all(|&error| of(&[3.0, 1.0], error).starts_with("shows no clear change"))
        );
    }
}
