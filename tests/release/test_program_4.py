"""A program that was written against version 0.4 keeps working."""

from tests.release import program_4


def test_area():
    program_4.use_area()


def test_the_area_command(cli):
    program_4.use_the_area_command(lambda *words: cli(*words).out)


def test_measure_and_the_verdict():
    program_4.use_measure_and_the_verdict()


def test_the_flags(cli):
    program_4.use_the_flags(lambda *words: cli(*words).out)
