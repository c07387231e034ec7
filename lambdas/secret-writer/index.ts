import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { createSecretWriterHandler, type SecretWriterHandler } from './handler.ts';

export const handler: SecretWriterHandler = createSecretWriterHandler({ secrets: new SecretsManagerClient({}) });
