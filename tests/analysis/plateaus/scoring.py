"""Hold what the analysis finds in generated records against their truth."""

from dataclasses import dataclass

from radtherm.analysis.errors import InputError
from radtherm.analysis.plateaus.record import find_plateaus


@dataclass(frozen=True)
class Outcome:
    kind: str
    #: "found", "named" as not measurable or ambiguous, "missed" or "invented".
    verdict: str
    error_K: float = 0.0
    u_K: float = 0.0


def outcomes(record):
    """One for each whole plateau of the record, and one for each that the analysis made up."""
    try:
        found = find_plateaus(record.time_s, record.values)
    except InputError as error:
        named = "ambiguous" in str(error) or "too " in str(error)
        whole = filter(record.is_whole, record.plateaus)
        return [Outcome(each.kind, "named" if named else "missed") for each in whole]
    left = [("melt", m.poi_time_s, m.poi, m.u_poi) for m in found.melts]
    left += [("freeze", f.time_s, f.value, f.u_value) for f in found.freezes]
    results = []
    for true in record.plateaus:
        same = [e for e in left if e[0] == true.kind and true.start_s <= e[1] <= true.end_s]
        if same:
            left.remove(same[0])
            _, _, value, u = same[0]
            if record.is_whole(true):
                results.append(Outcome(true.kind, "found", value - true.value, u))
            elif abs(value - true.value) > 4 * u:
                results.append(Outcome(true.kind, "invented"))
        elif record.is_whole(true):
            named = any(
                flat.start_s < true.end_s and true.start_s < flat.end_s
                for flat in found.ignored
                if flat.reason != "a furnace hold"
            )
            results.append(Outcome(true.kind, "named" if named else "missed"))
    return results + [Outcome(each[0], "invented") for each in left]
