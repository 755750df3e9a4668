"""Interrupts, kills, full disks and caps on memory: nothing is lost, and nothing is half written."""

import json
import os
import signal
import subprocess

import numpy as np
import pytest
import tifffile
from platforms import ARM, WINDOWS, heavy, native, unix
from processes import catches_ctrl_c, interrupt_when_the_bar_shows, linux, snapshot, wait_until
from scenes import discs, objects, save

resource = pytest.importorskip("resource")


def limit(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


@pytest.fixture
def hard_problem(tmp_path):
    """A multicut of noise, whose optimum cannot be proven in any time that a test would wait."""
    save(tmp_path / "p" / "edges.tif", np.random.default_rng(0).normal(0.3, 1, (2, 120, 120)).astype("float32"))
    (tmp_path / "p" / "problem.json").write_text('{"directions": 8, "convex": true}')
    return ["solve", tmp_path / "p", "--gap", "0", "--time-limit", "600", "--threads", "1"]


@pytest.mark.parametrize(
    "flags",
    [
        "-o in.tif",
        "-o new/../in.tif",
        "-o soft.tif",
        "-o hard.tif",
        "-o here/",
        "-o out.tif --report in.tif",
        "-o out.tif --table soft.tif",
        "-o edges.tif --mode scribbles --scribbles edges.tif",
        "-o out.tif --mode scribbles --scribbles edges.tif --save-problem .",
        "-o out.tif --mode scribbles --scribbles out.classes.tif",
        "hard.tif -o .",
    ],
)
def test_no_input_is_overwritten(run, tmp_path, flags):
    for name in ("in.tif", "edges.tif", "out.classes.tif"):
        save(tmp_path / name)
    (tmp_path / "soft.tif").symlink_to("in.tif")
    (tmp_path / "here").symlink_to(".")
    os.link(tmp_path / "in.tif", tmp_path / "hard.tif")
    before = snapshot(tmp_path)
    assert "overwrite the input" in run("segment", "in.tif", *flags.split(), cwd=tmp_path, status=2).stderr
    assert snapshot(tmp_path) == before


def test_solve_checks_its_outputs_before_it_starts(run, hard_problem, tmp_path):
    before = snapshot(tmp_path)
    for flags, status, cause in [
        ("-o p/edges.tif", 2, "overwrite the input"),
        ("-o p/unary.tif", 2, "overwrite the input"),
        ("-o s.tif --report p/problem.json", 2, "overwrite the input"),
        ("-o nowhere/s.tif", 1, "folder does not exist"),
        ("-o s.tif --report p/edges.tif/r.json", 1, "cannot be written"),
    ]:
        assert cause in run(*hard_problem, *flags.split(), cwd=tmp_path, status=status, timeout=60).stderr
    assert snapshot(tmp_path) == before


def test_an_unwritable_output_is_found_before_any_is_written(run, tmp_path):
    save(tmp_path / "in.tif")
    (tmp_path / "locked.csv").write_text("an earlier table")
    (tmp_path / "locked.csv").chmod(0o444)
    before = snapshot(tmp_path)
    for flags in ("--table no/t.csv", "--table locked.csv", "--preview no/p.png", "--save-problem in.tif/p"):
        message = run("segment", "in.tif", "-o", "out.tif", *flags.split(), cwd=tmp_path, status=1).stderr
        assert flags.split()[1] in message and snapshot(tmp_path) == before


@unix
def test_outputs_keep_their_links_permissions_and_pipes(run, tmp_path):
    save(tmp_path / "real.tif").chmod(0o640)
    (tmp_path / "link.tif").symlink_to("real.tif")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    run("segment", save(tmp_path / "in.tif"), "-o", "link.tif", "--report", "pipe", cwd=tmp_path)
    assert json.loads(os.read(reader, 1 << 16))["objects"] == objects(tifffile.imread(tmp_path / "real.tif")) == 3
    os.close(reader)
    assert (tmp_path / "link.tif").is_symlink() and (tmp_path / "real.tif").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("extra", ["", "--preview p.png", "--save-problem p"])
def test_a_full_disk_leaves_earlier_files_whole(run, tmp_path, extra):
    arguments = ["segment", save(tmp_path / "in.tif"), "-o", "out.tif", "--report", "r.json", *extra.split()]
    run(*arguments, cwd=tmp_path)
    before = snapshot(tmp_path)
    # Wine and QEMU would die of the limit's signal, so they inherit Python's way of ignoring that.
    full = {"preexec_fn": limit(resource.RLIMIT_FSIZE, 1000), "restore_signals": not (WINDOWS or ARM)}
    done = run(*arguments, "--smoothness", 1, cwd=tmp_path, status=1, **full)
    assert "cannot be written" in done.stderr and snapshot(tmp_path) == before


@heavy
def test_a_kill_in_mid_write_leaves_the_earlier_file_whole(command, tmp_path):
    image = save(tmp_path / "in.tif", np.tile(discs(), (20, 6)))
    earlier = save(tmp_path / "out" / "edges.tif").read_bytes()

    def being_written():
        try:
            return any(path.stat().st_size for path in (tmp_path / "out").glob(".*.partial"))
        except FileNotFoundError:
            return False

    with subprocess.Popen(
        [command, "segment", image, "-o", tmp_path / "l.tif", "--save-problem", tmp_path / "out"]
    ) as child:
        wait_until(lambda: being_written() or child.poll() is not None)
        child.kill()
    edges = tmp_path / "out" / "edges.tif"
    assert edges.read_bytes() == earlier or tifffile.imread(edges).shape == (2, 800, 768)


@linux
@pytest.mark.parametrize("kind", [pytest.param("RLIMIT_AS", marks=unix), "RLIMIT_DATA"])
def test_a_cap_on_memory_is_met_with_the_size_needed(run, tmp_path, kind):
    large, output = save(tmp_path / "large.tif", np.zeros((4000, 4000), "uint8")), tmp_path / "out"
    cap = limit(getattr(resource, kind), 700 << 20)
    arguments = ["segment", large, save(tmp_path / "small.tif"), "-o", output, "--threads", 2]
    # Tiles cannot find objects that hide one another.
    done = run(*arguments, "--overlap", status=1, preexec_fn=cap)
    assert "large.tif: too large for memory: it needs about 1.5 GB" in done.stderr
    assert ("more than Windows grants" if WINDOWS else "ulimit") in done.stderr
    assert [path.name for path in output.iterdir()] == ["small.tif"]
    # Threads reserve so many addresses that this cap on those leaves no room even for tiles.
    if kind == "RLIMIT_DATA":
        run(*arguments, preexec_fn=cap)
        assert sorted(path.name for path in output.iterdir()) == ["large.tif", "small.tif"]


@linux
@native
def test_a_model_that_cannot_be_loaded_under_a_cap_is_refused(run, tmp_path):
    header = json.dumps({"__metadata__": {"convexcut": "[" + "[0]," * 2_000_000 + "0]"}}).encode()
    (tmp_path / "a.model").write_bytes(len(header).to_bytes(8, "little") + header)
    line = ["segment", save(tmp_path / "in.tif"), "-o", "l.tif", "--model", "a.model"]
    said = run(*line, cwd=tmp_path, status=2, preexec_fn=limit(resource.RLIMIT_DATA, 100 << 20)).stderr
    assert "a.model: too large for memory: it needs about" in said and "crop" not in said


def test_the_bar_shows_on_a_terminal_and_ctrl_c_keeps_the_best_result(run, command, hard_problem, tmp_path):
    arguments = [command, *hard_problem, "-o", "s.tif", "--report", "r.json"]
    status, said = interrupt_when_the_bar_shows(b"gap", arguments, tmp_path)
    assert status == 0 and "cancelled" in said
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["status"] == "cancelled" and report["lower_bound"] <= report["energy"] < 0
    run("check", tmp_path / "s.tif")


@linux
def test_ctrl_c_during_the_costs_claims_nothing(command, tmp_path):
    image = save(tmp_path / "in.tif", np.tile(discs(), (24, 24)))
    outputs = ["-o", "out.tif", "--save-problem", "p", "--report", "r.json", "--threads", "1"]
    with subprocess.Popen([command, "segment", image, *outputs], cwd=tmp_path, stdout=subprocess.PIPE) as child:
        wait_until(lambda: catches_ctrl_c(child))
        child.send_signal(signal.SIGINT)
        assert b"not segmented, cancelled" in child.communicate(timeout=60)[0]
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["status"], report["objects"], report["estimates"]) == ("cancelled", 0, {})
    assert [report[key] for key in ("energy", "lower_bound", "gap", "diameter")] == [None] * 4
    assert not (tmp_path / "p" / "problem.json").exists()


@pytest.mark.parametrize("series", [False, True])
def test_ctrl_c_ends_a_batch_or_a_series_with_what_is_done(command, tmp_path, series):
    count = 400
    if series:
        inputs = [save(tmp_path / "in.tif", np.stack([discs()] * count), metadata={"axes": "TYX"})]
    else:
        inputs = [save(tmp_path / "in.tif")] * count
    outputs = ["-o", "out/", "--save-problem", "p", "--report", "r.json", "--threads", "1"]
    with subprocess.Popen([command, "segment", *inputs, *outputs], cwd=tmp_path, stderr=subprocess.DEVNULL) as child:
        wait_until((tmp_path / "p" / ("t0002" if series else "in_2") / "problem.json").exists)
        child.send_signal(signal.SIGINT)
    report = json.loads((tmp_path / "r.json").read_text())
    assert (child.returncode, report["status"]) == (1, "cancelled") and 2 <= len(report["results"]) < count
    written = [tifffile.imread(path) for path in (tmp_path / "out").iterdir()]
    assert len(written[0] if series else written) == (count if series else len(report["results"]))
    assert sum(map(objects, written[0] if series else written)) == report["objects"]
