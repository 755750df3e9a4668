//! Seeded fuzzing of the readers: damaged input gives a result or an error, and never a panic.
//! `CONVEXCUT_FUZZ_ROUNDS` makes it run longer.

use super::electron::Micrograph;
use super::{imagej, lsm, metamorph, ome, shaped, slides};
use crate::geometry::Grid;
use crate::io::calibration::Calibration;
use crate::io::image_file::ImageFile;
use crate::io::labels::LabelWriter;
use crate::io::page::Page;
use crate::io::problem::Rules;
use crate::io::pyramid::PyramidWriter;
use crate::io::{formats, json};
use crate::problem::Problem;
use fastrand::Rng;
use std::fs::{self, File};
use std::io::Cursor;
use tiff::encoder::{Compression, TiffEncoder, colortype};

const IMAGEJ: &str = "ImageJ=1.5\nimages=12\nchannels=2\nslices=3\nframes=2\nunit=\\u00B5m\nspacing=0.5\nzunit=nm\n";
const OME: &str = r#"<?xml version="1.0"?><!-- a --><OME UUID="u"><Image><Pixels DimensionOrder="XYCZT" SizeX="5"
 SizeY="4" SizeZ="3" SizeC="2" SizeT="2" PhysicalSizeX="0.5" PhysicalSizeXUnit="µm"><Channel Name="a"/>
 <TiffData IFD="0" PlaneCount="6"><UUID FileName="a.tif">u</UUID></TiffData>
 <TiffData IFD="6" FirstT="1" FirstZ="0" PlaneCount="6"/></Pixels></Image></OME>"#;
const SHAPED: &str = r#"{"shape": [2, 3, 2, 4, 5], "axes": "TZCYX", "truncated": true}"#;
const METASERIES: &str = r#"<MetaData><p id="spatial-calibration-state" value="on"/>
 <p id="spatial-calibration-units" value="um"/><p id="spatial-calibration-x" value="2"/>
 <p id="spatial-calibration-y" value="2"/></MetaData>"#;
const APERIO: &str = "Aperio Image Library v12\r\n5x4|AppMag = 20|MPP = 0.499";
const AKOYA: &str = "<PerkinElmer-QPI-ImageDescription><Name>a</Name></PerkinElmer-QPI-ImageDescription>";
const FEI: &str = "[Scan]\nPixelWidth=3e-9\n[Image]\nResolutionX=50\nResolutionY=35\n[PrivateFei]\nDatabarHeight=5";
const PHENOM: &str = r#"<FeiImage><databarHeight>5</databarHeight><pixelWidth unit="nm">3</pixelWidth></FeiImage>"#;
const ZEISS: &str = "AP_WIDTH\nWidth = 2.5 µm\nDP_IMAGE_STORE\nStore resolution = 50 * 40";
const RULES: &str = r#"{"directions": [[1, 2], [1, -1]], "hulls": {"1": [1], "2": [1, 2]}, "convex": true}"#;
const WORDS: &[&str] = &["0", "1", "-1", "12", "4294967296", "18446744073709551615", "1e308", "NaN", "µ", "\\u", "Q"];

pub(in crate::io) fn rounds(default: usize) -> usize {
    std::env::var("CONVEXCUT_FUZZ_ROUNDS").map_or(default, |text| text.parse().unwrap())
}

/// Changes a few bytes, spans or numbers.
pub(in crate::io) fn mutate(rng: &mut Rng, valid: &[u8], is_text: bool) -> Vec<u8> {
    let mut bytes = valid.to_vec();
    for _ in 0..rng.usize(1..5) {
        let at = rng.usize(..bytes.len());
        let span = at..bytes.len().min(at + rng.usize(1..5));
        match rng.usize(..if is_text { 8 } else { 3 }) {
            0 => bytes[at] = rng.u8(..),
            1 => bytes[at] = rng.u8(..9),
            2 => bytes[span].fill([0, 0x7F, 0xFF][rng.usize(..3)]),
            3 => drop(bytes.drain(span)),
            _ => {
                let start = (at..bytes.len()).find(|&at| bytes[at].is_ascii_digit()).unwrap_or(at);
                let digits = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
                bytes.splice(start..start + digits, WORDS[rng.usize(..WORDS.len())].bytes());
            }
        }
    }
    bytes
}

fn stack(description: &str, compression: Compression, pages: usize) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap().with_compression(compression);
    for index in 0..pages {
        let mut page = encoder.new_image::<colortype::Gray16>(5, 4).unwrap();
        page.rows_per_strip(3).unwrap();
        if index == 0 {
            page.encoder()
                .write_tag(tiff::tags::Tag::ImageDescription, description.replace('µ', "u").as_str())
                .unwrap();
        }
        page.write_data(&Vec::from_iter((0..20).map(|value| value * index as u16))).unwrap();
    }
    bytes.into_inner()
}

/// An OME-TIFF of two levels.
fn pyramid(path: &std::path::Path) -> Vec<u8> {
    let grid = Grid::new(&[2, 520], "labels").unwrap();
    let mut writer = PyramidWriter::new(path, 1, grid, &Calibration::default()).unwrap();
    writer.push(|window| Ok(vec![7; window.volume()])).unwrap();
    writer.prepare().unwrap().commit().unwrap();
    fs::read(path).unwrap()
}

fn valid_files() -> Vec<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    let mut writer = LabelWriter::new(folder.path().join("a.tif"), &[2, 3], &Calibration::default()).unwrap();
    (0..2).for_each(|_| writer.push(ndarray::array![[1, 2, 3], [4, 5, 70_000]].view()).unwrap());
    writer.finish().unwrap();
    let (mut big, mut png) = (Cursor::new(Vec::new()), Vec::new());
    TiffEncoder::new_big(&mut big).unwrap().write_image::<colortype::RGB32Float>(2, 2, &[0.5; 12]).unwrap();
    png::Encoder::new(&mut png, 3, 2).write_header().unwrap().write_image_data(&[1, 2, 3, 4, 5, 6]).unwrap();
    vec![
        stack(IMAGEJ, Compression::Uncompressed, 12),
        stack(OME, Compression::Lzw, 12),
        stack(r#"{"shape": [2, 4, 5]}"#, Compression::Packbits, 2),
        fs::read(folder.path().join("a.tif")).unwrap(),
        stack(APERIO, Compression::Uncompressed, 2),
        stack(AKOYA, Compression::Lzw, 3),
        pyramid(&folder.path().join("b.tif")),
        big.into_inner(),
        png,
    ]
}

/// The shape and checksum of a file of these `bytes`, unless it is refused.
/// A file that claims to be large is only opened.
fn read(path: &std::path::Path, bytes: &[u8]) -> Option<([usize; 5], u32)> {
    // Overwriting a file makes some file systems wait for the disk.
    fs::remove_file(path).ok();
    fs::write(path, bytes).unwrap();
    let file = ImageFile::open(path).ok()?;
    let shape = file.shape();
    let lengths = [shape.t, shape.c, shape.z, shape.y, shape.x];
    (super::product(lengths) < 1 << 16 && file.notes().len() < 9).then_some(())?;
    (1..file.levels().len()).for_each(|level| drop(file.level(level).unwrap().checksums()));
    Some((lengths, file.checksums().ok()?.1))
}

fn on_one_thread(work: impl FnOnce(&std::path::Path) + Send) {
    let folder = tempfile::tempdir().unwrap();
    crate::threads::run(Some(1), || work(&folder.path().join("a.tif"))).unwrap();
}

/// Shows that a build has overflow checks, without which the other tests would not see a number wrap round.
#[test]
#[ignore = "scripts/test runs it, in a build with overflow checks"]
#[should_panic(expected = "overflow")]
fn overflow_is_checked() {
    std::hint::black_box(std::hint::black_box(u32::MAX) + 1);
}

#[test]
fn a_file_cut_at_any_offset_is_refused_or_still_whole() {
    on_one_thread(|path| {
        for valid in valid_files() {
            let whole = read(path, &valid).expect("the valid file is read");
            for len in 0..valid.len() {
                assert!(read(path, &valid[..len]).is_none_or(|found| found == whole), "{len} of {}", valid.len());
            }
        }
    });
}

#[test]
fn damaged_files_do_not_panic() {
    on_one_thread(|path| {
        let (mut rng, files, rounds) = (Rng::with_seed(1), valid_files(), rounds(12_000));
        let readable =
            (0..rounds).filter_map(|round| read(path, &mutate(&mut rng, &files[round % files.len()], false)));
        assert!((rounds / 20..rounds * 19 / 20).contains(&readable.count()));
    });
}

#[test]
fn damaged_metadata_does_not_panic_and_its_axes_cover_the_pages() {
    on_one_thread(|path| {
        fs::write(path, stack("", Compression::Uncompressed, 12)).unwrap();
        let all = formats::contents(&File::open(path).unwrap(), path, None).unwrap().pages;
        let costs = ndarray::Array3::zeros((3, 4, 5));
        let problem = Problem::potts(costs.view(), costs.slice(ndarray::s![..2, .., ..])).unwrap();
        let mut block = b"LI".to_vec();
        block.resize(lsm::INFO_BYTES as usize, 0);
        let (mut rng, mut arranged) = (Rng::with_seed(2), [0; 4]);
        for _ in 0..rounds(10_000) {
            let pages: Vec<Page> = all[..[1, 6, 12][rng.usize(..3)]].to_vec();
            let [imagej, ome, shaped, metaseries, rules] = [IMAGEJ, OME, SHAPED, METASERIES, RULES]
                .map(|text| String::from_utf8_lossy(&mutate(&mut rng, text.as_bytes(), true)).into_owned());
            let imagej = imagej::Description::parse(&imagej);
            imagej.as_ref().map(|description| description.calibration(Some([0.5, f64::NAN]), 1e4, true));
            metamorph::metaseries_pixel(&metaseries);
            json::parse::<Rules>(rules.as_bytes()).map(|rules| rules.apply(&mut problem.clone())).ok();
            let listed: Vec<_> = pages.iter().map(|page| Some(Ok(page.clone()))).collect();
            let found = [
                imagej.and_then(|description| description.arrange(pages.clone()).ok()),
                ome::arrange(&ome, "a.tif", &listed, None).ok().flatten(),
                shaped::Description::parse(&shaped).and_then(|description| description.arrange(pages.clone()).ok()),
                lsm::arrange(&mutate(&mut rng, &block, false), listed, rng.u64(..1 << 33), None).ok(),
            ];
            for (count, contents) in arranged.iter_mut().zip(found) {
                let Some(contents) = contents else { continue };
                let shape = contents.axes.shape();
                assert_eq!(shape.t * shape.c * shape.z * shape.y * shape.x, contents.pages.len() * 20);
                *count += 1;
            }
        }
        assert!(arranged.iter().all(|&count| count > 100), "{arranged:?}");
    });
}

#[test]
fn damaged_tags_of_scanners_and_microscopes_do_not_panic_and_leave_most_of_the_picture() {
    let (mut rng, mut calibrated) = (Rng::with_seed(8), [0; 4]);
    for _ in 0..rounds(10_000) {
        let [aperio, fei, phenom, zeiss] = [APERIO, FEI, PHENOM, ZEISS]
            .map(|text| String::from_utf8_lossy(&mutate(&mut rng, text.as_bytes(), true)).into_owned());
        let size = [40, 50];
        let found = [
            Micrograph::of_fei(&fei, size),
            Micrograph::of_phenom(&phenom, size),
            Some(Micrograph::of_zeiss(&zeiss, size)),
        ];
        for (count, own) in calibrated.iter_mut().zip(found.iter()) {
            assert!(own.as_ref().and_then(|own| own.bar_rows).is_none_or(|rows| rows < 20));
            *count += usize::from(own.as_ref().is_some_and(|own| own.calibration().has_lengths()));
        }
        calibrated[3] += usize::from(slides::microns_per_pixel(&aperio).is_some());
    }
    assert!(calibrated.iter().all(|&count| count > 100), "{calibrated:?}");
}

#[test]
fn deeply_nested_xml_does_not_overflow_the_stack() {
    let nested = |tag: &str| format!("<OME>{}{}</OME>", tag.repeat(200_000), "</a>".repeat(200_000));
    for tag in ["<a>", r#"<a b="/>">"#, "<a><!-- </a> -->"] {
        assert!(ome::parse(&nested(tag)).is_none());
    }
    assert!(ome::parse(OME).is_some());
}
