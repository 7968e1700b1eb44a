//! A column's label, and the name by which a model knows it.

const UNIT_OPENERS: [char; 4] = ['(', '[', '{', '\u{ff08}'];

fn without_unit(label: &str) -> &str {
    label.split(UNIT_OPENERS).next().unwrap_or(label)
}

/// What a label has in brackets.
pub fn unit(label: &str) -> Option<String> {
    let inside = label.split_once(UNIT_OPENERS)?.1.trim_end_matches([')', ']', '}', '\u{ff09}']).trim();
    (!inside.is_empty()).then(|| inside.into())
}

/// The words between the characters that `part` them, in capitals and joined by underscores.
fn key(text: &str, parts: fn(char) -> bool) -> String {
    text.to_uppercase().split(parts).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

/// The label as a model would write it: punctuation is an underscore, or nothing at an end.
pub fn of(label: &str) -> String {
    key(without_unit(label), |c| !c.is_alphanumeric() && c != '_')
}

/// Whether a label is `name` but for case, blanks and a bracketed unit.
pub fn is_exactly(label: &str, name: &str) -> bool {
    let name = key(name, char::is_whitespace);
    !name.is_empty()
        && [label, without_unit(label)].iter().any(|label| key(label, char::is_whitespace) == name)
}

/// Whether it is, but for punctuation too.
pub fn means(label: &str, name: &str) -> bool {
    is_exactly(label, name) || !name.is_empty() && of(label) == name.to_uppercase()
}
