import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;
const neverTests = ['**/node_modules/**', 'dist/**', '.tailrace/**', 'cdktf.out/**'];
const slow = { testTimeout: 10 * MINUTE, hookTimeout: 10 * MINUTE };

export default defineConfig({
  test: {
    maxWorkers: 3,
    // No test may reach a cloud: AWS clients get a closed loopback port and dummy credentials.
    env: {
      AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
      AWS_ACCESS_KEY_ID: 'testing',
      AWS_SECRET_ACCESS_KEY: 'testing',
      AWS_REGION: 'us-east-1',
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
      CDKTF_SKIP_PROVIDER_LOCK: 'true',
      CHECKPOINT_DISABLE: '1',
      DISABLE_VERSION_CHECK: 'true',
      DO_NOT_TRACK: '1',
    },
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['**/*.test.ts'],
          exclude: [...neverTests, 'test/**'],
          testTimeout: 2 * MINUTE,
          hookTimeout: 2 * MINUTE,
        },
      },
      {
        extends: true,
        test: { name: 'e2e', include: ['test/**/*.test.ts'], exclude: ['test/apps/**', 'test/faults/**'], ...slow },
      },
      { extends: true, test: { name: 'apps', include: ['test/apps/**/*.test.ts'], ...slow } },
      { extends: true, test: { name: 'faults', include: ['test/faults/**/*.test.ts'], ...slow } },
    ],
  },
});
