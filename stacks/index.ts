export { ApiStack } from './api.ts';
export { addStacks, type SynthesizedStack, type SynthOptions, synthesize } from './app.ts';
export { BootstrapStack } from './bootstrap.ts';
export { ConfluentStack } from './confluent.ts';
export { DatabaseStack } from './database.ts';
export { KinesisFlinkStack } from './kinesis-flink.ts';
export { MskFlinkStack } from './msk-flink.ts';
export { PipelineStack } from './pipeline.ts';
export { type StackContext, TailraceStack } from './stack.ts';
