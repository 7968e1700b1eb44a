//! The ways in which an old printer could have written one of our numbers.

/// Our value with the decimals and the kind of exponent that `seen` has, if it is clear enough to show others than ours.
fn to_their_places(ours: &[u8], value: f64, seen: &[u8]) -> Option<Vec<u8>> {
    let theirs = Notation::of(seen)
        .filter(|&theirs| Some(theirs) != Notation::of(ours) && (1..17).contains(&theirs.decimals))?;
    let decimals = theirs.decimals;
    if !theirs.has_exponent {
        return Some(format!("{value:.decimals$}").into_bytes()).filter(|text| text.len() < 40);
    }
    let text = format!("{:.*e}", decimals - usize::from(theirs.is_fraction), value.abs());
    let (digits, power) = text.split_once('e')?;
    let digits = if theirs.is_fraction { format!("0.{}", digits.replace('.', "")) } else { digits.into() };
    let power = power.parse::<i32>().ok()? + i32::from(theirs.is_fraction && value != 0.0);
    Some(format!("{}{digits}E{power:+03}", if value < 0.0 { "-" } else { "" }).into_bytes())
}

#[derive(Clone, Copy, PartialEq)]
struct Notation {
    decimals: usize,
    has_exponent: bool,
    /// Whether it has an exponent, and no digit but zero before its point.
    is_fraction: bool,
}

impl Notation {
    fn of(text: &[u8]) -> Option<Self> {
        let point = text.iter().position(|&mark| mark == b'.')?;
        let end = mantissa_length(text);
        let has_exponent = end < text.len();
        let is_fraction = has_exponent && text[..point].iter().all(|mark| b"-0O".contains(mark));
        (!has_exponent || (3..=5).contains(&(text.len() - end))).then_some(())?;
        Some(Self { decimals: end.checked_sub(point + 1)?, has_exponent, is_fraction })
    }
}

/// The characters before the exponent.
pub fn mantissa_length(text: &[u8]) -> usize {
    (1..text.len()).find(|&at| b"ED+-".contains(&text[at])).unwrap_or(text.len())
}

/// The same digits with IBM's blank for a plus, a Univac's exponent that has no letter, or no zero before the point.
fn respelt(ours: &[u8], seen: &[u8]) -> Vec<Vec<u8>> {
    let (mantissa, exponent) = ours.split_at(mantissa_length(ours));
    let mut exponents = vec![exponent.to_vec()];
    if let [letter @ (b'E' | b'D'), sign @ (b'+' | b'-'), digits @ ..] = exponent {
        let is_signed = seen.windows(2).any(|pair| matches!(pair, [b'E' | b'D', b'+' | b'-']));
        exponents.extend((*sign == b'+' && !is_signed).then(|| [&[*letter], digits].concat()));
        let bare = [&[*sign][..], &[*sign, b'0']].map(|head| [head, digits].concat());
        exponents.extend(bare.into_iter().filter(|_| !seen.contains(&b'E')));
    }
    let sign = usize::from(mantissa.starts_with(b"-"));
    let bare = mantissa[sign..].strip_prefix(b"0.").filter(|decimals| !decimals.is_empty());
    let mantissas =
        [Some(mantissa.to_vec()), bare.map(|decimals| [&mantissa[..sign], b".", decimals].concat())];
    mantissas
        .iter()
        .flatten()
        .flat_map(|mantissa| exponents.iter().map(move |exponent| [&mantissa[..], exponent].concat()))
        .collect()
}

/// Each form, with whether it has other places than ours. The first is ours itself.
pub fn all(ours: &[u8], value: f64, seen: &[u8]) -> Vec<(Vec<u8>, bool)> {
    let mut forms: Vec<_> = respelt(ours, seen).into_iter().map(|form| (form, false)).collect();
    if value == 0.0 && mantissa_length(ours) < ours.len() {
        forms.extend(
            respelt(&ours[..mantissa_length(ours)], seen)
                .into_iter()
                .chain([b"0.".to_vec()])
                .map(|form| (form, false)),
        );
    }
    forms.extend(
        to_their_places(ours, value, seen)
            .iter()
            .flat_map(|other| respelt(other, seen))
            .map(|form| (form, true)),
    );
    forms
}
