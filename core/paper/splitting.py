"""Binary segmentation: split where V or Q peaks, and test each side again at the same level."""

from contextlib import suppress
from dataclasses import replace

from betawatch.core.errors import InputError
from betawatch.core.paper.cusum import run_test
from betawatch.core.paper.options import Options
from betawatch.core.regression.checks import check_alpha, check_rows
from betawatch.core.regression.sample import Sample
from betawatch.core.results import TestResult


def binary_segmentation(
    sample: Sample, options: Options, alpha: float, min_size: int | None = None
) -> tuple[TestResult, list[tuple[int, float]]]:
    """The full-sample test, and each break's row and p-value in order of row."""
    alpha = check_alpha(alpha)

    def test(part: Sample) -> TestResult:
        n, d = part.X.shape
        check_rows(n, d, max(options.rows_needed(d), 2 * (min_size or 0)))
        trim = max(options.trim_for(n, d), min_size or 0)
        return run_test(part, replace(options, trim=trim), alpha)

    full = test(sample)
    breaks, pending = [], [(0, full)]
    while pending:
        start, result = pending.pop()
        if not result.rejected:
            continue
        split = start + result.break_index
        breaks.append((split, result.p_value))
        for first, stop in (start, split), (split, start + result.n):
            # A side that is too short, constant or fitted exactly cannot be split further.
            with suppress(InputError):
                pending.append((first, test(sample.part(first, stop))))
    return full, sorted(breaks)
