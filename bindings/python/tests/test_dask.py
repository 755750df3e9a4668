import os
import signal
import time
import warnings

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster
from skimage.measure import label

import convexcut
from convexcut.dask._gate import gated
from convexcut.dask._tiles import Plan, Tiles

LAYERS_AND_TABLES = ("labels", "nuclei", "spots", "table", "spots_table")


def f1(found, truth):
    """At an IoU of 0.75."""
    both = (found > 0) & (truth > 0)
    pairs, common = np.unique(found[both].astype(np.int64) << 32 | truth[both], return_counts=True)
    sizes = [np.bincount(labels.ravel()) for labels in (found, truth)]
    union = sizes[0][pairs >> 32] + sizes[1][pairs & 0xFFFFFFFF] - common
    return 2 * np.sum(common >= 0.75 * union) / sum(np.count_nonzero(size[1:]) for size in sizes)


def assert_whole_and_convex(labels):
    assert label(labels, connectivity=1).max() == np.count_nonzero(np.bincount(labels.ravel())[1:]) > 0
    assert convexcut.nonconvex_objects(labels).size == 0


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    # By default a cluster gives a lost worker up after 15 s, which is too soon for a restart on a busy machine.
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "600s"}), cluster, Client(cluster) as client:
        yield client


def test_a_cluster_matches_one_piece_though_it_loses_a_worker(client, nuclei, tmp_path):
    # Turned at random so that no two chunks are alike, and shifted so that their borders are not those of fields.
    turns = np.random.default_rng(0).integers(0, 8, (4, 4))
    fields = [[np.rot90(nuclei if turn < 4 else nuclei.T, turn) for turn in row] for row in turns]
    mosaic = np.roll(np.block(fields), (211, 157), (0, 1))
    stored = zarr.create_array(tmp_path / "mosaic.zarr", data=mosaic, chunks=(512, 512))
    labels = convexcut.dask.segment(stored)
    assert labels.shape == (2048, 2048) and labels.chunksize == (512, 512)

    def results_held(dask_worker):
        return os.getpid(), sum("convexcut-" in str(key) for key in dask_worker.data)

    running = client.compute(labels)
    while not (holders := [pid for pid, count in client.run(results_held).values() if count >= 2]):
        assert not running.done()
        time.sleep(0.02)
    os.kill(holders[0], signal.SIGKILL)
    assert not running.done()
    tiled = running.result()
    client.wait_for_workers(2, timeout=300)
    assert holders[0] not in client.run(os.getpid).values()

    assert_whole_and_convex(tiled)
    score = f1(tiled, convexcut.segment(mosaic))
    print(f"F1 against one piece: {score:.4f}")
    assert score >= 0.99


@pytest.mark.parametrize("where", ["synchronous", "cluster"])
def test_an_object_wider_than_the_overlap_warns(client, where):
    y, x = np.mgrid[:128, :128]
    disc = da.from_array(np.hypot(y - 64, x - 64) < 40, chunks=64)
    with dask.config.set(scheduler=client if where == "cluster" else where):
        with pytest.warns(UserWarning, match="^overlap: "):
            labels = convexcut.dask.segment(disc, "mask", overlap=8).compute()
        assert_whole_and_convex(labels)
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "overlap")
            assert convexcut.dask.segment(disc, "mask").max().compute() == 1


def test_all_tiles_of_a_mask_share_one_background():
    y, x = np.mgrid[:128, :128]
    frames = np.full((3, 128, 128), 255, np.uint8)
    frames[1, np.hypot(y % 64 - 32, x % 64 - 32) < 9] = 0
    labels = convexcut.dask.segment(da.from_array(frames, chunks=64), "mask", time_axis=0, sensitivity=0.9, overlap=32)
    with pytest.warns(UserWarning) as said:
        assert np.array_equal(labels.compute(scheduler="synchronous") > 0, frames == 0)
    notes = " ".join(str(warning.message) for warning in said)
    assert "255 was taken as the background" in notes and "sensitivity has no effect" in notes


def test_a_model_reaches_other_processes_without_its_file(client, rings, model, tmp_path):
    image, path = np.tile(rings[0], (1, 2)), tmp_path / "rings.model"
    model.save(path)
    given = [convexcut.dask.segment(da.from_array(image, chunks=128), model=it, overlap=64) for it in (model, path)]
    path.unlink()
    whole = convexcut.segment_full(image, model=model).labels
    assert all(f1(labels, whole) > 0.9 for labels in client.gather(client.compute(given)))
    assert f1(convexcut.segment_full(image).labels, whole) < 0.9
    assert given[0].name != convexcut.dask.segment(da.from_array(image, chunks=128), overlap=64).name


@pytest.mark.parametrize("where", ["threads", "cluster"])
def test_no_chunk_is_read_before_the_gate_opens(client, where, tmp_path):
    values = np.arange(64.0).reshape(8, 8)
    opening = dask.delayed(lambda: time.sleep(0.1) or (tmp_path / "open").touch() or np.zeros(8))()
    gate = da.from_delayed(opening, (8,), float).rechunk(1)
    reader = da.map_blocks(lambda: np.full((4, 4), (tmp_path / "open").exists()), chunks=((4, 4),) * 2, meta=values > 0)
    stored = da.from_zarr(zarr.create_array(tmp_path / "a.zarr", data=values, chunks=(4, 4)))
    with dask.config.set(scheduler=client if where == "cluster" else where):
        assert gated(reader[1:], gate).compute().all()
        delayed = da.from_delayed(dask.delayed(np.array)(dask.delayed(values.tolist)()), values.shape, float)
        arrays = [da.from_array(values, 4), stored.rechunk(3)[::-1][::-1], stored.persist(), delayed]
        if where == "cluster":
            arrays.append(da.from_delayed(client.scatter(values), values.shape, float))
        for array in arrays:
            assert np.array_equal(gated(array + 1, gate).compute(), values + 1)


def test_schedulers_agree(nuclei):
    with dask.config.set(scheduler="synchronous"):
        labels = convexcut.dask.segment(da.from_array(nuclei, chunks=256), overlap=128)
        expected = labels.compute()
    assert labels.numblocks == (2, 2)
    for scheduler in ("threads", "processes"):
        assert np.array_equal(labels.compute(scheduler=scheduler), expected)


class TestLocally:
    @pytest.fixture(autouse=True)
    def synchronous(self):
        with dask.config.set(scheduler="synchronous"):
            yield

    @pytest.mark.filterwarnings("ignore:overlap")
    @pytest.mark.parametrize("mode", ["bright", "superpixels"])
    def test_tiles_that_disagree_still_give_whole_convex_objects(self, nuclei, mode):
        labels = convexcut.dask.segment(da.from_array(nuclei[:300, :300], chunks=37), mode, overlap=9)
        assert_whole_and_convex(labels.compute())

    def test_only_the_images_own_border_drops_objects(self, nuclei):
        labels = convexcut.dask.segment(da.from_array(nuclei, chunks=256), drop_border=True, overlap=128).compute()
        assert f1(labels, convexcut.segment(nuclei, drop_border=True)) > 0.97

    def test_a_stack_in_thin_chunks(self, balls):
        chunked = da.from_array(balls[:, 16:, 16:], chunks=(1, 32, 32))
        labels = convexcut.dask.segment(chunked, spacing=(2, 1, 1), overlap=(4, 24, 24))
        assert labels.npartitions > 2
        with pytest.warns(UserWarning, match="overlap"):
            labels = labels.compute()
        assert_whole_and_convex(labels)
        assert f1(labels, convexcut.segment(balls[:, 16:, 16:], spacing=(2, 1, 1))) == 1

    def test_frames_share_no_numbers(self, crop):
        movie = np.stack([crop, np.zeros_like(crop), crop[::-1]], axis=-1)[np.newaxis]
        labels = convexcut.dask.segment(da.from_array(movie), channel_axis=0, time_axis=-1).compute()
        assert labels.shape == (*crop.shape, 3) and not labels[..., 1].any()
        assert np.intersect1d(labels[..., 0], labels[..., 2]).tolist() == [0]
        assert f1(labels[..., 0], convexcut.segment(crop)) > 0.9

    def test_a_huge_image_is_read_only_in_part(self, nuclei):
        read = set()

        def chunk(block_id):
            read.add(block_id)
            # Blank windows take no time.
            return nuclei if max(block_id) < 2 or block_id[0] % 8 == block_id[1] % 2 == 0 else 0 * nuclei

        image = da.map_blocks(chunk, chunks=((512,) * 64,) * 2, meta=nuclei[:0, :0])
        labels = convexcut.dask.segment(image)
        assert not read
        corner = labels[:512, :512].compute()
        # Each of the 16 windows has four chunks.
        assert len(np.unique(corner)) > 90 and len(read) < 50 + 16 * 3

    def test_tiles_estimate_for_themselves_if_no_window_shows_an_object(self):
        strip = np.full((24 * 1024, 1024), 255, np.uint8)
        windows = Tiles(Plan((1, 1, *strip.shape), (1024, 1024), [16, 16], None, {})).describe().windows
        unseen = min(set(range(0, len(strip), 1024)) - {rows.start for rows, _ in windows})
        strip[unseen + 5 : unseen + 9, 5:9] = 0
        with pytest.warns(UserWarning, match="None of 16 windows"):
            labels = convexcut.dask.segment(da.from_array(strip, chunks=1024), "mask", overlap=16).compute()
        assert np.array_equal(labels > 0, strip == 0)

    def test_a_blank_frame_of_a_mask_has_no_object(self):
        frames = np.full((3, 20, 20), 255, np.uint8)
        frames[1, 5:9, 5:9] = 0
        with pytest.warns(UserWarning, match="255 was taken as the background"):
            assert np.array_equal(convexcut.dask.segment(frames, "mask", time_axis=0).compute() > 0, frames == 0)

    def test_one_frame_of_a_series_is_computed_without_reading_the_others(self, crop):
        read = set()

        def chunk(block_id):
            read.add(block_id[0])
            return crop[np.newaxis]

        movie = da.map_blocks(chunk, chunks=((1,) * 5, (160,), (200, 200)), meta=crop[np.newaxis, :0, :0])
        assert convexcut.dask.segment(movie, time_axis=0, overlap=64)[3].compute().any() and read == {3}

    def test_tiles_share_the_estimated_slice_spacing(self, balls):
        def segment(**options):
            return convexcut.dask.segment(da.from_array(balls[:, :32, :64], chunks=32), overlap=16, **options).compute()

        spacing = convexcut.estimate(balls[:, :32, :64])["slice_spacing"]
        with pytest.warns(UserWarning, match=f"slice spacing was estimated from the objects: {spacing:g} "):
            assert np.array_equal(segment(), segment(slice_spacing=spacing))

    @pytest.mark.filterwarnings("ignore:The ")
    @pytest.mark.parametrize("roles", [{"nuclei": 2, "cells": 1, "spots": 3}, {"nuclei": "auto", "spots": 3}])
    def test_cells_keep_their_nuclei_and_spots_across_chunks(self, field, roles):
        image = np.tile(field, (1, 2, 2))
        whole = convexcut.segment_full(image, channel_axis=0, **roles)
        lazy = convexcut.dask.segment_full(da.from_array(image, (1, 140, 160)), channel_axis=0, overlap=64, **roles)
        cells, nuclei, spots, table, of_spots = dask.compute(*(getattr(lazy, name) for name in LAYERS_AND_TABLES))
        assert f1(cells, whole.labels) == f1(spots, whole.spots) == 1
        assert nuclei is None if whole.nuclei is None else f1(nuclei, whole.nuclei) == 1
        assert list(table) == list(whole.table) and sorted(table["spots"]) == sorted(whole.table["spots"])
        assert np.array_equal(table["label"], np.unique(cells)[1:])
        assert np.array_equal(of_spots["label"], np.unique(spots)[1:])
        assert np.array_equal(
            of_spots["parent"], cells[*(of_spots[f"centroid_{it}"].round().astype(int) for it in "yx")]
        )

    def test_empty_parts_have_no_say_in_the_estimate(self, nuclei):
        slide = np.full((640, 4480), np.median(nuclei), np.float32)
        slide[:512, :512] = nuclei
        slide += np.random.default_rng(0).normal(0, 1, slide.shape)
        labels = convexcut.dask.segment(da.from_array(slide, chunks=640)).compute()
        assert 90 < len(np.unique(labels)) < 160 and not labels[:, 600:].any()

    @pytest.mark.parametrize(
        ("arguments", "name"),
        [
            ({"array": da.zeros((4, 4, 4, 4))}, "array"),
            ({"array": da.zeros((0, 4))}, "array"),
            ({"mode": "scribbles"}, "mode"),
            ({"overlap": -1}, "overlap"),
            ({"time_axis": 3}, "time_axis"),
            ({"time_axis": 0, "channel_axis": -3}, "time_axis"),
            ({"split": 7}, "split"),
            ({"region": np.ones((3, 3))}, "region"),
            ({"channel": 1}, "channel"),
        ],
    )
    def test_errors_come_at_once_and_name_the_argument(self, arguments, name):
        with pytest.raises(ValueError, match=f"^{name}: "):
            convexcut.dask.segment(**{"array": da.zeros((4, 8, 8))} | arguments)


def test_stains_and_the_positive_rule_are_measured_in_tiles():
    y, x = np.indices((96, 128))
    labels = (np.hypot(y % 32 - 16, x % 32 - 16) < 9) * (1 + y // 32 * 4 + x // 32)
    image = np.where((labels % 2 == 1)[..., None], (130, 90, 50), (235, 235, 240)).astype("uint8")
    options = {"channel_axis": -1, "stains": "h-dab", "positive": "mean_intensity_dab>0.2"}
    tiled = convexcut.dask.measure(da.from_array(labels, chunks=48), image, overlap=24, **options).compute()
    assert tiled["positive"].tolist() == [1, 0] * 6
    np.testing.assert_allclose(
        tiled["mean_intensity_dab"], convexcut.measure(labels, image, **options)["mean_intensity_dab"]
    )
