//! The step functions of which every jump and corner in a model is made.

/// A level for each value of an argument, which rises by whole steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stair {
    /// 1 above zero, and otherwise 0.
    Above,
    /// -1, 0 or 1.
    Sign,
    Floor,
    Truncate,
    Round,
}

impl Stair {
    /// NaN for NaN.
    pub fn level(self, argument: f64) -> f64 {
        match self {
            _ if argument == 0.0 || argument.is_nan() => argument.abs(),
            Self::Above => f64::from(argument > 0.0),
            Self::Sign => argument.signum(),
            Self::Floor => argument.floor(),
            Self::Truncate => argument.trunc(),
            Self::Round => argument.round(),
        }
    }

    /// Whether the argument has this level, which is NaN for an argument that is.
    pub fn has_level(self, argument: f64, level: f64) -> bool {
        self.level(argument) == level || argument.is_nan() && level.is_nan()
    }

    /// The argument at which a level ends, going up or down.
    pub fn edge(self, level: f64, is_rising: bool) -> f64 {
        let side = if is_rising { 1.0 } else { -1.0 };
        match self {
            Self::Above | Self::Sign => 0.0,
            Self::Floor => level + f64::from(is_rising),
            Self::Truncate if level * side < 0.0 => level,
            Self::Truncate => level + side,
            Self::Round => level + side / 2.0,
        }
    }

    pub fn nearest_edge(self, argument: f64) -> f64 {
        let [below, above] = [false, true].map(|is_rising| self.edge(self.level(argument), is_rising));
        if (argument - below).abs() < (argument - above).abs() { below } else { above }
    }

    /// The level that follows on the way to an argument's own. A sign passes through zero, so that an equality
    /// holds for an instant.
    pub fn next(self, level: f64, argument: f64) -> f64 {
        if self == Self::Sign && level * argument < 0.0 { 0.0 } else { self.level(argument) }
    }
}

#[cfg(test)]
mod tests {
    use super::Stair::*;

    #[test]
    fn a_level_lasts_to_its_edges_and_no_further() {
        for stair in [Floor, Truncate, Round] {
            for (argument, side) in [-2.3, -0.7, 0.2, 1.6].into_iter().flat_map(|x| [(x, -1.0), (x, 1.0)]) {
                let level = stair.level(argument);
                let edge = stair.edge(level, side > 0.0);
                assert_eq!([-1e-9, 1e-9].map(|by| stair.level(edge + side * by)), [level, level + side]);
            }
        }
    }
}
