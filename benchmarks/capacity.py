"""What one monitor costs on PostgreSQL: the figures behind the capacity plan.

python -m benchmarks.capacity
"""

import sqlalchemy as sa

from benchmarks.speed.service import watched
from benchmarks.speed.timing import seconds
from tests import services

MONITORS, HISTORY, POLLS = 200, 2000, 5


def main() -> None:
    with (
        services.scratch_database(services.POSTGRES) as url,
        watched(history=HISTORY, groups=MONITORS, database=url) as fleet,
    ):

        def ask(expression: str) -> float:
            query = sa.text(f"SELECT {expression}")
            return float(fleet.bench.query(lambda connection: connection.scalar(query)))

        log_position = "pg_current_wal_lsn() - '0/0'"
        fleet.poll(10)
        before = ask(log_position)
        poll = sum(fleet.poll(10) for _ in range(POLLS)) / POLLS
        logged = (ask(log_position) - before) / POLLS
        audit = seconds(lambda: fleet.bench.cycle("m0", "all"))
        row = ask("pg_total_relation_size('observations') / count(*) FROM observations")
        record = ask("pg_total_relation_size('audits') / count(*) FROM audits")
    poll_ms, audit_ms, logged_kb = (
        poll / MONITORS * 1e3,
        audit / MONITORS * 1e3,
        logged / MONITORS / 1e3,
    )
    print(f"A poll of 10 rows: {poll_ms:.2f} ms, and {logged_kb:.0f} KB of write-ahead log")
    print(f"An audit of {HISTORY:,} rows: {audit_ms:.0f} ms, and {record / 1e3:.1f} KB kept")
    print(f"A stored row: {row:.0f} bytes")


if __name__ == "__main__":
    main()
