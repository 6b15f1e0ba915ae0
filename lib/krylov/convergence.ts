/** Watches the error of an iteration. Progress is a fall by `factor` from the best so far. */
export class ConvergenceWatch {
  best = Infinity;
  /** Steps since the last progress, and up to it. */
  idle = 0;
  #productive = 0;

  constructor(private readonly factor = 2) {}

  /** The error after `steps` more steps. */
  record(error: number, steps = 1): void {
    if (steps === 0) return;
    if (!(error < this.best / this.factor)) this.idle += steps;
    else [this.best, this.#productive, this.idle] = [error, this.#productive + this.idle + steps, 0];
  }

  /** Whether no progress has come for `patience` steps, and `share` times as many as it took to get here. */
  isStalled(patience: number, share = 0): boolean {
    return this.idle >= patience + share * this.#productive;
  }

  /** For when the goal has moved, as after a pair is locked. */
  reset(): void {
    [this.best, this.idle, this.#productive] = [Infinity, 0, 0];
  }
}
