"""Make the soil survey that docs/decisions.md works on, or draw its results. Needs the geo extra.

    python examples/soil.py [--draw]

It writes samples.csv, site.geojson and parcels.gpkg to the working folder. The zinc is simulated:
it is highest beside a river, and varies as a lognormal field. Each parcel's true mean is kept.
"""

import argparse

import numpy as np
import pyogrio.raw
import pyproj
import rasterio
import shapely
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from rasterio.plot import plotting_extent

CRS, CORNER, SAMPLES, PARCELS = "EPSG:32631", np.array([690_000, 5_650_000]), 140, 14
RNG = np.random.default_rng(0)
WAVES, PHASES = RNG.standard_t(3, (2, 400)) / 350, RNG.uniform(0, 2 * np.pi, 400)


def river(east):
    return 1500 + 0.25 * east + 250 * np.sin(east / 450)


def zinc(points):
    """In mg/kg."""
    east, north = (own := points - CORNER).T
    field = np.cos(own @ WAVES + PHASES).sum(axis=1) * np.sqrt(2 / len(PHASES))
    return np.exp(5 + 1.8 * np.exp((north - river(east)) / 450) + 0.35 * field)


def inside(shape, count):
    points = RNG.uniform(shape.bounds[:2], shape.bounds[2:], (20 * count, 2))
    return points[shapely.contains_xy(shape, *points.T)][:count]


def make():
    east = np.linspace(0, 3000, 60)
    site = shapely.Polygon(CORNER + np.r_[np.c_[east, river(east)], [[2900, 700], [300, 0]]])
    site = site.difference(shapely.Point(np.add(CORNER, [1000, 750])).buffer(160))  # a pond
    points = inside(site, SAMPLES)
    rows = np.c_[101 + np.arange(SAMPLES), points, zinc(points) * RNG.lognormal(0, 0.1, SAMPLES)]
    np.savetxt("samples.csv", rows, "%.0f", ",", header="sample,east,north,zinc", comments="")

    to_degrees = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform
    outline = shapely.transform(site, lambda own: np.column_stack(to_degrees(*own.T)))
    how = {"geometry_type": "Unknown"}
    pyogrio.raw.write("site.geojson", shapely.to_wkb([outline]), [], [], crs="EPSG:4326", **how)

    cells = shapely.voronoi_polygons(shapely.multipoints(inside(site, PARCELS)), extend_to=site)
    parcels = shapely.intersection(shapely.get_parts(cells), site)
    names = np.array([f"P{k + 1:02}" for k in range(PARCELS)], dtype=object)
    fields = [names, np.round([zinc(inside(own, 3000)).mean() for own in parcels])]
    wkb = shapely.to_wkb(parcels)
    pyogrio.raw.write("parcels.gpkg", wkb, fields, ["parcel", "true_mean"], crs=CRS, **how)


def features(path):
    about, _, wkb, fields = pyogrio.raw.read(path)
    return shapely.from_wkb(wkb), dict(zip(about["fields"], fields, strict=True))


def draw():
    figure = Figure(figsize=(10.5, 7.4), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    with rasterio.open("zinc.tif") as file:
        bands, extent = (
            dict(zip(file.descriptions, file.read(), strict=True)),
            plotting_extent(file),
        )
    scale = {"norm": LogNorm(100, 1500)}
    for ax, band, title, style in (
        (panels[0], "prediction", "Zinc (mg/kg)", scale),
        (panels[1], "probability_above_500", "Chance of over 500 mg/kg", {"cmap": "RdYlBu_r"}),
        (panels[3], "std", "Standard deviation (mg/kg)", {"cmap": "magma_r"}),
    ):
        ticks = [100, 200, 500, 1000] if style is scale else None
        figure.colorbar(ax.imshow(bands[band], extent=extent, **style), ticks=ticks, format="%g")
        ax.set_title(title)
    parcels, means = features("means.gpkg")
    parts, owners = shapely.get_parts(parcels, return_index=True)
    rings = [np.array(own.exterior.coords) for own in parts]
    panels[2].add_collection(PolyCollection(rings, array=means["mean"][owners], ec="w", **scale))
    for parcel, mean, std in zip(parcels, means["mean"], means["std"], strict=True):
        place, box = parcel.point_on_surface(), {"fc": "w", "alpha": 0.8, "pad": 1, "lw": 0}
        panels[2].text(
            place.x, place.y, f"{mean:.0f}\n± {std:.0f}", ha="center", va="center", size=7, bbox=box
        )
    panels[2].set(title="Parcel means (mg/kg)", aspect="equal")
    samples = np.loadtxt("samples.csv", delimiter=",", skiprows=1)
    panels[3].plot(*samples[:, 1:3].T, "k.", ms=3, label="samples")
    panels[3].plot(
        *shapely.get_coordinates(features("next.gpkg")[0]).T, "c^", mec="k", label="next"
    )
    panels[3].legend(loc="lower right")
    for ax in panels:
        ax.ticklabel_format(style="plain", useOffset=False)
        ax.locator_params(nbins=4)
    figure.supxlabel(f"east (m, {CRS})", size="medium")
    figure.supylabel("north (m)", size="medium")
    figure.savefig("soil.png", dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draw", action="store_true", help="draw the page's files as soil.png")
    (draw if parser.parse_args().draw else make)()
