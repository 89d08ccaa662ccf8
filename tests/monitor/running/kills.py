"""Kills the real process at seeded random moments while rows arrive and alerts go out."""

import random
import time
from dataclasses import dataclass

from tests.monitor.running.rig import HISTORY, Rig, wait_for

_PIECE = 10
_MOST_PIECES = 24
RESUME_SECONDS = 30


@dataclass(frozen=True)
class Survival:
    rows: int
    alerts: int
    repeated_messages: int
    slowest_resume: float  # from a start until the waiting rows are taken in
    last_delivery: float  # from the last start until every message is acknowledged


def survive_kills(folder, database, kills, seed):
    chance = random.Random(seed)
    with Rig(folder, database, HISTORY + (kills + 1) * (_MOST_PIECES + 1) * _PIECE) as rig:
        rig.run_once()
        resumes = []
        for number in range(kills):
            rig.append(_PIECE)
            process = rig.launch("run")
            if number % 5 == 4:
                time.sleep(chance.uniform(0, 2))  # somewhere in its start-up
            else:
                resumes.append(wait_for(rig.caught_up, RESUME_SECONDS))
                for _ in range(chance.randint(4, _MOST_PIECES)):
                    rig.append(_PIECE)
                    time.sleep(chance.uniform(0, 0.15))
            assert process.poll() is None, rig.log()
            process.kill()
            process.wait()
        rig.append(_PIECE)
        rig.launch("run")
        resumes.append(wait_for(rig.caught_up, RESUME_SECONDS))
        last_delivery = resumes[-1] + wait_for(rig.delivered, RESUME_SECONDS - resumes[-1])
        repeated = rig.check_against_undisturbed()
        assert "Traceback" not in rig.log()
        rows = rig.written * len(rig.rows)
        return Survival(rows, len(rig.alerts()), repeated, max(resumes), last_delivery)
