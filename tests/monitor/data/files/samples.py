"""Small tables, and what a batch holds in a form that is easy to compare."""

import json

from betawatch.monitor.data.files import read_upload
from betawatch.monitor.data.layout import Layout

LAYOUT = Layout("date", needed=("y", "x"))


def labels(batch):
    return [batch.axis.label(stamp) for stamp in batch.rows.times]


def values(batch, name="y"):
    return [None if cell != cell else cell for cell in batch.rows.columns[name].tolist()]


def contents(batch):
    columns = {name.lower(): values(batch, name) for name in batch.rows.columns}
    return {"date": labels(batch), **columns}


class Pusher:
    """Pushes as the service does: the cursor is stored as JSON in between."""

    def __init__(self, layout=LAYOUT):
        self.layout, self.cursor = layout, {}

    def __call__(self, rows, content_type="text/csv"):
        body = rows if isinstance(rows, str | bytes) else json.dumps(rows)
        body = body.encode() if isinstance(body, str) else body
        batch = read_upload(body, content_type, self.layout, self.cursor)
        self.cursor = json.loads(json.dumps(batch.cursor))
        return batch
