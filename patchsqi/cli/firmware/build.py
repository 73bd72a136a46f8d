"""`patchsqi firmware build`."""

import argparse

from firmware_model.port.build import EXAMPLE, HEADER, build
from firmware_model.port.layout import state_record
from firmware_model.port.targets import TARGETS
from firmware_model.port.toolchain import LIBRARY
from patchsqi.cli.firmware.folder import prepare_folder, write_files
from patchsqi.cli.firmware.source import announce_first_run, configuration_of
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import print_json, printable, warn
from stream.profile import load_profile


def run(args: argparse.Namespace) -> int:
    target = TARGETS[args.target]
    configuration = configuration_of(load_profile(args.profile), args.channel_count)
    prepare_folder(args.out, (LIBRARY, HEADER, EXAMPLE))
    announce_first_run()
    files = dict(build(configuration, target, args.hard_float))
    example = args.out / EXAMPLE
    if example.is_file() and example.read_bytes() != files[EXAMPLE]:
        warn(f"{example} differs from the example, and is left as it is.")
        del files[EXAMPLE]
    write_files(args.out, files)

    paths = [str(args.out / name) for name in files]
    state_bytes = state_record(configuration.channels).itemsize
    if args.json:
        print_json(
            {
                "target": target.name,
                "profile": configuration.profile,
                "channels": configuration.channels,
                "state_bytes": state_bytes,
                "files": paths,
            }
        )
        return 0
    lines = [
        f"Built for {target.name}: {counted(configuration.channels, 'channel')}, "
        f"the profile {configuration.profile}, {state_bytes:,} bytes of state.",
        *(f"  {path}" for path in paths),
    ]
    print("\n".join(map(printable, lines)))
    return 0
