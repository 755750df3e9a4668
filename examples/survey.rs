//! Prints the survey's votes for `training/choose.py`, as one line of JSON for each image.
//!
//! Usage: survey MODEL IMAGE...

use convexcut::io::ImageFile;
use convexcut::{Model, Options, survey_votes};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut arguments, mut options) = (std::env::args_os().skip(1), Options::default());
    options.model = Some(Model::read(arguments.next().ok_or("usage: survey MODEL IMAGE...")?)?);
    for path in arguments {
        let file = ImageFile::open(path)?;
        let image = file.read_image(0, &file.channels_for(&options, None)?)?;
        println!("{}", serde_json::to_string(&survey_votes(&image, &options)?)?);
    }
    Ok(())
}
