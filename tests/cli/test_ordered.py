import threading
import time

import pytest

from kaldi_maskrecon.cli.ordered import run_in_order


def slow_square(number):
    time.sleep(0.002 * (number % 3))
    return number * number


@pytest.mark.parametrize("threads", [1, 4])
def test_results_keep_their_order_and_reading_stays_close_to_them(threads):
    delivered, ahead = [], []

    def jobs():
        for number in range(150):
            ahead.append(number - len(delivered))
            yield number

    run_in_order(jobs(), slow_square, delivered.append, threads)
    assert delivered == [number * number for number in range(150)]
    assert max(ahead) <= 8 * threads


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("failing", ["reading", "work", "delivery"])
def test_everything_before_an_error_is_delivered_and_nothing_after(threads, failing):
    delivered = []

    def passing(stage, number):
        if stage == failing and number == 20:
            raise KeyError(stage)
        return number

    jobs = (passing("reading", number) for number in range(100))
    with pytest.raises(KeyError, match=failing):
        run_in_order(
            jobs, lambda n: passing("work", n), lambda n: delivered.append(passing("delivery", n)), threads
        )
    assert delivered == list(range(20))


def test_a_stalled_input_holds_no_result_back():
    arrived = threading.Event()

    def jobs():
        yield 1
        assert arrived.wait(30)

    run_in_order(jobs(), slow_square, lambda result: arrived.set(), 2)
