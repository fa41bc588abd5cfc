//! The three kinds of duration.

use super::decimal::Decimal;
use super::failure::{Evaluated, Failure, OrError};
use super::number::{Number, Operator};
use oxigraph::model::NamedNodeRef;
use oxigraph::model::vocab::xsd;
use oxsdatatypes as types;
use oxsdatatypes::{DateTime, DayTimeDuration, YearMonthDuration};
use std::cmp::Ordering;
use std::fmt;

#[derive(Clone, Copy, Debug)]
pub struct Duration {
    pub kind: DurationKind,
    pub value: types::Duration,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum DurationKind {
    General,
    YearMonth,
    DayTime,
}

impl DurationKind {
    pub fn of(datatype: &str) -> Option<Self> {
        match datatype {
            "duration" => Some(Self::General),
            "yearMonthDuration" => Some(Self::YearMonth),
            "dayTimeDuration" => Some(Self::DayTime),
            _ => None,
        }
    }
}

impl Duration {
    pub fn parse(text: &str, kind: DurationKind) -> Evaluated<Self> {
        let value = match kind {
            DurationKind::General => text.parse(),
            DurationKind::YearMonth => text.parse::<YearMonthDuration>().map(Into::into),
            DurationKind::DayTime => text.parse::<DayTimeDuration>().map(Into::into),
        };
        Ok(Self {
            kind,
            value: value.or_error()?,
        })
    }

    pub fn datatype(self) -> NamedNodeRef<'static> {
        match self.kind {
            DurationKind::General => xsd::DURATION,
            DurationKind::YearMonth => xsd::YEAR_MONTH_DURATION,
            DurationKind::DayTime => xsd::DAY_TIME_DURATION,
        }
    }

    fn months(self) -> YearMonthDuration {
        YearMonthDuration::new(self.value.years() * 12 + self.value.months())
    }

    fn seconds(self) -> Evaluated<DayTimeDuration> {
        self.value
            .checked_sub(self.months())
            .or_error()?
            .try_into()
            .or_error()
    }

    /// Drops the part that the new kind does not have.
    pub fn cast(self, kind: DurationKind) -> Evaluated<Self> {
        let value = match kind {
            DurationKind::General => self.value,
            DurationKind::YearMonth => self.months().into(),
            DurationKind::DayTime => self.seconds()?.into(),
        };
        Ok(Self { kind, value })
    }

    /// `None` if it has months, whose length varies.
    pub fn milliseconds(self) -> Option<f64> {
        let seconds = types::DayTimeDuration::try_from(self.value)
            .ok()?
            .as_seconds();
        Some(1000.0 * f64::from(types::Double::from(seconds)))
    }

    pub fn negate(self) -> Evaluated<Self> {
        Ok(Self {
            value: self.value.checked_neg().or_error()?,
            ..self
        })
    }

    pub fn add(self, other: Self) -> Evaluated<Self> {
        let kind = if self.kind == other.kind {
            self.kind
        } else {
            DurationKind::General
        };
        Ok(Self {
            kind,
            value: self.value.checked_add(other.value).or_error()?,
        })
    }

    /// Its months or its seconds. A general duration has no one length.
    fn length(self) -> Evaluated<Decimal> {
        match self.kind {
            DurationKind::General => Err(Failure::Error),
            DurationKind::YearMonth => Ok((self.value.years() * 12 + self.value.months()).into()),
            DurationKind::DayTime => Decimal::from_seconds(self.seconds()?.as_seconds()),
        }
    }

    /// Multiplies or divides by a number. Months are rounded.
    pub fn scale(self, operator: Operator, factor: &Number) -> Evaluated<Self> {
        let length = Number::Decimal(self.length()?)
            .apply(operator, &Number::Decimal(factor.to_decimal()?))?
            .to_decimal()?;
        let value = match self.kind {
            DurationKind::YearMonth => YearMonthDuration::new(
                i64::try_from(length.round().to_i128().or_error()?).or_error()?,
            )
            .into(),
            _ => DayTimeDuration::new(length.to_seconds()?).into(),
        };
        Ok(Self { value, ..self })
    }

    pub fn ratio(self, other: Self) -> Evaluated<Decimal> {
        if self.kind != other.kind {
            return Err(Failure::Error);
        }
        self.length()?.divide(&other.length()?)
    }

    /// A total order that agrees with `<`: by where each ends if it starts on one of the dates that XML Schema tries.
    pub fn order(self, other: Self) -> Ordering {
        let key = |duration: Self| {
            let start: DateTime = "1696-09-01T00:00:00Z".parse().ok()?;
            start
                .checked_add_duration(duration.value)?
                .checked_sub(start)
        };
        self.value
            .partial_cmp(&other.value)
            .unwrap_or_else(|| key(self).cmp(&key(other)))
    }
}

impl From<DayTimeDuration> for Duration {
    fn from(value: DayTimeDuration) -> Self {
        Self {
            kind: DurationKind::DayTime,
            value: value.into(),
        }
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            DurationKind::YearMonth => self.months().fmt(f),
            _ => self.value.fmt(f),
        }
    }
}
