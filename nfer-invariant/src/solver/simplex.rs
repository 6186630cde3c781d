//! The simplex method on bounds, after Dutertre and de Moura, in exact arithmetic.
//!
//! Each variable, and each sum of variables that has a bound, is a *column*. A *row* gives one
//! *basic* column in terms of the non-basic ones. Those always have integer values within their
//! bounds, so the only fraction is each row's one denominator.

use foldhash::HashMap;
use nfer_base::{Int, Limit};
use nfer_check::cover::Digits;
use nfer_check::linear::{Linear, Variable, floor, gcd, lcm};

use super::Spend;

/// Hypotheses, with multipliers that add them up to a false statement.
pub type Conflict = Vec<(usize, Digits)>;

const LOW: usize = 0;
const HIGH: usize = 1;
/// Up to so many pivots, the shortest broken row is repaired first. After that Bland's rule
/// applies, which is slower but cannot cycle.
const HASTY_PIVOTS: usize = 64;

#[derive(Clone)]
struct Bound {
    value: Int,
    hypothesis: usize,
    /// 1, or −1 if the hypothesis is an equality and the bound comes from its negation.
    sign: i64,
}

#[derive(Clone)]
struct Column {
    /// The sum that it stands for. Its first coefficient is positive.
    sum: Linear,
    bounds: [Option<Bound>; 2],
    /// The value, unless the column is basic.
    value: Int,
    is_basic: bool,
}

/// `denominator · basic = sum`, where the variables of `sum` are columns.
#[derive(Clone)]
struct Row {
    basic: usize,
    denominator: Int,
    sum: Linear,
    /// The value of `sum`.
    numerator: Int,
}

#[derive(Clone, Default)]
pub struct Simplex {
    columns: Vec<Column>,
    rows: Vec<Row>,
    of_variable: Vec<Option<usize>>,
    of_sum: HashMap<Linear, usize>,
    /// The columns whose sums were retracted, which can be used again.
    spare: Vec<usize>,
    /// The work on new rows that is not yet counted.
    work: u64,
    /// Each change of a bound: the hypothesis that made it, the column, the side and the old bound.
    trail: Vec<(usize, usize, usize, Option<Bound>)>,
}

/// A point with rational coordinates.
pub struct Point {
    pub numerators: Vec<Int>,
    pub denominator: Int,
}

impl Point {
    /// The value of a form, times the denominator.
    pub fn scaled(&self, form: &Linear) -> Int {
        &form.at(&self.numerators) + &(form.constant() * &(&self.denominator - &Int::ONE))
    }
}

impl Simplex {
    /// Adds `form ≥ 0`, where the form is `sign` times that of the hypothesis and its coefficients
    /// have no common divisor.
    pub fn require(&mut self, form: &Linear, hypothesis: usize, sign: i64) -> Result<(), Conflict> {
        let (sum, side, value) = as_bound(form);
        let at = self.column(sum);
        let (column, bound) = (&mut self.columns[at], Bound { value, hypothesis, sign });
        let passes = |a: &Int, b: &Int| if side == LOW { a > b } else { a < b };
        if let Some(other) = &column.bounds[1 - side]
            && passes(&bound.value, &other.value)
        {
            return Err(Vec::from([&bound, other].map(|bound| bound.times(&Int::ONE))));
        }
        if column.bounds[side].as_ref().is_none_or(|old| passes(&bound.value, &old.value)) {
            let value = bound.value.clone();
            self.trail.push((hypothesis, at, side, column.bounds[side].replace(bound)));
            if !column.is_basic && passes(&value, &column.value) {
                self.set(at, value);
            }
        }
        Ok(())
    }

    /// The work that [`require`](Self::require) has done since the last call.
    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.work)
    }

    /// Whether one bound alone contradicts `form ≥ 0`.
    pub fn rules_out(&self, form: &Linear) -> bool {
        let [(variable, coefficient)] = form.terms() else { return false };
        let Some(&Some(at)) = self.of_variable.get(*variable) else { return false };
        let best = &self.columns[at].bounds[if coefficient.is_negative() { LOW } else { HIGH }];
        best.as_ref().is_some_and(|it| (&(coefficient * &it.value) + form.constant()).is_negative())
    }

    /// Takes back the hypotheses from this one on.
    pub fn retract(&mut self, first: usize) {
        while let Some((_, at, side, old)) = self.trail.pop_if(|change| change.0 >= first) {
            self.columns[at].bounds[side] = old;
        }
        let is_idle = |row: &mut Row| {
            let column = &self.columns[row.basic];
            column.sum.terms().len() > 1 && column.bounds.iter().all(Option::is_none)
        };
        for row in self.rows.extract_if(.., is_idle) {
            self.of_sum.remove(&self.columns[row.basic].sum);
            self.spare.push(row.basic);
        }
    }

    /// The column of a sum, which is added if it is new, with a row if the sum has several terms.
    fn column(&mut self, sum: Linear) -> usize {
        let known = match *sum.terms() {
            [(variable, _)] => self.of_variable.get(variable).copied().flatten(),
            _ => self.of_sum.get(&sum).copied(),
        };
        if let Some(at) = known {
            return at;
        }
        let is_basic = sum.terms().len() > 1;
        let column = Column { sum: sum.clone(), bounds: [None, None], value: Int::ZERO, is_basic };
        let at = self.spare.pop().unwrap_or(self.columns.len());
        self.columns.splice(at..self.columns.len().min(at + 1), [column]);
        if let [(variable, _)] = *sum.terms() {
            self.of_variable.resize(self.of_variable.len().max(variable + 1), None);
            self.of_variable[variable] = Some(at);
            return at;
        }
        let terms =
            sum.terms().iter().map(|(it, by)| (self.column(Linear::variable(*it)), by.clone()));
        let over_columns = Linear::new(terms, Int::ZERO);
        let mut row =
            Row { basic: at, denominator: Int::ONE, sum: over_columns, numerator: Int::ZERO };
        let replaced = self.rows.iter().filter(|other| row.eliminate(other)).count() as u64;
        self.work += self.rows.len() as u64 + (1 + replaced) * row.evaluate(&self.columns);
        self.rows.push(row);
        self.of_sum.insert(sum, at);
        at
    }

    /// Gives a column that is not basic another value.
    fn set(&mut self, at: usize, value: Int) {
        let change = &value - &self.columns[at].value;
        self.columns[at].value = value;
        for row in &mut self.rows {
            if let Some(coefficient) = row.sum.coefficient(at) {
                row.numerator = &row.numerator + &(coefficient * &change);
            }
        }
    }

    /// Moves to a rational point within all the bounds, or gives the reason why there is none.
    pub fn settle(&mut self, spend: Spend) -> Result<Result<(), Conflict>, Limit> {
        for pivots in 0.. {
            spend(2 + self.rows.len() as u64)?;
            let rank = |row: &Row| {
                (if pivots < HASTY_PIVOTS { row.sum.terms().len() } else { 0 }, row.basic)
            };
            let broken =
                self.rows.iter().enumerate().filter_map(|(at, row)| Some((at, self.broken(row)?)));
            let Some((at, side)) = broken.min_by_key(|&(at, _)| rank(&self.rows[at])) else {
                break;
            };
            let row = &self.rows[at];
            // The bound that stops a column if it moves in the direction that repairs the row.
            let ahead = |(column, coefficient): &(usize, Int)| {
                &self.columns[*column].bounds
                    [if coefficient.is_negative() { side } else { 1 - side }]
            };
            let can_move = |term: &&(usize, Int)| {
                ahead(term).as_ref().is_none_or(|bound| bound.value != self.columns[term.0].value)
            };
            let bound = self.columns[row.basic].bounds[side].as_ref().expect("it is broken");
            let Some(&(entering, _)) = row.sum.terms().iter().find(can_move) else {
                let stops =
                    row.sum.terms().iter().filter_map(|it| Some(ahead(it).as_ref()?.times(&it.1)));
                return Ok(Err(stops.chain([bound.times(&row.denominator)]).collect()));
            };
            spend(self.pivot(at, entering, bound.value.clone()))?;
        }
        Ok(Ok(()))
    }

    /// The side on which a row's value lies beyond its bound.
    fn broken(&self, row: &Row) -> Option<usize> {
        let scaled = |side: usize| {
            self.columns[row.basic].bounds[side].as_ref().map(|it| &it.value * &row.denominator)
        };
        let is_low = scaled(LOW).is_some_and(|low| row.numerator < low);
        is_low
            .then_some(LOW)
            .or_else(|| scaled(HIGH).filter(|high| row.numerator > *high).map(|_| HIGH))
    }

    /// Solves a row for another column, gives the old basic one this value, and returns the work done.
    fn pivot(&mut self, at: usize, entering: usize, value: Int) -> u64 {
        let Row { basic, denominator, sum, .. } = self.rows.swap_remove(at);
        let coefficient = sum.coefficient(entering).expect("the column is in the row").clone();
        let moved = Linear::new([(basic, denominator), (entering, coefficient.clone())], Int::ZERO);
        let (denominator, sum) = match coefficient.is_negative() {
            true => (-&coefficient, &sum - &moved),
            false => (coefficient, &moved - &sum),
        };
        let mut solved = Row { basic: entering, denominator, sum, numerator: Int::ZERO };
        (self.columns[basic].value, self.columns[basic].is_basic) = (value, false);
        self.columns[entering].is_basic = true;
        let mut work = solved.evaluate(&self.columns);
        for row in &mut self.rows {
            if row.eliminate(&solved) {
                work += row.evaluate(&self.columns);
            }
        }
        self.rows.push(solved);
        work
    }

    /// The values of the variables.
    pub fn point(&self) -> Point {
        let variable = |row: &Row| match *self.columns[row.basic].sum.terms() {
            [(variable, _)] => Some(variable),
            _ => None,
        };
        let basic = || self.rows.iter().filter_map(|row| Some((variable(row)?, row)));
        let denominator = basic().fold(Int::ONE, |common, (_, row)| {
            let lowest = floor(&row.denominator, &gcd(&row.denominator, &row.numerator)).0;
            lcm(&common, &lowest)
        });
        let value =
            |at: &Option<usize>| at.map_or(Int::ZERO, |at| &self.columns[at].value * &denominator);
        let mut numerators = Vec::from_iter(self.of_variable.iter().map(value));
        for (variable, row) in basic() {
            numerators[variable] = floor(&(&row.numerator * &denominator), &row.denominator).0;
        }
        Point { numerators, denominator }
    }

    /// The sums that are best to branch on. First come those with two bounds, the narrowest first.
    /// If `with_one_bound` is set, those that lie on their only bound follow, the oldest first.
    pub fn tight(&self, with_one_bound: bool) -> Vec<Linear> {
        let ranked = self.columns.iter().filter_map(|column| match &column.bounds {
            [Some(low), Some(high)] => Some((Ok(&high.value - &low.value), &column.sum)),
            [Some(bound), None] | [None, Some(bound)]
                if with_one_bound && !column.is_basic && bound.value == column.value =>
            {
                Some((Err(bound.hypothesis), &column.sum))
            }
            _ => None,
        });
        let mut ranked = Vec::from_iter(ranked);
        ranked.sort();
        ranked.into_iter().map(|(_, sum)| sum.clone()).collect()
    }

    /// The most bits of any bound.
    pub fn widest(&self) -> u64 {
        let bounds = self.columns.iter().flat_map(|column| column.bounds.iter().flatten());
        bounds.map(|bound| bound.value.bits()).max().unwrap_or(0)
    }

    /// How many variables there are.
    pub fn variables(&self) -> Variable {
        self.of_variable.len()
    }
}

/// `form ≥ 0` as a bound on a sum whose first coefficient is positive.
fn as_bound(form: &Linear) -> (Linear, usize, Int) {
    match form.terms()[0].1.is_negative() {
        true => ((-form).with_constant(Int::ZERO), HIGH, form.constant().clone()),
        false => (form.clone().with_constant(Int::ZERO), LOW, -form.constant()),
    }
}

impl Bound {
    /// The addend of a conflict that uses this bound as many times as the magnitude of
    /// `coefficient`.
    fn times(&self, coefficient: &Int) -> (usize, Digits) {
        let sign = if coefficient.is_negative() { -self.sign } else { self.sign };
        (self.hypothesis, Digits(coefficient * &sign.into()))
    }
}

impl Row {
    /// Substitutes another row for its basic column, and says whether that column occurred.
    fn eliminate(&mut self, other: &Row) -> bool {
        let Some(coefficient) = self.sum.coefficient(other.basic) else { return false };
        let equation =
            &other.sum - &Linear::new([(other.basic, other.denominator.clone())], Int::ZERO);
        let sum = self.sum.combined(&other.denominator, &equation, coefficient);
        let denominator = &self.denominator * &other.denominator;
        let divisor = sum.divisor_with(&denominator);
        (self.sum, self.denominator) = (sum.over(&divisor), floor(&denominator, &divisor).0);
        true
    }

    /// Works out the numerator, and returns about how much work a pass over the row is.
    fn evaluate(&mut self, columns: &[Column]) -> u64 {
        let products = self.sum.terms().iter().map(|(at, by)| by * &columns[*at].value);
        self.numerator = products.fold(Int::ZERO, |sum, product| &sum + &product);
        let words = (1 + self.denominator.bits() / 64).pow(2) + self.numerator.bits() / 64;
        (8 + 3 * self.sum.terms().len() as u64) * words
    }
}
