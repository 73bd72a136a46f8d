"""What runs on the patch: integer kernels with fixed memory. Start reading at `step.py`.

The algorithms:

    accumulators/   the four of the papers: saturation, scaled mean, peaks and activity
    learned/        our own grader: features, the QRS detector and a small network
    recording/      what holds for all channels: wear, heart rate, alerts and the verdict
    conditioning/   brings any converter's readings to 512 Hz and 12 bits

What joins them:

    step.py         one second through all of the above; measures.py has its plain first half
    epatch_step.py  the smallest build, with Saadi's method alone
    state.py        all that is kept from second to second
    records.py      the settings that go in, and the reports that come out

The machinery, which decides nothing:

    fields.py       the types of a record's fields
    host.py         runs the kernels on the laptop
    compiler/       compiles them for the laptop
    port/           translates them to C, and measures them on emulated microcontrollers
"""

import os


def has_second_core() -> bool:
    """Whether this process may use more than one of the host's processor cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (cores or 1) > 1
