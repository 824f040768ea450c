import numpy as np
import pytest

from tests.client.support import VALUES

# The series is short, and has no second lag and no order.
pytestmark = pytest.mark.filterwarnings("ignore::kroncast_client.KroncastWarning")


def test_standard_errors_and_bands_convert_and_plot(client):
    model = client.fit(client.upload(VALUES), method="als", lags=[1, 2], standard_errors=True)
    found = client.coefficients(model)
    second = found.terms[1]
    frame = found.to_pandas()
    assert frame.columns.tolist() == ["lag", "value", "se", "significant"]
    assert frame.loc[("B", 1, "0", "2"), "se"] == second.B_se[0, 2]
    np.testing.assert_array_equal(found.to_xarray()["A_se"][1], second.A_se)
    (dots,) = found.plot().axes[0].collections
    assert len(dots.get_offsets()) == found.terms[0].A_significant.sum()

    impulse = client.impulse_response(model, 0, 1, horizon=3, levels=[95])
    (band,) = impulse.intervals
    assert (band.lower[1:] < impulse.response[1:]).all()
    assert impulse.to_pandas().columns.tolist() == ["response", "lower_95", "upper_95"]
    np.testing.assert_array_equal(impulse.to_xarray()["upper_95"], band.upper)
    assert len(impulse.plot([(0, 1)]).axes[-1].collections) == 1


def test_ranks_and_orders_are_in_the_result(client):
    dataset = client.upload(VALUES)
    assert client.fit(dataset, method="reduced_rank", ranks=(2, 3)).result.ranks.b == 3
    order = client.fit(dataset, method="banded", order="learned").result.column_order
    assert sorted(order) == dataset.columns
