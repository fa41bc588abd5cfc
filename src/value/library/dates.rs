//! The functions on dates, times and durations.

use crate::value::calendar::Moment;
use crate::value::decimal::Decimal;
use crate::value::failure::{Evaluated, Failure, OrError};
use crate::value::functions::moment;
use crate::value::number::Number;
use crate::value::term::Value;
use crate::value::typed::Typed;
use oxigraph::model::vocab::xsd;
use oxsdatatypes::{Duration, TimezoneOffset};

/// The first argument, as a duration.
pub fn duration(arguments: &[Value<'_>]) -> Evaluated<Duration> {
    match arguments[0].typed()? {
        Typed::Duration(duration) => Ok(duration.value),
        _ => Err(Failure::Error),
    }
}

pub fn seconds_from_duration(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    Ok(Number::Decimal(Decimal::from_seconds(duration(arguments)?.seconds())?).into())
}

/// Without a second argument, the timezone is UTC. As in Jena, an empty text stands for XPath's empty sequence.
pub fn adjust(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let timezone = match &arguments[1..] {
        [] => Some(TimezoneOffset::UTC),
        [Value::String(text, None)] if text.is_empty() => None,
        offset => Some(duration(offset)?.try_into().or_error()?),
    };
    let adjusted = moment(&arguments[0])?.adjust(timezone).or_error()?;
    Ok(Value::Computed(Typed::Moment(adjusted)))
}

/// `fn:dateTime`: a date and a time, whose timezones must not differ.
pub fn date_time(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let date = moment(&arguments[0])?;
    let time = moment(&arguments[1])?;
    let timezones_differ = date
        .timezone()
        .zip(time.timezone())
        .is_some_and(|(first, second)| first != second);
    if date.datatype() != xsd::DATE || time.datatype() != xsd::TIME || timezones_differ {
        return Err(Failure::Error);
    }
    let local_date = date.adjust(None).or_error()?;
    let local_time = time.adjust(None).or_error()?;
    let local = Moment::parse(&format!("{local_date}T{local_time}"), "dateTime").or_error()??;
    let whole = local
        .adjust(date.timezone().or(time.timezone()))
        .or_error()?;
    Ok(Value::Computed(Typed::Moment(whole)))
}
