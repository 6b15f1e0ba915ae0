/** How much each method has served, for results that name the one that ran. */
export class Tally<Method> {
  readonly #counts = new Map<Method, number>();

  /** `idle` stands in while nothing has been served. */
  constructor(private readonly idle: Method) {}

  add(method: Method, count: number): void {
    this.#counts.set(method, (this.#counts.get(method) ?? 0) + count);
  }

  /** Of equals, the earliest. */
  get most(): Method {
    return [...this.#counts].reduce((best, next) => (next[1] > best[1] ? next : best), [this.idle, 0])[0];
  }
}
