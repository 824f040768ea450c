"""What happens to the process that computes a job, and what follows from it."""

import pytest

from tests.app.worker.conftest import needs_fork
from tests.support.api import series
from tests.support.databases import attempts, row_counts
from tests.support.processes import frozen, is_gone
from tests.support.waiting import until

pytestmark = [pytest.mark.slow, needs_fork]


@pytest.fixture
def dataset(each_api):
    return each_api.upload(series(5000, 8, 8))


def kill(process):
    process.kill()
    until(lambda: is_gone(process), what="the process to end")


def test_a_fit_whose_child_is_killed_runs_again_to_the_same_result(each_service):
    api = each_service.api
    dataset = api.upload(series())
    undisturbed = api.fit(dataset, method="banded")
    (child,) = each_service.children()
    with frozen([child]):
        model = api.submit(dataset, method="banded")
        until(lambda: each_service.entries(job_id=model["id"], attempt=1), what="the first run")
        # The job is on its way; a child that died before it came would cost no attempt.
        assert api.look(model, wait=1)["status"] == "running"
        kill(child)
    assert api.ended(model)["status"] == "succeeded"
    assert attempts(each_service.database_url, model) == 2
    assert api.read(model, "coefficients") == api.read(undisturbed, "coefficients")


def test_a_job_that_always_kills_its_process_fails_and_harms_no_other(each_service, dataset):
    api, url = each_service.api, each_service.database_url
    deadly = api.submit_endless(dataset)
    bystander = api.submit(dataset, method="als")
    for run in (1, 2, 3):
        until(lambda run=run: attempts(url, deadly) == run, what=f"run {run}")
        api.computing(deadly)
        kill(*each_service.children())
    failed = api.ended(deadly)
    assert (failed["status"], failed["result"]) == ("failed", None)
    assert "died in each of 3 runs, the last time with signal 9" in failed["error"]
    assert (api.ended(bystander)["status"], attempts(url, bystander)) == ("succeeded", 1)


def test_processes_that_die_while_idle_cost_the_next_job_nothing(service):
    api = service.api
    dataset = api.upload(series())
    (child,) = service.children()
    kill(child)
    assert attempts(service.database_url, api.fit(dataset, method="als")) == 1

    (child,) = service.children()
    kill(child.parent())
    until(lambda: is_gone(child), what="the orphan to end")
    assert attempts(service.database_url, api.fit(dataset, method="als")) == 1


def test_cancelling_kills_the_child_and_needs_no_new_warm_up(each_service, dataset):
    api = each_service.api
    job = api.submit_endless(dataset)
    api.computing(job)
    (child,) = each_service.children()
    fork_server = child.parent()
    cancelled = api.cancel(job)
    until(lambda: is_gone(child), what="the child to end")
    api.fit(dataset, method="als")
    assert each_service.children()[0].parent() == fork_server
    assert api.look(job) == cancelled
    assert (cancelled["status"], cancelled["result"]) == ("cancelled", None)


@pytest.mark.parametrize("what", ["job", "dataset"])
def test_deleting_what_is_in_use_stops_the_work_and_leaves_no_row(each_service, what):
    api, url = each_service.api, each_service.database_url
    before = row_counts(url)
    dataset = api.upload(series(5000, 8, 8))
    job = api.submit_endless(dataset)
    waiting = api.submit(dataset, method="als")
    api.computing(job)
    (child,) = each_service.children()
    whole = f"/v1/datasets/{dataset['id']}"
    one_by_one = [f"/v1/models/{waiting['id']}", f"/v1/backtests/{job['id']}", whole]
    for path in one_by_one if what == "job" else [f"{whole}?cascade=true"]:
        assert api.delete(path).status_code == 204
    until(lambda: is_gone(child), what="the child to end")
    assert row_counts(url) == before
    api.fit(api.upload(series()), method="als")
