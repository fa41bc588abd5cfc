//! Expressions and their values, as SPARQL 1.2 and XPath's functions and operators give them.

use super::compare::order;
use super::expression::{Formula, NoInputs};
use super::failure::{Failure, Limit};
use super::functions::Functions;
use super::lint::certain_failure;
use super::term::Value;
use crate::algebra::{Expression, GraphPattern, Query};
use crate::text::{Prefixes, TermWriter};
use spargebra::SparqlParser;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const LIBRARIES: &str = "PREFIX fn: <http://www.w3.org/2005/xpath-functions#>
    PREFIX math: <http://www.w3.org/2005/xpath-functions/math#> PREFIX afn: <http://jena.apache.org/ARQ/function#>";

fn parse(text: &str) -> Expression {
    let query = SparqlParser::new().parse_query(&format!(
        "PREFIX xsd: <{XSD}> {LIBRARIES} SELECT * {{ FILTER({text}) }}"
    ));
    let Ok(Query::Select {
        pattern: GraphPattern::Project { inner, .. },
        ..
    }) = query
    else {
        panic!("{text}: {query:?}")
    };
    let GraphPattern::Filter { expr, .. } = *inner else {
        panic!("{text}")
    };
    expr
}

fn evaluate(text: &str) -> Result<Value<'static>, Failure> {
    let (formula, _) = Formula::compile(&parse(text), None, &Functions::default()).unwrap();
    formula.value(&NoInputs).map(Value::into_owned)
}

/// Each line is `expression => term`, with the term exactly as it is written out.
fn check(table: &str) {
    let prefixes = Prefixes::from([("xsd".into(), XSD.into())]);
    let wrong = table
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .filter_map(|line| {
            let (expression, expected) = line.rsplit_once(" => ").unwrap();
            let found = evaluate(expression).and_then(Value::into_term);
            let found = found.map_or_else(
                |failure| format!("{failure:?}"),
                |term| TermWriter::new(&prefixes).term(&term),
            );
            (found != expected).then(|| format!("{line}, but got {found}"))
        });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn numbers() {
    check(
        r#"
        0 / 19.99 => "0"^^xsd:decimal
        8 / 4 => "2"^^xsd:decimal
        -2 / 3 => -0.666666666666666666
        1 / 3000 => 0.000333333333333333
        1 / 30000000000000000000 => 0.0000000000000000000333333333333333333
        1 / 0 => Error
        1e0 / 0 => "INF"^^xsd:double
        1 / 3 * 119.5 => 39.8333333333333332935
        10 - 3 - 2 => 5
        12 / 3 / 2 => "2"^^xsd:decimal
        0.1 + 0.2 => 0.3
        0.1e0 + 0.2 => "0.30000000000000004"^^xsd:double
        "0.1"^^xsd:float + 1 => "1.1"^^xsd:float
        9223372036854775807 + 1 => 9223372036854775808
        99999999999999999999 * 99999999999999999999 * 10 => 99999999999999999998000000000000000000010
        "5"^^xsd:byte * "100"^^xsd:byte => 500
        "700"^^xsd:byte + 1 => Error
        "-1"^^xsd:nonNegativeInteger + 1 => Error
        "1.0"^^xsd:integer + 1 => Error
        "infinity"^^xsd:double + 1 => Error
        ROUND(2.5) => "3"^^xsd:decimal
        ROUND(-2.5) => "-2"^^xsd:decimal
        ROUND(-2.5e0) => "-2"^^xsd:double
        ROUND(0.49999999999999994e0) => "0"^^xsd:double
        FLOOR(-0.1) => "-1"^^xsd:decimal
        CEIL(-1.9) => "-1"^^xsd:decimal
        ABS("-07"^^xsd:int) => 7
        "#,
    );
}

#[test]
fn comparisons() {
    check(
        r#"
        0.3048000000000000001 > 0.3048 => true
        1 = 1.0 && 1 = 1e0 && 01 = 1 => true
        sameTerm(01, 1) => false
        sameTerm(0 + 1, 1) => true
        "NaN"^^xsd:double < 1 => false
        "NaN"^^xsd:double >= "NaN"^^xsd:double => false
        "NaN"^^xsd:double != "NaN"^^xsd:double => true
        false < true => true
        "1"^^xsd:boolean = true => true
        1 = "1" => false
        1 < "1" => Error
        <urn:a> <= <urn:a> => Error
        "a"^^<urn:t> = "a"^^<urn:t> => true
        "a"^^<urn:t> = "b"^^<urn:t> => Error
        1 / 0 IN () => false
        2 IN (1 / 0, 2) => true
        2 IN (1 / 0, 3) => Error
        1 / 0 || true => true
        1 / 0 && true => Error
        TRIPLE(<urn:a>, <urn:p>, 1) = TRIPLE(<urn:a>, <urn:p>, 1.0) => true
        TRIPLE(1, <urn:p>, 1) => Error
        "#,
    );
}

#[test]
fn terms_are_seen_as_written() {
    check(
        r#"
        STR(007) => "007"
        IF(true, 1.50, 2) => 1.50
        COALESCE(?none, "5"^^xsd:int) => "5"^^xsd:int
        DATATYPE("5"^^xsd:int) => xsd:int
        STRDT("007", xsd:integer) => 007
        OBJECT(TRIPLE(<urn:a>, <urn:p>, 01)) => 01
        "+01"^^xsd:integer => +01
        STRLANG("a", "EN-gb") => "a"@en-gb
        "#,
    );
}

#[test]
fn casts() {
    check(
        r#"
        xsd:integer(" 1\n") => 1
        xsd:integer("1.5") => Error
        xsd:integer(-1.9) => -1
        xsd:integer(1e21) => 1000000000000000000000
        xsd:integer("INF"^^xsd:double) => Error
        xsd:decimal(0.1e0) => 0.1
        xsd:decimal("1e0") => Error
        xsd:double("nan") => Error
        xsd:boolean("NaN"^^xsd:double) => false
        xsd:float(true) => "1"^^xsd:float
        xsd:int("05") => "5"^^xsd:int
        xsd:byte(127.9) => "127"^^xsd:byte
        xsd:byte(128) => Error
        xsd:positiveInteger(0) => Error
        xsd:string(1e21) => "1.0E21"
        xsd:string(1.5e-7) => "1.5E-7"
        xsd:string(100e0) => "100"
        xsd:string(1.50) => "1.5"
        xsd:string(<urn:a>) => "urn:a"
        xsd:date("2020-02-03T04:05:06Z"^^xsd:dateTime) => "2020-02-03Z"^^xsd:date
        xsd:dayTimeDuration("P1Y2D"^^xsd:duration) => "P2D"^^xsd:dayTimeDuration
        xsd:dateTime(1) => Error
        "#,
    );
}

#[test]
fn dates_and_durations() {
    check(
        r#"
        "2024-01-04T12:00:00Z"^^xsd:dateTime - "2024-01-01T00:00:00Z"^^xsd:dateTime => "P3DT12H"^^xsd:dayTimeDuration
        "2024-01-31"^^xsd:date + "P1M"^^xsd:yearMonthDuration => "2024-02-29"^^xsd:date
        "P1D"^^xsd:dayTimeDuration + "2024-01-31"^^xsd:date => "2024-02-01"^^xsd:date
        "2024-03-31"^^xsd:date - "P1M"^^xsd:duration => "2024-02-29"^^xsd:date
        "P3DT12H"^^xsd:dayTimeDuration / "P1D"^^xsd:dayTimeDuration => 3.5
        "P1D"^^xsd:dayTimeDuration / 16 => "PT1H30M"^^xsd:dayTimeDuration
        2.3 * "P2Y11M"^^xsd:yearMonthDuration => "P6Y9M"^^xsd:yearMonthDuration
        "P1Y"^^xsd:yearMonthDuration / "P1D"^^xsd:dayTimeDuration => Error
        "P1D"^^xsd:dayTimeDuration / 0 => Error
        "P1M"^^xsd:yearMonthDuration - "P1M"^^xsd:yearMonthDuration => "P0M"^^xsd:yearMonthDuration
        "PT24H"^^xsd:dayTimeDuration = "P1D"^^xsd:duration => true
        "2020-01-01T01:00:00+01:00"^^xsd:dateTime = "2020-01-01T00:00:00Z"^^xsd:dateTimeStamp => true
        SECONDS("2020-01-01T00:00:01.50"^^xsd:dateTime) => 1.5
        TZ("2020-01-01-05:00"^^xsd:date) => "-05:00"
        TIMEZONE("2020-01-01"^^xsd:date) => Error
        "#,
    );
}

#[test]
fn strings() {
    check(
        r#"
        SUBSTR("12345", 0, 3) => "12"
        SUBSTR("12345", 1.5, 2.6) => "234"
        SUBSTR("12345", -3, 5) => "1"
        SUBSTR("é😀c"@fr, 2) => "😀c"@fr
        SUBSTR("12345", 4, -1) => ""
        CONCAT("a"@en, "b"@en) => "ab"@en
        CONCAT("a"@en, "b", "c"@en) => "abc"
        CONCAT("no. ", 4) => Error
        STRAFTER("abc"@en, "z") => ""
        STRBEFORE("abc"@en, "b"@fr) => Error
        UCASE("straße") => "STRASSE"
        ENCODE_FOR_URI("é ~/") => "%C3%A9%20~%2F"
        LANGMATCHES("en-GB", "EN") && !LANGMATCHES("eng", "en") => true
        MD5("abc") => "900150983cd24fb0d6963f7d28e17f72"
        REGEX(STRUUID(), "^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$") => true
        "#,
    );
}

#[test]
fn regular_expressions() {
    check(
        r#"
        REPLACE("Ann Lee", "(\\w+) (\\w+)", "$2_$1") => "Lee_Ann"
        REPLACE("ab", "(a)", "$10$2\\$\\\\") => "a0$\\b"
        REPLACE("abcd", "(ab)|(a)", "[1=$1][2=$2]") => "[1=ab][2=]cd"
        REPLACE("a.c"@en, ".", "$0", "q") => "a$0c"@en
        REPLACE("AAAA", "A+?", "b") => "bbbb"
        REPLACE("a b", "\\b", "|") => "|a| |b|"
        REPLACE("abc", "x*", "-") => Error
        REPLACE("abc", "b", "$") => Error
        REPLACE("abc", "b", "\\n") => Error
        REPLACE("abc", CONCAT("(", "b)"), CONCAT("$", "1$1")) => "abbc"
        REGEX("aei", "^[a-z-[aeiou]]+$") => false
        REGEX("b", "^[^a-[c]]$") && !REGEX("c", "^[^a-[c]]$") => true
        REGEX("a-&", "^[-a&&]+$") => true
        REGEX("x:a-1", "^\\i\\c*$") && !REGEX("1", "\\i") => true
        REGEX("λ", "\\p{IsGreek}") && !REGEX("é", "\\p{IsBasicLatin}") => true
        REGEX("a_$", "^\\w+$") && !REGEX("-", "\\w") => true
        REGEX("\u00A0", "\\s") => false
        REGEX("a\n", "a$") => false
        REGEX("a\nb", "^b", "m") && !REGEX("a\rb", "a.b") && REGEX("a\nb", "a.b", "s") => true
        REGEX("a#b", "^a#c", "x") => false
        REGEX("a b", "a [ ] b", "x") => true
        REGEX("a", "\\p{Lu}", "i") => false
        REGEX("Q", "[^q]", "i") => false
        REGEX("book", "(.)\\1") && REGEX("oO", "(o)\\1", "i") && REGEX("b", "^(a)?\\1b$") => true
        REGEX("A.", "a.", "iq") && !REGEX("ab", "a.", "q") => true
        REGEX("A b/", "(?i)\\ba\\x20(?=b)b\\/") => true
        REGEX("a", "\\1(a)") => Error
        REGEX("a", "a{2,1}") => Error
        REGEX("a", "a**") => Error
        REGEX("a", "[a") => Error
        REGEX("a", "a", "g") => Error
        "#,
    );
}

#[test]
fn a_limit_is_not_an_error_that_can_be_caught() {
    let large = "9".repeat(6_000);
    let slow = format!(r#"REGEX("{}", "^(a+)+\\1b")"#, "a".repeat(60));
    for (expression, limit) in [
        (format!("{large} * {large}"), Limit::Digits),
        (format!("{large}{large} > 1"), Limit::Digits),
        (slow, Limit::Backtracks),
    ] {
        assert_eq!(
            evaluate(&format!("COALESCE({expression} || true, 1)")).err(),
            Some(Failure::Limit(limit))
        );
    }
}

#[test]
fn the_order_is_total_and_agrees_with_less_than() {
    let ascending = r#"BNODE() <urn:a> "NaN"^^xsd:double "-INF"^^xsd:float -1 9007199254740992 9007199254740993 9007199254740992e0
        false true "2020-01-02"^^xsd:date "2020-01-01T00:00:00Z"^^xsd:dateTime "2020-01-01T01:00:00"^^xsd:dateTime
        "2020-01-01T02:00:00Z"^^xsd:dateTime "P29D"^^xsd:duration "P1M"^^xsd:duration "P32D"^^xsd:dayTimeDuration
        "a" "a"@en "b" "x"^^xsd:integer TRIPLE(<urn:a>,<urn:p>,2) TRIPLE(<urn:a>,<urn:p>,10)"#;
    let values: Vec<_> = ascending
        .split_whitespace()
        .map(|text| evaluate(text).unwrap())
        .collect();
    for (i, a) in values.iter().enumerate() {
        for (j, b) in values.iter().enumerate() {
            assert_eq!(order(a, b), i.cmp(&j), "{a:?} {b:?}");
        }
    }
}

#[test]
fn what_must_fail_is_found_and_nothing_else() {
    for (expression, cause) in [
        (r#"REPLACE(?x, " ", "-", "g")"#, Some("flag")),
        (r#"REGEX(?x, ?p, "z")"#, Some("flag")),
        (r#"IF(?x, REGEX(?x, "("), false)"#, Some("lacks")),
        (r#"REPLACE(?x, "a*", "")"#, Some("empty string")),
        (r#"REPLACE(?x, "a", "US$")"#, Some("digit")),
        (r#"STRLEN(CONCAT(?x, 1))"#, Some("strings only")),
        (r#"?x + "s""#, Some("arithmetic")),
        (r#"?x > "2020-13-01"^^xsd:date"#, Some("no order")),
        (r#"?x = xsd:integer("one")"#, Some("no value")),
        (
            r#"IF(?x, 1, 1 / 0) && COALESCE(1 / 0, ?x) && ?x / 0 && SUBSTR("a", ?x, 1) && IRI("a") && ?x < "b""#,
            None,
        ),
    ] {
        let found = certain_failure(&parse(expression)).map(|(_, why)| why);
        assert!(
            found.is_some() == cause.is_some()
                && found
                    .iter()
                    .zip(cause)
                    .all(|(why, cause)| why.contains(cause)),
            "{expression}: {found:?}"
        );
    }
}

/// Most of these are the examples of XPath's specification.
#[test]
fn functions_of_xpath() {
    check(
        r#"
        fn:abs(-10.5) => 10.5
        fn:round(1.125, 2) => 1.13
        fn:round(8452, -2) => 8500
        fn:round(-2.5, 0) => "-2"^^xsd:decimal
        fn:round-half-to-even(0.5) => "0"^^xsd:decimal
        fn:round-half-to-even(2.5) => "2"^^xsd:decimal
        fn:round-half-to-even(3.567812e+3, 2) = 3567.81e0 => true
        fn:round-half-to-even(35612.25, -2) => "35600"^^xsd:decimal
        fn:round-half-to-even("2.5") => Error
        fn:format-number(12345.6, '#,###.00') => "12,345.60"
        fn:format-number(12345678.9, '9,999.99') => "12,345,678.90"
        fn:format-number(123456789, '#,##,##0') => "1234,56,789"
        fn:format-number(123.9, '9999') => "0124"
        fn:format-number(0.14, '01%') => "14%"
        fn:format-number(-6, '000') => "-006"
        fn:format-number(-2.125e0, '$0.0#;($0.0#)') => "($2.12)"
        fn:format-number(0.4, '#') => "0"
        fn:format-number(1, '0#') => Error
        fn:format-number(1, 'none') => Error
        fn:number("12") = 12e0 => true
        fn:number("twelve") => "NaN"^^xsd:double
        fn:concat("Ciao", 1, true) => "Ciao1true"
        fn:substring("metadata", 4, 3) => "ada"
        fn:normalize-space(" The \t wealthy\ncurled  darlings ") => "The wealthy curled darlings"
        fn:translate("--aaa--", "abc-", "ABC") => "AAA"
        fn:translate("abcdabc", "abca", "AB") => "ABdAB"
        fn:compare("abc", "abd") => -1
        fn:compare("abc", "abc") => 0
        STRLEN(fn:normalize-unicode("e\u0301")) => 1
        STRLEN(fn:normalize-unicode("\u00E9", " nfd ")) => 2
        fn:normalize-unicode("e", "NFX") => Error
        fn:iri-to-uri("http://example.com/~bébé a%20#x") => "http://example.com/~b%C3%A9b%C3%A9%20a%20#x"
        fn:escape-html-uri("a b/é") => "a b/%C3%A9"
        STR(fn:resolve-uri("../c", "http://example.org/a/b/")) => "http://example.org/a/c"
        fn:boolean("") => false
        fn:not(0) => true
        fn:year-from-date("1999-05-31"^^xsd:date) => 1999
        fn:hours-from-time("21:23:00"^^xsd:time) => 21
        fn:dateTime("1999-12-31"^^xsd:date, "12:00:00Z"^^xsd:time) => "1999-12-31T12:00:00Z"^^xsd:dateTime
        fn:dateTime("1999-12-31+01:00"^^xsd:date, "12:00:00Z"^^xsd:time) => Error
        fn:adjust-dateTime-to-timezone("2002-03-07T10:00:00-07:00"^^xsd:dateTime, "PT10H"^^xsd:dayTimeDuration) => "2002-03-08T03:00:00+10:00"^^xsd:dateTime
        fn:adjust-date-to-timezone("2002-03-07-07:00"^^xsd:date, "-PT10H"^^xsd:dayTimeDuration) => "2002-03-06-10:00"^^xsd:date
        fn:years-from-duration("P20Y15M"^^xsd:yearMonthDuration) => 21
        fn:months-from-duration("-P20Y18M"^^xsd:yearMonthDuration) => -6
        fn:days-from-duration("P3DT55H"^^xsd:dayTimeDuration) => 5
        fn:seconds-from-duration("P3DT10H12.5S"^^xsd:dayTimeDuration) => 12.5
        math:pow(2, 3) = 8e0 => true
        DATATYPE(math:sqrt(4)) => xsd:double
        math:sqrt(-2) => "NaN"^^xsd:double
        math:log(0) => "-INF"^^xsd:double
        math:exp10(2) = 100 => true
        math:atan2(0, -1) = math:pi() => true
        math:sin("0") => Error
        "#,
    );
}

#[test]
fn functions_of_jena() {
    check(
        r#"
        afn:localname(<http://example.org/a#b-1>) => "b-1"
        afn:namespace(<http://example.org/a/12b>) => "http://example.org/a/12"
        afn:localname(<http://example.org/a/>) => ""
        afn:localname("http://example.org/a") => Error
        afn:substr("sparule", 1, 4) => "par"
        afn:substring("sparule", 3) => "rule"
        afn:strjoin("-", "a", 1, <urn:c>) => "a-1-urn:c"
        afn:min(2, 1.5) => 1.5
        afn:max(2, 1.5) => 2
        afn:sqrt(9) = 3 => true
        afn:sha1sum("abc") => "a9993e364706816aba3e25717850c26c9cd0d89d"
        afn:sprintf("%s: %05d, %.2f%%", "x", -42, 2.345) => "x: -0042, 2.35%"
        afn:sprintf("%-3s|%3s", "a", "b") => "a  |  b"
        afn:sprintf("%d", 1.5) => Error
        afn:sprintf("%s %s", "a") => Error
        "#,
    );
}

#[test]
fn casts_to_types_without_operators() {
    check(
        r#"
        xsd:anyURI(<urn:a>) => "urn:a"^^xsd:anyURI
        xsd:anyURI(1) => Error
        xsd:token("  a \t b ") => "a b"^^xsd:token
        xsd:normalizedString(" a\nb") => " a b"^^xsd:normalizedString
        xsd:language("en-GB") => "en-GB"^^xsd:language
        xsd:language("en_GB") => Error
        xsd:NCName("a:b") => Error
        xsd:Name("a:b") => "a:b"^^xsd:Name
        xsd:hexBinary("0fb7") => "0FB7"^^xsd:hexBinary
        xsd:hexBinary("0fb") => Error
        xsd:base64Binary("0FB7"^^xsd:hexBinary) => "D7c="^^xsd:base64Binary
        xsd:hexBinary("D7c="^^xsd:base64Binary) => "0FB7"^^xsd:hexBinary
        xsd:dateTimeStamp("2020-01-01T00:00:00") => Error
        xsd:dateTimeStamp("2020-01-01Z"^^xsd:date) => "2020-01-01T00:00:00Z"^^xsd:dateTimeStamp
        "#,
    );
}
