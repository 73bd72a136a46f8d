from patchsqi.stress.scores import format_table as render  # noqa: F401  # FORWARD
