"""From the portable IR to one core's assembly, with the profile and the model as constants."""

import re
from functools import cache

import llvmlite.binding as llvm

from firmware_model.compiler import HOT
from firmware_model.compiler.optimiser import optimise

# Numba mangles firmware_model.FILE.FUNCTION as C++ would: each name after its length.
MANGLED = "_ZN14firmware_model"
FUNCTION = re.compile(
    r"^(?P<head>define [^@]*@(?P<name>\w+)\(.*) (?P<body>\{\n(?:.*\n)*?\})$", re.M
)
LOCAL_ARRAY = re.compile(r"= alloca i\d+, i\d+ \d+")
# These files only join the others. What they call stays a function of its own, which keeps the
# kernels' arrays from sharing one deep stack frame and tells the profiler whose work is whose.
JOINERS = {"port", "step", "minute", "traits", "grading"}
# Without "no-builtins", LLVM turns loops into calls to the C library's memset and memcpy.
ATTRIBUTES = 'nounwind "no-builtins"'
# Claims about floating point, which could clash with a project's own, and a note for Linux that
# makes GNU ld warn about every object without one.
UNWANTED = re.compile(
    r"^\t\.(eabi_attribute\t(20|21|23|36|38),|section\t.\.note\.GNU-stack).*", re.M
)
# Tag_ABI_VFP_args 3: no floating-point arguments, so either calling convention may link it.
ANY_FLOAT_ABI = "\t.eabi_attribute 28, 3\n"


def assembly(
    portable: str, constants: dict[str, bytes], triple: str, cpu: str, features: str
) -> str:
    """`constants` has the bytes of each record that the kernels find in flash."""
    machine = _machine(triple, cpu, features)
    module = llvm.parse_assembly(
        _with_constants(_with_attributes(portable), constants, str(machine.target_data))
    )
    module.triple = triple
    for function in module.functions:
        if origin := _origin(function.name):  # for map files, debuggers and the profiler
            function.name = ".".join(["patchsqi", *origin])
    optimise(module, machine, vectors=False)
    text = UNWANTED.sub("", machine.emit_assembly(module))
    return text + ANY_FLOAT_ABI if triple.startswith("thumb") else text


@cache
def _machine(triple: str, cpu: str, features: str) -> llvm.TargetMachine:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=cpu, features=features, opt=3, reloc="static", codemodel="default"
    )


def _with_constants(text: str, constants: dict[str, bytes], data_layout: str) -> str:
    text = re.sub(r"^target (triple|datalayout).*$", "", text, flags=re.M)
    for name, data in constants.items():
        text = re.sub(rf"^@patchsqi_{name} = .*$", "", text, flags=re.M)
        text = text.replace(f"@patchsqi_{name}", f"@patchsqi.{name}")
        escaped = "".join(f"\\{byte:02X}" for byte in data)
        text += f'@patchsqi.{name} = internal constant [{len(data)} x i8] c"{escaped}", align 8\n'
    return f'target datalayout = "{data_layout}"\n{text}'


def _origin(symbol: str) -> tuple[str, str] | None:
    """The kernel file and the function that a mangled name stands for."""
    names: list[str] = []
    rest = symbol.removeprefix(MANGLED)
    while symbol.startswith(MANGLED) and (digits := re.match(r"\d+", rest)):
        end = digits.end() + int(digits[0])
        names, rest = [*names, rest[digits.end() : end]], rest[end:]
    return (names[0 if names[0] == "port" else -2], names[-1]) if names else None


def _with_attributes(text: str) -> str:
    """Says of each function whether it is inlined, and whether it is made fast or small."""
    bodies = {match["name"]: match["body"] for match in FUNCTION.finditer(text)}
    origins = {name: origin for name in bodies if (origin := _origin(name))}
    apart = {name for name in origins if LOCAL_ARRAY.search(bodies[name])}
    for name, (file, _) in origins.items():
        if file in JOINERS:
            called = re.findall(r"call [^@\n]*@(\w+)", bodies[name])
            apart |= {c for c in called if c in origins and origins[c][0] != file}

    def define(match: re.Match[str]) -> str:
        if origins.get(match["name"]) in HOT:
            own = "noinline"
        else:
            own = "noinline optsize" if match["name"] in apart else "alwaysinline"
        return f"{match['head']} {own} {ATTRIBUTES} {match['body']}"

    text = text.replace("{ noinline }", "{ nounwind }")  # on each C function's call to its body
    return FUNCTION.sub(define, text)
