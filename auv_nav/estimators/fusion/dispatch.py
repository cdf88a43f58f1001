"""Calls a step of whichever source a channel belongs to, from compiled code too."""

from collections.abc import Callable
from typing import Any

from auv_nav.core.samples import Row
from auv_nav.estimators.fusion.aiding import SOURCES
from auv_nav.estimators.fusion.core.state import Filter
from auv_nav.estimators.fusion.policy.gating import ACCEPT
from auv_nav.numerics.compiled import inlined

_Step = Callable[[Filter, Row, Any], Any]


def _by_source(step: str, otherwise: Any, *, takes_sample: bool = True) -> _Step:
    """`otherwise` is the answer for a source without this step."""
    steps = [getattr(source, step) for source in SOURCES]

    def look_up(f: Filter, channel: Row, event: Any) -> Any:
        index = channel["source"]
        if steps[index] is None:
            return otherwise
        return steps[index](f, channel, event[SOURCES[index].name] if takes_sample else event)

    # Compiled code has no table of functions, so it gets the chain of ifs that one would write.
    chain: _Step = inlined(lambda f, channel, event: otherwise)
    for index in reversed(range(len(SOURCES))):
        if steps[index]:
            chain = _link(index, steps[index], SOURCES[index].name if takes_sample else "", chain)
    return inlined(look_up, compiled_as=chain)


def _link(index: int, step: _Step, name: str, rest: _Step) -> _Step:
    def with_sample(f: Filter, channel: Row, event: Row) -> Any:
        if channel["source"] == index:
            return step(f, channel, event[name])
        return rest(f, channel, event)

    def with_value(f: Filter, channel: Row, value: Any) -> Any:
        if channel["source"] == index:
            return step(f, channel, value)
        return rest(f, channel, value)

    return inlined(with_sample if name else with_value)


intake = _by_source("intake", ACCEPT)
route = _by_source("route", 0)
admit = _by_source("admit", ACCEPT)
model = _by_source("model", None)
judge = _by_source("judge", ACCEPT)
weight = _by_source("weight", False)
conclude = _by_source("conclude", None)
drift = _by_source("drift", None, takes_sample=False)
yield_to_drift = _by_source("yield_to_drift", None, takes_sample=False)
