"""The grading methods. A new one is one new file and one line in this table."""

METHODS = {
    "patch": "stream.graders.patch:PatchGrader",
    "epatch": "stream.graders.epatch:EpatchGrader",
    "activity": "stream.graders.activity:ActivityGrader",
    "autocorrelation": "stream.graders.autocorrelation:AutocorrelationGrader",
    "morphology": "stream.graders.morphology:MorphologyGrader",
    "recurrence": "stream.graders.recurrence:RecurrenceGrader",
}
