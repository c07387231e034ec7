import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { ConsumedEvent } from './event.ts';

/**
 * Recognises changes that the connector sent again. A change is known by its place in the write-ahead log, so an
 * update back to an earlier value is never taken for a repeat. A snapshot row, or a record with no `__lsn`, is a
 * repeat only when it says exactly what was last handled for its id.
 */
export class RedeliveryFilter {
  private readonly changes: LRUCache<string, true>;
  private readonly latestStates: LRUCache<string, string>;

  constructor(capacity: number) {
    this.changes = new LRUCache({ max: capacity });
    this.latestStates = new LRUCache({ max: capacity });
  }

  /** Runs `handle` unless `event` is a repeat, and says whether it ran. An event whose handling throws stays new. */
  async handleOnce(event: ConsumedEvent, handle: () => Promise<void>): Promise<boolean> {
    const { event_name, event_type, created_date, saved_date, event_data, __lsn } = event.record;
    const row = digest([event.topic, event.id]);
    const state = digest([event.operation === 'delete', event_name, event_type, created_date, saved_date, event_data]);
    const isLogged = typeof __lsn === 'number' && event.operation !== 'snapshot';
    const change = isLogged ? digest([row, state, __lsn]) : undefined;
    if (change ? this.changes.has(change) : this.latestStates.get(row) === state) return false;
    await handle();
    if (change) this.changes.set(change, true);
    this.latestStates.set(row, state);
    return true;
  }
}

function digest(values: readonly unknown[]): string {
  return hash('sha256', JSON.stringify(values), 'base64');
}
