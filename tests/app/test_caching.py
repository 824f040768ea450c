from app.caching import Cache


def test_a_cache_keeps_the_latest_used_within_its_bytes():
    cache = Cache(350_000)
    for key in "abc":
        cache.put(key, key, 100_000)
    cache.get("a")
    cache.put("d", "d", 100_000)
    cache.put("e", "e", 350_000)
    assert [cache.get(key) for key in "abcde"] == ["a", None, "c", "d", None]
