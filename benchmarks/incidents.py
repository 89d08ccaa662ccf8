"""How many messages Chicago's rail stations send, and whether March 2020 is one incident.

    python -m benchmarks.incidents FILE

The file has the columns time, name, rides, saturday and sunday_holiday, from January 2019.
"""

import argparse
from collections import Counter
from pathlib import Path

import pandas as pd

from betawatch.monitor import replay
from betawatch.monitor.alerts.grouping import position
from betawatch.monitor.support.timeaxis import to_moment

MARCH, APRIL, JUNE = "2020-03-01", "2020-04-01", "2020-06-01"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    table = pd.read_csv(parser.parse_args().file)
    table = table[table["time"] < JUNE]
    alerts = replay(table, "rides ~ saturday + sunday_holiday", time="time", group_by="name")
    print(alerts.verdict)

    early = [alert for alert in alerts if alert["raised_at"] < MARCH]
    kinds = Counter(sent.kind for sent in alerts.messages if sent.at < position(MARCH))
    print(
        f"Before March 2020: {len(early)} alerts, {len({a['incident'] for a in early})} incidents"
    )
    print(f"  {kinds['first']} first messages, {kinds['update']} updates, {kinds['over']} ends")

    march = [alert for alert in alerts if MARCH <= alert["raised_at"] < APRIL]
    sizes = Counter(alert["incident"] for alert in march)
    collapse = sizes.most_common(1)[0][0]
    stations = {alert["monitor"] for alert in march if alert["incident"] == collapse}
    print(f"March 2020: {len(march)} alerts, by incident {dict(sizes)}")
    print(f"  incident {collapse} holds {len(stations)} of {table['name'].nunique()} stations")
    for sent in alerts.messages:
        if sent.first_alert == collapse:
            print(f"  {to_moment(sent.at):%Y-%m-%d}: {sent.kind}, {sent.groups} stations")


if __name__ == "__main__":
    main()
