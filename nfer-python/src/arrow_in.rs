//! Reads Arrow's record batches as frames, without copying their columns.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, RecordBatch, RecordBatchIterator, RecordBatchReader, StringViewArray,
};
use arrow_buffer::{NullBuffer, ScalarBuffer};
use arrow_pyarrow::FromPyArrow;
use arrow_schema::{ArrowError, DataType, Field, TimeUnit};
use nfer_core::frame::{Count, Datum, Frame};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::failure::Failure;

pub const DAY: u64 = 86_400_000_000_000;
/// pandas makes such a column of an index that has no name.
const UNNAMED_INDEX: &str = "__index_level_";
/// The heading of an index of dates, which holds the times unless a column is likelier to.
const DATE_INDEX: &str = "datetime";

/// Whether a column holds lengths of time and not dates, its zone, and its unit in nanoseconds.
pub type TimeType = (bool, Option<String>, u64);

pub fn nanoseconds(unit: TimeUnit) -> u64 {
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    }
}

/// The whole contents of an Arrow stream. The fields of a struct are columns such as `outer.inner`.
pub struct Table {
    pub headings: Vec<String>,
    pub time_types: Vec<(String, TimeType)>,
    /// For each heading, its place among the columns, and then within each struct.
    paths: Vec<Vec<usize>>,
    batches: Vec<RecordBatch>,
}

impl Table {
    pub fn import(frame: &Bound<PyAny>) -> PyResult<Table> {
        let py = frame.py();
        let unreadable = |cause: &dyn std::fmt::Display| {
            Failure::of_trace(format!("the frame cannot be read as a table: {cause}"))
        };
        let mut stream = stream_of(frame).map_err(|error| {
            let is_ours = error.is_instance_of::<pyo3::exceptions::PyValueError>(py);
            if is_ours { unreadable(error.value(py)).into() } else { error }
        })?;
        let (schema, (headings, time_types, paths, batches)) =
            (stream.schema(), Default::default());
        let mut table = Table { headings, time_types, paths, batches };
        for (place, field) in schema.fields().iter().enumerate() {
            let holds_dates = matches!(field.data_type(), DataType::Timestamp(..));
            if !field.name().starts_with(UNNAMED_INDEX) {
                table.add(field.name().clone(), field, vec![place])?;
            } else if holds_dates && schema.index_of(DATE_INDEX).is_err() {
                table.add(DATE_INDEX.into(), field, vec![place])?;
            }
        }
        // A stream may run a query as it is read.
        while let Some(batch) = py.detach(|| stream.next()) {
            py.check_signals()?;
            table.batches.push(batch.map_err(|error| unreadable(&error))?);
        }
        Ok(table)
    }

    fn add(&mut self, heading: String, field: &Field, path: Vec<usize>) -> Result<(), Failure> {
        let values = match field.data_type() {
            DataType::Struct(fields) => {
                return fields.iter().enumerate().try_for_each(|(place, inner)| {
                    self.add(
                        format!("{heading}.{}", inner.name()),
                        inner,
                        [&path, &[place][..]].concat(),
                    )
                });
            }
            DataType::Dictionary(_, values) => values,
            other => other,
        };
        // An extension gives its own meaning to the values that it stores.
        let extension = field.extension_type_name().filter(|&name| name != "arrow.json");
        if extension.is_some() || Values::of(&arrow_array::new_empty_array(values)).is_none() {
            return Err(Failure::of_trace(format!(
                "the column `{}` has the type {}, which an event cannot hold; leave it out, or cast \
                 it to a number, a string, a Boolean or a date",
                heading.escape_debug(),
                extension.map_or_else(|| values.to_string(), str::to_owned),
            )));
        }
        let time_type = match values {
            DataType::Timestamp(unit, zone) => {
                Some((false, zone.as_deref().map(str::to_owned), nanoseconds(*unit)))
            }
            DataType::Date32 | DataType::Date64 => Some((false, None, DAY)),
            DataType::Duration(unit) => Some((true, None, nanoseconds(*unit))),
            _ => None,
        };
        self.time_types.extend(time_type.map(|time_type| (heading.clone(), time_type)));
        self.headings.push(heading);
        self.paths.push(path);
        Ok(())
    }

    pub fn batches(&self) -> Result<Vec<Batch>, Failure> {
        let batch = |batch: &RecordBatch| {
            let columns = self.paths.par_iter().zip(&self.headings).map(|(path, heading)| {
                ArrowColumn::at(batch, path).map_err(|cause| {
                    let heading = heading.escape_debug();
                    Failure::of_trace(format!("the column `{heading}` is malformed: {cause}"))
                })
            });
            Ok(Batch {
                height: batch.num_rows(),
                columns: columns.collect::<Result<_, Failure>>()?,
            })
        };
        self.batches.par_iter().map(batch).collect()
    }
}

fn stream_of(frame: &Bound<PyAny>) -> PyResult<Box<dyn RecordBatchReader + Send>> {
    if frame.hasattr("__arrow_c_stream__")? {
        return Ok(Box::new(RecordBatchStreamReader::from_pyarrow_bound(frame)?));
    }
    let batch = RecordBatch::from_pyarrow_bound(frame)?;
    Ok(Box::new(RecordBatchIterator::new([Ok(batch.clone())], batch.schema())))
}

/// One record batch.
pub struct Batch {
    height: usize,
    columns: Vec<ArrowColumn>,
}

struct ArrowColumn {
    values: Values,
    /// For a dictionary, each row's place among the values.
    places: Option<Vec<usize>>,
    nulls: Option<NullBuffer>,
}

impl ArrowColumn {
    fn at(batch: &RecordBatch, path: &[usize]) -> Result<ArrowColumn, ArrowError> {
        let (mut array, mut nulls) = (batch.column(path[0]), None);
        for &place in &path[1..] {
            nulls = NullBuffer::union(nulls.as_ref(), array.nulls());
            array = array.as_struct().column(place);
        }
        // Libraries pass on strings from files without checking that they are UTF-8.
        if !array.data_type().is_primitive() && !is_short_ascii(array) {
            array.to_data().validate_full()?;
        }
        let nulls = NullBuffer::union(nulls.as_ref(), array.logical_nulls().as_ref());
        let dictionary = array.as_any_dictionary_opt();
        let places = dictionary.filter(|it| !it.values().is_empty()).map(|it| it.normalized_keys());
        let values = Values::of(dictionary.map_or(array, |it| it.values()));
        Ok(ArrowColumn {
            values: values.expect("the stream's types have been checked"),
            places,
            nulls,
        })
    }

    #[inline(always)]
    fn visit<'a>(
        &self,
        rows: Range<usize>,
        mut each: impl FnMut(Datum<'a>),
        value: impl Fn(usize) -> Datum<'a>,
    ) {
        for row in rows {
            each(match self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
                true => Datum::Missing,
                false => value(self.places.as_ref().map_or(row, |places| places[row])),
            });
        }
    }
}

/// Whether this is an array of string views whose strings are all ASCII and stored inline, in at
/// most 12 bytes. That is common, and much quicker to check than UTF-8.
fn is_short_ascii(array: &ArrayRef) -> bool {
    const HIGH_BITS: u128 = u128::from_le_bytes([0x80; 16]);
    let is_plain = |&view: &u128| view as u32 <= 12 && view & HIGH_BITS == 0;
    array.as_string_view_opt().is_some_and(|strings| strings.views().iter().all(is_plain))
}

/// A column's values. The commonest types get specialised loops, and the others a call through a
/// pointer for each value.
enum Values {
    Ints(ScalarBuffer<i64>),
    Views(StringViewArray),
    Times(ScalarBuffer<i64>, u64, fn(Count) -> Datum<'static>),
    Other(ArrayRef, Getter),
}

type Getter = for<'a> fn(&'a dyn Array, usize) -> Datum<'a>;

impl Values {
    fn of(array: &ArrayRef) -> Option<Values> {
        let words = || {
            let data = array.to_data();
            ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
        };
        let getter: Getter = match array.data_type() {
            DataType::Int64 => return Some(Values::Ints(words())),
            DataType::Utf8View => return Some(Values::Views(array.as_string_view().clone())),
            DataType::Timestamp(unit, zone) => {
                let datum = if zone.is_some() { Datum::Instant } else { Datum::Local };
                return Some(Values::Times(words(), nanoseconds(*unit), datum));
            }
            DataType::Duration(unit) => {
                return Some(Values::Times(words(), nanoseconds(*unit), Datum::Elapsed));
            }
            DataType::Date64 => return Some(Values::Times(words(), 1_000_000, Datum::Local)),
            DataType::Date32 => |array, at| {
                let units = array.as_primitive::<Date32Type>().value(at).into();
                Datum::Local(Count { units, unit: DAY })
            },
            DataType::Null => |_, _| Datum::Missing,
            DataType::Boolean => |array, at| Datum::Bool(array.as_boolean().value(at)),
            DataType::Utf8 => |array, at| Datum::Text(array.as_string::<i32>().value(at).into()),
            DataType::LargeUtf8 => {
                |array, at| Datum::Text(array.as_string::<i64>().value(at).into())
            }
            DataType::Int8 => int::<Int8Type>,
            DataType::Int16 => int::<Int16Type>,
            DataType::Int32 => int::<Int32Type>,
            DataType::UInt8 => int::<UInt8Type>,
            DataType::UInt16 => int::<UInt16Type>,
            DataType::UInt32 => int::<UInt32Type>,
            DataType::UInt64 => int::<UInt64Type>,
            DataType::Float16 => {
                |array, at| short(array.as_primitive::<Float16Type>().value(at).into())
            }
            DataType::Float32 => |array, at| short(array.as_primitive::<Float32Type>().value(at)),
            DataType::Float64 => {
                |array, at| Datum::Real(array.as_primitive::<Float64Type>().value(at))
            }
            DataType::Decimal32(..) => decimal::<Decimal32Type>,
            DataType::Decimal64(..) => decimal::<Decimal64Type>,
            DataType::Decimal128(..) => decimal::<Decimal128Type>,
            DataType::Decimal256(..) => decimal::<Decimal256Type>,
            DataType::Time32(TimeUnit::Second) => time_of_day::<Time32SecondType>,
            DataType::Time32(TimeUnit::Millisecond) => time_of_day::<Time32MillisecondType>,
            DataType::Time64(TimeUnit::Microsecond) => time_of_day::<Time64MicrosecondType>,
            DataType::Time64(TimeUnit::Nanosecond) => time_of_day::<Time64NanosecondType>,
            _ => return None,
        };
        Some(Values::Other(array.clone(), getter))
    }
}

fn int<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array, at: usize) -> Datum<'_> {
    let int: i128 = array.as_primitive::<T>().value(at).into();
    int.try_into().map_or_else(|_| Datum::Digits(int.to_string()), Datum::Int)
}

/// Widens a 16-bit or 32-bit float to the decimal that it prints as, so that its 0.1 equals a
/// rule's `0.1`.
fn short(real: f32) -> Datum<'static> {
    Datum::Real(real.to_string().parse().unwrap_or(real.into()))
}

fn decimal<T: DecimalType>(array: &dyn Array, at: usize) -> Datum<'_> {
    Datum::Digits(array.as_primitive::<T>().value_as_string(at))
}

/// A time of day as text, so that `time_column` can join it to a column of dates.
fn time_of_day<T: ArrowTemporalType>(array: &dyn Array, at: usize) -> Datum<'_>
where
    i64: From<T::Native>,
{
    let time = array.as_primitive::<T>().value_as_time(at);
    // Only the end of the day is a valid value that has no time of day.
    Datum::Text(time.map_or("24:00:00".into(), |time| time.to_string().into()))
}

impl Frame for Batch {
    fn height(&self) -> usize {
        self.height
    }

    fn has_times(&self, column: usize) -> bool {
        matches!(self.columns[column].values, Values::Times(..))
    }

    #[inline(always)]
    fn visit<'a>(&'a self, column: usize, rows: Range<usize>, each: impl FnMut(Datum<'a>)) {
        let column = &self.columns[column];
        match &column.values {
            Values::Ints(ints) => column.visit(rows, each, |at| Datum::Int(ints[at])),
            Values::Views(views) => {
                column.visit(rows, each, |at| Datum::Text(views.value(at).into()))
            }
            Values::Times(counts, unit, datum) => {
                column.visit(rows, each, |at| datum(Count { units: counts[at], unit: *unit }))
            }
            Values::Other(array, getter) => column.visit(rows, each, |at| getter(array, at)),
        }
    }

    fn ints(&self, column: usize, rows: Range<usize>) -> Option<&[i64]> {
        let ArrowColumn { values: Values::Ints(ints), places: None, nulls: None } =
            &self.columns[column]
        else {
            return None;
        };
        Some(&ints[rows])
    }

    fn codes(&self, column: usize, rows: Range<usize>) -> Option<Vec<u128>> {
        let ArrowColumn { values, places, nulls } = &self.columns[column];
        let mut codes: Vec<u128> = match (places, values) {
            (Some(places), _) => places[rows.clone()].iter().map(|&at| at as u128).collect(),
            (None, Values::Views(strings)) => strings.views()[rows.clone()].to_vec(),
            _ => return None,
        };
        if let Some(nulls) = nulls {
            // Nulls get a code that no dictionary index or string view can have.
            for (code, is_valid) in codes.iter_mut().zip(&nulls.slice(rows.start, rows.len())) {
                *code = std::hint::select_unpredictable(is_valid, *code, u128::MAX);
            }
        }
        Some(codes)
    }
}
