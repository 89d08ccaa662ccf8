"""Measure every speed target in one run, warm, and print the table.

python -m benchmarks.speed [TOPIC ...]
"""

import platform
import sys
from importlib import import_module

TOPICS = (
    "paper",
    "offline",
    "online",
    "inputs",
    "groups",
    "service",
    "growth",
    "commands",
    "pages",
)

print(f"Python {platform.python_version()} on {platform.machine()}\n")
print("| Work | Ours | Against | Ratio | Target | Met |\n|---|---|---|---|---|---|")
for topic in sys.argv[1:] or TOPICS:
    for ratio in import_module(f"benchmarks.speed.{topic}").cases():
        print(ratio, flush=True)
