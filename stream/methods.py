"""The grading methods. A new one is one new file and one line in this table."""

from device.errors import UsageError

METHODS = {
    "patch": "stream.graders:Grader",
    "epatch": "stream.graders.kernel_graders:EpatchGrader",
    "activity": "stream.graders.kernel_graders:ActivityGrader",
    "autocorrelation": "stream.graders.autocorrelation:AutocorrelationGrader",
    "morphology": "stream.graders.morphology:MorphologyGrader",
    "recurrence": "stream.graders.recurrence:RecurrenceGrader",
}


def check_method(method: str) -> None:
    """Refuse a name that is no method's."""
    if method not in METHODS:
        raise UsageError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
