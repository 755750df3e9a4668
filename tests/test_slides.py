"""Slides and pyramids: their levels, series and channels, and tiles that are damaged."""

import os
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
import zarr
from platforms import heavy, memory_cap, native
from scenes import info

APERIO = "Aperio Image Library v12.0.15\r\n{}|AppMag = 20|MPP = {}|Left = 1"


def sizes(shapes):
    return [(shape["y"], shape["x"]) for shape in shapes]


def picture(rows=96, columns=144):
    y, x = np.mgrid[:rows, :columns]
    return np.dstack([40 + 200 * x / columns, 220 - 150 * y / rows, 128 + 60 * np.sin((x + y) / 20)]).astype("uint8")


def crc(rgb):
    return zlib.crc32(np.moveaxis(rgb, -1, 0).tobytes())


@pytest.mark.parametrize(
    ("name", "total", "levels", "series"),
    [
        ("cmu_small_region.svs", 4062211366, [(2967, 2220)], ["scan", "thumbnail", "label", "macro"]),
        ("pyramid.svs", 67352769, [(301, 403), (151, 202)], ["scan", "thumbnail", "label", "macro"]),
    ],
)
def test_aperio_scans(run, shared, name, total, levels, series):
    found = info(run, shared / "slides" / name)
    assert found["sum"] == pytest.approx(total, rel=2e-3)
    assert (found["axes"], found["voxel_um"], found["notes"]) == ("CYX", [None, 0.499, 0.499], [])
    assert sizes(found["levels"]) == levels and [one["name"] for one in found["series"]] == series


def test_akoyas_pages_are_named_channels(run, shared):
    path = shared / "slides" / "five_channels.qptiff"
    found = info(run, path)
    assert (found["axes"], found["sum"], found["voxel_um"]) == ("CYX", 17570015, [None, 0.5, 0.5])
    assert found["channel_names"] == ["DAPI", "Opal 520", "Opal 570", "Opal 620", "AF"]
    text = run("info", path).stdout
    assert "channel 2: Opal 520" in text and "series 2: thumbnail, 101 x 76 pixels, 3 channels" in text


def test_an_akoya_pyramid_with_markers(run, tmp_path):
    planes = np.moveaxis(picture(), -1, 0)[:2]

    def write(tif, plane, kind, more="", **options):
        text = f"<PerkinElmer-QPI-ImageDescription><ImageType>{kind}</ImageType>{more}"
        tif.write(plane, description=text + "</PerkinElmer-QPI-ImageDescription>", metadata=None, **options)

    with tifffile.TiffWriter(tmp_path / "a.qptiff") as tif:
        for plane, marker in zip(planes, ["CD8", "CD20"], strict=True):
            write(tif, plane, "FullResolution", f"<Name>Cy5</Name><Biomarker>{marker}</Biomarker>", tile=(32, 32))
        write(tif, picture(24, 36), "Thumbnail")
        for step, tile in [(2, (32, 32)), (4, None)]:
            for plane in planes:
                write(tif, plane[::step, ::step], "ReducedResolution", tile=tile, subfiletype=1)
        write(tif, picture(30, 30), "Label")
    found = info(run, tmp_path / "a.qptiff")
    assert found["channel_names"] == ["CD8", "CD20"] and found["crc32"] == zlib.crc32(planes.tobytes())
    assert sizes(found["levels"]) == [(96, 144), (48, 72), (24, 36)]
    assert [one["name"] for one in found["series"]] == ["scan", "thumbnail", "label"]


def save_tiles(path, streams, compression, **options):
    """Writes the picture's six tiles of 48 pixels as they are given."""
    layout = {"shape": (96, 144, 3), "dtype": "uint8", "tile": (48, 48), "photometric": "rgb", "metadata": None}
    tifffile.imwrite(path, iter(streams), compression=compression, **layout, **options)
    return path


def tiles(rgb):
    return [rgb[y : y + 48, x : x + 48].copy() for y in (0, 48) for x in (0, 48, 96)]


def bare(tile, **options):
    return imagecodecs.jpeg2k_encode(tile, codecformat="j2k", reversible=True, **options)


@pytest.mark.parametrize("compression", [33003, 33005, 34712])
@pytest.mark.parametrize("description", [None, APERIO.format("144x96", "0,25")])
def test_jpeg_2000_that_names_its_colours(run, tmp_path, compression, description):
    for encode in (lambda tile: bare(tile, mct=True), lambda tile: imagecodecs.jpeg2k_encode(tile, reversible=True)):
        path = save_tiles(tmp_path / "a.svs", map(encode, tiles(picture())), compression, description=description)
        found = info(run, path)
        assert found["crc32"] == crc(picture())
        assert found["voxel_um"] == (description and [None, 0.25, 0.25])


def test_aperios_33003_is_ycbcr_and_its_33005_is_rgb(run, tmp_path):
    rgb = picture()
    matrix = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
    ycbcr = (rgb @ matrix.T + [0, 128, 128]).round().astype("uint8")
    streams, text = [bare(tile, mct=False) for tile in tiles(ycbcr)], APERIO.format("144x96", 0.5)
    back = ((ycbcr - [0, 128, 128.0]) @ np.linalg.inv(matrix).T).round()
    assert abs(back.sum() - ycbcr.sum()) > 20_000
    found = info(run, save_tiles(tmp_path / "a.svs", streams, 33003, description=text))
    assert found["sum"] == pytest.approx(back.sum(), abs=50)
    assert info(run, save_tiles(tmp_path / "a.svs", streams, 33005, description=text))["crc32"] == crc(ycbcr)
    # Bio-Formats writes its channels as they are under 33003.
    assert info(run, save_tiles(tmp_path / "a.tif", streams, 33003))["crc32"] == crc(ycbcr)


@pytest.mark.parametrize("order", "<>")
def test_jpeg_2000_of_16_bits_is_exact(run, tmp_path, order):
    data = np.random.default_rng(0).integers(0, 65536, (70, 90)).astype("uint16")
    for layout in ({"tile": (32, 48)}, {"rowsperstrip": 16}):
        options = {"compression": "jpeg2000", "compressionargs": {"reversible": True}, "byteorder": order}
        tifffile.imwrite(tmp_path / "a.tif", data, **options, **layout)
        expected = tifffile.imread(tmp_path / "a.tif")
        assert info(run, tmp_path / "a.tif")["crc32"] == zlib.crc32(expected.tobytes())


@pytest.mark.parametrize("ome", [True, False])
def test_the_levels_of_a_pyramid_are_listed(run, tmp_path, ome):
    data = np.moveaxis(picture(97, 145), -1, 0)
    options = {"tile": (32, 32), "photometric": "minisblack"}
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=ome) as tif:
        tif.write(data, subifds=2 if ome else None, metadata={"axes": "CYX"}, **options)
        for step in (2, 4):
            tif.write(data[:, ::step, ::step], subfiletype=1, metadata=None, **options)
    found = info(run, tmp_path / "a.tif")
    assert sizes(found["levels"]) == [(97, 145), (49, 73), (25, 37)] and found["crc32"] == zlib.crc32(data.tobytes())
    assert "pyramid level 2: 37 x 25 pixels" in run("info", tmp_path / "a.tif").stdout


@pytest.mark.parametrize("compression", ["zlib", "zstd", "jpeg", "jpeg2000"])
def test_a_damaged_or_missing_tile_is_named(run, tmp_path, compression):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, picture(), tile=(48, 48), compression=compression)
    with tifffile.TiffFile(path) as tif:
        start, length = tif.pages.first.dataoffsets[4], tif.pages.first.databytecounts[4]
    with path.open("r+b") as file:
        file.seek(start)
        file.write(bytes(length))
    name = "a.tif: tile 5 of page 1 (x 48 to 95, y 48 to 95): the file is "
    assert name + "damaged" in run("info", path, "--json", status=1).stderr
    os.truncate(path, start + length // 2)
    assert name + "truncated" in run("info", path, status=1).stderr


@native
def test_a_plane_past_2_to_the_31_pixels_opens(run, tmp_path):
    tile = zlib.compress(bytes(1024 * 1024))
    layout = {"shape": (51_200, 51_200), "dtype": "uint8", "tile": (1024, 1024), "compression": "zlib"}
    tifffile.imwrite(tmp_path / "a.tif", iter([tile] * 2500), **layout)
    assert "51200 x 51200 pixels" in run("info", tmp_path / "a.tif", preexec_fn=memory_cap(300)).stdout


@native
@pytest.mark.parametrize("layout", [{"tile": (256, 256), "compression": "zstd"}, {}], ids=["tiles", "one strip"])
def test_a_large_plane_is_read_in_little_memory(run, tmp_path, layout):
    data = np.tile(picture(100, 100)[..., 0], (80, 80))
    tifffile.imwrite(tmp_path / "a.tif", data, **layout)
    said = run("info", tmp_path / "a.tif", "--json", preexec_fn=memory_cap(400)).stdout
    assert f'"crc32":{zlib.crc32(data.tobytes())}' in said
    (tmp_path / "a.tif").unlink()


@heavy
def test_labels_from_tiles_are_a_pyramid_that_tifffile_and_zarr_read(run, tmp_path):
    y, x = np.indices((1300, 1500))
    inside = ((y % 60 - 30) ** 2 + (x % 60 - 30) ** 2 < 150) & (x < 900)
    tifffile.imwrite(tmp_path / "a.tif", 255 * inside.astype("uint8"))
    for name in ("out.tif", "out.zarr"):
        flags = ["--mode", "mask", "--memory", "200M", "--voxel-size", "0.5,0.25"]
        assert "tiles" in run("segment", "a.tif", *flags, "-o", name, cwd=tmp_path).stdout
    with tifffile.TiffFile(tmp_path / "out.tif") as tif:
        levels, pixels = [level.asarray() for level in tif.series[0].levels], tifffile.xml2dict(tif.ome_metadata)
    assert len(levels) == 3 and len(np.unique(levels[0])) == 22 * 15 + 1
    assert pixels["OME"]["Image"]["Pixels"]["PhysicalSizeX"] == 0.25
    for index, level in enumerate(levels):
        assert np.array_equal(level, levels[0][:: 2**index, :: 2**index])
        assert np.array_equal(level, zarr.open_group(tmp_path / "out.zarr", mode="r")[str(index)][:])
