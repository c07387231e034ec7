import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../support/cli.ts';
import { temporaryFolder, writeFiles } from '../support/project.ts';
import { workflows } from './support.ts';

type Values = Record<string, string>;

/** One run of a workflow, whose jobs' `run` steps are executed as written. Actions (`uses`) are passed over. */
export function workflowRun(
  file: string,
  inputs: Values,
  options: { cwd: string; env: NodeJS.ProcessEnv; secrets: Values },
) {
  const workflow = workflows[file];
  const context = { inputs, secrets: options.secrets, github: { token: 'github-token' }, needs: {}, steps: {} };

  const resolve = (values: Values = {}) =>
    Object.fromEntries(
      Object.entries(values).map(([name, value]) => [
        name,
        value.replace(/\$\{\{ ([\w.-]+) \}\}/g, (_, path: string) => {
          const found = path.split('.').reduce((object, key) => object?.[key], context);
          if (found === undefined) throw new Error(`${file}: ${path} has no value`);
          return found;
        }),
      ]),
    );

  return async function runJob(id: string) {
    const job = workflow.jobs[id];
    const folder = temporaryFolder();
    const files = { GITHUB_OUTPUT: join(folder, 'output'), GITHUB_STEP_SUMMARY: join(folder, 'summary') };
    writeFiles(folder, { summary: '' });
    const result = { exitCode: 0 as number | null, log: '', summary: '' };
    for (const step of job.steps.filter((step) => step.run)) {
      writeFiles(folder, { output: '' });
      const env = { ...options.env, ...files, ...resolve({ ...workflow.env, ...job.env, ...step.env }) };
      const { exitCode, stdout, stderr } = await run('bash', ['-e', '-c', step.run], { cwd: options.cwd, env });
      const summary = readFileSync(files.GITHUB_STEP_SUMMARY, 'utf8');
      Object.assign(result, { exitCode, log: result.log + stdout + stderr, summary });
      if (exitCode !== 0) return result;
      const outputs = readFileSync(files.GITHUB_OUTPUT, 'utf8').matchAll(/^([\w-]+)=(.*)$/gm);
      context.steps[step.id] = { outputs: Object.fromEntries([...outputs].map(([, name, value]) => [name, value])) };
    }
    context.needs[id] = { outputs: resolve(job.outputs) };
    return result;
  };
}
