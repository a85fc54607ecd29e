"""A program that was written against version 0.3 keeps working."""

import pytest

from tests.release import program_3


def test_the_arguments():
    program_3.use_the_arguments()


def test_the_keys():
    program_3.use_the_keys()


def test_the_keys_for_reading():
    program_3.use_the_keys_for_reading()


def test_a_charge_per_kw():
    program_3.use_a_charge_per_kw()


def test_the_behaviours():
    program_3.use_the_behaviours()


def test_the_built_in_devices():
    program_3.use_the_built_in_devices()


def test_devices_of_my_own():
    program_3.use_devices_of_my_own()


def test_the_model():
    program_3.use_the_model()


def test_the_environment():
    program_3.use_the_environment()


def test_the_commands(cli):
    program_3.use_the_commands(lambda *words: cli(*words).out)


def test_daily_operation(cli):
    program_3.use_daily_operation(lambda *words: cli(*words).out)


@pytest.mark.slow
def test_sweep(cli):
    program_3.use_sweep(lambda *words: cli(*words).out)


@pytest.mark.slow
def test_hosting(cli):
    program_3.use_hosting(lambda *words: cli(*words).out)


@pytest.mark.slow
def test_fit(cli):
    program_3.use_fit(lambda *words: cli(*words).out)
