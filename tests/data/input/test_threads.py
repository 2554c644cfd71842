"""Blocks are shared among threads, whichever of them is quicker."""

import threading

import pytest

from ppdist._data.input import threads
from ppdist._data.input.threads import on_threads


def test_each_block_is_taken_once():
    all_began = threading.Barrier(4, timeout=60)

    def work(indices):
        first = next(indices)
        all_began.wait()
        return [first, *indices]

    shares = on_threads(work, 100, 4)
    assert len(shares) == 4
    assert sorted(index for share in shares for index in share) == list(range(100))


def test_a_helper_that_begins_late_is_not_waited_for_and_does_nothing(monkeypatch):
    late = []
    monkeypatch.setattr(threads, "start_new_thread", lambda *call: late.append(call))
    shares = on_threads(list, 100, 2)
    ((function, arguments),) = late
    function(*arguments)
    assert shares == [list(range(100))]


def test_the_caller_works_alone_where_no_thread_can_start(monkeypatch):
    def refuse(*call):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "start_new_thread", refuse)
    assert on_threads(list, 100, 4) == [list(range(100))]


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
