import { type Complex, callAddon, Into, type PlaneWaveFacts, type Scalar } from '../addon';
import type { Block } from '../block';
import type { Context } from '../context';
import { Native } from '../ownership';

/** −½Δ + V. See native/fft/plane_wave.h. */
export class PlaneWave extends Native<PlaneWaveFacts> {
  readonly rows: number;
  readonly isComplex = false;
  /** A bound on the 2-norm. */
  readonly norm: number;
  readonly #meanPotential: number;
  /** How far below the mean potential the preconditioner's shift stays. */
  readonly #margin: number;

  constructor(
    [nx, ny, nz]: readonly number[],
    metric: Float64Array,
    potential: Float64Array,
    /** The volume that a point stands for. */
    readonly pointVolume: number,
  ) {
    super(callAddon((addon) => addon.createPlaneWave(nx, ny, nz, metric, potential)));
    this.rows = potential.length;
    this.norm = this.facts.largestKinetic + potential.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    this.#meanPotential = potential.reduce((sum, value) => sum + value, 0) / this.rows;
    this.#margin = Math.min(metric[0], metric[4], metric[8]) / 2;
  }

  apply(context: Context, y: Block, x: Block, alpha: Scalar = 1, into = Into.Replace): Promise<void> {
    return context.call('applyPlaneWave', alpha, this.facts.handle, x, into, y);
  }

  /** (−½Δ + mean V − shift)⁻¹, with the shift kept clear of that operator's spectrum. */
  precondition(context: Context, y: Block, x: Block, { re, im }: Complex): Promise<void> {
    const shift = { re: Math.min(re - this.#meanPotential, -this.#margin), im };
    return context.call('invertKinetic', this.facts.handle, shift, x, y);
  }
}
