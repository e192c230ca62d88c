//! A NumPy array as columns: a vector, a matrix, a vector of records, or tracks × samples × coordinates.

use fomo_core::error::{Error, Result};
use npyz::half::f16;
use npyz::{DType, Deserialize, NpyHeader, Order, TimeUnits, TypeChar, TypeRead};

use super::calendar::{DAY, HOUR, SECOND};
use super::cells::Cells;
use super::columns::COORDINATES;
use super::file::InputFile;

/// NumPy writes far shorter headers, and its own reader refuses longer ones.
const MAX_HEADER_BYTES: usize = 1 << 16;
const MAX_COLUMNS: usize = 1_000_000;
/// NumPy's "not a time".
const NO_TIME: i64 = i64::MIN;

#[derive(Clone, Copy)]
struct Axis {
    length: usize,
    /// From one entry to the next, in bytes.
    stride: usize,
}

struct ArrayColumn {
    name: String,
    dtype: DType,
    /// Of its first entry, in bytes from the start of the file.
    offset: usize,
}

pub(crate) struct NumpyArray {
    bytes: Vec<u8>,
    pub rows: usize,
    /// From one row to the next, in bytes.
    stride: usize,
    columns: Vec<ArrayColumn>,
}

fn unreadable(file: &InputFile, reason: impl std::fmt::Display) -> Error {
    file.error(format!("cannot be read as a NumPy array: {reason}"))
        .help("save a plain array of numbers with numpy.save, as in numpy.save(path, values.astype(float))")
}

impl NumpyArray {
    pub fn open(file: &InputFile, bytes: Vec<u8>, has_track_rows: bool) -> Result<Self> {
        let (header, start) = read_header(&bytes).map_err(|reason| unreadable(file, reason))?;
        let dtype = header.dtype();
        let size = dtype.num_bytes().filter(|&size| size > 0 && !header.uses_pickled_array());
        let size = size.ok_or_else(|| unreadable(file, "it holds Python objects"))?;
        let shape: Vec<usize> = header.shape().iter().map(|&length| length as usize).collect();
        let total = shape.iter().try_fold(size, |total, &length| total.checked_mul(length));
        if total.is_none_or(|total| total == 0 || total > bytes.len() - start) {
            return Err(unreadable(file, "it is empty, or has been cut short"));
        }
        let stride = |axis: usize| match header.order() {
            Order::C => size * shape[axis + 1..].iter().product::<usize>(),
            Order::Fortran => size * shape[..axis].iter().product::<usize>(),
        };
        // An axis of length 1 says nothing, unless it is that of the tracks.
        let axes: Vec<Axis> = (0..shape.len())
            .filter(|&axis| shape[axis] > 1 || (axis == 0 && has_track_rows))
            .map(|axis| Axis { length: shape[axis], stride: stride(axis) })
            .collect();
        let refusal = || {
            let fix = "give it one sample in each row; if each row is a track, set `wide = \"tracks\"` (--wide tracks)";
            file.error(format!("is an array of shape {shape:?}, which cannot be read in this way")).help(fix)
        };
        let (rows, inner) = axes.split_first().ok_or_else(refusal)?;
        if inner.iter().map(|axis| axis.length).product::<usize>() > MAX_COLUMNS {
            return Err(refusal());
        }
        let column =
            |name: String, offset: usize| ArrayColumn { name, dtype: dtype.clone(), offset: start + offset };
        let columns = match (&dtype, inner) {
            (DType::Record(fields), []) => {
                let mut offset = start;
                let field = |field: &npyz::Field| {
                    let own = ArrayColumn { name: field.name.clone(), dtype: field.dtype.clone(), offset };
                    offset += field.dtype.num_bytes().unwrap_or(0);
                    own
                };
                fields.iter().map(field).collect()
            }
            (DType::Plain(_), []) => vec![column(String::new(), 0)],
            (DType::Plain(_), &[Axis { length, stride }]) => {
                (0..length).map(|at| column(String::new(), at * stride)).collect()
            }
            (DType::Plain(_), &[one, other])
                if has_track_rows && one.length.min(other.length) <= COORDINATES.len() =>
            {
                let (samples, coordinates) =
                    if other.length <= COORDINATES.len() { (one, other) } else { (other, one) };
                let places = (0..coordinates.length)
                    .flat_map(|axis| (0..samples.length).map(move |step| (axis, step)));
                let named = |(axis, step)| {
                    column(
                        format!("{}{step}", COORDINATES[axis]),
                        axis * coordinates.stride + step * samples.stride,
                    )
                };
                places.map(named).collect()
            }
            _ => return Err(refusal()),
        };
        Ok(Self { bytes, rows: rows.length, stride: rows.stride, columns })
    }

    pub fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// The first `rows` of a column.
    pub fn column(&self, file: &InputFile, column: usize, rows: usize) -> Result<Cells> {
        let column = &self.columns[column];
        self.decode(column, rows)
            .ok_or_else(|| unreadable(file, format!("its type is {}", column.dtype.descr())))
    }

    fn decode(&self, column: &ArrayColumn, rows: usize) -> Option<Cells> {
        let DType::Plain(kind) = &column.dtype else { return None };
        fn whole(number: impl TryInto<i64>) -> Option<i64> {
            number.try_into().ok()
        }
        Some(match (kind.type_char(), kind.size_field()) {
            (TypeChar::Float, 8) => Cells::Numbers(self.entries(column, rows, |x: f64| x)?),
            (TypeChar::Float, 4) => Cells::of_singles(self.entries(column, rows, |x: f32| x)?),
            (TypeChar::Float, 2) => Cells::Numbers(self.entries(column, rows, f16::to_f64)?),
            (TypeChar::Int, 1) => Cells::Integers(self.entries::<i8, _>(column, rows, whole)?),
            (TypeChar::Int, 2) => Cells::Integers(self.entries::<i16, _>(column, rows, whole)?),
            (TypeChar::Int, 4) => Cells::Integers(self.entries::<i32, _>(column, rows, whole)?),
            (TypeChar::Int, 8) => Cells::Integers(self.entries::<i64, _>(column, rows, whole)?),
            (TypeChar::Uint, 1) => Cells::Integers(self.entries::<u8, _>(column, rows, whole)?),
            (TypeChar::Uint, 2) => Cells::Integers(self.entries::<u16, _>(column, rows, whole)?),
            (TypeChar::Uint, 4) => Cells::Integers(self.entries::<u32, _>(column, rows, whole)?),
            (TypeChar::Uint, 8) => Cells::of_unsigned(self.entries(column, rows, Some)?),
            (TypeChar::Bool, _) => Cells::Texts(self.entries(column, rows, |x: bool| Some(x.to_string()))?),
            (TypeChar::UnicodeStr | TypeChar::ByteStr, _) => Cells::Texts(self.entries(column, rows, Some)?),
            (time @ (TypeChar::DateTime | TypeChar::TimeDelta), _) => {
                let ticks = self.entries(column, rows, |tick: i64| (tick != NO_TIME).then_some(tick))?;
                match (time, kind.time_units()?) {
                    (TypeChar::TimeDelta, unit) => Cells::of_durations(ticks, nanos_in(unit)?),
                    (_, TimeUnits::Year) => Cells::of_months(ticks, 12),
                    (_, TimeUnits::Month) => Cells::of_months(ticks, 1),
                    (_, unit) => Cells::of_dates(ticks, nanos_in(unit)?),
                }
            }
            _ => return None,
        })
    }

    fn entries<T: Deserialize, U>(
        &self,
        column: &ArrayColumn,
        rows: usize,
        convert: impl Fn(T) -> U,
    ) -> Option<Vec<U>> {
        let reader = T::reader(&column.dtype).ok()?;
        let entry = |row: usize| reader.read_one(&self.bytes[column.offset + row * self.stride..]).ok();
        (0..rows).map(|row| entry(row).map(&convert)).collect()
    }
}

/// The header, and where the entries start.
fn read_header(bytes: &[u8]) -> std::io::Result<(NpyHeader, usize)> {
    // From version 2 on the header's length has four bytes, and that much memory would be set aside.
    if let Some(&[major_version, _, b0, b1, b2, b3]) = bytes.get(6..12)
        && major_version > 1
        && u32::from_le_bytes([b0, b1, b2, b3]) as usize >= MAX_HEADER_BYTES
    {
        return Err(std::io::Error::other(format!("its header is longer than {MAX_HEADER_BYTES} bytes")));
    }
    let mut rest = bytes;
    // npyz multiplies the lengths of the axes unchecked, which wraps in a release build. `open` checks them again.
    let header = NpyHeader::from_reader(&mut rest)?;
    Ok((header, bytes.len() - rest.len()))
}

fn nanos_in(unit: TimeUnits) -> Option<i64> {
    let nanos = match unit {
        TimeUnits::Week => 7 * DAY,
        TimeUnits::Day => DAY,
        TimeUnits::Hour => HOUR,
        TimeUnits::Minute => 60 * SECOND,
        TimeUnits::Second => SECOND,
        TimeUnits::Millisecond => 1_000_000,
        TimeUnits::Microsecond => 1000,
        TimeUnits::Nanosecond => 1,
        _ => return None,
    };
    Some(nanos as i64)
}
