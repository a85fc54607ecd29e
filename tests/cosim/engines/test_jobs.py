import logging
import multiprocessing
import os
import sys
from pathlib import Path

import pytest

import cosim
from cosim.engines import jobs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(jobs, "cores", lambda: 2)


def test_answers_progress_and_log_come_back_from_other_processes(caplog):
    side_by_side = multiprocessing.get_context("fork").Barrier(2)

    def job(number):
        def work(advance):
            if number < 2:
                side_by_side.wait(timeout=60)
            for _ in range(number):
                advance("counting", 1)
            logging.getLogger("cosim").warning("job %s", number)
            return number, os.getpid()

        return work

    steps = []
    with jobs.forks_allowed():
        answers = jobs.in_forks([job(number) for number in range(5)], lambda label, done: steps.append(done))
    assert [number for number, _ in answers] == [0, 1, 2, 3, 4]
    assert len({process for _, process in answers} - {os.getpid()}) == 2
    assert sum(steps) == 10
    assert sorted(caplog.messages) == [f"job {number}" for number in range(5)]


def test_nothing_forks_unless_it_is_allowed():
    assert jobs.in_forks([lambda advance: os.getpid()] * 2, print) == [os.getpid()] * 2


def test_a_jobs_error_and_a_forks_death_are_raised():
    def refuse(advance):
        raise cosim.InputError("no good")

    with jobs.forks_allowed():
        with pytest.raises(cosim.InputError, match="no good"):
            jobs.in_forks([refuse, refuse], lambda label, done: None)
        with pytest.raises(cosim.RunError, match="died"):
            jobs.in_forks([lambda advance: os._exit(1)] * 2, lambda label, done: None)


def test_strategies_side_by_side_give_the_same_bytes(mixed, undisturbed, cli, monkeypatch):
    monkeypatch.setattr("cosim.simulation.run._DAYS_WORTH_FORKING", 0)
    cli("run", mixed, "--out out")
    assert Path("out/slots.csv").read_bytes() == undisturbed
