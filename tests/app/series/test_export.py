import numpy as np

from app.series import Timeline, long_csv


def test_a_long_table_with_labels_that_stay_text():
    mean = np.array([[[0.1, np.nan], [1e-12, -3]]])
    chunks = long_csv(
        Timeline.positions(1), ["=A1", "b, c"], ["-9.0", "@x"], {"mean": mean, "upper": mean + 1}
    )
    assert b"".join(chunks).decode().splitlines() == [
        "time,row,column,mean,upper",
        "0,'=A1,-9.0,0.1,1.1",
        "0,'=A1,'@x,,",
        '0,"b, c",-9.0,1e-12,1.000000000001',
        '0,"b, c",\'@x,-3.0,-2.0',
    ]


def test_a_large_table_comes_in_chunks_under_one_header():
    values = np.arange(300_000.0).reshape(-1, 1, 1)
    chunks = list(long_csv(Timeline.positions(len(values)), ["a"], ["b"], {"value": values}))
    lines = b"".join(chunks).splitlines()
    assert len(chunks) > 1
    assert (len(lines), lines[-1]) == (300_001, b"299999,a,b,299999.0")
