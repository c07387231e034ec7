import { existsSync, mkdirSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, it } from 'vitest';
import { startPostgres } from '../../local/engines/postgres.ts';
import { temporaryFolder } from '../support/project.ts';

it('runs two servers side by side under a folder closed to others, with a master who is no superuser', async () => {
  const closed = join(temporaryFolder(), 'closed folder');
  mkdirSync(closed, { mode: 0o700 });
  const start = (name: string) => startPostgres({ dataFolder: join(closed, name) });
  const [first, second] = await Promise.all([start('first'), start('second')]);
  const master = new pg.Client(first.master);
  await master.connect();
  await master.query("CREATE TABLE kept AS SELECT current_setting('wal_level') AS level");
  await expect(master.query('CREATE ROLE boss SUPERUSER')).rejects.toThrow('permission denied');
  await master.end();
  await Promise.all([first.kill(), second.stop()]);

  const secondHome = realpathSync(join(closed, 'second', 'postgres'));
  rmSync(join(closed, 'second'), { recursive: true });
  const again = await start('first');
  const rows = await again.query('SELECT level FROM kept').finally(() => again.stop());
  expect(rows).toEqual([{ level: 'logical' }]);
  // Under root the data lies outside the folder, and is collected at the next start.
  expect(existsSync(secondHome)).toBe(false);
});
