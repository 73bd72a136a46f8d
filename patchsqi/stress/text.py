"""An outcome for the terminal: a table, with each level's quartiles drawn beside it."""

from patchsqi.stress.trial import SIGNIFICANT, LevelScores, Outcome
from patchsqi.wording.terminal import printable

BAR_STEPS = 25
KIND_WORDS = {"motion": "electrode motion", "muscle": "muscle noise"}


def _heading(outcome: Outcome) -> str:
    kind = KIND_WORDS[outcome.kind]
    noise = f"{kind} from {outcome.noise}" if outcome.noise else f"simulated {kind}"
    return f"{outcome.method}, with {noise}"


def p_text(p: float) -> str:
    """A p-value, as a paper would print it."""
    return "< 0.001" if p < 0.001 else f"= {p:.3f}"


def render(outcome: Outcome) -> str:
    """One outcome's table."""
    scale = f"{'0':<{BAR_STEPS // 2}}50{'100':>{BAR_STEPS // 2}}"
    lines = [
        printable(_heading(outcome)),
        f"  level          SNR  median  quartiles  {scale}  fall",
        *map(_row, outcome.levels),
        f"  Kruskal-Wallis H = {outcome.kruskal_h:.1f}, p {p_text(outcome.kruskal_p)}, "
        f"on {outcome.trials} trials of {outcome.segment_seconds} s"
        + ("." if outcome.spearman is None else f". Spearman {outcome.spearman:.2f}."),
        f"  {_finding(outcome)}",
    ]
    return "\n".join(lines)


def _row(row: LevelScores) -> str:
    q1, median, q3 = (round(score * BAR_STEPS / 100) for score in (row.q1, row.median, row.q3))
    bar = "".join(
        "#" if step == median else "=" if q1 <= step <= q3 else "." for step in range(BAR_STEPS + 1)
    )
    snr = "" if row.snr_db is None else f"{row.snr_db} dB"
    fall = "" if row.fall_p is None else f"  p {p_text(row.fall_p)}"
    quartiles = f"{row.q1:.0f} to {row.q3:.0f}"
    return f"  {row.level} {row.name:<9}{snr:>7}{row.median:8.0f}{quartiles:>11}  {bar}{fall}"


def _finding(outcome: Outcome) -> str:
    if outcome.falls_at_every_level:
        return f"The score falls at every level (p < {SIGNIFICANT})."
    still = [str(row.level) for row in outcome.levels if (row.fall_p or 0) >= SIGNIFICANT]
    return f"No fall (p < {SIGNIFICANT}) at level{'s' * (len(still) > 1)} {', '.join(still)}."
