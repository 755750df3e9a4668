"""What the command reads from files that the tests write."""

import csv
import itertools
import os
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from platforms import memory_cap, native
from scenes import discs, info, objects, read_table, save

GREY = {"photometric": "minisblack", "metadata": None}


def noise(shape, dtype="uint8"):
    return np.random.default_rng(1).uniform(0 if "uint" in dtype else -120, 120, shape).astype(dtype)


def assert_reads(run, path, data, axes, *flags):
    """Checks that the command reads `data`, which has the named `axes`. Returns what `info` said."""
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


def colour_ramps():
    y, x = np.indices((32, 48))
    return np.dstack([200 - 2 * y, 20 + x, 60 + x + y]).astype("uint8")


def without_header(stream, marker):
    """A JPEG stream without the first header of one kind."""
    start = stream.index(bytes([0xFF, marker]))
    return stream[:start] + stream[start + 2 + int.from_bytes(stream[start + 2 : start + 4]) :]


def assert_has_colours(run, path, expected, tmp_path):
    """Checks the mean of each channel of an image, as `measure` reports it."""
    labels = save(tmp_path / "labels.tif", np.ones(expected.shape[:2], "uint8"))
    run("measure", labels, "--image", path, "--table", tmp_path / "table.csv")
    means = [column[0] for name, column in read_table(tmp_path / "table.csv").items() if "mean" in name]
    assert means[-3:] == pytest.approx(expected.mean(axis=(0, 1)), abs=1.5)


@pytest.mark.parametrize("kind", ["JFIF", "Adobe YCbCr", "Adobe RGB", "Aperio"])
def test_jpeg_tiles_under_an_rgb_tag_have_the_colours_that_their_headers_name(run, tmp_path, kind):
    ycbcr = imagecodecs.jpeg8_encode(colour_ramps(), level=95)
    rgb = imagecodecs.jpeg8_encode(colour_ramps(), level=95, colorspace="rgb", outcolorspace="rgb", subsampling="444")
    adobe_ycbcr = b"\xff\xee\0\x0eAdobe\0\x64\0\0\0\0\x01"
    # Aperio's streams have neither header, and number their components as a YCbCr stream would.
    aperio = without_header(rgb, 0xEE)
    for named, numbered in [(b"R\x11\0G\x11\0B", b"\0\x11\0\1\x11\0\2"), (b"\3R\0G\0B", b"\3\0\0\1\0\2")]:
        assert named in aperio
        aperio = aperio.replace(named, numbered, 1)
    streams = {
        "JFIF": ycbcr,
        "Adobe YCbCr": ycbcr[:2] + adobe_ycbcr + without_header(ycbcr, 0xE0)[2:],
        "Adobe RGB": rgb,
        "Aperio": aperio,
    }
    layout = {"shape": (32, 48, 3), "dtype": "uint8", "tile": (32, 48), "compression": "jpeg", "photometric": "rgb"}
    path = save(tmp_path / "a.tif", iter([streams[kind]]), **layout)
    with tifffile.TiffFile(path, mode="r+b") as tif:
        tif.pages.first.tags["PhotometricInterpretation"].overwrite(2)
    assert_has_colours(run, path, colour_ramps(), tmp_path)


@pytest.mark.parametrize("progressive", [False, True])
def test_stray_bytes_between_jpeg_headers_are_skipped(run, tmp_path, progressive):
    image, path = pytest.importorskip("PIL.Image"), tmp_path / "a.jpg"
    image.fromarray(colour_ramps()).save(path, progressive=progressive)
    whole, expected = path.read_bytes(), info(run, path)["crc32"]
    for marker in (b"\xff\xdb", b"\xff\xc4", b"\xff\xda"):
        stray = whole.replace(marker, b"\0\1\2\3\4\5" + marker, 1)
        path.write_bytes(stray)
        assert info(run, path)["crc32"] == expected
        path.write_bytes(stray[: (stray.index(b"\xff\xda") + len(stray)) // 2])
        assert "truncated" in run("info", path, "--json", status=1).stderr


def save_two_ome_images(path, first, second):
    """Each image is a pair of its pixels and tifffile's options."""
    with tifffile.TiffWriter(path, ome=True) as tif:
        for data, options in (first, second):
            tif.write(data, **options)
    return path


@pytest.mark.parametrize(
    "other",
    [(colour_ramps(), {"compression": codec}) for codec in ("jpegxl", "webp", "lzma")]
    + [(np.ones((8, 8), "complex64"), {})],
    ids=["jpegxl", "webp", "lzma", "complex"],
)
def test_only_the_image_that_is_read_must_be_readable(run, tmp_path, other):
    path = save_two_ome_images(tmp_path / "a.ome.tif", (discs(), {}), other)
    assert "only the first is read" in assert_reads(run, path, discs(), "YX")["notes"][0]
    assert "not read" in run("info", save_two_ome_images(path, other, (discs(), {})), status=1).stderr


def test_a_file_that_is_cut_after_the_image_that_is_read(run, tmp_path):
    data, xml = noise((3, 12, 14)), tifffile.OmeXml()
    for _ in range(2):
        xml.addimage("uint8", data.shape, (3, 1, 1, 12, 14, 1), axes="TYX")
    path = tmp_path / "a.ome.tif"
    with tifffile.TiffWriter(path, ome=False) as tif:
        for index, plane in enumerate([*data, *data]):
            tif.write(plane, description=None if index else xml.tostring(), **GREY)
    with tifffile.TiffFile(path) as tif:
        whole, starts = path.read_bytes(), [page.offset for page in tif.pages]
    path.write_bytes(whole[: starts[4] + 5])
    assert_reads(run, path, data, "TYX")
    path.write_bytes(whole[: starts[2] + 5])
    assert "truncated" in run("info", path, status=1).stderr


def test_imagejs_separate_units_for_y_and_z(run, tmp_path):
    def read(**metadata):
        metadata = {"axes": "ZYX", "unit": "um", "yunit": "nm", "zunit": "mm"} | metadata
        return info(
            run, save(tmp_path / "a.tif", noise((3, 12, 14)), imagej=True, resolution=(2, 0.004), metadata=metadata)
        )

    assert read(spacing=0.002)["voxel_um"] == pytest.approx([2, 0.25, 0.5])
    unspaced = read(unit="mm", zunit="cm")
    assert unspaced["voxel_um"] == pytest.approx([1e4, 0.25, 500]) and "assumed to be 1 cm" in unspaced["notes"][0]
    # A millimetre is no plausible distance between slices whose pixels are half a micrometre wide.
    assert read()["voxel_um"] == pytest.approx([None, 0.25, 0.5])


def write_directories(path, directories, values):
    """Writes a TIFF whose `values` start at byte 8. A directory lists each tag's number, type, count and value."""
    chain, offset = b"", 8 + len(values)
    for index, tags in enumerate(directories, 1):
        offset += 6 + 12 * len(tags)
        entries = b"".join(struct.pack("<HHII", *tag) for tag in sorted(tags))
        chain += struct.pack("<H", len(tags)) + entries + struct.pack("<I", offset if index < len(directories) else 0)
    path.write_bytes(b"II*\0" + struct.pack("<I", 8 + len(values)) + values + chain)
    return path


def column_of_strips(rows):
    """The tags of an 8-bit page of one column, with a strip for each row, whose 16-bit offsets start at byte 8."""
    return [(256, 4, 1, 1), (257, 4, 1, rows), (258, 3, 1, 8), (278, 4, 1, 1), (273, 3, rows, 8)]


def file_with_a_long_tag(path):
    return write_directories(path, [column_of_strips(12_000_000)], b"\x08\0" * 12_000_000)


def file_whose_pages_share_a_tag(path):
    return write_directories(path, [column_of_strips(100_000)] * 300, b"\x08\0" * 100_000)


def file_of_many_small_strips(path):
    return write_directories(path, [column_of_strips(100_000)] * 30, b"\x08\0" * 100_000)


def file_with_a_long_strip(path):
    tags = [(256, 4, 1, 1), (257, 4, 1, 1), (258, 3, 1, 8), (259, 3, 1, 8), (273, 4, 1, 8), (279, 4, 1, 1 << 30)]
    os.truncate(write_directories(path, [tags], bytes(8)), 8 + (1 << 30))
    return path


def file_with_many_xml_elements(path):
    return save(path, description=f"<OME>{'<a/>' * 6_000_000}</OME>", **GREY)


@native
@pytest.mark.parametrize(
    "make",
    [
        file_with_a_long_tag,
        file_whose_pages_share_a_tag,
        file_of_many_small_strips,
        file_with_a_long_strip,
        file_with_many_xml_elements,
    ],
)
def test_a_small_image_whose_structure_cannot_fit_in_memory_is_refused(run, tmp_path, make):
    path = make(tmp_path / "a.tif")
    message = run("info", path, "--json", status=1, preexec_fn=memory_cap(300)).stderr
    assert "a.tif" in message and "too large for memory" in message
    path.unlink()


@native
def test_json_that_cannot_fit_in_memory_is_refused(run, tmp_path):
    save(tmp_path / "p" / "edges.tif", np.ones((2, 5, 5), "float32"))
    (tmp_path / "p" / "problem.json").write_text(f'{{"directions": [{"0," * 6_000_000}0]}}')
    message = run("solve", "p", "-o", "out.tif", cwd=tmp_path, status=1, preexec_fn=memory_cap(300)).stderr
    assert "problem.json" in message and "too large for memory" in message


def test_a_file_that_claims_billions_of_channels_is_refused(run, tmp_path):
    description = b"ImageJ=1.54f\nimages=99999\nchannels=99999\n\0"
    tags = [(256, 4, 1, 1), (257, 4, 1, 1), (258, 3, 1, 8), (270, 2, len(description), 8), (277, 3, 1, 65535)]
    path = write_directories(tmp_path / "a.tif", [[*tags, (273, 4, 1, 0), (279, 4, 1, 0)]], description)
    message = run("segment", path, "--mode", "probability", "-o", tmp_path / "out.tif", status=1).stderr
    assert "planes, and the limit is" in message


@pytest.mark.parametrize(
    ("labels", "listed"),
    [
        (["DAPI", "GFP µ\nsecond line"] * 3, "1: DAPI, 2: GFP µ"),
        (["DAPI", "GFP"], "1: DAPI, 2: GFP"),
        (["", "", " DAPI", "GFP", "DAPI", ""], "1: DAPI, 2: GFP"),
        (["DAPI", "dapi"] * 3, "1, 2"),
        (["DAPI", ""] * 3, "1, 2"),
        ([f"plane {index}" for index in range(6)], "1, 2"),
        (["c:1/2 - well.czi", "c:2/2 - well.czi"] * 3, "1, 2"),
        (["c:1/2 z:1/3 - well.czi", "c:2/2 z:1/3 - well.czi"], "1, 2"),
    ],
)
@pytest.mark.parametrize("order", "<>")
def test_slice_labels_name_the_channels_where_they_can(run, tmp_path, labels, listed, order):
    metadata = {"axes": "ZCYX", "Info": "before the labels", "Labels": labels}
    path = save(tmp_path / "a.tif", noise((3, 2, 8, 8)), imagej=True, byteorder=order, metadata=metadata)
    assert f"2 channels ({listed})" in run("segment", path, "-o", tmp_path / "l.tif", status=1).stderr


def test_slice_labels_follow_the_axes_that_are_given(run, tmp_path):
    metadata = {"axes": "ZYX", "Labels": ["GFP", "DAPI"]}
    path = save(tmp_path / "a.tif", np.stack([discs(1), discs(3)]), imagej=True, metadata=metadata)
    assert " 3 objects" in run("segment", path, "-o", tmp_path / "l.tif", "--axes", "CYX", "--channel", "dapi").stdout
