import { DataAwsSecretsmanagerSecretVersion } from '@cdktf/provider-aws/lib/data-aws-secretsmanager-secret-version/index.js';
import { SecretsmanagerSecret } from '@cdktf/provider-aws/lib/secretsmanager-secret/index.js';
import { SecretsmanagerSecretVersion } from '@cdktf/provider-aws/lib/secretsmanager-secret-version/index.js';
import { Fn } from 'cdktf';
import { Construct } from 'constructs';
import type { Grantee } from '../aws/role.ts';
import { addressOf, interpolate, jsonField } from './expressions.ts';

export interface KeySecretProps<Fields> {
  readonly name: string;
  readonly description: string;
  /** Tokens and plain identifiers only: `jsonencode` does not escape quotes. */
  readonly fields: Fields;
}

/** API keys and what goes with them, as a JSON secret in Secrets Manager. */
export class KeySecret<Fields extends object> extends Construct {
  readonly arn: string;

  constructor(scope: Construct, id: string, props: KeySecretProps<Fields>) {
    super(scope, id);
    const secret = new SecretsmanagerSecret(this, 'secret', {
      name: props.name,
      description: props.description,
      // The keys die with the secret, so there is nothing to recover, and a window would only block the name.
      recoveryWindowInDays: 0,
    });
    new SecretsmanagerSecretVersion(this, 'version', {
      secretId: secret.id,
      secretString: Fn.jsonencode(props.fields),
      lifecycle: { createBeforeDestroy: true },
    });
    this.arn = secret.arn;
  }
}

/** A JSON secret that another stack wrote, read at plan time. */
export class SecretFields<Fields> extends Construct {
  private readonly attribute: string;

  constructor(scope: Construct, id: string, secretArn: string) {
    super(scope, id);
    const version = new DataAwsSecretsmanagerSecretVersion(this, 'version', { secretId: secretArn });
    this.attribute = `${addressOf(version)}.secret_string`;
  }

  /** Empty where the secret lacks the key, which leaves the complaint to whatever needs the value. */
  get(key: keyof Fields & string): string {
    return interpolate(jsonField(this.attribute, [key]));
  }
}

/** Gives `secretsmanager:GetSecretValue`. */
export function grantReadSecret(grantee: Grantee, secretArn: string): void {
  grantee.allow({ actions: ['secretsmanager:GetSecretValue'], resources: [secretArn] });
}
