import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import type { CostReport } from '../../cli/cost/report.ts';
import { runCli } from '../support/cli.ts';
import { describeWith } from '../support/prerequisites.ts';
import { temporaryFolder, temporaryProject } from '../support/project.ts';

const projectWith = (cost: object, dev: object = {}) =>
  temporaryProject({
    'tailrace.config.ts': `export default ${JSON.stringify({
      name: 'shop',
      cost,
      environments: { dev: { account: '111111111111', regions: ['eu-west-1'], ...dev } },
    })}`,
  });

describeWith(['java'], 'tailrace cost with every optional stack on', () => {
  it('prices every resource, and counts the statements that run', async () => {
    const cwd = projectWith({}, { sqlPipelines: { rentals: { deployWith: 'lambda' } } });
    const { stdout, stderr } = await runCli(['cost', '--json'], { cwd, env: { TAILRACE_EXAMPLES: 'all' } });
    expect(stdout, stderr).not.toBe('');
    const { stacks, monthlyUsd }: CostReport = JSON.parse(stdout);
    expect(stacks.flatMap(({ leftOut }) => leftOut.unpriced)).toEqual([]);
    const lines = stacks.flatMap((stack) => stack.lines);
    expect(monthlyUsd).toBeCloseTo(lines.reduce((sum, line) => sum + line.monthlyUsd, 0));
    const withStatements = stacks.filter((stack) =>
      stack.lines.some((line) => line.priceName === 'confluent.flink-cfu'),
    );
    expect(withStatements.map(({ name }) => name)).toEqual(expect.arrayContaining(['pipeline', 'rentals', 'flights']));
  });
});

it('uses the prices of the config, names what it leaves out, and builds no Flink artifact unasked', async () => {
  const cwd = projectWith({ prices: { 'confluent.flink-cfu': 1 } }, { database: { instanceClass: 'db.r8g.large' } });
  const cache = temporaryFolder();
  const { exitCode, stdout, stderr } = await runCli(['cost'], { cwd, env: { TAILRACE_CACHE: cache } });
  expect(exitCode, stderr).toBe(0);
  expect(stdout).toMatch(/Flink statement.* 1 +1\.00\/hour +yours +730\.00/);
  expect(stdout).toContain("set cost.prices['aurora.db.r8g.large']");
  expect(stdout).toContain('Aurora storage');
  expect(stdout).toContain('eu-west-1 may cost more');
  expect([join(cache, 'flink-artifacts'), join(cwd, 'cdktf.out')].filter(existsSync)).toEqual([]);
});

it('refuses a price that nothing would use', async () => {
  expect(await runCli(['cost', '--prices'], { cwd: projectWith({ prices: { 'msk.storge': 1 } }) })).toMatchObject({
    exitCode: 2,
    stderr: 'tailrace.config.ts: cost.prices has no price named "msk.storge"; did you mean "msk.storage"?\n',
  });
});
