//! Numbers as a reader would write them, for pages and pictures.

const MOST_DIGITS: i32 = 12;

pub fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |mark: char| mark.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    format!("10{}", power.to_string().chars().map(raise).collect::<String>())
}

/// With so many decimals. A negative number of them rounds to tens, hundreds and so on.
pub fn decimal(value: f64, decimals: i32) -> String {
    let unit = 10f64.powi(-decimals);
    let size = if decimals < 0 { (value.abs() / unit).round() * unit } else { value.abs() };
    let digits = format!("{size:.*}", decimals.max(0) as usize);
    let is_negative = value < 0.0 && digits.contains(|digit| ('1'..='9').contains(&digit));
    if is_negative { format!("−{digits}") } else { digits }
}

/// The power of ten of a number's first digit, once it is rounded to so many.
fn first_place(value: f64, digits: i32) -> i32 {
    let logarithm = value.abs().log10();
    // Only beside a power of ten can rounding matter.
    if (1e-9..0.97).contains(&(logarithm - logarithm.floor())) {
        return logarithm.floor() as i32;
    }
    let text = format!("{value:.*e}", digits as usize - 1);
    text.split_once('e').and_then(|(_, power)| power.parse().ok()).unwrap_or(0)
}

/// How an estimate and all that goes with it are written: down to the second digit of its error.
#[derive(Clone, Copy)]
pub struct Rounding {
    /// Taken out as a factor.
    power: i32,
    last_place: i32,
}

impl Rounding {
    /// Six digits, where there is no error to go by.
    pub fn to_error(value: f64, error: f64) -> Self {
        let has_error = error.is_finite() && error > 0.0;
        let first = first_place(if has_error { value.abs().max(error) } else { value }, MOST_DIGITS);
        let last = if has_error { first_place(error, 2) - 1 } else { first - 5 };
        Self {
            power: if (-4..6).contains(&first) { 0 } else { first },
            last_place: last.max(first + 1 - MOST_DIGITS),
        }
    }

    fn mantissa(self, value: f64) -> String {
        let scaled = value / 10f64.powi(self.power / 2) / 10f64.powi(self.power - self.power / 2);
        if value.is_finite() { decimal(scaled, self.power - self.last_place) } else { "none".into() }
    }

    pub fn one(self, value: f64) -> String {
        let has_factor = self.power != 0 && value.is_finite();
        self.mantissa(value)
            + &if has_factor { format!("×{}", power_of_ten(self.power)) } else { String::new() }
    }

    /// Two numbers with a word or a sign between them.
    pub fn two(self, [first, second]: [f64; 2], between: &str) -> String {
        let both = format!("{} {between} {}", self.mantissa(first), self.mantissa(second));
        if self.power == 0 { both } else { format!("({both})×{}", power_of_ten(self.power)) }
    }
}

/// To six digits, less any zeros at the end of its decimals.
pub fn plain(value: f64) -> String {
    let text = Rounding::to_error(value, f64::NAN).one(value);
    let (digits, factor) = text.split_at(text.find('×').unwrap_or(text.len()));
    let kept = if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits };
    format!("{kept}{factor}")
}

/// As 12.35 ± 0.21. An error too small for twelve digits is written by itself.
pub fn with_error(value: f64, error: f64) -> String {
    let rounding = Rounding::to_error(value, error);
    if !error.is_finite() || !value.is_finite() {
        plain(value)
    } else if first_place(error, 2) <= rounding.last_place && error > 0.0 {
        format!("{} ± {}", rounding.one(value), Rounding::to_error(error, error).one(error))
    } else {
        rounding.two([value, error], "±")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_estimate_ends_where_the_second_digit_of_its_error_does() {
        for (value, error, text) in [
            (12.3456, 0.2149, "12.35 ± 0.21"),
            (-12.3456, 0.0996, "−12.35 ± 0.10"),
            (54_321.0, 1234.0, "54300 ± 1200"),
            (-0.001, 3.0, "0.0 ± 3.0"),
            (1.23456e-7, 2.1e-9, "(1.235 ± 0.021)×10⁻⁷"),
            (2.0, 3.3e-16, "2.00000000000 ± 3.3×10⁻¹⁶"),
            (2.5e9, f64::NAN, "2.5×10⁹"),
            (f64::NAN, f64::NAN, "none"),
        ] {
            assert_eq!(with_error(value, error), text);
        }
    }
}
