import { appendFileSync } from 'node:fs';
import { runConsumer } from '../../consumers/index.ts';

const [journal = ''] = process.argv.slice(2);

// Written before the handler returns, so the journal holds what was handled even after a SIGKILL.
await runConsumer(({ topic, id, name }) => appendFileSync(journal, `${topic} ${id} ${name}\n`));
