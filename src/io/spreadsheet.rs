//! Keeps text as text in a table that a spreadsheet opens, which would take some for formulas, numbers or dates.

/// The months in English, German, French and Spanish. A spreadsheet also reads their first three letters or more.
const MONTHS: &str = "january february march april may june july august september october november december \
                      januar februar märz mrz mai juni juli oktober dezember \
                      janvier février mars avril juin juillet août septembre octobre novembre décembre \
                      enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre";

/// The name of an image. The prefix `./` protects it, and leaves a path the same path.
pub(crate) fn name_as_text(name: &str) -> String {
    format!("{}{name}", if needs_prefix(name) { "./" } else { "" })
}

/// A unit. It does not begin its row, so quotes cannot hide a semicolon in it from a spreadsheet that splits on those.
pub(crate) fn unit_as_text(unit: &str) -> String {
    format!("{}{}", if needs_prefix(unit) { "'" } else { "" }, without_separators(unit))
}

/// A field of a file's name, or a note. Only what would be run as a formula is changed, so that `E01` stays a well.
pub(crate) fn field_as_text(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    format!("{}{}", if is_formula { "'" } else { "" }, text.replace(';', ",").replace(['\t', '\r', '\n'], " "))
}

/// The same text for a host that cannot quote: without what would end a cell, other than a comma.
pub(crate) fn without_separators(text: &str) -> String {
    text.replace('"', "'").replace([';', '\t', '\r', '\n'], "_")
}

fn needs_prefix(text: &str) -> bool {
    let lower = text.to_lowercase();
    let is_formula = text.starts_with(['=', '+', '-', '@']) || text.starts_with(char::is_whitespace);
    let is_number = text.starts_with(|first: char| first.is_ascii_digit()) && !text.ends_with(char::is_alphabetic);
    let is_part_of_value = |word: &str| {
        ["am", "pm", "e"].contains(&word) || (word.len() >= 3 && MONTHS.split(' ').any(|month| month.starts_with(word)))
    };
    let mut words = lower.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty());
    let is_date = text.contains(|letter: char| letter.is_ascii_digit()) && words.all(is_part_of_value);
    is_formula || is_number || is_date || ["true", "false"].contains(&lower.as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_that_a_spreadsheet_would_change_gets_a_prefix() {
        for name in ["=1+1", "-a.tif", "OCT4", "Sept2", "MARCH1", "2 Dez", "1e5", "12", "3 PM", ".5", "TRUE"] {
            assert_eq!(name_as_text(name), format!("./{name}"));
        }
        for name in ["nuclei", "OCT4.tif", "01.tif", "DAPI2", "May", "well A1", "data/2.png"] {
            assert_eq!(name_as_text(name), name);
        }
        assert_eq!(unit_as_text("=a;=1"), "'=a_=1");
    }
}
