//! What the self-contained pages share. All of users' text goes through [`escape`], and a page's policy forbids
//! fetches and any script but its own.

/// Text that is safe in an element or an attribute, in HTML and in XML.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ if character.is_control() && character != '\n' => escaped.push(' '),
            _ => escaped.push(character),
        }
    }
    escaped
}

fn whole(title: &str, body: &str, more_policy: &str) -> String {
    let title = escape(title);
    let policy = format!("default-src 'none'; style-src 'unsafe-inline'; img-src data:{more_policy}");
    let style = include_str!("markup.css");
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{policy}\"><title>{title}</title><style>\n{style}</style></head>\n\
         <body><h1>{title}</h1>\n{body}\n</body></html>\n"
    )
}

pub fn page(title: &str, body: &str) -> String {
    whole(title, body, "")
}

/// The script's nonce is a digest of the body, so the same page is made each time and no text in it has the nonce.
pub fn page_with_script(title: &str, body: &str, script: &str) -> String {
    let nonce = format!("{:032x}", xxhash_rust::xxh3::xxh3_128(body.as_bytes()));
    whole(
        title,
        &format!("{body}<script nonce=\"{nonce}\">\n{script}</script>"),
        &format!("; script-src 'nonce-{nonce}'"),
    )
}

/// An element that holds plain text.
pub fn element(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>\n", escape(text))
}

pub fn note(text: &str) -> String {
    format!("<p class=\"note\">{}</p>\n", escape(text))
}

pub fn verdict(is_good: bool, text: &str) -> String {
    format!("<p class=\"{}\">{}</p>\n", if is_good { "good" } else { "bad" }, escape(text))
}

/// The cells are HTML already.
pub fn table(head: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let head: String = head.iter().map(|cell| format!("<th>{}</th>", escape(cell))).collect();
    let rows: String = rows.map(|row| format!("<tr><td>{}</td></tr>\n", row.join("</td><td>"))).collect();
    format!("<table><tr>{head}</tr>\n{rows}</table>\n")
}
