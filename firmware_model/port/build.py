"""The files that a firmware team gets: the library, its header and an example."""

from pathlib import Path

import firmware_model.step  # noqa: F401 (its kernels mark themselves hot)
from firmware_model.compiler.retarget import assembly
from firmware_model.port.header import header
from firmware_model.port.layout import Configuration
from firmware_model.port.portable_ir import portable_ir
from firmware_model.port.targets import Target
from firmware_model.port.toolchain import LIBRARY, Files, archive, link

HEADER, EXAMPLE = "patchsqi.h", "main.c"


def build(configuration: Configuration, target: Target, hard_float: bool = False) -> Files:
    """Each file's name and contents. A Cortex-M library suits both float ABIs as it is."""
    constants = {
        "settings": configuration.settings.tobytes(),
        "network": configuration.network.tobytes(),
        "build": configuration.build.tobytes(),
        "has_dsp": bytes([target.has_dsp]),
    }
    code = assembly(portable_ir(), constants, target.triple, target.cpu, target.features)
    return {
        LIBRARY: archive(code, target, hard_float),
        HEADER: header(configuration, target).encode(),
        EXAMPLE: Path(__file__).with_name(EXAMPLE).read_bytes(),
    }


def library_image(files: Files, target: Target) -> bytes:
    """The library linked on its own. It is one section, so one function brings in all."""
    return link({LIBRARY: files[LIBRARY]}, target, "patchsqi_init")
