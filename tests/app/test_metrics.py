from collections import Counter

from prometheus_client.parser import text_string_to_metric_families

from tests.support.api import series


def scrape(api):
    """Each sample's value, by its name and then its labels' values in the order of their names."""
    families = text_string_to_metric_families(api.get("/metrics").text)
    return Counter(
        {
            (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
            for family in families
            for sample in family.samples
        }
    )


def test_requests_are_counted_by_route_and_never_by_a_callers_text(api):
    before = scrape(api)
    for n in range(5):
        api.get(f"/v1/models/unheard-of-{n}")
        api.get(f"/unheard-of-{n}")
        api.request("PROPFIND", f"/unheard-of-{n}")
    after = scrape(api)
    new = after - before
    assert new["kroncast_http_requests_total", "GET", "/v1/models/{model_id}", "404"] == 5
    assert new["kroncast_http_requests_total", "GET", "other", "404"] == 5
    assert new["kroncast_http_requests_total", "other", "other", "404"] == 5
    assert new["kroncast_http_request_duration_seconds_count", "GET", "/v1/models/{model_id}"] == 5
    assert "unheard" not in str(after)


def test_the_queue_and_the_workers_fit_times_show_at_the_api(each_api):
    dataset = each_api.upload(series(5000, 8, 8))
    endless = each_api.submit_endless(dataset)
    each_api.computing(endless)
    models = [each_api.submit(dataset, method="projection") for _ in range(2)]
    before = scrape(each_api)
    assert (before["kroncast_jobs", "queued"], before["kroncast_jobs", "running"]) == (2, 1)
    assert before["kroncast_oldest_queued_job_seconds",] > 0
    assert before["kroncast_workers",] == before["kroncast_database_up",] == 1

    each_api.cancel(endless)
    seconds = sum(each_api.ended(model)["result"]["fit_seconds"] for model in models)
    # A counter must not fall when its jobs are deleted.
    each_api.delete(f"/v1/datasets/{dataset['id']}?cascade=true")
    after = scrape(each_api)
    new, name = after - before, "kroncast_job_duration_seconds"
    assert new[f"{name}_count", "model", "projection", "succeeded"] == 2
    assert new[f"{name}_bucket", "model", "+Inf", "projection", "succeeded"] == 2
    assert new[f"{name}_sum", "model", "projection", "succeeded"] >= seconds
    assert after["kroncast_jobs", "queued"] == after["kroncast_oldest_queued_job_seconds",] == 0
