//! Dates and times, on those of oxsdatatypes.

use super::duration::{Duration, DurationKind};
use super::failure::{Evaluated, Failure, OrError};
use oxigraph::model::NamedNodeRef;
use oxigraph::model::vocab::xsd;
use oxsdatatypes::{
    Date, DateTime, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time, TimezoneOffset,
};
use std::cmp::Ordering;
use std::fmt;

/// A date, a time, or a part of a date.
#[derive(Clone, Copy, Debug)]
pub enum Moment {
    DateTime(DateTime),
    Date(Date),
    Time(Time),
    Year(GYear),
    YearMonth(GYearMonth),
    Month(GMonth),
    MonthDay(GMonthDay),
    Day(GDay),
}

/// The types have methods of the same names, but no trait for them.
macro_rules! each_kind {
    ($moment:expr, $value:ident, $kind:ident => $result:expr) => {
        each_kind!($moment, $value, $kind => $result; DateTime Date Time Year YearMonth Month MonthDay Day)
    };
    ($moment:expr, $value:ident, $kind:ident => $result:expr; $($variant:ident)*) => {
        match $moment {
            $(Moment::$variant($value) => {
                let $kind = Moment::$variant;
                $result
            })*
        }
    };
}

impl Moment {
    /// `None` unless the datatype is one of these. It is named without its namespace.
    pub fn parse(text: &str, datatype: &str) -> Option<Evaluated<Self>> {
        let parsed = match datatype {
            "dateTime" => text.parse().map(Self::DateTime),
            "dateTimeStamp" => {
                let value = text
                    .parse::<DateTime>()
                    .ok()
                    .filter(|value| value.timezone().is_some());
                return Some(value.map(Self::DateTime).or_error());
            }
            "date" => text.parse().map(Self::Date),
            "time" => text.parse().map(Self::Time),
            "gYear" => text.parse().map(Self::Year),
            "gYearMonth" => text.parse().map(Self::YearMonth),
            "gMonth" => text.parse().map(Self::Month),
            "gMonthDay" => text.parse().map(Self::MonthDay),
            "gDay" => text.parse().map(Self::Day),
            _ => return None,
        };
        Some(parsed.or_error())
    }

    pub fn datatype(self) -> NamedNodeRef<'static> {
        match self {
            Self::DateTime(_) => xsd::DATE_TIME,
            Self::Date(_) => xsd::DATE,
            Self::Time(_) => xsd::TIME,
            Self::Year(_) => xsd::G_YEAR,
            Self::YearMonth(_) => xsd::G_YEAR_MONTH,
            Self::Month(_) => xsd::G_MONTH,
            Self::MonthDay(_) => xsd::G_MONTH_DAY,
            Self::Day(_) => xsd::G_DAY,
        }
    }

    /// XPath's casts, and those from one part of a date to a smaller one.
    pub fn cast(self, datatype: &str) -> Evaluated<Self> {
        let date = match self {
            Self::DateTime(value) => Date::try_from(value).or_error(),
            Self::Date(value) => Ok(value),
            _ => Err(Failure::Error),
        };
        Ok(match (self, datatype) {
            _ if self
                .datatype()
                .as_str()
                .rsplit_once('#')
                .is_some_and(|(_, known)| known == datatype) =>
            {
                self
            }
            (Self::DateTime(value), "time") => Self::Time(value.into()),
            (Self::YearMonth(value), "gYear") => Self::Year(value.try_into().or_error()?),
            (Self::YearMonth(value), "gMonth") => Self::Month(value.into()),
            (Self::MonthDay(value), "gMonth") => Self::Month(value.into()),
            (Self::MonthDay(value), "gDay") => Self::Day(value.into()),
            (_, "dateTime") => Self::DateTime(date?.try_into().or_error()?),
            (_, "date") => Self::Date(date?),
            (_, "gYear") => Self::Year(date?.try_into().or_error()?),
            (_, "gYearMonth") => Self::YearMonth(date?.into()),
            (_, "gMonth") => Self::Month(date?.into()),
            (_, "gMonthDay") => Self::MonthDay(date?.into()),
            (_, "gDay") => Self::Day(date?.into()),
            _ => return Err(Failure::Error),
        })
    }

    pub fn year(self) -> Option<i64> {
        match self {
            Self::DateTime(value) => Some(value.year()),
            Self::Date(value) => Some(value.year()),
            Self::Year(value) => Some(value.year()),
            Self::YearMonth(value) => Some(value.year()),
            _ => None,
        }
    }

    pub fn month(self) -> Option<u8> {
        match self {
            Self::DateTime(value) => Some(value.month()),
            Self::Date(value) => Some(value.month()),
            Self::YearMonth(value) => Some(value.month()),
            Self::Month(value) => Some(value.month()),
            Self::MonthDay(value) => Some(value.month()),
            _ => None,
        }
    }

    pub fn day(self) -> Option<u8> {
        match self {
            Self::DateTime(value) => Some(value.day()),
            Self::Date(value) => Some(value.day()),
            Self::MonthDay(value) => Some(value.day()),
            Self::Day(value) => Some(value.day()),
            _ => None,
        }
    }

    pub fn time(self) -> Option<Time> {
        match self {
            Self::DateTime(value) => Some(value.into()),
            Self::Time(value) => Some(value),
            _ => None,
        }
    }

    pub fn timezone(self) -> Option<TimezoneOffset> {
        each_kind!(self, value, _kind => value.timezone_offset())
    }

    /// The same instant in another timezone. One that has none is taken to be in that timezone.
    /// `None` takes the timezone away, and keeps the local time.
    pub fn adjust(self, timezone: Option<TimezoneOffset>) -> Option<Self> {
        each_kind!(self, value, kind => value.adjust(timezone).map(kind))
    }

    /// `None` for different types, and where only one has a timezone and the order depends on that.
    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::DateTime(a), Self::DateTime(b)) => a.partial_cmp(&b),
            (Self::Date(a), Self::Date(b)) => a.partial_cmp(&b),
            (Self::Time(a), Self::Time(b)) => a.partial_cmp(&b),
            (Self::Year(a), Self::Year(b)) => a.partial_cmp(&b),
            (Self::YearMonth(a), Self::YearMonth(b)) => a.partial_cmp(&b),
            (Self::Month(a), Self::Month(b)) => a.partial_cmp(&b),
            (Self::MonthDay(a), Self::MonthDay(b)) => a.partial_cmp(&b),
            (Self::Day(a), Self::Day(b)) => a.partial_cmp(&b),
            _ => None,
        }
    }

    /// Its place on the time line, with UTC for a missing timezone, and whether no other moment has that.
    pub fn milliseconds(self) -> (f64, bool) {
        /// The stored form starts with the seconds, in these parts of a millisecond.
        const UNITS: i128 = 10_i128.pow(15);
        let [seconds @ .., _, _] = each_kind!(self, value, _kind => value.to_be_bytes());
        let units = i128::from_be_bytes(seconds);
        let whole = units.div_euclid(UNITS);
        let part = units.rem_euclid(UNITS);
        (
            whole as f64 + part as f64 / UNITS as f64,
            part == 0 && whole.abs() < 1 << f64::MANTISSA_DIGITS,
        )
    }

    /// A total order that agrees with `<`: by type, and then with UTC for a missing timezone.
    pub fn order(self, other: Self) -> Ordering {
        let zoned = |moment: Self| {
            moment
                .timezone()
                .map_or(moment.adjust(Some(TimezoneOffset::UTC)), |_| Some(moment))
        };
        let by_value = self
            .compare(other)
            .or_else(|| zoned(self)?.compare(zoned(other)?));
        by_value.unwrap_or_else(|| self.datatype().cmp(&other.datatype()))
    }

    pub fn add(self, duration: Duration) -> Evaluated<Self> {
        match self {
            Self::DateTime(value) => value
                .checked_add_duration(duration.value)
                .map(Self::DateTime),
            Self::Date(value) => value.checked_add_duration(duration.value).map(Self::Date),
            Self::Time(value) if duration.kind != DurationKind::YearMonth => {
                value.checked_add_duration(duration.value).map(Self::Time)
            }
            _ => None,
        }
        .or_error()
    }

    pub fn since(self, other: Self) -> Evaluated<Duration> {
        let difference = match (self, other) {
            (Self::DateTime(a), Self::DateTime(b)) => a.checked_sub(b),
            (Self::Date(a), Self::Date(b)) => a.checked_sub(b),
            (Self::Time(a), Self::Time(b)) => a.checked_sub(b),
            _ => None,
        };
        difference.map(Duration::from).or_error()
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        each_kind!(self, value, _kind => value.fmt(f))
    }
}
