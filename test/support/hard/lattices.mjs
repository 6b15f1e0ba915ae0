// Periodic lattices with hopping −1 and a flat band, and the honeycomb with vacancies.
import { range } from '../models.mjs';
import { Hermitian } from './hermitian.mjs';

/** |1 + e^(ia) + e^(ib)|, the band of the honeycomb. */
const honeycombBand = (a, b) => Math.hypot(1 + Math.cos(a) + Math.cos(b), Math.sin(a) + Math.sin(b));

/** Three sites to a cell. A bond is [site, other site, the other's cell along x, along y]; the other bands are centre ± width(k). */
export const FLAT_BANDS = {
  lieb: {
    bonds: [
      [0, 1, 0, 0],
      [0, 2, 0, 0],
      [1, 0, 1, 0],
      [2, 0, 0, 1],
    ],
    flat: 0,
    centre: 0,
    width: (a, b) => 2 * Math.hypot(Math.cos(a / 2), Math.cos(b / 2)),
  },
  kagome: {
    bonds: [
      [0, 1, 0, 0],
      [0, 2, 0, 0],
      [1, 2, 0, 0],
      [0, 1, 1, 0],
      [0, 2, 0, 1],
      [1, 2, -1, 1],
    ],
    flat: 2,
    centre: -1,
    width: honeycombBand,
  },
  dice: {
    bonds: [
      [0, 1, 0, 0],
      [0, 1, 1, 0],
      [0, 1, 0, 1],
      [0, 2, 0, 0],
      [0, 2, -1, 0],
      [0, 2, 0, -1],
    ],
    flat: 0,
    centre: 0,
    width: (a, b) => Math.SQRT2 * honeycombBand(a, b),
  },
};

/** On a torus of nx × ny cells, with a flux through each of its holes. `dispersive` lists the values off the flat band. */
export function flatBandLattice({ bonds, centre, width }, [nx, ny], flux = [0, 0]) {
  const H = new Hermitian(3 * nx * ny);
  const cell = (x, y) => 3 * (((x + nx) % nx) + nx * ((y + ny) % ny));
  const dispersive = [];
  for (const x of range(nx)) {
    for (const y of range(ny)) {
      for (const [from, to, dx, dy] of bonds) {
        const angle = flux[0] * Math.floor((x + dx) / nx) + flux[1] * Math.floor((y + dy) / ny);
        H.hop(cell(x, y) + from, cell(x + dx, y + dy) + to, -1, angle);
      }
      const half = width((2 * Math.PI * x + flux[0]) / nx, (2 * Math.PI * y + flux[1]) / ny);
      dispersive.push(centre - half, centre + half);
    }
  }
  return { H, dispersive };
}

/** −[0 B; Bᵀ 0], where B = I + C⊗I + I⊗C for the cyclic shift C of size `side`, without the rows that are vacant. */
export function honeycomb(side, isVacant, angle = () => 0) {
  const kept = range(side * side).filter((row) => !isVacant(row));
  const H = new Hermitian(kept.length + side * side);
  for (const [i, row] of kept.entries()) {
    const [x, y] = [row % side, Math.floor(row / side)];
    for (const column of [row, ((x + 1) % side) + side * y, x + side * ((y + 1) % side)])
      H.hop(i, kept.length + column, -1, angle());
  }
  return H;
}
