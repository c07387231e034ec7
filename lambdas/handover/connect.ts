import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { flinkClientFromSecret } from '../confluent/secrets.ts';
import { requiredVariable } from '../shared/environment.ts';
import { createLog } from '../shared/log.ts';
import type { Connect } from './handler.ts';
import { TableLedger } from './table-ledger.ts';

/** The services that the function's environment variables name. */
export function connectFromEnvironment(service: string): Connect {
  const log = createLog(service);
  const secrets = new SecretsManagerClient();
  const ledger = new TableLedger(new DynamoDBClient(), requiredVariable('LEDGER_TABLE'));
  return async () => ({
    flink: await flinkClientFromSecret(secrets, requiredVariable('FLINK_SECRET_ARN')),
    ledger,
    onProgress: (message) => log.info(message),
  });
}
