/** Who holds the sandboxes and who waits for one, by tenant. It decides whose turn it is. */
export class Shares<Waiter extends { tenant: string }> {
  readonly #most: number;
  readonly #tenants = new Map<string, { held: number; servedAt: number; waiters: Waiter[] }>();
  #served = 0;

  /** `most` is how many sandboxes one tenant may hold. */
  constructor(most: number) {
    this.#most = most;
  }

  #of(tenant: string) {
    const share = this.#tenants.get(tenant) ?? { held: 0, servedAt: 0, waiters: [] };
    this.#tenants.set(tenant, share);
    return share;
  }

  get waiters(): Waiter[] {
    return [...this.#tenants.values()].flatMap(({ waiters }) => waiters);
  }

  /** Returns how many of its tenant now wait. */
  add(waiter: Waiter): number {
    return this.#of(waiter.tenant).waiters.push(waiter);
  }

  /** False when it was not waiting. */
  remove(waiter: Waiter): boolean {
    const { waiters } = this.#of(waiter.tenant);
    const index = waiters.indexOf(waiter);
    if (index >= 0) waiters.splice(index, 1);
    return index >= 0;
  }

  /** The first waiter of the tenant that holds fewest; among equals, of the one that was served longest ago. */
  get next(): Waiter | undefined {
    const open = [...this.#tenants.values()].filter(({ held, waiters }) => waiters.length > 0 && held < this.#most);
    return open.sort((a, b) => a.held - b.held || a.servedAt - b.servedAt)[0]?.waiters[0];
  }

  /** Counts a sandbox as the waiter's, until `giveBack`. */
  serve(waiter: Waiter): void {
    this.remove(waiter);
    const share = this.#of(waiter.tenant);
    share.held++;
    share.servedAt = ++this.#served;
  }

  giveBack(tenant: string): void {
    this.#of(tenant).held--;
  }

  /** How many of a tenant's waiters only its own sandboxes stand in the way of, when `ending` of those have gone. */
  excess(tenant: string, ending: number): number {
    const { held, waiters } = this.#of(tenant);
    return Math.max(waiters.length + held - ending - this.#most, 0);
  }
}
