"""From a file's coordinates to longitude and latitude."""

import re

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.errors import InputError

# Known without loading PROJ, which takes a while.
_WGS84 = re.compile(r"(\+init=)?epsg:4326|.*crs84|\+proj=longlat.*\+datum=wgs84.*", re.IGNORECASE)
_MATSIM_NAMES = {  # those of its TransformationFactory, as patterns
    r"WGS84_UTM(\d\d)N": r"EPSG:326\1",
    r"WGS84_UTM(\d\d)S": r"EPSG:327\1",
    r"NAD83_UTM(\d\d)N": r"EPSG:269\1",
    r"SA_Lo(\d\d)": r"+proj=tmerc +lon_0=\1 +datum=WGS84",
    "(DHDN_)?GK4": "EPSG:31468",
    "DHDN_SoldnerBerlin": "EPSG:3068",
    "CH1903_LV03(_GT)?": "EPSG:21781",
    "CH1903_LV03_Plus(_GT)?": "EPSG:2056",
    "WGS84_(SVY21|TM)": "EPSG:3414",
    "EPSG5514_KROVAK": "EPSG:5514",
    "WGS84_Albers": "ESRI:102022",
    "WGS84_SA_Albers": "+proj=aea +lon_0=24 +lat_1=-18 +lat_2=-32 +datum=WGS84",
    "PCS_ITRF2000_TM_UOS": "+proj=tmerc +lat_0=38 +lon_0=128 +k=0.9999 +x_0=400000 +y_0=600000 "
    "+ellps=bessel +towgs84=-146.43,507.89,681.46",
}


def to_degrees(points: Floats, crs: str, where: str) -> Floats:
    """Project (points, 2) east and north coordinates to WGS 84, where a city must lie."""
    points = project(points, crs, where)
    check_degrees(points, where)
    return points


def project(points: Floats, crs: str, where: str) -> Floats:
    for name, meaning in _MATSIM_NAMES.items():
        crs = re.sub(f"^{name}$", meaning, crs, flags=re.IGNORECASE)
    if not _WGS84.fullmatch(crs.strip()):
        import pyproj

        # OSMnx once wrote {'init': 'epsg:32631'}. Other files that PROJ could open stay shut.
        code = re.fullmatch(r"\W*init\W+(epsg:\d+)\W*(no_defs.*)?", crs.strip(), re.IGNORECASE)
        try:
            if not code and re.search(r"(init|grids|file)\s*=", crs):
                raise pyproj.exceptions.CRSError("it refers to another file")
            source = pyproj.CRS(code[1] if code else crs.strip())
            transformer = pyproj.Transformer.from_crs(source, "EPSG:4326", always_xy=True)
        except (pyproj.exceptions.ProjError, UnicodeError) as error:
            raise InputError(
                f"{where} has the unknown projection {crs[:60]!r}. Give one like EPSG:32632; for "
                'a network, also with the setting network_units={"coordinates": "..."}.'
            ) from error
        points = np.column_stack(transformer.transform(*points.T))
    return points


def check_degrees(points: Floats, where: str) -> None:
    """Refuse longitudes and latitudes at which there is no city."""
    if (wrong := ~is_inhabited(points)).any():
        longitude, latitude = points[wrong][0]
        advice = "Give degrees, or name the projection that the coordinates are in."
        if is_inhabited(points[wrong][:, ::-1]).all():
            advice = "Latitude and longitude look swapped: swap them back."
        raise InputError(
            f"{where}: there is no city at longitude {longitude:g}, latitude {latitude:g}. {advice}"
        )


def look_like_degrees(points: Floats) -> bool:
    """Whether unlabelled x and y are one city's degrees rather than metres."""
    in_range = 5 < np.abs(points).max() <= 180
    return bool(in_range and np.ptp(points, axis=0).max() < 3 and (points % 1).any())


def is_inhabited(points: Floats) -> np.typing.NDArray[np.bool_]:
    return (np.abs(points[:, 0]) <= 180) & (points[:, 1] > -60) & (points[:, 1] < 80)
