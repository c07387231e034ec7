// Lets `npm start` and `npm test` work on a fresh clone. Plain JavaScript: nothing is installed yet.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  console.error('Installing packages (once)...');
  const npm = [process.env.npm_execpath, 'ci', '--include=dev'];
  const { status } = spawnSync(process.execPath, npm, { stdio: ['ignore', 2, 2] });
  process.exitCode = status ?? 1;
}
