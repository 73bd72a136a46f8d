from patchsqi.report.timeline_layout import BORDER_COLOUR as RULE  # noqa: F401  # FORWARD
from patchsqi.report.timeline_layout import MUTED_COLOUR as SOFT  # noqa: F401  # FORWARD
from patchsqi.report.timeline_layout import NO_BEATS as NO_BEATS  # FORWARD
from patchsqi.report.timeline_layout import NOT_WORN as OFF  # noqa: F401  # FORWARD
from patchsqi.report.timeline_layout import SHADES as SHADES  # FORWARD
from patchsqi.report.timeline_layout import STACK_ORDER as TOP_DOWN  # noqa: F401  # FORWARD
from patchsqi.report.timeline_layout import TEXT_COLOUR as INK  # noqa: F401  # FORWARD
