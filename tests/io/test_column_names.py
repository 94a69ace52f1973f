"""What a column is, whatever it is called and however the table is laid out."""

import numpy as np
import pytest
from astropy.table import Table

from astro_iar import IARInputError, TransitModel, find_transits, read_light_curve, simulate

N = 40
MJD = np.round(59000 + 0.37 * np.arange(N) ** 1.3, 5)
MAG, ERR = np.round(12 + 0.1 * np.cos(np.arange(N)), 3), 0.01 + 0.001 * (np.arange(N) % 7)
NAMES = ["HD 189733 b", "Roof", "Mount Example", "x"] * (N // 4)


def saved(tmp_path, *lines):
    (tmp_path / "lc.txt").write_text("\n".join([*lines, ""]), encoding="utf-8")
    return tmp_path / "lc.txt"


def rows(form, *columns):
    return [form.format(*row) for row in zip(*columns, strict=True)]


def assert_right(lc, kept=slice(None)):
    values, errors = lc.columns[1].value, lc.columns[2].value
    np.testing.assert_allclose(lc.time.mjd, MJD[kept], atol=1e-6, rtol=0)
    np.testing.assert_allclose([values, errors], [MAG[kept], ERR[kept]])


@pytest.mark.parametrize(
    "name",
    [
        "MagR",
        "TAMMAG2",
        "V-C",
        "V-K1",
        "Var-Comp",
        "Imag",
        "gMeanPSFMag",
        "aperMag3",
        "dmag",
        "MAG_AUTO",
        "Δmag",
        "V",
        "Rc",
        "m_V",
        "g'",
        "phot_g_mean_mag",
    ],
)
def test_magnitudes_are_not_renamed_flux(tmp_path, name):
    path = saved(tmp_path, f"mjd,{name},airmass", *rows("{},{},{}", MJD, MAG, 1 + ERR))
    assert read_light_curve(path, y=name).colnames == ["time", "mag"]


@pytest.mark.parametrize(
    ("name", "level"), [("magnification", 1.05), ("image_sum", 9e4), ("I", 5e3), ("R", 1)]
)
def test_other_values_are_not_taken_for_magnitudes(tmp_path, name, level):
    path = saved(tmp_path, f"mjd,{name}", *rows("{},{}", MJD, level * MAG / 12))
    assert len(read_light_curve(path)["flux"]) == N


def test_millimagnitudes_are_magnitudes_of_any_size(tmp_path):
    path = saved(tmp_path, "mjd,dm (mmag)", *rows("{},{}", MJD, 2000 * (MAG - 12)))
    lc = read_light_curve(path)
    assert (len(lc), lc["mag"].unit) == (N, "mmag")


@pytest.mark.parametrize("header", ["hjd,brightness", ""])
def test_a_transit_search_asks_what_it_cannot_tell(tmp_path, header):
    pytest.importorskip("exoplanet_core")
    t = np.arange(0, 12, 1 / 72)
    flux = simulate(t, tau=0.2, sigma=5e-4, mean=1, dy=5e-4, rng=0)
    mag = 12 - 2.5 * np.log10(flux * TransitModel(1, 3.3, 0.1, 10, 0.3)(t))
    path = saved(tmp_path, header, *rows("{},{}", 2459000 + t, mag))
    with pytest.raises(IARInputError, match='y_is="mag"'):
        find_transits(read_light_curve(path))
    best = find_transits(read_light_curve(path, y_is="mag")).candidates[0]
    assert best["period"].value == pytest.approx(3.3, rel=0.01)


@pytest.mark.parametrize(
    ("header", "y", "dy"),
    [
        ("MagB,ErMagB,MagR,ErMagR", "MagR", "ErMagR"),
        ("Bmag,Berr,Vmag,Verr", "Vmag", "Verr"),
        ("Bmag,e_B,Vmag,e_V", "Vmag", "e_V"),
        ("Rmag,e_Rmag,rmag,e_rmag", "rmag", "e_rmag"),
        ("V-K,s1,V-C,s2", "V-C", "s2"),
        ("flux,err,mag,err", "mag", "err5_"),
        ("FLUX_APER,FLUXERR_APER,MAG_APER,MAGERR_APER", "MAG_APER", "MAGERR_APER"),
        ("a,b,Relative Magnitude,Magnitude Error", "Relative Magnitude", "Magnitude Error"),
        ("a,b,gMeanPSFMag,gMeanPSFMagErr", "gMeanPSFMag", "gMeanPSFMagErr"),
        ("a,b,mag_V,sig_mag_V", "mag_V", "sig_mag_V"),
        ("a,b,V,dV", "V", "dV"),
        ("a,b,mag,mag.std", "mag", "mag.std"),
        ("a,b,Obj1 : Magnitude (Centroid),Obj1 : Error", None, "Obj1 : Error"),
    ],
)
def test_errors_are_found_however_they_are_named(tmp_path, header, y, dy):
    lines = rows("{},{},{},{},{}", MJD, MAG + 1, 2 * ERR, MAG, ERR)
    lc = read_light_curve(saved(tmp_path, f"mjd,{header}", *lines), y=y)
    assert lc.meta["COL_DY"] == dy
    assert_right(lc)


@pytest.mark.parametrize("header", ["mag,err,flux", "raw_flux,bkg_err,norm_flux"])
def test_another_columns_errors_are_not_borrowed_and_that_is_said(tmp_path, header):
    path = saved(tmp_path, f"mjd,{header}", *rows("{},{},{},{}", MJD, MAG, ERR, MAG / 12))
    lc = read_light_curve(path, y=header.split(",")[-1])
    assert lc.colnames == ["time", "flux"]
    assert "name it with dy=" in " ".join(str(lc.iar_fit()).split())


@pytest.mark.parametrize("cell", ["#DIV/0!", "#NAME?", "#WERT!", "#N/A", "#NV", "n/a", ""])
@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("row", [0, 9])
@pytest.mark.parametrize("mark", [",", " "])
def test_a_failed_formula_is_a_missing_value(tmp_path, cell, place, row, mark):
    table = [list(map(str, cells)) for cells in zip(MJD, MAG, ERR, strict=True)]
    table[row][place] = cell or ("" if mark == "," else "nan")
    path = saved(tmp_path, *map(mark.join, [["mjd", "mag", "magerr"], *table]))
    lc = read_light_curve(path)
    assert_right(lc, np.arange(N) != row)
    assert (lc.meta["N_MISS"], lc["mag_err"].unit) == (1, "mag")


@pytest.mark.parametrize(
    "header",
    [
        ["# phase mag err"],
        ["#frame,mag,err"],
        ["phase mag err"],
        ["# 1 Phase", "# 2 Magnitude", "# 3 Error"],
    ],
)
def test_a_header_with_no_time_is_refused(tmp_path, header):
    form = "{},{},{}" if "," in header[0] else "{} {} {}"
    with pytest.raises(IARInputError, match="no time column"):
        read_light_curve(saved(tmp_path, *header, *rows(form, MJD, MAG, ERR)))


@pytest.mark.parametrize(
    "header",
    [
        ["# Kepler flux data"],
        ["# t_obs mag err"],
        ["# 1 Heliocentric Julian Date", "# 2 Magnitude", "# 3 Error"],
    ],
)
def test_a_title_or_an_unusual_time_is_not(tmp_path, header):
    assert_right(
        read_light_curve(saved(tmp_path, *header, *rows("{} {} {}", MJD, MAG, ERR)))
    )


@pytest.mark.parametrize(
    ("form", "header"),
    [
        ("{:>14} {:>12} {:>7} {:>6.3f}", ["site", "mjd", "mag", "err"]),
        ("{:<14} {:<12} {:<7} {:<6.3f}", ["site", "mjd", "mag", "err"]),
        ("{:<14}  {:>12}  {:>7}  {:>6.3f}", ["site", "mjd", "mag", "err"]),
        ("{:<14}  {:>12}  {:>7}  {:>7.3f}", ["site", "mjd", "mag", "mag err"]),
    ],
)
@pytest.mark.parametrize("ruled", [False, True])
def test_aligned_columns_may_have_spaces_in_cells(tmp_path, form, header, ruled):
    titles = form.replace(".3f", "")
    ruler = [titles.format("-" * 14, "-" * 12, "-" * 7, "-" * 6)] * ruled
    lines = rows(form, NAMES, MJD, MAG, ERR)
    lc = read_light_curve(
        saved(tmp_path, titles.format(*header), *ruler, *lines), keep="site"
    )
    assert_right(lc)
    assert lc["site"].tolist() == NAMES


def test_aligned_columns_may_have_blank_cells(tmp_path):
    blanks = ["" if k % 3 == 0 else 1.5 for k in range(N)]
    lines = rows("{:<12} {:<7} {:<6} {:.3f}", MJD, blanks, MAG, ERR)
    path = saved(tmp_path, "mjd          airmass mag    err", *lines)
    assert_right(read_light_curve(path))


@pytest.mark.parametrize(
    "form",
    [
        "{0},{1},{2},SS Cyg",
        "SS Cyg,{0},{1},{2}",
        "{0},{1},{2},HD 1234",
        "V404 Cyg;{0};{1};{2}",
        "{0},{1},{2},V,3C 273",
        "{0},{1},{2},V,1 2",
        "V,{0},{1},{2}",
    ],
)
def test_a_file_with_no_header_may_have_a_name_with_a_space(tmp_path, form):
    assert_right(read_light_curve(saved(tmp_path, *rows(form, MJD, MAG, ERR))))


def test_a_file_with_no_header_keeps_its_objects_apart(tmp_path):
    lines = rows("{},{},{},{}", ["SS Cyg", "U Gem"] * (N // 2), MJD, MAG, ERR)
    with pytest.raises(IARInputError, match="2 objects"):
        read_light_curve(saved(tmp_path, *lines))


@pytest.mark.parametrize(
    ("keywords", "form", "name", "scale"),
    [
        (
            "EXOPLANET DATE_TYPE=BJD_TDB MEASUREMENT_TYPE=Rflux",
            "{},{},{},1.1",
            "flux",
            "tdb",
        ),
        ("EXOPLANET DATE_TYPE=HJD_UTC MEASUREMENT_TYPE=Dmag", "{};{};{};na", "mag", "utc"),
        (
            "EXTENDED DATE=JD",
            "SS CYG,{},{},{},V,NO,STD,1,9.1,2,9.7,1.2,na,X1,na",
            "mag",
            "utc",
        ),
    ],
)
def test_reports_to_the_aavso_need_not_name_their_columns(
    tmp_path, keywords, form, name, scale
):
    head = [f"#{keyword}" for keyword in f"TYPE={keywords}".split()]
    lc = read_light_curve(saved(tmp_path, *head, *rows(form, MJD + 2400000.5, MAG, ERR)))
    assert_right(lc)
    assert (lc.colnames[1], lc.time.scale) == (name, scale)


@pytest.mark.parametrize("shift", ["", " "])
def test_a_table_of_the_exoplanet_archive(tmp_path, shift):
    head = [
        '\\TIME_REFERENCE_FRAME = "Heliocentric JD"',
        "|            JD| Relative_Flux| Relative_Flux_Uncertainty| Accepted|",
        "|          real|          real|                      real|      int|",
    ]
    kept = np.arange(N) % 10 > 0
    lines = rows(shift + "{:15.5f}{:15}{:27.3f}{:10}", MJD + 2400000.5, MAG, ERR, 1 * kept)
    lc = read_light_curve(saved(tmp_path, *head, *lines))
    assert_right(lc, kept)
    assert lc.meta["COL_REF"] == "heliocentric"


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "parquet", "xml"])
def test_a_vector_of_one_number_is_a_number(tmp_path, suffix):
    pytest.importorskip("pandas")
    kept = np.arange(N) % 10 > 0
    vectors = {"flux": MAG[:, None], "flux_err": ERR[:, None], "is_ul": ~kept[:, None]}
    path = tmp_path / f"lc.{suffix}"
    Table({"mjd": MJD} | vectors).write(path, format={"xml": "votable"}.get(suffix))
    assert_right(read_light_curve(path), kept)


@pytest.mark.parametrize("top", [["2", "20"], ["# 1", "# 20:20"]])
def test_counted_blocks_are_not_merged(tmp_path, top):
    with pytest.raises(IARInputError, match="several light curves"):
        read_light_curve(saved(tmp_path, *top, *rows("{} {} {}", MJD, MAG, ERR)))


def test_one_counted_block_is_read(tmp_path):
    lines = rows("{} {} {}", MJD, MAG, ERR)
    assert_right(read_light_curve(saved(tmp_path, "1", str(N), *lines)))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("MJD  Tel  mag  mag err", "{}  Keck 1  {}  {:.3f}"),
        ("MJD  V mag  V err", "{}  {}  {:.3f}"),
        ("", "HD 1234  {}  {}  {:.3f}"),
    ],
)
def test_wider_gaps_part_the_columns_though_the_words_count_alike(tmp_path, header, form):
    assert_right(read_light_curve(saved(tmp_path, header, *rows(form, MJD, MAG, ERR))))


def test_a_download_from_the_aavso_may_lack_its_header(tmp_path):
    form = "{},{},{},,Vis.,AC,,,,,,No,,{},,,,SS Cyg,,STD,"
    kept = np.arange(N) % 10 > 0
    lines = rows(form, MJD + 2400000.5, MAG, ERR, np.where(kept, "G", "D"))
    assert_right(read_light_curve(saved(tmp_path, *lines)), kept)


def test_bands_stars_and_observers_are_told_apart_with_no_header(tmp_path):
    labels = ["AB,V,SS Cyg", "CD,B,SS Cyg", "AB,V,U Gem", "CD,B,U Gem"] * (N // 4)
    path = saved(tmp_path, *rows("{},{},{},{}", MJD, MAG, ERR, labels))
    assert_right(read_light_curve(path, band="B", object_id="U Gem"), slice(3, None, 4))


def test_bands_side_by_side_may_be_named_by_their_letters(tmp_path):
    lines = rows("{},{},{},{},{}", MJD, MAG + 1, ERR, MAG, ERR)
    assert_right(read_light_curve(saved(tmp_path, "mjd,B,e_B,V,e_V", *lines), band="V"))


def test_errors_in_parts_per_million_beside_a_relative_flux(tmp_path):
    path = saved(tmp_path, "mjd,rel_flux,err (ppm)", *rows("{},{},300", MJD, MAG / 12))
    np.testing.assert_allclose(read_light_curve(path)["flux_err"], 3e-4)


@pytest.mark.parametrize("name", ["JD-2.45e6", '"BJD-2,450,000"'])
def test_a_zero_may_be_spelled_in_other_ways(tmp_path, name):
    lines = rows("{:.5f},{},{}", MJD - 49999.5, MAG, ERR)
    assert_right(read_light_curve(saved(tmp_path, f"{name},mag,err", *lines)))


def test_a_name_with_a_space_beside_a_column_with_none(tmp_path):
    lines = rows("{:<11}  {:<6}  {:.3f}  1.927", MJD, MAG, ERR)
    assert_right(read_light_curve(saved(tmp_path, "# MJD        V mag   error", *lines)))
