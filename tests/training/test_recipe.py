"""Runs a few steps of the training. `scripts/test training` provides PyTorch for it."""

import json
import subprocess
import sys
from pathlib import Path

import agreement
import numpy as np
import pytest
import tifffile
import torch
from features import COUNT
from fields import SIDE
from safetensors.numpy import load_file
from scenes import HINTS, Scene
from split import CELL_SHARES, SHARES
from supply import Pool, Stream
from tune import ROOT, score

COMMAND, SAMPLE = ROOT / "target" / "release" / "convexcut", ROOT / "data" / "sample" / "nuclei.tif"


@pytest.mark.parametrize(
    ("name", "flags", "use"),
    [
        ("embedded", [], []),
        ("heaps", ["--heaps", "--workers", 1], ["--overlap"]),
        ("cells", ["--cells", COMMAND], ["--nuclei", 1, "--cells", 2]),
    ],
)
def test_a_few_steps_go_on_from_an_embedded_network(tmp_path, name, flags, use):
    start, output, shared = (
        ROOT / "src" / "network" / f"{name}.safetensors",
        tmp_path / "next.model",
        ROOT.parent / "shared",
    )
    # One small set stands for the real images, where they are at hand.
    kept = {"cells": "yeast-baby"}.get(name, "bubbles") if shared.is_dir() else ""
    without = [Path(each).name for each in SHARES | CELL_SHARES if Path(each).name != kept]
    arguments = [shared, "-o", output, "--start", start, "--steps", 3, "--pairs", 2, "--fresh", 4, *flags]
    subprocess.run(
        [sys.executable, ROOT / "training" / "train.py", *map(str, arguments), "--without", *without], check=True
    )
    before, after = load_file(start), load_file(output)
    changes = [np.abs(after[key].astype(float) - before[key]).max() for key in before if key.endswith("weight")]
    assert min(changes) > 0 and max(changes) < 0.01

    nuclei, image, labels = tifffile.imread(SAMPLE), tmp_path / "image.tif", tmp_path / "labels.tif"
    tifffile.imwrite(image, np.stack([nuclei] * 2) if name == "cells" else nuclei, imagej=True)
    results = []
    for model in (start, output):
        subprocess.run([COMMAND, "segment", image, "-o", labels, "--model", model, *map(str, use)], check=True)
        results.append(tifffile.imread(labels))
    assert results[0].max() > 100 and score.f1(*results)[0] > 0.9


def test_the_two_crops_of_a_scene_are_compared_on_the_same_pixels():
    class Numbered:
        def take(self):
            y, x = np.indices((SIDE, SIDE), np.float32)
            return Scene(np.dstack([0 * y] * COUNT + [0 * y + 1] * COUNT + [y, x]), np.zeros(len(HINTS), np.float32), 1)

    torch.manual_seed(0)
    pool = Pool(Stream(Numbered(), 1, [0]), 0, torch.device("cpu"))
    pool.renew()
    batch = pool.batch(16)
    first, second = batch.targets.flatten(1, 2).gather(1, batch.common[..., None].expand(-1, -1, 2)).chunk(2)
    assert torch.equal(first, second) and not torch.equal(*batch.targets.chunk(2))
    assert [half.mean() for half in batch.features.chunk(2)] == [0, 1]


def test_the_file_that_learn_is_compared_with_is_current():
    stored = json.loads((ROOT / "training" / "agreement.json").read_text())
    now = agreement.targets_and_loss() | {"changes": agreement.changes()}
    assert stored.keys() == now.keys()
    for key, values in now.items():
        assert stored[key] == pytest.approx(values, abs=2e-3), key
