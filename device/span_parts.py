"""A span's length, and a part of it."""

from device.spans import Block, Notice, Span


def length(span: Span) -> int:
    """The sample times that a span takes."""
    if isinstance(span, Notice):
        return 0
    return len(span.samples) if isinstance(span, Block) else span.samples


def part(span: Span, start: int, stop: int) -> Span:
    """The sample times from `start` up to `stop` of a span."""
    if isinstance(span, Notice):
        return span
    if isinstance(span, Block):
        return Block(span.samples[start:stop])
    return type(span)(min(stop, span.samples) - start)
