from patchsqi.cli.options import read_options as read_options  # noqa: F401  # FORWARD
