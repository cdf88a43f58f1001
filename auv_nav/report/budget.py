"""The part of a report that tells where the uncertainty comes from, and what would help."""

from typing import Any

from auv_nav.analysis.naming import rounded
from auv_nav.report.clock import Clock
from auv_nav.report.markup import Markup, items, join, table, tag

_CAUSES = {
    "heading": "Heading",
    "dvl_scale": "Scale of the DVL",
    "current": "Current",
    "fixes": "Fixes",
    "faults": "Doubt after a fault",
    "other": "Noise and the rest",
}


def budget_section(summary: dict[str, Any], clock: Clock) -> Markup:
    budget, advice = summary.get("error_budget"), summary["trust"]["advice"]
    parts = [tag("h2", "Error budget"), *_shares(budget, clock)] if budget else []
    if advice:
        parts += [tag("h3" if budget else "h2", "What would improve the track"), items(advice)]
    return join(parts)


def _shares(budget: dict[str, Any], clock: Clock) -> list[Markup]:
    rows = [
        (
            _CAUSES.get(part["cause"], part["cause"].replace("_", " ").capitalize()),
            join([tag("meter", value=f"{part['share']:.3f}"), f" {100 * part['share']:.0f} %"]),
            f"{rounded(part['radius_95_m'])} m",
            part["change"] or "",
        )
        for part in budget["parts"]
    ]
    text = (
        f"The claimed error was largest {clock.since_start(budget['time_s'])} ({clock.unit}) from "
        f"the start, at {rounded(budget['radius_95_m'])} m. These are its causes."
    )
    return [tag("p", text), table(("Cause", "Share", "Claim without it", "What you can do"), rows)]
