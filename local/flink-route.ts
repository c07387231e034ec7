import { compileFilters, type Filter } from '../pipeline/filters/index.ts';
import type { ChangeRecord } from '../pipeline/records.ts';
import { FlinkSandbox } from './flink-sandbox.ts';

export interface RoutedEvent {
  readonly id: string | null;
  /** Sorted. A topic that got the event twice is listed twice. */
  readonly topics: string[];
}

type Events = Iterable<{ readonly record: ChangeRecord }> | AsyncIterable<{ readonly record: ChangeRecord }>;

/** Starts Kafka and Flink, runs the filters' statements over the events, and stops both. */
export async function routeOnFlink(
  filters: readonly Filter[],
  events: Events,
  progress: (message: string) => void,
): Promise<RoutedEvent[]> {
  progress('Starting Kafka and Flink. The first start fetches them from Maven.');
  const sandbox = await FlinkSandbox.start();
  try {
    progress('Running the statements.');
    return await routeInSandbox(sandbox, filters, events);
  } finally {
    await sandbox.stop();
  }
}

/** Where each event went, in input order. */
export async function routeInSandbox(
  sandbox: FlinkSandbox,
  filters: readonly Filter[],
  events: Events,
): Promise<RoutedEvent[]> {
  const statements = compileFilters(filters);
  const routed: RoutedEvent[] = [];
  async function* records(): AsyncGenerator<ChangeRecord> {
    for await (const { record } of events) {
      routed.push({ id: record.id ?? null, topics: [] });
      yield record;
    }
  }
  const { start } = await sandbox.write(records());
  if (routed.length === 0) return routed;
  for (const statement of statements) await sandbox.run(statement, start);
  for (const topic of statements.flatMap(({ sinks }) => sinks).sort()) {
    for (const offset of await sandbox.offsetsIn(topic)) routed[offset - start]?.topics.push(topic);
  }
  return routed;
}
