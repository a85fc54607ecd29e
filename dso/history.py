"""What an operator knows of the days before it takes control. A simulation makes it, and a meter's export gives it."""

from dataclasses import dataclass, field

from dso.account import SameBill
from dso.signals import MeteredDays, PostedPrices


@dataclass(frozen=True)
class History:
    """The days before control, as each part of the operator needs them.

    Attributes:
        to_learn_from: For a controller that starts warm. They ran at or near the reference tariff.
        baseline: Days under the reference tariff, for the safeguard of a controller that starts cold.
        same_bill: What the billing of those days shows, if the revenue target is `same-bill`.
        first_day: What is public about the first day to be priced.
    """

    to_learn_from: MeteredDays = field(default_factory=list)
    baseline: MeteredDays = field(default_factory=list)
    same_bill: SameBill | None = None
    first_day: PostedPrices | None = None

    def first_same_bill_price(self) -> float | None:
        """Return the target `same-bill` of the first day, if it has been learnt."""
        if self.same_bill is None or self.first_day is None:
            return None
        return self.same_bill.price_on(self.first_day.reference_price, self.first_day.spot_price)
