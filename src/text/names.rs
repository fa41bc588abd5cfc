use super::terminals::unescape;
use crate::diagnostic::{Code, Diagnostic, Replaced, closest, quoted};
use oxigraph::model::NamedNode;
use oxiri::Iri;
use std::collections::BTreeMap;

/// Namespaces by prefix name.
pub type Prefixes = BTreeMap<String, String>;

pub const WELL_KNOWN: [(&str, &str); 10] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("sh", "http://www.w3.org/ns/shacl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("schema", "https://schema.org/"),
];

/// The base IRI and the prefixes in force at a point of a text.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub base: Option<Iri<String>>,
    pub prefixes: Prefixes,
}

impl Names {
    /// Takes those of some prefixes whose name and namespace are both new.
    pub fn add_prefixes(&mut self, others: &Prefixes) {
        let known = self.prefixes.clone();
        for (name, namespace) in others {
            if !known.values().any(|other| other == namespace) {
                self.prefixes
                    .entry(name.clone())
                    .or_insert_with(|| namespace.clone());
            }
        }
    }

    pub fn listed(&self) -> impl Iterator<Item = (&str, &str)> {
        self.prefixes
            .iter()
            .map(|(name, namespace)| (name.as_str(), namespace.as_str()))
    }

    /// Resolves an IRI that may be relative.
    pub fn resolve(&self, text: &str) -> Result<Iri<String>, Diagnostic> {
        match &self.base {
            Some(base) => base.resolve(text),
            None => Iri::parse(text.to_owned()),
        }
        .map_err(|cause| {
            let error = invalid_iri(text, &cause);
            if self.base.is_none() && !text.contains(':') {
                error.advise("a relative IRI needs a `BASE` line before it")
            } else {
                error
            }
        })
    }

    /// Resolves `<token>`.
    pub fn iri_ref(&self, token: &str) -> Result<Iri<String>, Diagnostic> {
        self.resolve(&unescape(&token[1..token.len() - 1], false)?)
    }

    /// The IRI of `<token>` or of `prefix:name`.
    pub fn iri(&self, token: &str) -> Result<NamedNode, Diagnostic> {
        let Some((prefix, local)) = token.split_once(':').filter(|_| !token.starts_with('<'))
        else {
            return Ok(self.iri_ref(token)?.into());
        };
        let namespace = self
            .prefixes
            .get(prefix)
            .ok_or_else(|| self.undeclared(prefix))?;
        // Plain letters cannot spoil a valid IRI whose path or fragment has begun.
        if local
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b == b'_')
            && namespace.ends_with(['/', '#'])
            && !namespace.ends_with("//")
        {
            return Ok(NamedNode::new_unchecked([namespace, local].concat()));
        }
        let text = namespace.clone() + &local.replace('\\', "");
        NamedNode::new(&text).map_err(|cause| invalid_iri(&text, &cause))
    }

    /// An IRI from a command line, where brackets are a nuisance.
    pub fn typed_by_user(&self, text: &str) -> crate::diagnostic::Result<NamedNode> {
        let is_bare = text.split_once(':').is_none_or(|(prefix, rest)| {
            !self.prefixes.contains_key(prefix)
                && (rest.starts_with('/')
                    || rest.contains(':')
                    || matches!(prefix, "urn" | "mailto" | "tag"))
        });
        match text
            .strip_prefix('<')
            .and_then(|rest| rest.strip_suffix('>'))
        {
            Some(iri) => self.resolve(iri).map(Into::into),
            None if is_bare || text.starts_with('<') => {
                NamedNode::new(text).map_err(|cause| invalid_iri(text, &cause))
            }
            None => self.iri(text),
        }
        .map_err(|error| crate::Error::usage(error.message()))
    }

    fn undeclared(&self, prefix: &str) -> Diagnostic {
        let known = WELL_KNOWN.iter().find(|(name, _)| *name == prefix);
        let message = format!(
            "the prefix {} is not declared",
            quoted(format_args!("{prefix}:"))
        );
        let error = Diagnostic::new(Code::UndeclaredPrefix, message);
        let line = |iri: &str| format!("PREFIX {prefix}: <{iri}>");
        match (
            known,
            closest(prefix, self.prefixes.keys().map(String::as_str)),
        ) {
            (Some((_, iri)), _) => error
                .advise(format!("add `{}` above", line(iri)))
                .mend(Replaced::Top, line(iri) + "\n"),
            (None, Some(similar)) => {
                let similar = format!("{similar}:");
                error
                    .suggest(&similar)
                    .mend(Replaced::Own(Some(prefix.chars().count() + 1)), similar)
            }
            (None, None) => {
                let example = line(&format!(
                    "http://example.org/{prefix}{}",
                    if prefix.is_empty() { "" } else { "#" }
                ));
                error
                    .advise(format!("add a line {} above", quoted(line("..."))))
                    .mend(Replaced::Top, example + "\n")
            }
        }
    }
}

fn invalid_iri(text: &str, cause: &oxiri::IriParseError) -> Diagnostic {
    Diagnostic::new(
        Code::InvalidTerm,
        format!("{} is not a valid IRI: {cause}", quoted(text)),
    )
}
