import { AwsProvider } from '@cdktf/provider-aws/lib/provider/index.js';
import { App, TerraformStack, Testing } from 'cdktf';
import { temporaryFolder } from './project.ts';

export function testApp(outdir = temporaryFolder()) {
  return new App({ outdir, stackTraces: false });
}

/** A stack's Terraform JSON, with its resources and data sources of one type as lists that carry their `address`. */
export function synthesized(stack: TerraformStack) {
  const json = JSON.parse(Testing.synth(stack, true));
  const blocks = (mode: string, type: string) =>
    Object.keys(json[mode]?.[type] ?? {}).map((name) => ({ address: `${type}.${name}`, ...json[mode][type][name] }));
  return {
    json,
    resources: (type: string) => blocks('resource', type),
    dataSources: (type: string) => blocks('data', type),
  };
}

export function testStack() {
  const stack = new TerraformStack(testApp(), 'test');
  new AwsProvider(stack, 'aws');
  return stack;
}
