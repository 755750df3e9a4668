//! The command line. The flags for the library's options are built from its own table.

use crate::console::note;
use crate::wildcards;
use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgGroup, Command, value_parser};
use convexcut::{OptionKind, OptionSpec, Options};
use std::path::PathBuf;

pub fn command() -> Command {
    Command::new("convexcut")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .args_override_self(true)
        .max_term_width(120)
        .subcommands([segment(), measure(), learn(), solve(), check(), info()])
}

/// Tells of each flag that was given several times and takes one value, since only its last value counts.
pub fn note_repeated_flags(subcommand: &Command) {
    let words: Vec<String> = std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
    let flags = &words[..words.iter().position(|word| word == "--").unwrap_or(words.len())];
    for argument in subcommand.get_arguments().filter(|argument| matches!(argument.get_action(), ArgAction::Set)) {
        let Some(long) = argument.get_long().map(|long| format!("--{long}")) else { continue };
        let short = argument.get_short().map(|short| format!("-{short}"));
        let is_this = |word: &&String| {
            word.split('=').next() == Some(&long) || short.as_ref().is_some_and(|short| word.starts_with(short))
        };
        if let times @ 2.. = flags.iter().filter(is_this).count() {
            note(format_args!("{long} was given {times} times, and only the last counts."));
        }
    }
}

fn segment() -> Command {
    let reading = [
        value(
            "channel",
            "N|NAME|all",
            "The channel to segment, by its number from 1 or its name. Needed if there are several, \
             unless they are RGB or a model has learned which.",
        ),
        series(),
        axes(),
        voxel_size(),
        value("scribbles", "FILE", "The strokes of --mode scribbles: a label image, classes from 1 and 0 unpainted."),
        path(
            "edits",
            "EDITS.json|DIR",
            "Clicks that split, merge, add or remove objects; or a folder with NAME.json for each image.",
        ),
        region(),
        ignore(),
        exclude(),
        recursive(),
        value(
            "memory",
            "SIZE",
            "The most memory to take, such as 2G. An image that needs more is segmented in tiles. Unless given, that \
             is done where the free memory is too little.",
        ),
        name_pattern(),
        Arg::new("resume").long("resume").action(ArgAction::SetTrue).help(
            "Skip the images that an earlier run with --resume, --summary, --html or --name-pattern has done, unless \
             they, their outputs or the settings have changed. The tables and the page still cover them.",
        ),
    ];
    let writing = [
        output("LABELS.tif|DIR", "The label image. For several images, a folder that gets NAME.tif for each."),
        table(),
        summary(),
        html(),
        rois(),
        geojson(),
        path("preview", "FILE.png|DIR", "Write a picture of the outlines over the image; a folder for several images."),
        path("save_problem", "DIR", "Write the problem that was solved, as a folder for `convexcut solve`."),
    ];
    Command::new("segment")
        .about("Find the convex objects of images")
        .after_help("Example: convexcut segment nuclei.tif -o labels.tif --preview labels.png --table objects.csv")
        .arg(inputs("IMAGE", "TIFF, PNG or JPEG files, or folders of them."))
        .args(writing.into_iter().chain([report()]).map(|arg| arg.help_heading("Output")))
        .args(reading.into_iter().chain([settings()]).map(|arg| arg.help_heading("Input")))
        .args(options(false).map(flag))
}

fn measure() -> Command {
    let reading = [
        path(
            "image",
            "IMAGE|DIR",
            "The image whose channels are measured; or a folder with one of each label image's name. \
             Give it again for more channels.",
        )
        .action(ArgAction::Append),
        series(),
        axes(),
        voxel_size(),
        region().requires("image"),
        ignore().requires("image"),
        exclude(),
        recursive(),
        name_pattern().help(
            "The form of the names in the folder of the first --image, as for segment; or else of the label images.",
        ),
    ];
    let grown = path("grown", "FILE.tif|DIR", "Write the objects together with the rings of --grow, as a label image.");
    Command::new("measure")
        .about("Measure the objects of label images from any program, and export their outlines")
        .after_help("Example: convexcut measure labels.tif --image cells.tif --grow 5 --table cells.csv")
        .arg(inputs("LABELS", "Label images, with 0 for background, or folders of them."))
        .args([table(), summary(), html(), rois(), geojson(), grown].map(|arg| arg.help_heading("Output")))
        .group(
            ArgGroup::new("outputs")
                .args(["table", "summary", "html", "rois", "geojson", "grown"])
                .multiple(true)
                .required(true),
        )
        .args(reading.map(|arg| arg.help_heading("Input")))
        .args(
            options(false)
                .filter(|spec| matches!(spec.name, "grow" | "overlap" | "stains" | "positive" | "threads"))
                .map(|spec| match spec.name {
                    "overlap" => flag(spec).help(
                        "The objects of these 2D labels lie partly behind one another. The table also gives each \
                         one's size with its hidden part, and the outlines include that part.",
                    ),
                    _ => flag(spec),
                })
                .map(|flag| flag.help_heading("Measuring")),
        )
}

fn learn() -> Command {
    let reading = [
        path(
            "labels",
            "FILE|DIR",
            "A label image or a binary mask. For several images, a folder with NAME.tif for each.",
        )
        .required(true),
        path("region", "FILE|DIR", "A mask or shapes where the labels are complete; or a folder of them."),
        value(
            "channel",
            "N|NAME",
            "The one channel to learn from, by its number from 1 or its name. The model remembers it. \
             Unless given: all, up to eight.",
        ),
        series(),
        axes(),
        voxel_size(),
        exclude(),
        recursive(),
        settings(),
    ];
    let learning = [
        value("steps", "N", "The number of training steps. Unless given: 500, or 1200 for stacks.")
            .value_parser(value_parser!(u32).range(1..)),
        value("seed", "N", "Another seed trains on other random crops of the images. [default: 0]")
            .value_parser(value_parser!(u64)),
    ];
    let names = ["model", "nuclei", "cells", "spots", "cell_shape", "overlap", "slice_spacing", "threads"];
    let shared = options(false).filter(|spec| names.contains(&spec.name)).map(|spec| match spec.name {
        "model" => flag(spec).help("An earlier model to train further, in place of the built-in network."),
        "nuclei" => {
            flag(spec).help("The channel of the nuclei, as for segment. Without --cells, the labels are nuclei.")
        }
        "cells" => flag(spec).help(
            "The labels are whole cells, which these channels show, as for segment. The model remembers the channels.",
        ),
        "overlap" => flag(spec).help("The labels are the visible parts of objects that hide one another."),
        // Spots are not learned. The flag is taken so that the user can be told why.
        "spots" => flag(spec).hide(true),
        _ => flag(spec),
    });
    Command::new("learn")
        .about("Learn your own kind of image from labelled examples, for `segment --model`")
        .after_help("Example: convexcut learn yeast.tif --labels corrected.tif -o yeast.model")
        .arg(inputs("IMAGE", "TIFF, PNG or JPEG files, or folders of them."))
        .arg(output("NAME.model", "The model's file."))
        .arg(path("report", "FILE.json", "Write the F1 before and after, with the version and every setting."))
        .args(reading.map(|arg| arg.help_heading("Input")))
        .args(learning.into_iter().chain(shared).map(|arg| arg.help_heading("Learning")))
}

fn solve() -> Command {
    Command::new("solve")
        .about("Solve a multicut or Potts problem of your own costs, with proof")
        .arg(input("PROBLEM_DIR", "A folder with edges.tif, problem.json and, for a Potts problem, unary.tif."))
        .arg(output("SOLUTION.tif", "Labels from 0 (Potts), or component numbers (multicut)."))
        .args([report(), settings()])
        .args(options(true).map(|spec| flag(spec).help_heading("Solver")))
}

fn check() -> Command {
    Command::new("check")
        .about("List the objects of label images that are not convex; the status is 1 if there are any")
        .arg(inputs("LABELS", "Label images, with 0 for background."))
        .arg(value(
            "directions",
            "N|all",
            "How many line directions to check along. Unless given: 8 in 2D and 13 in 3D.",
        ))
        .arg(Arg::new("overlap").long("overlap").action(ArgAction::SetTrue).help(
            "Let nearer objects dent an object, or cut it in two, as `segment --overlap` does. The background may not, \
             and no objects may hide one another in a ring.",
        ))
        .arg(series())
        .arg(axes())
}

fn info() -> Command {
    Command::new("info")
        .about("Show how an image file is read")
        .arg(input("IMAGE", "A TIFF, PNG or JPEG file, a slide, or an OME-Zarr folder."))
        .arg(Arg::new("json").long("json").action(ArgAction::SetTrue).help("Print one JSON object."))
        .arg(series())
        .arg(axes())
}

/// The options of `solve`, or else those of `segment`.
pub fn options(solve: bool) -> impl Iterator<Item = &'static OptionSpec> {
    Options::specs().iter().filter(move |spec| if solve { spec.for_solve } else { !spec.modes.is_empty() })
}

/// Whether the option is a switch that is on by default, whose flag is `--no-NAME`.
pub fn is_negated(spec: &OptionSpec) -> bool {
    spec.kind == OptionKind::Flag && spec.default_value() == "true"
}

fn flag(spec: &'static OptionSpec) -> Arg {
    let (name, default) = (spec.name, spec.default_value());
    let help = match spec.kind {
        OptionKind::Choice(names) => format!("{} [one of {}; default: {default}]", spec.help, names.join(", ")),
        OptionKind::Number(..) | OptionKind::Integer(..) if default != "auto" => {
            format!("{} [default: {default}]", spec.help)
        }
        _ if name == "convexity" => "Let objects take any shape, to see what convexity changes.".to_string(),
        _ => spec.help.to_string(),
    };
    let arg = value(name, "N", help).help_heading(if spec.advanced { "Advanced" } else { "Segmentation" });
    match (spec.kind, name) {
        (OptionKind::Flag, _) => {
            let long = format!("{}{}", if is_negated(spec) { "no-" } else { "" }, name.replace('_', "-"));
            let switch = arg.long(long).num_args(0..=1).require_equals(true).default_missing_value("true");
            switch.value_name("BOOL").value_parser(["true", "false"]).hide_possible_values(true)
        }
        (_, "hull") => arg.value_name("K=A,B").action(ArgAction::Append),
        (_, "directions") => arg.value_name("N|all"),
        (_, "model") => arg.value_name("NAME.model"),
        (_, "diameter" | "slice_spacing" | "grow") => arg.value_name("PIXELS"),
        (_, "stains") => arg.value_name("h-dab|h-e|VECTORS"),
        (_, "positive") => arg.value_name("RULE"),
        (_, "time_limit") => arg.value_name("SECONDS"),
        (OptionKind::Number(..) | OptionKind::Integer(..), _) => arg,
        _ => arg.value_name(name.to_uppercase()),
    }
    .allow_negative_numbers(spec.kind != OptionKind::Flag)
}

fn value(name: &'static str, shown: &'static str, help: impl Into<String>) -> Arg {
    Arg::new(name).long(name.replace('_', "-")).value_name(shown).help(help.into())
}

fn path(name: &'static str, shown: &'static str, help: &'static str) -> Arg {
    value(name, shown, help).value_parser(value_parser!(PathBuf))
}

fn input(shown: &'static str, help: &'static str) -> Arg {
    Arg::new("input").value_name(shown).help(help).required(true).value_parser(value_parser!(PathBuf))
}

/// Several inputs with wildcards, which [`wildcards::named`] reads.
fn inputs(shown: &'static str, help: &'static str) -> Arg {
    input(shown, help).num_args(1..).value_parser(PathBufValueParser::new().map(wildcards::expand))
}

fn output(shown: &'static str, help: &'static str) -> Arg {
    path("output", shown, help).short('o').required(true)
}

fn report() -> Arg {
    path("report", "FILE.json", "Write the status, energy, bound and gap, with the version and every setting.")
}

fn table() -> Arg {
    path("table", "FILE.csv", "Write a row of measurements for each object.")
}

fn name_pattern() -> Arg {
    value(
        "name_pattern",
        "PATTERN",
        "The form of the files' names, as in \"{well}_s{site}_w{channel}\". The fields channel, z and time join \
             files into one image, and the others become columns. A * stands for any text.",
    )
}

fn summary() -> Arg {
    path("summary", "FILE.csv", "Write a row for each image: its count, density, medians, and D10, D50 and D90.")
}

fn html() -> Arg {
    path("html", "FILE.html", "Write one page for checking the results by eye, with a plate map and histograms.")
}

fn rois() -> Arg {
    path("rois", "FILE.zip|DIR", "Write the outlines as ROIs for ImageJ's ROI Manager.")
}

fn geojson() -> Arg {
    path("geojson", "FILE.geojson|DIR", "Write the outlines and measurements as GeoJSON for QuPath.")
}

fn region() -> Arg {
    value(
        "region",
        "FILE|DIR",
        "Where objects may lie: a mask that is not 0 there, QuPath's GeoJSON, or ImageJ's .roi or .zip; \
         or a folder with one such file under the name of each image.",
    )
}

fn ignore() -> Arg {
    value("ignore", "FILE|DIR", "The opposite of --region: a mask or shapes that show where they may not.")
}

fn recursive() -> Arg {
    let help = "In a folder, also take the images of its subfolders. The folders of other flags mirror them.";
    Arg::new("recursive").long("recursive").action(ArgAction::SetTrue).help(help)
}

fn settings() -> Arg {
    path(
        "settings",
        "REPORT.json",
        "Repeat the settings of an earlier report, and its edits on the same images. Flags override them.",
    )
}

fn voxel_size() -> Arg {
    value(
        "voxel_size",
        "Z,Y,X",
        "The size of a voxel, in place of the file's: Y,X or one number in 2D. It is in micrometres unless a unit \
         follows, as in 151nm.",
    )
}

fn exclude() -> Arg {
    value("exclude", "TEXT", "In a folder, skip the files and subfolders whose name holds this text.")
        .action(ArgAction::Append)
}

fn series() -> Arg {
    value("series", "N", "Which image of a file that holds several, from 1. `convexcut info` lists them.")
}

fn axes() -> Arg {
    value(
        "axes",
        "ZYX",
        "The axes in the file's order, such as TYX or ZCYX. TC2YX splits pages into time and 2 channels.",
    )
}
