import { runConsumer } from './program.ts';

// The payload is in `event.data`. It stays out of the output, which usually ends up in a log.
await runConsumer(({ id, name, type, operation, topic, partition, offset }) => {
  console.log(JSON.stringify({ id, name, type, operation, topic, partition, offset: String(offset) }));
});
