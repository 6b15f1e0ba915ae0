export interface QuadraturePoint {
  readonly node: number;
  readonly weight: number;
}

/** On [−1, 1], by Newton's method on the Legendre polynomial. */
export function gaussLegendre(points: number): QuadraturePoint[] {
  return Array.from({ length: points }, (_, k) => {
    let [node, slope] = [-Math.cos((Math.PI * (k + 0.75)) / (points + 0.5)), 1];
    for (let step = 0; step < 8; step++) {
      let [previous, value] = [1, node];
      for (let j = 2; j <= points; j++)
        [previous, value] = [value, ((2 * j - 1) * node * value - (j - 1) * previous) / j];
      slope = (points * (node * value - previous)) / (node * node - 1);
      node -= value / slope;
    }
    return { node, weight: 2 / ((1 - node * node) * slope * slope) };
  });
}
