import type { Database } from "./schema.js";

/** Where other replicas reach this one, and what they must show to be heard. */
export interface Address {
  url: string;
  secret: string;
}

/** This process's place among the replicas that share a store. */
export interface Lease {
  readonly id: string;
  /** Resolves if the others have given this replica up for dead. From then on its writes are refused. */
  readonly lost: Promise<void>;
  /** Once false, false for ever. Inside a write, pass its transaction. */
  isAlive(id: string, db?: Database): Promise<boolean>;
  advertise(address: Address): Promise<void>;
  /** The living replicas that have advertised an address, by id. */
  addresses(): Promise<Map<string, Address>>;
}
