//! The listing's numbers, with their neighbours in line and column.

use super::stream::{Lexeme, MarkStream, Numeral};

/// A number of the listing.
pub struct Figure {
    pub token: usize,
    pub number: Numeral,
    line: usize,
    /// The column at which it ends, which numbers of one printed column share.
    column: usize,
}

pub fn items(listing: &MarkStream) -> Vec<Figure> {
    let item = |(index, token): (usize, &Lexeme)| {
        let number = token.number?;
        let line = listing.line_of(token.span.start);
        Some(Figure {
            token: index,
            number,
            line,
            column: listing.bytes(&token.span).end - listing.line(line).0,
        })
    };
    listing.tokens.iter().enumerate().filter_map(item).collect()
}

pub struct FigureColumns {
    /// The items by column and then by line, and each item's place in that order.
    order: Vec<usize>,
    ranks: Vec<usize>,
}

impl FigureColumns {
    pub fn new(items: &[Figure]) -> Self {
        let mut order: Vec<usize> = (0..items.len()).collect();
        let mut ranks = vec![0; items.len()];
        order.sort_by_key(|&item| items[item].column);
        order.iter().enumerate().for_each(|(rank, &item)| ranks[item] = rank);
        Self { order, ranks }
    }

    /// The numbers above and below in the column, and those beside in the line.
    pub fn neighbours<'a>(
        &'a self,
        items: &'a [Figure],
        item: usize,
        reach: usize,
    ) -> [impl Iterator<Item = usize> + 'a; 2] {
        [true, false].map(move |in_column| {
            let centre = if in_column { self.ranks[item] } else { item };
            let near = (centre.saturating_sub(reach)..items.len().min(centre + reach + 1))
                .map(move |at| if in_column { self.order[at] } else { at });
            near.filter(move |&other| {
                let [a, b] = [item, other].map(|index| &items[index]);
                other != item
                    && if in_column {
                        a.column == b.column && a.line.abs_diff(b.line) <= 8 * reach
                    } else {
                        a.line == b.line
                    }
            })
        })
    }

    /// The size beside which a number could be a rounding error.
    pub fn scale(&self, items: &[Figure], item: usize) -> f64 {
        let largest = |others: &mut dyn Iterator<Item = usize>| {
            others
                .filter(|&other| items[other].number.unit > 0.0)
                .map(|other| items[other].number.value.abs())
                .fold(0.0, f64::max)
        };
        let [column, line] = self.neighbours(items, item, 12).map(|mut others| largest(&mut others));
        let around = largest(&mut (item.saturating_sub(12)..items.len().min(item + 13)));
        [column.min(line), column.max(line), around]
            .into_iter()
            .find(|&scale| scale > 1e-12 * around)
            .unwrap_or(1.0)
    }
}
