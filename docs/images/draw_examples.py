"""Runs the commands of docs/examples.md on real images, and draws that page's pictures.

    python docs/images/draw_examples.py

It needs Chromium. The plate and the powder are in ../shared. The tests run the examples through this module too.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import tifffile
from PIL import Image
from skimage import data

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent


def lay_out_inputs(folder: Path, corpus: Path) -> None:
    for name in ("plate", "powder"):
        (folder / name).mkdir()
    for path in corpus.glob("cells/fluo-u2os/170702090001-???f??.tif"):
        well, site = path.stem.split("-")[1].split("f")
        for channel, plane in enumerate(tifffile.imread(path), 1):
            tifffile.imwrite(folder / "plate" / f"{well}_s{int(site)}_w{channel}.tif", plane)
    for path in corpus.glob("train/em-powder/Sc1-*_?.tif"):
        shutil.copy(path, folder / "powder")
    tifffile.imwrite(folder / "slide.tif", data.immunohistochemistry(), photometric="rgb")


def run_examples(folder: Path, corpus: Path, command: Path) -> list[str]:
    """Runs the page's commands in an empty folder, and returns what each has printed."""
    lay_out_inputs(folder, corpus)
    scripts = re.findall(r"^```console\n(.*?)^```", (HERE.parent / "examples.md").read_text(), re.DOTALL | re.MULTILINE)
    environment = os.environ | {"PATH": f"{command.parent}{os.pathsep}{os.environ['PATH']}"}
    return [subprocess.check_output(["bash", "-c", own], cwd=folder, env=environment, text=True) for own in scripts]


def screenshot(page: Path, width: int, height: int) -> Image.Image:
    """The top of a page, as Chromium shows it."""
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", f"--window-size={width},{height + 300}"]
    picture = page.with_suffix(".shot.png")
    subprocess.run(["chromium", *flags, f"--screenshot={picture}", page.as_uri()], check=True, capture_output=True)
    return Image.open(picture).convert("RGB").crop((0, 0, width, height))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(*run_examples(folder, ROOT.parent / "shared/corpus", ROOT / "target/release/convexcut"))
        screenshot(folder / "plate.html", 1280, 1170).save(HERE / "example-plate.png", optimize=True)
        screenshot(folder / "powder.html", 1280, 840).save(HERE / "example-powder.png", optimize=True)
        Image.open(folder / "slide.png").crop((200, 380, 1024, 900)).save(HERE / "example-stain.png", optimize=True)


if __name__ == "__main__":
    main()
