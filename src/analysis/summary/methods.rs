//! The sentences that say how a result was made, for the methods section of a paper.

use crate::objects::ObjectKind;
use crate::options::{Mode, Options};

/// Where the objects of a frame come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Segmented,
    /// They were segmented, and then clicked on or painted over.
    Corrected,
    /// They are labels from elsewhere.
    Given,
}

/// `settings` are the options that are not at their defaults, with their values.
pub(crate) fn methods(options: &Options, settings: &[(&str, String)], kind: ObjectKind, origin: Origin) -> Vec<String> {
    let (noun, program) = (kind.plural(), concat!("convexcut ", env!("CARGO_PKG_VERSION")));
    let subject = noun[..1].to_uppercase() + &noun[1..];
    let listed = settings.iter().filter(|(name, _)| !["stains", "positive", "model", "threads"].contains(name));
    let listed: Vec<String> = listed.map(|(name, value)| format!("{name} = {value}")).collect();
    let settings = match listed.is_empty() {
        true => "at its default settings".into(),
        false => format!("at its default settings except for {}", listed.join(", ")),
    };
    let evidence = match (options.mode, options.model_in_use()) {
        _ if options.finds_only_spots() => "the peaks of the filtered image".into(),
        (_, Some(model)) => format!("the output of a network trained by the user (SHA-256 {:.12})", model.sha256()),
        (Mode::Probability, _) => "a probability map".into(),
        (Mode::Mask, _) => "a binary mask".into(),
        (Mode::Scribbles, _) => "classes learned from painted strokes".into(),
        (Mode::Superpixels, _) => "the edges of the image".into(),
        _ => "the output of its built-in neural network".to_string(),
    };
    let shapes = if options.convexity { "under convexity constraints (Royer et al., CVPR 2016) " } else { "" };
    let mut sentences = vec![match origin {
        Origin::Given => format!("{subject} were measured with {program}, {settings}."),
        _ => format!("{subject} were segmented with {program}, which fits outlines {shapes}to {evidence}, {settings}."),
    }];
    let mut add = |applies: bool, sentence: String| sentences.extend(applies.then_some(sentence));
    add(origin == Origin::Corrected, format!("Some {noun} were corrected by hand."));
    add(
        !options.stains.is_empty(),
        format!(
            "Stains were separated into optical densities by colour deconvolution (Ruifrok and Johnston, 2001), with \
             the vectors {}.",
            options.stains.vectors
        ),
    );
    add(!options.positive.is_empty(), format!("{subject} were called positive if {}.", options.positive.text));
    add(
        options.completes_objects(),
        format!(
            "Partly hidden {noun} were completed from an ellipse fitted to their free outline. D10, D50 and D90 are of \
             the diameters of discs of the completed areas, for the {noun} that miss the border, each weighted by the \
             inverse of its chance to do so (Miles-Lantuéjoul correction)."
        ),
    );
    sentences
}
