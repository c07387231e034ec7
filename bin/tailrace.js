#!/usr/bin/env node
import { register } from 'tsx/esm/api';

// Telemetry and update checks of cdktf and Terraform stay off unless the user asks for them.
process.env.CHECKPOINT_DISABLE ??= '1';
process.env.DISABLE_VERSION_CHECK ??= 'true';

register({ tsconfig: false });
await import('../cli/main.ts');
