//! Learning from images whose channels have roles. The labels are those of the outermost layer, so whole cells adapt the
//! network for cells, and nuclei the usual one. Either learns from the input that `segment` would give it.

use super::example::Example;
use super::lesson::Lesson;
use crate::control::Watch;
use crate::costs::NetworkInput;
use crate::error::{Error, Result};
use crate::network::{LearnedChannels, LearnedRoles, Model};
use crate::note::Note;
use crate::options::Options;
use crate::segment::network_input;

/// The roles that some options give, if any. Spots alone are refused, since no network finds them.
pub(crate) fn roles_to_learn(options: &Options) -> Result<Option<LearnedRoles>> {
    if options.finds_only_spots() {
        let error =
            Error::argument("spots", "they are found by a filter and not by a network, so they are not learned");
        return Err(error.with_remedy("adjust {spot_sensitivity} when you segment, or learn {nuclei} or {cells}"));
    }
    let Options { nuclei, cells, .. } = options.with_roles_of_model();
    Ok(options.has_roles().then_some(LearnedRoles { nuclei, cells }))
}

/// Gives the options the roles of the lesson, if it has any, and takes out what cannot be learned with them.
/// Returns the model to start from.
pub(super) fn settle(options: &mut Options, lesson: &Lesson, notes: &mut Vec<Note>) -> Result<Model> {
    let roles = if lesson.roles.is_some() { lesson.roles.clone() } else { roles_to_learn(options)? };
    let Some(LearnedRoles { nuclei, cells }) = roles else { return options.model_or_embedded() };
    (options.nuclei, options.cells) = (nuclei, cells);
    if !std::mem::take(&mut options.spots).is_empty() {
        notes.push(Note::new("spots_not_learned", "Spots are found without a network, so they are not learned."));
    }
    if !options.finds_cells() {
        return options.model_or_embedded();
    }
    if options.model.take_if(|model| !model.finds_cells()).is_some() {
        let finding = "The given model is not one for whole cells, so learning began with the built-in network for \
                       them. The new model finds the nuclei as the built-in network does.";
        notes.push(Note::new("model_not_for_cells", finding));
    }
    options.model.clone().map_or_else(Model::embedded_for_cells, Ok)
}

/// What the network reads of each example. There is nothing without roles, and the list is incomplete after a cancel.
pub(super) fn inputs(
    examples: &[Example],
    several: bool,
    options: &Options,
    watch: &Watch,
) -> Result<Vec<NetworkInput>> {
    let mut inputs = Vec::new();
    for example in examples.iter().filter(|_| options.has_roles()) {
        let input = network_input(&example.image, options, watch);
        // An input that a cancel has cut short means nothing, and nor does its error.
        if watch.cancelled() {
            break;
        }
        let blame = |error: Error| if several { error.within(format!("example {}", example.index + 1)) } else { error };
        inputs.push(input.map_err(blame)?);
    }
    Ok(inputs)
}

/// The one channel of several that is the network's input in every example, if there is one.
pub(super) fn lone_channel(examples: &[Example], inputs: &[NetworkInput]) -> Option<LearnedChannels> {
    let mut each = examples.iter().zip(inputs).map(|(Example { image, .. }, input)| {
        let [read] = &input.image.channels[..] else { return None };
        let is_read = |channel: &Vec<f32>| channel.iter().zip(read).all(|(a, b)| a.to_bits() == b.to_bits());
        let (channel, legend) = (image.channels.iter().position(is_read)?, image.legend());
        let names = Some(legend.name(channel)).filter(|name| !name.is_empty()).map(String::from).into_iter().collect();
        Some(LearnedChannels { chosen: vec![channel], of: legend.count, names })
    });
    let first = each.next()??;
    each.try_fold(first, |all, own| all.common(own?)).filter(|channels| channels.of > 1)
}
