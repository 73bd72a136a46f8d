"""A board as the page's script takes it. All wording is done here, and none in the browser."""

from base64 import b64encode
from typing import Any

from firmware_model.codes import Cause
from patchsqi.live.display.board import Board
from patchsqi.live.display.event_text import clock
from patchsqi.live.display.status import Need, Status, status
from patchsqi.report.shades import SHADES
from patchsqi.wording.phrases import capitalised
from stream.advice import CAUSE_WORDS


def card(board: Board, points: int, seconds: int) -> dict[str, Any]:
    """The page already has so many `points` of the trace, and `seconds` of the timeline."""
    with board.lock:
        now, failure = status(board), board.capture_failure
        progress = [clock(board.t + board.down_s), board.verdict and f"{board.verdict} so far"]
        facts = [board.facts(), board.bayes_class and f"Bayes class {board.bayes_class}"]
        rate = now.second and now.second.heart_rate
        data: dict[str, Any] = {
            "name": board.name,
            "shade": SHADES[now.shade].name,
            "word": now.word,
            "finding": now.finding,
            "advice": now.advice,
            "need": int(now.need),
            "needy": now.need < Need.NONE,
            "rate": round(rate) if rate else None,
            "progress": " · ".join(filter(None, progress)),
            "facts": " · ".join(filter(None, facts)),
            "note": f"The capture is not being saved: {failure}." if failure else board.caption,
            "log": list(board.log)[::-1],
            "channels": _channels(board, now),
        }
        if board.trace and board.timeline:
            values, end = board.trace.points(points)
            encoded = b64encode(values.astype("<f4").tobytes()).decode()
            data["trace"] = {"hz": board.trace.points_hz, "end": end, "values": encoded}
            if board.timeline.seconds != seconds:
                bands = board.timeline.picture() + ord("0")
                data["timeline"] = {
                    "seconds": board.timeline.seconds,
                    "column_s": board.timeline.column_s,
                    "bands": [band.tobytes().decode() for band in bands],
                }
    return data


def _channels(board: Board, now: Status) -> list[dict[str, Any]]:
    if not (board.format and board.trace):
        return []
    scales = board.format.mv_per_step or (None,) * len(board.format.names)
    channels = []
    for number, (name, mv) in enumerate(zip(board.format.names, scales, strict=True)):
        shade, grade = "missing", ""
        if now.second:
            cause = now.second.cause[number]
            shade = SHADES[board.shades[-1][number]].name
            grade = capitalised(str(now.second.level[number]))
            grade += "" if cause in (Cause.NONE, Cause.MISSING) else f": {CAUSE_WORDS[cause]}"
        least = float(board.trace.least[number])
        channels.append({"name": name, "shade": shade, "grade": grade, "mv": mv, "least": least})
    return channels
