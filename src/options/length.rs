//! Units of length, and numbers that end in one.

/// A positive length, area or volume with its unit, such as `15um` or `20 µm²`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Quantity {
    /// The quantity as the user wrote it.
    pub text: String,
    /// The value in micrometres, or in their square or cube.
    pub micrometres: f64,
    /// 1 for a length, 2 for an area and 3 for a volume.
    pub power: i32,
}

impl Quantity {
    pub fn parse(text: &str) -> Option<Self> {
        let (number, unit) = split_unit(text)?;
        let ends_in = |digits: [char; 2]| unit.strip_suffix(digits).map(|base| base.trim_end_matches('^'));
        let (base, power) = match (ends_in(['2', '²']), ends_in(['3', '³'])) {
            (Some(base), _) => (base, 2),
            (_, Some(base)) => (base, 3),
            _ => (unit, 1),
        };
        let scale = micrometres_in(base)?;
        let micrometres = (0..power).fold(number, |value, _| value * scale);
        (number > 0.0).then(|| Self { text: text.into(), micrometres, power })
    }
}

/// The number with which a text begins, and the rest of it.
pub(crate) fn split_unit(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let split = |at: usize| Some((text.get(..at)?.parse().ok().filter(|n: &f64| n.is_finite())?, text[at..].trim()));
    (1..=text.len().min(64)).rev().find_map(split)
}

/// The lengths of a voxel from a text such as `151nm`, `2,0.5,0.5` or `2um,500nm,500nm`, and the unit of the last, in
/// which all are given. That unit is empty if the text has none. A single length is that of y and of x.
pub(crate) fn voxel_lengths(text: &str) -> Option<(Vec<f64>, &str)> {
    let mut parts: Vec<(f64, &str)> = text.split(',').map(split_unit).collect::<Option<_>>()?;
    if let [only] = parts[..] {
        parts.push(only);
    }
    let unit = parts.last()?.1;
    let length = |&(number, own): &(f64, &str)| match own {
        "" => Some(number),
        _ => Some(number * (micrometres_in(own)? / micrometres_in(unit)?)),
    };
    Some((parts.iter().map(length).collect::<Option<_>>()?, unit))
}

/// How many micrometres make one `unit`, as ImageJ, OME and MetaMorph spell it.
pub(crate) fn micrometres_in(unit: &str) -> Option<f64> {
    let unit = unit.trim().to_lowercase().replace("metre", "meter").replace(['\u{b5}', '\u{3bc}'], "u");
    Some(match unit.strip_suffix('s').filter(|word| word.len() > 2).unwrap_or(&unit) {
        "pm" | "picometer" => 1e-6,
        "\u{e5}" | "angstrom" => 1e-4,
        "nm" | "nanometer" => 1e-3,
        "um" | "micron" | "micrometer" => 1.0,
        "mm" | "millimeter" => 1e3,
        "cm" | "centimeter" => 1e4,
        "in" | "inch" | "inche" => 25_400.0,
        "m" | "meter" => 1e6,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_may_follow_a_number() {
        let read = |text| Quantity::parse(text).map(|found| (found.micrometres, found.power));
        assert_eq!(["15um", "1.5e1 µm", "0.015mm", "15 microns"].map(read), [Some((15.0, 1)); 4]);
        assert_eq!(["20um2", "20 µm²", "20um^2"].map(read), [Some((20.0, 2)); 3]);
        assert_eq!(read("2mm3"), Some((2e9, 3)));
        assert_eq!(["15", "um", "-1um", "0um", "1,5um", "15 furlongs", "infum", "2um4"].map(read), [None; 8]);
    }

    #[test]
    fn a_voxels_lengths_are_in_the_unit_of_the_last() {
        assert_eq!(voxel_lengths("151nm"), Some((vec![151.0, 151.0], "nm")));
        assert_eq!(voxel_lengths("2, 0.5, 0.5"), Some((vec![2.0, 0.5, 0.5], "")));
        assert_eq!(voxel_lengths("2mm,500,500 um"), Some((vec![2000.0, 500.0, 500.0], "um")));
        assert_eq!(["", "nm", "2um,1,1", "1x", "1,,1"].map(voxel_lengths), [None, None, None, None, None]);
    }
}
