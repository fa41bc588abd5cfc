//! Exact numbers of any size, up to [`limits::DIGITS`].

use super::failure::{Evaluated, Failure, Limit, OrError};
use crate::limits;
use dashu_int::IBig;
use dashu_int::ops::{Abs, BitTest, DivEuclid, DivRem, UnsignedAbs};
use std::cmp::Ordering;
use std::fmt;

/// The places to which a quotient is cut, as in Oxigraph.
const QUOTIENT_PLACES: u32 = 18;
/// The places of a decimal of oxsdatatypes, in which it gives seconds.
const CALENDAR_PLACES: u32 = 18;
/// No number within the limit has more bits; a digit takes a little less than 10/3 of them.
const BITS: usize = limits::DIGITS * 10 / 3;

/// `units / 10^scale`, with no zero at the end of the fraction, so that equal values are equal fields.
///
/// `IBig` holds up to 128 bits without allocating, and so 38 digits.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct Decimal {
    units: IBig,
    scale: u32,
}

fn power_of_ten(exponent: u32) -> IBig {
    10_u128
        .checked_pow(exponent)
        .map_or_else(|| IBig::from(10).pow(exponent as usize), IBig::from)
}

impl Decimal {
    fn new(mut units: IBig, mut scale: u32) -> Evaluated<Self> {
        while scale > 0 && &units % 10_i8 == 0 {
            units /= 10_i8;
            scale -= 1;
        }
        if units.bit_len() > BITS || scale as usize > limits::DIGITS {
            return Err(Limit::Digits.into());
        }
        Ok(Self { units, scale })
    }

    /// Reads the lexical form of `xsd:decimal`.
    pub fn parse(text: &str) -> Evaluated<Self> {
        if let Ok(small) = text.parse::<i64>() {
            return Ok(small.into());
        }
        let (whole, fraction) = split(text).or_error()?;
        let whole = whole.trim_start_matches('0');
        let fraction = fraction.trim_end_matches('0');
        if whole.len() + fraction.len() > limits::DIGITS {
            return Err(Limit::Digits.into());
        }
        let units: IBig = ["0", whole, fraction].concat().parse().or_error()?;
        Self::new(
            if text.starts_with('-') { -units } else { units },
            fraction.len() as u32,
        )
    }

    pub fn is_zero(&self) -> bool {
        self.units.is_zero()
    }

    /// The units of both numbers at one scale, and that scale.
    fn aligned(&self, other: &Self) -> (IBig, IBig, u32) {
        let scale = self.scale.max(other.scale);
        let at_scale = |number: &Self| match scale - number.scale {
            0 => number.units.clone(),
            places => &number.units * power_of_ten(places),
        };
        (at_scale(self), at_scale(other), scale)
    }

    pub fn add(&self, other: &Self) -> Evaluated<Self> {
        let (left, right, scale) = self.aligned(other);
        Self::new(left + right, scale)
    }

    pub fn multiply(&self, other: &Self) -> Evaluated<Self> {
        Self::new(&self.units * &other.units, self.scale + other.scale)
    }

    /// The quotient is cut after 18 places, or as many as an operand has. If that would leave
    /// nothing of it, it keeps 18 significant digits.
    pub fn divide(&self, other: &Self) -> Evaluated<Self> {
        if other.is_zero() {
            return Err(Failure::Error);
        }
        let (dividend, divisor, scale) = self.aligned(other);
        let mut places = scale.max(QUOTIENT_PLACES);
        let mut units = &dividend * power_of_ten(places) / &divisor;
        if units.is_zero() && !dividend.is_zero() {
            places = (&divisor / &dividend).unsigned_abs().to_string().len() as u32 - 1
                + QUOTIENT_PLACES;
            units = dividend * power_of_ten(places) / divisor;
        }
        Self::new(units, places)
    }

    pub fn negate(&self) -> Self {
        Self {
            units: -&self.units,
            scale: self.scale,
        }
    }

    pub fn abs(&self) -> Self {
        Self {
            units: (&self.units).abs(),
            scale: self.scale,
        }
    }

    pub fn floor(&self) -> Self {
        Self {
            units: (&self.units).div_euclid(power_of_ten(self.scale)),
            scale: 0,
        }
    }

    pub fn ceil(&self) -> Self {
        self.negate().floor().negate()
    }

    /// A half goes up, also below zero.
    pub fn round(&self) -> Self {
        let one = power_of_ten(self.scale);
        Self {
            units: (&self.units * 2_u8 + &one).div_euclid(one * 2_u8),
            scale: 0,
        }
    }

    pub fn truncate(&self) -> Self {
        Self {
            units: &self.units / power_of_ten(self.scale),
            scale: 0,
        }
    }

    /// `None` unless it is a whole number that fits.
    pub fn to_i128(&self) -> Option<i128> {
        i128::try_from(&self.units).ok().filter(|_| self.scale == 0)
    }

    /// Whether it has at most so many digits, from its first that is not zero and from its point.
    pub fn is_shorter_than(&self, digits: u32) -> bool {
        self.scale <= digits
            && i64::try_from(&self.units)
                .is_ok_and(|units| units.unsigned_abs() < 10_u64.pow(digits))
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        /// Whole numbers and powers of ten up to this are exact as doubles, so one division rounds correctly.
        const EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
        match (i64::try_from(&self.units), 10_u64.checked_pow(self.scale)) {
            (Ok(units), Some(one)) if units.unsigned_abs() <= EXACT && one <= EXACT => {
                units as f64 / one as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    pub fn to_f32(&self) -> f32 {
        match i64::try_from(&self.units) {
            Ok(units) if self.scale == 0 => units as f32,
            _ => self.to_string().parse().unwrap_or(f32::NAN),
        }
    }

    pub fn from_seconds(seconds: oxsdatatypes::Decimal) -> Evaluated<Self> {
        Self::new(
            i128::from_be_bytes(seconds.to_be_bytes()).into(),
            CALENDAR_PLACES,
        )
    }

    pub fn to_seconds(&self) -> Evaluated<oxsdatatypes::Decimal> {
        let units =
            i128::try_from(&self.units * power_of_ten(CALENDAR_PLACES) / power_of_ten(self.scale))
                .or_error()?;
        Ok(oxsdatatypes::Decimal::from_be_bytes(units.to_be_bytes()))
    }

    /// The digits in all and those of the fraction, as the facets of XML Schema count them.
    #[cfg(feature = "shex")]
    pub fn digits(&self) -> (usize, usize) {
        let total = if self.is_zero() {
            0
        } else {
            (&self.units).unsigned_abs().to_string().len()
        };
        (total.max(self.scale as usize), self.scale as usize)
    }
}

/// The digits before and after the point, if the text is a decimal.
pub fn split(text: &str) -> Option<(&str, &str)> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let is_valid = whole.len() + fraction.len() > 0
        && whole
            .bytes()
            .chain(fraction.bytes())
            .all(|b| b.is_ascii_digit());
    is_valid.then_some((whole, fraction))
}

impl From<i64> for Decimal {
    fn from(number: i64) -> Self {
        Self {
            units: number.into(),
            scale: 0,
        }
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.scale == other.scale {
            return self.units.cmp(&other.units);
        }
        let (left, right, _) = self.aligned(other);
        left.cmp(&right)
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The canonical form of XML Schema 1.1: a whole number has no point.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.scale == 0 {
            return match i64::try_from(&self.units) {
                Ok(small) => write!(f, "{small}"),
                Err(_) => write!(f, "{}", self.units),
            };
        }
        let (whole, fraction) = (&self.units).abs().div_rem(power_of_ten(self.scale));
        let sign = if self.units < IBig::ZERO { "-" } else { "" };
        write!(
            f,
            "{sign}{whole}.{fraction:0width$}",
            width = self.scale as usize
        )
    }
}
