import pg from 'pg';

/** No server settings here: RDS Proxy refuses `statement_timeout`, `options` and their like at startup. */
export type PoolSettings = Pick<pg.PoolConfig, 'host' | 'port' | 'user' | 'password' | 'database' | 'ssl' | 'max'>;

// Both outlast the proxy's 5 s wait for a connection, and with a wake they still fit the function's 25 s.
const CONNECT_TIMEOUT_MS = 6000;
const QUERY_TIMEOUT_MS = 11_000;

export function createPool(settings: PoolSettings): pg.Pool {
  const pool = new pg.Pool({
    ...settings,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: QUERY_TIMEOUT_MS,
    idleTimeoutMillis: 60_000,
    allowExitOnIdle: true,
  });
  // The pool drops an idle connection that the server closed; unheard, the event would end the process.
  pool.on('error', () => {});
  return pool;
}
