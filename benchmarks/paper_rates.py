"""How often a study's tests reject, by simulation or from a file of earlier results."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.paper_designs import Design, with_break
from benchmarks.paper_studies import Study, Test
from betawatch.core.arrays import Floats


@dataclass
class Simulator:
    """`runs` samples at each point with a break, and `size_runs` at each without.

    The `cache` file knows a test by its name alone: delete it after changing one.
    """

    runs: int
    size_runs: int
    cache: Path | None = None
    _known: dict[str, float] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.cache and self.cache.exists():
            self._known = json.loads(self.cache.read_text())

    def curves(self, study: Study, errors: str, n: int, at: float) -> Floats:
        """By test and by point. The points share their draws, which keeps the curves smooth."""
        settings = (study.setting(errors, point) for point in study.points)
        return np.array([self._rates(study.tests, *s, errors, n, at) for s in settings]).T

    def _rates(
        self, tests: dict[str, Test], design: Design, delta: float, errors: str, n: int, at: float
    ) -> list[float]:
        runs, at = (self.runs, at) if delta else (self.size_runs, 0)
        keys = {name: repr((name, design, delta, errors, n, at, runs)) for name in tests}
        if missing := [name for name in tests if keys[name] not in self._known]:
            rejected = np.zeros(len(missing))
            for run in range(runs):
                y, X = design.draw(errors, n, np.random.default_rng([run, n]))
                y = with_break(y, X, delta, at)
                rejected += [tests[name](y, X) for name in missing]
            self._known.update(zip(map(keys.get, missing), rejected / runs, strict=True))
            self._save()
        return [self._known[key] for key in keys.values()]

    def _save(self) -> None:
        if self.cache:
            draft = self.cache.with_name(f"{self.cache.name}.part")
            draft.write_text(json.dumps(self._known))
            draft.replace(self.cache)
