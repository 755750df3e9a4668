import itertools
import signal
import threading

import numpy as np
import pytest

import convexcut


def energy(labels, edges, unary):
    cut = edges[0, :-1][labels[1:] != labels[:-1]].sum() + edges[1, :, :-1][labels[:, 1:] != labels[:, :-1]].sum()
    return cut + (0 if unary is None else np.take_along_axis(unary, labels[None].astype(int), 0).sum())


@pytest.mark.parametrize("options", [{}, {"hull": {1: [1]}}])
def test_potts_reaches_the_least_of_all_feasible_energies(options):
    ring = np.pad([[3.0]], 1, constant_values=-2) + np.random.default_rng(0).integers(0, 4, (3, 3)) / 8
    unary, edges = np.stack([np.zeros((3, 3)), ring]), np.full((2, 3, 3), 0.125)
    every = (np.reshape(bits, (3, 3)) for bits in itertools.product((0, 1), repeat=9))
    least = min(energy(x, edges, unary) for x in every if convexcut.evaluate(x, edges, unary, **options)[1])
    found = convexcut.solve(edges, unary, gap=0, **options)
    assert found.report.status == "optimal"
    assert found.report.energy == pytest.approx(least) == energy(found.labels, edges, unary)
    assert found.labels[1, 1] == bool(options)


@pytest.mark.parametrize("convexity", [False, True])
def test_a_multicut_cuts_an_l_only_if_it_must_be_convex(convexity):
    parts = np.array([[1, 2, 2], [1, 2, 2], [1, 1, 1]])
    edges = np.stack([np.where(np.roll(parts, -1, axis) == parts, 1.0, -5.0) for axis in (0, 1)])
    found = convexcut.solve(edges, convexity=convexity, gap=0)
    assert found.report.objects == 2 + convexity
    assert convexcut.evaluate(found.labels, edges) == (-20 + convexity, convexity)


@pytest.fixture(scope="module")
def hard():
    """A convex multicut that cannot be proven optimal in the time of a test."""
    return {"edges": np.random.default_rng(0).normal(0.4, 1, (2, 200, 200)), "gap": 0, "time_limit": 600}


def test_a_cancel_keeps_a_feasible_result_to_go_on_from(hard):
    cancel, threads = threading.Event(), set()

    def follow(state):
        threads.add(threading.current_thread())
        if np.isfinite(state.energy):
            cancel.set()

    first = convexcut.solve(**hard, progress=follow, cancel=cancel)
    assert first.report.status == "cancelled" and threads == {threading.current_thread()}
    assert convexcut.evaluate(first.labels, hard["edges"]) == (pytest.approx(first.report.energy), True)
    assert convexcut.solve(**hard, start=first.labels, cancel=cancel).report.energy <= first.report.energy


def test_ctrl_c_interrupts_and_other_threads_run_meanwhile(hard):
    threads = threading.active_count()
    is_solving = threading.Event()
    other = threading.Thread(target=lambda: is_solving.wait() and signal.raise_signal(signal.SIGINT), daemon=True)
    # A shell starts background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        other.start()
        convexcut.solve(**hard, progress=lambda state: np.isfinite(state.energy) and is_solving.set())
    signal.signal(signal.SIGINT, before)
    other.join()
    assert threading.active_count() <= threads


def test_directions_without_convexity_warn():
    with pytest.warns(UserWarning, match="directions has no effect without convexity"):
        convexcut.solve(np.ones((2, 4, 4)), directions=4, convexity=False)


def test_an_exception_in_progress_ends_the_run(hard):
    with pytest.raises(ZeroDivisionError):
        convexcut.solve(**hard, progress=lambda _: 1 / 0)


@pytest.mark.parametrize(
    ("arguments", "error", "name"),
    [
        ({"edges": np.zeros((4, 4))}, ValueError, "edges"),
        ({"edges": np.full((2, 4, 4), np.nan)}, ValueError, "edges"),
        ({"unary": np.zeros((2, 5, 4))}, ValueError, "(unary|edges)"),
        ({"unary": np.zeros((2, 4, 4)), "hull": {7: [7]}}, ValueError, "hull"),
        ({"directions": [(2, 2)]}, ValueError, "directions"),
        ({"diameter": 5}, TypeError, "diameter"),
    ],
)
def test_errors_name_the_argument(arguments, error, name):
    with pytest.raises(error, match=f"^{name}"):
        convexcut.solve(**{"edges": np.zeros((2, 4, 4))} | arguments)
