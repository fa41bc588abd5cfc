//! Aligned columns for a terminal.

use super::terminal::harmless;
use unicode_width::UnicodeWidthStr;

/// One long cell does not widen its column past this.
const MAX_WIDTH: usize = 80;

/// Lays out rows under a heading. The first `numeric` columns are aligned to the right.
pub fn table(
    heading: Vec<String>,
    rows: impl IntoIterator<Item = Vec<String>>,
    numeric: usize,
) -> String {
    let rows: Vec<Vec<_>> = std::iter::once(heading)
        .chain(rows)
        .map(|row| row.iter().map(|cell| harmless(cell)).collect())
        .collect();
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].width().min(MAX_WIDTH))
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    let mut text = String::new();
    for row in &rows {
        let cells = row
            .iter()
            .zip(&widths)
            .enumerate()
            .map(|(column, (cell, width))| {
                let padding = " ".repeat(width.saturating_sub(cell.width()));
                if column < numeric {
                    padding + cell
                } else {
                    format!("{cell}{padding}")
                }
            });
        text += cells.collect::<Vec<_>>().join("  ").trim_end();
        text.push('\n');
    }
    text
}
