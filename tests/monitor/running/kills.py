"""Kills the real process at seeded random moments amid rows, alerts and reloads."""

import random
import signal
import time
from dataclasses import dataclass

from betawatch.storage import definitions
from tests.monitor.running.rig import HISTORY, Rig, wait_for

_PIECE = 10
_MOST_PIECES = 24
RESUME_SECONDS = 30


@dataclass(frozen=True)
class Survival:
    rows: int
    alerts: int
    reloads: int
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
                pieces = chance.randint(4, _MOST_PIECES)
                reload_at = chance.randrange(pieces)  # if that is late, the kill lands in it
                for piece in range(pieces):
                    if piece == reload_at:
                        rig.edit()
                        process.send_signal(signal.SIGHUP)
                    rig.append(_PIECE)
                    time.sleep(chance.uniform(0, 0.15))
            assert process.poll() is None, rig.log()
            process.kill()
            process.wait()
        rig.append(_PIECE)
        process = rig.launch("run")
        resumes.append(wait_for(rig.caught_up, RESUME_SECONDS))
        owner = rig.edit()
        process.send_signal(signal.SIGHUP)
        last_delivery = resumes[-1] + wait_for(rig.delivered, RESUME_SECONDS - resumes[-1])
        wait_for(lambda: rig.query(definitions.get, "solo").settings["owner"] == owner)
        repeated = rig.check_against_undisturbed()
        assert "Traceback" not in rig.log()
        rows = rig.written * len(rig.rows)
        reloads = rig.log().count("Reloaded")
        return Survival(rows, len(rig.alerts()), reloads, repeated, max(resumes), last_delivery)
