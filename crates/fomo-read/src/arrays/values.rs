//! From stored numbers to values: sections 2.5.1 and 8.1 of the CF conventions.

use std::ops::Range;

use fomo_core::error::Result;

use super::file::{ArrayFile, Attribute, Storage, Variable};
use crate::layout::cells::Cells;
use crate::layout::stored::check_rows;

/// What NetCDF leaves in an entry that was never written, unless `_FillValue` says otherwise. Bytes have none.
const UNWRITTEN_REAL: f64 = 9.969_209_968_386_869e36;
const UNWRITTEN_WHOLE: [(u32, f64); 2] = [(16, -32_767.0), (32, -2_147_483_647.0)];

impl Variable {
    fn is_packed(&self) -> bool {
        ["scale_factor", "add_offset"].iter().any(|name| !self.numbers(name).is_empty())
    }

    /// NaN for each code and for what lies outside the valid range. Those are stored numbers, so they are tested first.
    fn unpack(&self, numbers: &mut [f64]) {
        let is_unsigned = self.text("_Unsigned").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        let as_stored = |number: f64| match self.storage {
            Storage::Single => f64::from(number as f32),
            Storage::Signed { bits } if is_unsigned && number < 0.0 => number + 2_f64.powi(bits as i32),
            _ => number,
        };
        let unwritten = match self.storage {
            _ if self.attributes.contains_key("_FillValue") || is_unsigned => None,
            Storage::Signed { bits } => UNWRITTEN_WHOLE.iter().find(|own| own.0 == bits).map(|own| own.1),
            _ => Some(UNWRITTEN_REAL),
        };
        let declared = [self.numbers("_FillValue"), self.numbers("missing_value")].concat();
        let codes: Vec<f64> = declared.into_iter().chain(unwritten).map(as_stored).collect();

        let bound = |name: &str, end: usize| {
            self.numbers("valid_range").get(end).or(self.numbers(name).first()).copied()
        };
        let [low, high] = [
            bound("valid_min", 0).unwrap_or(f64::NEG_INFINITY),
            bound("valid_max", 1).unwrap_or(f64::INFINITY),
        ];
        // Against the conventions, some archives give a real range for the values of packed whole numbers.
        let is_real = |name: &&str| matches!(self.attributes.get(*name), Some(Attribute::Real(_)));
        let bounds_values = self.is_packed()
            && !matches!(self.storage, Storage::Single | Storage::Double)
            && ["valid_range", "valid_min", "valid_max"].iter().any(is_real);
        let stored_range =
            if bounds_values { f64::NEG_INFINITY..=f64::INFINITY } else { as_stored(low)..=as_stored(high) };

        let scale = self.numbers("scale_factor").first().copied().unwrap_or(1.0);
        let offset = self.numbers("add_offset").first().copied().unwrap_or(0.0);
        for number in numbers {
            let stored = as_stored(*number);
            let value = stored * scale + offset;
            let is_valid = !codes.contains(&stored)
                && stored_range.contains(&stored)
                && (!bounds_values || (low..=high).contains(&value));
            *number = if is_valid { value } else { f64::NAN };
        }
    }

    /// As a column, with the digits that a table of them would show.
    pub(super) fn column(&self, values: Vec<f64>) -> Cells {
        match self.storage {
            Storage::Single if !self.is_packed() => {
                Cells::of_singles(values.into_iter().map(|value| value as f32))
            }
            _ => Cells::Numbers(values),
        }
    }
}

impl ArrayFile {
    pub(super) fn values(&self, variable: &Variable, ranges: &[Range<usize>]) -> Result<Vec<f64>> {
        let mut numbers = self.read(variable, ranges)?;
        variable.unpack(&mut numbers);
        Ok(numbers)
    }

    /// All of a coordinate.
    pub(super) fn whole(&self, variable: &Variable) -> Result<Cells> {
        check_rows(&self.file, variable.dimensions.iter().fold(1, |count, own| own.1.saturating_mul(count)))?;
        if variable.storage == Storage::Text {
            return Ok(Cells::Texts(self.read_texts(variable)?.into_iter().map(Some).collect()));
        }
        let ranges: Vec<Range<usize>> = variable.dimensions.iter().map(|own| 0..own.1).collect();
        Ok(variable.column(self.values(variable, &ranges)?))
    }
}
