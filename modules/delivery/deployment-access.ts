import { IamPolicy } from '@cdktf/provider-aws/lib/iam-policy/index.js';
import { IamRolePolicyAttachment } from '@cdktf/provider-aws/lib/iam-role-policy-attachment/index.js';
import { Construct } from 'constructs';
import { permissionsBoundaryName, type StateConfig } from '../../pipeline/config/delivery.ts';
import { type Permission, policyDocument } from '../aws/role.ts';
import { boundaryPermissions } from './boundary-policy.ts';
import { readPermissions } from './read-policy.ts';
import type { DeploymentScope } from './scope.ts';
import { writePermissions } from './write-policy.ts';

export interface DeploymentAccessProps {
  readonly scope: DeploymentScope;
  readonly state: StateConfig;
  readonly planRoleName: string;
  readonly applyRoleName: string;
}

/** One region's permissions boundary, and the permissions that an environment's GitHub roles have in that region. */
export class DeploymentAccess extends Construct {
  constructor(parent: Construct, id: string, { scope, state, planRoleName, applyRoleName }: DeploymentAccessProps) {
    super(parent, id);
    const boundaryName = permissionsBoundaryName(scope.namePrefix);
    const boundaryArn = `arn:aws:iam::${scope.account}:policy/${boundaryName}`;
    this.createPolicy('boundary', boundaryName, boundaryPermissions(scope));
    const read = this.createPolicy('read', `${scope.namePrefix}-read`, readPermissions(scope, state));
    const write = this.createPolicy('write', `${scope.namePrefix}-write`, writePermissions(scope, state, boundaryArn));
    new IamRolePolicyAttachment(this, 'plan-read', { role: planRoleName, policyArn: read.arn });
    new IamRolePolicyAttachment(this, 'apply-read', { role: applyRoleName, policyArn: read.arn });
    new IamRolePolicyAttachment(this, 'apply-write', { role: applyRoleName, policyArn: write.arn });
  }

  private createPolicy(id: string, name: string, permissions: readonly Permission[]): IamPolicy {
    const statements = permissions.map(({ actions, resources, conditions }) => ({
      Effect: 'Allow',
      Action: actions,
      Resource: resources,
      Condition: conditions,
    }));
    return new IamPolicy(this, id, { name, policy: policyDocument(statements) });
  }
}
