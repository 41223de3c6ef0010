import pytest

from swxd.readers.tables.names import meaning

ROLES = {
    "|B|": "b",
    "Total field (nT)": "b",
    "BX, nT (GSE, GSM)": "bx",
    "Bz_GSE (nT)": "bz_gse",
    "BzGSM": "bz",
    "Vsw (km s-1)": "speed",
    "1AU_IP_N_(ION)_Per_cc": "density",
    "SYM/H_INDEX_nT": "symh",
    "E>2MeV (pfu)": "e2mev",
    "e40kev (cm-2 s-1 sr-1 keV-1)": "e40kev",
    "Date/Time": "time",
    "UTC": "time",
}


@pytest.mark.parametrize("header", ROLES)
def test_a_common_header_is_understood(header):
    assert meaning(header).role == ROLES[header]


@pytest.mark.parametrize(
    "header",
    ["Total", "Vx", "alpha_density", "RMS_BZ_GSE", "lon_gsm", "Proton flux >2 MeV", "Time (local)"],
)
def test_a_header_that_only_looks_like_one_is_not(header):
    assert meaning(header) is None
