#!/usr/bin/env node
import { register } from 'tsx/esm/api';

// Telemetry and update checks of cdktf and Terraform stay off unless the user asks for them.
process.env.CHECKPOINT_DISABLE ??= '1';
process.env.DISABLE_VERSION_CHECK ??= 'true';
// The AWS SDK would announce its plans for Node 20 in the middle of a command's output.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

register({ tsconfig: false });
// CDKTF records a stack trace for every token, and mapping each one to its source is slow.
if (!process.env.TAILRACE_DEBUG) process.setSourceMapsEnabled(false);
await import('../cli/main.ts');
