//! The words of an error page, which would otherwise be lost behind its markup.

/// `page` without its tags, scripts and styles.
pub fn visible_text(page: &str) -> String {
    let lower_case = page.to_ascii_lowercase();
    let mut text = String::new();
    let mut position = 0;
    while let Some(distance) = page[position..].find('<') {
        text.push_str(&page[position..position + distance]);
        text.push(' ');
        position += distance;
        let markup = &lower_case[position..];
        let end = if markup.starts_with("<script") {
            "</script>"
        } else if markup.starts_with("<style") {
            "</style>"
        } else if markup.starts_with("<!--") {
            "-->"
        } else {
            ">"
        };
        let Some(length) = markup.find(end) else { return text };
        position += length + end.len();
    }
    text + &page[position..]
}

#[cfg(test)]
mod tests {
    use super::visible_text;

    #[test]
    fn only_the_words_are_left() {
        let page =
            "<!DOCTYPE html><STYLE>p > a {}</STYLE><!-- a > b --><h1>Zugriff</h1>gesperrt für <b>Sie</b><a";
        let text = visible_text(page);
        assert_eq!(text.split_whitespace().collect::<Vec<_>>(), ["Zugriff", "gesperrt", "für", "Sie"]);
    }
}
