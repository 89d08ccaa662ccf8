"""Polls a source as the service does, and keeps what a store would."""

import json
from dataclasses import replace

from pydantic import TypeAdapter

from betawatch.monitor.data.sources import SourceSpec, pull
from tests.monitor.data.files.samples import LAYOUT, labels, values


def source(folder=".", **settings):
    return TypeAdapter(SourceSpec).validate_python(settings, context={"folder": folder})


class Poller:
    """`stored` maps each row's time to its y, and `ever` holds every such pair that arrived."""

    def __init__(self, spec, **layout):
        self.spec, self.layout = spec, replace(LAYOUT, **layout)
        self.cursor, self.stored, self.ever, self.batches = {}, {}, set(), []

    def __call__(self):
        """The number of rows that this poll delivered."""
        self.batches = []
        for batch in pull(self.spec, self.layout, self.cursor):
            self.batches.append(batch)
            self.cursor = json.loads(json.dumps(batch.cursor, allow_nan=False, sort_keys=True))
            if len(batch.rows):
                rows = list(zip(labels(batch), values(batch), strict=True))
                self.ever.update(rows)
                self.stored.update(rows)
        return sum(len(batch.rows) for batch in self.batches)

    def is_idle(self):
        return self() == 0 and not self.batches


def lines(start, stop):
    return "".join(f"{row},{row}.25,1.125\n" for row in range(start, stop))


def expected(start, stop):
    return {str(row): row + 0.25 for row in range(start, stop)}


HEADER = "date,y,x\n"
