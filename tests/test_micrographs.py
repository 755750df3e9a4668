"""Electron micrographs: the pixel size in the microscopes' own tags, and their data bars."""

import numpy as np
import pytest
import tifffile
from scenes import discs, info, objects, read_table, save

FEI = "[Scan]\r\nPixelWidth=1.5e-007\r\nPixelHeight=1.5e-007\r\n[Image]\r\nResolutionX=128\r\nResolutionY=80\r\n"
PHENOM = (
    '<?xml version="1.0"?><FeiImage><databarHeight>24</databarHeight><pixelWidth unit="nm">150</pixelWidth></FeiImage>'
)
ZEISS = "\r\n0\r\nAP_PIXEL_SIZE\r\nPixel Size = 18.75 nm\r\nAP_WIDTH\r\nWidth = 19.2 \xb5m\r\n"
NEW_ZEISS = "AP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 150.0 nm\r\nDP_IMAGE_STORE\r\nStore resolution = 128 * 104\r\n"


def micrograph():
    """Six discs in 80 rows, above a framed bar of 24 rows whose letters are discs too."""
    image = np.vstack([discs(), discs(seed=1), discs(2)[8:32]])
    image[80:] = np.where(image[80:] > 1000, 2400, 400)
    image[[80, 102]], image[103] = 0, discs()[0]
    return image


def save_with(path, tag, text, image=None):
    image = micrograph() if image is None else image
    return save(
        path, image, extratags=[(tag, "s", 0, text.encode("latin-1"), True)], resolution=(64, 64), metadata=None
    )


@pytest.mark.parametrize(
    ("tag", "text"), [(34682, FEI), (34680, FEI), (34683, PHENOM), (34118, ZEISS), (34118, NEW_ZEISS)]
)
def test_the_tags_give_the_pixel_size_and_the_bar_holds_no_objects(run, tmp_path, tag, text):
    path = save_with(tmp_path / "a.tif", tag, text)
    assert info(run, path)["voxel_um"] == [None, pytest.approx(0.15), pytest.approx(0.15)]
    flags = ["--mode", "bright", "-o", tmp_path / "out.tif", "--table", tmp_path / "out.csv"]
    assert "The bottom 24 rows are the microscope's data bar" in run("segment", path, *flags).stderr
    labels = tifffile.imread(tmp_path / "out.tif")
    assert labels.shape == (104, 128) and objects(labels) == 6 and not labels[80:].any()
    assert read_table(tmp_path / "out.csv")["area"].sum() == pytest.approx(np.count_nonzero(labels) * 0.15**2, rel=1e-4)


def test_without_the_tags_the_letters_would_be_objects(run, tmp_path):
    run("segment", save(tmp_path / "a.tif", micrograph()), "--mode", "bright", "-o", tmp_path / "out.tif")
    assert tifffile.imread(tmp_path / "out.tif")[80:].any()


@pytest.mark.parametrize(("tag", "text"), [(34682, FEI), (34118, ZEISS)])
def test_a_picture_without_a_bar_is_whole(run, tmp_path, tag, text):
    dark = np.where(micrograph()[:80] > 1000, 2400, 0).astype("uint16")
    for image in (micrograph()[:80], dark):
        found = info(run, save_with(tmp_path / "a.tif", tag, text, image))
        assert not found["notes"] and found["voxel_um"][2] == pytest.approx(0.15)


@pytest.mark.parametrize(("tag", "text"), [(34682, FEI), (34118, NEW_ZEISS)])
def test_a_resized_picture_has_no_pixel_size(run, tmp_path, tag, text):
    assert info(run, save_with(tmp_path / "a.tif", tag, text, micrograph()[::2, ::2]))["voxel_um"] is None
