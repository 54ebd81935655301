"""A campaign as one plan: run or resume its steps, and say how it ended."""

from dataclasses import dataclass, replace

from bluesky.preprocessors import inject_md_wrapper
from bluesky.utils import RunEngineControlException

from radtherm.analysis.runs.callbacks import Analysis
from radtherm.analysis.runs.results import Results
from radtherm.bench.simulator_process import Simulator
from radtherm.bench.truths import truths_K
from radtherm.campaign.announcements import Reporter
from radtherm.campaign.summary import results_json
from radtherm.plans.lab import Lab, MeasurementError, Plan
from radtherm.plans.machinery.recovery import cause_of
from radtherm.plans.machinery.safety import safe_on_failure
from radtherm.profiles.campaign import Campaign
from radtherm.store import manifest


def finished_steps(results: Results, campaign_id: str) -> frozenset[int]:
    steps = (run.step for run in results.runs if run.step and not run.problem)
    return frozenset(number for identifier, number in steps if identifier == campaign_id)


def _ending(error: Exception) -> str:
    """One sentence on why a campaign ended early, and in what state it left the bench."""
    stopped = isinstance(error, RunEngineControlException)
    cause = "it was stopped from outside" if stopped else cause_of(error)
    return f"{cause}; {getattr(error, '__notes__', ['the bench has been made safe'])[-1]}"


@dataclass(frozen=True)
class Runner:
    lab: Lab
    analysis: Analysis
    reporter: Reporter
    simulator: Simulator | None
    campaign: Campaign
    started_as: manifest.Manifest

    @property
    def results(self) -> Results:
        runs = self.analysis.results.runs
        ours = [run for run in runs if run.step and run.step[0] == self.started_as["id"]]
        results = Results(tuple(sorted(ours, key=lambda run: run.step or ())))
        breaches = self.campaign.breaches(results, self.lab.equipment, truths_K(self.simulator))
        return replace(results, breaches=tuple(breaches))

    def plan(self) -> Plan[None]:
        name, steps = self.campaign.name, len(self.campaign.steps)
        self.reporter.logbook.update(state="running", campaign=name, steps=steps, message="")
        try:
            yield from safe_on_failure(self.lab, self._steps())
        except Exception as error:
            stopped = isinstance(error, RunEngineControlException)
            self._end("stopped" if stopped else "failed", _ending(error))
            raise
        results = self.results
        if results.problems:
            self._end("failed", "; ".join(results.problems))
        elif results.breaches:
            self._end("rejected", "; ".join(results.breaches))
        else:
            self._end("finished", ", ".join(map(str, results.temperatures)) or "all steps are done")

    def _steps(self) -> Plan[None]:
        manifest.save(self.reporter.folder, self.started_as)
        earlier = {run.step[1]: run.uid for run in self.results.runs if run.step}
        done = finished_steps(self.analysis.results, self.started_as["id"])
        labels = {"campaign": self.campaign.name, "campaign_id": self.started_as["id"]}
        for number, step in enumerate(self.campaign.steps):
            if number in done:
                continue
            plan = step.plan(self.lab, self.analysis.unfinished(earlier.get(number, "")))
            yield from inject_md_wrapper(plan, labels | {"campaign_step": number})
            # A cell without a result need not cost the rest of the night; a calibration does.
            if (outcome := self.analysis.results.runs[-1]).problem and list(step.provides()):
                raise MeasurementError(f"{outcome.title}: {outcome.problem}")

    def _end(self, state: str, message: str) -> None:
        self.analysis.close()  # a run whose stop document the disk refused
        for doubt in dict.fromkeys(doubt for run in self.results.runs for doubt in run.doubts):
            message += f" [DOUBT: {doubt}]" * (doubt not in message)
        results = results_json(self.results, truths_K(self.simulator))
        self.reporter.campaign_ended(self.campaign.name, state, message, results)
