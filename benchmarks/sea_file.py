"""Write monitor/catalog/sea.npz: which squares of the globe are at sea or beside it."""

import numpy as np
import shapely
from scipy.ndimage import binary_dilation

from monitor.catalog.sea import SQUARE_DEGREES
from monitor.figures.layers import outlines
from tests.helpers.support import ROOT


def main():
    north = np.arange(-90, 90, SQUARE_DEGREES) + SQUARE_DEGREES / 2
    east = np.arange(-180, 180, SQUARE_DEGREES) + SQUARE_DEGREES / 2
    east, north = np.meshgrid(east, north)
    land = np.zeros(east.shape, dtype=bool)
    for level, shape in outlines("gshhs", (-180, 180, -90, 90)):
        if level == 1 and len(shape) > 3:
            land |= shapely.contains_xy(shapely.Polygon(shape), east, north)
    np.savez_compressed(ROOT / "monitor/catalog/sea.npz", bits=np.packbits(binary_dilation(~land)))


if __name__ == "__main__":
    main()
