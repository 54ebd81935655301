"""Endless runs with a known truth, as `(name, document)` pairs."""

import itertools
import math

import numpy as np

C2_NM_K = 1.438776877e7
DARK_V, GAIN = 0.02, 1e8
CYCLE_S = 2400


def run(start, rows):
    """`rows` are (stream, data, lab time)."""
    yield "start", {"uid": "0123456789", "plan_name": "own_plan", **start}
    numbers = {}
    for stream, data, time_s in rows:
        if stream not in numbers:
            keys = {key: _about(key, value) for key, value in data.items()}
            about = {"name": stream, "data_keys": keys, "object_keys": {"det": list(keys)}}
            yield "descriptor", {"uid": stream, "run_start": "0123456789", **about}
        numbers[stream] = numbers.get(stream, 0) + 1
        event = {"data": data, "timestamps": dict.fromkeys(data, time_s)}
        yield "event", {"descriptor": stream, "seq_num": numbers[stream], **event}


def _about(key, value):
    dtype = {str: "string", list: "array", int: "integer", bool: "boolean"}.get(type(value))
    return {"dtype": dtype or "number", "source": "plan" if key.endswith("_mm") else "PV"}


def cell_K(time_s, melts=True):
    """A cycle about 1600 K, by 20 K. The melt inflects at 1600 K; the freeze tops at 1599.9 K."""
    time_s = np.asarray(time_s) % CYCLE_S
    knots_s = [0, 180, 240, 840, 900, 1260, 1330, 1340, 1400, 1940, 2000]
    knots_K = [1580, 1580, 1599.7, 1600.3, 1620, 1620, 1596, 1599.9, 1599.9, 1599.7, 1580]
    if not melts:
        return 1620 - 40 * np.exp(-np.maximum(time_s - 120, 0) / 60)
    x = (time_s - 540) / 300
    melt_K = 1600 + 0.06 * x + 0.24 * x**3
    return np.where(np.abs(x) < 1, melt_K, np.interp(time_s, knots_s, knots_K))


def plateaus(*, noise_K=0.002, seed=0, melts=True):
    """Blocks of 60 s. They begin at 1580 K, so the point of inflection is a rise of 20 K."""
    rng = np.random.default_rng(seed)

    def rows():
        yield "dark_det", {"det_volts": DARK_V, "det_gain": GAIN}, 0.0
        for block in itertools.count():
            time_s = 60.0 * block + np.arange(60)
            kelvin = cell_K(time_s, melts) + rng.normal(0, noise_K, 60)
            cycle, into_s = divmod(60 * block, CYCLE_S)
            setpoint_K = 1620.0 if 120 <= into_s < 1200 else 1580.0
            data = {"cycle": cycle + 1, "phase": "melt" if into_s < 1200 else "freeze"}
            data |= {"furnace_setpoint_K": setpoint_K, "furnace_temperature_K": setpoint_K}
            volts = DARK_V + np.exp(C2_NM_K / 650 * (1 / 1600 - 1 / kelvin))
            data |= {"det_burst_volts": volts.tolist(), "det_burst_time_s": time_s.tolist()}
            yield "primary", {"det_gain": GAIN, **data}, time_s[-1]
            if into_s == CYCLE_S - 60:
                yield "milestones", {"cycle": cycle + 1}, time_s[-1]

    start = {
        "settings": {"radiometer": "det"},
        "equipment": {"radiometers": {"det": {"wavelength_nm": 650}}},
        "calibrations": {"calibration_format": 1, "records": [], "used": []},
    }
    return run(start, rows())


def responsivity(nm):
    return np.exp(-0.5 * ((np.asarray(nm) - 650) / 4) ** 2) + 1e-4


def band():
    """Sweeps of 101 points under a lamp that flickers by 5 %, with darks after every tenth."""

    def rows():
        for point in itertools.count():
            nm, first, second = 625 + point % 101 / 2, *(1 + 0.05 * np.sin([point, 2 * point]))
            volts = {"det": responsivity(nm) * first, "det_monitor": first}
            volts |= {"trap": nm / 650 * second, "trap_monitor": second}
            data = {f"{name}_volts": float(each + DARK_V) for name, each in volts.items()}
            data |= {f"{name}_gain": GAIN for name in volts}
            yield "primary", {"dial_nm": nm, "sweep": 1 + point // 101, **data}, point
            for name in ("det", "trap", "monitor") if point % 10 == 9 else ():
                yield f"dark_{name}", {f"{name}_volts": DARK_V, f"{name}_gain": GAIN}, point

    return run({"settings": {"radiometer": "det", "start_nm": 625}}, rows())


def raster():
    """Bluesky's grid_scan over 100 columns, of `across` + 1000 `down`."""
    places = (divmod(point, 100) for point in itertools.count())
    rows = (
        ("primary", {"down": 1.0 * y, "across": 1.0 * x, "det": x + 1e3 * y}, y) for y, x in places
    )
    dimensions = [[["down"], "primary"], [["across"], "primary"]]
    return run({"hints": {"dimensions": dimensions}}, rows)


def counts():
    rows = (("primary", {"det_current_A": math.sin(n / 50)}, 1.0 * n) for n in itertools.count())
    return run({}, rows)
