//! The one table of operators and built-in functions, for reading and writing in every syntax.

use self::Form::{Binary, Bound, Call, Coalesce, If, In, NotEqual, NotIn, Unary};
use super::expression::ExpressionExt;
use super::{Expression, Function};
use std::mem::discriminant;
use std::ops::RangeInclusive;

pub struct Operator {
    /// The mark or keyword in SRL and SPARQL.
    pub symbol: &'static str,
    pub arity: RangeInclusive<usize>,
    /// Local names in the `sparql:` namespace. All are read and the first is written.
    rdf_names: &'static str,
    form: Form,
}

/// How an operator is held in an [`Expression`].
enum Form {
    Unary(fn(Box<Expression>) -> Expression),
    Binary(fn(Box<Expression>, Box<Expression>) -> Expression),
    NotEqual,
    In,
    NotIn,
    If,
    Bound,
    Coalesce,
    Call(Function),
}

const MANY: usize = usize::MAX;

const fn op(
    symbol: &'static str,
    form: Form,
    arity: RangeInclusive<usize>,
    rdf_names: &'static str,
) -> Operator {
    Operator {
        symbol,
        arity,
        rdf_names,
        form,
    }
}

#[rustfmt::skip]
static OPERATORS: [Operator; 78] = [
    op("||", Binary(Expression::Or), 2..=2, "logical-or function-or"),
    op("&&", Binary(Expression::And), 2..=2, "logical-and function-and"),
    op("=", Binary(Expression::Equal), 2..=2, "equals"),
    op("<", Binary(Expression::Less), 2..=2, "less-than lessThan"),
    op("<=", Binary(Expression::LessOrEqual), 2..=2, "less-than-or-equal lessThanOrEqual"),
    op(">", Binary(Expression::Greater), 2..=2, "greater-than greaterThan"),
    op(">=", Binary(Expression::GreaterOrEqual), 2..=2, "greater-than-or-equal greaterThanOrEqual"),
    op("+", Binary(Expression::Add), 2..=2, "add plus"),
    op("-", Binary(Expression::Subtract), 2..=2, "subtract"),
    op("*", Binary(Expression::Multiply), 2..=2, "multiply"),
    op("/", Binary(Expression::Divide), 2..=2, "divide"),
    op("sameTerm", Binary(Expression::SameTerm), 2..=2, "sameTerm"),
    op("!=", NotEqual, 2..=2, "not-equals"),
    op("!", Unary(Expression::Not), 1..=1, "logical-not"),
    op("+", Unary(Expression::UnaryPlus), 1..=1, "unary-plus"),
    op("-", Unary(Expression::UnaryMinus), 1..=1, "unary-minus"),
    op("IN", In, 1..=MANY, "in"),
    op("NOT IN", NotIn, 1..=MANY, "not-in"),
    op("IF", If, 3..=3, "if"),
    op("BOUND", Bound, 1..=1, "bound"),
    op("COALESCE", Coalesce, 0..=MANY, "coalesce"),
    op("STR", Call(Function::Str), 1..=1, "str"),
    op("LANG", Call(Function::Lang), 1..=1, "lang"),
    op("LANGMATCHES", Call(Function::LangMatches), 2..=2, "langMatches"),
    op("LANGDIR", Call(Function::LangDir), 1..=1, "langdir"),
    op("DATATYPE", Call(Function::Datatype), 1..=1, "datatype"),
    op("IRI", Call(Function::Iri), 1..=1, "iri"),
    op("URI", Call(Function::Iri), 1..=1, "uri"),
    op("BNODE", Call(Function::BNode), 0..=1, "bnode"),
    op("ABS", Call(Function::Abs), 1..=1, "abs"),
    op("CEIL", Call(Function::Ceil), 1..=1, "ceil"),
    op("FLOOR", Call(Function::Floor), 1..=1, "floor"),
    op("ROUND", Call(Function::Round), 1..=1, "round"),
    op("CONCAT", Call(Function::Concat), 0..=MANY, "concat"),
    op("SUBSTR", Call(Function::SubStr), 2..=3, "substr"),
    op("STRLEN", Call(Function::StrLen), 1..=1, "strlen"),
    op("REPLACE", Call(Function::Replace), 3..=4, "replace"),
    op("UCASE", Call(Function::UCase), 1..=1, "ucase"),
    op("LCASE", Call(Function::LCase), 1..=1, "lcase"),
    op("ENCODE_FOR_URI", Call(Function::EncodeForUri), 1..=1, "encodeForUri encode encode-for-uri"),
    op("CONTAINS", Call(Function::Contains), 2..=2, "contains"),
    op("STRSTARTS", Call(Function::StrStarts), 2..=2, "strstarts"),
    op("STRENDS", Call(Function::StrEnds), 2..=2, "strends"),
    op("STRBEFORE", Call(Function::StrBefore), 2..=2, "strbefore"),
    op("STRAFTER", Call(Function::StrAfter), 2..=2, "strafter"),
    op("YEAR", Call(Function::Year), 1..=1, "year"),
    op("MONTH", Call(Function::Month), 1..=1, "month"),
    op("DAY", Call(Function::Day), 1..=1, "day"),
    op("HOURS", Call(Function::Hours), 1..=1, "hours"),
    op("MINUTES", Call(Function::Minutes), 1..=1, "minutes"),
    op("SECONDS", Call(Function::Seconds), 1..=1, "seconds"),
    op("TIMEZONE", Call(Function::Timezone), 1..=1, "timezone"),
    op("TZ", Call(Function::Tz), 1..=1, "tz"),
    op("NOW", Call(Function::Now), 0..=0, "now"),
    op("UUID", Call(Function::Uuid), 0..=0, "uuid"),
    op("STRUUID", Call(Function::StrUuid), 0..=0, "struuid"),
    op("STRLANG", Call(Function::StrLang), 2..=2, "strlang"),
    op("STRLANGDIR", Call(Function::StrLangDir), 3..=3, "strlangdir"),
    op("STRDT", Call(Function::StrDt), 2..=2, "strdt"),
    op("isIRI", Call(Function::IsIri), 1..=1, "isIRI"),
    op("isURI", Call(Function::IsIri), 1..=1, "isURI"),
    op("isBlank", Call(Function::IsBlank), 1..=1, "isBlank"),
    op("isLiteral", Call(Function::IsLiteral), 1..=1, "isLiteral"),
    op("isNumeric", Call(Function::IsNumeric), 1..=1, "isNumeric"),
    op("hasLANG", Call(Function::HasLang), 1..=1, "hasLang haslang"),
    op("hasLANGDIR", Call(Function::HasLangDir), 1..=1, "hasLangdir haslangdir"),
    op("REGEX", Call(Function::Regex), 2..=3, "regex"),
    op("isTRIPLE", Call(Function::IsTriple), 1..=1, "isTriple"),
    op("TRIPLE", Call(Function::Triple), 3..=3, "triple"),
    op("SUBJECT", Call(Function::Subject), 1..=1, "subject"),
    op("PREDICATE", Call(Function::Predicate), 1..=1, "predicate"),
    op("OBJECT", Call(Function::Object), 1..=1, "object"),
    op("RAND", Call(Function::Rand), 0..=0, "rand"),
    op("MD5", Call(Function::Md5), 1..=1, "md5"),
    op("SHA1", Call(Function::Sha1), 1..=1, "sha1"),
    op("SHA256", Call(Function::Sha256), 1..=1, "sha256"),
    op("SHA384", Call(Function::Sha384), 1..=1, "sha384"),
    op("SHA512", Call(Function::Sha512), 1..=1, "sha512"),
];

/// Jena's and Oxigraph's function for timezones. No specification has it, so SRL does not.
pub static ADJUST: Operator = op("ADJUST", Call(Function::Adjust), 2..=2, "");

impl Operator {
    /// The built-in function with a name, in any case.
    pub fn with_name(name: &str) -> Option<&'static Self> {
        Self::built_ins().find(|known| known.symbol.eq_ignore_ascii_case(name))
    }

    pub fn built_ins() -> impl Iterator<Item = &'static Self> {
        OPERATORS.iter().filter(|operator| operator.is_call())
    }

    /// The operator written `symbol` that takes this many operands.
    pub fn with_symbol(symbol: &str, operands: usize) -> Option<&'static Self> {
        OPERATORS
            .iter()
            .find(|operator| operator.symbol == symbol && operator.arity.contains(&operands))
    }

    pub fn with_rdf_name(name: &str) -> Option<&'static Self> {
        OPERATORS
            .iter()
            .find(|operator| operator.rdf_names.split(' ').any(|known| known == name))
    }

    pub fn rdf_name(&self) -> &'static str {
        self.rdf_names.split(' ').next().unwrap_or_default()
    }

    /// Whether it is written as `NAME(arguments)`.
    pub fn is_call(&self) -> bool {
        self.symbol.starts_with(char::is_alphabetic) && !matches!(self.form, In | NotIn)
    }

    /// Whether only the 2025 drafts have it.
    pub fn is_withdrawn(&self) -> bool {
        matches!(self.symbol, "BOUND" | "COALESCE" | "RAND" | "MD5")
            || self.symbol.starts_with("SHA")
    }

    /// The expression, or `None` if the operands do not fit.
    pub fn apply(&self, operands: Vec<Expression>) -> Option<Expression> {
        if !self.arity.contains(&operands.len()) {
            return None;
        }
        let mut operands = operands.into_iter();
        let mut next = || operands.next().map(Box::new);
        Some(match &self.form {
            Unary(make) => make(next()?),
            Binary(make) => make(next()?, next()?),
            NotEqual => Expression::Not(Box::new(Expression::Equal(next()?, next()?))),
            In => Expression::In(next()?, operands.collect()),
            NotIn => Expression::Not(Box::new(Expression::In(next()?, operands.collect()))),
            If => Expression::If(next()?, next()?, next()?),
            Bound => match *next()? {
                Expression::Variable(variable) => Expression::Bound(variable),
                _ => return None,
            },
            Coalesce => Expression::Coalesce(operands.collect()),
            Call(function) => Expression::FunctionCall(function.clone(), operands.collect()),
        })
    }

    /// The inverse of [`apply`](Self::apply), but for the variable of `BOUND`.
    /// Terms, `EXISTS` and calls by IRI have no operator.
    pub fn of(expression: &Expression) -> Option<(&'static Self, Vec<&Expression>)> {
        let (negated, core) = match expression {
            Expression::Not(inner)
                if matches!(**inner, Expression::Equal(..) | Expression::In(..)) =>
            {
                (true, &**inner)
            }
            _ => (false, expression),
        };
        let blank = || Box::new(Expression::Coalesce(Vec::new()));
        let operator = OPERATORS
            .iter()
            .find(|operator| match (&operator.form, core) {
                (NotEqual, Expression::Equal(..)) | (NotIn, Expression::In(..)) => negated,
                _ if negated => false,
                (Call(function), Expression::FunctionCall(called, _)) => function == called,
                (_, Expression::FunctionCall(..)) => false,
                (Unary(make), _) => discriminant(&make(blank())) == discriminant(core),
                (Binary(make), _) => discriminant(&make(blank(), blank())) == discriminant(core),
                (In, Expression::In(..))
                | (If, Expression::If(..))
                | (Bound, Expression::Bound(_))
                | (Coalesce, Expression::Coalesce(_)) => true,
                _ => false,
            })?;
        Some((operator, core.operands()))
    }
}
