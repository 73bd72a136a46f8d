from patchsqi.exports.outputs import FilePath as FilePath  # FORWARD
from patchsqi.exports.outputs import atomic_write as whole_file  # noqa: F401  # FORWARD
from patchsqi.exports.outputs import check_outputs as check_outputs  # FORWARD
from patchsqi.exports.outputs import clean_up_on_sigterm as tidy_when_terminated  # noqa: F401  # FORWARD
from patchsqi.exports.outputs import remove_partial_files as discard_drafts  # noqa: F401  # FORWARD
