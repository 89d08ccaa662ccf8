"""However a log is written, the store equals the truth, or the poll fails and asks for `mode`.

BETAWATCH_TEST_SEEDS=100 tries that many stories of each kind, where the usual run tries one.
"""

import os
import zlib
from collections import Counter

import numpy as np
import pytest

from betawatch.monitor.data.origins import DoubtError
from betawatch.monitor.ingest.intake import pull
from betawatch.monitor.registry.settings import register
from betawatch.monitor.store import codec
from betawatch.storage import monitors
from tests.monitor.bench import Bench
from tests.monitor.pipeline.writers import RIGHT_MODES, VALUES, Story, increments_in_an_inbox

SEEDS = range(int(os.environ.get("BETAWATCH_TEST_SEEDS", "1")))


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("store")) as made:
        yield made


def stored(bench, name):
    found = Counter()
    for monitor in bench.query(monitors.of_definition, name):
        rows = bench.query(codec.read, monitor.id, ["x", "y", "shop"], monitor.revision)
        assert len(rows) == monitor.observations
        days = np.datetime_as_string(rows.times.astype("datetime64[us]"), "D").tolist()
        found += tally({"date": date, **rows.cells(row)} for row, date in enumerate(days))
    return found


def tally(rows):
    return Counter((row["date"], row["x"], row.get("y"), row["shop"]) for row in rows)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("told", [True, False], ids=["mode", "no mode"])
@pytest.mark.parametrize("values", VALUES)
@pytest.mark.parametrize("writer", RIGHT_MODES, ids=lambda writer: writer.__name__)
def test_the_store_is_never_silently_different(bench, tmp_path, writer, values, told, seed):
    number = zlib.crc32(f"{writer.__name__}{values}{seed}".encode())
    story, name, source = Story(tmp_path, values, number), f"m{number}{told}", None
    for truth in writer(story):
        if source != story.source:
            source = story.source
            given = source | ({"mode": RIGHT_MODES[writer]} if told else {})
            definition = {"formula": "y ~ x", "time": "date", "source": given}
            definition |= {"group_by": "shop"} if len(story.shops) > 1 else {}
            bench.start({"monitors": {name: definition}})
        try:
            pull(bench.service, register(bench.service, name, 0), 0)
        except DoubtError:
            # Rows that all differ need no setting, unless a file happens to have just the times
            # and the size of one that has gone: it might then be that one with other values.
            alike = values in ("whole numbers", "zeros and ones")
            assert not told and (alike or writer is increments_in_an_inbox)
            return
        found, true = stored(bench, name), tally(truth)
        assert (found - true, true - found) == ({}, {})
