// node polarizability.mjs [response.svg] [points along a side]
// Draws χ₀(0)g in the plane of a model benzene molecule, for a Gaussian g on one carbon atom.
import fs from 'node:fs';
import { Pencil, polarizability } from 'resolvent';
import { benzeneModel, CARBONS, gaussians, OCCUPIED } from './benzene-model.mjs';

const [file = 'response.svg', side = 48] = [process.argv[2], process.argv[3] && Number(process.argv[3])];
const g = gaussians(side, [{ ...CARBONS[0], depth: 1, width: 1 }]);
const { response, gap } = await polarizability(new Pencil(benzeneModel(side)), g, {
  occupied: OCCUPIED,
  tolerance: 1e-6,
});

const slice = Array.from({ length: side * side }, (_, k) => response.data[(k * side) / 2 + Math.floor(side / 4)]);
const peak = Math.max(...slice.map(Math.abs));
const cells = slice.map((value, k) => {
  const opacity = Math.sqrt(Math.abs(value) / peak).toFixed(2);
  const place = `x="${Math.floor(k / side)}" y="${k % side}" width="1" height="1"`;
  return opacity === '0.00' ? '' : `<rect ${place} fill="${value < 0 ? '#2166ac' : '#b2182b'}" opacity="${opacity}"/>`;
});
const atoms = CARBONS.map(
  ({ x, y }) => `<circle cx="${(x * side) / 20 + 0.5}" cy="${(y * side) / 20 + 0.5}" r="${side / 120}"/>`,
);
const frame = `xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${side} ${side}" width="480" shape-rendering="crispEdges"`;
fs.writeFileSync(
  file,
  `<svg ${frame}><rect width="100%" height="100%" fill="#fff"/>${cells.join('')}${atoms.join('')}</svg>\n`,
);
console.log(
  `Model benzene, gap ${(gap[1] - gap[0]).toFixed(3)}. Wrote ${file}: density leaves the blue and gathers in the red.`,
);
