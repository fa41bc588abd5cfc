//! The types that users start from. They put the stages together, and hold no logic of their own.

mod checker;
mod engine;
mod inference;
mod maintainer;
mod program;
mod reasoner;
mod rule_set;
mod shapes;
mod translator;
mod updater;
mod validator;

pub use checker::Checker;
pub use engine::Engine;
pub use inference::Inference;
pub use maintainer::Maintainer;
pub use program::Program;
pub use reasoner::Reasoner;
pub use shapes::{Shapes, ShapesParser};
pub use translator::Translator;
pub use updater::Updater;
pub use validator::Validator;
