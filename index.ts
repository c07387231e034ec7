export { type Deployment, selectDeployment } from './pipeline/config/deployment.ts';
export { parseConfig } from './pipeline/config/parse.ts';
export type { TailraceConfig, TailraceConfigInput } from './pipeline/config/schema.ts';
export { InputError, OperationError, TailraceError } from './pipeline/errors.ts';
export { compileFilters, type Filter, loadFilters, parseFilters, routeRecord } from './pipeline/filters/index.ts';
export { buildModel, type Consumer, modelOf, type PipelineModel, type Topic } from './pipeline/model.ts';
export { loadProject, type Project } from './pipeline/project.ts';
export type { ChangeRecord } from './pipeline/records.ts';
export { createStatement, renderStatement, type Statement } from './pipeline/statement.ts';
