// An advisory lock's first key is the id of a table, so that installations in different schemas keep apart.

export const replicas = `
CREATE TABLE replicas (
  id text PRIMARY KEY,
  number integer GENERATED ALWAYS AS IDENTITY UNIQUE,
  address text,
  secret text,
  in_touch_since timestamptz NOT NULL,
  renewed_at timestamptz NOT NULL,
  expires_at timestamptz NOT NULL
);

-- The last write that was committed in each of a replica's slots, which have one transaction at a time.
CREATE TABLE last_writes (
  replica integer REFERENCES replicas (number) ON DELETE CASCADE,
  slot integer,
  serial bigint NOT NULL,
  PRIMARY KEY (replica, slot)
);

CREATE TABLE chores (
  name text PRIMARY KEY,
  replica text NOT NULL REFERENCES replicas (id) ON DELETE CASCADE
);

CREATE TABLE reservations (
  id text PRIMARY KEY,
  tenant text NOT NULL,
  replica text NOT NULL REFERENCES replicas (id) ON DELETE CASCADE,
  bytes bigint NOT NULL
);

CREATE FUNCTION lock_everyone() RETURNS void LANGUAGE sql
AS $$ SELECT pg_advisory_xact_lock('installation'::regclass::int, 0) $$;

-- False if the replica is dead. Otherwise it cannot be declared so until the transaction ends.
CREATE FUNCTION begin_write(replica integer, slot integer, serial bigint, tenant text, excludes_all boolean)
RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  PERFORM set_config('idle_in_transaction_session_timeout', '10s', true), set_config('lock_timeout', '25s', true),
    pg_advisory_xact_lock_shared('replicas'::regclass::int, replica);
  IF NOT EXISTS (SELECT FROM replicas WHERE number = replica) THEN RETURN false; END IF;
  INSERT INTO last_writes VALUES (replica, slot, serial)
    ON CONFLICT ON CONSTRAINT last_writes_pkey DO UPDATE SET serial = excluded.serial;
  IF excludes_all THEN
    PERFORM lock_everyone();
  ELSE
    PERFORM pg_advisory_xact_lock_shared('installation'::regclass::int, 0),
      pg_advisory_xact_lock('tenants'::regclass::int, hashtext(tenant));
  END IF;
  RETURN true;
END $$;

-- Deletes the replicas that did not renew during a whole lease in which the witness did. The witness's last renewal
-- stands for the present, so a database that stalls before this runs does no harm.
CREATE FUNCTION remove_lapsed(witness text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  lapsed record;
BEGIN
  FOR lapsed IN
    SELECT other.number FROM replicas other, replicas own
    WHERE own.id = witness AND other.expires_at < own.renewed_at
      AND own.renewed_at - own.in_touch_since > other.expires_at - other.renewed_at
    FOR NO KEY UPDATE OF other SKIP LOCKED
  LOOP
    IF pg_try_advisory_xact_lock('replicas'::regclass::int, lapsed.number) THEN
      DELETE FROM replicas WHERE number = lapsed.number;
    ELSE
      -- It froze in the middle of a statement, where no timeout reaches it.
      PERFORM pg_terminate_backend(pid) FROM pg_locks
      WHERE locktype = 'advisory' AND classid = 'replicas'::regclass AND objid = lapsed.number AND objsubid = 2
        AND mode = 'ShareLock' AND database = (SELECT oid FROM pg_database WHERE datname = current_database());
    END IF;
  END LOOP;
END $$;
`;
