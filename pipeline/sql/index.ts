export { settingsOf, switchedOnSqlPipelines } from './deployed.ts';
export { sqlPipelineNames } from './folders.ts';
export { isStateful, type Job } from './job.ts';
export { formatJson, type Json } from './json.ts';
export { findSqlPipeline, inputTablesOf, loadSqlPipelines, outputTablesOf, type SqlPipeline } from './pipelines.ts';
export { loadSamples, type SampleStep } from './samples.ts';
export type { DeclaredTable, Table } from './table.ts';
export { SqlError } from './tokens.ts';
