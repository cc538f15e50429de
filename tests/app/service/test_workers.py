import asyncio
import os
import time
from contextlib import closing
from operator import methodcaller

import pytest

from regional.app.service.dispatch import ReplyCache
from regional.app.service.jobs import Reply
from regional.app.service.limits import RefusalError
from regional.app.service.workers import JobQueue, Pool, Worker


async def present():
    return False


class HeldWorker:
    """Finishes its jobs only when told to."""

    def __init__(self):
        self.jobs, self.go = [], asyncio.Event()

    async def run(self, job, seconds):
        self.jobs.append(job)
        await self.go.wait()
        return job


def test_a_full_queue_refuses_and_then_takes_jobs_again():
    async def check():
        queue = JobQueue("fits", Pool([worker := HeldWorker()]), at_once=1, waiting=2, seconds=1)
        tasks = [asyncio.create_task(queue.run(job, present)) for job in "abc"]
        await asyncio.sleep(0)
        with pytest.raises(RefusalError, match="too many fits") as refusal:
            await queue.run("d", present)
        assert refusal.value.status == 429
        worker.go.set()
        assert [*await asyncio.gather(*tasks), await queue.run("e", present)] == list("abce")

    asyncio.run(check())


def test_slow_jobs_leave_a_worker_for_another_queue():
    async def check():
        pool = Pool([slow := HeldWorker(), quick := HeldWorker()])
        files, answers = (JobQueue("jobs", pool, at_once=count, waiting=9, seconds=1) for count in (1, 2))
        waiting = [asyncio.create_task(files.run(job, present)) for job in "abc"]
        await asyncio.sleep(0)
        quick.go.set()
        assert await answers.run("estimate", present) == "estimate"
        assert (slow.jobs, [task.done() for task in waiting]) == (["a"], [False] * 3)

    asyncio.run(check())


def test_a_job_whose_client_has_gone_is_not_run():
    async def gone():
        return True

    async def check():
        queue = JobQueue("jobs", Pool([worker := HeldWorker()]), at_once=1, waiting=0, seconds=1)
        with pytest.raises(RefusalError):
            await queue.run("a", gone)
        assert worker.jobs == []

    asyncio.run(check())


@pytest.mark.parametrize(("job", "seconds", "status"), [(time.sleep, 0.1, 422), (os._exit, None, 503)])
def test_a_worker_that_overruns_or_dies_is_replaced(job, seconds, status):
    # What the worker holds, and gives to each job, is its process id: a long time to sleep.
    own_id = methodcaller("__int__")
    with closing(Worker(os.getpid)) as worker:
        first = asyncio.run(worker.run(own_id, None))
        with pytest.raises(RefusalError) as refusal:
            asyncio.run(worker.run(job, seconds))
        assert refusal.value.status == status
        assert asyncio.run(worker.run(own_id, None)) not in (first, os.getpid())


def test_the_tile_cache_drops_what_was_least_lately_used():
    cache = ReplyCache(350_000)
    for key in "abc":
        cache.put(key, Reply(bytes(100_000)))
    cache.get("a")
    cache.put("d", Reply(bytes(100_000)))
    assert [key for key in "abcd" if cache.get(key)] == list("acd")
