"""The jar in the platform's Java, and the wheel in its Python."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
import tifffile
from platforms import ARM, WINDOWS

HERE = Path(__file__).resolve().parent
Call = Callable[..., str]
PYTHON = """
import sys
sys.path.insert(0, sys.argv[1])
import convexcut, numpy
labels = convexcut.segment(convexcut.sample()[:128, :128])
numpy.save("python.npy", labels)
convexcut.write_outlines("contours é.geojson", labels)
edges = numpy.random.default_rng(1).normal(0.2, 1, (2, 6, 6))
print(convexcut.solve(edges, method="published", gap=0).report.status)
"""


@pytest.fixture
def expected(command: Path, call: Call, tmp_path: Path) -> np.ndarray:
    tifffile.imwrite(tmp_path / "in.tif", tifffile.imread(HERE / "../../data/sample/nuclei.tif")[:128, :128])
    call(command, "segment", "in.tif", "-o", "command.tif")
    labels = tifffile.imread(tmp_path / "command.tif")
    assert labels.max() > 1
    return labels


def test_the_wheel(stage: Path, call: Call, expected: np.ndarray, tmp_path: Path) -> None:
    assert call(stage / "python", "-c", PYTHON, stage / "site").split() == ["optimal"]
    assert np.array_equal(np.load(tmp_path / "python.npy"), expected)
    assert (tmp_path / "contours é.geojson").stat().st_size


@pytest.mark.skipif(ARM, reason="the script installs no Java for ARM")
def test_the_jar(stage: Path, dist: Path, call: Call, expected: np.ndarray, tmp_path: Path) -> None:
    for jar in ("net.imagej:ij:1.54p", "net.java.dev.jna:jna:5.14.0"):
        call("mvn", "-q", "-B", "dependency:copy", f"-Dartifact={jar}", f"-DoutputDirectory={tmp_path}")
    path = [".", *map(str, tmp_path.glob("*.jar")), str(dist / "ConvexCut_.jar")]
    call("javac", "-Xlint:all", "-Werror", "-cp", os.pathsep.join(path), "-d", ".", HERE / "TryJar.java")
    temporary = tmp_path / "Zoë's temp"
    java = [stage / "java", "-XX:TieredStopAtLevel=1", "-Djava.awt.headless=true", f"-Djna.tmpdir={temporary}"]
    for _ in range(2):
        assert "optimal" in call(*java, "-cp", (";" if WINDOWS else ":").join(path), "TryJar", "in.tif", "java.tif")
    assert np.array_equal(tifffile.imread(tmp_path / "java.tif"), expected)
    # Windows keeps the last start's copies of JNA's library and ours, until the next.
    assert len([file for file in temporary.iterdir() if file.suffix != ".x"]) == (2 if WINDOWS else 0)
