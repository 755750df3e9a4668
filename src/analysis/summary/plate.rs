//! Where an image lies on its plate.

use super::sheet::Sheet;

/// The rows and columns of the usual plates, from 6 wells to 1536.
const FORMATS: [[usize; 2]; 7] = [[2, 3], [3, 4], [4, 6], [6, 8], [8, 12], [16, 24], [32, 48]];

/// The row and the column of a sheet's well, from 0: by the field `well`, or by `row` and `column` or `col`.
pub(super) fn well_of(sheet: &Sheet) -> Option<[usize; 2]> {
    let (row, column) = match sheet.field("well") {
        // A prefix such as `Plate1_` may have been taken into the field.
        Some(well) => {
            let letters = well.trim_end_matches(|letter: char| letter.is_ascii_digit());
            let row = letters.trim_end_matches([' ', '-', '_']).rsplit(|it: char| !it.is_ascii_alphabetic()).next()?;
            (row.trim_start_matches("Well"), &well[letters.len()..])
        }
        None => (sheet.field("row")?, sheet.field("column").or(sheet.field("col"))?),
    };
    let row = match *row.to_ascii_uppercase().as_bytes() {
        [letter @ b'A'..=b'Z'] => usize::from(letter - b'A'),
        [b'A', letter @ b'A'..=b'Z'] => 26 + usize::from(letter - b'A'),
        _ => row.parse::<usize>().ok()?.checked_sub(1)?,
    };
    let well = [row, column.parse::<usize>().ok()?.checked_sub(1)?];
    format_for(&[well]).map(|_| well)
}

/// The smallest plate that has all these wells, if there are any.
pub(super) fn format_for(wells: &[[usize; 2]]) -> Option<[usize; 2]> {
    let holds = |format: &[usize; 2]| wells.iter().all(|well| well[0] < format[0] && well[1] < format[1]);
    FORMATS.into_iter().find(holds).filter(|_| !wells.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wells_are_read_as_microscopes_write_them() {
        let well = |fields: &[(&str, &str)]| {
            let fields: Vec<_> = fields.iter().map(|&(name, value)| (name.to_string(), value.to_string())).collect();
            well_of(&Sheet::of_failure("", "", &fields, ""))
        };
        for name in ["B03", "b3", "B-3", "B - 03", "Plate1_B03", "WellB03"] {
            assert_eq!(well(&[("Well", name)]), Some([1, 2]), "{name}");
        }
        assert_eq!(well(&[("row", "02"), ("col", "03")]), Some([1, 2]));
        assert_eq!(well(&[("well", "AF48")]), Some([31, 47]));
        assert_eq!(["control", "A0", "A49", "12", "é1"].map(|name| well(&[("well", name)])), [None; 5]);
        assert_eq!(format_for(&[[1, 2], [7, 0]]), Some([8, 12]));
    }
}
