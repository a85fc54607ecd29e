"""Says when a day's prices are not the controller's usual ones: as that begins, goes on and ends."""

import datetime as dt
import logging

from cosim.operation.state.live_operator import LiveOperator
from cosim.storage.operator_state import Published
from dso.signals import is_weekend

log = logging.getLogger("cosim")

RETREAT = "its peak kept growing past what it had already reached, as it does when chargers share a price limit"


def announce(operator: LiveOperator, date: dt.date) -> None:
    """Announce a fall-back or a retreat on the day that has just been priced."""
    state = operator.state
    weekends_apart = operator.scenario.operator.separate_weekends
    alike = [
        published
        for earlier, published in state.published.items()
        if earlier != date and (not weekends_apart or is_weekend(earlier) == is_weekend(date))
    ]
    before: Published = alike[-1] if alike else {}
    _announce_a_fall_back(date, operator.agent.fallback_days_left(date), before.get("fell_back", False))
    _announce_a_retreat(date, state.published[date]["retreated"], before.get("retreated", False))


def _announce_a_fall_back(date: dt.date, days_left: int, had_begun: bool) -> None:
    if days_left and not had_begun:
        log.warning(
            "Fall-back: a week's peaks were higher than under the reference tariff, so %s goes back to that "
            "tariff, until %d more days have been read.",
            *(date, days_left),
        )
    elif days_left:
        log.warning("The fall-back to the reference tariff goes on, until %d more days have been read.", days_left)
    elif had_begun:
        log.warning("The fall-back to the reference tariff has ended: %s has the controller's prices again.", date)


def _announce_a_retreat(date: dt.date, retreats: bool, had_begun: bool) -> None:
    if retreats and not had_begun:
        log.warning("Retreat: from %s the controller goes back to its best prices, because %s.", date, RETREAT)
    elif retreats:
        log.warning("The retreat goes on: %s has the controller's best prices so far.", date)
    elif had_begun:
        log.warning("The retreat has ended: from %s the controller tries new prices again.", date)
