"""The folder of `--site`: today's and tomorrow's prices of each price group, for any web server to serve.

A charger is set to one file's address once. So a name that has been served is kept up to date for ever, also when the
strategy or the number of groups changes. Each file is replaced in one step, so no reader gets half of one.
"""

import datetime as dt
import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cosim.errors import InputError
from cosim.operation.intake.files import WAY_ON
from cosim.operation.intake.public_series import PublicSeries
from cosim.operation.publishing.formats import OPENINGS, DayOfPrices, PriceList, as_text
from cosim.operation.publishing.price_file import refuse_to_replace
from cosim.operation.publishing.price_lists import price_lists
from cosim.scenario.schema import Scenario
from cosim.storage.operator_state import OperatorState, Site
from cosim.system.clock import DAY, WEEK, dates_between

log = logging.getLogger("cosim")

FORMAT_VERSION = 1
INDEX = "index.json"
_INDEX_OPENING = '{\n "made_by": "cosim price"'
_USUAL_LAYOUTS = ["evcc", "csv"]
# The others carry the fee, the spot price and their sum side by side.
_WITH_ONE_PRICE = ("evcc", "openadr")


def refuse_unfit_folder(folder: Path, state_folder: Path, state: OperatorState, accept_changes: bool) -> None:
    """Refuse a folder that would show the state to the public, or that another state keeps."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --site a folder.")
    if state_folder.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{state_folder} lies in {folder}, so the feeder's readings would be served. Keep them apart.")
    refuse_to_replace(folder / INDEX, [], "--site", (_INDEX_OPENING,))
    if (folder / INDEX).exists() and state.site is None and not accept_changes:
        raise InputError(f"{folder} holds the prices of another state, which these would replace. {WAY_ON}")


@dataclass(frozen=True)
class SiteWriter:
    """Makes the texts of a site's files from the state's latest days."""

    scenario: Scenario
    state: OperatorState
    public: PublicSeries
    zone: dt.tzinfo

    def files(self, folder: Path, layout: str | None, inputs: Sequence[Path]) -> dict[Path, str]:
        """Return each file's text, the index last. `layout` is a format to add to those that the site has."""
        latest = price_lists(max(self.state.published), self.zone, self.scenario, self.state)
        site = self._extended(latest, layout)
        days = self._days(latest[0])
        files = {}
        listed = []
        for group in range(site["groups"]):
            price_list = replace(latest[group % len(latest)], days=[lists[group % len(lists)] for lists in days])
            for name, holds, text in self._files_of(price_list, group, site):
                refuse_to_replace(folder / name, inputs, "--site", OPENINGS)
                files[folder / name] = text
                listed.append({"path": name, "group": group, "holds": holds})
        index = {
            "made_by": "cosim price",
            "format_version": FORMAT_VERSION,
            "days": [str(lists[0].date) for lists in days],
            "currency": self.scenario.currency,
            "price_groups": len(latest),
            "files": listed,
        }
        return files | {folder / INDEX: json.dumps(index, indent=1)}

    def _extended(self, latest: list[PriceList], layout: str | None) -> Site:
        """Add to what the site has held, and remember it."""
        before = self.state.site or Site(groups=1, layouts=_USUAL_LAYOUTS, has_fee_files=False)
        self.state.site = Site(
            groups=max(before["groups"], len(latest)),
            layouts=list(dict.fromkeys(filter(None, [*before["layouts"], layout]))),
            has_fee_files=before["has_fee_files"] or latest[0].has_spot_price,
        )
        return self.state.site

    def _days(self, latest: PriceList) -> list[list[DayOfPrices]]:
        """Return each group's prices for the days from today to the last that is priced, with no day missing."""
        last = latest.days[-1].date
        today = max(min(latest.labels.known.date(), last - DAY), last - WEEK)
        days: list[list[DayOfPrices]] = []
        for date in reversed(dates_between(today, last)):
            lists = self._lists_on(date)
            if not lists or (lists[0].spot_price is not None) != latest.has_spot_price:
                log.warning("The site has no prices for %s, so a charger that restarts on that day knows none.", date)
                break
            days.insert(0, lists)
        return days

    def _lists_on(self, date: dt.date) -> list[DayOfPrices]:
        """Return the prices that the state published for a day, or else the reference tariff, if that is known."""
        if date in self.state.published:
            return [listed.days[0] for listed in price_lists(date, self.zone, self.scenario, self.state)]
        day = self.public.on(date)
        if day is None or self.public.tariff_is_guessed(date) or self.public.lacks_spot_price(date):
            return []
        log.info("This state did not price %s, so the site has the reference tariff for it.", date)
        passes = self.public.both_passes_on(date)
        spot_price = day.spot_price if passes is None else passes
        spot_price = None if spot_price is None else self.scenario.from_francs(spot_price)
        return [DayOfPrices(date, self.scenario.from_francs(day.reference_price), spot_price)]

    def _files_of(self, price_list: PriceList, group: int, site: Site) -> list[tuple[str, str, str]]:
        """Return the path, what it holds and the text of each file of one group.

        A charger plans on one price, so the plain name holds all that a customer pays.
        """
        if price_list.group is not None:
            price_list = replace(price_list, group=group)
        total = replace(price_list, labels=replace(price_list.labels, include_spot=True))
        fee = replace(price_list, labels=replace(price_list.labels, include_spot=False))
        files = []
        for layout in site["layouts"]:
            suffix = "csv" if layout == "csv" else "json"
            side_by_side = price_list.has_spot_price and layout not in _WITH_ONE_PRICE
            holds = "fee, spot price and their sum" if side_by_side else total.holds
            # The file's name tells the group, so a table's columns stay the same under any strategy.
            whole = replace(total, group=None) if layout == "csv" else total
            files.append((f"{layout}/group-{group}.{suffix}", holds, as_text(whole, layout)))
            if site["has_fee_files"] and layout in _WITH_ONE_PRICE:
                files.append((f"{layout}/group-{group}-fee.{suffix}", fee.holds, as_text(fee, layout)))
        return files
