"""How far to trust the report's numbers, and what to do next."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from warmgrid.spec import Grid
from warmgrid_service.report.digits import percent
from warmgrid_service.report.errors import ErrorRow
from warmgrid_service.report.outputs import Row


class Verdict(NamedTuple):
    kind: Literal["sound", "doubtful"]
    title: str
    reasons: list[str]
    steps: list[str]


def verdict(
    state: Mapping[str, Any],
    level: int,
    grid: Grid,
    errors: Sequence[ErrorRow],
    rows: Sequence[Row],
) -> Verdict:
    """``errors`` are those of the outputs that are judged."""
    finer = (
        "a higher level"
        if grid.level is not None
        else f"a smaller {'accuracy' if grid.accuracy else 'tolerance'}"
    )
    if state["status"] != "succeeded":
        active = state["status"] in ("queued", "running")
        step = "Wait for the build." if active else "Resume the job, once its cause is mended."
        return Verdict("doubtful", "These results are not final", [], [step])
    if state["warnings"]:
        return Verdict("doubtful", "These results may be wrong", [], ["Do as each warning says."])
    if level != state["level"]:
        return Verdict("doubtful", "These results are not final", [], ["Read the highest level."])
    if not errors or any(row.parts["total"] is None for row in errors):
        return Verdict(
            "doubtful", "The error of these results is unknown", [], [f"Refine to {finer}."]
        )
    reasons, steps = [], []
    if share := max(row.share or 0 for row in errors):
        most = percent(max(share, 1e-5))
        reasons.append(f"The estimated errors are at most {most} of the standard deviations.")
    if (validation := state["validation"]) and validation.level == level:
        reasons.append(f"{validation.points:,} fresh solves agree with the surrogate.")
    else:
        steps.append("Validate the surrogate against fresh solves, with warmgrid validate.")
    if any(row.risk and row.risk.high > 2 * row.risk.low > 0 for row in rows):
        steps.append(
            f"Narrow a probability's bounds with more samples in warmgrid distribution, or {finer}."
        )
    steps.append("Check the model and the inputs' distributions, which no error here covers.")
    return Verdict("sound", "These results can be trusted to the digits shown", reasons, steps)
