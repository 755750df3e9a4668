//! OME-XML: the order of the axes, the page of each plane, and physical sizes.

use super::{Contents, ListedPage, product, stopped_early};
use crate::io::axes::Shape;
use crate::io::calibration::{Calibration, micrometres_in};
use crate::io::description::{Series, choose_series, first_series_only};
use crate::io::fault::{CONVERT, Fault, ReadResult};
use crate::io::page::Page;
use roxmltree::{Document, Node};
use std::collections::HashSet;

/// The deepest nesting of elements that is parsed, since the parser recurses. OME nests about ten deep.
const MAX_DEPTH: usize = 64;

pub(super) fn is_ome(text: &str) -> bool {
    text.trim_start_matches(['\u{feff}', ' ', '\n', '\r']).starts_with('<')
        && (text.contains("<OME") || text.contains(":OME "))
}

/// Picks the pages of one of the images that lie wholly in this file, whose name is `name`. The pages of the others
/// may be unreadable. Returns `None` if the XML cannot be read, or describes other pages than these.
pub(super) fn arrange(
    xml: &str,
    name: &str,
    pages: &[ListedPage],
    asked: Option<usize>,
) -> ReadResult<Option<Contents>> {
    let Some(document) = parse(xml) else { return Ok(None) };
    let root = document.root_element();
    let images: Vec<Node> = children(root, "Image").flat_map(|image| children(image, "Pixels")).collect();
    let files: HashSet<_> = images.iter().flat_map(|&pixels| links(pixels)).map(|link| link.text()).collect();
    let is_this_file = |link: Node| match (root.attribute("UUID"), link.text()) {
        (Some(own), Some(uuid)) if own == uuid.trim() => true,
        // A file that was renamed is still whole if no other is mentioned.
        (own, _) => link.attribute("FileName") == Some(name) || (own.is_none() && files.len() == 1),
    };
    let local: Vec<Node> = images.iter().copied().filter(|&pixels| links(pixels).all(is_this_file)).collect();
    if local.is_empty() {
        if images.is_empty() && children(root, "BinaryOnly").next().is_none() {
            return Ok(None);
        }
        return Err(Fault::refused(format!("it is part of a multi-file OME-TIFF, which is not read; {CONVERT}")));
    }
    let index = choose_series(asked, local.len())?;
    // Without `TiffData`, nothing tells where the pages of a later image are.
    let is_placed = index == 0 || children(local[index], "TiffData").next().is_some();
    match is_placed.then(|| image(local[index], pages)).transpose()?.flatten() {
        Some(mut contents) => {
            contents.about.series = local.iter().map(|&pixels| series(pixels)).collect();
            contents.about.notes.extend(first_series_only(asked, local.len()));
            Ok(Some(contents))
        }
        None if index > 0 => Err(Fault::damaged(format!("the OME metadata of series {} fits no pages", index + 1))),
        None => Ok(None),
    }
}

/// The name and the lengths that a `Pixels` element claims.
fn series(pixels: Node) -> Series {
    let [t, c, z, y, x] = ["SizeT", "SizeC", "SizeZ", "SizeY", "SizeX"].map(|name| count(pixels, name).unwrap_or(1));
    let name = pixels.parent().and_then(|image| image.attribute("Name")).unwrap_or_default();
    Series { name: name.into(), shape: Shape { t, c, z, y, x } }
}

/// Parses an XML document, unless it is damaged or nests too deeply.
pub(super) fn parse(xml: &str) -> Option<Document<'_>> {
    let (mut depth, mut rest) = (0usize, xml);
    while let Some((_, tag)) = rest.split_once('<') {
        let skipped =
            [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")].into_iter().find(|ends| tag.starts_with(ends.0));
        if let Some((start, end)) = skipped {
            rest = tag[start.len()..].split_once(end)?.1;
            continue;
        }
        let mut quote = None;
        let end = tag.find(|letter| {
            quote = if quote == Some(letter) { None } else { quote.or(matches!(letter, '"' | '\'').then_some(letter)) };
            quote.is_none() && letter == '>'
        })?;
        depth = if tag.starts_with('/') {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!tag[..end].ends_with('/'))
        };
        if depth > MAX_DEPTH {
            return None;
        }
        rest = &tag[end..];
    }
    Document::parse(xml.trim()).ok()
}

pub(super) fn children<'a, 'b>(node: Node<'a, 'b>, name: &'static str) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

/// The references to the files that hold an image's planes.
fn links<'a, 'b>(pixels: Node<'a, 'b>) -> impl Iterator<Item = Node<'a, 'b>> {
    children(pixels, "TiffData").flat_map(|data| children(data, "UUID"))
}

fn count(node: Node, name: &str) -> Option<usize> {
    node.attribute(name)?.trim().parse().ok()
}

/// The axes of the pages, slowest first.
fn axes(pixels: Node, page: &Page) -> Option<Vec<(char, usize)>> {
    let order = pixels.attribute("DimensionOrder")?.strip_prefix("XY")?;
    let valid = order.len() == 3 && "ZCT".chars().all(|letter| order.contains(letter));
    if !valid || [count(pixels, "SizeY")?, count(pixels, "SizeX")?] != page.size {
        return None;
    }
    let axis = |letter| {
        let len = count(pixels, &format!("Size{letter}")).filter(|&len| len > 0)?;
        Some((letter, if letter == 'C' { len.div_ceil(page.samples) } else { len }))
    };
    order.chars().rev().map(axis).collect()
}

/// Picks the pages of the image that one `Pixels` element describes. Returns `None` if they do not fit it.
fn image(pixels: Node, pages: &[ListedPage]) -> ReadResult<Option<Contents>> {
    let start = children(pixels, "TiffData").next().and_then(|data| count(data, "IFD")).unwrap_or(0);
    let first = pages.iter().skip(start).flatten().next().map(readable).transpose()?;
    let Some(mut axes) = first.and_then(|page| axes(pixels, page)) else { return Ok(None) };
    let claimed = product(axes.iter().map(|axis| axis.1));

    let mut chosen: Vec<Option<&ReadResult<Page>>> = vec![None; claimed.min(pages.len())];
    if children(pixels, "TiffData").next().is_none() {
        chosen.iter_mut().zip(pages.iter().flatten()).for_each(|(slot, page)| *slot = Some(page));
    }
    // The budget bounds the work where many elements claim the same pages.
    let mut budget = 2 * pages.len();
    for data in children(pixels, "TiffData") {
        let plane = axes.iter().fold(0usize, |plane, &(letter, len)| {
            plane.saturating_mul(len).saturating_add(count(data, &format!("First{letter}")).unwrap_or(0))
        });
        let ifd = count(data, "IFD");
        let len = count(data, "PlaneCount").or(count(data, "NumPlanes")).or(ifd.map(|_| 1)).unwrap_or(claimed);
        let run = pages.iter().skip(ifd.unwrap_or(0)).take(len.min(budget));
        budget -= run.len();
        chosen.iter_mut().skip(plane).zip(run.flatten()).for_each(|(slot, page)| *slot = Some(page));
    }

    let mut found: Vec<Page> = chosen.iter().map_while(|page| page.cloned()).collect::<ReadResult<_>>()?;
    let mut notes = Vec::new();
    if found.len() < claimed {
        // Planes are missing, perhaps because the chain of directories broke before them.
        pages.last().and_then(Option::as_ref).map(readable).transpose()?;
        // An acquisition that was stopped early still has its first time points.
        let slowest = axes.iter_mut().find(|axis| axis.1 > 1).filter(|axis| axis.0 == 'T');
        match slowest.map(|time| (claimed / time.1, time)) {
            Some((frame, time)) if (1..=found.len()).contains(&frame) && claimed < usize::MAX => {
                notes.push(stopped_early(found.len() / frame, time.1));
                time.1 = found.len() / frame;
                found.truncate(time.1 * frame);
            }
            // A single plane that was taken out of a stack may still have the stack's description.
            _ if pages.len() == 1 => return Ok(None),
            _ => return Err(Fault::truncated(format!("it holds {} of its {claimed} OME planes", found.len()))),
        }
    }
    let names = children(pixels, "Channel").map(|channel| channel.attribute("Name").unwrap_or_default().into());
    let mut contents = Contents::along(found, axes);
    let about = &mut contents.about;
    (about.calibration, about.channel_names, about.notes) = (calibration(pixels), names.collect(), notes);
    Ok(Some(contents))
}

fn readable(page: &ReadResult<Page>) -> ReadResult<&Page> {
    page.as_ref().map_err(Fault::clone)
}

fn calibration(pixels: Node) -> Calibration {
    let number = |name: &str| pixels.attribute(name)?.trim().parse::<f64>().ok().filter(|value| value.is_normal());
    let [z, y, x] = ["PhysicalSizeZ", "PhysicalSizeY", "PhysicalSizeX"].map(|name| {
        let unit = pixels.attribute(format!("{name}Unit").as_str()).map_or(Some(1.0), micrometres_in);
        Some(number(name)?.abs() * unit?)
    });
    let unit = pixels.attribute("TimeIncrementUnit").filter(|&unit| unit != "s").unwrap_or("sec");
    let interval = number("TimeIncrement").map(|interval| (interval, unit.into()));
    Calibration { interval, ..x.and_then(|x| Calibration::microns(z, y.unwrap_or(x), x)).unwrap_or_default() }
}
