//! A proof for a terminal.

use super::proof::{Application, Proof, Source};
use crate::diagnostic::{count, printable};
use crate::text::TermWriter;
use std::fmt::{self, Formatter};

/// Limits on what is shown: levels, derived triples, the premises of one, and failing rules.
const DEPTH: usize = 10;
const STEPS: usize = 24;
const PREMISES: usize = 12;
const FAILURES: usize = 30;

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let terms = TermWriter::new(&self.prefixes);
        if !self.holds {
            return self.write_failures(&terms, f);
        }
        let mut tree = Tree {
            proof: self,
            terms,
            is_shown: vec![false; self.steps.len()],
            derivations: 0,
        };
        tree.write(0, "", "", 0, f)?;
        match tree.is_shown.iter().filter(|&&is_shown| !is_shown).count() {
            0 => Ok(()),
            hidden => writeln!(
                f,
                "\n{} not shown: ask about one marked `...`, or see the JSON for all",
                count(hidden, "triple")
            ),
        }
    }
}

fn heading(application: &Application, terms: &TermWriter<'_>) -> String {
    let with = if application.bindings.is_empty() {
        ""
    } else {
        " with "
    };
    printable(&format!(
        "{}{with}{}",
        application.title,
        application.values(terms)
    ))
}

impl Proof {
    fn write_failures(&self, terms: &TermWriter<'_>, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{} is not in the input, and is not derived",
            printable(&terms.triple(self.triple.as_ref()))
        )?;
        if self.failures.is_empty() {
            writeln!(f, "\nno rule has a head that could give it")?;
        }
        for failure in self.failures.iter().take(FAILURES) {
            writeln!(f, "\n{}", heading(&failure.application, terms))?;
            if let Some(element) = &failure.element {
                writeln!(f, "  fails at {}", printable(element))?;
            }
            writeln!(f, "  {}", printable(&failure.reason))?;
        }
        match self.failures.len().saturating_sub(FAILURES) {
            0 => Ok(()),
            hidden => writeln!(
                f,
                "\n{} not shown: see the JSON for all",
                count(hidden, "rule")
            ),
        }
    }
}

struct Tree<'a> {
    proof: &'a Proof,
    terms: TermWriter<'a>,
    is_shown: Vec<bool>,
    derivations: usize,
}

impl Tree<'_> {
    /// `first` starts the line of the triple, and `indent` each line under it.
    fn write(
        &mut self,
        position: usize,
        first: &str,
        indent: &str,
        depth: usize,
        f: &mut Formatter<'_>,
    ) -> fmt::Result {
        let step = &self.proof.steps[position];
        let line = format!(
            "{first}{}",
            printable(&self.terms.triple(step.triple.as_ref()))
        );
        let Some(application) = &step.application else {
            self.is_shown[position] = true;
            return writeln!(
                f,
                "{line}  ({})",
                if step.source == Source::Data {
                    "DATA"
                } else {
                    "input"
                }
            );
        };
        if self.is_shown[position] {
            return writeln!(f, "{line}  (see above)");
        } else if depth == DEPTH || self.derivations == STEPS {
            return writeln!(f, "{line}  ...");
        }
        self.is_shown[position] = true;
        self.derivations += 1;

        let mut notes: Vec<_> = step
            .conditions
            .iter()
            .map(|condition| format!("{condition}  (holds)"))
            .collect();
        notes.extend(
            step.absent
                .iter()
                .map(|negation| format!("{negation}  (no match)")),
        );
        notes.extend(
            step.not_replayed
                .iter()
                .map(|element| format!("{element}  (not replayed: it has a random or new value)")),
        );
        let premises = &step.premises[..step.premises.len().min(PREMISES)];
        if step.premises.len() > PREMISES {
            notes.insert(
                0,
                format!(
                    "... and {}",
                    count(step.premises.len() - PREMISES, "more triple")
                ),
            );
        }
        let children = premises.len() + notes.len();
        writeln!(
            f,
            "{line}\n{indent}{}by {}",
            if children == 0 { "  " } else { "│ " },
            heading(application, &self.terms)
        )?;
        for child in 0..children {
            let (branch, below) = if child + 1 == children {
                ("└─ ", "   ")
            } else {
                ("├─ ", "│  ")
            };
            match premises.get(child) {
                Some(&premise) => {
                    self.write(
                        premise,
                        &format!("{indent}{branch}"),
                        &format!("{indent}{below}"),
                        depth + 1,
                        f,
                    )?;
                }
                None => writeln!(
                    f,
                    "{indent}{branch}{}",
                    printable(&notes[child - premises.len()])
                )?,
            }
        }
        Ok(())
    }
}
