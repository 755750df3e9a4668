"""`convexcut solve` on the shared cost problems, checked by the independent judge."""

import json
import re

import numpy as np
import pytest
import tifffile
from platforms import heavy
from scenes import save
from scipy import ndimage

OPTIMA = {
    "nuclei-32": 23.3398,
    "nuclei-48": 111.0391,
    "nuclei-64": 157.5938,
    "wing-potts-24": 39.7930,
    "wing-multicut-24": -85.5234,
    "fruit-occlusion-40": 54.3711,
    "ovule-3d-14": 221.5430,
}


@pytest.fixture
def judged(run, shared, tmp_path):
    """Solves a problem folder, has the judge check the result, and returns the labels and the report."""
    from problem import Problem

    def judged(folder, *options):
        folder = shared / "problems" / folder
        run("solve", folder, "-o", tmp_path / "solution.tif", "--report", tmp_path / "report.json", *options)
        labels = tifffile.imread(tmp_path / "solution.tif").astype(np.int64)
        report, problem = json.loads((tmp_path / "report.json").read_text()), Problem.load(folder)
        assert labels.shape == problem.shape
        assert next(problem.violations(labels), None) is None
        energy = problem.energy(labels)
        assert report["energy"] == pytest.approx(energy, rel=1e-9)
        assert report["unconstrained_energy"] <= report["energy"] >= report["lower_bound"]
        assert report["gap"] == pytest.approx((energy - report["lower_bound"]) / abs(energy - problem.base), abs=1e-9)
        return labels, report

    return judged


@pytest.mark.parametrize("name", OPTIMA)
def test_gap_zero_proves_the_recorded_optimum(judged, name):
    _, report = judged(name, "--gap", 0, "--time-limit", 600)
    assert report["status"] == "optimal"
    assert report["energy"] == pytest.approx(OPTIMA[name], abs=2e-4)


@pytest.mark.parametrize("name", ["wing-potts-101", "wing-multicut-101", "tissue-3-label"])
@heavy
def test_the_default_gap_is_reached(judged, name):
    _, report = judged(name, "--time-limit", 600)
    assert report["status"] in ("within_gap", "optimal") and report["gap"] <= 0.02


def test_the_quick_bound_heeds_a_curved_wall(judged, tmp_path):
    """Without convexity the two cells cost nothing, so that bound alone would leave a gap of 100%."""
    z, y, x = np.mgrid[:16, :32, :32]
    wall = x == np.round(16 + 2 * np.sin(y / 4) + np.sin(z / 3))
    wall |= np.roll(wall, 1, 2)
    unary = np.stack([~wall, wall], 1).astype("float32")
    for name, costs in {"unary": unary, "edges": np.zeros((16, 3, 32, 32), "float32")}.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", costs, imagej=True, metadata={"axes": "ZCYX"})
    (tmp_path / "problem.json").write_text('{"hulls": {"1": [1]}, "directions": 13}')
    _, report = judged(tmp_path, "--gap", 0.99)
    assert report["unconstrained_energy"] == report["iterations"] == 0 and report["gap"] < 0.7


def test_a_firm_cell_between_round_ones_is_kept(judged, tmp_path):
    """A straight cut through the middle cell costs more than the cell is worth, so it must follow the curved walls."""
    y, x = np.mgrid[:60, :120]
    cells = np.select([np.hypot(y - 30, x + 30) < 82, np.hypot(y - 30, x - 150) < 82], [1, 2], 3)
    seams = ndimage.maximum_filter(cells, 2) != ndimage.minimum_filter(cells, 2)
    stiffness = np.minimum(2 * ndimage.distance_transform_edt(~seams), 20)
    edges = [np.minimum(stiffness, np.roll(stiffness, -1, axis)) for axis in (0, 1)]
    for name, costs in {"unary": [0.2 * ~seams, 3 * seams], "edges": edges}.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", np.array(costs, "float32"), photometric="minisblack")
    (tmp_path / "problem.json").write_text('{"hulls": {"1": [1]}, "directions": 8}')
    labels, report = judged(tmp_path, "--gap", 1)
    assert report["iterations"] == 0 and labels[(cells == 3) & ~seams].mean() > 0.8


def test_the_published_loop_brackets_the_same_optimum(judged):
    _, report = judged("nuclei-32", "--method", "published", "--time-limit", 600)
    assert report["gap"] <= 0.02 and report["iterations"] > 1
    assert report["lower_bound"] - 1e-4 <= OPTIMA["nuclei-32"] <= report["energy"] + 1e-4


@pytest.mark.parametrize("method", ["auto", "published"])
def test_a_time_limit_leaves_a_feasible_result_and_a_true_bound(judged, method):
    _, report = judged("nuclei-48", "--gap", 0, "--time-limit", 0.02, "--method", method)
    assert report["status"] == "time_limit"
    assert report["lower_bound"] - 1e-4 <= OPTIMA["nuclei-48"] <= report["energy"] + 1e-4


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("seed", [185, 479, 1147, 1832, 2315])
@heavy
def test_no_bound_lies_above_the_transposed_solution(command, seed):
    """HiGHS prunes the optimum of these if it has both a start and presolve."""
    from mirrors import excess

    assert excess(command, seed) < 1e-6


def test_the_highlights_on_the_fruit_are_filled(judged):
    labels, _ = judged("fruit-occlusion-40", "--gap", 0)
    assert (labels[14, 11], labels[8, 30], labels[17, 24]) == (1, 2, 1)
    assert [ndimage.label(labels == label)[1] for label in (1, 2)] == [1, 1]


def test_segment_proves_the_problem_that_it_saves(run, shared, judged, tmp_path):
    tifffile.imwrite(tmp_path / "crop.tif", tifffile.imread(shared / "data/sample/nuclei.tif")[:128, :128])
    outputs = ("-o", tmp_path / "labels.tif", "--report", tmp_path / "proof.json", "--save-problem", tmp_path / "saved")
    run("segment", tmp_path / "crop.tif", "--gap", 0.01, "--time-limit", 600, *outputs)
    proof = json.loads((tmp_path / "proof.json").read_text())
    _, report = judged(tmp_path / "saved", "--gap", 0.01, "--time-limit", 600)
    assert proof["gap"] <= 0.01 and proof["objects"] > 0
    assert (proof["energy"], proof["lower_bound"]) == pytest.approx((report["energy"], report["lower_bound"]))


@pytest.mark.parametrize(
    ("rules", "flags", "unused"),
    [
        ({"hulls": {"1": [1]}}, "--directions 16 --hull 1=1", []),
        ({"hulls": {"1": [1]}}, "--directions 16 --no-convexity", ["directions has no effect without convexity"]),
        ({"convex": False}, "--hull 1=1", ["hull has no effect without convexity"]),
        ({}, "--directions 16", ["directions has no effect where no label has to be convex"]),
    ],
)
def test_an_option_without_effect_gets_a_note(run, tmp_path, rules, flags, unused):
    for name in ("unary", "edges"):
        tifffile.imwrite(tmp_path / f"{name}.tif", np.ones((2, 5, 6), "float32"))
    (tmp_path / "problem.json").write_text(json.dumps(rules))
    said = run("solve", ".", "-o", "out.tif", "--report", "r.json", *flags.split(), cwd=tmp_path).stderr
    assert re.findall(r"The option (.*?)\.", said) == unused
    assert json.loads((tmp_path / "r.json").read_text())["note_codes"] == ["option_unused"] * len(unused)


@pytest.mark.parametrize(("limit", "codes"), [(0, ["costs_past_time_limit", "search_past_time_limit"]), (600, [])])
def test_a_time_limit_says_what_it_did_not_count_and_what_it_cut_short(run, tmp_path, limit, codes):
    run("segment", save(tmp_path / "in.tif"), "-o", "l.tif", "--report", "r.json", "--time-limit", limit, cwd=tmp_path)
    report = json.loads((tmp_path / "r.json").read_text())
    assert [code for code in report["note_codes"] if "time_limit" in code] == codes and report["energy"] is not None
