import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { run, runCli } from '../support/cli.ts';
import { temporaryProject } from '../support/project.ts';

const cwd = temporaryProject({
  'sql/bare/a.sql': 'CREATE TABLE bare (x INT)',
  'bad.jsonl': '{"job_id": 1, "order_id": 1}\n{"job_id": 2}',
});

describe('tailrace produce', () => {
  it('generates jobs for the orders of the same numbers', async () => {
    const { stdout } = await runCli(['produce', 'raw-jobs', '-n', '2', '--start', '7', '--dry-run'], { cwd });
    const jobs = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(jobs).toMatchObject([
      { job_id: 7, order_id: 7 },
      { job_id: 8, order_id: 8 },
    ]);
  });
});

it.each([
  ['produce raw-jobs bad.jsonl', 2, 'bad.jsonl:2: order_id is NOT NULL; give it a value'],
  ['produce order-details', 2, 'order-details is written by sql/rentals itself'],
  ['produce raw-jobs --env prod', 2, 'prod is production'],
  ['produce raw-jobs', 1, 'No local pipeline is running'],
  ['test rental', 2, 'did you mean "rentals"?'],
  ['test bare', 2, 'sql/bare has no expected rows'],
  ['export cmf --out sql', 2, 'sql: it holds files that are not from an export'],
])('refuses tailrace %s', async (command, exitCode, message) => {
  const result = await runCli(command.split(' '), { cwd });
  expect(result).toMatchObject({ exitCode, stdout: '', stderr: expect.stringContaining(message) });
});

describe('tailrace export cmf', () => {
  it('writes a script that posts each resource after those it needs', async () => {
    const exported = await runCli(['export', 'cmf', 'rentals', '--out', 'cmf', '--kafka-secret', 'kafka-keys'], {
      cwd,
    });
    expect(exported.stderr).toContain('warning: order-details writes updates');
    const posts = [];
    const cmf = createServer(async (request, response) => {
      posts.push({ path: request.url.replace('/cmf/api/v1/', ''), ...((await json(request)) as object) });
      response.end('{}');
    }).listen(0, '127.0.0.1');
    await once(cmf, 'listening');
    const env = { CONFLUENT_CMF_URL: `http://127.0.0.1:${(cmf.address() as AddressInfo).port}` };
    const applied = await run(join(cwd, 'cmf', 'apply.sh'), [], { env }).finally(() => cmf.close());
    expect(applied.exitCode, applied.stderr).toBe(0);

    const [environment, pool, catalog, database, ...statements] = posts;
    expect([environment, pool, catalog, database]).toMatchObject([
      { path: 'environments', name: 'rentals-env', kubernetesNamespace: 'flink' },
      { path: 'environments/rentals-env/compute-pools', kind: 'ComputePool', spec: { type: 'DEDICATED' } },
      { path: 'catalogs/kafka', kind: 'KafkaCatalog', metadata: { name: 'rentals' } },
      {
        path: 'catalogs/kafka/rentals/databases',
        spec: { ddlEnvironments: ['rentals-env'], kafkaCluster: { connectionSecretId: 'kafka-keys' } },
      },
    ]);
    expect(statements.map(({ spec }) => /^(CREATE TABLE|INSERT INTO `.+?`)[^;]*;$/.exec(spec.statement)[1])).toEqual([
      ...Array(5).fill('CREATE TABLE'),
      'INSERT INTO `order-details`',
      'INSERT INTO `order-equipment`',
      'INSERT INTO `location-totals`',
    ]);
    expect(new Set(statements.map(({ metadata }) => metadata.name)).size).toBe(8);
    expect(statements[5].spec).toMatchObject({
      computePoolName: pool.metadata.name,
      properties: { 'sql.current-catalog': catalog.metadata.name, 'sql.current-database': database.metadata.name },
      flinkConfiguration: { 'table.exec.state.ttl': '90 d' },
    });
  });
});
