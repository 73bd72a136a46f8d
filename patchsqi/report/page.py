"""The whole page. It has no script and fetches nothing, and its own policy forbids both."""

from importlib.resources import files

from patchsqi._version import __version__
from patchsqi.findings.graded import Graded
from patchsqi.report import overview
from patchsqi.report.clock import MINUTE_S, Clock
from patchsqi.report.grids import by_hour, by_second
from patchsqi.report.markup import Content, Html, tag
from patchsqi.report.measures import measures
from patchsqi.report.shades import INK, RULE, SHADES, SOFT
from patchsqi.report.timeline import timeline
from patchsqi.report.waveforms import waveforms
from patchsqi.wording.phrases import counted

SHORT_S = MINUTE_S
HOUR_TABLE_FROM_S = 5 * MINUTE_S
MAX_NOTICES = 20
# The empty icon keeps a browser from asking a server for one.
HEAD = Html(
    '<meta charset="utf-8">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="icon" href="data:,">'
)


def render(result: Graded) -> str:
    """The report, as an HTML document."""
    summary = result.summary
    paints = {"ink": INK, "soft": SOFT, "rule": RULE} | {s.name: s.paint for s in SHADES}
    style = ":root {" + "".join(f" --{name}: {paint};" for name, paint in paints.items()) + " }\n"
    style += files("patchsqi.report").joinpath("style.css").read_text(encoding="utf-8")
    name = f"ECG signal quality: {overview.shown_name(result)}"
    head = tag("head", HEAD, tag("title", name), tag("style", Html(style)))
    main = tag(
        "main",
        overview.title(result),
        overview.verdict(result),
        _findings(result) if summary.seconds else None,
        _footer(result),
        data_verdict=summary.verdict,
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', main), lang='en')}\n"


def _findings(result: Graded) -> Content:
    clock = Clock(result.start, result.summary.seconds)
    short_multi_lead = clock.seconds <= SHORT_S and len(result.channels) > 1
    warning = overview.pause_warning(result, clock)
    return [
        tag("p.urgent", warning, id="no-beats") if warning else None,
        overview.figures(result, clock),
        timeline(result, clock),
        overview.time_lost(result),
        by_second(result) if short_multi_lead else None,
        by_hour(result, clock) if clock.seconds > HOUR_TABLE_FROM_S else None,
        waveforms(result, clock),
        measures(result, clock),
    ]


def _footer(result: Graded) -> Html:
    summary = result.summary
    notices = list(summary.notices[:MAX_NOTICES])
    if len(summary.notices) > MAX_NOTICES:
        notices.append(f"And {counted(len(summary.notices) - MAX_NOTICES, 'more note')}.")
    return tag(
        "footer",
        tag("ul", (tag("li", notice) for notice in notices)) if notices else None,
        tag(
            "p",
            tag("b", "This page grades the signal, not the heart."),
            " patchsqi is not a medical device and makes no diagnosis.",
        ),
        tag(
            "p",
            f"Made by patchsqi {__version__} with the {summary.method} method and the "
            f"{summary.profile} profile, from {summary.rate:g} samples a second.",
            f" The source lacks {counted(summary.missing_samples, 'sample')}."
            if summary.missing_samples
            else None,
        ),
    )
