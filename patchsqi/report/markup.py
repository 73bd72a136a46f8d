"""Builds HTML. A plain string is always escaped, so a name from a file cannot become markup."""

from collections.abc import Iterable
from html import escape
from typing import TypeAlias

from patchsqi.terminal import printable


class Html(str):
    """Finished markup, which is not escaped again."""


Content: TypeAlias = str | Iterable["Content"] | None


def joined(*content: Content) -> Html:
    """Strings are escaped, iterables flattened and None left out."""
    parts = []
    for item in content:
        if isinstance(item, str):
            parts.append(item if isinstance(item, Html) else escape(printable(item)))
        elif item is not None:
            parts.append(joined(*item))
    return Html("".join(parts))


def tag(name: str, *content: Content, **attributes: object) -> Html:
    """An element. "p.note.wide" gives it classes, and `aria_label` is spelled aria-label."""
    name, *classes = name.split(".")
    if any(classes):
        attributes["class"] = " ".join(classes).strip()
    attribute_text = "".join(
        f' {key.replace("_", "-")}="{escape(printable(str(value)))}"'
        for key, value in attributes.items()
    )
    return Html(f"<{name}{attribute_text}>{joined(*content)}</{name}>")


def section(name: str, heading: str, note: str, *content: Content) -> Html:
    """A part of the page, with a line of explanation under its heading."""
    return tag("section", tag("header", tag("h2", heading), tag("p.note", note)), *content, id=name)


def table(classes: str, headings: Iterable[Content], rows: Iterable[Content]) -> Html:
    """A table that scrolls sideways on a narrow screen."""
    head = tag("thead", tag("tr", (tag("th", heading, scope="col") for heading in headings)))
    body = tag("tbody", (tag("tr", row) for row in rows))
    return tag("div.scroll", tag(f"table.{classes}", head, body))


def chart(width: int, height: int, label: str, *content: Content) -> Html:
    """A drawing that stretches to fill its box. Text would stretch too, so it stays outside."""
    return tag(
        "svg",
        *content,
        viewBox=f"0 0 {width} {height}",
        preserveAspectRatio="none",
        role="img",
        aria_label=label,
        style="position:relative;display:block;width:100%;height:100%",
    )


def lane(label: Content, classes: str, *content: Content) -> Html:
    """A label and a plot. All lanes have the same left edge, so that their times line up."""
    return tag("div.lane", tag("div.label", label), tag(f"div.plot.{classes}", *content))


def legend(entries: Iterable[tuple[str, str, str]]) -> Html:
    """Each entry is the CSS class of a swatch, its label, and what the label means, if anything."""
    return tag(
        "ul.legend",
        (
            tag("li", tag(f"i.{name}"), tag("b", label), f": {meaning}" if meaning else None)
            for name, label, meaning in entries
        ),
    )
