"""The part of a report that tells where the uncertainty comes from, and what would help."""

from typing import Any

from auv_nav.analysis.naming import rounded
from auv_nav.report.clock import Clock
from auv_nav.report.markup import Markup, items, join, table, tag

_CAUSES = {
    "heading": "Heading",
    "dvl_scale": "Scale of the DVL",
    "current": "Current",
    "speed": "Speed through the water",
    "odometry": "Odometry",
    "no_velocity": "Time with no velocity",
    "fixes": "Fixes",
    "faults": "Doubt after a fault",
    "other": "Noise and the rest",
}


def budget_section(summary: dict[str, Any], clock: Clock) -> Markup:
    budget = summary["error_budget"]
    parts = [tag("h2", "Error budget"), *_shares(budget, clock)] if budget else []
    if advice := summary["trust"]["advice"]:
        parts += [tag("h3" if budget else "h2", "What would improve the track"), items(advice)]
    return join(parts)


def _shares(budget: dict[str, Any], clock: Clock) -> list[Markup]:
    rows = [
        (
            _CAUSES[part["cause"]],
            join([tag("meter", value=f"{part['share']:.3f}"), f" {100 * part['share']:.0f} %"]),
            f"{rounded(part['radius_95_m'])} m",
        )
        for part in budget["parts"]
    ]
    text = (
        f"At {clock.since_start(budget['time_s'])} ({clock.unit}) from the start the claimed error "
        f"had grown to {rounded(budget['radius_95_m'])} m. This is where it came from, and what "
        "the claim would have been, at best, with each cause removed."
    )
    return [tag("p", text), table(("Cause", "Share", "Claim without it"), rows)]
