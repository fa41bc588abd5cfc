//! The lexical spaces of XML Schema 1.1's datatypes, as regular expressions.
//!
//! They also go into exported queries, so they use only what XPath, Java and PCRE read alike.

use super::typed::XSD;

const YEAR: &str = "-?([1-9][0-9]{3,}|0[0-9]{3})";
/// The years that 4 divides but 100 does not, and those that 400 divides.
const LEAP_YEAR: &str = "-?(([1-9][0-9]+|0[0-9])(0[48]|[2468][048]|[13579][26])|([1-9][0-9]*)?([02468][048]|[13579][26])00)";
const MONTH: &str = "(0[1-9]|1[0-2])";
const DAY: &str = "(0[1-9]|[12][0-9]|3[01])";
/// The days that every year has.
const MONTH_AND_DAY: &str =
    "((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)";
const TIME: &str = "(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]+)?|24:00:00([.]0+)?)";
const TIME_ZONE: &str = "(Z|[-+]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))";

const YEARS_AND_MONTHS: &str = "([0-9]+Y([0-9]+M)?|[0-9]+M)";
const SECONDS: &str = "([0-9]+([.][0-9]+)?S)";

/// The characters of XML's `NameStartChar` other than the colon, for use inside brackets.
const NAME_START: &str = "A-Z_a-z\u{C0}-\u{D6}\u{D8}-\u{F6}\u{F8}-\u{2FF}\u{370}-\u{37D}\u{37F}-\u{1FFF}\
    \u{200C}-\u{200D}\u{2070}-\u{218F}\u{2C00}-\u{2FEF}\u{3001}-\u{D7FF}\u{F900}-\u{FDCF}\u{FDF0}-\u{FFFD}\
    \u{10000}-\u{EFFFF}";
/// The characters that `NameChar` has beyond those. The hyphen must come last in the brackets.
const NAME_REST: &str = "0-9.\u{B7}\u{300}-\u{36F}\u{203F}-\u{2040}-";

/// A pattern that matches the lexical forms of a datatype, and no other text.
///
/// `None` for the numeric types, whose ranges `isNumeric` checks; for `xsd:string` and `xsd:anyURI`, which
/// take any text; and for all that RDF does not list among XML Schema's.
pub fn lexical_pattern(datatype: &str) -> Option<String> {
    let pattern = match datatype.strip_prefix(XSD)? {
        "boolean" => "true|false|1|0".into(),

        "date" => format!("{}{TIME_ZONE}?", date()),
        "time" => format!("{TIME}{TIME_ZONE}?"),
        "dateTime" => format!("{}T{TIME}{TIME_ZONE}?", date()),
        "dateTimeStamp" => format!("{}T{TIME}{TIME_ZONE}", date()),
        "gYear" => format!("{YEAR}{TIME_ZONE}?"),
        "gYearMonth" => format!("{YEAR}-{MONTH}{TIME_ZONE}?"),
        "gMonth" => format!("--{MONTH}{TIME_ZONE}?"),
        "gMonthDay" => format!("--({MONTH_AND_DAY}|02-29){TIME_ZONE}?"),
        "gDay" => format!("---{DAY}{TIME_ZONE}?"),

        "duration" => format!(
            "-?P({YEARS_AND_MONTHS}{days}?|{days})",
            days = days_and_time()
        ),
        "yearMonthDuration" => format!("-?P{YEARS_AND_MONTHS}"),
        "dayTimeDuration" => format!("-?P{}", days_and_time()),

        "hexBinary" => "([0-9a-fA-F]{2})*".into(),
        "base64Binary" => base_64(),

        "normalizedString" => r"[^\t\n\r]*".into(),
        "token" => r"([^ \t\n\r]+( [^ \t\n\r]+)*)?".into(),
        "language" => "[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*".into(),
        "NMTOKEN" => format!("[:{NAME_START}{NAME_REST}]+"),
        "Name" => format!("[:{NAME_START}][:{NAME_START}{NAME_REST}]*"),
        "NCName" => format!("[{NAME_START}][{NAME_START}{NAME_REST}]*"),
        _ => return None,
    };
    Some(format!("^({pattern})$"))
}

fn date() -> String {
    format!("({YEAR}-{MONTH_AND_DAY}|{LEAP_YEAR}-02-29)")
}

/// At least one of the days, hours, minutes and seconds of a duration.
fn days_and_time() -> String {
    let time = format!("(T([0-9]+H([0-9]+M)?{SECONDS}?|[0-9]+M{SECONDS}?|{SECONDS}))");
    format!("([0-9]+D{time}?|{time})")
}

/// Groups of four characters, with a space allowed between any two. Padding leaves the unused bits zero.
fn base_64() -> String {
    let digit = "([A-Za-z0-9+/] ?)";
    let last_group =
        format!("{digit}{{3}}[A-Za-z0-9+/]|{digit}{{2}}[AEIMQUYcgkosw048] ?=|{digit}[AQgw] ?= ?=");
    format!("(({digit}{{4}})*({last_group}))?")
}
