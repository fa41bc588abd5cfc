//! New ids for the terms that stay, when a dictionary drops the others.
//!
//! All that holds ids takes the new ones in place. Building it anew would leave the allocator with much that it does not give back.

use super::id::Id;

/// A buffer is cut to size when no more than one part in so many is used.
pub(super) const SPARSE: usize = 4;

/// The terms keep their order.
pub struct Renumbering {
    /// By the index of the old id.
    new_ids: Vec<Id>,
}

impl Renumbering {
    /// That of a term which is dropped is [`Id::NONE`].
    pub(super) fn new(new_ids: Vec<Id>) -> Self {
        Self { new_ids }
    }

    /// An id that stands for no term stays as it is.
    pub fn of(&self, id: Id) -> Id {
        self.new_ids.get(id.index()).copied().unwrap_or(id)
    }

    pub fn apply(&self, ids: &mut [Id]) {
        for id in ids {
            *id = self.of(*id);
        }
    }

    /// How many of the terms before a position stay.
    pub(super) fn kept_before(&self, position: usize) -> usize {
        let last = self.new_ids[..position].iter().rfind(|&&id| id != Id::NONE);
        last.map_or(0, |id| id.index() + 1)
    }
}

/// Gives back the room of a list that has become much shorter.
pub fn trim<T>(list: &mut Vec<T>) {
    if list.capacity() > SPARSE * list.len() {
        list.shrink_to_fit();
    }
}
