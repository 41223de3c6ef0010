import pytest

# GOES-15 read over 10,000 pfu in these hours.
SPAN = ["--start", "2017-04-25T12:00", "--end", "2017-04-25T18:00"]


@pytest.mark.parametrize("variant", ["wind+flux", "wind+kp"])
def test_the_daemon_publishes_both_products_and_alerts_with_and_without_flux(
    shared, replay, variant
):
    files = [shared / "data" / "omni2" / "omni2_2017.dat"]
    if variant == "wind+flux":
        files.append(shared / "data" / "electrons" / "goes15-hourly.csv")
    messages = replay(*files, *SPAN, "--product", "e2mev.above*")
    latest = {one["product"]: one for one in messages if one["type"] == "forecast"}
    assert sorted(latest) == ["e2mev.above1000", "e2mev.above10000"]
    for message in latest.values():
        assert (message["variant"], message["status"]) == (variant, "ok")
        assert len(message["values"]) == 10
    alerts = {one["rule"]: one for one in messages if one["type"] == "alert"}
    assert alerts["electrons.above1000"]["severity"] == "watch"
    warning = alerts["electrons.above10000"]
    assert (warning["severity"], warning["end"]) == ("warning", "2017-04-26T12:00:00Z")
