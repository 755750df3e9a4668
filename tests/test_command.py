"""The command's outputs: labels, tables, previews, reports, problem folders and batches."""

import csv
import json

import imagecodecs
import numpy as np
import pytest
import tifffile
from scenes import discs, info, objects, save


def read_table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_calibrated_series_of_stacks(run, tmp_path):
    data = np.stack([discs(count, slices=20, seed=count) for count in (1, 3)])
    metadata = {"axes": "TZYX", "unit": "nm", "spacing": 300, "finterval": 2.5}
    image = save(tmp_path / "in.tif", data, imagej=True, metadata=metadata, resolution=(1 / 250, 1 / 250))
    run("segment", image, "-o", "out.tif", "--table", "t.csv", "--report", "r.json", cwd=tmp_path)

    with tifffile.TiffFile(tmp_path / "out.tif") as tif:
        labels, page = tif.asarray(), tif.pages.first
        assert (tif.series[0].axes, labels.shape, labels.dtype) == ("TZYX", data.shape, "uint16")
        assert [tif.imagej_metadata[key] for key in ("unit", "spacing", "finterval")] == ["nm", 300, 2.5]
        assert page.resolution == pytest.approx((1 / 250, 1 / 250))
        colours = page.colormap.T
    assert not colours[0].any() and colours[1:].max(1).min() > 50_000 and len(np.unique(colours, axis=0)) == 256

    rows = read_table(tmp_path / "t.csv")
    assert [(row["time"], row["label"]) for row in rows] == [("1", "1"), ("2", "1"), ("2", "2"), ("2", "3")]
    for row in rows:
        time = int(row["time"]) - 1
        where = np.argwhere(labels[time] == int(row["label"]))
        assert (row["unit"], row["area"], int(row["pixels"])) == ("um", "", len(where))
        assert float(row["volume"]) == pytest.approx(len(where) * 0.3 * 0.25**2)
        assert [float(row[f"centroid_{a}"]) for a in "zyx"] == pytest.approx(where.mean(0) * [0.3, 0.25, 0.25])
        assert [int(row[f"bbox_{end}_{a}"]) for end in ("min", "max") for a in "zyx"] == [
            *where.min(0),
            *where.max(0) + 1,
        ]
        assert float(row["mean_intensity"]) == pytest.approx(data[time][tuple(where.T)].mean())
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["objects"] == 4 and [entry["objects"] for entry in report["results"]] == [1, 3]
    run("check", tmp_path / "out.tif")


def test_a_report_repeats_its_run(run, tmp_path):
    image = save(tmp_path / "in.tif", np.stack([discs(1), 3000 - discs(4)]))
    flags = "--mode dark --axes CYX --channel 2 --voxel-size 0.5,0.5 --sensitivity 0.7 --directions 16 --no-convexity"
    run("segment", image, "-o", "a.tif", "--report", "a.json", *flags.split(), "--time-limit", "inf", cwd=tmp_path)
    run("segment", image, "-o", "b.tif", "--report", "b.json", "--settings", "a.json", cwd=tmp_path)
    first, second = (json.loads((tmp_path / name).read_text()) for name in ("a.json", "b.json"))
    assert first["settings"] == second["settings"] and first["settings"]["convexity"] is False
    assert (tmp_path / "a.tif").read_bytes() == (tmp_path / "b.tif").read_bytes()
    assert first["version"] in run("--version").stdout and first["objects"] == 4 and 12 < first["diameter"] < 20
    assert first["lower_bound"] <= first["energy"] and {"gap", "unconstrained_energy", "iterations"} < set(first)
    assert info(run, tmp_path / "b.tif")["voxel_um"] == [None, 0.5, 0.5]

    run("segment", image, "-o", "b.tif", "--report", "a.json", "--settings", "a.json", "--channel", 1, cwd=tmp_path)
    assert json.loads((tmp_path / "a.json").read_text())["settings"] == {**first["settings"], "channel": 1}
    (tmp_path / "own.json").write_text('{"sensitivty": 0.2}')
    assert "sensitivty" in run("segment", image, "-o", "c.tif", "--settings", "own.json", cwd=tmp_path, status=2).stderr


def test_the_help_of_a_negated_flag_describes_the_flag(run):
    for subcommand in ("segment", "solve"):
        words = " ".join(run(subcommand, "--help").stdout.split())
        assert "--no-convexity[=<BOOL>] Let objects take any shape" in words


def test_previews_outline_the_objects(run, tmp_path):
    def preview(data):
        run("segment", save(tmp_path / "in.tif", data), "-o", "out.tif", "--preview", "out.png", cwd=tmp_path)
        picture = imagecodecs.imread(tmp_path / "out.png")
        return np.ptp(picture, axis=2) > 0, tifffile.imread(tmp_path / "out.tif")

    coloured, labels = preview(discs())
    zoom = len(coloured) // len(labels)
    under = labels.repeat(zoom, 0).repeat(zoom, 1)[coloured]
    assert set(under) == {1, 2, 3} and len(under) < 0.2 * np.count_nonzero(labels) * zoom**2
    coloured, labels = preview(discs(slices=20))
    zoom = (coloured.shape[1] - coloured.shape[0]) // (128 - 40)
    top, bottom = coloured[: 40 * zoom], coloured[40 * zoom :]
    assert top[:, : 128 * zoom].any() and top[:, 128 * zoom :].any() and bottom[:, : 128 * zoom].any()


@pytest.mark.parametrize("shape", [(40, 50), (1, 1), (1, 60), (60, 1), (5, 1, 1)])
def test_blank_and_thin_images_give_no_objects(run, tmp_path, shape):
    image = save(tmp_path / "in.tif", np.full(shape, 9, "uint8"), imagej=len(shape) == 2)
    done = run("segment", image, "-o", "out.tif", "--preview", "p.png", "--table", "t.csv", cwd=tmp_path)
    assert "0 objects" in done.stdout and done.stdout.count("\n") == 1 and read_table(tmp_path / "t.csv") == []
    assert info(run, tmp_path / "out.tif")["shape"] == info(run, image)["shape"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--sensitivity 2", "--sensitivity"),
        ("--time-limit -1", "--time-limit"),
        ("--mode shiny", "bright, dark"),
        ("--channel 0", "--channel"),
        ("--directions 0", "--directions"),
        ("--voxel-size 1,0", "--voxel-size"),
        ("--hull 1=1 --hull 1=1,2", "twice"),
        ("--mode scribbles", "--scribbles"),
        ("--preview p.jpg", ".png"),
        ("--report out.tif", "another output"),
        ("in.tif", "need a folder"),
    ],
)
def test_wrong_usage_is_status_2(run, tmp_path, flags, cause):
    save(tmp_path / "in.tif")
    assert cause in run("segment", "in.tif", *flags.split(), "-o", "out.tif", cwd=tmp_path, status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.tif"]


def test_check_names_the_objects_that_are_not_convex(run, tmp_path):
    labels = np.zeros((2, 9, 20), "uint32")
    labels[:, 1:8, 1:8], labels[:, 1:8, 10:17] = 5, 70_000
    labels[1, 4, 13] = 0
    path = save(tmp_path / "a.tif", labels, metadata={"axes": "TYX"})
    assert run("check", path, status=1).stdout.endswith("time point 2: 1 object not convex: 70000\n")
    corner = save(tmp_path / "b.tif", np.array([[1, 0, 0], [1, 0, 0], [1, 1, 1]], "uint8"))
    run("check", corner, "--directions", "1,0")
    run("check", corner, "--directions", "all", status=1)
    assert "not a label image" in run("check", save(tmp_path / "c.tif", np.full((3, 5), 0.5)), status=1).stderr


def test_a_batch_goes_on_past_bad_files_and_keeps_namesakes_apart(run, tmp_path):
    counts = {"a/x.tif": 1, "a/x_2.tif": 2, "b/X.tiff": 3, "=1+1,é.tif": 4}
    for name, count in {**counts, "a/.hidden.tif": 1, "a/x.truth.tif": 1}.items():
        save(tmp_path / name, discs(count))
    (tmp_path / "a" / "bad.tif").write_bytes(b"II*\0")
    (tmp_path / "a" / "notes.txt").write_text("no image")
    inputs, tables = ["a", "b/X.tiff", "missing.tif", "=1+1,é.tif", "--exclude", ".truth"], []
    for threads in (1, 3):
        outputs = ["-o", "out", "--table", "out/t.csv", "--report", "r.json", "--preview", "pictures"]
        done = run("segment", *inputs, *outputs, "--threads", threads, cwd=tmp_path, status=1)
        tables.append((tmp_path / "out" / "t.csv").read_bytes())
    assert tables[0] == tables[1] and "10 objects in 4 images, 2 failed" in done.stdout
    assert "bad.tif: the file is truncated" in done.stderr and "missing.tif: no such file" in done.stderr
    found = {path.stem: objects(tifffile.imread(path)) for path in (tmp_path / "out").glob("*.tif")}
    assert found == {"x": 1, "x_2": 2, "X_3": 3, "=1+1,é": 4}
    assert {path.stem for path in (tmp_path / "pictures").iterdir()} == set(found)
    results = json.loads((tmp_path / "r.json").read_text("utf-8"))["results"]
    assert [entry.get("objects") for entry in results] == [None, 1, 2, 3, None, 4]
    assert read_table(tmp_path / "out" / "t.csv")[-1]["file"] == "./=1+1,é.tif"


def test_classes_are_written_beside_the_labels(run, tmp_path):
    inside = discs(4) > 1000
    classes = inside * np.where(np.arange(128) < 64, 1, 2)
    maps = np.stack([np.where(classes == label, 0.9, 0.05) for label in range(3)], -1).astype("float32")
    image = save(tmp_path / "in.tif", maps, photometric="minisblack", extrasamples=["unspecified", "unassalpha"])
    flags = ["--mode", "probability", "--hull", "2=2", "--hull", "3=3", "--table", "t.csv"]
    run("segment", image, "-o", "out.tif", *flags, cwd=tmp_path)
    assert np.mean(tifffile.imread(tmp_path / "out.classes.tif") == classes + 1) > 0.98
    assert sorted(row["class"] for row in read_table(tmp_path / "t.csv")) == ["2", "2", "3", "3"]


@pytest.mark.parametrize(
    ("data", "mode"), [(discs(), "bright"), (discs(1, slices=18), "bright"), (discs()[8:32, :32], "superpixels")]
)
def test_a_saved_problem_is_the_one_that_was_solved(run, shared, tmp_path, data, mode):
    from problem import Problem

    (tmp_path / "p").mkdir()
    (tmp_path / "p" / "unary.tif").write_text("of an earlier problem")
    flags = ["--mode", mode, "--save-problem", "p", "--report", "a.json"]
    run("segment", save(tmp_path / "in.tif", data), "-o", "out.tif", *flags, cwd=tmp_path)
    run("solve", "p", "-o", "solution.tif", "--report", "b.json", "--time-limit", 2, cwd=tmp_path)
    first, second = (json.loads((tmp_path / name).read_text()) for name in ("a.json", "b.json"))
    problem = Problem.load(tmp_path / "p")
    assert problem.shape == data.shape and (problem.unary is None) == (mode == "superpixels")
    assert problem.energy(tifffile.imread(tmp_path / "solution.tif")) == pytest.approx(second["energy"])
    assert second["energy"] == pytest.approx(first["energy"], rel=0.05)


@pytest.fixture
def problem(tmp_path):
    """A ring that is cheapest with its hole filled. Its arrays have no names for their axes."""
    unary = np.zeros((2, 7, 7), "float32")
    unary[1] = 1
    unary[1, 2:5, 2:5], unary[1, 3, 3] = -1, 0.5
    save(tmp_path / "p" / "unary.tif", unary)
    save(tmp_path / "p" / "edges.tif", np.zeros_like(unary))
    return tmp_path / "p"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_problem_json_reads_the_same_from_any_editor(run, problem, encoding):
    (problem / "problem.json").write_bytes('{\r\n"directions": 8,\r\n"hulls": {"1": [1]}\r\n}\r\n'.encode(encoding))
    assert "energy -7.5000" in run("solve", problem, "-o", problem / "s.tif").stdout
    assert "energy -8.0000" in run("solve", problem, "-o", problem / "s.tif", "--no-convexity").stdout


def test_problem_json_takes_whole_numbers_written_as_floats(run, problem):
    (problem / "problem.json").write_text('{"directions": [[1.0, 1.0], [1, -1.0]], "hulls": {"1": [1.0]}}')
    assert "energy -7.5000" in run("solve", problem, "-o", problem / "s.tif").stdout


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"hulls": {"1": [1.5]}}', "not a list of labels"),
        ('{"direction": 8}', "`direction`"),
        ('{"directions": 8, "directions": 4}', "duplicate"),
        ('{"directions": [[2, 4]]}', "not coprime"),
        ('{"hulls": {"1": [0]}}', "must hold 1"),
        ('{"hulls": {"1": [1], "1": [0, 1]}}', "twice"),
        ('{"hulls": {"2": [2]}}', "unknown label 2"),
        ('{"convex": "yes"}', "convex"),
        ("[8, null, true]", "an object"),
        ('{"directions": 8,}', "line 1"),
        ("", "empty"),
    ],
)
def test_bad_rules_are_refused_by_name(run, problem, text, cause):
    (problem / "problem.json").write_text(text)
    message = run("solve", problem, "-o", problem / "s.tif", status=1).stderr
    assert "problem.json" in message and cause in message


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("unary", np.zeros((2, 7, 8)), "shape"),
        ("edges", np.zeros((7, 7)), "each axis"),
        ("edges", np.full((2, 7, 7), np.nan), "NaN"),
    ],
)
def test_bad_costs_are_refused_by_name(run, problem, name, data, cause):
    (problem / "problem.json").write_text("{}")
    save(problem / f"{name}.tif", data)
    message = run("solve", problem, "-o", problem / "s.tif", status=1).stderr
    assert name in message and cause in message
