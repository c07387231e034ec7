import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { TableLedger } from '../handover/table-ledger.ts';
import { requiredVariable } from '../shared/environment.ts';
import { createLog } from '../shared/log.ts';
import { createSqlDeployerHandler } from './handler.ts';

const log = createLog('sql-deployer');

export const handler = createSqlDeployerHandler({
  secrets: new SecretsManagerClient(),
  ledger: new TableLedger(new DynamoDBClient(), requiredVariable('LEDGER_TABLE')),
  onProgress: (message) => log.info(message),
});
