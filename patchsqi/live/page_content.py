"""What the live page is sent: its document once, and then a card of data for each source.

The HTML, the CSS and the scripts are in the folder `page`. A card's text is all worded here, so
that it is the same as the terminal's.
"""

from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files
from typing import Any

from firmware_model.codes import Cause
from patchsqi.findings.source_samples import mv_per_step
from patchsqi.live.display_state import DisplayState, Status, current_status
from patchsqi.report.timeline_layout import SHADES, css_variables
from patchsqi.wording import capitalised, format_clock
from stream.messages import CAUSE_WORDS


def page_document() -> tuple[str, str]:
    """The HTML, and a Content-Security-Policy that allows only its own style and script."""
    html, css, *scripts = (
        (files(__package__) / "page" / name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", "plots.js", "page.js")
    )
    style, script = css_variables() + css, "".join(scripts)
    legend = "".join(
        f'<li data-shade="{each.name}"><i class="{each.name}"></i>{escape(each.label)}</li>'
        for each in SHADES
    )
    policy = (
        f"default-src 'none'; connect-src 'self'; img-src data:; style-src {_hash(style)}; "
        f"script-src {_hash(script)}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return html.format(style=style, legend=legend, script=script), policy


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"


def card_data(state: DisplayState, known_points: int = 0, known_s: int = 0) -> dict[str, Any]:
    """One source, as `Card.update` in page.js takes it.

    The page already has `known_points` of the trace, and the timeline up to `known_s`.
    """
    with state.lock:
        status, failure = current_status(state), state.capture_failure
        progress = [format_clock(state.elapsed_s), state.verdict and f"{state.verdict} so far"]
        facts = [state.facts(), state.bayes_class and f"Bayes class {state.bayes_class}"]
        data: dict[str, Any] = {
            "name": state.name,
            "shade": SHADES[status.shade].name,
            "word": status.headline,
            "finding": status.finding,
            "advice": status.advice,
            "need": int(status.priority),
            "needy": status.needs_attention,
            "rate": status.heart_rate,
            "progress": " · ".join(filter(None, progress)),
            "facts": " · ".join(filter(None, facts)),
            "note": f"The capture is not being saved: {failure}." if failure else state.caption,
            "log": list(state.log)[::-1],
            "channels": _channel_data(state, status),
        }
        if state.trace and state.timeline:
            values, end = state.trace.points(known_points)
            encoded = b64encode(values.astype("<f4").tobytes()).decode()
            data["trace"] = {"hz": state.trace.points_hz, "end": end, "values": encoded}
            if state.timeline.seconds != known_s:
                digits = state.timeline.bands() + ord("0")
                data["timeline"] = {
                    "seconds": state.timeline.seconds,
                    "column_s": state.timeline.column_s,
                    "bands": [band.tobytes().decode() for band in digits],
                }
    return data


def _channel_data(state: DisplayState, status: Status) -> list[dict[str, Any]]:
    if not (state.format and state.trace):
        return []
    channels, scales = [], mv_per_step(state.format)
    for channel, (name, mv) in enumerate(zip(state.format.names, scales, strict=True)):
        shade, grade = "missing", ""
        if status.second:
            cause = status.second.cause[channel]
            shade = SHADES[state.shades[-1][channel]].name
            grade = capitalised(str(status.second.level[channel]))
            grade += "" if cause in (Cause.NONE, Cause.MISSING) else f": {CAUSE_WORDS[cause]}"
        least = float(state.trace.min_range[channel])
        channels.append({"name": name, "shade": shade, "grade": grade, "mv": mv, "least": least})
    return channels
