import { expect, it } from 'vitest';
import { hasDrifted } from './drift.ts';
import { plannedStack, resourceChange } from './plans.test-support.ts';

const ALTER = "ALTER TABLE t SET ('a' = 'b')";
const INSERT = 'INSERT INTO t SELECT 1';

it.each([
  ['a purged definition', ALTER, ALTER, false],
  ['a purged definition that was edited', ALTER, "ALTER TABLE t SET ('a' = 'c')", true],
  ['a new definition', undefined, ALTER, true],
  ['a purged INSERT', INSERT, INSERT, true],
])('takes %s for drift or not', (_, purged, wanted, expected) => {
  const address = 'confluent_flink_statement.a';
  const drift = purged ? [resourceChange(address, ['delete'], { before: { statement: purged } })] : [];
  const planned = plannedStack([resourceChange(address, ['create'], { after: { statement: wanted } })], { drift });
  expect(hasDrifted({ planned: [planned], deferred: [] })).toBe(expected);
});

it('counts a deferred stack, but no unchanged one', () => {
  const unchanged = plannedStack([resourceChange('aws_vpc.a', ['no-op'])]);
  expect(hasDrifted({ planned: [unchanged], deferred: [] })).toBe(false);
  expect(hasDrifted({ planned: [], deferred: [{ stack: unchanged.stack, waitsFor: ['database'] }] })).toBe(true);
});
