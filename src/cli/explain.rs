use super::deny::take_shown;
use super::failure::Outcome;
use super::hidden::Hidden;
use super::output::print;
use super::run::Job;
use clap::{Args, ValueEnum};
use sparule::explanation::Explanation;
use sparule::{ExplanationFormat, Graph, Reasoner};

/// Show what runs when and why; with data, also what each rule does
#[derive(Args)]
#[command(after_help = "Examples:
  sparule explain rules.srl
  sparule explain rules.srl data.ttl
  sparule explain rules.srl data.ttl --format html > rules.html
  sparule explain rules.srl --format dot | dot -Tsvg > rules.svg")]
pub struct Explain {
    /// What to print
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    #[command(flatten)]
    hidden: Hidden,
    #[command(flatten)]
    job: Job,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// The steps, with each rule beside its SPARQL
    Text,
    /// The dependency graph, for Graphviz
    Dot,
    /// The dependency graph, for Mermaid
    Mermaid,
    /// All of it, for scripts
    Json,
    /// All of it, as one file for a browser
    Html,
}

impl From<Format> for ExplanationFormat {
    fn from(format: Format) -> Self {
        match format {
            Format::Text => Self::Text,
            Format::Dot => Self::Dot,
            Format::Mermaid => Self::Mermaid,
            Format::Html => Self::Html,
            Format::Json => Self::Json,
        }
    }
}

impl Explain {
    pub fn run(self) -> Outcome {
        let mut explanation = self.explanation()?;
        explanation.warnings = take_shown();
        print(&explanation.write(self.format.into()))
    }

    fn explanation(&self) -> Outcome<Explanation> {
        let program = self.job.start(None)?;
        if self.job.data.files().is_empty() && !self.job.rules.options.adds_data() {
            let hide = self.hidden.configure(&program.vocabulary(&Graph::new()))?;
            return Ok(hide(Reasoner::new(&program)).explanation()?);
        }
        let graph = self.job.load(&program)?;
        let hide = self.hidden.configure(&program.vocabulary(&graph))?;
        Ok(self.job.run.infer(&program, graph, hide)?.explanation()?)
    }
}
