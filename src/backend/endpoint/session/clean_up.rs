//! The last request of a run, whether it went well or not.

use super::{Sent, Service, Session, all_of, drop_of};
use crate::backend::endpoint::http::Request;
use crate::diagnostic::{Code, Diagnostic};
use std::time::Duration;

const CLEAN_UP_TIMEOUT: Duration = Duration::from_secs(60);

impl Session<'_> {
    /// Drops all scratch graphs. Returns a warning that names what may be left.
    pub fn clean_up(&mut self, after_failure: bool) -> Option<Diagnostic> {
        let drops: Vec<_> = self.live.iter().map(drop_of).collect();
        if drops.is_empty() {
            return None;
        }
        self.ignore_interruptions();
        if after_failure && let Service::Http(client) = &mut self.service {
            client.timeout = Some(client.timeout.map_or(CLEAN_UP_TIMEOUT, |timeout| timeout.min(CLEAN_UP_TIMEOUT)));
        }
        let may_come_back = self.may_reopen || matches!(&self.service, Service::Http(client) if client.has_abandoned);
        // The log goes first, so that a late update finds no turn. That it is gone is the receipt.
        self.unconfirmed.clear();
        let text = drops.join(" ;\n") + "\n";
        let is_dropped = self.send_in_turn(Sent { request: Request::Upkeep, text, drops: Vec::new() }).is_ok()
            && self.look(&all_of(&self.log.0), <[_]>::is_empty).map_or(after_failure, |entries| entries.is_empty());
        let message = match (is_dropped, may_come_back) {
            (false, _) => "scratch graphs may be left on the server",
            (true, true) => "the server may still be running an update, which would leave scratch graphs behind",
            (true, false) => return None,
        };
        let help = format!("when it is idle, send it these updates:\n    {}", drops.join("\n    "));
        Some(Diagnostic::new(Code::ScratchLeft, message).advise(help))
    }
}
