//! A pool as Arrow's record batches, with the narrowest type for each key that loses nothing.

use std::sync::Arc;

use arrow_array::builder::{
    BooleanBuilder, LargeStringBuilder, PrimitiveBuilder, StringViewBuilder,
};
use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Decimal128Type, Float64Type, Int64Type, UInt64Type};
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, Int64Array, NullArray, PrimitiveArray, RecordBatch,
    StringViewArray, UInt64Array, make_array,
};
use arrow_buffer::NullBuffer;
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef, TimeUnit};
use nfer_core::Pool;
use nfer_core::frame::{Columns, Datum};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::arrow_in::{DAY, nanoseconds};

/// The rows of a batch. Those of one are read once for each column, and so should fit the cache.
const BATCH: usize = 1 << 14;
const DECIMAL_DIGITS: u8 = 38;

/// How ticks are converted back to the type that they came from: lengths of time, or dates in a
/// zone. `unit` is that type's unit and `tick` the length of a tick, both in nanoseconds.
#[derive(Clone, FromPyObject)]
pub struct Dating {
    is_elapsed: bool,
    zone: Option<String>,
    unit: u64,
    tick: u64,
}

impl Dating {
    /// The Arrow type that holds a column's ticks exactly, in the original unit if possible. It is
    /// `None` if they overflow every unit.
    fn form(&self, contents: &Contents) -> Option<Form> {
        use TimeUnit::*;
        let scaled = |data_type, unit: u64| {
            let most = u128::from(contents.magnitude) * u128::from(self.tick) / u128::from(unit);
            let limit = if unit == DAY { i32::MAX as u128 } else { i64::MAX as u128 };
            (most <= limit).then_some(Form::Time { data_type, tick: self.tick, unit })
        };
        if self.unit == DAY && (contents.are_whole_units || self.tick == DAY) {
            return scaled(DataType::Date32, DAY);
        }
        let units = [Second, Millisecond, Microsecond, Nanosecond];
        let own = units.into_iter().find(|&unit| nanoseconds(unit) == self.unit);
        let mut exact = own.into_iter().chain(units.into_iter().skip(1));
        exact.find_map(|unit| {
            let data_type = match self.is_elapsed {
                true => DataType::Duration(unit),
                false => DataType::Timestamp(unit, self.zone.as_deref().map(Into::into)),
            };
            let unit = nanoseconds(unit);
            let is_exact =
                self.tick.is_multiple_of(unit) || (unit == self.unit && contents.are_whole_units);
            scaled(data_type, unit).filter(|_| is_exact)
        })
    }
}

/// What occurs in a column.
#[derive(Default)]
struct Contents {
    has_bools: bool,
    has_ints: bool,
    has_reals: bool,
    has_texts: bool,
    has_negatives: bool,
    /// The greatest absolute value of an integer, or `u64::MAX` if one is no `i64`.
    magnitude: u64,
    /// The most digits of an integer that is no `i64`.
    digits: usize,
    /// Whether such an integer is no `u64` either.
    exceeds_words: bool,
    /// How many ticks the times' original unit has, if it has more than one.
    unit: Option<i64>,
    /// Whether every integer is a multiple of `unit`.
    are_whole_units: bool,
}

impl Contents {
    fn new(dating: Option<&Dating>) -> Contents {
        let unit = dating.filter(|it| it.unit > it.tick && it.unit.is_multiple_of(it.tick));
        let unit = unit.map(|dating| (dating.unit / dating.tick) as i64);
        Contents { unit, are_whole_units: unit.is_some(), ..Contents::default() }
    }

    #[inline]
    fn note(&mut self, datum: Datum) {
        match datum {
            Datum::Int(int) => {
                self.has_ints = true;
                self.has_negatives |= int < 0;
                self.magnitude = self.magnitude.max(int.unsigned_abs());
                self.are_whole_units &= self.unit.is_some_and(|unit| int % unit == 0);
            }
            Datum::Digits(digits) => {
                (self.has_ints, self.magnitude) = (true, u64::MAX);
                self.digits = self.digits.max(digits.trim_start_matches('-').len());
                self.exceeds_words |= digits.parse::<u64>().is_err();
            }
            Datum::Bool(_) => self.has_bools = true,
            Datum::Real(_) => self.has_reals = true,
            Datum::Text(_) => self.has_texts = true,
            _ => {}
        }
    }

    fn form(&self, dating: Option<&Dating>) -> Form {
        let plain = match (self.has_bools, self.has_ints, self.has_reals, self.has_texts) {
            (false, false, false, false) => Form::Null,
            (true, false, false, false) => Form::Bool,
            (false, false, false, true) => Form::Text,
            (false, _, true, false) if self.magnitude <= 1 << f64::MANTISSA_DIGITS => Form::Real,
            (false, true, false, false) => match self.digits {
                0 => Form::Int,
                _ if !self.exceeds_words && !self.has_negatives => Form::Unsigned,
                digits if digits <= DECIMAL_DIGITS.into() => Form::Decimal,
                _ => Form::Stringified,
            },
            _ => Form::Stringified,
        };
        let dating = dating.filter(|_| matches!(plain, Form::Null | Form::Int));
        dating.and_then(|dating| dating.form(self)).unwrap_or(plain)
    }
}

/// How a column is written.
enum Form {
    Null,
    Bool,
    Int,
    Unsigned,
    Decimal,
    Real,
    Text,
    /// As text, since no type holds all its values.
    Stringified,
    Time {
        data_type: DataType,
        tick: u64,
        unit: u64,
    },
}

/// A key, its heading, and how its integers are dated.
pub type KeyColumn = (String, String, Option<Dating>);

/// The batches of a pool. Their first columns are `name`, `start` and `end`.
pub struct Export {
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
    /// The headings of the columns whose values had to become text.
    pub stringified: Vec<String>,
}

/// Converts a pool. `as_views` gives strings as `Utf8View`, for a reader such as Polars that would
/// otherwise convert them.
pub fn export(
    pool: &Pool,
    clock: Option<&Dating>,
    keys: &[KeyColumn],
    as_views: bool,
) -> Result<Export, ArrowError> {
    let time_form = || {
        let mut contents = Contents { has_ints: true, ..Contents::new(clock) };
        // The last interval ends latest, and the others matter only to whether the units are whole.
        let last = Columns::of(pool, pool.len().saturating_sub(1)..pool.len());
        let others =
            Columns::all_periods(pool).take(if contents.are_whole_units { usize::MAX } else { 0 });
        for time in last.periods().chain(others).flat_map(|period| [period.start, period.end]) {
            match time.try_into() {
                Ok(time) => contents.note(Datum::Int(time)),
                Err(_) => return Form::Unsigned,
            }
        }
        contents.form(clock)
    };
    let key_form = |(key, _, dating): &KeyColumn| {
        let mut contents = Contents::new(dating.as_ref());
        Columns::all_values(pool, key, |datum| contents.note(datum));
        contents.form(dating.as_ref())
    };
    let (time_form, forms): (Form, Vec<Form>) =
        rayon::join(time_form, || keys.par_iter().map(key_form).collect());

    let mut names = Texts::new(as_views);
    Columns::all_names(pool).for_each(|name| names.push(Some(name)));
    let names = names.finish();
    let arrays = |batch: usize| {
        let rows = Columns::of(pool, batch * BATCH..(batch + 1) * BATCH);
        let places = Vec::from_iter(rows.names().map(|name| name as u32));
        let mut arrays = vec![
            picked(&names, &places)?,
            times(&time_form, rows.periods().map(|period| period.start))?,
            times(&time_form, rows.periods().map(|period| period.end))?,
        ];
        for ((key, ..), form) in keys.iter().zip(&forms) {
            arrays.push(values(&rows, key, form, as_views)?);
        }
        Ok(arrays)
    };
    let count = pool.len().div_ceil(BATCH).max(1);
    let batches: Vec<Vec<ArrayRef>> =
        (0..count).into_par_iter().map(arrays).collect::<Result<_, ArrowError>>()?;

    let headings = ["name", "start", "end"].into_iter().chain(keys.iter().map(|key| &*key.1));
    let field =
        |(heading, array): (&str, &ArrayRef)| Field::new(heading, array.data_type().clone(), true);
    let schema = Arc::new(Schema::new(Vec::from_iter(headings.zip(&batches[0]).map(field))));
    let batches = batches.into_iter().map(|arrays| RecordBatch::try_new(schema.clone(), arrays));
    let stringified = keys.iter().zip(&forms).filter(|(_, form)| matches!(form, Form::Stringified));
    let stringified = stringified.map(|(key, _)| key.1.clone()).collect();
    Ok(Export { batches: batches.collect::<Result<_, _>>()?, schema, stringified })
}

fn times(form: &Form, ticks: impl Iterator<Item = u64>) -> Result<ArrayRef, ArrowError> {
    match form {
        Form::Unsigned => Ok(Arc::new(UInt64Array::from(Vec::from_iter(ticks)))),
        _ => dated(form, Int64Array::from(Vec::from_iter(ticks.map(|ticks| ticks as i64)))),
    }
}

/// Converts ticks to the Arrow type of `form`, which was chosen so that they fit.
fn dated(form: &Form, ints: Int64Array) -> Result<ArrayRef, ArrowError> {
    Ok(match *form {
        Form::Time { tick, unit: DAY, .. } => {
            Arc::new(ints.unary::<_, Date32Type>(|ticks| (ticks / (DAY / tick) as i64) as i32))
        }
        Form::Time { ref data_type, tick, unit } => {
            let units = match unit > tick {
                true => ints.unary::<_, Int64Type>(|ticks| ticks / (unit / tick) as i64),
                false => ints.unary(|ticks| ticks * (tick / unit) as i64),
            };
            make_array(units.into_data().into_builder().data_type(data_type.clone()).build()?)
        }
        _ => Arc::new(ints),
    })
}

fn values(rows: &Columns, key: &str, form: &Form, as_views: bool) -> Result<ArrayRef, ArrowError> {
    let height = rows.names().len();
    let int = |datum: Datum| match datum {
        Datum::Int(int) => Some(i128::from(int)),
        Datum::Digits(digits) => digits.parse().ok(),
        _ => None,
    };
    Ok(match form {
        Form::Null => Arc::new(NullArray::new(height)),
        Form::Bool => {
            let mut bools = BooleanBuilder::with_capacity(height);
            rows.values(key, |datum| match datum {
                Datum::Bool(truth) => bools.append_value(truth),
                _ => bools.append_null(),
            });
            Arc::new(bools.finish())
        }
        Form::Int | Form::Time { .. } => {
            let ints = match rows.small_ints(key) {
                Some((ints, present)) => {
                    Int64Array::new(ints.into(), present.contains(&false).then(|| present.into()))
                }
                None => numbers(rows, key, |it| Some(int(it)? as i64)),
            };
            dated(form, ints)?
        }
        Form::Unsigned => Arc::new(numbers::<UInt64Type>(rows, key, |it| Some(int(it)? as u64))),
        Form::Decimal => Arc::new(
            numbers::<Decimal128Type>(rows, key, int)
                .with_precision_and_scale(DECIMAL_DIGITS, 0)?,
        ),
        Form::Real => Arc::new(numbers::<Float64Type>(rows, key, |datum| match datum {
            Datum::Real(real) => Some(real),
            other => Some(int(other)? as f64),
        })),
        Form::Text | Form::Stringified => {
            let mut texts = Texts::new(as_views);
            let places = rows.distinct_values(key, |datum| match datum {
                Datum::Text(text) => texts.push(Some(&text)),
                Datum::Digits(digits) => texts.push(Some(&digits)),
                Datum::Int(int) => texts.push(Some(&int.to_string())),
                Datum::Real(real) => texts.push(Some(&format!("{real:?}"))),
                Datum::Bool(truth) => texts.push(Some(&truth.to_string())),
                _ => texts.push(None),
            });
            picked(&texts.finish(), &places)?
        }
    })
}

#[inline]
fn numbers<T: ArrowPrimitiveType>(
    rows: &Columns,
    key: &str,
    number: impl Fn(Datum) -> Option<T::Native>,
) -> PrimitiveArray<T> {
    let mut numbers = PrimitiveBuilder::<T>::with_capacity(rows.names().len());
    rows.values(key, |datum| numbers.append_option(number(datum)));
    numbers.finish()
}

enum Texts {
    Views(StringViewBuilder),
    Joined(LargeStringBuilder),
}

impl Texts {
    fn new(as_views: bool) -> Texts {
        match as_views {
            true => Texts::Views(StringViewBuilder::new()),
            false => Texts::Joined(LargeStringBuilder::new()),
        }
    }

    fn push(&mut self, text: Option<&str>) {
        match self {
            Texts::Views(texts) => texts.append_option(text),
            Texts::Joined(texts) => texts.append_option(text),
        }
    }

    fn finish(self) -> ArrayRef {
        match self {
            Texts::Views(mut texts) => Arc::new(texts.finish()),
            Texts::Joined(mut texts) => Arc::new(texts.finish()),
        }
    }
}

/// The texts at these places. Arrow's `take` does this for every type, and takes a minute to compile.
fn picked(texts: &ArrayRef, places: &[u32]) -> Result<ArrayRef, ArrowError> {
    let places = places.iter().map(|&place| place as usize);
    let Some(texts) = texts.as_string_view_opt() else {
        let (texts, mut all) = (texts.as_string::<i64>(), LargeStringBuilder::new());
        places.for_each(|at| all.append_option(texts.is_valid(at).then(|| texts.value(at))));
        return Ok(Arc::new(all.finish()));
    };
    let views = places.clone().map(|at| texts.views()[at]).collect();
    let nulls =
        texts.nulls().map(|nulls| NullBuffer::from_iter(places.map(|at| nulls.is_valid(at))));
    Ok(Arc::new(StringViewArray::try_new(views, texts.data_buffers().to_vec(), nulls)?))
}
