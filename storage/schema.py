"""The tables. A change here needs a migration; a test checks that the two agree."""

from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _id() -> sa.Column[int]:
    # SQLite numbers rows by itself only for a plain INTEGER key.
    return sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _monitor_id(*, primary_key: bool = False) -> sa.Column[int]:
    target = sa.ForeignKey("monitors.id")
    return sa.Column("monitor_id", sa.BigInteger, target, nullable=False, primary_key=primary_key)


# One row for each [monitors.NAME] of the configuration: where its source has been read up to.
definitions = sa.Table(
    "definitions",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    _required("settings", sa.JSON),
    _required("version", sa.BigInteger),  # guards the cursor against a slower, older pull
    _required("cursor", sa.JSON),
    _required("settled", sa.Boolean),  # false while a pull is partly stored
    _required("busy_until", sa.BigInteger),  # until then, expect the rest of it
    _required("retimed", sa.Boolean),  # the times are read in a new way, not yet seen to agree
    _required("columns", sa.JSON),
    _required("notices", sa.JSON),
    sa.Column("grain", sa.Text),
    sa.Column("polled_at", sa.BigInteger),
    sa.Column("home", sa.Text),  # a digest of where its configuration file is
)

# A definition has a monitor of its own name. With group_by it has one more for each group, and
# its own then holds no rows but stands for the source in alerts.
monitors = sa.Table(
    "monitors",
    metadata,
    _id(),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("definition", sa.ForeignKey("definitions.name"), nullable=False, index=True),
    sa.Column("group_value", sa.Text),
    _required("revision", sa.BigInteger),  # counts the writes that changed its observations
    _required("changes", sa.JSON),  # [revision, time, key] of each recent write's earliest row
    _required("observations", sa.BigInteger),
    _required("revised", sa.BigInteger),
    sa.Column("last_time", sa.BigInteger),
    _required("problems", sa.JSON),
    sa.Column("trouble", sa.Text),  # "failing" or "stale"
    _required("silenced_until", sa.BigInteger),
    _required("next_audit_at", sa.BigInteger),
    _required("audit_lease_until", sa.BigInteger),
    sa.Column("last_audit_id", sa.BigInteger),
    sa.Column("p_value", sa.Double),
    sa.Column("last_break", sa.BigInteger),
)

# What the live statistic remembers. It changes together with the periods.
watches = sa.Table(
    "watches",
    metadata,
    _monitor_id(primary_key=True),
    _required("version", sa.BigInteger),
    _required("taken_revision", sa.BigInteger),
    _required("phase", sa.Text),  # "warming-up", "stable" or "unstable"
    sa.Column("statistic", sa.Double),
    sa.Column("threshold", sa.Double),
    _required("fresh_at", sa.BigInteger),  # when it last took in a usable row
    _required("progress", sa.JSON),
    sa.Column("trace", sa.LargeBinary),
)

# Rows are only added: a revised observation is a new row, so any past audit can be recomputed.
observations = sa.Table(
    "observations",
    metadata,
    _monitor_id(primary_key=True),
    sa.Column("time", sa.BigInteger, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("revision", sa.BigInteger, primary_key=True),
    _required("received_at", sa.BigInteger),
    _required("cells", sa.Text),  # a JSON object of the source's columns
    sa.Index(None, "monitor_id", "revision"),  # finds what a write changed
    sqlite_with_rowid=False,
)

# Each file, table or address that a definition has read. A row's cells name its origin's label.
origins = sa.Table(
    "origins",
    metadata,
    sa.Column("definition", sa.ForeignKey("definitions.name"), primary_key=True),
    sa.Column("label", sa.Text, primary_key=True),  # a digest of the name
    _required("name", sa.Text),  # empty but for a glob's files
    _required("status", sa.Text),  # "live", "gone", or "former" once the source is edited
    sa.Column("first_time", sa.BigInteger),
    sa.Column("last_time", sa.BigInteger),
    _required("rows_read", sa.BigInteger),
    _required("details", sa.JSON),
)

# The digest of each push to a log, by which a retry is known.
pushes = sa.Table(
    "pushes",
    metadata,
    sa.Column("definition", sa.ForeignKey("definitions.name"), primary_key=True),
    sa.Column("digest", sa.Text, primary_key=True),
    sqlite_with_rowid=False,
)

# The latest of each outcome from a definition's second source. Its predictions may be yet to come.
outcomes = sa.Table(
    "outcomes",
    metadata,
    sa.Column("definition", sa.ForeignKey("definitions.name"), primary_key=True),
    sa.Column("time", sa.BigInteger, primary_key=True),
    sa.Column("group_value", sa.Text, primary_key=True),  # empty if it serves all groups
    sa.Column("key", sa.Text, primary_key=True),  # of the key columns that both sources have
    _required("cells", sa.Text),
    sqlite_with_rowid=False,
)

# How far that source has been read, and on which columns it is joined.
outcome_sources = sa.Table(
    "outcome_sources",
    metadata,
    sa.Column("definition", sa.ForeignKey("definitions.name"), primary_key=True),
    _required("reading", sa.JSON),
)

# The periods' sums, a few to a row. They follow from the observations and the formula.
periods = sa.Table(
    "periods",
    metadata,
    _monitor_id(primary_key=True),
    sa.Column("resolution", sa.Integer, primary_key=True),  # 0: each time; 1: days
    sa.Column("number", sa.BigInteger, primary_key=True),  # of the first period in the row
    _required("first_time", sa.BigInteger),
    _required("sums", sa.LargeBinary),
    sa.Index(None, "monitor_id", "resolution", "first_time"),
)

set_aside = sa.Table(
    "set_aside",
    metadata,
    _id(),
    _monitor_id(),
    sa.Column("position", sa.BigInteger),  # 0 for a stored row; null if it never became one
    sa.Column("fingerprint", sa.Text),  # so that a reread source reports a bad row once
    _required("place", sa.Text),
    _required("reason", sa.Text),
    _required("content", sa.Text),
    sa.Column("time", sa.BigInteger),  # of a stored row
    sa.Column("origin", sa.Text),  # the scope of a row that never became one
    sa.UniqueConstraint("monitor_id", "fingerprint"),
    sa.Index(None, "monitor_id", "time"),
    sa.Index(None, "monitor_id", "position"),
)

audits = sa.Table(
    "audits",
    metadata,
    _id(),
    _monitor_id(),
    _required("created_at", sa.BigInteger),
    _required("revision", sa.BigInteger),
    _required("settings", sa.JSON),
    _required("package_version", sa.Text),
    _required("first_time", sa.BigInteger),
    _required("last_time", sa.BigInteger),
    _required("data_hash", sa.Text),
    _required("result", sa.JSON),
    sa.Index(None, "monitor_id", "id"),
)

# The latest audit's thinned series, so that a page never has to read the rows.
charts = sa.Table("charts", metadata, _monitor_id(primary_key=True), _required("series", sa.JSON))

alerts = sa.Table(
    "alerts",
    metadata,
    _id(),
    sa.Column("uid", sa.Text, nullable=False, unique=True),  # its name in other systems
    _monitor_id(),
    _required("kind", sa.Text),
    _required("episode", sa.BigInteger),  # its number: one break, one alert
    sa.Column("state", sa.Text, nullable=False, index=True),
    _required("severity", sa.Text),
    _required("summary", sa.Text),
    _required("details", sa.JSON),
    _required("raised_at", sa.BigInteger),
    _required("updated_at", sa.BigInteger),
    sa.Column("resolved_at", sa.BigInteger),
    sa.Column("incident", sa.BigInteger, index=True),  # the id of its incident's first alert
    # Its onset, which decided that. An audit may redate the break, but no alert changes incident.
    sa.Column("broke", sa.Double),
    sa.Column("detected", sa.Double),
    sa.Column("direction", sa.Integer),
    sa.Column("held_until", sa.BigInteger, nullable=False, server_default="0"),  # its incident's
    sa.UniqueConstraint("monitor_id", "kind", "episode"),
)

outbox = sa.Table(
    "outbox",
    metadata,
    _id(),
    sa.Column("uid", sa.Text, nullable=False, unique=True),  # the same on every attempt
    sa.Column("alert_id", sa.ForeignKey("alerts.id"), nullable=False, index=True),
    _required("channel", sa.Text),
    _required("event", sa.Text),  # "firing" or "resolved"
    _required("payload", sa.JSON),
    _required("state", sa.Text),  # "pending", "sent", "failed" or "cancelled"
    _required("attempts", sa.Integer),
    _required("created_at", sa.BigInteger),
    _required("due_at", sa.BigInteger),  # a claim pushes it ahead, which makes it the lease too
    sa.Column("sent_at", sa.BigInteger),
    sa.Column("last_error", sa.Text),
    sa.Column("incident", sa.BigInteger),  # set if it speaks for all of that incident's alerts
    sa.Column("reached", sa.JSON(none_as_null=True)),  # digests of the recipients that have it
    sa.Index(None, "state", "due_at"),
)

# The alerts that an incident's message is due to. It waits while all of them are silenced.
outbox_news = sa.Table(
    "outbox_news",
    metadata,
    sa.Column(
        "delivery_id",
        sa.BigInteger,
        sa.ForeignKey("outbox.id", ondelete="CASCADE"),
        primary_key=True,
    ),
    sa.Column("alert_id", sa.BigInteger, primary_key=True),
)

# Triggers refuse any update or delete.
journal = sa.Table(
    "journal",
    metadata,
    _id(),
    _required("at", sa.BigInteger),
    sa.Column("monitor", sa.Text, nullable=False, index=True),
    sa.Column("alert_id", sa.ForeignKey("alerts.id"), index=True),
    _required("action", sa.Text),
    _required("actor", sa.Text),
    _required("comment", sa.Text),
    _required("details", sa.JSON),
)

# Each process that runs on this store, or lately did, and the settings that it holds.
processes = sa.Table(
    "processes",
    metadata,
    sa.Column("uid", sa.Text, primary_key=True),
    _required("edition", sa.Text),  # a digest of all its monitors and channels
    _required("rank", sa.BigInteger),  # higher for newer settings
    _required("seen_at", sa.BigInteger),
    _required("stopped", sa.Boolean),
    sa.Column("refusal", sa.Text),  # why it cannot run its file as that now stands
    # Each name's digest; null where the process knows of it but leaves the work to others.
    _required("monitors", sa.JSON),
    _required("channels", sa.JSON),
)

# Long streams only. They follow from the observations, and spare reading them all again.
packs = sa.Table(
    "packs",
    metadata,
    _monitor_id(primary_key=True),
    sa.Column("last_time", sa.BigInteger, primary_key=True),
    _required("versions", sa.BigInteger),
    _required("revision", sa.BigInteger),
    _required("columns", sa.JSON),
    _required("content", sa.LargeBinary),
)
