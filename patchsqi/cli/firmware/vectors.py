"""`patchsqi firmware vectors`."""

import argparse

from firmware_model.codes import RATE_HZ
from firmware_model.port.checking import MANIFEST, TABLES
from firmware_model.port.vectors import INPUT, vector_files
from patchsqi.cli.firmware.folder import prepare_folder, write_files
from patchsqi.cli.firmware.source import read_source
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import print_json, printable


def run(args: argparse.Namespace) -> int:
    source = read_source(args)
    prepare_folder(args.out, (INPUT, *TABLES.values(), MANIFEST), source.files)
    files = vector_files(source.configuration, source.counts)
    write_files(args.out, files)

    paths = [str(args.out / name) for name in files]
    seconds, channels = len(source.counts) / RATE_HZ, source.configuration.channels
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
