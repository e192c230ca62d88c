"""Arrays as xarray, netCDF4, h5py and scipy write them, through the runner and through the package."""

import fomo
import h5py
import hdf5storage
import netCDF4
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

pytestmark = pytest.mark.filterwarnings("ignore::fomo.FomoWarning")

PLAIN = {"drift": 1, "diffusion": 0, "short_memory": False}
FLAGS = ("--drift", 1, "--diffusion", 0, "--short-memory", "false", "--out", "out")
PLACE = {"lat": 12, "lon": -9}
MONTHS = 360


@pytest.fixture(scope="module")
def field():
    """Two rows of cells, with H = 0.3 and 0.8. One cell is empty, and one has a gap."""
    paths = [
        [280 + fomo.simulate("-0.3*x", "1", hurst=hurst, dt=1, steps=MONTHS - 1, seed=seed) for seed in range(3)]
        for hurst in (0.3, 0.8)
    ]
    times = xr.date_range("1950-01-01", periods=MONTHS, freq="MS")
    coordinates = {"lat": [-10.0, 10.0], "lon": [0.0, 175.0, 350.0], "time": times}
    field = xr.DataArray(np.round(paths, 2), coordinates, name="tas", attrs={"units": "K"})
    field[0, 1] = np.nan
    field[1, 2, 100] = np.nan
    return field.transpose("time", "lat", "lon")


@pytest.fixture(scope="module")
def expected(field):
    return fomo.fit(field.values[:, 1, 2], **PLAIN)


def assert_same(fit, expected):
    assert fit.steps == expected.steps
    assert fit.hurst == pytest.approx(expected.hurst, abs=1e-4)


def in_calendar(field, calendar, frequency):
    return field.assign_coords(time=xr.date_range("1950-01-01", periods=MONTHS, freq=frequency, calendar=calendar))


PACKED = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 280.0, "_FillValue": -32768}
WRITERS = {
    "classic": lambda field, path: field.to_netcdf(path, format="NETCDF3_CLASSIC", unlimited_dims=["time"]),
    "compressed": lambda field, path: field.to_netcdf(path, encoding={"tas": {"zlib": True, "chunksizes": (50, 1, 2)}}),
    "packed": lambda field, path: field.to_netcdf(path, encoding={"tas": PACKED}),
    "missing_value": lambda field, path: field.to_netcdf(
        path, encoding={"tas": {"dtype": "float32", "missing_value": 1e20, "_FillValue": None}}
    ),
    "transposed": lambda field, path: field.transpose("lon", "time", "lat").to_netcdf(path),
    "north_first": lambda field, path: field.sortby("lat", ascending=False).to_netcdf(path),
    "noleap": lambda field, path: in_calendar(field, "noleap", "MS").to_netcdf(path),
    "noleap_daily": lambda field, path: in_calendar(field, "noleap", "D").to_netcdf(path),
    "360_day_daily": lambda field, path: in_calendar(field, "360_day", "D").to_netcdf(path),
    "one_level": lambda field, path: field.expand_dims(level=[850], axis=1).to_netcdf(path),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_cell_is_the_same_however_it_is_stored(runner, tmp_path, field, expected, writer):
    WRITERS[writer](field, tmp_path / "tas.nc")
    runner("fit", "tas.nc", "--at", "lat=12,lon=-9", *FLAGS)
    assert_same(fomo.load(tmp_path / "out", estimator="fomo"), expected)
    for decode in (True, False):
        with xr.open_dataset(tmp_path / "tas.nc", decode_cf=decode) as opened:
            assert_same(fomo.fit(opened.tas, at=PLACE, **PLAIN), expected)


def test_files_that_follow_in_time_are_one_series(runner, tmp_path, field, expected):
    field[200:].to_netcdf(tmp_path / "a.nc")
    field[:200].to_netcdf(tmp_path / "b.nc", encoding={"tas": PACKED})
    runner("fit", "a.nc", "b.nc", "--at", "lat=12,lon=-9", *FLAGS)
    assert_same(fomo.load(tmp_path / "out", estimator="fomo"), expected)


def test_a_curvilinear_grid_and_stations_have_a_nearest_cell(runner, tmp_path, field, expected):
    lon, lat = np.meshgrid(field.lon, field.lat)
    with netCDF4.Dataset(tmp_path / "ocean.nc", "w") as file:
        for name, size in zip(("time", "j", "i"), field.shape, strict=True):
            file.createDimension(name, size)
        for name, values, units in [("nav_lat", lat, "degrees_north"), ("nav_lon", lon, "degrees_east")]:
            file.createVariable(name, "f4", ("j", "i"))[:] = values
            file[name].units = units
        file.createVariable("time", "f8", ("time",))[:] = np.arange(MONTHS) + 0.5
        file["time"].units = "months since 1960-01-01"
        file.createVariable("tos", "f8", ("time", "j", "i"))[:] = np.ma.masked_invalid(field.values)
    runner("fit", "ocean.nc", "--at", "lat=12,lon=-9", *FLAGS)
    assert_same(fomo.load(tmp_path / "out", estimator="fomo"), expected)

    stations = field.isel(lat=1, drop=True).rename(lon="station").assign_coords(station=["Oslo", "Bern", "Łódź"])
    stations.to_netcdf(tmp_path / "stations.nc")
    runner("fit", "stations.nc", "--at", "station=Łódź", *FLAGS)
    assert_same(fomo.load(tmp_path / "out", estimator="fomo"), expected)
    assert_same(fomo.fit_each(stations, by="station", bridge=1, **PLAIN)["Łódź"], expected)


def test_members_share_times_that_are_text(runner, tmp_path, field):
    members = field.isel(lat=1, drop=True).rename(lon="member").fillna(280)
    members.assign_coords(time=members.time.dt.strftime("%Y-%m-%d").astype(str)).to_netcdf(tmp_path / "text.nc")
    runner("fit", "text.nc", "--track", "member", *FLAGS)
    assert fomo.load(tmp_path / "out", estimator="fomo").steps == 3 * (MONTHS - 1)


@pytest.mark.parametrize("infinity", [np.inf, -np.inf])
def test_an_infinity_is_no_gap(field, infinity):
    with pytest.raises(ValueError, match="inf"):
        fomo.fit(field.where(field.time != field.time[5], infinity), at=PLACE, **PLAIN)


def test_a_track_column_of_an_unknown_type_is_refused(runner, tmp_path):
    rows = np.zeros(300, dtype=[("track", "c16"), ("x", "i8")])
    rows["x"] = np.random.default_rng(1).integers(0, 200, 300)
    np.save(tmp_path / "rows.npy", rows)
    with pytest.raises(AssertionError, match="its type is"):
        runner("fit", "rows.npy", *FLAGS)


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(f"run/{name}", data=values, compression="gzip")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("x.h5", write_hdf5),
        ("x.mat", scipy.io.savemat),
        ("x.mat", lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True, oned_as="column")),
        ("x.mat", lambda path, arrays: hdf5storage.savemat(path, arrays, format="7.3")),
    ],
)
def test_hdf5_and_matlab_files(runner, tmp_path, field, expected, name, write):
    write(str(tmp_path / name), {"t": 0.25 * np.arange(MONTHS), "signal": field.values[:, 1, 2].copy()})
    runner("fit", name, *FLAGS)
    found = fomo.load(tmp_path / "out", estimator="fomo")
    assert_same(found, expected)
    assert found.dt == 0.25


def test_every_cell_makes_the_same_maps_in_both(runner, tmp_path, field, expected):
    field.to_netcdf(tmp_path / "tas.nc")
    assert "Chance alone" in runner("fit", "tas.nc", "--by", "lat,lon", "--out", "verdicts")
    runner("fit", "tas.nc", "--by", "lat,lon", "--bridge", 1, *FLAGS)
    fits = fomo.fit_each(field, by=["lat", "lon"], bridge=1, **PLAIN)
    assert (len(fits), fits.failures) == (5, {})
    assert_same(fits[10.0, 350.0], expected)
    with xr.open_dataset(tmp_path / "out" / "maps.nc") as maps:
        xr.testing.assert_allclose(maps.hurst, fits.to_xarray().hurst, rtol=1e-6)
        assert np.isnan(maps.hurst[0, 1])
        assert maps.hurst[0].max() < 0.5 < maps.hurst[1].min()
    groups = pd.read_parquet(tmp_path / "out" / "groups.parquet").query("estimator == 'fomo'")
    assert list(zip(groups.lat, groups.lon, strict=True)) == list(fits)


def test_a_refusal_lists_the_variables(field):
    with pytest.raises(ValueError, match=r"tas\(time: 360, lat: 2, lon: 3\)"):
        fomo.fit(field)
    with pytest.raises(ValueError, match="no values at"):
        fomo.fit(field, at={"lat": -10, "lon": 175})
    with pytest.raises(ValueError, match="several variables.*tas.*pr"):
        fomo.fit(xr.Dataset({"tas": field, "pr": field}), at=PLACE)
