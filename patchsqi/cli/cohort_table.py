from patchsqi.cli.batch_grading import CohortTable as CohortTable  # noqa: F401  # FORWARD
