"""A log through what the nodes hold, less ROS: stamp order, stages, diagnostics and judgement."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from auv_nav.core.samples import SENSOR_STREAMS, Batch, Block, concatenated
from auv_nav.estimators.fusion.estimator import Fusion
from auv_nav.live.health import Health
from auv_nav.live.intake import LEAP_S, batch_of, inputs_for
from auv_nav.live.judge import Judge
from auv_nav.live.prompt_order import Pace, PromptOrder
from auv_nav.logs.log import Log
from auv_nav.pipeline import build_navigator

Said = list[tuple[float, str]]
_REPORT_S = 4.0  # the nodes report each second, which would double the time


def merged(batches: list[Batch]) -> Iterator[Batch]:
    """Fewer and larger, for speed. A batch with a late sample stays apart, as it was."""
    held, newest_s = defaultdict(list), -np.inf
    for batch in batches:
        if min(block["time_s"][0] for block in batch.values()) <= newest_s:
            yield {stream: concatenated(held.pop(stream)) for stream in list(held)}
        for stream, block in batch.items():
            held[stream].append(block)
            newest_s = max(newest_s, block["time_s"][-1])
    yield {stream: concatenated(blocks) for stream, blocks in held.items()}


def arrivals_of(log: Log, sound: Log) -> list[tuple[float, str, tuple]]:
    """A sample whose stamp has been spoilt still comes at its true time."""
    found: list[tuple[float, str, tuple]] = []
    for stream, block in log.streams.items():
        true = sound.streams[stream] if len(sound.streams[stream]) == len(block) else block
        found += zip(true["time_s"].tolist(), [stream] * len(block), block.tolist(), strict=True)
    return sorted(found, key=lambda each: each[0])


def navigate_live(log: Log, sound: Log) -> tuple[Block, Said]:
    """The track of `fusion`, and each warning with its time."""
    vehicle, tracks, said, waiting = log.vehicle, [], [], []
    navigator = build_navigator(vehicle, fusion := Fusion(vehicle))
    health, judge = Health(vehicle, sound.start_s), Judge(vehicle, Fusion)

    def process(batch: Batch) -> None:
        given = navigator.process(batch)
        tracks.append(given["track"])
        health.count(given["verdicts"])
        judge.take(given)

    def restart() -> None:
        raise AssertionError("one sensor's clock must not reset the navigation")

    sources = inputs_for(vehicle, SENSOR_STREAMS)
    inputs = {source.stream: source for source in sources}
    order = PromptOrder(
        sources,
        vehicle.ros.max_wait_s,
        lambda items: waiting.append(batch_of(items, order.delivered_s)),
        restart,
        LEAP_S,
        Pace(vehicle.output.rate_hz),
    )
    reported_s = sound.start_s
    for now_s, stream, (stamp_s, index, *values) in arrivals_of(log, sound):
        if order.due_s < now_s:
            order.release(max(order.due_s, reported_s))
        sample = inputs[stream].arrived(index, stamp_s, tuple(values), now_s)
        order.add(inputs[stream], sample[0], sample, now_s)
        order.release(now_s)
        if now_s >= reported_s + _REPORT_S:
            for batch in merged(waiting):
                process(batch)
            waiting.clear()
            texts = [f"{sensor.name}: {text}" for sensor, text in health.refusals()]
            for source, state in order.streams.items():
                texts += [
                    f"{source.sensor.name}: {t}" for t in health.problems(source, state, now_s)
                ]
            texts += [f"judgement: {reason}" for reason in judge.judge(now_s, fusion)[1]]
            said += [(now_s, text) for text in [*texts, *navigator.warnings()]]
            reported_s = now_s
    return concatenated(tracks), said
