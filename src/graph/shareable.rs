//! A value that copies of a graph share, until one of them changes it.

use std::ops::Deref;
use std::sync::Arc;

/// Unlike a plain `Arc`, it costs no atomic operation to write to while it is not shared.
#[derive(Clone)]
pub enum Shareable<T> {
    Own(T),
    Shared(Arc<T>),
}

impl<T: Clone + Default> Shareable<T> {
    /// Lets later clones do without a copy.
    pub fn share(&mut self) {
        if let Self::Own(value) = self {
            *self = Self::Shared(Arc::new(std::mem::take(value)));
        }
    }

    #[inline]
    pub fn to_mut(&mut self) -> &mut T {
        if matches!(self, Self::Shared(_)) {
            self.take_over();
        }
        match self {
            Self::Own(value) => value,
            Self::Shared(value) => Arc::make_mut(value),
        }
    }

    #[cold]
    fn take_over(&mut self) {
        if let Self::Shared(value) = std::mem::take(self) {
            *self = Self::Own(Arc::unwrap_or_clone(value));
        }
    }
}

impl<T: Default> Default for Shareable<T> {
    fn default() -> Self {
        Self::Own(T::default())
    }
}

impl<T> Deref for Shareable<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        match self {
            Self::Own(value) => value,
            Self::Shared(value) => value,
        }
    }
}
