"""OME-Zarr: what the command reads from other programs' folders, and what those read from its own."""

import json
import os
import shutil
import zlib

import ngff_zarr
import numcodecs
import numpy as np
import pytest
import tifffile
import zarr
from platforms import unix
from scenes import discs, info, save
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, GzipCodec, TransposeCodec, ZstdCodec

MICRONS = dict.fromkeys("zyx", "micrometer")


def speckled(shape, dtype="uint16"):
    """Values with runs and repeats, so that every compressor has something to do."""
    rng = np.random.default_rng(0)
    pattern = np.repeat(rng.integers(0, 120, 3000), rng.integers(1, 9, 3000))
    return np.resize(pattern, shape).astype(dtype)


def crc(data):
    return zlib.crc32(data.astype(data.dtype.newbyteorder("<")).tobytes())


def save_ngff(path, data, dims, version="0.4", factors=(), scale=None, **options):
    units = {dim: unit for dim, unit in MICRONS.items() if dim in dims}
    image = ngff_zarr.to_ngff_image(data, dims=list(dims), scale=scale, axes_units=units if scale else None)
    method = ngff_zarr.Methods.ITKWASM_BIN_SHRINK
    pyramid = ngff_zarr.to_multiscales(image, scale_factors=list(factors), method=method, chunks=16)
    ngff_zarr.to_ngff_zarr(str(path), pyramid, version=version, **options)
    return path


@pytest.mark.parametrize(("version", "options"), [("0.4", {}), ("0.5", {}), ("0.5", {"chunks_per_shard": 2})])
def test_a_pyramid_that_ngff_zarr_wrote(run, tmp_path, version, options):
    data, scale = speckled((2, 2, 20, 36, 52)), {"t": 1, "c": 1, "z": 2, "y": 0.5, "x": 0.25}
    found = info(run, save_ngff(tmp_path / "a.ome.zarr", data, "tczyx", version, [2], scale, **options))
    assert (found["axes"], found["crc32"], found["voxel_um"], found["notes"]) == (
        "TCZYX",
        crc(data),
        [2, 0.5, 0.25],
        [],
    )
    shapes = [image.data.shape for image in ngff_zarr.from_ngff_zarr(str(tmp_path / "a.ome.zarr")).images]
    assert [tuple(level.values()) for level in found["levels"]] == shapes and len(shapes) == 2


@pytest.mark.parametrize("compressor", ["lz4", "lz4hc", "blosclz", "zstd", "zlib"])
def test_blosc_in_every_form(run, tmp_path, compressor):
    forms = [(0, "uint8", 0), (1, "uint16", 0), (1, "float64", 4000), (2, "uint8", 0), (2, "uint32", 2048)]
    for (shuffle, dtype, block), chunks in zip(forms * 2, [(200, 304)] * 5 + [(99, 151)] * 5, strict=True):
        data, codec = speckled((210, 310), dtype), numcodecs.Blosc(compressor, 9, shuffle, block)
        zarr.create_array(
            tmp_path / "a.zarr", data=data, chunks=chunks, compressors=codec, zarr_format=2, overwrite=True
        )
        assert info(run, tmp_path / "a.zarr")["crc32"] == crc(data), (shuffle, dtype, chunks)


LAYOUTS = [
    ("uint8", {"zarr_format": 2, "compressors": None, "order": "F"}),
    (">i2", {"zarr_format": 2, "compressors": numcodecs.Zlib(), "fill_value": -3}),
    ("float32", {"zarr_format": 2, "compressors": numcodecs.GZip(), "fill_value": np.nan}),
    ("uint64", {"zarr_format": 2, "compressors": numcodecs.Zstd()}),
    ("bool", {"zarr_format": 2, "chunk_key_encoding": {"name": "v2", "separator": "/"}}),
    ("float16", {"compressors": [GzipCodec(), Crc32cCodec()], "fill_value": 1.5}),
    ("int32", {"filters": TransposeCodec(order=(2, 0, 1)), "serializer": BytesCodec(endian="big")}),
    ("uint16", {"compressors": BloscCodec(), "chunk_key_encoding": {"name": "default", "separator": "."}}),
    ("float64", {"compressors": ZstdCodec(checksum=True), "shards": (4, 16, 32), "fill_value": 9}),
    ("int8", {"shards": {"shape": (2, 16, 16), "index_location": "start"}, "filters": TransposeCodec(order=(1, 2, 0))}),
]


@pytest.mark.parametrize(("dtype", "options"), LAYOUTS, ids=[dtype for dtype, _ in LAYOUTS])
def test_bare_arrays_with_chunks_that_were_never_written(run, tmp_path, dtype, options):
    array = zarr.create_array(tmp_path / "a", shape=(7, 37, 45), chunks=(2, 8, 16), dtype=dtype, **options)
    array[:5, 10:, :30] = speckled((5, 27, 30), dtype)
    found = info(run, tmp_path / "a")
    assert (found["axes"], found["crc32"]) == ("ZYX", crc(array[:])) and "assumed to be ZYX" in found["notes"][0]
    assert info(run, tmp_path / "a", "--axes", "TYX")["axes"] == "TYX"


def test_channels_have_their_names_and_colours_are_a_picture(run, tmp_path):
    path = save_ngff(tmp_path / "a.zarr", np.stack([discs() // 16] * 3).astype("uint8"), "cyx")
    for labels, status in [(["CD3", "CD8", "DAPI"], 1), (["Red", "Green", "Blue"], 0)]:
        colours = zip(labels, ["FF0000", "00FF00", "0000FF"], strict=True)
        channels = [{"label": label, "color": colour, "window": {"max": np.nan}} for label, colour in colours]
        attributes = json.loads((path / ".zattrs").read_text())
        (path / ".zattrs").write_text(json.dumps({**attributes, "omero": {"channels": channels}}))
        assert info(run, path)["channel_names"] == labels
        run("segment", path, "-o", tmp_path / "out.tif", status=status)
    last = speckled((40, 50, 3), "uint8")
    zarr.create_array(tmp_path / "b.zarr", data=last, chunks=(16, 16, 2))
    assert info(run, tmp_path / "b.zarr")["crc32"] == crc(np.moveaxis(last, -1, 0))


def save_plate(path):
    """A plate of two wells, whose fields hold their own numbers."""
    wells = {"A/1": ["0", "1"], "B/3": ["0"]}
    zarr.create_group(path, zarr_format=2, attributes={"plate": {"wells": [{"path": well} for well in wells]}})
    fields = [(well, field) for well, own in wells.items() for field in own]
    for well, own in wells.items():
        zarr.create_group(path / well, zarr_format=2, attributes={"well": {"images": [{"path": it} for it in own]}})
    for number, (well, field) in enumerate(fields, 1):
        save_ngff(path / well / field, np.full((8, 9), number, "uint8"), "yx")
    return path


def test_the_fields_of_a_plate_are_series(run, tmp_path):
    found = info(run, save_plate(tmp_path / "plate.zarr"))
    assert [one["name"] for one in found["series"]] == ["A/1/0", "A/1/1", "B/3/0"]
    assert found["sum"] == 72 and "holds 3 images" in found["notes"][0]
    assert info(run, tmp_path / "plate.zarr" / "B" / "3" / "0")["sum"] == 3 * 72


@pytest.mark.parametrize("options", [{"zarr_format": 2}, {}, {"compressors": None}, {"shards": (32, 32)}])
def test_a_truncated_chunk_is_named(run, tmp_path, options):
    zarr.create_array(tmp_path / "a.zarr", data=speckled((64, 64)), chunks=(32, 32), **options)
    key = "1.0" if "zarr_format" in options else "c/1/0"
    os.truncate(tmp_path / "a.zarr" / key, 60)
    message = run("info", tmp_path / "a.zarr", "--json", status=1).stderr
    assert f"{key} (x 0 to 31, y 32 to 63): the file is damaged or truncated" in message


@pytest.mark.parametrize("shards", [None, (64, 64)])
def test_a_chunk_that_claims_a_huge_size_or_fails_its_checksum_is_named(run, tmp_path, shards):
    # A frame of zstd that states 2^50 bytes, and has one empty block.
    huge = bytes.fromhex("28b52ffde0") + (1 << 50).to_bytes(8, "little") + bytes.fromhex("010000")
    for codec, cause in [(ZstdCodec(), "claims to hold more"), (Crc32cCodec(), "checksum")]:
        options = {"chunks": (32, 32), "shards": shards, "compressors": codec, "overwrite": True}
        zarr.create_array(tmp_path / "a.zarr", data=speckled((64, 64)), **options)
        stored = (path := tmp_path / "a.zarr" / "c" / "0" / "0").read_bytes()
        # The first chunk keeps its length, as a block of plain bytes.
        length = (int.from_bytes(stored[-60:-52], "little") if shards else len(stored)) - len(huge)
        start = huge[:-3] + (8 * length + 1).to_bytes(3, "little") if isinstance(codec, ZstdCodec) else b"other"
        path.write_bytes(start + stored[len(start) :])
        message = run("info", tmp_path / "a.zarr", "--json", status=1).stderr
        assert "c/0/0 (x 0 to 31, y 0 to 31)" in message and cause in message


@unix
@pytest.mark.parametrize("shards", [None, (64, 64)])
def test_a_chunk_that_the_system_cannot_read_is_not_called_damaged(run, tmp_path, shards):
    zarr.create_array(tmp_path / "a.zarr", data=speckled((64, 64)), chunks=(32, 32), shards=shards)
    (path := tmp_path / "a.zarr" / "c" / "0" / "0").unlink()
    path.symlink_to(path)
    assert "c/0/0 (x 0 to 31, y 0 to 31): cannot be read" in run("info", tmp_path / "a.zarr", "--json", status=1).stderr


def test_what_is_not_read_is_named(run, tmp_path):
    zarr.create_array(tmp_path / "a.zarr", data=speckled((9, 9)), compressors=numcodecs.BZ2(), zarr_format=2)
    message = run("info", tmp_path / "a.zarr", status=1).stderr
    assert "is not read" in message and "bz2" in message
    zarr.create_group(tmp_path / "b.zarr")
    assert "no OME-Zarr image" in run("info", tmp_path / "b.zarr", status=1).stderr
    zarr.create_group(tmp_path / "c.zarr", attributes={"multiscales": [{"datasets": [{"path": "../a.zarr"}]}]})
    assert "is no path within it" in run("info", tmp_path / "c.zarr", status=1).stderr


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_labels_are_written_in_the_version_of_their_image_and_ngff_zarr_reads_them(run, tmp_path, version):
    image, scale = np.tile(discs(), (2, 1, 5)), {"t": 1, "y": 0.5, "x": 0.5}
    path = save_ngff(tmp_path / "a.zarr", image, "tyx", version, scale=scale)
    for name in ("out.tif", "out.zarr", "out.zarr"):
        run("segment", path, "--mode", "bright", "--grow", 2, "-o", tmp_path / name)
    for name in ("out", "out.grown"):
        expected = tifffile.imread(tmp_path / f"{name}.tif")
        full, half = ngff_zarr.from_ngff_zarr(str(tmp_path / f"{name}.zarr"), validate=True, version=version).images
        assert (
            expected.any() and np.array_equal(full.data, expected) and np.array_equal(half.data, expected[:, ::2, ::2])
        )
        assert (list(full.dims), full.scale["x"], half.scale["x"], full.axes_units["y"]) == (
            list("tyx"),
            0.5,
            1,
            "micrometer",
        )
    assert zarr.open_group(tmp_path / "out.zarr", mode="r").metadata.zarr_format == {"0.4": 2, "0.5": 3}[version]
    assert not list(tmp_path.glob("*original*"))
    run("check", tmp_path / "out.zarr")
    assert run("measure", tmp_path / "out.zarr", "--image", path, "--table", tmp_path / "a.csv").stdout


def test_a_zarr_in_a_folder_is_one_image(run, tmp_path):
    save_ngff(tmp_path / "in" / "a.zarr", discs(), "yx")
    save(tmp_path / "in" / "b.tif", discs())
    run("segment", tmp_path / "in", "--recursive", "-o", tmp_path / "out")
    assert sorted(os.listdir(tmp_path / "out")) == ["a.tif", "b.tif"]
    assert np.array_equal(*(tifffile.imread(tmp_path / "out" / name) for name in ("a.tif", "b.tif")))


def test_edits_belong_to_the_zarr_that_they_were_made_on(run, tmp_path):
    path = save_ngff(tmp_path / "a.zarr", discs(), "yx")
    run("segment", path, "-o", "plain.tif", cwd=tmp_path)
    point = np.argwhere(tifffile.imread(tmp_path / "plain.tif") == 1)[20].tolist()
    (tmp_path / "edits.json").write_text(json.dumps([{"action": "remove", "points": [point]}]))
    run("segment", path, "--edits", "edits.json", "--report", "r.json", "-o", "edited.tif", cwd=tmp_path)
    again = ["segment", path, "--settings", "r.json", "-o", "again.tif"]
    assert "another file" not in run(*again, cwd=tmp_path).stderr
    assert tifffile.imread(tmp_path / "again.tif")[tuple(point)] == 0
    shutil.rmtree(path)
    save_ngff(path, discs() + 1, "yx")
    assert "another file" in run(*again, cwd=tmp_path).stderr


def test_only_an_untouched_zarr_of_ours_is_replaced(run, tmp_path):
    image, output = save(tmp_path / "a.tif", discs()), tmp_path / "out.zarr"

    def names_after_a_run(spelt=output):
        run("segment", image, "-o", spelt)
        return sorted(name for name in os.listdir(tmp_path) if name != "a.tif")

    assert names_after_a_run() == names_after_a_run(f"{output}{os.sep}") == ["out.zarr"]
    zarr.open_group(output, mode="r+")["0"][0, 0] = 99
    assert names_after_a_run() == ["out.original.zarr", "out.zarr"]
    assert zarr.open_group(tmp_path / "out.original.zarr")["0"][0, 0] == 99
    shutil.rmtree(output)
    save_ngff(output, discs(), "yx")
    assert names_after_a_run() == ["out.original-2.zarr", "out.original.zarr", "out.zarr"]
    assert info(run, tmp_path / "out.original-2.zarr")["crc32"] == crc(discs())


def test_a_zarr_never_replaces_its_input_or_another_folder(run, tmp_path):
    image = save(tmp_path / "notes.zarr" / "a.tif", discs())
    copy = shutil.copy(image, tmp_path)
    assert "a folder of other files" in run("segment", copy, "-o", image.parent, status=2).stderr
    run("segment", copy, "-o", tmp_path / "ours.zarr")
    for source in (tmp_path / "ours.zarr", tmp_path / "ours.zarr" / "0"):
        assert "would overwrite the input" in run("segment", source, "-o", tmp_path / "ours.zarr", status=2).stderr
    run("segment", copy, "-o", tmp_path / "b.tif", "--table", tmp_path / "ours.zarr", status=2)
    assert os.listdir(image.parent) == ["a.tif"] and sorted(os.listdir(tmp_path)) == [
        "a.tif",
        "notes.zarr",
        "ours.zarr",
    ]
