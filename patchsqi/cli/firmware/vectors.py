"""`patchsqi firmware vectors`."""

import argparse

from firmware_model.port.checking import MANIFEST, TABLES
from firmware_model.port.vectors import INPUT, RAW_INPUT, vector_files
from patchsqi.cli.firmware.folder import prepare_folder, write_files
from patchsqi.cli.firmware.source import read_source
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import print_json, printable


def run(args: argparse.Namespace) -> int:
    """Write the vectors, and list their files."""
    source = read_source(args)
    prepare_folder(args.out, (INPUT, RAW_INPUT, *TABLES.values(), MANIFEST), source.files)
    files = vector_files(source.configuration, source.samples)
    write_files(args.out, files)

    paths = [str(args.out / name) for name in files]
    seconds, channels = source.seconds, source.configuration.channels
    profile = source.configuration.profile
    if args.json:
        print_json({"seconds": seconds, "channels": channels, "profile": profile, "files": paths})
        return 0
    lines = [
        f"Test vectors from {source.name}: {seconds:,.0f} s, {counted(channels, 'channel')}, "
        f"the profile {profile}.",
        *(f"  {path}" for path in paths),
    ]
    print("\n".join(map(printable, lines)))
    return 0
