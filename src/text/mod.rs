//! What the readers and writers of rules, data and shapes share: files, terminals and prefixes.

pub mod canonical;
mod decode;
mod expected;
mod files;
mod names;
mod owl_syntax;
pub mod plain_iri;
mod source;
pub mod terminals;
mod write;

pub use decode::{decoded, read_error, suspicious_character, transcoded, utf8_error};
pub use expected::{Expectation, Unexpected};
pub use files::{
    Imports, base_iri, extension, file_identity, file_iri, format_of, is_vague, read_file,
};
pub use names::{Names, Prefixes, WELL_KNOWN};
pub use owl_syntax::owl_syntax;
pub use source::{Source, Span};
pub use terminals::{
    NAME_REST, NAME_START, is_blank_node_label, is_language_tag, is_name_char, is_name_start,
    is_prefix_name, unescape,
};
pub use write::TermWriter;
