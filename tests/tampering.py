"""Replay a journal with its documents changed, which costs far less than another dry run."""

import copy
import json
from functools import cache
from pathlib import Path

import numpy as np

from radtherm import read_journal
from radtherm.analysis import Analysis
from radtherm.analysis.calibration.record import Calibration
from radtherm.analysis.calibration.storage import bundle, unbundle

#: A scan, a laser tie and one Cu freeze of fira2 on sim-exact.
STORED = Path(__file__).parent / "fixtures" / "format-1"


@cache
def _runs(folder):
    runs = []
    for name, document in read_journal(folder):
        runs += [[]] if name == "start" else []
        runs[-1].append((name, document))
    return [(run[0][1]["plan_name"], json.dumps(run)) for run in runs]


class Tampered:
    """A copy of a plan's first run. `streams` has its events' data; change, add or drop them."""

    def __init__(self, plan, folder=STORED):
        documents = json.loads(next(text for name, text in _runs(folder) if name == plan))
        self.start, self.stop = documents[0][1], documents[-1][1]
        names = {each["uid"]: each["name"] for kind, each in documents if kind == "descriptor"}
        self.streams = {name: [] for name in names.values()}
        for kind, each in documents:
            if kind == "event":
                self.streams[names[each["descriptor"]]].append(each["data"])

    def change(self, stream, key, change, **labels):
        """`change` is a function of the old value, for the events that have these labels."""
        rows = [row for row in self.streams[stream] if labels.items() <= row.items()]
        assert rows
        for row in rows:
            old = row[key]
            row[key] = list(map(change, old)) if isinstance(old, list) else change(old)
        return self

    def drop(self, stream, **labels):
        rows = self.streams[stream]
        self.streams[stream] = [row for row in rows if not labels.items() <= row.items()]
        return self

    def given(self, instrument, quantity, value, u, **details):
        """With one more certificate."""
        numbers = {"values": np.array([value], float), "own_covariance": np.array([[u**2]], float)}
        added = Calibration(instrument=instrument, quantity=quantity, details=details, **numbers)
        self.start["calibrations"] = bundle([*unbundle(self.start["calibrations"]), added])
        return self

    def after(self, record):
        """With this as the instrument's earlier record."""
        self.start["earlier"] = bundle([record])
        return self

    def later(self, seconds):
        for stream, rows in self.streams.items():
            for key in [key for key in rows[0] if key.endswith("_time_s")]:
                self.change(stream, key, lambda time_s: time_s + seconds)
        return self

    def with_cycles(self, *factors):
        """Its one cycle, run once for each of these factors in the signal."""
        blocks, (milestone,) = self.streams["primary"], self.streams["milestones"]
        self.streams |= {"primary": [], "milestones": []}
        for number, factor in enumerate(factors, 1):
            self.streams["primary"] += [copy.copy(row) | {"cycle": number} for row in blocks]
            self.streams["milestones"].append(milestone | {"cycle": number})
            self.change("primary", "fira2_burst_volts", factor.__mul__, cycle=number)
        return self

    def documents(self):
        """With the milestones last, so that each finds all the readings."""
        uid = self.start["uid"]
        yield "start", self.start
        for stream in sorted(self.streams, key="milestones".__eq__):
            yield "descriptor", {"uid": uid + stream, "run_start": uid, "name": stream}
            for number, data in enumerate(self.streams[stream], 1):
                yield "event", {"descriptor": uid + stream, "seq_num": number, "data": data}
        yield "stop", self.stop

    def results(self, corrected=(), then=()):
        """`then` are runs that follow it."""
        analysis = Analysis(corrected=corrected)
        for run in self, *then:
            for name, document in run.documents():
                analysis(name, document)
        return analysis.results

    def refusal(self):
        """Why it gives nothing at all."""
        results = self.results()
        assert results.temperatures == results.calibrations == results.tables == ()
        (problem,) = results.problems
        return problem
