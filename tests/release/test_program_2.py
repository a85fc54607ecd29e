"""A program that was written against version 0.2 keeps working."""

import pytest

from tests.release import program_2


def test_the_arguments():
    program_2.use_the_arguments()


def test_the_keys():
    program_2.use_the_keys()


def test_the_model():
    program_2.use_the_model()


def test_the_environment():
    program_2.use_the_environment()


def test_the_commands(cli):
    program_2.use_the_commands(lambda *words: cli(*words).out)


@pytest.mark.slow
def test_hosting(cli):
    program_2.use_hosting(lambda *words: cli(*words).out)
