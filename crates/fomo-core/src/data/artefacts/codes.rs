//! Codes for "no value" that were not declared.
//!
//! Distance alone proves nothing, since real data have heavy tails. A value is taken for a code if it is far from
//! the rest and also spelled like one, or far from the rest and repeated exactly.

use std::sync::LazyLock;

use super::Measured;

/// Any value of this size is a code, such as NetCDF's 9.97e36.
pub const HUGE: f64 = 1e30;
/// An extreme is far from the other values if it lies this many times their range outside it.
const FAR_RANGES: f64 = 3.0;
/// A far extreme that occurs this often is taken for a code.
const MIN_REPEATS: usize = 3;
/// A usual code is far from the other values if it lies this many typical jumps outside their range.
const FAR_TYPICAL_JUMPS: f64 = 5.0;
/// A usual code counts too if every jump to it exceeds the largest other jump by this factor.
const JUMP_FACTOR: f64 = 2.0;
/// A usual code at or below this counts wherever no other value is negative.
const NEGATIVE_CODE: f64 = -99.0;
/// Fewer values than this do not show their own range, so among them only a usual code counts,
/// and only if it lies `FAR_RANGES_OF_FEW` times their range outside it.
const FEW_VALUES: usize = 20;
const FAR_RANGES_OF_FEW: f64 = 20.0;

/// The sizes of the usual codes, sorted: rows of nines, and the limits of integer types.
static USUAL_CODES: LazyLock<Vec<f32>> = LazyLock::new(usual_codes);

fn usual_codes() -> Vec<f32> {
    let mut codes = vec![999.25, 7777.0, 8888.0, 32767.0, 32768.0, 65535.0, 2_147_483_648.0, 1e20];
    for whole in 1..=9 {
        let nines = |decimals: i32| 10_f64.powi(whole) - 10_f64.powi(-decimals);
        codes.extend((0..=4).filter(|decimals| whole + decimals > 1).map(|decimals| nines(decimals) as f32));
    }
    codes.extend([9990.0, 99990.0]);
    codes.sort_by(f32::total_cmp);
    codes
}

/// A value that lies far from the rest.
pub struct FarValue {
    pub value: f64,
    pub count: usize,
    /// The range of the rest.
    pub low: f64,
    pub high: f64,
    /// If not, it may be a real extreme.
    pub is_code: bool,
}

pub fn find(measured: Measured<'_>) -> Vec<FarValue> {
    let far = |value: f64, rest: &OrdinaryValues, is_usual: bool| {
        let count = measured.values.iter().filter(|&&own| own == value).count();
        FarValue { value, count, low: rest.low, high: rest.high, is_code: is_usual || count >= MIN_REPEATS }
    };
    let is_short = measured.values.len() < FEW_VALUES;
    let is_beyond_doubt = |(code, rest): &(f64, OrdinaryValues)| {
        !is_short || rest.distance(*code) > FAR_RANGES_OF_FEW * (rest.high - rest.low)
    };
    if let Some((code, rest)) = usual_code(measured).filter(is_beyond_doubt) {
        return vec![far(code, &rest, true)];
    }
    let far_extreme = |pick: fn(f64, f64) -> f64| {
        let extreme = measured.values.iter().copied().reduce(pick).filter(|_| !is_short)?;
        let rest = OrdinaryValues::of(measured, |value| value == extreme)?;
        (rest.distance(extreme) > FAR_RANGES * (rest.high - rest.low)).then(|| far(extreme, &rest, false))
    };
    [f64::min, f64::max].into_iter().filter_map(far_extreme).collect()
}

/// The values that are not under suspicion.
struct OrdinaryValues {
    low: f64,
    high: f64,
    /// Root mean square and largest size of their increments.
    typical_jump: f64,
    largest_jump: f64,
}

impl OrdinaryValues {
    fn of(measured: Measured<'_>, is_suspect: impl Fn(f64) -> bool) -> Option<Self> {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        let mut largest_jump = 0.0_f64;
        let mut squares = 0.0;
        let mut count = 0.0;
        for run in measured.by_run() {
            let mut previous = None;
            for &value in run.iter().filter(|&&value| !is_suspect(value)) {
                low = low.min(value);
                high = high.max(value);
                if let Some(before) = previous.replace(value) {
                    largest_jump = largest_jump.max((value - before).abs());
                    squares += (value - before) * (value - before);
                    count += 1.0;
                }
            }
        }
        (low < high && count > 0.0).then(|| Self {
            low,
            high,
            typical_jump: (squares / count).sqrt(),
            largest_jump,
        })
    }

    /// How far `value` lies outside the range; negative inside it.
    fn distance(&self, value: f64) -> f64 {
        (self.low - value).max(value - self.high)
    }
}

/// A value spelled like a code that lies well outside the rest, or that only outsize jumps lead to.
fn usual_code(measured: Measured<'_>) -> Option<(f64, OrdinaryValues)> {
    let usual = &*USUAL_CODES;
    let is_suspect = |value: f64| {
        let size = value.abs() as f32;
        size >= usual[0]
            && (value.abs() >= HUGE || usual.binary_search_by(|code| code.total_cmp(&size)).is_ok())
    };
    // Each suspect, with the smallest jump between it and an ordinary neighbour.
    let mut suspects: Vec<(f64, Option<f64>)> = Vec::new();
    for run in measured.by_run() {
        for (at, &value) in run.iter().enumerate().filter(|(_, value)| is_suspect(**value)) {
            let neighbours = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|at| run.get(at));
            let jumps = neighbours.filter(|&&other| !is_suspect(other)).map(|other| (other - value).abs());
            let is_crowded = suspects.len() >= usual.len();
            match suspects.iter_mut().find(|suspect| suspect.0 == value) {
                Some(suspect) => suspect.1 = jumps.chain(suspect.1).reduce(f64::min),
                // More different suspects than there are codes: these are measured values, not codes.
                None if is_crowded => return None,
                None => suspects.push((value, jumps.reduce(f64::min))),
            }
        }
    }
    if suspects.is_empty() {
        return None;
    }
    let rest = OrdinaryValues::of(measured, is_suspect)?;
    let is_code = |&&(value, jump): &&(f64, Option<f64>)| {
        let is_only_negative = value <= NEGATIVE_CODE && rest.low >= 0.0;
        is_only_negative
            || rest.distance(value)
                > (rest.high - rest.low).min(FAR_TYPICAL_JUMPS * rest.typical_jump).max(rest.typical_jump)
            || jump.is_some_and(|jump| jump > JUMP_FACTOR * rest.largest_jump)
    };
    let code = suspects.iter().find(is_code)?.0;
    Some((code, rest))
}
