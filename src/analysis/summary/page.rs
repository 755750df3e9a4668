//! The HTML page: one file with its style, its script, its data and its pictures.
//!
//! The user's text stands only in the data, as JSON, and the script shows it only as text. Each picture lies in an
//! element that the browser does not parse, and is decoded once it scrolls into view.

use super::picture::{Doubt, Picture};
use super::sheet::Sheet;
use super::{findings, histogram, plate};
use serde_json::{Value, json};
use std::io::{self, Write};

/// The most close-ups of all the images together.
const MOST_DOUBTS: usize = 120;

pub(super) struct Contents<'a> {
    pub sheets: &'a [Sheet],
    /// The names of the fields, and the headings of the figures, of all the sheets.
    pub fields: &'a [&'a str],
    pub figures: &'a [&'a str],
    pub settings: Vec<&'a (String, String)>,
    pub methods: String,
}

impl Contents<'_> {
    pub fn write(&self, output: &mut impl Write) -> io::Result<()> {
        let mut doubts: Vec<_> =
            self.sheets.iter().enumerate().flat_map(|(at, it)| it.doubts.iter().map(move |own| (at, own))).collect();
        doubts.sort_by(|a, b| a.1.confidence.total_cmp(&b.1.confidence));
        doubts.truncate(MOST_DOUBTS);
        let wells: Vec<[usize; 2]> = self.sheets.iter().filter_map(plate::well_of).collect();
        let doubt = |&(image, own): &(usize, &Doubt)| {
            let Doubt { label, confidence, place, .. } = own;
            json!({"image": image, "label": label, "confidence": confidence, "place": place})
        };
        let first = self.sheets.iter().find(|sheet| !sheet.has_failed());
        let data = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "noun": first.map_or("objects", |sheet| &sheet.noun),
            "key": first.map_or(&[][..], |sheet| &sheet.key),
            "findings": findings::of(self.sheets),
            "fields": self.fields,
            "figures": self.figures,
            "format": plate::format_for(&wells),
            "images": self.images(),
            "byDoubt": self.by_doubt(),
            "doubts": doubts.iter().map(doubt).collect::<Vec<_>>(),
            "histograms": histogram::of(self.sheets),
            "settings": self.settings,
            "methods": self.methods,
        });

        let (head, body) = include_str!("page/page.html").split_once("</head>").expect("the page has a head");
        write!(output, "{head}<style>\n{}</style>\n</head>{body}", include_str!("page/page.css"))?;
        // No text can end the element, or start a comment in it, without a `<`.
        let data = data.to_string().replace('<', "\\u003c");
        writeln!(output, r#"<script type="application/json" id="data">{data}</script>"#)?;
        let overviews = self.sheets.iter().enumerate().filter_map(|(at, it)| Some(("image", at, it.picture.as_ref()?)));
        let close_ups = doubts.iter().enumerate().map(|(at, (_, own))| ("doubt", at, &own.picture));
        for (kind, at, Picture { image, outlines }) in overviews.chain(close_ups) {
            writeln!(output, r#"<script type="text/plain" id="{kind}-{at}">{image} {outlines}</script>"#)?;
        }
        let scripts = [include_str!("page/parts.js"), include_str!("page/charts.js"), include_str!("page/page.js")];
        writeln!(output, "<script>\n{}</script>", scripts.join("\n"))
    }

    fn images(&self) -> Vec<Value> {
        let is_series = self.sheets.iter().any(|sheet| sheet.time > Some(1));
        let image = |sheet: &Sheet| {
            let time = sheet.time.filter(|_| is_series).map(|time| format!(", time point {time}"));
            let slice = sheet.slice.map(|slice| format!(", slice {slice}"));
            let part = sheet.is_partly_shown.then_some("The pictures show only one crowded part of this image.");
            json!({
                "name": format!("{}{}{}", sheet.name, time.unwrap_or_default(), slice.unwrap_or_default()),
                "file": sheet.file,
                "failed": sheet.has_failed(),
                "fields": self.fields.iter().map(|name| sheet.field(name)).collect::<Vec<_>>(),
                "figures": self.figures.iter().map(|name| sheet.figure(name)).collect::<Vec<_>>(),
                "unit": sheet.unit,
                "notes": sheet.notes.iter().map(String::as_str).chain(part).collect::<Vec<_>>(),
                "well": plate::well_of(sheet),
                // Plates are told apart by their field, or else by their folders.
                "plate": sheet.field("plate").or(sheet.name.rsplit_once(['/', '\\']).map(|it| it.0)).unwrap_or(""),
            })
        };
        self.sheets.iter().map(image).collect()
    }

    /// The sheets in the order in which to check them: those that failed, those without objects, and then the rest
    /// from the least confident.
    fn by_doubt(&self) -> Vec<usize> {
        let trust = |sheet: &Sheet| match sheet.figure("objects") {
            None => -2.0,
            Some(0.0) => -1.0,
            Some(_) => sheet.figure("mean_confidence").unwrap_or(1.0),
        };
        let mut order: Vec<usize> = (0..self.sheets.len()).collect();
        order.sort_by(|&a, &b| f64::total_cmp(&trust(&self.sheets[a]), &trust(&self.sheets[b])));
        order
    }
}
