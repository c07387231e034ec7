import type { PlannedStack } from './planner.ts';

/** An entry of `resource_changes`. */
export function resourceChange(address: string, actions: string[], change: object = {}) {
  const [type, name] = address.split('.');
  const sides = { before: actions.join() === 'create' ? null : {}, after: actions.join() === 'delete' ? null : {} };
  return { address, mode: 'managed' as const, type, name, change: { actions, ...sides, ...change } };
}

export function plannedStack(changes: object[], { drift = [] as object[], configuration = {} } = {}) {
  return {
    stack: {
      name: 'dev-us-east-1-pipeline',
      shortName: 'pipeline',
      folder: '',
      configuration: JSON.stringify(configuration),
      needs: new Map(),
    },
    plan: { file: '', json: { resource_changes: changes, resource_drift: drift } },
  } as PlannedStack;
}
