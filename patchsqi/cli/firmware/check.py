"""`patchsqi firmware check`."""

import argparse
from pathlib import Path

from device.errors import InputError
from firmware_model.port.checking import TABLES, Finding, check_table
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import print_json, printable, warn


def run(args: argparse.Namespace) -> int:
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
            print(printable(_sentence(path, finding)))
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


def _sentence(path: Path, finding: Finding) -> str:
    if finding.difference:
        return f"{path} differs: {finding.difference}."
    left_out = f" It leaves out {', '.join(finding.left_out)}." if finding.left_out else ""
    return (
        f"{path} equals the vectors: {counted(finding.rows, 'row')} of {finding.kind}s.{left_out}"
    )
