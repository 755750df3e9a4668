"""What the widget says of a run."""

from typing import TYPE_CHECKING

import numpy as np

from .._results import Progress

if TYPE_CHECKING:
    from .job import Job

STAGES = {
    "costs": "Looking at the image…",
    "search": "Finding the objects…",
    "proof": "Proving…",
    "objects": "Measuring…",
}
OUTCOMES = {
    "optimal": "the best possible",
    "within_gap": "as close as asked",
    "feasible": "quick search",
    "time_limit": "out of time",
    "cancelled": "stopped",
}
PROOF_HELP = (
    "Energy is how badly the outlines fit the image: lower is better. No convex outlines can beat it by more than "
    "the gap. It does not say that the objects are the ones you mean, and leaves out your corrections."
)


def progress(state: Progress) -> str:
    text = STAGES.get(state.stage, "Working…")
    return f"{text} gap {state.gap:.2%}" if state.stage == "proof" and np.isfinite(state.gap) else text


def summary(job: "Job", count: int) -> str:
    """The count, the size and the notes."""
    results, source = job.segmented, job.source
    if not results:
        return "Stopped before anything was segmented"
    found = f"{count} object{'s' * (count != 1)}"
    if len(source.times) > 1:
        found += f" in {len(results)} of {len(source.times)} frames"
    if source.level:
        found += f" at level {source.level}"
    if count and (diameter := results[0].settings.get("diameter")):
        found += f", about {diameter:.0f} pixels wide"
        if source.unit != "pixel":
            found += f" ({diameter * source.spacing[-1]:.3g} {symbol(source.unit)})"
    stopped = ["Stopped early: this is the best result so far."] * job.cancel.is_set()
    notes = dict.fromkeys(note for result in results for note in result.notes)
    return "\n".join([found, *stopped, *job.notes, *notes])


def proof(job: "Job") -> str:
    """A line such as "Energy 1520.3, gap 1.25% (quick search)"."""
    reports = [result.report for result in job.segmented]
    if not reports:
        return ""
    worst = max(reports, key=lambda report: (report.status in ("cancelled", "time_limit"), report.gap))
    energy, gap = sum(report.energy for report in reports), max(report.gap for report in reports)
    outcome = OUTCOMES.get("cancelled" if job.cancel.is_set() else worst.status, worst.status)
    return f"Energy {energy:.6g}, gap {f'{gap:.2%}' if np.isfinite(gap) else 'unknown'} ({outcome})"


def symbol(unit: str) -> str:
    return {"micrometer": "µm", "nanometer": "nm", "millimeter": "mm"}.get(unit, unit)
