"""Long division, for the few wide quotients of a minute. A compiler's own takes over a kilobyte."""

from firmware_model.compiler import kernel, u64


@kernel
def quotient(dividend: int, divisor: int) -> int:
    """Rounded down, for a divisor from 1 to 2^63."""
    bits, rest = u64(dividend), u64(0)
    for _ in range(64):  # the dividend leaves `bits` at the top, as the quotient enters below
        rest = u64(rest << u64(1) | bits >> u64(63))
        bits = u64(bits << u64(1))
        if rest >= u64(divisor):
            rest, bits = u64(rest - u64(divisor)), u64(bits | u64(1))
    return bits
