"""Blocks are shared among threads, whichever of them is quicker."""

import threading

import pytest

from ppdist._data.input.rows import on_threads


def test_each_block_is_taken_once():
    shares = on_threads(list, 100, 4)
    assert len(shares) == 4
    assert sorted(index for share in shares for index in share) == list(range(100))


def test_the_error_is_that_of_the_first_block_even_if_it_comes_last():
    later_one_failed = threading.Event()

    def work(indices):
        for index in indices:
            if index == 3:
                assert later_one_failed.wait(60)
            if index in (3, 40):
                later_one_failed.set()
                raise ValueError(f"block {index}")

    with pytest.raises(ValueError, match="block 3"):
        on_threads(work, 100, 2)
