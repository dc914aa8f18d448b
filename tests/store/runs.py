"""Small runs that follow one another, for the store's tests."""

import functools

import boats
from tests.samples import with_experts

ROWS = with_experts(1, 60)


@functools.cache
def result(number):
    """The run with that number, from 1."""
    rows = ROWS[: 10 * number]
    return boats.combine(rows) if number == 1 else result(number - 1).update(rows)


def save(folder, *numbers, **keep):
    for number in numbers:
        result(number).save(folder.url, storage_options=folder.options, **keep)


def load(folder, **options):
    return boats.load(folder.url, storage_options=folder.options, **options)


def numbers(folder, place):
    return [int(name[:6]) for name in folder.names(place)]
