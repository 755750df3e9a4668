"""Fixtures for the tests of the installed package."""

import os

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import convexcut

# With an empty path, napari neither reads nor writes the user's own settings.
os.environ["NAPARI_CONFIG"] = ""


def pytest_configure(config):
    config.addinivalue_line("markers", "windowless: the widget is shown without napari's main window")


@pytest.fixture(scope="session")
def nuclei():
    image = convexcut.sample()
    image.flags.writeable = False
    return image


@pytest.fixture(scope="session")
def crop(nuclei):
    return nuclei[:160, :200]


@pytest.fixture(scope="session")
def balls():
    """Twelve balls of radius 10 in a stack whose slices are two pixels apart."""
    z, y, x = np.mgrid[:16, :96, :128]
    inside = (2 * z - 15) ** 2 + (y % 32 - 16) ** 2 + (x % 32 - 16) ** 2 < 100
    return (100 * inside + np.random.default_rng(0).normal(20, 2, inside.shape)).astype(np.float32)


@pytest.fixture(scope="session")
def fruit():
    """An apple (class 2) in front of an orange (class 3): the RGB image, a stroke for each class, and the classes."""
    y, x = np.mgrid[:80, :110]
    classes = np.where(np.hypot(y - 40, x - 70) < 20, 2, np.where(np.hypot(y - 40, x - 42) < 26, 3, 1))
    colours = np.array([[0, 0, 0], [30, 40, 90], [60, 190, 50], [240, 150, 20]])
    image = (colours[classes] + np.random.default_rng(0).integers(-8, 8, (80, 110, 3))).astype(np.uint8)
    strokes = np.zeros(classes.shape, np.uint8)
    strokes[3:6, 5:100], strokes[38:42, 62:80], strokes[38:42, 22:42] = 1, 2, 3
    return image, strokes, classes


@pytest.fixture(scope="session")
def rings():
    """Dark discs in bright rings among bright discs, and labels that mean only the first."""
    y, x = np.mgrid[:96, :128]
    cell, radius = y // 32 * 4 + x // 32, np.hypot(y % 32 - 16, x % 32 - 16)
    meant = (y // 32 + x // 32) % 2 == 0
    image = np.where(meant, 60 * (abs(radius - 9) < 1.5) - 30 * (radius < 8), 100 * (radius < 10))
    noisy = image + np.random.default_rng(0).normal(50, 3, image.shape)
    return noisy.astype(np.float32), np.where(meant & (radius < 10), cell + 1, 0)


@pytest.fixture(scope="session")
def field():
    """Channels of actin, DAPI and foci, with four cells. Each has a spot in its nucleus, and the last one a second."""
    y, x = np.mgrid[:112, :128]
    centres = np.array([(30, 34), (30, 82), (82, 40), (82, 94)])
    radii = np.array([np.hypot(y - row, x - column) for row, column in centres])
    actin = np.tensordot([900, 1500, 1100, 800], radii < 23.5, 1)
    foci = sum(np.exp(-((y - row) ** 2 + (x - column) ** 2) / 4) for row, column in [*(centres + 2), (82, 110)])
    image = np.stack([actin, 2000 * (radii < 9).any(0), 1500 * foci])
    return np.random.default_rng(0).normal(gaussian_filter(image, (0, 1, 1)) + 300, 25).astype(np.uint16)


@pytest.fixture(scope="session")
def model(rings):
    with pytest.warns(UserWarning, match="none are held back"):
        return convexcut.learn(*rings, steps=16)


@pytest.fixture
def ui(qtbot, monkeypatch, request):
    from napari.settings import get_settings
    from session import opened

    assert not get_settings().config_path
    yield from opened(qtbot, monkeypatch, has_window=request.node.get_closest_marker("windowless") is None)


@pytest.fixture(scope="session")
def ovals():
    """A mask of three ovals, and of a square that a gap parts in two."""
    y, x = np.mgrid[:60, :110]
    square = (abs(y - 48) < 8) & (abs(x - 58) < 8) & (x != 58)
    return (
        square
        | (np.hypot(y - 20, (x - 25) / 1.3) < 14)
        | (np.hypot(y - 20, x - 70) < 9)
        | (np.hypot(y - 46, x - 90) < 7)
    )
