import { expect, it } from 'vitest';
import { runCli } from '../support/cli.ts';

it.each([
  [[], 'PostgresCdcSourceV2'],
  [['--target', 'debezium'], 'io.debezium.connector.postgresql.PostgresConnector'],
])('tailrace export connector %j prints the settings for %s', async (flags, connectorClass) => {
  const { exitCode, stdout, stderr } = await runCli(['export', 'connector', '--host', 'writer.example', ...flags]);
  expect(exitCode, stderr).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    name: expect.stringMatching(/-dev-us-east-1-cdc$/),
    config: {
      'connector.class': connectorClass,
      'database.hostname': 'writer.example',
      'database.password': '<CDC_PASSWORD>',
      'database.sslmode': 'verify-full',
    },
  });
});
