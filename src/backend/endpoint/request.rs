//! The kinds of request.

use super::fault::Fate;

/// The kind of a request, which decides whether it may be sent again.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Request {
    Query,
    /// An update that copies or drops graphs.
    Upkeep,
    /// The update of a rule.
    Rule,
    /// The update of a rule that makes new blank nodes or random values.
    UniqueRule,
    /// Updates for whose failure there is another way.
    Trial,
    /// A [`Request::Trial`] that makes new blank nodes or random values.
    UniqueTrial,
    /// A query for triples.
    Download,
}

impl Request {
    pub fn is_query(self) -> bool {
        matches!(self, Self::Query | Self::Download)
    }

    pub fn is_unique(self) -> bool {
        matches!(self, Self::UniqueRule | Self::UniqueTrial)
    }

    pub fn may_be_repeated_after(self, fate: Fate) -> bool {
        match fate {
            Fate::NotRun => true,
            Fate::Failed if self == Self::Trial => false,
            Fate::Failed | Fate::Unknown => !self.is_unique(),
            Fate::TimedOut | Fate::GatewayTimedOut => matches!(self, Self::Query | Self::Upkeep),
            Fate::Refused | Fate::TooManyRows | Fate::Lasting => false,
        }
    }
}
