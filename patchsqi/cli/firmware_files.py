"""`patchsqi firmware build`, `vectors` and `check`: the actions that write or read files."""

import argparse
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from device.errors import InputError, UsageError
from firmware_model.port.library import HEADER, SOURCE, build, examples
from firmware_model.port.targets import TARGETS
from firmware_model.port.toolchain import LIBRARY
from firmware_model.port.vectors import (
    INPUT,
    MANIFEST,
    RAW_INPUT,
    TABLES,
    TableCheck,
    check_table,
    vector_files,
)
from patchsqi.cli.firmware_input import configuration_of, default_profile, front_end_of, read_input
from patchsqi.outputs import atomic_write, check_outputs
from patchsqi.terminal import print_json, printable, warn
from patchsqi.wording import counted
from stream.profile import load_profile


def run_build(args: argparse.Namespace) -> int:
    """Write the files, and list them."""
    target = TARGETS.get(args.target)
    profile = load_profile(args.profile or default_profile(args))
    front_end = front_end_of(args, profile)
    configuration = configuration_of(profile, args.channel_count, args.method, front_end)
    changeable = examples(configuration, target)
    _prepare_folder(args.out, (LIBRARY if target else SOURCE, HEADER, *changeable))
    files = dict(build(configuration, target, args.hard_float))
    for name in changeable:
        if (args.out / name).is_file() and (args.out / name).read_bytes() != files[name]:
            warn(f"{args.out / name} differs from the example, and is left as it is.")
            del files[name]
    channels, state_bytes = configuration.channels, configuration.state.itemsize
    facts = {
        "target": args.target,
        "method": args.method,
        "rate_hz": configuration.rate_hz,
        "profile": configuration.profile,
        "channels": channels,
        "state_bytes": state_bytes,
    }
    sentence = (
        f"Built {f'for {target.name}' if target else 'as C source'}: "
        f"{counted(channels, 'channel')} at {configuration.rate_hz} Hz, the method {args.method}, "
        f"the profile {configuration.profile}, {state_bytes:,} bytes of state."
    )
    _write_and_list(args, files, facts, sentence)
    return 0


def run_vectors(args: argparse.Namespace) -> int:
    """Write the vectors, and list their files."""
    source = read_input(args)
    _prepare_folder(args.out, (INPUT, RAW_INPUT, *TABLES.values(), MANIFEST), source.files)
    files = vector_files(source.configuration, source.samples)
    channels, profile = source.configuration.channels, source.configuration.profile
    facts = {"seconds": source.seconds, "channels": channels, "profile": profile}
    sentence = (
        f"Test vectors from {source.name}: {source.seconds:,.0f} s, "
        f"{counted(channels, 'channel')}, the profile {profile}."
    )
    _write_and_list(args, files, facts, sentence)
    return 0


def run_check(args: argparse.Namespace) -> int:
    """Compare each table. A difference gives the status 1."""
    findings = {
        path: check_table(args.vectors, path) for output in args.outputs for path in _tables(output)
    }
    for path, finding in findings.items():
        if args.json:
            print_json(
                {
                    "file": str(path),
                    "kind": finding.kind,
                    "equal": finding.difference is None,
                    "first_difference": finding.difference,
                    "rows": finding.rows,
                    "left_out": finding.left_out,
                }
            )
        else:
            print(printable(_describe_check(path, finding)))
    for kind in TABLES.keys() - {finding.kind for finding in findings.values()}:
        warn(f"No table of {kind}s was given, so they are not checked.")
    return 1 if any(finding.difference for finding in findings.values()) else 0


def _tables(output: Path) -> list[Path]:
    if not output.is_dir():
        return [output]
    found = [output / name for name in TABLES.values() if (output / name).is_file()]
    if not found:
        raise InputError(f"{output} holds no {' or '.join(TABLES.values())}; name the files.")
    return found


def _describe_check(path: Path, finding: TableCheck) -> str:
    if finding.difference:
        return f"{path} differs: {finding.difference}."
    left_out = f" It leaves out {', '.join(finding.left_out)}." if finding.left_out else ""
    return (
        f"{path} equals the vectors: {counted(finding.rows, 'row')} of {finding.kind}s.{left_out}"
    )


def _prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[str] = ()) -> None:
    """Make the folder, and check that these files may be written, before the long work."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file; give --out the name of a folder.")
    paths = [folder / name for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
    check_outputs(paths, inputs)


def _write_and_list(
    args: argparse.Namespace, files: Mapping[str, bytes], facts: dict[str, Any], sentence: str
) -> None:
    """Write the files into --out. List them after the `sentence`, or as JSON with the `facts`."""
    for name, data in files.items():
        with atomic_write(args.out / name) as file:
            file.write(data)
    paths = [str(args.out / name) for name in files]
    if args.json:
        print_json(facts | {"files": paths})
    else:
        print("\n  ".join(map(printable, [sentence, *paths])))
