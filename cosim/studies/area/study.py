"""Takes an area from its request to its verdict and its folder."""

import logging
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from agents.households import EV, HEAT_PUMP
from cosim.engines.choice import EngineChoice
from cosim.engines.jobs import Workers
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.judging.area import Candidate, Costs, changes_of, picks, with_one_list
from cosim.judging.rule import ASSUMED
from cosim.report.words import joined
from cosim.scenario.presets import PRESETS
from cosim.scenario.request import Request
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.run import Progress
from cosim.storage import run_folder
from cosim.storage.checkpoint import Checkpoint, refuse_changes
from cosim.storage.folders import AREA_MARK, CHECKPOINT, refuse_occupied
from cosim.storage.kept_inputs import KeptInputs
from cosim.studies.area import record, tables, words
from cosim.studies.area.block import KINDS
from cosim.studies.area.campaign import Campaign, Case, with_shifts
from cosim.studies.area.cars import with_cars_from_the_meters
from cosim.studies.area.job import Outcome
from cosim.studies.area.money import Ledger, note_the_costs
from cosim.studies.area.preparation import Area, note_growth_that_adds_nothing, prepare_area
from cosim.studies.area.record import AreaRecord, AreaSummary, AreaVerdict, TariffFigures
from cosim.studies.drivers import SHORT_STAYS, UNDER_A_CHARGE, other_kinds, with_drivers
from cosim.version import __version__

log = logging.getLogger("cosim")

FASTER_GROWTH = "faster growth"
_FASTER = 1.5
_WHAT_IF = "--what-if"
# Unasked, the drivers who herd most are tried, and those who answer least.
_USUAL_KINDS = ("cheapest slots", "half take no part")
# Less work than this, in homes × days, is done before other processes would have started.
_WORTH_PROCESSES = 300_000


def _ledgers(area: Area, outcomes: dict[str, Outcome]) -> dict[str, Ledger]:
    return {name: Ledger(area, outcome, outcomes[REFERENCE.name]) for name, outcome in outcomes.items()}


def _costs(ledgers: dict[str, Ledger], case: Case) -> dict[str, Costs]:
    heat_pumps = case.whole.counts[..., KINDS.index(HEAT_PUMP)].sum(axis=0)
    return {name: ledger.costs(heat_pumps) for name, ledger in ledgers.items()}


def _candidate(experiment: Experiment, name: str) -> Candidate:
    stagger = experiment.stagger(name)
    return Candidate(experiment.strategy(name).simplicity or 0, not stagger or stagger.groups == 1)


def _other_cases(area: Area, assumed: Case, picked: list[str], what_if: bool | None) -> dict[str, Case]:
    """Choose what to try. As in a run, a charge per kW meets real chargers unasked only if it is picked."""
    if what_if is False or len(assumed.names) < 2:
        return {}
    experiment = assumed.experiment
    cases = {}
    faster = area.whole(_FASTER)
    if (faster.counts != assumed.whole.counts).any() or (faster.factor != assumed.whole.factor).any():
        description = f"[growth] adds {_FASTER:g} times as much in every year"
        cases[FASTER_GROWTH] = Case(description, experiment, faster, assumed.names)
    charged = [name for name in (assumed.names if what_if else picked) if experiment.terms_of_supply(name).per_kw]
    has_cars = assumed.whole.counts[..., KINDS.index(EV)].any()
    for kind, description in other_kinds(experiment).items():
        other = with_drivers(experiment, kind)
        if kind in UNDER_A_CHARGE and charged and other.fleet.groups != experiment.fleet.groups:
            names = assumed.names if kind == SHORT_STAYS else list(dict.fromkeys([REFERENCE.name, *charged]))
            cases[kind] = Case(description, other, assumed.whole, names)
        elif kind not in UNDER_A_CHARGE and has_cars and (what_if or kind in _USUAL_KINDS):
            cases[kind] = Case(f"all drivers: {description}", other, assumed.whole, assumed.names)
    return cases


def _description(experiment: Experiment, name: str) -> str:
    table = experiment.scenario.tariffs.get(name)
    if table and table.preset:
        return PRESETS[table.preset].source
    terms = experiment.terms_of_supply(name)
    has = {"price groups": terms.stagger, "a charge per kW": terms.per_kw, "dimming": table and table.dimming}
    parts = [said for said, it in has.items() if it and table]
    return ", with ".join([experiment.strategy(name).description, *[joined(parts)] * bool(parts)])


def _study(campaign: Campaign, what_if: bool | None, stated: Experiment) -> AreaRecord:
    area = campaign.area
    experiment = area.experiment
    scenario = experiment.scenario
    names = scenario.strategies or []
    whole = area.whole()
    shifts = campaign.shifts(whole)
    assumed = Case(ASSUMED, with_shifts(experiment, shifts), whole, names, in_full=True)
    ledgers = _ledgers(area, campaign.outcomes({ASSUMED: assumed}, "the tariffs")[ASSUMED])
    costs = _costs(ledgers, assumed)
    candidates = {name: _candidate(experiment, name) for name in names}
    best, one_list = picks(costs, candidates)

    others = _other_cases(area, assumed, [best, one_list], what_if)
    outcomes = campaign.outcomes(others, "what if") if others else {}
    tried = {name: _costs(_ledgers(area, outcomes[name]), case) for name, case in others.items()}
    in_each_case = {name: costs | case for name, case in tried.items()}
    has_a_choice = len(names) > 1
    verdict = AreaVerdict(
        recommended=best if has_a_choice else None,
        one_list=one_list if has_a_choice else None,
        changes_with=changes_of(best, in_each_case, candidates),
        one_list_changes_with=changes_of(one_list, in_each_case, with_one_list(candidates)),
        reason="",
    )

    def figures_of(name: str) -> TariffFigures:
        prices = assumed.experiment.tariffs.get(name, experiment.reference_price)
        lowest = scenario.from_francs(float(prices.min() + ledgers[name].further_shift.min()))
        return {**costs[name], "description": _description(experiment, name), "lowest_price": round(lowest, 6) + 0.0}

    summary = AreaSummary(
        format_version=record.FORMAT_VERSION,
        version=__version__,
        name=scenario.name,
        currency=scenario.currency,
        years=[area.years[0], area.years[-1]],
        days=experiment.days,
        start_date=str(experiment.start),
        transformers=len(whole.homes),
        has_spot_price=scenario.has_spot_price,
        metered=len(area.meters.metered),
        homes=int(whole.homes.sum()),
        verdict=verdict,
        strategies={name: figures_of(name) for name in names},
        what_if={name: {"description": others[name].description, "strategies": case} for name, case in tried.items()},
        unmatched_meters=area.meters.unmatched,
        stand_ins=experiment.notes.stand_ins,
        warnings=experiment.notes.all_warnings(),
        notes=experiment.notes.assumptions,
        inputs=experiment.checksums(),
        fingerprint=stated.fingerprint() | {_WHAT_IF: str(what_if)},
    )
    verdict["reason"] = " ".join(words.answer(summary))
    return AreaRecord(
        tables.transformers_table(area, ledgers),
        tables.transformer_years_table(area, ledgers, whole.counts),
        tables.years_table(area, ledgers, whole.counts, shifts),
        tables.households_table(ledgers),
        summary,
    )


def _refuse_to_replace(request: Request, folder: Path, *, resume: bool, overwrite: bool) -> None:
    is_unfinished = run_folder.is_unfinished(folder)
    is_an_areas = (folder / AREA_MARK).exists()
    if not is_an_areas and (held := [name for name in record.FILES if (folder / name).exists()]):
        raise InputError(f"{folder} holds {', '.join(held)}, and no area's results. Pick another --out.")
    for file in request.scenario.transformers.files:
        if Path(file).resolve() == (folder / "transformers.csv").resolve():
            raise InputError(f"{file} would be replaced by a result of that name. Pick another --out.")
    for file in request.scenario.readings.files:
        if folder.resolve().is_relative_to(Path(file).resolve()):
            raise InputError(f"All in {file} is read as readings, so the results cannot go there. Pick another --out.")
    names = [*record.FILES, *[CHECKPOINT] * is_unfinished]
    refuse_occupied(folder, names, overwrite=overwrite, resume=resume, can_resume=is_unfinished or resume)


def run_area(
    request: Request,
    choice: EngineChoice,
    folder: Path | None,
    progress: Progress,
    *,
    what_if: bool | None,
    resume: bool,
    overwrite: bool,
) -> AreaRecord:
    """Plan an area, and store that in `folder` if there is one. With no `what_if`, a few telling cases are tried."""
    if folder:
        _refuse_to_replace(request, folder, resume=resume, overwrite=overwrite)
    elif resume:
        raise InputError("--resume needs the area's folder. Give it with --out.")
    with ExitStack() as stack:
        area = prepare_area(request, stack.enter_context(tempfile.TemporaryFile(prefix="cosim-")), progress)
        stated = replace(area.experiment, scenario=request.scenario)
        if folder and resume and run_folder.is_finished(folder):
            finished = record.load(folder)
            before = finished.summary["fingerprint"]
            asked = {_WHAT_IF: before.get(_WHAT_IF) if what_if is None else str(what_if)}
            refuse_changes(before, stated.fingerprint() | asked, folder)
            return finished
        checkpoint = stack.enter_context(run_folder.claimed(folder, stated, resume=resume)) if folder else Checkpoint()
        area = with_cars_from_the_meters(area)
        note_growth_that_adds_nothing(area)
        note_the_costs(area)
        area.experiment.notes.tell()
        is_small = choice.shards is None and area.transformers.homes.sum() * stated.days < _WORTH_PROCESSES
        stays_here = not choice.on_ray and (is_small or choice.shards == 1)
        workers = None if stays_here else stack.enter_context(Workers(choice, request.scenario.ray.wait_s))
        found = _study(Campaign(area, workers, checkpoint, progress), what_if, stated)
        if folder:
            from cosim.studies.area.page import render_area

            kept = KeptInputs(request, stated)
            record.store(found, render_area(found), kept, folder)
            for lacking in kept.lacking:
                log.info("%s", lacking)
    return replace(found, folder=folder)
