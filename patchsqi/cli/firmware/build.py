"""`patchsqi firmware build`."""

import argparse

from firmware_model.port.build import build, examples
from firmware_model.port.c_source import HEADER, SOURCE
from firmware_model.port.targets import TARGETS
from firmware_model.port.toolchain import LIBRARY
from patchsqi.cli.firmware.converter import front_end_of
from patchsqi.cli.firmware.folder import prepare_folder, write_files
from patchsqi.cli.firmware.source import configuration_of, default_profile
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import print_json, printable, warn
from stream.profile import load_profile


def run(args: argparse.Namespace) -> int:
    """Write the files, and list them."""
    target = TARGETS.get(args.target)
    profile = load_profile(args.profile or default_profile(args))
    front_end = front_end_of(args, profile)
    configuration = configuration_of(profile, args.channel_count, args.method, front_end)
    changeable = examples(configuration, target)
    prepare_folder(args.out, (LIBRARY if target else SOURCE, HEADER, *changeable))
    files = dict(build(configuration, target, args.hard_float))
    for name in changeable:
        if (args.out / name).is_file() and (args.out / name).read_bytes() != files[name]:
            warn(f"{args.out / name} differs from the example, and is left as it is.")
            del files[name]
    write_files(args.out, files)

    paths = [str(args.out / name) for name in files]
    state_bytes = configuration.state.itemsize
    if args.json:
        print_json(
            {
                "target": args.target,
                "method": args.method,
                "rate_hz": configuration.rate_hz,
                "profile": configuration.profile,
                "channels": configuration.channels,
                "state_bytes": state_bytes,
                "files": paths,
            }
        )
        return 0
    lines = [
        f"Built {f'for {target.name}' if target else 'as C source'}: "
        f"{counted(configuration.channels, 'channel')} at {configuration.rate_hz} Hz, "
        f"the method {args.method}, "
        f"the profile {configuration.profile}, {state_bytes:,} bytes of state.",
        *(f"  {path}" for path in paths),
    ]
    print("\n".join(map(printable, lines)))
    return 0
