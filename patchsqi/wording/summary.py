from patchsqi.wording.phrases import display_width as columns  # noqa: F401  # FORWARD
from patchsqi.wording.phrases import fit_to_width as fitted  # noqa: F401  # FORWARD
from patchsqi.wording.summary_text import format_summary as format_summary  # FORWARD
