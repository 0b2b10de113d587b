export interface Replica {
  url: string;
  /** SIGKILL. Whatever runs the replicas starts another in its place. */
  kill(): Promise<void>;
  /** Stops it, with its connections open. Returns the function that lets it go on. */
  freeze(): Promise<() => Promise<void>>;
}

interface Server {
  stop(): Promise<void>;
  start(): Promise<void>;
}

/** Two replicas behind a load balancer, on PostgreSQL and S3. */
export interface Deployment {
  /** The load balancer, which picks a replica for each connection. */
  url: string;
  /** Waits until both are ready. */
  replicas(): Promise<[Replica, Replica]>;
  /** Replaces one replica after the other, and resolves when the old ones have gone. */
  restart(): Promise<void>;
  postgres: Server;
  s3: Server;
  /** How long each stays away. */
  outageSeconds: { postgres: number; s3: number };
  /** How soon after a fault's end every thread must work again. */
  recoverySeconds: number;
}
