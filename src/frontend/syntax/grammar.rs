//! The generated parser, and ways to walk what it finds.

use crate::text::Expectation;

#[derive(pest_derive::Parser)]
#[grammar = "src/text/terminals.pest"]
#[grammar = "grammar.pest"]
pub struct Grammar;

/// A production of the grammar; pest calls these rules, which here would mislead.
pub type Production = Rule;
pub type Pair<'a> = pest::iterators::Pair<'a, Production>;

/// The parts of a production without the marks that only delimit them.
pub fn parts(pair: Pair<'_>) -> impl Iterator<Item = Pair<'_>> {
    use Rule::*;
    pair.into_inner().filter(|part| {
        !matches!(
            part.as_rule(),
            OpenBrace
                | CloseBrace
                | OpenParen
                | CloseParen
                | OpenBracket
                | CloseBracket
                | OpenAnnotation
                | CloseAnnotation
                | OpenReified
                | CloseReified
                | OpenTripleTerm
                | CloseTripleTerm
                | Dot
                | Comma
                | Semicolon
                | Tilde
                | Slash
                | Carets
                | Assign
                | AS
                | EOI
        )
    })
}

impl Expectation for Production {
    /// Spellings of older drafts are accepted, but never proposed.
    fn words(self) -> &'static [&'static str] {
        use Rule::*;
        match self {
            SrlRule | RULE => &["`RULE`"],
            Data | DATA => &["`DATA`"],
            PrefixDecl => &["`PREFIX`"],
            BaseDecl => &["`BASE`"],
            VersionDecl | VERSION => &["`VERSION`"],
            ImportsDecl | IMPORTS => &["`IMPORTS`"],
            WHERE => &["`WHERE`"],
            THEN => &["`THEN`"],
            GROUND => &["`GROUND`"],
            Filter | FILTER => &["`FILTER`"],
            Negation | NOT => &["`NOT`"],
            Assignment => &["`SET`"],
            Group | GROUP => &["`GROUP`"],
            BY => &["`BY`"],
            AS => &["`AS`"],
            COUNT => &["`COUNT`"],
            MIN => &["`MIN`"],
            MAX => &["`MAX`"],
            SUM => &["`SUM`"],
            DISTINCT => &["`DISTINCT`"],
            Triples | BareBody => &["a triple"],
            Property | Path | A => &["a predicate"],
            Var | Aggregate => &["a variable"],
            IRIREF | PrefixedName => &["an IRI"],
            PNAME_NS => &["a prefix such as `ex:`"],
            String => &["a string"],
            RdfLiteral | NumericLiteral | BooleanLiteral => &["a literal"],
            BLANK_NODE_LABEL | ANON => &["a blank node"],
            LoneTriple => &["an IRI", "a blank node"],
            Expression | Conjunction | Relational | Additive | Multiplicative | Unary
            | IriOrFunction => &["an expression"],
            FunctionCall | BuiltInCall => &["a function call"],
            Or | And | Comparison | Sign | Times | IN => &["an operator"],
            Template | Body | OpenBrace => &["`{`"],
            CloseBrace => &["`}`"],
            Bracketted | Arguments | OpenParen => &["`(`"],
            CloseParen => &["`)`"],
            Aggregates | OpenBracket => &["`[`"],
            CloseBracket => &["`]`"],
            CloseAnnotation => &["`|}`"],
            CloseReified => &["`>>`"],
            CloseTripleTerm => &["`)>>`"],
            Dot => &["`.`"],
            Comma => &["`,`"],
            Semicolon => &["`;`"],
            Star => &["`*`"],
            Assign => &["`:=`"],
            Arrow => &["`:-`"],

            ConstructQuery => &["`CONSTRUCT`"],
            SelectQuery | SubSelect => &["`SELECT`"],
            AskQuery => &["`ASK`"],
            Modify | InsertData | INSERT => &["`INSERT`"],
            Alias => &["`(expression AS ?name)`"],
            GroupClause => &["`GROUP BY`"],
            HavingClause => &["`HAVING`"],
            OrderClause => &["`ORDER BY`"],
            Limit => &["`LIMIT`"],
            Offset => &["`OFFSET`"],
            Digits => &["a whole number"],
            PatternNotTriples => &[
                "`FILTER`",
                "`BIND`",
                "`OPTIONAL`",
                "`MINUS`",
                "`VALUES`",
                "`{`",
            ],
            UNION => &["`UNION`"],
            UNDEF => &["`UNDEF`"],
            SEPARATOR => &["`SEPARATOR`"],
            GroupGraphPattern | Quads => &["`{`"],
            DataRow | GroupKey => &["`(`"],
            _ => &[],
        }
    }

    const OVERSHADOWED: &[(&str, &str)] = &[
        ("`DATA`", "`GROUND`"),
        ("`{`", "`RULE`"),
        ("a string", "a literal"),
    ];
}
