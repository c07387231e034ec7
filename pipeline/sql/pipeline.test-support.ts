import { temporaryFolder, writeFiles } from '../../test/support/project.ts';
import { parseFilters } from '../filters/index.ts';
import { modelOf } from '../model.ts';
import type { Project } from '../project.ts';
import { loadSqlPipelines } from './pipelines.ts';
import { parseScript } from './script.ts';

const FILTERS = `filters:
  - { id: loans, name: Loans, outputTopic: filtered-loans, conditions: [{ field: event_type, operator: equals, value: Loan }] }`;

/** Loads a project whose `sql/` holds only these files. */
export function loadFiles(files: Record<string, string | Uint8Array>) {
  const root = temporaryFolder();
  writeFiles(`${root}/sql`, files);
  const model = modelOf(parseFilters(FILTERS, 'filters.yaml').filters);
  return loadSqlPipelines({ root, sqlFolder: `${root}/sql` } as Project, model);
}

export function tableOf(sql: string) {
  return parseScript(sql, 'table.sql').tables[0];
}
