import { RDSClient } from '@aws-sdk/client-rds';
import { SSMClient } from '@aws-sdk/client-ssm';
import { requiredVariable } from '../shared/environment.ts';
import { createLog } from '../shared/log.ts';
import { Holds } from '../shared/sleep/holds.ts';
import { type AutoStartHandler, createAutoStartHandler } from './handler.ts';

const clusterId = requiredVariable('CLUSTER_ID');

export const handler: AutoStartHandler = createAutoStartHandler({
  rds: new RDSClient({}),
  holds: new Holds(new SSMClient({}), clusterId),
  clusterId,
  log: createLog('auto-start'),
});
