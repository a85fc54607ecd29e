"""Each function that cosim exports has an example in its docstring, and it runs."""

import doctest
import inspect

import pytest

import cosim

FUNCTIONS = [name for name in cosim.__all__ if inspect.isfunction(getattr(cosim, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_gives_what_it_shows(name):
    (example,) = doctest.DocTestFinder().find(getattr(cosim, name), globs={"cosim": cosim})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
