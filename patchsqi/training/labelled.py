"""The examples that a user's labels point to. A recording is kept on disk while it is cut."""

import tempfile
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from device.errors import InputError
from device.files import ReadOptions, open_recording
from firmware_model.codes import FULL_SCALE, RATE_HZ
from patchsqi.training.contract import Example
from patchsqi.training.labels import Label
from stream.conditioning import condition_spans
from stream.profile import Profile


def labelled_examples(
    labels: Sequence[Label], options: ReadOptions, profile: Profile
) -> Iterator[Example]:
    """Each labelled stretch, conditioned."""
    for path, group in groupby(sorted(labels, key=lambda label: label.path), lambda x: x.path):
        recording = open_recording(str(path), options)
        width = len(recording.format.names)
        with tempfile.TemporaryFile() as spool:
            pieces = condition_spans(recording.spans(), recording.format, profile, lambda _: None)
            spool.writelines(piece.tobytes() for piece in pieces)
            length = spool.tell() // (2 * width)
            for label in group:
                start = int(min(length, label.start_s * RATE_HZ))
                count = int(min(length, label.end_s * RATE_HZ)) - start
                spool.seek(start * 2 * width)
                counts = np.frombuffer(spool.read(count * 2 * width), np.uint16).reshape(-1, width)
                whole_seconds = counts[: len(counts) // RATE_HZ * RATE_HZ].reshape(
                    -1, RATE_HZ, width
                )
                if not ((whole_seconds <= FULL_SCALE).mean(axis=1) >= 0.75).any():
                    raise InputError(
                        f"Line {label.line} of the labels has no second of signal in {path}, which "
                        f"lasts {length // RATE_HZ} s; give start and end in seconds."
                    )
                yield Example(counts, recording.format.names, label.clean, label.patient, profile)
