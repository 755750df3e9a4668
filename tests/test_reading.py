"""What the command reads from files that the tests write."""

import csv
import itertools
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from scenes import discs, info, objects, save

GREY = {"photometric": "minisblack", "metadata": None}


def noise(shape, dtype="uint8"):
    return np.random.default_rng(1).uniform(0 if "uint" in dtype else -120, 120, shape).astype(dtype)


def assert_reads(run, path, data, axes, *flags):
    """`data` has the named axes. Returns what `info` said."""
    found = info(run, path, *flags)
    ordered = data.transpose([axes.index(letter) for letter in "TCZYX" if letter in axes])
    assert found["shape"] == {
        letter.lower(): dict(zip(axes, data.shape, strict=True)).get(letter, 1) for letter in "TCZYX"
    }
    assert found["dtype"] == data.dtype.name
    assert found["crc32"] == zlib.crc32(ordered.astype(data.dtype.newbyteorder("<")).tobytes())
    assert found["sum"] == pytest.approx(data.sum(dtype="float64"))
    return found


@pytest.mark.parametrize(
    "dtype", ["uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64", "float16", "float32", "float64"]
)
def test_every_type_in_every_layout(run, tmp_path, dtype):
    codecs = itertools.cycle([None, "lzw", "zlib", "packbits", "zstd"])
    layouts = itertools.product("<>", ["contig", "separate"], [{"rowsperstrip": 8}, {"tile": (16, 32)}], [False, True])
    for (order, planar, chunks, big), codec in zip(layouts, codecs, strict=False):
        axes = "ZYXC" if planar == "contig" else "ZCYX"
        data = noise([{"Z": 2, "C": 3, "Y": 21, "X": 45}[letter] for letter in axes], dtype)
        predictor = codec in ("lzw", "zlib") and not dtype.endswith("int64")
        options = {"byteorder": order, "planarconfig": planar, "compression": codec, "predictor": predictor}
        assert_reads(run, save(tmp_path / "a.tif", data, bigtiff=big, **options, **chunks, **GREY), data, axes)


@pytest.mark.parametrize("bits", [2, 4, 10, 12, 14])
def test_packed_samples(run, tmp_path, bits):
    data = np.random.default_rng(0).integers(0, 2**bits, (9, 13)).astype("uint8" if bits < 8 else "uint16")
    assert_reads(run, save(tmp_path / "a.tif", data, bitspersample=bits, **GREY), data, "YX")


def test_fax_and_png_compression(run, tmp_path):
    image = pytest.importorskip("PIL.Image")
    mask = discs()[:, :125] > 1000
    image.fromarray(mask).save(tmp_path / "fax.tif", compression="group4")
    assert_reads(run, tmp_path / "fax.tif", tifffile.imread(tmp_path / "fax.tif"), "YX")
    assert_reads(run, save(tmp_path / "png.tif", discs(), compression="png", rowsperstrip=16), discs(), "YX")


@pytest.mark.parametrize(
    ("axes", "options"),
    [("TZCYX", {"imagej": True}), ("ZCYX", {"imagej": True, "truncate": True})]
    + [(axes, {"ome": True}) for axes in ("TCZYX", "CZTYX", "ZTYX")]
    + [(axes, {}) for axes in ("TYX", "CTZYX", "YXC", "ZYXC", "YXZ")],
)
def test_named_axes(run, tmp_path, axes, options):
    data = noise([{"T": 3, "C": 2, "Z": 5, "Y": 12, "X": 14}[letter] for letter in axes], "uint16")
    path = save(tmp_path / "a.tif", data, metadata={"axes": axes}, photometric="minisblack", **options)
    assert assert_reads(run, path, data, axes)["notes"] == []


@pytest.mark.parametrize(
    ("shape", "axes"),
    [((6, 12, 14), "ZYX"), ((6, 2, 12, 14), "ZCYX"), ((5, 6, 12, 14), "TZYX"), ((40, 40, 10), "ZYX")]
    + [((12, 14, 2), "YXC"), ((30, 40, 5), "YXC"), ((90, 80, 12), "YXC"), ((6, 12, 14, 2), "ZYXC")]
    + [((2, 6, 20, 24, 5), "TZYXC")],
)
def test_unnamed_axes_are_guessed_aloud(run, tmp_path, shape, axes):
    [note] = assert_reads(run, save(tmp_path / "a.tif", noise(shape)), noise(shape), axes)["notes"]
    assert f"assumed to be {axes}" in note and "--axes" in note


def test_axes_are_overridden(run, tmp_path):
    data = noise((6, 12, 14))
    path = save(tmp_path / "a.tif", data, **GREY)
    assert "assumed to be slices" in run("segment", path, "-o", tmp_path / "out.tif").stderr
    assert assert_reads(run, path, data, "TYX", "--axes", "TYX")["notes"] == []
    assert_reads(run, path, data.reshape(3, 2, 12, 14), "TCYX", "--axes", "TC2YX")
    assert "ZYX (6 x 12 x 14)" in run("info", path, "--axes", "TZYX", status=1).stderr
    assert "axes" in run("info", path, "--axes", "QYX", status=2).stderr


def test_a_missing_channel_points_to_guessed_axes(run, tmp_path):
    path = save(tmp_path / "a.tif", noise((5, 12, 14)))
    message = run("segment", path, "-o", tmp_path / "out.tif", "--channel", 5, status=1).stderr
    assert "no channel 5" in message and "--axes" in message


def test_imagejs_signed_values(run, tmp_path):
    def measure(data, **options):
        path, table = save(tmp_path / "a.tif", data, **options), tmp_path / "table.csv"
        said = run("segment", path, "--mode", "mask", "-o", tmp_path / "out.tif", "--table", table).stderr
        return [float(row["mean_intensity"]) for row in csv.DictReader(table.read_text().splitlines())], said

    stored = np.where(discs() > 1000, 32768 - 5, 32768).astype("uint16")
    assert measure(stored, imagej=True, metadata={"cf": 0, "c0": -32768.0, "c1": 1.0}) == ([-5] * 3, "")
    means, said = measure(stored ^ 32768, imagej=True, metadata={"cf": 0, "c0": 3.0, "c1": 0.5})
    assert means == [65531] * 3 and "density calibration is ignored" in said


def test_colour_tables_that_could_mislead_are_noted(run, tmp_path):
    def notes(data, **options):
        return " ".join(info(run, save(tmp_path / "a.tif", data, **options))["notes"])

    grey, ramp = (discs() // 12).astype("uint8"), np.tile(np.arange(256, dtype="uint8"), (3, 1))
    table = 257 * ramp.astype("uint16")
    assert notes(grey, colormap=table * np.uint16([[0], [1], [0]])) == ""
    assert "inverting LUT" in notes(grey, colormap=table[:, ::-1])
    assert "inverting LUT" in notes(discs(), imagej=True, extratags=[(320, "H", 768, table[:, ::-1].ravel(), True)])
    assert "WhiteIsZero" in notes(grey, photometric="miniswhite")
    assert "palette is ignored" in notes(grey, colormap=np.random.default_rng(0).permuted(table, axis=1))
    for order in "<>":
        metadata = {"axes": "CYX", "Labels": ["a", "b"], "LUTs": [ramp, ramp[:, ::-1]]}
        assert "LUT in channel 2" in notes(np.stack([grey, grey]), imagej=True, byteorder=order, metadata=metadata)


def test_imagejs_8_bit_colour_is_read_by_its_colours(run, tmp_path):
    grey, order = (discs() // 12).astype("uint8"), np.random.default_rng(0).permutation(256).astype("uint8")
    table = np.tile(257 * np.argsort(order).astype("uint16"), (3, 1))
    save(tmp_path / "a.tif", order[grey], colormap=table, description="ImageJ=1.54p\n8bitcolor=true\n", metadata=None)
    save(tmp_path / "b.tif", grey)
    run("segment", "a.tif", "b.tif", "-o", "out", cwd=tmp_path)
    indexed, plain = (tifffile.imread(tmp_path / "out" / name) for name in ("a.tif", "b.tif"))
    assert np.array_equal(indexed, plain) and objects(plain) == 3


def test_the_samples_are_in_the_form_that_every_imagej_reads():
    for name in ("nuclei.tif", "nuclei.truth.tif"):
        with tifffile.TiffFile(Path(__file__).parent.parent / "data" / "sample" / name) as tif:
            page = tif.pages.first
            assert (page.compression, page.predictor, page.is_tiled, tif.is_bigtiff) == (1, 1, False, False)


def test_png_and_jpeg(run, tmp_path):
    for data, axes in [(noise((9, 11), "uint16"), "YX"), (noise((9, 11, 2)), "YXC"), (noise((9, 11, 4)), "YXC")]:
        (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(data))
        assert_reads(run, tmp_path / "a.png", data, axes)
    grey = (discs() // 12).astype("uint8")
    for data in (grey, np.dstack([grey, grey // 2, grey // 3])):
        whole = imagecodecs.jpeg8_encode(data, level=95)
        (tmp_path / "a.jpg").write_bytes(whole)
        assert info(run, tmp_path / "a.jpg")["sum"] == pytest.approx(data.sum(), rel=0.02)
        run("segment", tmp_path / "a.jpg", "-o", tmp_path / "out.tif")
        assert objects(tifffile.imread(tmp_path / "out.tif")) == 3
        for cut in (20, len(whole) // 2, len(whole) - 30):
            (tmp_path / "a.jpg").write_bytes(whole[:cut])
            assert "truncated" in run("info", tmp_path / "a.jpg", "--json", status=1).stderr


def test_an_indexed_png_is_colours_as_an_image_and_indices_as_labels(run, tmp_path):
    image = pytest.importorskip("PIL.Image")
    indices = (discs() < 1000).astype("uint8")
    picture = image.fromarray(indices).convert("P")
    picture.putpalette([250, 240, 200, 10, 10, 30])
    picture.save(tmp_path / "a.png")
    run("segment", tmp_path / "a.png", "-o", tmp_path / "out.tif")
    assert objects(tifffile.imread(tmp_path / "out.tif")) == 3
    assert "not convex: 1" in run("check", tmp_path / "a.png", status=1).stdout


def test_several_channels_are_listed_unless_they_are_colour(run, tmp_path):
    data, output = np.stack([discs(1), discs(2)]), tmp_path / "out.tif"
    path = save(tmp_path / "a.ome.tif", data, metadata={"axes": "CYX", "Channel": {"Name": ["GFP", "DAPI"]}})
    message = run("segment", path, "-o", output, status=1).stderr
    assert "1: GFP, 2: DAPI" in message and "--channel" in message and not output.exists()
    assert "no channel 3" in run("segment", path, "-o", output, "--channel", 3, status=1).stderr
    run("segment", path, "-o", output, "--channel", 2)
    assert objects(tifffile.imread(output)) == 2
    run("segment", save(tmp_path / "rgb.tif", np.dstack([discs()] * 3), photometric="rgb"), "-o", output)
    assert objects(tifffile.imread(output)) == 3


def test_a_metamorph_stack(run, tmp_path):
    data = noise((5, 12, 14), "uint16")
    for distance, axes in [(1, "ZYX"), (0, "TYX")]:
        planes = (33629, "I", 30, [distance, 2, 0, 0, 0, 0] * 5, True)
        path = save(tmp_path / "a.stk", data, truncate=True, description="", extratags=[planes])
        whole = path.read_bytes().replace(b'{"shape"', b"Exposure")
        path.write_bytes(whole.replace(struct.pack("<HHI", 33629, 4, 30), struct.pack("<HHI", 33629, 5, 5)))
        assert_reads(run, path, data, axes)


def test_a_two_channel_lsm_with_its_misplaced_sample_size(run, tmp_path):
    data = noise((6, 2, 12, 14), "uint16")
    block = struct.pack("<I9i3d", 0x0400494C, 512, 14, 12, 3, 2, 2, 2, 0, 0, 2e-7, 2e-7, 1e-6).ljust(512, b"\0")
    options = {"planarconfig": "separate", "compression": "lzw", "extratags": [(34412, "B", 512, block, True)]}
    path = save(tmp_path / "a.lsm", data, **options, **GREY)
    whole, entry = path.read_bytes(), struct.pack("<HHI", 258, 3, 2)
    path.write_bytes(whole.replace(entry + b"\x10\0\x10\0", entry + struct.pack("<I", len(whole))) + b"\x10\0\x10\0")
    assert assert_reads(run, path, data.reshape(2, 3, 2, 12, 14), "TZCYX")["voxel_um"] == pytest.approx([1, 0.2, 0.2])


def test_a_series_that_was_stopped_early_stays_time(run, tmp_path):
    data = noise((3, 12, 14))
    xml = tifffile.OmeXml()
    xml.addimage("uint8", (9, 12, 14), (9, 1, 1, 12, 14, 1), axes="TYX")
    for description in ("ImageJ=1.54f\nimages=9\nframes=9\n", xml.tostring()):
        path = save(tmp_path / "a.tif", data, description=description, **GREY)
        assert "3 of its 9 time points" in assert_reads(run, path, data, "TYX")["notes"][0]


def test_pixels_past_4_gb(run, tmp_path):
    """Both files are sparse: a BigTIFF, and an ImageJ stack whose one directory stands for 2050 pages."""
    path = save(tmp_path / "big.tif", discs(), bigtiff=True)
    with tifffile.TiffFile(path, mode="r+b") as tif:
        tif.pages.first.tags["StripOffsets"].overwrite([2**32 + 10])
    with path.open("r+b") as file:
        file.seek(2**32 + 10)
        file.write(discs(2).tobytes())
    assert_reads(run, path, discs(2), "YX")

    description = "ImageJ=1.54f\nimages=2050\nchannels=2050\n"
    path = save(tmp_path / "big.tif", np.zeros((1024, 1024), "uint16"), description=description, **GREY)
    with path.open("r+b") as file:
        file.seek(2048 * 2**21, 2)
        file.write(np.pad(discs(2) * (discs(2) > 1000), ((0, 984), (0, 896))).tobytes())
    run("segment", path, "--channel", 2050, "--mode", "mask", "-o", tmp_path / "out.tif")
    assert objects(tifffile.imread(tmp_path / "out.tif")) == 2
    path.unlink()


@pytest.mark.parametrize(
    ("start", "name"),
    [(b"ZISRAWFILE", "CZI"), (b"\xda\xce\xbe\x0a", "ND2"), (b"\x70\0\0\0\0\0\0\0\x2a", "LIF"), (b"text", "not a TIFF")],
)
def test_other_formats_are_named(run, tmp_path, start, name):
    (tmp_path / "a.tif").write_bytes(start.ljust(500, b"\0"))
    message = run("info", tmp_path / "a.tif", status=1).stderr
    assert name in message and "bfconvert" in message


def test_multi_file_ome_is_named_but_a_renamed_file_is_read(run, tmp_path):
    def ome(*names):
        link = '<TiffData FirstZ="{0}" IFD="0"><UUID FileName="{1}">urn:uuid:{1}</UUID></TiffData>'
        sizes = f'DimensionOrder="XYZCT" SizeX="128" SizeY="40" SizeZ="{len(names)}" SizeC="1" SizeT="1"'
        links = "".join(link.format(*place) for place in enumerate(names))
        return save(
            tmp_path / "a.tif", description=f"<OME><Image><Pixels {sizes}>{links}</Pixels></Image></OME>", **GREY
        )

    assert_reads(run, ome("old.tif"), discs(), "YX")
    assert "multi-file OME" in run("info", ome("a.tif", "b.tif"), status=1).stderr
