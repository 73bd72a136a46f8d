"""The page as one document, with a policy that lets it run its own script and nothing else."""

from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files

from patchsqi.report.shades import INK, RULE, SHADES, SOFT


def document() -> tuple[str, str]:
    """The HTML, and its Content-Security-Policy. The colours are the report's."""
    folder = files(__package__)
    html, css, *scripts = (
        folder.joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", "paper.js", "page.js")
    )
    paints = {"ink": INK, "soft": SOFT, "rule": RULE} | {each.name: each.paint for each in SHADES}
    style = ":root {" + "".join(f" --{name}: {paint};" for name, paint in paints.items()) + " }\n"
    style, script = style + css, "".join(scripts)
    legend = "".join(
        f'<li data-shade="{each.name}"><i class="{each.name}"></i>{escape(each.word)}</li>'
        for each in SHADES
    )
    policy = (
        f"default-src 'none'; connect-src 'self'; img-src data:; style-src {_hash(style)}; "
        f"script-src {_hash(script)}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return html.format(style=style, legend=legend, script=script), policy


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
