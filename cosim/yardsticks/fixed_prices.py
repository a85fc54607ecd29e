"""The yardsticks that seek one price for each slot, the same on every day, for drivers who solve the paper's QP.

Their solvers are imported only when they run, since every default comparison asks these classes whether they suit it.
"""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from agents.fleet import solves_the_qp
from cosim.experiment.experiment import Experiment
from cosim.yardsticks import validity
from cosim.yardsticks.base import Yardstick
from cosim.yardsticks.demand import average_day, real_days
from cosim.yardsticks.problem import Problem, Solution, YardstickError

# What the solvers that pip installs finish in minutes, and what the paper gave Gurobi hours for.
_MOST_BINARIES = 2_000
_MOST_BINARIES_OF_GUROBI = 50_000


class _FixedPrices(Yardstick):
    """Works on the average day, or on each replicate's real days if it `solves_each_replicate`."""

    most_stays = 2_000_000
    when_too_large = "Use the strategy optimal, or a smaller fleet."

    def solve(self, experiment: Experiment, problem: Problem) -> Solution:
        """Find the prices for a problem in which some driver follows them."""
        raise NotImplementedError

    def obstacle(self, experiment: Experiment) -> str | None:
        if experiment.spot_price is not None:
            return "it is not valid with a spot price: it seeks one list of prices that is the same on every day."
        if cause := validity.more_than_stays_and_prices(experiment, self.name):
            return cause
        behaviours = validity.behaviours(experiment)
        for group, behaviour in behaviours.items():
            if not (solves_the_qp(behaviour) or validity.ignores_prices(behaviour)):
                return validity.unmodelled_behaviour(group, behaviour, "only follow-prices, at-once and timer")
        if not any(map(solves_the_qp, behaviours.values())):
            return "it is not valid for this mix: no driver follows prices, so all prices are equally good."
        return validity.too_many(self._stays(experiment), self.most_stays, self.when_too_large)

    def joins_the_default(self, experiment: Experiment) -> bool:
        # A log has no average day that repeats, and synthetic days are all much like theirs.
        suits = experiment.from_log == self.solves_each_replicate
        return suits and self._stays(experiment) <= validity.QUICK_STAYS and not self.obstacle(experiment)

    def best_price(self, experiment: Experiment, replicate: int) -> Solution:
        problem = self.problem(experiment, replicate)
        if not problem.demand.stays.size:
            raise YardstickError("no driver who follows prices ever comes, so there is nothing to optimise.")
        # The limit on threads reaches only the libraries that are loaded by then.
        import scipy.optimize  # noqa: F401

        # One thread gives the same last bits on any machine, and at this size it is faster too.
        with threadpool_limits(1):
            solution = self.solve(experiment, problem)
        load_kw = problem.demand.respond(solution.price).load_kw.reshape(-1, problem.demand.slots)
        if (-load_kw.min(axis=1) > load_kw.max(axis=1)).any():
            caveat = "lowers only the load that is drawn. This feeder feeds in more than that, so it is no bound here."
            return Solution(solution.price, solution.details | {"caveats": [caveat]})
        return solution

    def problem(self, experiment: Experiment, replicate: int) -> Problem:
        """Return the stays, the bounds and the weights that it works with."""
        operator = experiment.scenario.operator_in_francs()
        gather = real_days if self.solves_each_replicate else average_day
        return Problem(
            gather(experiment.fleet, experiment.base_kw, experiment.episode(self.name, replicate)),
            experiment.reference_price.mean(axis=0),
            *operator.price_bounds(experiment.reference_price),
            operator.cost_weight,
            operator.limit_kw,
            experiment.scenario.yardsticks.time_limit_s,
        )

    def _stays(self, experiment: Experiment) -> int:
        return validity.count_stays(experiment, experiment.days if self.solves_each_replicate else 1)


class Optimal(_FixedPrices):
    """The lowest peak on the average day, without integers."""

    when_too_large = "Use a smaller fleet."

    def solve(self, experiment: Experiment, problem: Problem) -> Solution:
        from cosim.yardsticks.optimal import solve_optimal

        return solve_optimal(problem)


class Mpec(_FixedPrices):
    """The same problem as the paper's mixed-integer program."""

    most_stays = 100_000

    def obstacle(self, experiment: Experiment) -> str | None:
        from cosim.yardsticks.mpec import pick_solver

        if cause := super().obstacle(experiment):
            return cause
        settings = experiment.scenario.yardsticks
        most = settings.max_binaries or (_MOST_BINARIES_OF_GUROBI if settings.solver == "gurobi" else _MOST_BINARIES)
        binaries = 2 * int(self.problem(experiment, 0).demand.windows.offset[-1])
        if binaries > most:
            return (
                f"the fleet is too large for it: {binaries:,} binaries, "
                f"and the limit is {most:,} (yardsticks.max_binaries). "
                "The strategy optimal solves the same problem in seconds."
            )
        try:
            pick_solver(settings.solver, experiment.scenario.operator.cost_weight)
        except YardstickError as error:
            return str(error)
        return None

    def solve(self, experiment: Experiment, problem: Problem) -> Solution:
        from cosim.yardsticks.mpec import solve_mpec

        return solve_mpec(problem, experiment.scenario.yardsticks.solver)


class SmoothMpec(_FixedPrices):
    """The paper's smooth form: a soft maximum, and drivers who may miss their energy slightly."""

    def solve(self, experiment: Experiment, problem: Problem) -> Solution:
        from cosim.yardsticks.descent import solve_smooth

        settings = experiment.scenario.ofo
        temperature_kw = None if settings.temperature_kw == "auto" else settings.temperature_kw
        return solve_smooth(problem, temperature_kw, normalised=settings.preset != "paper")


class Hindsight(_FixedPrices):
    """The lowest mean daily peak over the days that really happened."""

    solves_each_replicate = True

    def solve(self, experiment: Experiment, problem: Problem) -> Solution:
        from cosim.yardsticks.descent import solve_hindsight
        from cosim.yardsticks.optimal import solve_optimal

        average = replace(Optimal(self.name).problem(experiment, 0), cost_weight=0.0)
        rival = solve_optimal(average).price if average.demand.stays.size else problem.reference_price
        return solve_hindsight(problem, experiment.days, rival)
